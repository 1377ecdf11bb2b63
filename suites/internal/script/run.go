package script

import (
	"context"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/stimulus"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Play carries out a case on a bench, then its postcondition, however the case ended.
// It reports whether the tester did anything to the device.
func Play(ctx context.Context, tester *stimulus.Tester, c Case, postcondition func(*T), info event.Info, p profile.Profile) (bool, error) {
	t := newT(bench{ctx, tester}, c, info, p, tester.Now())
	t.run(c.whole)
	t.run((*T).checkNeighbours) // it may have to listen on
	t.phase, t.now = event.Postcondition, tester.Enter(event.Postcondition).Time
	if t.stepped {
		t.run(postcondition)
	}
	for _, undo := range t.cleanups {
		t.run(undo)
	}
	return t.stepped, ctx.Err()
}

// Judge runs a case against its trace, in the run's own reading and in the printed one.
func Judge(trace judge.Trace, c Case, info event.Info, p profile.Profile) judge.Outcome {
	r := recording{trace, c, info, p}
	t := r.newT(chosen(info.AsPrinted)).replay()
	o := t.outcome
	// An earlier edition may have passed or failed any case whose behaviour it reached.
	o.NeedsNewRun = o.Verdict == judge.Inconc && (t.mismatched || t.earlier && slices.ContainsFunc(trace.Script, beginsBehaviour))
	o.Printed = printedVerdict(r, t)
	return o
}

// Met returns the departures that a case meets on a trace.
func Met(trace judge.Trace, c Case, info event.Info, p profile.Profile) []*Departure {
	return recording{trace, c, info, p}.newT(everyDeparture).replay().met
}

// recording is all that it takes to judge a case.
type recording struct {
	trace   judge.Trace
	row     Case
	info    event.Info
	profile profile.Profile
}

func beginsBehaviour(o judge.Observation) bool {
	return o.Bound != nil && o.Bound.Phase == event.Behaviour
}

func (r recording) newT(takes choice) *T {
	// Where the precondition ends is for the judge to say, and does nothing to the device.
	steps := slices.DeleteFunc(slices.Clone(r.trace.Script[1:]), beginsBehaviour)
	first := r.trace.Script[0]
	t := newT(&replay{steps, r.trace.Captured}, r.row, r.info, r.profile, first.At.Time)
	t.takes, t.earlier = takes, first.Bound != nil && first.Bound.Edition < stimulus.Edition
	return t
}

// replay runs the behaviour against its trace, and fills in the outcome.
func (t *T) replay() (done *T) {
	defer func() {
		if r := recover(); r != nil {
			t.record(t.finding("suite", judge.Error, judge.Tester, fmt.Sprint("the case itself broke down: ", r)))
		}
		t.conclude()
		done = t
	}()
	t.run(t.row.whole)
	t.checkWatch()
	t.checkNeighbours()
	t.checkModem()
	return t
}

func (c Case) whole(t *T) {
	t.Need(c.Needs...)
	c.Behaviour(t)
}

// conclude turns the findings into a verdict.
func (t *T) conclude() {
	o := &t.outcome
	tested := slices.ContainsFunc(o.Findings, func(f judge.Finding) bool { return f.Phase == event.Behaviour && f.Side != judge.Tester })
	if !tested && (len(o.Findings) == 0 || judge.Worst(o.Findings) == judge.Pass) {
		t.record(t.finding("suite", judge.Error, judge.Tester, "the case asserted nothing about the device"))
	}
	o.Verdict = judge.Worst(o.Findings)
	o.Reason = firstCause(*o).Message
}

// firstCause returns the first finding that has the outcome's verdict, or none for a pass.
func firstCause(o judge.Outcome) judge.Finding {
	if o.Verdict == judge.Pass {
		return judge.Finding{}
	}
	return o.Findings[slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict == o.Verdict })]
}
