// Package board holds what the pilot drivers share.
package board

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// beatEvery spaces heartbeats, however often a driver learns that it is up to date.
const beatEvery = 40 * time.Millisecond

// Tap keeps a pilot's current readings and tells their changes. Its zero value is ready.
type Tap struct {
	mu        sync.Mutex
	listeners hal.Fanout
	reading   *pilot.Reading
	proximity *pilot.Proximity
	changed   time.Time // of the last change
	complete  time.Time // the last heartbeat's time
	beaten    time.Time // when it was told
	drive     pilot.Drive
	driven    time.Time // when drive took the place of another
}

// Listen implements hal.Tap, and first tells the current readings.
func (t *Tap) Listen(hear func(hal.Observation)) (stop func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	// The readings are known to hold only up to here: a later change may not have been reported yet.
	asOf := later(t.changed, t.complete)
	if t.reading != nil {
		hear(hal.Observation{Time: asOf, Pilot: t.reading})
	}
	if t.proximity != nil {
		hear(hal.Observation{Time: asOf, Proximity: t.proximity})
	}
	return t.listeners.Listen(hear)
}

// Current returns the last reading, if there is one.
func (t *Tap) Current() (pilot.Reading, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.reading == nil {
		return pilot.Reading{}, false
	}
	return *t.reading, true
}

// Driven notes that the tester set its own end at a time. The line cannot have shown that any earlier.
func (t *Tap) Driven(at time.Time, d pilot.Drive) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if d != t.drive {
		t.drive, t.driven = d, at
	}
}

func shows(r pilot.Reading, d pilot.Drive) bool {
	return r.State == d.State || d.State == "" && !r.State.Down() && !r.NoDuty && math.Abs(r.Duty-d.Duty) <= 1
}

// Pilot tells a reading that came about between two times, unless it is the current one.
func (t *Tap) Pilot(earliest, latest time.Time, r pilot.Reading) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.reading == nil || *t.reading != r {
		if t.reading != nil && !shows(*t.reading, t.drive) && shows(r, t.drive) && t.driven.Before(latest) {
			earliest = later(earliest, t.driven)
		}
		o := t.timeChange(earliest, latest)
		o.Pilot, t.reading = &r, &r
		t.listeners.Tell(o)
	}
}

// Proximity does the same for the proximity pin.
func (t *Tap) Proximity(earliest, latest time.Time, p pilot.Proximity) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.proximity == nil || *t.proximity != p {
		o := t.timeChange(earliest, latest)
		o.Proximity, t.proximity = &p, &p
		t.listeners.Tell(o)
	}
}

// timeChange gives a change its time. Changes keep their order in time, at the price of a wider uncertainty.
func (t *Tap) timeChange(earliest, latest time.Time) hal.Observation {
	o := hal.Between(earliest, latest)
	// Events keep the time of day, which is not read in the same instant as the monotonic time that Sub compares.
	floor := later(t.changed, t.complete)
	if lead := o.Time.Sub(floor); lead <= 0 || lead < beatEvery && o.Time.UnixNano() <= floor.UnixNano() {
		o.Time, o.Uncertainty = floor.Add(1), o.Uncertainty+lead.Abs()+1
	}
	t.changed = o.Time
	return o
}

// Lose tells that the line was not watched between two times.
func (t *Tap) Lose(earliest, latest time.Time, why string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	o := hal.Between(earliest, latest)
	o.Lost = why
	t.listeners.Tell(o)
}

// Complete says that every change before a time has been told.
func (t *Tap) Complete(upTo time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now := time.Now(); now.Sub(t.beaten) >= beatEvery {
		t.beaten, t.complete = now, later(upTo, t.complete)
		t.listeners.Tell(hal.Observation{Time: t.complete})
	}
}

func later(a, b time.Time) time.Time {
	if a.Before(b) {
		return b
	}
	return a
}

// Idle is the safe drive of an end: no vehicle, or no PWM.
func Idle(end hal.End) pilot.Drive {
	if end == hal.Vehicle {
		return pilot.Drive{State: pilot.A}
	}
	return pilot.Drive{Duty: 100}
}

// Accept refuses a drive that an end cannot make with the given states.
func Accept(end hal.End, states []pilot.State, d pilot.Drive) error {
	if slices.Contains(states, d.State) || (end == hal.Charger && d.State == "" && d.Duty > 0 && d.Duty <= 100) {
		return nil
	}
	return fmt.Errorf("as %s, this pilot driver cannot give %v", end, d)
}
