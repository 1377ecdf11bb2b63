package sim

import (
	"time"

	"github.com/slacjudge/slacjudge/hal"
)

// transit is how long a frame takes from one end of the cable to the other.
const transit = 200 * time.Microsecond

// End is one end of a cable for frames. It is a hal.Link.
type End struct {
	hal.Fanout
	clock hal.Clock
	far   *End
}

// NewCable returns the two ends of a cable.
func NewCable(clock hal.Clock) (a, b *End) {
	a, b = &End{clock: clock}, &End{clock: clock}
	a.far, b.far = b, a
	return a, b
}

// Send implements hal.Link.
func (e *End) Send(frame []byte) error {
	e.Tell(hal.Observation{Time: e.clock.Now(), Frame: frame, Outbound: true})
	e.clock.After(transit, func() { e.far.Tell(hal.Observation{Time: e.clock.Now(), Frame: frame}) })
	return nil
}
