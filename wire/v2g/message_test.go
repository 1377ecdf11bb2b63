package v2g_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The bits here are worked out from the EXI specification and the schemas, not taken from the encoder.
const (
	sessionBits = "10000000 1001100 0 0 0 00000001 10101011 0 # V2G_Message, Header, SessionID AB\n"
	bodyBits    = sessionBits + "10 0 # end of Header, Body\n"
)

var literals = []struct {
	name    string
	message v2g.Message
	bits    string
}{
	{"handshake request", v2g.Message{Body: v2g.E("supportedAppProtocolReq", v2g.E("AppProtocol",
		v2g.V("ProtocolNamespace", "é"), v2g.Int("VersionNumberMajor", 2), v2g.Int("VersionNumberMinor", 300),
		v2g.Int("SchemaID", 7), v2g.Int("Priority", 20)))}, `
		10000000 00 0
		0 0 00000011 11101001 00000001 0 # one character, U+00E9
		0 0 00000010 0
		0 0 10101100 00000010 0
		0 0 00000111 0
		0 0 10011 0                      # counted from 1
		0 01`},
	{"handshake refusal", v2g.Message{Body: v2g.E("supportedAppProtocolRes", v2g.V("ResponseCode", "Failed_NoNegotiation"))},
		"10000000 01 0 0 10 0 01"},
	{"no body", message(v2g.Element{}), bodyBits + "100011 0"},
	{"pause", message(v2g.E("SessionStopReq", v2g.V("ChargingSession", "Pause"))), bodyBits + "011111 0 0 1 0 0 0 0"},
	{"schedule of 0 W", message(v2g.E("ChargeParameterDiscoveryRes",
		v2g.V("ResponseCode", "OK"), v2g.V("EVSEProcessing", "Finished"),
		v2g.E("SAScheduleList", v2g.E("SAScheduleTuple", v2g.Int("SAScheduleTupleID", 1), v2g.E("PMaxSchedule",
			v2g.E("PMaxScheduleEntry", v2g.E("RelativeTimeInterval", v2g.Int("start", 0)), v2g.Physical("PMax", 0, 0, "W"))))),
		v2g.E("AC_EVSEChargeParameter",
			v2g.E("AC_EVSEStatus", v2g.Int("NotificationMaxDelay", 0), v2g.V("EVSENotification", "None"), v2g.Bool("RCD", true)),
			v2g.Physical("EVSENominalVoltage", 23, 1, "V"), v2g.Physical("EVSEMaxCurrent", -3, -1, "A")))), bodyBits + `
		001010 0 0 00000 0  0 0 00 0
		000 0  0 0 00000000 0  0 0                        # list, tuple, its ID, schedule, entry
		00 0 0 00000000 0 01                              # interval
		0  0 0 011 0  0 0 101 0  0 0 0 00000000 0  0      # 0 W
		0 01 01 01                                        # the ends of entry, schedule, tuple and list
		00 0  0 0 00000000 0  0 0 00 0  0 0 1 0  0        # status
		0  0 0 100 0  0 0 100 0  0 0 0 00010111 0  0      # 230 V
		0  0 0 010 0  0 0 011 0  0 0 1 00000010 0  0      # -0.3 A
		0 0 0 0`},
	{"signature", v2g.Message{
		Header: message(v2g.Element{}).Header.With(v2g.E("Signature",
			v2g.E("SignedInfo",
				v2g.E("CanonicalizationMethod", v2g.V("Algorithm", "c")), v2g.E("SignatureMethod", v2g.V("Algorithm", "s")),
				v2g.E("Reference", v2g.V("URI", "#"), v2g.E("Transforms", v2g.E("Transform", v2g.V("Algorithm", "t"))),
					v2g.E("DigestMethod", v2g.V("Algorithm", "d")), v2g.Bytes("DigestValue", []byte{1}))),
			v2g.Bytes("SignatureValue", []byte{2}).With(v2g.V("Id", "v")))),
		Body: v2g.E("AuthorizationReq", v2g.V("Id", "i"))}, sessionBits + `
		01 01                                 # Signature, SignedInfo
		01 0 00000011 01100011 01             # CanonicalizationMethod
		0 0 00000011 01110011 010             # SignatureMethod
		0 010 00000011 00100011               # Reference, URI
		00 0 0 00000011 01110100 010 01       # Transforms
		0 0 00000011 01100100 01              # DigestMethod
		0 0 00000001 00000001 0  0 01         # DigestValue, the ends of Reference and SignedInfo
		0 00 00000011 01110110 0 00000001 00000010 0
		10 0 0                                # the ends of Signature and Header, Body
		000000 00 00000011 01101001 01 0 0`},
}

func TestLiteralMessages(t *testing.T) {
	for _, tc := range literals {
		t.Run(tc.name, func(t *testing.T) {
			want := fromBits(tc.bits)
			if got, err := tc.message.EXI(); err != nil || !bytes.Equal(got, want) {
				t.Errorf("encoded %x, %v; want %x", got, err, want)
			}
			if got, err := v2g.Decode(want); err != nil || got.String() != tc.message.String() {
				t.Errorf("decoded %v, %v; want %v", got, err, tc.message)
			}
			for n := range len(want) {
				if got, err := v2g.Decode(want[:n]); err == nil {
					t.Errorf("the first %d bytes decode, to %v", n, got)
				}
			}
		})
	}
}

func TestEncodeErrors(t *testing.T) {
	stop := func(children ...v2g.Element) v2g.Message { return message(v2g.E("SessionStopReq", children...)) }
	pause := v2g.V("ChargingSession", "Pause")
	for want, m := range map[string]v2g.Message{
		"V2G_Message/Body/SessionStopReq: ends early, want ChargingSession":     stop(),
		"SessionStopReq: found Session, want ChargingSession":                   stop(v2g.V("Session", "Pause")),
		"SessionStopReq: found ChargingSession, want nothing more":              stop(pause, pause),
		`SessionStopReq/ChargingSession: "Nap" is not one of Terminate, Pause`:  stop(v2g.V("ChargingSession", "Nap")),
		"ChargingSession: found Pause, want a value":                            stop(v2g.E("ChargingSession", v2g.E("Pause"))),
		`SessionStopReq: found the value "Pause", want ChargingSession`:         message(v2g.V("SessionStopReq", "Pause")),
		"Body: found BodyElement, want AuthorizationReq or AuthorizationRes or": message(v2g.E("BodyElement")),
		`ServiceID: "65536" is not an integer from 0 to 65535`:                  message(v2g.E("ServiceDetailReq", v2g.Int("ServiceID", 65536))),
		`EVCCID: "car" is not binary data`:                                      message(v2g.E("SessionSetupReq", v2g.V("EVCCID", "car"))),
		`Id: "\xff" is not UTF-8`:                                               message(v2g.E("AuthorizationReq", v2g.V("Id", "\xff"))),
		"Id: found x, want a value":                                             message(v2g.E("AuthorizationReq", v2g.E("Id", v2g.E("x")))),
		"over the limit":                                                        message(v2g.E("AuthorizationReq", v2g.V("Id", strings.Repeat("é", 40000)))),
		"Header/SessionID: has 9 bytes, want 0 to 8":                            v2g.NewMessage(make([]byte, 9), v2g.E("ChargingStatusReq")),
		"V2G_Message: found Body, want Header":                                  {Body: v2g.E("ChargingStatusReq")},
		"a handshake message has no header":                                     message(v2g.E("supportedAppProtocolRes")),
	} {
		if _, err := m.Marshal(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestDecodeErrors(t *testing.T) {
	for want, exi := range map[string][]byte{
		"not the EXI":                      {0xa0, 0x98, 0},
		"DIN 70121 is not supported":       {0x80, 0x9a, 0},
		"over the limit":                   append(fromBits(literals[3].bits), make([]byte, 1<<16)...),
		"Body: holds the abstract element": fromBits(bodyBits + "000010"),
		"Body: holds content that":         fromBits(bodyBits + "100100"),
		"ResponseCode: the enumeration":    fromBits(bodyBits + "100000 0 0 11111 0 0 0 0"),
		"EVCCID: the data ends early":      fromBits(bodyBits + "011101 0 0 11111111 11111111 11111111 01111111"),
		"an integer is too large":          fromBits(bodyBits + "011001 0 0" + strings.Repeat("11111111", 40)),
		"value table":                      fromBits(bodyBits + "000000 00 00000001 00000000"),
		"0xd800 is no Unicode character":   fromBits(bodyBits + "000000 00 00000011 10000000 10110000 00000011"),
		"an element of a foreign schema":   fromBits(sessionBits + "01 01 01 0 00000010 00 00000000"),
	} {
		if _, err := v2g.Decode(exi); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestDecodeKeepsAValueOutOfRange(t *testing.T) {
	m := testenv.Must(v2g.Decode(fromBits(bodyBits + "000011 0  0 0 1 0  0 0 0000 0  0 0 1111111 0  0 0 0 0")))
	if soc, ok := m.Get("DC_EVStatus/EVRESSSOC").Int(); soc != 127 || !ok {
		t.Errorf("decoded %v, want a state of charge of 127", m)
	}
	if _, err := m.EXI(); err == nil || !strings.Contains(err.Error(), "from 0 to 100") {
		t.Errorf("encoding gave %v, want the range", err)
	}
}

func TestDecodeTakesAnEarlyEndAsAnEmptyValue(t *testing.T) {
	m, err := v2g.Decode(fromBits(bodyBits + "011101 0 1 000 0 0 0"))
	if want := "SessionSetupReq{EVCCID}"; err != nil || m.Body.String() != want {
		t.Errorf("decoded %v, %v; want %s", m, err, want)
	}
	if m, err := v2g.Decode(fromBits(bodyBits + "011111 0 1 000 0 0 0")); err == nil {
		t.Errorf("an enumeration without a value decodes, to %v", m)
	}
}

func TestReadingATree(t *testing.T) {
	m := testenv.Must(v2g.Decode(fromBits(literals[4].bits)))
	if m.Name() != "ChargeParameterDiscoveryRes" || !bytes.Equal(m.SessionID(), []byte{0xab}) {
		t.Errorf("got %s in session %x", m.Name(), m.SessionID())
	}
	for path, want := range map[string]float64{"EVSENominalVoltage": 230, "EVSEMaxCurrent": -0.3} {
		if got, ok := m.Get("AC_EVSEChargeParameter").Get(path).Physical(); !ok || got != want {
			t.Errorf("%s is %v, %v; want %v", path, got, ok, want)
		}
	}
	if !m.Get("AC_EVSEChargeParameter/AC_EVSEStatus/RCD").Bool() {
		t.Error("RCD is not true")
	}
	absent := m.Get("DC_EVSEChargeParameter/DC_EVSEStatus")
	_, isInt := absent.Int()
	_, isPhysical := absent.Physical()
	if absent.Exists() || absent.Bool() || absent.Bytes() != nil || isInt || isPhysical {
		t.Errorf("an absent element reads as %v", absent)
	}
	list := v2g.E("list", v2g.E("a", v2g.V("b", "1"), v2g.V("b", "2")), v2g.E("c", v2g.V("b", "0")), v2g.E("a", v2g.V("b", "3")))
	if got, want := fmt.Sprint(list.All("a/b")), `[b="1" b="2" b="3"]`; got != want {
		t.Errorf("All gives %s, want %s", got, want)
	}
}

func TestElementsDoNotShareChanges(t *testing.T) {
	base := v2g.E("e", v2g.E("a"), v2g.Element{}, v2g.E("b"), v2g.E("c"))
	x, y := base.With(v2g.E("x")), base.With(v2g.E("y"))
	slices.Reverse(base.Children())
	if got, want := fmt.Sprint(base, x, y), "e{a b c} e{a b c x} e{a b c y}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func ExampleMessage() {
	data, err := v2g.NewMessage([]byte{0xab}, v2g.E("SessionStopReq", v2g.V("ChargingSession", "Pause"))).Marshal()
	if err != nil {
		panic(err)
	}
	var stream v2g.Splitter
	packets, err := stream.Feed(data)
	if err != nil {
		panic(err)
	}
	for _, p := range packets {
		m, err := p.Message()
		fmt.Println(m.Name(), m.Get("ChargingSession").Text(), err)
	}
	// Output: SessionStopReq Pause <nil>
}
