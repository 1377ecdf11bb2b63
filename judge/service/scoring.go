package service

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// scoring feeds one part's events to a scorer. If the scorer cannot be made, or panics,
// what it would have judged gets the verdict error, and other runs go on.
type scoring struct {
	part      bus.Part
	newScorer func(event.Info) (judge.Scorer, error)

	scorer judge.Scorer
	broken error
	// cases holds those that began in this part, and whether each has ended.
	cases  map[string]bool
	order  []string
	judged map[string]bool
}

func newScoring(j Judge, part bus.Part) *scoring {
	return &scoring{part: part, newScorer: j.NewScorer, cases: map[string]bool{}, judged: map[string]bool{}}
}

func (s *scoring) started() bool { return s.scorer != nil || s.broken != nil }

func (s *scoring) add(events []event.Event) (outcomes []judge.Outcome) {
	for _, e := range events {
		if e.Kind == event.KindCase {
			if _, known := s.cases[e.Bound.Case]; !known {
				s.order = append(s.order, e.Bound.Case)
			}
			s.cases[e.Bound.Case] = s.cases[e.Bound.Case] || bus.EndsCase(&e)
		}
		if !s.started() && e.Kind == event.KindRun {
			s.guard(func() []judge.Outcome {
				s.scorer, s.broken = s.newScorer(*e.Info)
				return nil
			})
		}
		if s.started() {
			outcomes = append(outcomes, s.guard(func() []judge.Outcome { return s.scorer.Add(e) })...)
		}
	}
	return append(outcomes, s.failures()...)
}

func (s *scoring) close() (outcomes []judge.Outcome, warnings []string) {
	if !s.started() {
		return nil, nil
	}
	outcomes = s.guard(func() []judge.Outcome {
		last := s.scorer.Close()
		warnings = s.scorer.Warnings()
		return last
	})
	if s.broken != nil && len(s.order) == 0 {
		s.order = []string{"run"}
	}
	return append(outcomes, s.failures()...), warnings
}

func (s *scoring) guard(step func() []judge.Outcome) (kept []judge.Outcome) {
	if s.broken != nil {
		return nil
	}
	defer func() {
		if r := recover(); r != nil {
			s.broken = fmt.Errorf("panic: %v", r)
		}
	}()
	for _, o := range step() {
		// A resumed part knows nothing of the cases that an earlier one ran.
		if _, here := s.cases[o.Subject]; here || s.part.N == 1 {
			kept, s.judged[o.Subject] = append(kept, o), true
		}
	}
	return kept
}

func (s *scoring) failures() (outcomes []judge.Outcome) {
	if s.broken == nil {
		return nil
	}
	for _, subject := range s.order {
		if !s.judged[subject] {
			s.judged[subject] = true
			outcomes = append(outcomes, overrule(judge.Outcome{Subject: subject}, judge.Error, "judge", "the judge failed: "+s.broken.Error()))
		}
	}
	return outcomes
}

// overrule replaces all that an outcome says by one finding against the tester.
func overrule(o judge.Outcome, v judge.Verdict, rule, reason string) judge.Outcome {
	return judge.Outcome{
		Subject: o.Subject, From: o.From, To: o.To, Attempt: o.Attempt, Verdict: v, Reason: reason,
		Findings: []judge.Finding{{Rule: rule, Verdict: v, Side: judge.Tester, Requirements: []string{}, Frames: []int{}, Message: reason}},
	}
}
