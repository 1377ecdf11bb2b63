package mme

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func parse(t *testing.T, raw []byte) Frame {
	t.Helper()
	f, err := Parse(raw)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestEveryMessageAgainstLiteralBytes(t *testing.T) {
	if len(vectors) != len(layouts) {
		t.Errorf("%d vectors for %d layouts", len(vectors), len(layouts))
	}
	for _, v := range vectors {
		t.Run(v.t.String(), func(t *testing.T) {
			raw := ethernet(v.hex)
			if got, want := New(v.t, ev, evse, v.values...).Bytes(), fit(raw, max(60, len(raw))); !bytes.Equal(got, want) {
				t.Errorf("\n got %x\nwant %x", got, want)
			}
			for _, form := range [][]byte{raw, slices.Concat(raw, []byte("trailer")), slices.Insert(slices.Clone(raw), 12, testenv.Hex("88a80001 81000005")...)} {
				if f := parse(t, form); f.Type != v.t || f.Src != ev || f.Dst != evse || f.Missing() != 0 || !f.Has(v.values...) {
					t.Errorf("%x reads as %v %v, lacking %d", form, f.Type, f.Values(), f.Missing())
				}
			}
			if f, err := Parse(raw[:len(raw)-1]); len(layouts[v.t].parts) > 0 && (err != nil || f.Missing() != 1) {
				t.Errorf("a byte short, it lacks %d, error %v", f.Missing(), err)
			}
		})
	}
}

func TestAnyFieldCanBeOverriddenAlone(t *testing.T) {
	for _, v := range vectors {
		good := New(v.t, ev, evse, v.values...)
		for _, was := range good.Values() {
			other := Value{was.id, bytes.Repeat([]byte{0xee}, len(was.bytes))}
			bad := good.With(other)
			changed := 0
			for i := range good.Body {
				if good.Body[i] != bad.Body[i] {
					changed++
				}
			}
			if !bad.Has(other) || bad.Has(was) || !good.Has(was) || changed != len(was.bytes) {
				t.Errorf("%v, %s: %x becomes %x", v.t, was.Name(), good.Body, bad.Body)
			}
		}
	}
}

func TestFieldsReadAsTheirTypes(t *testing.T) {
	f := parse(t, ethernet("01 6560 0000 ffffffffffff 0a 06 01"+evHex+"00 00"+runHex[:14]))
	if id, ok := RunID.Get(f); ok || f.Has(runID) {
		t.Errorf("a field that is cut short reads as %v", id)
	}
	if _, ok := NMK.Get(f); ok {
		t.Error("it has a field of another message")
	}
	if got, want := fmt.Sprint(f.Values()), "[ff:ff:ff:ff:ff:ff 10 6 1 02:00:00:00:00:e1 0 0]"; got != want || TimeOut.Of(f) != 6 || ForwardingSTA.Of(f) != ev {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := fmt.Sprint(ValidateReq.Fixed(), SlacMatchCnf, Type(0xa14e)); got != "[0 1] CM_SLAC_MATCH.CNF MME 0xA14E" {
		t.Error(got)
	}
}

func TestAListFollowsItsCounter(t *testing.T) {
	if n := len(Attenuation.Of(New(AttenCharInd, evse, ev))); n != Groups {
		t.Errorf("a list that was not given has %d entries", n)
	}
	if groups, ok := Attenuation.Get(parse(t, ethernet("01 8660 0000"+evHex+"00 00 1415"))); !ok || len(groups) != 0 {
		t.Errorf("no groups read as %v, %v", groups, ok)
	}
	if n := New(AmpMapReq, evse, ev, AmpLength.Is(917), AmpData.Is([]byte{1})).Missing(); n != 458 {
		t.Errorf("it lacks %d bytes", n)
	}
}

func TestParseRefusals(t *testing.T) {
	for raw, want := range map[string]error{
		"":                                      errShortHeader,
		evHex + evHex + "8100 0001":             errShortHeader,
		evHex + evHex + "88e1 00 b8":            errShortHeader,
		evHex + evHex + "88e1 01 6460 00":       errShortHeader,
		evHex + evHex + "86dd 01 6460 0000":     ErrNotMME,
		evHex + evHex + "8100 0001 0800 000000": ErrNotMME,
	} {
		if _, err := Parse(testenv.Hex(raw)); !errors.Is(err, want) {
			t.Errorf("%s: %v, want %v", raw, err, want)
		}
	}
}

// The vectors are those of the pass phrases "HomePlugAV" and "HomePlugAV0123".
func TestNID(t *testing.T) {
	for key, want := range map[string]string{keyHex: nidHex, "b59319d7e8157ba001b018669ccee30d": "026bcba5354e08"} {
		if got := hex.EncodeToString(Key(testenv.Hex(key)).NID()); got != want {
			t.Errorf("%s gives %s, want %s", key, got, want)
		}
	}
}

func TestMACAsText(t *testing.T) {
	var m MAC
	if err := m.UnmarshalText([]byte("02-00-00-00-00-E1")); err != nil || m != ev {
		t.Errorf("%v, error %v", m, err)
	}
	if err := m.UnmarshalText([]byte("02:00:00:00:00:00:00:01")); err == nil {
		t.Error("eight bytes pass for an address")
	}
}

func TestLinked(t *testing.T) {
	for message, want := range map[string][2]bool{
		"00 b9a0 00b052 00 01":                   {true, true},
		"00 b9a0 00b052 00 00":                   {false, true},
		"00 b9a0 00b052 01 01":                   {}, // the modem failed
		"00 b9a0 0080e1 00 01":                   {}, // another vendor's
		"00 b9a0 00b052 00":                      {},
		"00 9dac 0016e8 0000" + noID + "01":      {true, true},
		"01 9dac 0000 0016e8 0000" + noID + "01": {true, true},
		"01 4960 0000 01" + evHex + "0908":       {true, true},
		"01 4960 0000 00":                        {false, true},
		"01 7960 0000 00 03 02":                  {},
	} {
		if up, ok := parse(t, ethernet(message)).Linked(); [2]bool{up, ok} != want {
			t.Errorf("%s gives %v, %v", message, up, ok)
		}
	}
}

const pilotHex = "01 2ea2 0000 0080e1 00 000000 00 03 05 e803 9722"

func TestPilotReports(t *testing.T) {
	b := pilot.Reading{State: pilot.B, Volts: 8.855, Duty: 5, DutyStep: 1, Frequency: 1000}
	for message, want := range map[string]pilot.Reading{
		pilotHex: b,
		"01 2ea2 0000 0080e1 00 000000 00 0a 00 0000 20d1": {State: pilot.F, Volts: -12, DutyStep: 1},
		"01 2ea2 0000 0080e1 00 000000 00 04 64 0000 4c1d": {State: pilot.Invalid, Volts: 7.5, Duty: 100, DutyStep: 1},
		"01 0ea1 0000 0013d7 07 e803 1502 7017":            {State: pilot.C, Volts: 6, Duty: 53.3, DutyStep: 0.1, Frequency: 1000},
		"01 2ea2 0000 00b052 00 000000 00 03 05 e803 9722": {},
		pilotHex[:len(pilotHex)-2]:                         {},
	} {
		if got, ok := parse(t, ethernet(message)).Pilot(); got != want || ok != (want.State != "") {
			t.Errorf("%s gives %#v, %v", message, got, ok)
		}
	}
	if got := NewPilotReport(ev, evse, b).Bytes(); !bytes.Equal(got, fit(ethernet(pilotHex), 60)) {
		t.Errorf("%x", got)
	}
}

func FuzzParse(f *testing.F) {
	for _, v := range vectors {
		f.Add(ethernet(v.hex))
	}
	f.Add(ethernet(pilotHex))
	f.Fuzz(func(t *testing.T, raw []byte) {
		frame, err := Parse(raw)
		if err != nil {
			return
		}
		frame.Linked()
		frame.Pilot()
		values := frame.Values()
		if l := layouts[frame.Type]; l != nil && (frame.Missing() == 0) != (len(values) == len(l.parts)) {
			t.Fatalf("it lacks %d bytes and has %v", frame.Missing(), values)
		}
		if again := parse(t, frame.With(values...).Bytes()); again.Type != frame.Type || again.Version != frame.Version || !again.Has(values...) {
			t.Fatalf("%v comes back as %v", values, again.Values())
		}
	})
}
