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
	// enter logs on a bench that a phase begins.
	enter(phase event.Phase)
	// observed returns the i-th thing seen. A bench waits for it until the deadline.
	observed(i int, deadline int64) (judge.Observation, bool)
	// wait lets time pass on a bench.
	wait(deadline int64)
	// poll asks a bench's modem for a report.
	poll(stations bool)
	// nextMove is when the recorded tester made its next move. Past it, a trace
	// says nothing about what the device would have done if left alone.
	nextMove() judge.Instant
	// nextOp is the kind of the recorded tester's next step, or "" if there is none.
	nextOp() event.Op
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

func (b bench) enter(phase event.Phase) { b.tester.Enter(phase) }
func (bench) nextOp() event.Op          { return "" }

func (b bench) observed(i int, deadline int64) (judge.Observation, bool) {
	e, ok, err := b.tester.Heard(b.ctx, i, deadline)
	must(err)
	return observation(e), ok
}

func (b bench) wait(deadline int64)   { must(b.tester.Wait(b.ctx, deadline)) }
func (b bench) poll(stations bool)    { b.tester.Poll(stations) }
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

func (r *replay) observed(i int, _ int64) (judge.Observation, bool) {
	if i >= len(r.captured) {
		return judge.Observation{}, false
	}
	return r.captured[i], true
}

func (*replay) wait(int64) {}
func (*replay) poll(bool)  {}

func (*replay) enter(event.Phase) {}

func (r *replay) nextMove() judge.Instant {
	for _, o := range r.script {
		if o.Step == nil || o.Step.Op != event.OpRandom { // a draw does nothing to the device
			return o.At
		}
	}
	return r.script[len(r.script)-1].At
}

func (r *replay) nextOp() event.Op {
	if step := r.script[0].Step; step != nil {
		return step.Op
	}
	return ""
}
