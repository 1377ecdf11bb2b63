package modem

import (
	"bytes"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var host = mme.MAC{2, 0, 0, 0, 0, 1}

// recorder is a link that keeps what it is given to send.
type recorder struct {
	hal.Fanout
	sent [][]byte
}

func (r *recorder) Send(frame []byte) error {
	r.sent = append(r.sent, frame)
	return nil
}

func TestRequestsOnTheWire(t *testing.T) {
	link := &recorder{}
	qualcomm, lumissil := Attach(link, Qualcomm, host), Attach(link, Lumissil, host)
	standard := Attach(link, Standard, host)
	lumissil.Close()
	standard.Close()
	key := mme.Key(testenv.Hex("50D3E4933F855B7040784DF815AA8DB7"))
	if err := errors.Join(qualcomm.SetKey(key, key.NID()), qualcomm.AskLink(), qualcomm.AskStations(), lumissil.AskLink(), standard.AskLink()); err != nil {
		t.Fatal(err)
	}
	link.Tell(hal.Observation{Frame: mme.New(mme.HostActionReq, mme.LocalModem, mme.Broadcast).Bytes()})
	for i, parts := range [][]string{
		{"88E1 01 0860 0000 01", "B0F2E695666B03 01 50D3E4933F855B7040784DF815AA8DB7"},
		{"88E1 00 B8A0 00B052"},
		{"88E1 01 4860 0000"},
		{"88E1 01 9CAC 0000 0016E8 0100 0000000000000000000000000000000000"},
		{"88E1 01 4860 0000"},
		{"63A0", "00B052"},
	} {
		for _, part := range append(parts, "00B052000001 020000000001 88E1") {
			if i >= len(link.sent) || !bytes.Contains(link.sent[i], testenv.Hex(part)) {
				t.Fatalf("frame %d of %x lacks %s", i, link.sent, part)
			}
		}
	}
}

func TestEmulatedModemsLinkOnceTheyShareAKey(t *testing.T) {
	for _, vendor := range []Vendor{Qualcomm, Lumissil, Standard} {
		clock := sim.NewClock(time.Unix(1e9, 0))
		near, far := sim.NewCable(clock)
		pair := emulated.New(clock, near)
		tester, device := Attach(pair, vendor, host), Attach(far, Qualcomm, mme.MAC{2, 0, 0, 0, 0, 2})
		var reports []bool
		pair.Listen(func(o hal.Observation) {
			msg, _ := mme.Parse(o.Frame)
			if up, ok := msg.Linked(); ok {
				reports = append(reports, up)
			}
		})
		for _, key := range []mme.Key{{1}, {2}, {3}} {
			reports = nil
			err := errors.Join(tester.SetKey(mme.Key{2}, mme.Key{2}.NID()), device.SetKey(key, key.NID()), clock.Wait(t.Context(), clock.Now().Add(time.Second), nil),
				tester.AskLink(), tester.AskStations())
			if want := key == (mme.Key{2}); err != nil || len(reports) != 2 || reports[0] != want || reports[1] != want {
				t.Errorf("%s, with the device's key %x: got %v, %v", vendor, key[0], reports, err)
			}
		}
	}
}

// On a real clock the repeats come from other goroutines than the keys. The model confirms none while it restarts.
func TestARepeatNeverOvertakesANewerKey(t *testing.T) {
	clock := &realtime.Clock{}
	pair := emulated.New(clock, &recorder{})
	pair.Imitate(emulated.Model{Name: "qca7000"}, hal.Vehicle)
	m := Attach(pair, Qualcomm, host)
	m.FollowUp(clock, time.Second)
	defer m.Close()
	var mu sync.Mutex
	var latest byte
	repeated := make(chan struct{}, 100)
	defer pair.Listen(func(o hal.Observation) {
		mu.Lock()
		defer mu.Unlock()
		if msg, _ := mme.Parse(o.Frame); msg.Type == mme.SetKeyReq {
			switch key := mme.NMK.Of(msg)[0]; {
			case key < latest:
				t.Errorf("key %d came after key %d", key, latest)
			case key == latest:
				repeated <- struct{}{}
			default:
				latest = key
			}
		}
	})()
	for i := range byte(4) {
		key := mme.Key{i + 1}
		if err := errors.Join(m.SetKey(key, key.NID()), m.AskLink()); err != nil {
			t.Fatal(err)
		}
		time.Sleep(followUpPause / 2)
	}
	select {
	case <-repeated:
	case <-time.After(10 * time.Second):
		t.Error("no key was repeated")
	}
}
