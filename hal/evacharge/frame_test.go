package evacharge

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func data(t *testing.T, literal string) []byte {
	t.Helper()
	f, rest, ok := cut(testenv.Hex(literal))
	if !ok || len(rest) != 0 {
		t.Fatalf("%s is not one frame", literal)
	}
	return f.data
}

func TestLiteralRepliesGiveAReading(t *testing.T) {
	got := reading(data(t, "02 07 00 94 36 01 62 FE 3A"), data(t, "02 07 00 90 E8 03 32 00 4C"))
	if want := (pilot.Reading{State: pilot.B, Volts: 8.99, Duty: 5, Frequency: 1000, DutyStep: 0.1}); got != want {
		t.Errorf("got %+v", got)
	}
}

func TestALineWithoutEdgesHasNoPWMWhateverTheTimerHolds(t *testing.T) {
	for _, c := range []struct{ level, pwm, want string }{
		{"3601 3601", "E803 3200", "state B, steady"},
		{"3601 0000", "0000 0000", "state B, steady"},
		{"3601 62FE", "E803 E803", "state B, steady"},
		{"62FE 62FE", "E803 3200", "state F"},
		{"0000 62FE", "E803 0000", "state F"},
		{"0000 62FE", "E803 3200", "state E"},
		{"0200 0100", "0000 0000", "state E"},
		{"0401 62FE", "E803 3200", "state invalid, 5 %, 1000 Hz"},
	} {
		if got := reading(testenv.Hex(c.level), testenv.Hex(c.pwm)).String(); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestAFrameIsFoundAfterAnyNoise(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		want := frame{0x94, rapid.SliceOfN(rapid.Byte(), 4, 4).Draw(t, "data")}
		noise := rapid.SliceOf(rapid.SampledFrom([]byte{0, 2, 7, 0x11, 0xff})).Draw(t, "noise")
		var stream []byte
		var last frame
		for chunk := range slices.Chunk(append(noise, want.bytes()...), rapid.IntRange(1, 30).Draw(t, "chunk")) {
			stream = append(stream, chunk...)
			for {
				f, rest, ok := cut(stream)
				stream = rest
				if !ok {
					break
				}
				last = f
			}
		}
		if !bytes.Equal(last.bytes(), want.bytes()) {
			t.Fatalf("found %+v", last)
		}
	})
}

func FuzzCut(f *testing.F) {
	f.Add(testenv.Hex("02 FF 02 07 00 90 E8 03 32 00 4C 02"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if found, rest, ok := cut(stream); ok && !bytes.HasSuffix(stream, append(found.bytes(), rest...)) || !ok && len(rest) > 5+maxData {
			t.Errorf("found %+v, and kept %x", found, rest)
		}
	})
}
