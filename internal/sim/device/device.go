// Package device is what the reference charger and vehicle have in common: their
// ports, timers and pace, and the faults that any message can have.
//
// The reference devices are written from ISO 15118-3. They never know which case is
// running, and share nothing with the tester but the wire formats.
package device

import (
	"math/rand/v2"
	"strconv"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/pki"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Pace says where in each allowed range of time a device acts.
type Pace int

// The paces. Each has seeded jitter.
const (
	Typical Pace = iota // well inside, which leaves room for a real clock
	Fast                // at the lower edge
	Slow                // at the upper edge
)

// Config is what a reference device is built from.
type Config struct {
	Clock hal.Clock
	Link  hal.Link // with a modem behind it
	Pilot hal.Pilot
	MAC   mme.MAC
	// Network is nil for a device that only matches.
	Network hal.Network
	// For Plug and Charge, a vehicle needs a contract, and a charger the roots that one must lead to.
	Contract      hal.Contract
	ContractRoots pki.Roots

	// Settings holds every PICS and PIXIT by name.
	Settings map[string]string
	Fault    string
	Pace     Pace
	Seed     uint64
}

// Handlers is how a device hears of the world. They and all timers run one at a time.
type Handlers struct {
	Message func(mme.Frame)     // a management message for this device
	Packet  func(frame []byte)  // any other Ethernet frame; may be nil
	Pilot   func(pilot.Reading) // the first reading, then each change
}

// Base is one life of a device, from power-on to power-off.
type Base struct {
	Config

	mu     sync.Mutex
	random *rand.Rand
	off    bool
	stops  []func()
}

// NewBase returns a device that is not yet running.
func NewBase(c Config) *Base {
	return &Base{Config: c, random: rand.New(rand.NewPCG(c.Seed, 15118))}
}

// Run connects the handlers.
func (b *Base) Run(h Handlers) {
	b.stops = []func(){
		b.Link.Listen(func(o hal.Observation) {
			if o.Frame == nil || o.Outbound {
				return
			}
			switch msg, err := mme.Parse(o.Frame); {
			case err == nil:
				b.After(0, func() {
					if msg.Dst == b.MAC || msg.Dst == mme.Broadcast { // a handler may change the address
						h.Message(msg)
					}
				})
			case h.Packet != nil:
				b.After(0, func() { h.Packet(o.Frame) })
			}
		}),
		b.Pilot.Listen(func(o hal.Observation) {
			if o.Pilot != nil {
				b.After(0, func() { h.Pilot(*o.Pilot) })
			}
		}),
	}
}

// PowerOff silences the device for good.
func (b *Base) PowerOff() {
	for _, stop := range b.stops {
		stop()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.off = true
	b.CloseSockets()
}

// After calls f after d, unless the device is off by then.
func (b *Base) After(d time.Duration, f func()) {
	b.Clock.After(d, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if !b.off {
			f()
		}
	})
}

// Timer holds at most one pending call. Its zero value is stopped.
type Timer struct{ generation int }

// Stop drops the pending call.
func (t *Timer) Stop() { t.generation++ }

// Set makes f the timer's pending call, due after d.
func (b *Base) Set(t *Timer, d time.Duration, f func()) {
	t.Stop()
	generation := t.generation
	b.After(d, func() {
		if t.generation == generation {
			f()
		}
	})
}

// Pick returns a time from a range that ISO 15118-3 allows, by the device's pace.
// The edges keep a hundredth of the range, and at least a millisecond, for transit and detection.
func (b *Base) Pick(low, high time.Duration) time.Duration {
	span := float64(high - low)
	edge := time.Duration(span*0.01*(1+b.random.Float64())/2) + min(time.Millisecond, (high-low)/4)
	switch b.Pace {
	case Fast:
		return low + edge
	case Slow:
		return high - edge
	}
	if low == 0 {
		return time.Duration(span * (0.02 + 0.06*b.random.Float64()))
	}
	return low + time.Duration(span*(0.3+0.1*b.random.Float64()))
}

// Random returns n seeded random bytes.
func (b *Base) Random(n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(b.random.Uint32())
	}
	return data
}

// Is reports whether a PICS or PIXIT has a value.
func (b *Base) Is(name, value string) bool { return b.setting(name) == value }

// Seconds returns a PICS or PIXIT that is a time.
func (b *Base) Seconds(name string) time.Duration {
	seconds, err := strconv.ParseFloat(b.setting(name), 64)
	if err != nil {
		panic("device: " + name + " is no time")
	}
	return time.Duration(seconds * float64(time.Second))
}

func (b *Base) setting(name string) string {
	value, ok := b.Settings[name]
	if !ok {
		panic("device: no setting " + name)
	}
	return value
}

// Drive sets the device's end of the pilot. A real device would not notice a failure either.
func (b *Base) Drive(d pilot.Drive) { _ = b.Pilot.Drive(d) }

// SetKey gives the device's modem a key.
func (b *Base) SetKey(key mme.Key) {
	b.Send(mme.New(mme.SetKeyReq, b.MAC, mme.LocalModem, mme.NID.Is(key.NID()), mme.NMK.Is(key)))
}
