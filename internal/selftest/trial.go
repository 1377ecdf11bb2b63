// Package selftest proves the suite on the simulated bench: every case passes on
// the conforming reference device, and fails on the faults that break its objective.
package selftest

import (
	"context"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Trial is one case against one reference device.
type Trial struct {
	SUT       event.SUT
	Case      string
	Set       []string
	Fault     string
	Modem     emulated.Model
	Pace      device.Pace
	Seed      uint64
	Graceful  bool
	AsPrinted bool

	alter func(*bench.Bench) // makes the bench a poorer one
}

// selected reports whether the trial's settings select its case.
func (t Trial) selected() bool {
	p, err := profile.Profile{}.With(t.Set...)
	return err == nil && slices.ContainsFunc(iso5.Select(t.SUT, p), func(c iso5.Choice) bool { return c.ID == t.Case && c.Excluded == "" })
}

// Record plays the trial and returns its events, the run's own first.
func (t Trial) Record(ctx context.Context) ([]event.Event, error) {
	p, err := profile.Profile{}.With(t.Set...)
	if err != nil {
		return nil, err
	}
	b, err := bench.SimulatedAt(t.Pace, t.SUT, p, t.Fault, t.Seed)
	if err != nil {
		return nil, err
	}
	b.Imitate(t.Modem, t.SUT)
	if t.alter != nil {
		t.alter(b)
	}
	cases := []string{t.Case}
	info := event.Info{Mode: event.ModeSuite, SUT: t.SUT, Cases: cases, Profile: p.Declared(), Bench: b.About, Seed: t.Seed, Graceful: t.Graceful, AsPrinted: t.AsPrinted}
	var events []event.Event
	err = b.Play(ctx, bench.Plan{Run: "selftest", Info: info, Cases: cases, Sink: func(e event.Event) { events = append(events, e) }})
	return events, err
}

// Score judges a recorded run by its own profile.
func Score(events []event.Event) ([]judge.Outcome, error) {
	var outcomes []judge.Outcome
	_, err := judge.Score(trace.Of(events), suites.Scorers(), func(o judge.Outcome) { outcomes = append(outcomes, o) })
	return outcomes, err
}

// Run plays and judges the trial.
func (t Trial) Run(ctx context.Context) (judge.Outcome, error) {
	events, err := t.Record(ctx)
	if err != nil {
		return judge.Outcome{}, err
	}
	outcomes, err := Score(events)
	if err != nil {
		return judge.Outcome{}, err
	}
	if len(outcomes) != 1 {
		return judge.Outcome{}, fmt.Errorf("%s gave %d verdicts", t.Case, len(outcomes))
	}
	return outcomes[0], nil
}
