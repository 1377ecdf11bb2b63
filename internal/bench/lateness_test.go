package bench_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// troubledLink has some trouble before the last sound of its first few matchings.
type troubledLink struct {
	hal.Link
	times   int
	trouble func()
}

func (l *troubledLink) Send(frame []byte) error {
	if msg, _ := mme.Parse(frame); msg.Type == mme.MnbcSoundInd && mme.Count.Of(msg) == 0 && l.times > 0 {
		l.times--
		l.trouble()
	}
	return l.Link.Send(frame)
}

func TestOnlyTheTestersOwnLatenessIsTriedAgain(t *testing.T) {
	const id = "TC_SECC_CMN_VTB_CmSlacMatch_001"
	pass, fail, inconc := judge.Pass, judge.Fail, judge.Inconc
	for name, row := range map[string]struct {
		times       int
		lost, fault string // with no loss, the trouble is a late stimulus
		remote      []string
		want        []judge.Verdict
	}{
		"on time":                  {want: []judge.Verdict{pass}},
		"late once":                {times: 1, want: []judge.Verdict{inconc, pass}},
		"always late":              {times: 99, want: slices.Repeat([]judge.Verdict{inconc}, bench.Tries)},
		"late, then a fail":        {times: 1, fault: "silent-match-cnf", want: []judge.Verdict{inconc, fail}},
		"a fail":                   {fault: "late-match-cnf", want: []judge.Verdict{fail}},
		"a failed precondition":    {fault: "late-atten-char-ind", want: []judge.Verdict{inconc}},
		"a loss through lateness":  {times: 1, lost: hal.Late + "a stall", want: []judge.Verdict{inconc, pass}},
		"a loss of another kind":   {times: 1, lost: "no carrier", want: []judge.Verdict{inconc}},
		"late, with a remote link": {times: 1, remote: []string{"link"}, want: []judge.Verdict{inconc, inconc}}, // which nobody records here
	} {
		b, err := bench.Simulated(event.SECC, settings(t), row.fault, 1)
		if err != nil {
			t.Fatal(err)
		}
		clock := b.Ports.Clock
		b.Ports.Link = &troubledLink{b.Ports.Link, row.times, func() {
			if row.lost == "" {
				_ = clock.Wait(context.Background(), clock.Now().Add(60*time.Millisecond), nil)
			} else {
				b.Ports.Equipment.(interface{ Tell(hal.Observation) }).Tell(hal.Observation{Time: clock.Now(), Lost: row.lost})
			}
		}}
		info := event.Info{Mode: event.ModeSuite, SUT: event.SECC, Cases: []string{id}, Profile: settings(t).Declared(), Bench: b.About}
		var events []event.Event
		err = b.Play(t.Context(), bench.Plan{Info: info, Cases: info.Cases, Tries: bench.Tries, Remote: row.remote, Sink: func(e event.Event) { events = append(events, e) }})
		if err != nil {
			t.Fatal(err)
		}
		if got := verdictsOfTries(t, events); !slices.Equal(got, row.want) {
			t.Errorf("%s: the tries give %v, want %v", name, got, row.want)
		}
	}
}

func verdictsOfTries(t *testing.T, events []event.Event) (verdicts []judge.Verdict) {
	scoring := judge.NewScoring(suites.Scorers())
	var outcomes []judge.Outcome
	for i := range events {
		outcomes = append(outcomes, scoring.Add(&events[i])...)
	}
	for _, o := range append(outcomes, scoring.Close()...) {
		t.Log(o.Verdict, o.Reason)
		verdicts = append(verdicts, o.Verdict)
	}
	return verdicts
}
