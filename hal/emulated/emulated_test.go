package emulated_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

var tester, device, key = mme.MAC{2, 1}, mme.MAC{2, 2}, mme.Key{1, 2, 3}

// line is a pair of modems in virtual time, with the device and the tester's IP stack at its ends.
type line struct {
	*emulated.Pair
	t             testing.TB
	clock         *sim.Clock
	device, stack *sim.End
}

func newLine(t testing.TB) line {
	l := line{t: t, clock: sim.NewClock(time.Unix(1e9, 0))}
	cable, device := sim.NewCable(l.clock)
	host, stack := sim.NewCable(l.clock)
	l.Pair, l.device, l.stack = emulated.New(l.clock, cable), device, stack
	l.Relay(host)
	return l
}

// arrives sends a frame, and returns those that come in at a tap within a second.
func (l line) arrives(from hal.Link, frame []byte, at hal.Tap) (frames [][]byte) {
	defer at.Listen(func(o hal.Observation) {
		if o.Frame != nil && !o.Outbound {
			frames = append(frames, o.Frame)
		}
	})()
	if err := from.Send(frame); err != nil {
		l.t.Fatal(err)
	}
	_ = l.clock.Wait(l.t.Context(), l.clock.Now().Add(time.Second), nil)
	return frames
}

func (l line) setKey(from hal.Link, key mme.Key) {
	l.arrives(from, mme.New(mme.SetKeyReq, device, mme.LocalModem, mme.NMK.Is(key), mme.NID.Is(key.NID())).Bytes(), from)
}

func (l line) join() {
	l.setKey(l.device, key)
	l.setKey(l.Pair, key)
}

// ask broadcasts a request of the device, given from its version byte on.
func (l line) ask(request string) [][]byte {
	frame := slices.Concat(mme.Broadcast[:], device[:], []byte{0x88, 0xe1}, testenv.Hex(request))
	return l.arrives(l.device, append(frame, make([]byte, max(0, 60-len(frame)))...), l.device)
}

func TestIPAndAmplitudeMapsPassOnlyWithALink(t *testing.T) {
	end := v2g.Endpoint{MAC: device, Addr: netip.MustParseAddrPort("[fe80::1]:15118")}
	datagram, err := v2g.Frame{Src: end, Dst: end}.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	l, ampMap := newLine(t), mme.New(mme.AmpMapReq, device, tester).Bytes()
	check := func(when string, want int) {
		for what, got := range map[string][][]byte{
			"IP to the tester's stack": l.arrives(l.device, datagram, l.stack),
			"IP to the tester":         l.arrives(l.device, datagram, l),
			"IP into the trace":        l.arrives(l.device, datagram, l.Cable()),
			"IP to the device":         l.arrives(l.stack, datagram, l.device),
			"a map to the tester":      l.arrives(l.device, ampMap, l),
			"a map to the device":      l.arrives(l.Pair, ampMap, l.device),
		} {
			if len(got) != want {
				t.Errorf("%s, %s: %d frames, want %d", when, what, len(got), want)
			}
		}
		if got := l.arrives(l.device, mme.New(mme.SlacParmReq, device, mme.Broadcast).Bytes(), l); len(got) != 1 {
			t.Errorf("%s, matching gets %d frames across", when, len(got))
		}
	}
	check("at first", 0)
	l.join()
	check("with a link", 1)
	l.setKey(l.device, mme.Key{9})
	check("after the device's new key", 0)
}

// The offsets count from the start of the frame, as in the captures of real modems.
func TestTheDevicesModemAnswersAsARealOneDoes(t *testing.T) {
	const getKey = "010c60 0000 0001 00000000000000 aabbccdd 04"
	for name, row := range map[string]struct {
		request string
		linked  bool
		answers int
		want    map[int][]byte // in the first answer
	}{
		"version":                {"0000a0 00b052", false, 1, map[int][]byte{14: testenv.Hex("0001a0 00b052 00"), 22: []byte("\x14MAC-QCA7000")}},
		"version of both modems": {"0000a0 00b052", true, 2, nil},
		"key":                    {getKey, true, 2, map[int][]byte{15: {0x0d, 0x60}, 19: {0, 1}, 25: testenv.Hex("aabbccdd"), 29: key.NID(), 41: key[:]}},
		"key with no link":       {getKey, false, 1, nil},
		"no network":             {"013860 0000", false, 1, map[int][]byte{15: {0x39, 0x60}, 19: {0}}},
		"network":                {"013860 0000", true, 1, map[int][]byte{19: {1}, 20: key.NID()}},
		"vendor's network":       {"0038a0 00b052", true, 1, map[int][]byte{20: {1}, 21: key.NID(), 38: {1}, 52: {9, 9}}},
		"the same at version 1":  {"0138a0 0000 00b052", true, 1, map[int][]byte{27: {1}, 28: key.NID(), 44: {2, 0xb0, 0x52}, 54: {1}, 60: {2, 0xb0, 0x52}}},
		"link, from its own":     {"00b8a0 00b052", true, 1, map[int][]byte{21: {1}}},
		"Lumissil's link":        {"019cac 0000 0016e8 0100", true, 1, map[int][]byte{41: {1}}},
		"Lumissil's version":     {"016cac 0000 0016e8 0100", false, 1, map[int][]byte{14: testenv.Hex("016dac 0000 0016e8")}},
	} {
		l := newLine(t)
		if row.linked {
			l.join()
		}
		got := l.ask(row.request)
		if len(got) != row.answers {
			t.Errorf("%s: %d answers", name, len(got))
			continue
		}
		for at, want := range row.want {
			if !bytes.HasPrefix(got[0][at:], want) {
				t.Errorf("%s: at %d of %x, want %x", name, at, got[0], want)
			}
		}
		if len(got) == 2 && (bytes.Equal(got[0][6:12], got[1][6:12]) || bytes.Contains(got[1], key[:])) {
			t.Errorf("%s: the far modem answers %x", name, got[1])
		}
	}
}

func TestAStackThatTriesBothMakesFindsOne(t *testing.T) {
	l := newLine(t)
	if qualcomm, lumissil := l.ask("0068a0 00b052"), l.ask("006cac 0016e8"); len(qualcomm) != 1 || len(lumissil) != 0 {
		t.Errorf("got %x and %x", qualcomm, lumissil)
	}
}

func FuzzRequests(f *testing.F) {
	f.Add(mme.New(mme.SetKeyReq, device, mme.Broadcast).Bytes())
	f.Add(slices.Concat(mme.Broadcast[:], device[:], testenv.Hex("88e1 010c60 0000 00")))
	f.Fuzz(func(t *testing.T, frame []byte) {
		l := newLine(t)
		l.join()
		if got := l.arrives(l.device, frame, l.device); len(got) > 2 {
			t.Errorf("two modems give %d answers", len(got))
		}
	})
}
