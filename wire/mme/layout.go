package mme

import "fmt"

// Type is the MMTYPE of a management message.
type Type uint16

// The message types with a known layout.
const (
	SetKeyReq         Type = 0x6008
	SetKeyCnf         Type = 0x6009
	GetKeyCnf         Type = 0x600d
	AmpMapReq         Type = 0x601c
	AmpMapCnf         Type = 0x601d
	NwStatsReq        Type = 0x6048
	NwStatsCnf        Type = 0x6049
	SlacParmReq       Type = 0x6064
	SlacParmCnf       Type = 0x6065
	StartAttenCharInd Type = 0x606a
	AttenCharInd      Type = 0x606e
	AttenCharRsp      Type = 0x606f
	MnbcSoundInd      Type = 0x6076
	ValidateReq       Type = 0x6078
	ValidateCnf       Type = 0x6079
	SlacMatchReq      Type = 0x607c
	SlacMatchCnf      Type = 0x607d
	AttenProfileInd   Type = 0x6086
	HostActionReq     Type = 0xa062
	HostActionRsp     Type = 0xa063
	LinkStatusReq     Type = 0xa0b8
	LinkStatusCnf     Type = 0xa0b9
	LumissilLinkReq   Type = 0xac9c
	LumissilLinkCnf   Type = 0xac9d
)

// Groups is the number of carrier groups in an attenuation profile.
const Groups = 58

// part is one field's place in a message body.
type part struct {
	id     fieldID
	offset int
	size   int
	known  bool
	preset []byte // what New writes; zeros if nil
	fixed  bool   // the protocol allows only the preset

	// A list ends its message, and has as many entries of so many bits as the field counter says.
	counter fieldID
	bits    int
}

type layout struct {
	name    string
	version uint8
	parts   []part
	byID    [maxFields]part
	fixed   []Value
	size    int // without a list
}

func free[T any](f Field[T], size int) part { return part{id: f.id, size: size, known: true} }

func usual[T any](f Field[T], size int, v T) part {
	return part{id: f.id, size: size, known: true, preset: fit(f.encode(v), size)}
}

func fixed[T any](f Field[T], size int, v T) part {
	p := usual(f, size, v)
	p.fixed = true
	return p
}

func zeros(f Field[[]byte], size int) part { return fixed(f, size, nil) }

func list(f Field[[]byte], counter Field[int], bits int) part {
	return part{id: f.id, known: true, counter: counter.id, bits: bits}
}

func gap(size int) part { return part{size: size} }

// fit cuts or zero-extends b to size.
func fit(b []byte, size int) []byte {
	out := make([]byte, size)
	copy(out, b)
	return out
}

func lay(name string, version uint8, parts ...part) *layout {
	l := &layout{name: name, version: version}
	for _, p := range parts {
		p.offset = l.size
		l.size += p.size
		if !p.known {
			continue
		}
		l.parts = append(l.parts, p)
		l.byID[p.id] = p
		if p.fixed {
			l.fixed = append(l.fixed, Value{p.id, p.preset})
		}
	}
	return l
}

var (
	app      = fixed(ApplicationType, 1, 0)
	security = fixed(SecurityType, 1, 0)
	run      = free(RunID, 8)
	sounds   = fixed(NumSounds, 1, 10)
	window   = fixed(TimeOut, 1, 6)
	respType = fixed(RespType, 1, 1)
	qualcomm = fixed(OUI, 3, []byte{0x00, 0xb0, 0x52})
	lumissil = fixed(OUI, 3, []byte{0x00, 0x16, 0xe8})
)

var layouts = map[Type]*layout{
	SlacParmReq: lay("CM_SLAC_PARM.REQ", 1, app, security, run),
	SlacParmCnf: lay("CM_SLAC_PARM.CNF", 1,
		fixed(SoundTarget, 6, Broadcast), sounds, window, respType, free(ForwardingSTA, 6), app, security, run),
	StartAttenCharInd: lay("CM_START_ATTEN_CHAR.IND", 1,
		app, security, sounds, window, respType, free(ForwardingSTA, 6), run),
	MnbcSoundInd: lay("CM_MNBC_SOUND.IND", 1,
		app, security, zeros(SourceID, 17), free(Count, 1), run, zeros(Reserved, 8), free(Random, 16)),
	AttenProfileInd: lay("CM_ATTEN_PROFILE.IND", 1,
		free(PEVMAC, 6), usual(NumGroups, 1, Groups), zeros(Reserved, 1), list(Attenuation, NumGroups, 8)),
	AttenCharInd: lay("CM_ATTEN_CHAR.IND", 1,
		app, security, free(SourceAddress, 6), run, zeros(SourceID, 17), zeros(RespID, 17),
		usual(NumSounds, 1, 10), fixed(NumGroups, 1, Groups), list(Attenuation, NumGroups, 8)),
	AttenCharRsp: lay("CM_ATTEN_CHAR.RSP", 1,
		app, security, free(SourceAddress, 6), run, zeros(SourceID, 17), zeros(RespID, 17), fixed(Result, 1, 0)),
	ValidateReq: lay("CM_VALIDATE.REQ", 1, fixed(SignalType, 1, 0), free(Timer, 1), fixed(Result, 1, Ready)),
	ValidateCnf: lay("CM_VALIDATE.CNF", 1, fixed(SignalType, 1, 0), free(ToggleNum, 1), free(Result, 1)),
	SlacMatchReq: lay("CM_SLAC_MATCH.REQ", 1,
		app, security, fixed(MVFLength, 2, 0x3e), zeros(PEVID, 17), free(PEVMAC, 6), zeros(EVSEID, 17), free(EVSEMAC, 6),
		run, zeros(Reserved, 8)),
	SlacMatchCnf: lay("CM_SLAC_MATCH.CNF", 1,
		app, security, fixed(MVFLength, 2, 0x56), zeros(PEVID, 17), free(PEVMAC, 6), zeros(EVSEID, 17), free(EVSEMAC, 6),
		run, zeros(Reserved, 8), free(NID, 7), zeros(Reserved2, 1), free(NMK, 16)),

	SetKeyReq: lay("CM_SET_KEY.REQ", 1,
		fixed(KeyType, 1, 1), free(MyNonce, 4), free(YourNonce, 4), fixed(PID, 1, 4), free(PRN, 2), free(PMN, 1),
		free(CCoCapability, 1), free(NID, 7), usual(EKS, 1, 1), free(NMK, 16)),
	SetKeyCnf: lay("CM_SET_KEY.CNF", 1,
		free(Result, 1), free(MyNonce, 4), free(YourNonce, 4), usual(PID, 1, 4), free(PRN, 2), free(PMN, 1), free(CCoCapability, 1)),
	GetKeyCnf: lay("CM_GET_KEY.CNF", 1,
		free(Result, 1), usual(KeyType, 1, 1), free(MyNonce, 4), free(YourNonce, 4), free(NID, 7), free(EKS, 1),
		usual(PID, 1, 4), free(PRN, 2), free(PMN, 1), free(NMK, 16)),
	AmpMapReq:  lay("CM_AMP_MAP.REQ", 1, free(AmpLength, 2), list(AmpData, AmpLength, 4)),
	AmpMapCnf:  lay("CM_AMP_MAP.CNF", 1, free(Result, 1)),
	NwStatsReq: lay("CM_NW_STATS.REQ", 1),
	NwStatsCnf: lay("CM_NW_STATS.CNF", 1, free(NumStations, 1), list(Stations, NumStations, 64)),

	LinkStatusReq: lay("VS_PL_LNK_STATUS.REQ", 0, qualcomm),
	LinkStatusCnf: lay("VS_PL_LNK_STATUS.CNF", 0, qualcomm, free(Result, 1), free(LinkStatus, 1)),
	HostActionReq: lay("VS_HST_ACTION.REQ", 0,
		qualcomm, free(HostAction, 1), free(SessionID, 1), free(OutstandingRetries, 2), free(RetryTimer, 2)),
	HostActionRsp: lay("VS_HST_ACTION.RSP", 0,
		qualcomm, free(Result, 1), free(HostAction, 1), free(SessionID, 1), free(OutstandingRetries, 2)),
	// Lumissil's own library begins the header after the OUI with 1.
	LumissilLinkReq: lay("NSCM_GET_D_LINK_STATUS.REQ", 1, lumissil, usual(Reserved, 19, []byte{1})),
	LumissilLinkCnf: lay("NSCM_GET_D_LINK_STATUS.CNF", 1, lumissil, gap(19), free(LinkStatus, 1)),
}

// String gives the message's name, such as "CM_SLAC_PARM.REQ", or its number if it has no layout.
func (t Type) String() string {
	if l := layouts[t]; l != nil {
		return l.name
	}
	return fmt.Sprintf("MME 0x%04X", uint16(t))
}

// Fixed returns the field values that the protocol prescribes for this type. Do not modify them.
func (t Type) Fixed() []Value {
	if l := layouts[t]; l != nil {
		return l.fixed
	}
	return nil
}

// SLAC reports whether vehicle and charger exchange this type with each other,
// as opposed to a host with its own modem.
func (t Type) SLAC() bool {
	switch t {
	case SlacParmReq, SlacParmCnf, StartAttenCharInd, MnbcSoundInd, AttenCharInd, AttenCharRsp,
		ValidateReq, ValidateCnf, SlacMatchReq, SlacMatchCnf, AmpMapReq, AmpMapCnf:
		return true
	}
	return false
}
