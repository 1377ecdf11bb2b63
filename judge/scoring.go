package judge

import (
	"errors"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
)

// ErrNoHead is the error of a trace that does not begin with the event that describes its run.
var ErrNoHead = errors.New("the trace does not begin with its run's description")

// Scoring takes the events of one run to its outcomes, whether the run is live, imported or stored.
// If the scorer cannot be made, or panics, what it has not yet judged gets the verdict Error.
type Scoring struct {
	newScorer func(event.Info) (Scorer, error)
	scorer    Scorer
	err       error
	warnings  []string

	cases  []string // in the order in which they began
	ended  map[string]bool
	judged map[string]bool // of the cases
}

// NewScoring returns a Scoring that calls newScorer on the run's first event.
func NewScoring(newScorer func(event.Info) (Scorer, error)) *Scoring {
	return &Scoring{newScorer: newScorer, ended: map[string]bool{}, judged: map[string]bool{}}
}

// Started reports whether the event that describes the run has come. Events before it are ignored.
func (s *Scoring) Started() bool { return s.scorer != nil || s.err != nil }

// Err says why the scorer could not be made, or how it broke down.
func (s *Scoring) Err() error { return s.err }

// Add takes the next event, and returns the outcomes that it decides.
func (s *Scoring) Add(e *event.Event) (outcomes []Outcome) {
	if !s.Started() && (e.Kind != event.KindRun || e.Info == nil) {
		return nil
	}
	if b := e.Bound; b != nil {
		if _, known := s.ended[b.Case]; !known {
			s.cases = append(s.cases, b.Case)
		}
		s.ended[b.Case] = s.ended[b.Case] || b.Phase == event.Finished || b.Phase == event.Interrupted
	}
	defer s.conclude(&outcomes)
	if !s.Started() {
		s.scorer, s.err = s.newScorer(*e.Info)
	}
	if s.err != nil {
		return nil
	}
	return s.scorer.Add(*e)
}

// Close ends the trace, and returns the outcomes that were still open.
func (s *Scoring) Close() (outcomes []Outcome) {
	if !s.Started() {
		return nil
	}
	if len(s.cases) == 0 {
		s.cases = []string{"run"} // the subject of an error in a run that has no cases
	}
	defer s.conclude(&outcomes)
	if s.err != nil {
		return nil
	}
	last := s.scorer.Close()
	s.warnings = s.scorer.Warnings()
	return last
}

// Warnings returns the scorer's, once the trace is closed.
func (s *Scoring) Warnings() []string { return s.warnings }

// Waiting returns the cases that have ended and have no outcome yet.
func (s *Scoring) Waiting() []string {
	return slices.DeleteFunc(slices.Clone(s.cases), func(id string) bool { return !s.ended[id] || s.judged[id] })
}

// conclude is deferred around each call of the scorer. It catches a panic, and notes which cases are judged.
func (s *Scoring) conclude(outcomes *[]Outcome) {
	if r := recover(); r != nil {
		s.err = fmt.Errorf("panic: %v", r)
	}
	for i := 0; s.err != nil && i < len(s.cases); i++ {
		if !s.judged[s.cases[i]] {
			*outcomes = append(*outcomes, Outcome{Subject: s.cases[i]}.Overruled(Error, "judge", "the judge failed: "+s.err.Error()))
		}
	}
	for i := 0; len(s.cases) > 0 && i < len(*outcomes); i++ {
		s.judged[(*outcomes)[i].Subject] = true
	}
}

// Score judges a whole run, whose events are given by a function that calls add for each.
// It gives each subject's outcome to show once: an attempt's as soon as it is decided, and a case's at the end,
// since a case may be played again. It returns the warnings. An error means that the events could
// not be read or that no scorer could be made; a scorer's panic shows in the outcomes.
func Score(events func(add func(event.Event) error) error, newScorer func(event.Info) (Scorer, error), show func(Outcome)) ([]string, error) {
	s := NewScoring(newScorer)
	var held []Outcome
	take := func(outcomes []Outcome) {
		for i := range outcomes {
			if _, isCase := s.ended[outcomes[i].Subject]; isCase {
				held = append(held, outcomes[i])
			} else {
				show(outcomes[i])
			}
		}
	}
	err := events(func(e event.Event) error {
		outcomes := s.Add(&e)
		switch {
		case !s.Started():
			return ErrNoHead
		case s.scorer == nil:
			return s.err
		}
		take(outcomes)
		return nil
	})
	if err == nil && !s.Started() {
		err = ErrNoHead
	}
	if err != nil {
		return nil, err
	}
	take(s.Close())
	for _, o := range Latest(held) {
		show(o)
	}
	return s.Warnings(), nil
}

// Latest returns the last outcome of each subject, in the place of its first.
func Latest(outcomes []Outcome) (latest []Outcome) {
	places := map[string]int{}
	for _, o := range outcomes {
		if i, again := places[o.Subject]; again {
			latest[i] = o
			continue
		}
		places[o.Subject] = len(latest)
		latest = append(latest, o)
	}
	return latest
}
