// Package rejudge applies today's suite to recorded runs, and explains what that changes.
package rejudge

import (
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
)

// With returns a re-scoring by this program's suite.
func With(overrides []string) store.Rescoring {
	return store.Rescoring{Suite: suites.Version, Overrides: overrides, Scorer: suites.Scorers(overrides...)}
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
	// Only a rule with a finding worse than a pass can have moved, and those are few.
	type moving struct {
		rule     string
		side     judge.Side
		from, to *judge.Finding
	}
	var troubled []string
	for _, list := range [...][]judge.Finding{before, after} {
		for i := range list {
			if list[i].Verdict > judge.Pass && !slices.Contains(troubled, list[i].Rule) {
				troubled = append(troubled, list[i].Rule)
			}
		}
	}
	var (
		all  []moving
		none judge.Finding
	)
	of := func(f *judge.Finding) *moving {
		if !slices.Contains(troubled, f.Rule) {
			return nil
		}
		at := slices.IndexFunc(all, func(m moving) bool { return m.rule == f.Rule && m.side == f.Side })
		if at < 0 {
			at, all = len(all), append(all, moving{f.Rule, f.Side, &none, &none})
		}
		return &all[at]
	}
	for i := range before {
		if m := of(&before[i]); m != nil && before[i].Verdict > m.from.Verdict {
			m.from = &before[i]
		}
	}
	for i := range after {
		// Among findings with the same verdict, prefer the one on the frames that were the worst before.
		f := &after[i]
		if m := of(f); m != nil && (f.Verdict > m.to.Verdict || f.Verdict == m.to.Verdict && slices.Equal(f.Frames, m.from.Frames)) {
			m.to = f
		}
	}
	moves := []Move{}
	for _, m := range all {
		if m.from.Verdict == m.to.Verdict || max(m.from.Verdict, m.to.Verdict) <= judge.Pass {
			continue
		}
		frames := m.to.Frames
		if m.to == &none {
			frames = m.from.Frames
		}
		moves = append(moves, Move{m.rule, m.side, m.from.Verdict, m.to.Verdict, describe(*m.from), describe(*m.to), append([]int{}, frames...)})
	}
	return moves
}

// describe gives a finding's message. That of a passing one leaves its figures to the timing, so they are added.
func describe(f judge.Finding) string {
	measured, timed := f.Interval()
	if f.Verdict != judge.Pass || !timed {
		return f.Message
	}
	limit, _ := f.Limit()
	return fmt.Sprintf("%s: %v, allowed %v", f.Message, measured, limit)
}
