package bench

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	// longestStall is the time that a device has for an answer.
	longestStall = 100 * time.Millisecond
	// stallWatch is how long after a SLAC message the short timers of matching may still run.
	stallWatch = 1500 * time.Millisecond
	stallCheck = 20 * time.Millisecond
)

// stalls reports as a loss that the machine stood still during a matching.
// A software device stands still with it, and must not be failed for that.
type stalls struct {
	hal.Fanout
	clock    hal.Clock
	until    atomic.Int64
	watching atomic.Bool
}

// stallError is the text of such a loss.
type stallError string

func (e stallError) Error() string { return string(e) }

// hear takes what the link observes.
func (s *stalls) hear(o hal.Observation) {
	if msg, _ := mme.Parse(o.Frame); !msg.Type.SLAC() {
		return
	}
	s.until.Store(o.Time.Add(stallWatch).UnixNano())
	if s.watching.CompareAndSwap(false, true) {
		s.check(o.Time)
	}
}

// check was due at a time.
func (s *stalls) check(due time.Time) {
	now := s.clock.Now()
	if late := now.Sub(due); late >= longestStall {
		o := hal.Between(due, now)
		o.Lost = fmt.Sprintf("%sthe machine, which runs the device too, stalled for %d ms", hal.Late, late.Milliseconds())
		s.Tell(o)
	}
	if now.UnixNano() > s.until.Load() {
		s.watching.Store(false)
		return
	}
	s.clock.After(stallCheck, func() { s.check(now.Add(stallCheck)) })
}
