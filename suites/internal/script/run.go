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
	t.phase, t.now = event.Postcondition, tester.Enter(event.Postcondition).Time
	if t.stepped {
		t.run(postcondition)
	}
	for _, undo := range t.cleanups {
		t.run(undo)
	}
	return t.stepped, ctx.Err()
}

// Judge runs a case against its trace.
func Judge(trace judge.Trace, c Case, info event.Info, p profile.Profile) (o judge.Outcome) {
	t := newT(&replay{trace.Script[1:], trace.Captured}, c, info, p, trace.Script[0].At.Time)
	defer func() {
		if r := recover(); r != nil {
			t.record(t.finding("suite", judge.Error, judge.Tester, fmt.Sprint("the case itself broke down: ", r)))
			o = t.conclude()
		}
	}()
	t.run(c.whole)
	t.checkWatch()
	t.checkNeighbours()
	return t.conclude()
}

func (c Case) whole(t *T) {
	t.Need(c.Needs...)
	c.Behaviour(t)
}

// conclude turns the findings into a verdict.
func (t *T) conclude() judge.Outcome {
	o := &t.outcome
	tested := slices.ContainsFunc(o.Findings, func(f judge.Finding) bool { return f.Phase == event.Behaviour && f.Side != judge.Tester })
	if !tested && (len(o.Findings) == 0 || judge.Worst(o.Findings) == judge.Pass) {
		t.record(t.finding("suite", judge.Error, judge.Tester, "the case asserted nothing about the device"))
	}
	o.Verdict = judge.Worst(o.Findings)
	if o.Verdict != judge.Pass {
		o.Reason = o.Findings[slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict == o.Verdict })].Message
	}
	return *o
}
