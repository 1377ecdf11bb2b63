package script

import (
	"bytes"
	"context"
	"math"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/stimulus"
)

// backend is what a behaviour runs against: a bench, or the trace of one.
type backend interface {
	// do carries out a step, or finds it next in the trace.
	do(step event.Step) (intent, outcome judge.Observation, ok bool)
	// enter begins a phase, or finds that bound next in the trace.
	enter(phase event.Phase) bool
	// observed returns the i-th thing seen. A bench waits for it until the deadline.
	observed(i int, deadline int64) (judge.Observation, bool)
	// wait lets time pass on a bench.
	wait(deadline int64)
	// poll asks a bench's modem for a report.
	poll(stations bool)
	// nextMove is when the recorded tester made its next move. Past it, a trace
	// says nothing about what the device would have done if left alone.
	nextMove() judge.Instant
}

// bench is the backend of a live run. When its context ends, it stops the behaviour.
type bench struct {
	ctx    context.Context
	tester *stimulus.Tester
}

func observation(e event.Event) judge.Observation {
	return judge.Observation{Event: e, At: judge.At(&e, nil)}
}

func must(err error) {
	if err != nil {
		panic(stop{})
	}
}

func (b bench) do(step event.Step) (intent, outcome judge.Observation, ok bool) {
	must(b.ctx.Err())
	before, after := b.tester.Do(b.ctx, step)
	return observation(before), observation(after), true
}

func (b bench) enter(phase event.Phase) bool {
	b.tester.Enter(phase)
	return true
}

func (b bench) observed(i int, deadline int64) (judge.Observation, bool) {
	e, ok, err := b.tester.Heard(b.ctx, i, deadline)
	must(err)
	return observation(e), ok
}

func (b bench) wait(deadline int64)  { must(b.tester.Wait(b.ctx, deadline)) }
func (b bench) poll(stations bool)   { b.tester.Poll(stations) }
func (bench) nextMove() judge.Instant { return judge.Instant{Time: math.MaxInt64 / 4 * 3} }

// replay is the backend of a recorded case. Its script always ends in the bound that finished it.
type replay struct {
	script   []judge.Observation
	captured []judge.Observation
}

func (r *replay) do(step event.Step) (intent, outcome judge.Observation, ok bool) {
	if len(r.script) < 3 {
		return intent, outcome, false
	}
	intent, outcome = r.script[0], r.script[1]
	made := intent.Step
	if made == nil || made.Done || outcome.Step == nil || !outcome.Step.Done || made.Op != step.Op ||
		made.Name != step.Name || made.Drive != step.Drive || made.Value != step.Value || !bytes.Equal(made.Data, step.Data) {
		return intent, outcome, false
	}
	r.script = r.script[2:]
	return intent, outcome, true
}

func (r *replay) enter(phase event.Phase) bool {
	if b := r.script[0].Bound; len(r.script) < 2 || b == nil || b.Phase != phase {
		return false
	}
	r.script = r.script[1:]
	return true
}

func (r *replay) observed(i int, _ int64) (judge.Observation, bool) {
	if i >= len(r.captured) {
		return judge.Observation{}, false
	}
	return r.captured[i], true
}

func (*replay) wait(int64) {}
func (*replay) poll(bool)  {}

func (r *replay) nextMove() judge.Instant {
	for _, o := range r.script {
		if o.Bound == nil || o.Bound.Phase != event.Behaviour { // that bound does nothing to the device
			return o.At
		}
	}
	return r.script[len(r.script)-1].At
}
