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
	return &caseScorer{score: score, sources: map[string]*source{}, judged: map[string]try{}}
}

type caseScorer struct {
	score    func(Trace) Outcome
	sources  map[string]*source
	pending  []*pendingCase
	judged   map[string]try // for each case, the try whose outcome stands
	warnings []string
}

// try names one playing of a case, by its first event.
type try struct {
	stimulus string
	seq      uint64
}

// before orders the tries of a case. A resumed run's sources have greater suffixes.
func (t try) before(other try) bool {
	return cmp.Or(len(t.stimulus)-len(other.stimulus), cmp.Compare(t.stimulus, other.stimulus), cmp.Compare(t.seq, other.seq)) < 0
}

type pendingCase struct {
	try
	id      string
	sources []string
	script  []Observation
	ended   bool
	flaw    string // why its script cannot be judged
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
	return s.judgeReady(false)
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
			return // written after a crash, for a case that is already pending without an end
		}
		src.open = &pendingCase{try: try{src.name, o.Seq}, id: b.Case, sources: b.Sources}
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

func (s *caseScorer) Close() []Outcome { return s.judgeReady(true) }

func (s *caseScorer) Warnings() []string { return s.warnings }

// judgeReady judges the cases that are complete, or at the end of the trace all of them.
func (s *caseScorer) judgeReady(all bool) (outcomes []Outcome) {
	var done []*pendingCase
	s.pending = slices.DeleteFunc(s.pending, func(c *pendingCase) bool {
		ready := all || c.ended && (c.flaw != "" || s.behind(c) == "")
		if ready {
			done = append(done, c)
		}
		return ready
	})
	for _, c := range done {
		if !c.before(s.judged[c.id]) {
			s.judged[c.id] = c.try
			outcomes = append(outcomes, s.outcome(c))
		}
	}
	for _, c := range done {
		s.release(c)
	}
	return outcomes
}

// release lets the sources of a judged case forget what came before its end, unless a pending case needs it.
func (s *caseScorer) release(c *pendingCase) {
	for _, name := range c.sources {
		_, before := c.span()
		for _, other := range s.pending {
			if from, _ := other.span(); slices.Contains(other.sources, name) {
				before = min(before, from)
			}
		}
		s.source(name).forget(before)
	}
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
		flaw = cmp.Or(flaw, fmt.Sprintf("the recorder %q fell silent before the case ended", silent))
	}
	trace := Trace{Case: c.id, Script: c.script}
	for _, name := range c.sources {
		src := s.source(name)
		flaw = cmp.Or(flaw, src.flawIn(from, to))
		trace.Captured = append(trace.Captured, src.between(from, to)...)
	}
	slices.SortStableFunc(trace.Captured, func(a, b Observation) int { return cmp.Compare(a.At.Time, b.At.Time) })

	if flaw != "" {
		return Outcome{Subject: c.id, From: from, To: to}.Overruled(Inconc, "evidence", flaw)
	}
	o := s.score(trace)
	o.Subject, o.From, o.To = c.id, from, to
	return o
}
