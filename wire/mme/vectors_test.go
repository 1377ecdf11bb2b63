package mme

import (
	"bytes"
	"strings"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

var (
	ev, evse = MAC{2, 0, 0, 0, 0, 0xe1}, MAC{2, 0, 0, 0, 0, 0xe2}
	runID    = RunID.Is(Run{1, 2, 3, 4, 5, 6, 7, 8})
	nmk      = Key(testenv.Hex(keyHex))
	profile  = bytes.Repeat([]byte{20, 21}, Groups/2)

	noID       = strings.Repeat("00", 17)
	profileHex = strings.Repeat("1415", 29)
)

const (
	evHex, evseHex = "0200000000e1", "0200000000e2"
	runHex         = "0102030405060708"
	keyHex, nidHex = "50d3e4933f855b7040784df815aa8db7", "b0f2e695666b03"
)

// vectors has every message, with its bytes after the EtherType, and what Wireshark reads there.
var vectors = []struct {
	t         Type
	values    []Value
	hex       string
	wireshark string // fields under homeplug_av, with the bytes or masked bits that each must cover
}{
	{SlacParmReq, []Value{runID}, "01 6460 0000 00 00" + runHex, "gp.cm_slac_parm.runid=" + runHex},
	{SlacParmCnf, []Value{ForwardingSTA.Is(ev), runID}, "01 6560 0000 ffffffffffff 0a 06 01" + evHex + "00 00" + runHex,
		"gp.cm_slac_parm.sound_target=ffffffffffff .sound_count=0a .time_out=06 .resptype=01 .forwarding_sta=" + evHex + " .runid=" + runHex},
	{StartAttenCharInd, []Value{ForwardingSTA.Is(ev), runID}, "01 6a60 0000 00 00 0a 06 01" + evHex + runHex,
		"gp.cm_start_atten_char.sounds_count=0a .time_out=06 .resptype=01 .sound_forwarding_sta=" + evHex + " .runid=" + runHex},
	{MnbcSoundInd, []Value{Count.Is(9), runID, Random.Is(nmk[:])}, "01 7660 0000 00 00" + noID + "09" + runHex + "0000000000000000" + keyHex,
		"gp.cm_mnbc_sound.countdown=09 .runid=" + runHex + " .rnd=" + keyHex},
	{AttenProfileInd, []Value{PEVMAC.Is(ev), Attenuation.Is(profile)}, "01 8660 0000" + evHex + "3a 00" + profileHex,
		"gp.cm_atten_profile_ind.pev_mac=" + evHex + " .groups_count=3a .aag=" + profileHex},
	{AttenCharInd, []Value{SourceAddress.Is(ev), runID, NumSounds.Is(8), Attenuation.Is(profile)}, "01 6e60 0000 00 00" + evHex + runHex + noID + noID + "08 3a" + profileHex,
		"gp.cm_atten_char.source_mac=" + evHex + " .runid=" + runHex + " .sounds_count=08 .groups_count=3a .aag=" + profileHex},
	{AttenCharRsp, []Value{SourceAddress.Is(ev), runID, SourceID.Is([]byte{7}), RespID.Is([]byte{8}), Result.Is(9)},
		"01 6f60 0000 00 00" + evHex + runHex + "07" + noID[2:] + "08" + noID[2:] + "09",
		"gp.cm_atten_char.runid=" + runHex + " .source_id=07" + noID[2:] + " .resp_id=08" + noID[2:] + " .result=09"},
	{ValidateReq, []Value{Timer.Is(20)}, "01 7860 0000 00 14 01", "gp.cm_validate.signaltype=00 .timer=14 .result=01"},
	{ValidateCnf, []Value{ToggleNum.Is(3), Result.Is(Success)}, "01 7960 0000 00 03 02", "gp.cm_validate.togglenum=03 .result=02"},
	{SlacMatchReq, []Value{PEVMAC.Is(ev), EVSEMAC.Is(evse), runID}, "01 7c60 0000 00 00 3e00" + noID + evHex + noID + evseHex + runHex + "0000000000000000",
		"gp.cm_slac_match.length=3e00 .pev_mac=" + evHex + " .evse_mac=" + evseHex + " .runid=" + runHex},
	{SlacMatchCnf, []Value{PEVMAC.Is(ev), EVSEMAC.Is(evse), runID, NID.Is(nmk.NID()), NMK.Is(nmk)},
		"01 7d60 0000 00 00 5600" + noID + evHex + noID + evseHex + runHex + "0000000000000000" + nidHex + "00" + keyHex,
		"gp.cm_slac_match.length=5600 .runid=" + runHex + " .nid=" + nidHex + " .nmk=" + keyHex},

	{SetKeyReq, []Value{MyNonce.Is(testenv.Hex("aabbccdd")), PRN.Is(0x0102), PMN.Is(3), CCoCapability.Is(2), NID.Is(nmk.NID()), NMK.Is(nmk)},
		"01 0860 0000 01 aabbccdd 00000000 04 0201 03 02" + nidHex + "01" + keyHex,
		"nw_info.key_type=1 .my_nonce=aabbccdd .pid=4 .prn=0201 .pmn=03 .nid=" + nidHex + " cm_set_key_req.nw_key=" + keyHex},
	{SetKeyCnf, []Value{Result.Is(1), YourNonce.Is(testenv.Hex("aabbccdd")), PMN.Is(0xff)}, "01 0960 0000 01 00000000 aabbccdd 04 0000 ff 00",
		"cm_set_key_cnf.result=1 nw_info.your_nonce=aabbccdd .pid=4 .pmn=ff"},
	{GetKeyCnf, []Value{NID.Is(nmk.NID()), EKS.Is(2), NMK.Is(nmk)}, "01 0d60 0000 00 01 00000000 00000000" + nidHex + "02 04 0000 00" + keyHex,
		"cm_get_key_cnf.rtype=1 nw_info.nid=" + nidHex + " .pid=4"},
	{AmpMapReq, []Value{AmpLength.Is(3), AmpData.Is(testenv.Hex("2103"))}, "01 1c60 0000 0300 2103", ""},
	{AmpMapCnf, []Value{Result.Is(1)}, "01 1d60 0000 01", ""},
	{NwStatsReq, nil, "01 4860 0000", ""},
	{NwStatsCnf, []Value{NumStations.Is(1), Stations.Is(testenv.Hex(evseHex + "0908"))}, "01 4960 0000 01" + evseHex + "09 08",
		"nw_info_cnf.num_stas=01 nw_info_cnf.sta_info.da=" + evseHex},

	{LinkStatusReq, nil, "00 b8a0 00b052", ""},
	{LinkStatusCnf, []Value{LinkStatus.Is(1)}, "00 b9a0 00b052 00 01", ""},
	{HostActionReq, []Value{HostAction.Is(2), SessionID.Is(3), OutstandingRetries.Is(4), RetryTimer.Is(0x105)}, "00 62a0 00b052 02 03 0400 0501", ""},
	{HostActionRsp, []Value{Result.Is(1), HostAction.Is(2), SessionID.Is(3), OutstandingRetries.Is(4)}, "00 63a0 00b052 01 02 03 0400", ""},
	{LumissilLinkReq, nil, "01 9cac 0000 0016e8 0100" + noID, ""},
	{LumissilLinkCnf, []Value{LinkStatus.Is(1)}, "01 9dac 0000 0016e8 0000" + noID + "01", ""},
}

// ethernet puts a header before a message's bytes, and no padding after them.
func ethernet(message string) []byte { return testenv.Hex(evseHex + evHex + "88e1" + message) }
