package yeti

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func TestLiteralFrames(t *testing.T) {
	charger, vehicle := &chargerFirmware{}, &vehicleFirmware{}
	for literal, message := range map[string][]byte{
		"09 B8 06 F4 03 27 4F 29 EB 00":    charger.drive(pilot.Drive{Duty: 5}),
		"03 B8 06 05 C3 2E A9 9D 00":       charger.drive(pilot.Drive{State: pilot.F}),
		"09 B8 06 90 4E A9 DC D5 E2 00":    charger.drive(pilot.Drive{Duty: 100}),
		"03 CA 01 05 3A 04 9D 85 00":       vehicle.drive(pilot.Drive{State: pilot.A}),
		"0A CA 01 02 08 02 B7 A0 97 07 00": vehicle.drive(pilot.Drive{State: pilot.C}),
	} {
		if got := encodeFrame(message); !bytes.Equal(got, testenv.Hex(literal)) {
			t.Errorf("got % X, want %s", got, literal)
		}
	}
	for literal, want := range map[string]pilot.State{"03 B0 06 05 7B 7F BA 93": pilot.A, "08 B0 06 01 ED 4F BD E4": pilot.B} {
		message, _ := decodeFrame(testenv.Hex(literal))
		charger.hear(parse(message))
		if charger.state != want {
			t.Errorf("%s gives state %q", literal, charger.state)
		}
	}
}

func TestOnlyAWholeFrameDecodes(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		message := append(bytes.Repeat([]byte{1}, rapid.SampledFrom([]int{0, 250, 253, 254, 508}).Draw(t, "run")), rapid.SliceOf(rapid.Byte()).Draw(t, "rest")...)
		frame, after, _ := bytes.Cut(encodeFrame(message), []byte{0})
		if got, ok := decodeFrame(frame); !ok || !bytes.Equal(got, message) || len(after) != 0 {
			t.Fatalf("got %x, %v", got, ok)
		}
		frame[rapid.IntRange(0, len(frame)-1).Draw(t, "at")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		if got, ok := decodeFrame(frame); ok && !bytes.Equal(got, message) {
			t.Fatalf("a damaged frame gives %x", got)
		}
	})
}

func FuzzMessage(f *testing.F) {
	f.Add(varint(chargerState, 1))
	f.Add(nested(vehicleMeasurements, testenv.Hex("0D CDCC4C3D 15 00001041 1D 000040C1 20 01")))
	f.Fuzz(func(t *testing.T, message []byte) {
		decodeFrame(message)
		for _, fw := range []firmware{&chargerFirmware{}, &vehicleFirmware{}} {
			fw.hear(parse(message))
			if r, ok := fw.reading(); ok && !(r.Duty >= 0 && r.Duty <= 100) {
				t.Errorf("got %+v", r)
			}
		}
	})
}
