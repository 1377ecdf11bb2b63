// Package taptest lets the tests of drivers wait for what a tap tells.
package taptest

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// patience is far above anything that a loaded machine needs.
const patience = 20 * time.Second

// Log keeps what a tap has told.
type Log struct {
	t    testing.TB
	more chan struct{}
	next int // Await has looked at those before

	mu  sync.Mutex
	all []hal.Observation
}

// Listen keeps a tap's observations until the test ends. Unless a loss comes with it,
// none may be timed before a heartbeat that was told earlier.
func Listen(t testing.TB, tap hal.Tap) *Log {
	l := &Log{t: t, more: make(chan struct{}, 1)}
	var complete time.Time
	t.Cleanup(tap.Listen(func(o hal.Observation) {
		l.mu.Lock()
		switch {
		case IsLoss(o):
			complete = time.Time{}
		case o.Time.Before(complete):
			t.Errorf("%+v came after the heartbeat of %v", o, complete)
		case IsHeartbeat(o):
			complete = o.Time
		}
		l.all = append(l.all, o)
		l.mu.Unlock()
		select {
		case l.more <- struct{}{}:
		default:
		}
	}))
	return l
}

// All returns what has been told so far.
func (l *Log) All() []hal.Observation {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clip(l.all)
}

// Await returns the next observation that matches, after the one that it returned last.
func (l *Log) Await(match func(hal.Observation) bool) hal.Observation {
	l.t.Helper()
	for timeout := time.After(patience); ; {
		for _, o := range l.All()[l.next:] {
			l.next++
			if match(o) {
				return o
			}
		}
		select {
		case <-l.more:
		case <-timeout:
			told := Only(l.All(), func(o hal.Observation) bool { return !IsHeartbeat(o) })
			l.t.Fatalf("the awaited observation never came; the last were %+v", told[max(0, len(told)-10):])
		}
	}
}

// Through waits for a heartbeat past a time, and returns everything that came before it.
func (l *Log) Through(at time.Time) []hal.Observation {
	l.t.Helper()
	l.Await(func(o hal.Observation) bool { return IsHeartbeat(o) && o.Time.After(at) })
	return l.All()[:l.next]
}

// Only returns the observations that match.
func Only(all []hal.Observation, match func(hal.Observation) bool) []hal.Observation {
	return slices.DeleteFunc(slices.Clone(all), func(o hal.Observation) bool { return !match(o) })
}

// Overlaps reports whether o may have happened between two times.
func Overlaps(o hal.Observation, from, to time.Time) bool {
	return !o.Time.Add(o.Uncertainty).Before(from) && !o.Time.Add(-o.Uncertainty).After(to)
}

// IsFrame matches a frame.
func IsFrame(o hal.Observation) bool { return o.Frame != nil }

// IsPilot matches a pilot reading.
func IsPilot(o hal.Observation) bool { return o.Pilot != nil }

// IsProximity matches a proximity reading.
func IsProximity(o hal.Observation) bool { return o.Proximity != nil }

// IsReport matches the report of equipment.
func IsReport(o hal.Observation) bool { return o.Report != nil }

// IsLoss matches a loss.
func IsLoss(o hal.Observation) bool { return o.Lost != "" }

// IsHeartbeat matches an observation that has only a time.
func IsHeartbeat(o hal.Observation) bool {
	return !IsFrame(o) && !IsPilot(o) && !IsProximity(o) && !IsReport(o) && !IsLoss(o) && o.ClockStep == 0
}

// Shows matches a reading of a state, with a duty to within 0.3 points.
func Shows(state pilot.State, duty float64) func(hal.Observation) bool {
	return func(o hal.Observation) bool {
		return o.Pilot != nil && o.Pilot.State == state && math.Abs(o.Pilot.Duty-duty) <= 0.3
	}
}

// Says matches a loss whose reason holds a text.
func Says(text string) func(hal.Observation) bool {
	return func(o hal.Observation) bool { return strings.Contains(o.Lost, text) }
}

// Change makes a change on the pilot. The next reading must show it, at a time that fits.
func (l *Log) Change(state pilot.State, duty float64, change func()) {
	l.t.Helper()
	before := time.Now()
	change()
	after := time.Now()
	if o := l.Await(IsPilot); !Shows(state, duty)(o) || !Overlaps(o, before, after) {
		l.t.Fatalf("state %s at %v %% came about from %v to %v, and was read as %v at %v ± %v", state, duty, before, after, o.Pilot, o.Time, o.Uncertainty)
	}
}

// Drive is Change for the tester's own end.
func (l *Log) Drive(p hal.Pilot, d pilot.Drive, state pilot.State, duty float64) {
	l.t.Helper()
	before := time.Now()
	if err := p.Drive(d); err != nil {
		l.t.Fatal(err)
	}
	if o := l.Await(IsPilot); !Shows(state, duty)(o) || !Overlaps(o, before, time.Now()) {
		l.t.Fatalf("%v at %v was read as %v at %v ± %v", d, before, o.Pilot, o.Time, o.Uncertainty)
	}
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("it never came true that %s", what)
		}
	}
}
