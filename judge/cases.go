package judge

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
)

// Observation is an event with its place on the run's reference clock.
type Observation struct {
	event.Event
	At Instant
}

// Trace is the whole evidence of one test case.
type Trace struct {
	Case string
	// Script is what the tester logged, in order: bounds and steps, from the first bound to the last.
	Script []Observation
	// Captured is what capture saw, by time. It starts with the readings that held when the case began.
	Captured []Observation
}

// NewCaseScorer cuts a suite run into cases. A case closes when every capture source
// has reported past its end. It is then given to score, unless evidence is missing: that is inconclusive.
func NewCaseScorer(score func(Trace) Outcome) Scorer {
	return &caseScorer{score: score, sources: map[string]*source{}, settledBy: map[string]string{}}
}

type caseScorer struct {
	score     func(Trace) Outcome
	sources   map[string]*source
	pending   []*pendingCase
	settledBy map[string]string // for each case, the stimulus source of its latest outcome
	warnings  []string
}

type pendingCase struct {
	id, stimulus string
	sources      []string
	script       []Observation
	ended        bool
	flaw         string
}

func (c *pendingCase) span() (from, to int64) {
	return c.script[0].At.Time, c.script[len(c.script)-1].At.Time
}

func (s *caseScorer) Add(e event.Event) []Outcome {
	src := s.source(e.Source)
	if e.Seq <= src.seq {
		return nil
	}
	o, gap := src.advance(e)
	if src.open != nil && gap != "" {
		src.open.flaw = cmp.Or(src.open.flaw, gap)
	}
	switch {
	case e.Kind == event.KindCase && e.Bound != nil:
		s.bound(src, o)
	case e.Kind == event.KindStep && e.Step != nil && src.open != nil:
		src.open.script = append(src.open.script, o)
	case e.Kind == event.KindNote, e.Kind == event.KindEnd && e.Note != "":
		s.warnings = append(s.warnings, e.Note)
	}
	return s.settle(false)
}

func (s *caseScorer) source(name string) *source {
	if s.sources[name] == nil {
		s.sources[name] = &source{name: name, first: math.MaxInt64, reported: math.MinInt64}
	}
	return s.sources[name]
}

func (s *caseScorer) bound(src *source, o Observation) {
	b := o.Bound
	if src.open != nil && (b.Phase == event.Precondition || b.Case != src.open.id) {
		src.open.ended, src.open.flaw = true, cmp.Or(src.open.flaw, "the case has no end in the log")
		src.open = nil
	}
	if src.open == nil {
		if b.Phase == event.Interrupted {
			return // a mark made after a crash; the unfinished case speaks for itself
		}
		src.open = &pendingCase{id: b.Case, stimulus: src.name, sources: b.Sources}
		s.pending = append(s.pending, src.open)
		if b.Phase != event.Precondition {
			src.open.flaw = "the start of the case is missing from the log"
		}
	}
	src.open.script = append(src.open.script, o)
	if b.Phase == event.Interrupted {
		src.open.flaw = cmp.Or(src.open.flaw, "the case was interrupted: "+b.Reason)
	}
	if b.Phase == event.Finished || b.Phase == event.Interrupted {
		src.open.ended = true
		src.open = nil
	}
}

func (s *caseScorer) Close() []Outcome { return s.settle(true) }

func (s *caseScorer) Warnings() []string { return s.warnings }

// settle judges the cases that are complete, or at the end of the trace all of them.
func (s *caseScorer) settle(all bool) (outcomes []Outcome) {
	s.pending = slices.DeleteFunc(s.pending, func(c *pendingCase) bool {
		if !all && (!c.ended || (c.flaw == "" && s.behind(c) != "")) {
			return false
		}
		// A resumed run's sources have greater suffixes, and its verdict stands over the interrupted one.
		earlier := s.settledBy[c.id]
		if cmp.Or(len(c.stimulus)-len(earlier), cmp.Compare(c.stimulus, earlier)) >= 0 {
			s.settledBy[c.id] = c.stimulus
			outcomes = append(outcomes, s.outcome(c))
		}
		return true
	})
	return outcomes
}

// behind names a source that has not reported past the end of a case.
func (s *caseScorer) behind(c *pendingCase) string {
	_, to := c.span()
	for _, name := range c.sources {
		if s.source(name).reported < to {
			return name
		}
	}
	return ""
}

func (s *caseScorer) outcome(c *pendingCase) Outcome {
	from, to := c.span()
	flaw := c.flaw
	if !c.ended {
		flaw = cmp.Or(flaw, "the case was interrupted: the log ends before the case does")
	}
	if silent := s.behind(c); silent != "" {
		flaw = cmp.Or(flaw, fmt.Sprintf("the source %q fell silent before the case ended", silent))
	}
	trace := Trace{Case: c.id, Script: c.script}
	for _, name := range c.sources {
		src := s.source(name)
		flaw = cmp.Or(flaw, src.flawIn(from, to))
		trace.Captured = append(trace.Captured, src.take(from, to)...)
	}
	slices.SortStableFunc(trace.Captured, func(a, b Observation) int { return cmp.Compare(a.At.Time, b.At.Time) })

	var o Outcome
	if flaw == "" {
		o = s.score(trace)
	} else {
		o = Outcome{Verdict: Inconc, Reason: flaw, Findings: []Finding{{
			Rule: "evidence", Verdict: Inconc, Side: Tester, Requirements: []string{}, Frames: []int{}, Message: flaw, Time: from,
		}}}
	}
	o.Subject, o.From, o.To = c.id, from, to
	return o
}
