package bench

import (
	"slices"
	"strings"
	"sync"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
)

// Tries is how often a case is played on a real bench, at most, while the tester's own lateness spoils it.
const Tries = 5

// lateness judges cases as they are played, only to learn which to play again. The verdicts are the judge's to give.
type lateness struct{ scoring *judge.Scoring }

func newLateness(info event.Info) lateness {
	l := lateness{judge.NewScoring(suites.Scorers())}
	l.scoring.Add(&event.Event{Source: "run", Seq: 1, Kind: event.KindRun, Info: &info})
	return l
}

// spoiled takes the events since its last call, and reports whether the case that they complete was spoiled by lateness.
func (l lateness) spoiled(events []event.Event) (late bool) {
	lost := slices.ContainsFunc(events, func(e event.Event) bool { return e.Kind == event.KindLoss && strings.HasPrefix(e.Note, hal.Late) })
	for i := range events {
		for _, o := range l.scoring.Add(&events[i]) {
			late = o.Verdict == judge.Inconc && (lost || mistimed(o))
		}
	}
	return late
}

// mistimed reports whether the first thing to go wrong in a case that was just played is the tester's own timing.
// Where the device has surely deviated, even in a precondition, it is not.
func mistimed(o judge.Outcome) bool {
	first := slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict != judge.Pass })
	if first < 0 {
		return false
	}
	f := o.Findings[first]
	interval, measured := f.Interval()
	limit, _ := f.Limit()
	switch {
	case f.Side != judge.Tester: // it looked at the pilot or the link too seldom to place a change
		return measured && limit.Judge(interval) == judge.Inconc
	case measured: // a stimulus was mistimed
		return true
	}
	return o.NeedsNewRun // it heard something so late that it acted otherwise than the trace calls for
}

// backlog holds the events that lateness has not yet seen. A nil one drops them.
type backlog struct {
	mu     sync.Mutex
	events []event.Event
}

func (b *backlog) add(e event.Event) {
	if b != nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.events = append(b.events, e)
	}
}

// tee returns a sink that also adds to the backlog.
func (b *backlog) tee(sink func(event.Event)) func(event.Event) {
	return func(e event.Event) {
		b.add(e)
		sink(e)
	}
}

func (b *backlog) take() []event.Event {
	b.mu.Lock()
	defer b.mu.Unlock()
	events := b.events
	b.events = nil
	return events
}
