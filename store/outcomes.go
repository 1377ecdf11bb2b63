package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/judge"
)

// Outcomes returns the current verdict of each subject of a run: test cases in the order
// planned, attempts in the order of their frames. Suite is the last to give or confirm each.
func (s *Store) Outcomes(ctx context.Context, run string) ([]judge.Scored, error) {
	var (
		l     *runRow
		found []held
	)
	err := s.read(ctx, func(c *session) error {
		runs, err := c.runRows([]string{text(run)})
		l = runs[text(run)]
		if l != nil && err == nil {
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

// held is a verdict as the store has it.
type held struct {
	key, since int64
	suite      string
	digests    []byte
	judge.Outcome
}

func (h *held) add(role string, f *judge.Finding) {
	switch role {
	case roleAdvisory:
		h.Advisories = append(h.Advisories, *f)
	case roleTolerated:
		h.Tolerated = append(h.Tolerated, *f)
	default:
		h.Findings = append(h.Findings, *f)
	}
}

// outcomes reads the current verdicts that meet a condition, with their findings.
func (c *session) outcomes(which string) ([]held, error) {
	found, err := c.verdicts("raw.current_verdict WHERE " + which + " ORDER BY first_frame, started, key")
	if err != nil || len(found) == 0 {
		return nil, err
	}
	keys, byKey := make([]int64, len(found)), make(map[int64]*held, len(found))
	for i := range found {
		keys[i], byKey[found[i].key] = found[i].key, &found[i]
	}
	return found, c.findings("until IS NULL AND "+among("subject", keys), func(key, _ int64, role string, f judge.Finding) { byKey[key].add(role, &f) })
}

// verdicts reads rows of verdicts, without their findings.
func (c *session) verdicts(from string) ([]held, error) {
	var (
		found                        []held
		row                          held
		attempt                      judge.Attempt
		isAttempt                    bool
		verdict, notObserved, detail string
		lists                        = map[string][]string{}
	)
	err := c.each(`SELECT key, since, suite, digests, subject, verdict, reason, started, ended, assumptions,
			matched IS NOT NULL, matched, ev, run_id, evses, not_observed, first_frame, last_frame, sounds, detail
		FROM `+from, nil,
		[]any{&row.key, &row.since, &row.suite, &row.digests, &row.Subject, &verdict, &row.Reason, &row.From, &row.To, &row.Assumptions,
			&isAttempt, &attempt.Matched, &attempt.EV, &attempt.RunID, &attempt.EVSEs, &notObserved,
			&attempt.FirstFrame, &attempt.LastFrame, &attempt.Sounds, &detail},
		func() error {
			if err := row.Verdict.UnmarshalText([]byte(verdict)); err != nil {
				return err
			}
			h := row
			h.Findings = []judge.Finding{}
			if len(h.Assumptions) == 0 {
				h.Assumptions = nil
			}
			if detail != "" {
				if err := json.Unmarshal([]byte(detail), &h.Outcome); err != nil {
					return fmt.Errorf("%w (a verdict's details: %w)", ErrDamaged, err)
				}
			}
			if isAttempt {
				rules, seen := lists[notObserved]
				if !seen {
					if err := json.Unmarshal([]byte(notObserved), &rules); err != nil {
						return fmt.Errorf("%w (a verdict's list of rules: %w)", ErrDamaged, err)
					}
					lists[notObserved] = rules
				}
				attempt.NotObserved = slices.Clone(rules)
				h.Attempt = new(attempt)
			}
			found = append(found, h)
			return nil
		})
	return found, err
}

// findings reads the findings that meet a condition, each subject's in order.
func (c *session) findings(which string, add func(subject, position int64, role string, f judge.Finding)) error {
	var (
		subject, position int64
		role, verdict     string
		f                 judge.Finding
		timing            judge.Timing
		uncertainty       *float64
	)
	return c.each(`SELECT subject, position, role, rule, verdict, side, requirements, frames, message,
			expected, observed, time, phase, uncertainty_ms, measured_ms, min_ms, max_ms
		FROM raw.worded_finding WHERE `+which+` ORDER BY subject, position`, nil,
		[]any{&subject, &position, &role, &f.Rule, &verdict, (*string)(&f.Side), &f.Requirements, &f.Frames, &f.Message,
			&f.Expected, &f.Observed, &f.Time, (*string)(&f.Phase), &uncertainty, &timing.Measured, &timing.Min, &timing.Max},
		func() error {
			if err := f.Verdict.UnmarshalText([]byte(verdict)); err != nil {
				return err
			}
			f.Timing = nil
			if uncertainty != nil {
				timing.Uncertainty = *uncertainty
				f.Timing = new(timing)
			}
			add(subject, position, role, f)
			return nil
		})
}
