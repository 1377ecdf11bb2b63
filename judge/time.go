package judge

import (
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

// Instant is a point in a trace.
type Instant struct {
	// Time is on the run's reference clock.
	Time        int64
	Uncertainty time.Duration
	// Clock is the clock that took the time, or nil for the reference clock itself.
	Clock *event.Clock
}

// At places an event, whose source last described its clock as c (nil if it never did).
func At(e *event.Event, c *event.Clock) Instant {
	at := Instant{Time: e.Time, Uncertainty: e.Uncertainty}
	if c != nil && c.Host != "" {
		at.Time, at.Clock = e.Time-int64(c.Offset), c
	}
	return at
}

// Interval is a measured time: Measured ± Uncertainty.
type Interval struct {
	Measured, Uncertainty time.Duration
}

// Between measures from one instant to another. The error bounds of the clocks
// count only where the two instants come from different ones.
func Between(from, to Instant) Interval {
	i := Interval{time.Duration(to.Time - from.Time), from.Uncertainty + to.Uncertainty}
	if from.Clock != nil && to.Clock != nil && from.Clock.Host == to.Clock.Host {
		i.Measured += to.Clock.Offset - from.Clock.Offset // both are from one clock, so its offset and error do not matter
		return i
	}
	for _, c := range [...]*event.Clock{from.Clock, to.Clock} {
		if c != nil {
			i.Uncertainty += c.Bound
		}
	}
	return i
}

func (i Interval) String() string {
	if i.Uncertainty == 0 {
		return Span(i.Measured)
	}
	return Span(i.Measured) + " ± " + Span(i.Uncertainty)
}

// Limit is an allowed range, ends included. A zero bound is no bound.
type Limit struct {
	Min, Max time.Duration
}

// Judge is the one comparison of a time with a limit: wholly inside passes,
// wholly outside fails, and an interval that straddles a bound is inconclusive.
func (l Limit) Judge(i Interval) Verdict {
	low, high := i.Measured-i.Uncertainty, i.Measured+i.Uncertainty
	switch {
	case l.Min != 0 && high < l.Min, l.Max != 0 && low > l.Max:
		return Fail
	case l.Min != 0 && low < l.Min, l.Max != 0 && high > l.Max:
		return Inconc
	}
	return Pass
}

func (l Limit) String() string {
	switch {
	case l.Min == 0:
		return "at most " + Span(l.Max)
	case l.Max == 0:
		return "at least " + Span(l.Min)
	}
	return Span(l.Min) + " to " + Span(l.Max)
}

// Span prints a duration to the microsecond: in milliseconds, or from two seconds on in seconds.
func Span(d time.Duration) string {
	micros := float64(d.Round(time.Microsecond) / time.Microsecond)
	if d.Abs() >= 2*time.Second {
		return strconv.FormatFloat(micros/1e6, 'f', -1, 64) + " s"
	}
	return strconv.FormatFloat(micros/1e3, 'f', -1, 64) + " ms"
}
