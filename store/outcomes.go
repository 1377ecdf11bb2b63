package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/slacjudge/slacjudge/judge"
)

// Outcomes returns the current verdict of each subject of a run: test cases in the order
// planned, attempts in the order of their frames. Suite is the last to give or confirm each.
func (s *Store) Outcomes(ctx context.Context, run string) ([]judge.Scored, error) {
	r, err := s.OutcomeReader(ctx, run)
	if err != nil {
		return nil, err
	}
	all := make([]judge.Scored, 0, len(r.subjects))
	err = r.All(ctx, func(o judge.Scored) error {
		all = append(all, o)
		return nil
	})
	return all, err
}

// findingsAtOnce bounds the memory of the outcomes that one hold of the database reads.
const findingsAtOnce = 20_000

// OutcomeReader reads the outcomes of a run in bounded memory, as often as needed. They stay those
// that were current when it was made, even if the run grows or is scored again. They may share memory. It needs no closing.
type OutcomeReader struct {
	s        *Store
	run      string
	step     int64
	subjects []listed
	// whole holds the outcomes of a run that fits in one page, by key. Reading them again would cost more than keeping them.
	whole map[int64]*held
}

// listed is what an OutcomeReader keeps of a subject.
type listed struct {
	key      int64
	suite    string
	findings int
	planned  int // its place among the run's cases; negative, so that whatever was not planned comes last
}

// OutcomeReader returns a reader of the run with an id.
func (s *Store) OutcomeReader(ctx context.Context, run string) (*OutcomeReader, error) {
	r := &OutcomeReader{s: s, run: run}
	var l *runRow
	err := s.read(ctx, func(c *session) error {
		runs, err := c.runRows([]string{text(run)})
		if l = runs[text(run)]; l == nil {
			return err
		}
		r.step = c.counter
		r.subjects, err = c.list(l)
		if keys := firstPage(r.subjects); err == nil && len(keys) == len(r.subjects) {
			r.whole, err = c.outcomes(keys, r.step)
		}
		return err
	})
	if err == nil && l == nil {
		err = fmt.Errorf("%w: %s", ErrNoRun, run)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// list returns a run's subjects in order.
func (c *session) list(l *runRow) (all []listed, err error) {
	planned := map[string]int{}
	if l.head != nil {
		for i, id := range l.head.Info.Cases {
			planned[id] = i - len(l.head.Info.Cases)
		}
	}
	var (
		row     listed
		subject string
	)
	err = c.each(fmt.Sprintf(`SELECT key, suite, octet_length(digests) // %d, subject FROM raw.current_verdict
		WHERE run = %d ORDER BY first_frame, started, key`, digestSize, l.key), nil,
		[]any{&row.key, &row.suite, &row.findings, &subject}, func() error {
			row.planned = planned[subject]
			all = append(all, row)
			return nil
		})
	slices.SortStableFunc(all, func(a, b listed) int { return cmp.Compare(a.planned, b.planned) })
	return all, err
}

// All gives every outcome to each, in the order of Outcomes. Others may have their turn while each runs.
func (r *OutcomeReader) All(ctx context.Context, each func(judge.Scored) error) error {
	return r.read(ctx, r.subjects, each)
}

// Some is All for the outcomes at some places in that order, which are counted from 0 and must differ.
func (r *OutcomeReader) Some(ctx context.Context, places []int, each func(judge.Scored) error) error {
	some := make([]listed, len(places))
	for i, place := range places {
		some[i] = r.subjects[place]
	}
	return r.read(ctx, some, each)
}

func (r *OutcomeReader) read(ctx context.Context, subjects []listed, each func(judge.Scored) error) error {
	var readers readerPool
	defer readers.endAll()
	for len(subjects) > 0 {
		var err error
		keys, found := firstPage(subjects), r.whole
		if found == nil {
			err = r.s.readCached(ctx, &readers, func(c *session) (err error) {
				found, err = c.outcomes(keys, r.step)
				return err
			})
		}
		if err == nil && len(found) < len(keys) {
			err = fmt.Errorf("%w: %s was deleted while it was being read", ErrNoRun, r.run)
		}
		for i := 0; err == nil && i < len(keys); i++ {
			err = each(judge.Scored{Run: r.run, Suite: subjects[i].suite, Outcome: found[keys[i]].Outcome})
		}
		if err != nil {
			return err
		}
		subjects = subjects[len(keys):]
	}
	return nil
}

// firstPage returns the keys of as many subjects as are read together.
func firstPage(subjects []listed) (keys []int64) {
	for findings := 0; len(keys) < len(subjects) && findings < findingsAtOnce; {
		next := subjects[len(keys)]
		keys, findings = append(keys, next.key), findings+1+next.findings
	}
	return keys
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

// currentAt is the condition that a verdict or finding held at a step.
func currentAt(step int64) string {
	return fmt.Sprintf("since <= %[1]d AND %[1]d < coalesce(until, %[1]d + 1)", step)
}

// outcomes reads, by key, the verdicts that some subjects had at a step, with their findings.
func (c *session) outcomes(keys []int64, step int64) (map[int64]*held, error) {
	found, err := c.verdicts("raw.verdict WHERE " + currentAt(step) + " AND " + among("key", keys))
	if err != nil {
		return nil, err
	}
	byKey := make(map[int64]*held, len(found))
	for i := range found {
		h := &found[i]
		byKey[h.key], h.Findings = h, slices.Grow(h.Findings, len(h.digests)/digestSize)
	}
	return byKey, c.findings(currentAt(step)+" AND "+among("subject", keys), func(key, _ int64, role string, f judge.Finding) { byKey[key].add(role, &f) })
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
// It joins them to their wordings itself, since the driver would copy the same few texts for every row.
func (c *session) findings(which string, add func(subject, position int64, role string, f judge.Finding)) error {
	type finding struct {
		subject, position, wording, time int64
		frames                           []int
		measured                         *float64
	}
	var (
		row      finding
		rows     []finding
		wordings = map[int64]*wording{}
	)
	err := c.each("SELECT subject, position, wording, time, frames, measured_ms FROM raw.finding WHERE "+which+" ORDER BY subject, position", nil,
		[]any{&row.subject, &row.position, &row.wording, &row.time, &row.frames, &row.measured}, func() error {
			rows, wordings[row.wording] = append(rows, row), nil
			return nil
		})
	if err == nil {
		err = c.fillWordings(wordings)
	}
	if err != nil {
		return err
	}
	for _, row := range rows {
		w := wordings[row.wording]
		if w == nil {
			return fmt.Errorf("%w (the text of a finding is missing)", ErrDamaged)
		}
		f := *w.Finding
		f.Frames, f.Time = row.frames, row.time
		if f.Timing != nil {
			f.Timing = new(*f.Timing)
			f.Measured = row.measured
		}
		add(row.subject, row.position, w.role, f)
	}
	return nil
}

// wording is what findings have in common: all but their frames, time and measurement.
type wording struct {
	key  int64
	role string
	*judge.Finding
}

// fillWordings reads the wording of each key in a map.
func (c *session) fillWordings(byKey map[int64]*wording) error {
	var (
		key           int64
		role, verdict string
		f             judge.Finding
		timing        judge.Timing
		uncertainty   *float64
	)
	return c.each(`SELECT key, role, rule, verdict, side, requirements, message, expected, observed, phase, uncertainty_ms, min_ms, max_ms
		FROM raw.wording WHERE `+among("key", slices.Collect(maps.Keys(byKey))), nil,
		[]any{&key, &role, &f.Rule, &verdict, (*string)(&f.Side), &f.Requirements, &f.Message,
			&f.Expected, &f.Observed, (*string)(&f.Phase), &uncertainty, &timing.Min, &timing.Max},
		func() error {
			err := f.Verdict.UnmarshalText([]byte(verdict))
			f.Timing = nil
			if uncertainty != nil {
				timing.Uncertainty = *uncertainty
				f.Timing = new(timing)
			}
			byKey[key] = &wording{key, role, new(f)}
			return err
		})
}
