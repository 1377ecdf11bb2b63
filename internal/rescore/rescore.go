// Package rescore applies today's suite to recorded runs, and explains what that changes.
package rescore

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Scorer returns the scorer for a run, by its own profile with overrides (each NAME=VALUE) on top.
func Scorer(info event.Info, overrides []string) (judge.Scorer, error) {
	p, err := profile.FromMap(info.Profile)
	if err != nil {
		return nil, fmt.Errorf("the run's profile: %w", err)
	}
	if len(overrides) > 0 {
		if p, err = p.With(overrides...); err == nil {
			err = p.Check()
		}
		if err != nil {
			return nil, err
		}
	}
	return suites.NewScorer(info, p), nil
}

// With returns a re-scoring by this program's suite.
func With(overrides []string) store.Rescoring {
	return store.Rescoring{
		Suite: suites.Version, Overrides: overrides,
		Scorer: func(info event.Info) (judge.Scorer, error) { return Scorer(info, overrides) },
	}
}

// Move is a rule whose verdict on a subject changed. A rule without a finding has the verdict none.
type Move struct {
	Rule string        `json:"rule"`
	Side judge.Side    `json:"side"`
	From judge.Verdict `json:"from"`
	To   judge.Verdict `json:"to"`
	// Was and Now are the messages of the rule's worst findings, and Frames the evidence of the later.
	Was    string `json:"was"`
	Now    string `json:"now"`
	Frames []int  `json:"frames"`
}

// Moves lists the rules whose worst finding has another verdict than before.
// A rule that only passed, and now is gone or new, moved no verdict and is left out.
func Moves(before, after []judge.Finding) []Move {
	type ruleID struct {
		rule string
		side judge.Side
	}
	type moving struct {
		Move
		before []int
	}
	var all []*moving
	byRule := map[ruleID]*moving{}
	of := func(f judge.Finding) *moving {
		id := ruleID{f.Rule, f.Side}
		if byRule[id] == nil {
			byRule[id] = &moving{Move: Move{Rule: f.Rule, Side: f.Side}}
			all = append(all, byRule[id])
		}
		return byRule[id]
	}
	for _, f := range before {
		if m := of(f); f.Verdict > m.From {
			m.From, m.Was, m.Frames, m.before = f.Verdict, describe(f), append([]int{}, f.Frames...), f.Frames
		}
	}
	for _, f := range after {
		// Of equal findings, the one on the frames that were the worst before tells most.
		if m := of(f); f.Verdict > m.To || f.Verdict == m.To && slices.Equal(f.Frames, m.before) {
			m.To, m.Now, m.Frames = f.Verdict, describe(f), append([]int{}, f.Frames...)
		}
	}
	moves := []Move{}
	for _, m := range all {
		if m.From != m.To && max(m.From, m.To) > judge.Pass {
			moves = append(moves, m.Move)
		}
	}
	return moves
}

// describe gives a finding's message. That of a passing one leaves its figures to the timing, so they are added.
func describe(f judge.Finding) string {
	if f.Verdict != judge.Pass || f.Timing == nil || f.Measured == nil {
		return f.Message
	}
	span := func(ms *float64) time.Duration {
		if ms == nil {
			return 0
		}
		return time.Duration(math.Round(*ms * float64(time.Millisecond)))
	}
	return fmt.Sprintf("%s: %v, allowed %v", f.Message,
		judge.Interval{Measured: span(f.Measured), Uncertainty: span(&f.Uncertainty)}, judge.Limit{Min: span(f.Min), Max: span(f.Max)})
}
