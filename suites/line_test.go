package suites

import (
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// A source that lags lets the judge close two tries of a case at once.
func TestTheLastTryIsReleasedThoughItClosedWithAnother(t *testing.T) {
	tries := []judge.Outcome{judge.Outcome{}.Overruled(judge.Inconc, "stimulus", "late"), {Verdict: judge.Pass}}
	scorer := newCaseScorer(event.Info{SUT: event.SECC}, profile.Profile{}, func(judge.Trace) (o judge.Outcome) {
		o, tries = tries[0], tries[1:]
		return o
	})
	var outcomes []judge.Outcome
	add := func(e event.Event) { outcomes = append(outcomes, scorer.Add(e)...) }
	stimulus, link := event.NewSource("r", "stimulus", add), event.NewSource("r", "link", add)
	link.Emit(event.Event{Kind: event.KindHeartbeat, Time: 1})
	for i, phase := range []event.Phase{event.Precondition, event.Finished, event.Precondition, event.Finished} {
		stimulus.Emit(event.Event{Kind: event.KindCase, Time: int64(2 + i), Bound: &event.Bound{Case: "c", Phase: phase, Sources: []string{"link"}}})
	}
	link.Emit(event.Event{Kind: event.KindHeartbeat, Time: 8})
	answer := mme.New(mme.SlacParmCnf, mme.MAC{2, 1}, mme.MAC{2, 2})
	link.Emit(event.Event{Kind: event.KindFrame, Time: 9, Frame: event.Frame{Data: answer.Bytes(), Direction: event.In}})
	if len(outcomes) != 3 || outcomes[1].Verdict != judge.Inconc || outcomes[2].Verdict != judge.Pass {
		t.Errorf("got %+v", outcomes)
	}
}
