package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/judge"
)

// Outcomes returns the current verdict of each subject of a run: test cases in the order
// planned, attempts in the order of their frames. Suite is the last to give or confirm each.
func (s *Store) Outcomes(ctx context.Context, run string) ([]judge.Scored, error) {
	var (
		l     *ledger
		found []held
	)
	err := s.read(ctx, func(c *session) error {
		runs, err := c.ledgers([]string{text(run)})
		if l = runs[text(run)]; l != nil && err == nil {
			found, err = c.outcomes(among("run", []int64{l.key}))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if l == nil {
		return nil, fmt.Errorf("%w: %s", ErrNoRun, run)
	}
	planned := map[string]int{} // negative, so that whatever was not planned comes last
	if l.head != nil {
		for i, id := range l.head.Info.Cases {
			planned[id] = i - len(l.head.Info.Cases)
		}
	}
	slices.SortStableFunc(found, func(a, b held) int { return cmp.Compare(planned[a.Subject], planned[b.Subject]) })
	scored := make([]judge.Scored, len(found))
	for i := range found {
		scored[i] = judge.Scored{Run: run, Suite: found[i].suite, Outcome: found[i].Outcome}
	}
	return scored, nil
}

// held is a current verdict as the store has it.
type held struct {
	key   int64
	suite string
	judge.Outcome
}

// outcomes reads the current verdicts that meet a condition, with their findings.
func (c *session) outcomes(which string) ([]held, error) {
	var (
		found     []held
		keys      []int64
		byKey     = map[int64]int{}
		row       held
		attempt   judge.Attempt
		isAttempt bool
		verdict   string
	)
	err := c.each(`SELECT key, suite, subject, verdict, reason, started, ended, assumptions,
			matched IS NOT NULL, matched, ev, run_id, evses, not_observed, first_frame, last_frame, sounds
		FROM raw.current_verdict WHERE `+which+` ORDER BY first_frame, started, key`, nil,
		[]any{&row.key, &row.suite, &row.Subject, &verdict, &row.Reason, &row.From, &row.To, &row.Assumptions,
			&isAttempt, &attempt.Matched, &attempt.EV, &attempt.RunID, &attempt.EVSEs, &attempt.NotObserved,
			&attempt.FirstFrame, &attempt.LastFrame, &attempt.Sounds},
		func() error {
			if err := row.Verdict.UnmarshalText([]byte(verdict)); err != nil {
				return err
			}
			h := row
			if h.Findings = []judge.Finding{}; len(h.Assumptions) == 0 {
				h.Assumptions = nil
			}
			if isAttempt {
				h.Attempt = new(attempt)
			}
			byKey[h.key], keys, found = len(found), append(keys, h.key), append(found, h)
			return nil
		})
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return found, c.findings(keys, func(key int64, role string, f judge.Finding) {
		switch o := &found[byKey[key]]; role {
		case roleAdvisory:
			o.Advisories = append(o.Advisories, f)
		case roleTolerated:
			o.Tolerated = append(o.Tolerated, f)
		default:
			o.Findings = append(o.Findings, f)
		}
	})
}

// findings reads the current findings of some subjects, each subject's in order.
func (c *session) findings(subjects []int64, add func(subject int64, role string, f judge.Finding)) error {
	var (
		subject       int64
		role, verdict string
		f             judge.Finding
		timing        judge.Timing
		uncertainty   *float64
	)
	return c.each(`SELECT subject, role, rule, verdict, side, requirements, frames, message,
			expected, observed, time, phase, uncertainty_ms, measured_ms, min_ms, max_ms
		FROM raw.worded_finding WHERE until IS NULL AND `+among("subject", subjects)+` ORDER BY subject, position`, nil,
		[]any{&subject, &role, &f.Rule, &verdict, (*string)(&f.Side), &f.Requirements, &f.Frames, &f.Message,
			&f.Expected, &f.Observed, &f.Time, (*string)(&f.Phase), &uncertainty, &timing.Measured, &timing.Min, &timing.Max},
		func() error {
			if err := f.Verdict.UnmarshalText([]byte(verdict)); err != nil {
				return err
			}
			if f.Timing = nil; uncertainty != nil {
				timing.Uncertainty = *uncertainty
				f.Timing = new(timing)
			}
			add(subject, role, f)
			return nil
		})
}
