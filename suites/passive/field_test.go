package passive_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

// The inputs are modelled on public bug reports, and their answers are model-labelled.
func TestFieldReports(t *testing.T) {
	root := testenv.Shared(t, "field")
	open := func(prefix, ext string) *os.File {
		f := testenv.Must(os.Open(testenv.Must(filepath.Glob(filepath.Join(root, prefix+"*"+ext)))[0]))
		t.Cleanup(func() { _ = f.Close() })
		return f
	}
	for _, c := range []struct {
		frames, pilot                  string
		offset                         time.Duration
		endings, failed, says, warning string
	}{
		{frames: "good", endings: "linked/1"},
		{frames: "01", endings: "failed/2 no_link", says: "TT_match_join [31 32]", warning: "only one side"},
		{frames: "02", endings: "failed/1 key_mismatch evse", failed: "evse key/mismatch", says: "[1 31]"},
		{frames: "good", pilot: "03", offset: 200 * ms, endings: "linked/1", failed: "evse pilot/frequency", says: "800 Hz"},
		{frames: "04", endings: "linked/1", failed: "ev " + gapRule, says: "[3 4 5]"},
		{frames: "05", endings: "failed/1 no_acknowledgement ev", says: "evse C_EV_match_retry [26]"},
		{frames: "06", pilot: "06", endings: "linked/1", failed: "evse TP_match_leave", says: "2.7 s", warning: "a sample every 1 ms"},
		{frames: "07", endings: "linked/1 no_answer evse", failed: "ev C_EV_match_retry", says: "13 sent, 1 answered, after 2.46 s"},
		{frames: "08", endings: "linked/1, overheard/1, stray/1 key/foreign ev", failed: "ev key/foreign", says: "[26 27]", warning: "crosstalk"},
		{frames: "09", endings: "failed/2 attenuation", says: "58 dB, not chosen"},
		{frames: "10", pilot: "10", endings: "never_asked/0 T_step_EF evse", failed: "evse TT_EVSE_SLAC_init, evse T_step_EF", says: "plugged in and never asked", warning: "no SLAC"},
		{frames: "11", endings: "failed/1 no_profile evse", says: "0 CM_ATTEN_PROFILE.IND from its modem for 10 sounds"},
		{frames: "12", endings: "linked/1, stray/1 CM_ATTEN_CHAR.IND/header evse", failed: "evse CM_ATTEN_CHAR.IND/header, evse CM_ATTEN_CHAR.IND/source_address, evse C_EV_match_retry"},
		{frames: "13", endings: "linked/41 no_answer", says: "40 earlier tries", warning: "only one side"},
		{frames: "18", endings: "linked/1", says: "nonce aaaaaaaa"},
		{frames: "19", endings: "linked/1", says: "inconc  evse CM_SLAC_MATCH.CNF/evse_id [29]", warning: damageWarning},
	} {
		options := capture.Options{PilotOffset: c.offset}
		if c.pilot != "" {
			options.Pilot = open(c.pilot, ".csv")
		}
		var events trace
		testenv.Must(capture.Read(open(c.frames, ".pcap"), options, func(e event.Event) error {
			events = append(events, e)
			return nil
		}))
		j := score(events)
		if j.endings() != c.endings || strings.Join(j.failed(), ", ") != c.failed || !strings.Contains(j.told(), c.says) || j.warns(c.warning) != (c.warning != "") {
			t.Errorf("%s %s: %s, warnings %q\n%s", c.frames, c.pilot, j.endings(), j.warnings, j.told())
		}
	}
}

func TestConnectionsOfRealCaptures(t *testing.T) {
	for name, want := range map[string]string{
		"bench/audi_slow_evse.pcap":                     "linked/1, linked/1, linked/1",
		"bench/one_direction_only.pcapng":               "matched/1",
		"bench/taycan_wrong_runid.pcapng":               "failed/2 CM_SLAC_PARM.CNF/run_id evse",
		"bench/wrong_timeout_field.pcapng":              "linked/1, cut_short/1",
		"cars/BYD/Atto3_153040.pcap":                    "linked/2 attenuation",
		"cars/BYD/Atto3_dinspec-DC.pcap":                "linked/2 no_acknowledgement ev",
		"cars/Hyundai/Kona_2017_kona1.pcap":             "failed/1 no_sounding, linked/1",
		"cars/Tesla/Model_Y_11.1_teslay_dc_infy_0.pcap": "unanswered/1 no_answer, linked/1",
	} {
		if got := score(read(t, name)).endings(); got != want {
			t.Errorf("%s: want %s, got %s", name, want, got)
		}
	}
	crosstalk := score(read(t, "cars/Mercedes-Benz/EQE_iso2-AC.pcap")).endings()
	if strings.Count(crosstalk, "linked") != 2 || strings.Count(crosstalk, "overheard") != 10 || strings.Count(crosstalk, "/") != 12 {
		t.Errorf("crosstalk: %s", crosstalk)
	}
}
