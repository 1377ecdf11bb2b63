package script

import (
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// Try runs printed steps that a departure may overrule. If the departure is taken and the steps fail the device,
// their findings are dropped and Try returns false: the behaviour then tries the device again in its own way.
// Since the printed steps came first, one trace tells both verdicts.
func (t *T) Try(d *Departure, printed func()) (passed bool) { return t.try(d, "", printed) }

// TrySilence is Try where the departure overrules only an answer that was not due. An unexpected message still fails the case.
func (t *T) TrySilence(d *Departure, printed func()) (passed bool) {
	return t.try(d, orderRule, printed)
}

// try is Try, but a failure under the rule that stands is never overruled.
func (t *T) try(d *Departure, stands string, printed func()) (passed bool) {
	if !t.Departs(d) {
		printed()
		return true
	}
	t.stopOnWatch()
	before := len(t.outcome.Findings)
	finished := false
	t.run(func(*T) {
		printed()
		finished = true
	})
	if t.checkWatch() && finished {
		return true
	}
	found := t.outcome.Findings[before:]
	final := slices.ContainsFunc(found, func(f judge.Finding) bool { return f.Side == judge.Tester || f.Rule == stands })
	if final || judge.Worst(found) != judge.Fail {
		panic(stop{})
	}
	t.outcome.Findings = t.outcome.Findings[:before]
	return false
}

// Precondition begins a further trial in one case, up to the next call of Behaviour.
// The pilot is not watched until the next Allow, and every station's messages are attended to.
func (t *T) Precondition() {
	t.Unwatch()
	t.phase, t.control = event.Precondition, false
	t.messages.only = nil
}
