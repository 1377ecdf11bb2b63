package judge

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

// maxBeatDisorder is how far a heartbeat may lie before the last one, as when a clock's offset is measured anew.
const maxBeatDisorder = time.Second

// source follows one producer of events: how far it has reported, and where it cannot be trusted.
type source struct {
	name            string
	seq             uint64
	first, reported int64
	lastBeat        int64
	clock           *event.Clock
	kept            []Observation
	flaws           []flaw
	recovering      bool // its last flaw lasts until it reports again

	open *pendingCase // of a stimulus source
}

// flaw is a stretch of time in which a source's record is incomplete or mistimed.
type flaw struct {
	from, to int64
	what     string
}

// advance takes the source's next event. gap describes any events that are missing before it.
func (s *source) advance(e event.Event) (o Observation, gap string) {
	stepped := e.Kind == event.KindClock && e.Clock != nil && e.Clock.Step != 0
	if e.Kind == event.KindClock && e.Clock != nil && !stepped {
		s.clock = e.Clock
	}
	o = Observation{e, At(&e, s.clock)}
	now := o.At.Time
	if e.Seq != s.seq+1 {
		gap = fmt.Sprintf("the log has a gap: events %d to %d of the recorder %q are missing", s.seq+1, e.Seq-1, s.name)
		s.flaws, s.recovering = append(s.flaws, flaw{s.reported, math.MaxInt64, gap}), true
	}
	s.seq = e.Seq

	switch e.Kind {
	case event.KindLoss:
		what := fmt.Sprintf("the recorder %q lost data: %s", s.name, e.Note)
		s.flaws, s.recovering = append(s.flaws, flaw{s.reported, math.MaxInt64, what}), true
		// Heartbeats lag, so the next one may be timed before the end of the loss.
		s.flaws = append(s.flaws, flaw{s.reported, now + int64(e.Uncertainty), what})
		return o, gap
	case event.KindClock:
		if stepped {
			what := fmt.Sprintf("the clock of the recorder %q stepped by %s", s.name, Span(e.Clock.Step))
			s.flaws = append(s.flaws, flaw{min(s.reported, now), max(s.reported, now), what})
			s.reported = now
		}
		return o, gap // a clock event does not come from the port, so it does not show how far the port has reported
	case event.KindHeartbeat:
		// If the clock went back, the earlier heartbeats claim a time whose events have yet to come.
		if back := time.Duration(s.lastBeat - now); back > maxBeatDisorder && s.reported >= s.lastBeat {
			s.flaws = append(s.flaws, flaw{now, s.reported, fmt.Sprintf("the clock of the recorder %q went back by %s", s.name, Span(back))})
			s.reported = now
		}
		s.lastBeat = now
	case event.KindFrame, event.KindV2G, event.KindClearText, event.KindPilot, event.KindProximity, event.KindAction:
		s.kept = append(s.kept, o)
	}
	if s.recovering {
		for i := range s.flaws {
			if s.flaws[i].to == math.MaxInt64 {
				s.flaws[i].to = now
			}
		}
		s.recovering = false
	}
	s.first, s.reported = min(s.first, now), max(s.reported, now)
	return o, gap
}

// flawIn describes why the source does not cover a stretch of time, or gives "".
func (s *source) flawIn(from, to int64) string {
	for _, f := range s.flaws {
		if f.from < to && f.to >= from {
			return f.what
		}
	}
	if s.first > from {
		return fmt.Sprintf("the recorder %q was not yet recording when the case began", s.name)
	}
	return ""
}

// between returns what the source saw from one time up to another, after the readings that held at the first.
func (s *source) between(from, to int64) []Observation {
	return slices.DeleteFunc(since(slices.Clone(s.kept), from), func(o Observation) bool { return o.At.Time >= to })
}

func (s *source) forget(before int64) { s.kept = since(s.kept, before) }

// since deletes the observations before a time, but for the readings that still hold then.
func since(all []Observation, from int64) []Observation {
	holds := map[event.Kind]uint64{}
	for _, o := range all {
		if o.At.Time < from && (o.Kind == event.KindPilot || o.Kind == event.KindProximity) {
			holds[o.Kind] = o.Seq
		}
	}
	return slices.DeleteFunc(all, func(o Observation) bool { return o.At.Time < from && holds[o.Kind] != o.Seq })
}
