package store

import (
	"fmt"
	"maps"
	"slices"

	"github.com/slacjudge/slacjudge/judge"
)

// commit stores what runs have pending, records the scorings of those that are finished, and reports.
func (j *job) commit(runs []*rescoredRun) error {
	var busy []*rescoredRun
	for _, r := range runs {
		// A case that was played twice may have ended with the stored outcome after all.
		r.pending = slices.DeleteFunc(r.pending, func(s digested) bool { return s.digest == r.current(&s.Outcome).digest })
		if !r.skipped && (len(r.pending) > 0 || j.worthRecording(r)) {
			busy = append(busy, r)
		}
	}
	if len(busy) > 0 {
		j.readers.endAll() // or a write would wait for them to expire
		hold := j.s.write
		if j.how.DryRun {
			hold = j.s.read
		}
		if err := hold(j.ctx, func(c *session) error { return j.store(c, busy) }); err != nil {
			return err
		}
	}
	for _, r := range runs {
		r.pending, r.place = nil, nil
		if r.finished != nil && !r.skipped {
			j.news.Runs++
			j.news.Subjects += r.subjects
		}
	}
	j.report()
	return nil
}

// worthRecording reports whether a run is finished, and its scoring would add to the history.
func (j *job) worthRecording(r *rescoredRun) bool {
	return r.finished != nil && (r.written || len(r.pending)+len(r.finished.withdrawn) > 0 || r.last == nil ||
		r.last.suite != j.stamp.suite || !slices.Equal(r.last.overrides, j.stamp.overrides) ||
		!slices.EqualFunc(r.warned, r.finished.warnings, func(was, now string) bool { return was == text(now) }))
}

func (j *job) store(c *session, runs []*rescoredRun) error {
	runs, err := j.unchanged(c, runs)
	if err != nil {
		return err
	}
	before, err := c.formerOutcomes(runs)
	if err != nil {
		return err
	}
	var (
		entries  []entry
		scorings []scoring
	)
	for _, r := range runs {
		for i := range r.pending {
			o := &r.pending[i].Outcome
			k := r.current(o)
			if k.verdict == o.Verdict {
				j.news.Revised++
			} else {
				j.news.changes = append(j.news.changes, Change{r.id, o.Subject, *r.head.Info, before[k.key], *o})
			}
			k.verdict, r.written = o.Verdict, true
			k.digest = r.pending[i].digest
			r.known[subjectHash(o)] = k
			entries = append(entries, entry{run: r.key, stamp: &j.stamp, digested: &r.pending[i], key: k.key})
		}
		if r.finished != nil {
			slices.Sort(r.finished.withdrawn)
			for _, key := range r.finished.withdrawn {
				j.news.changes = append(j.news.changes, Change{Run: r.id, Info: *r.head.Info, Subject: before[key].Subject, Before: before[key]})
			}
			scorings = append(scorings, *r.finished)
		}
	}
	if j.how.DryRun {
		return nil
	}
	if err := c.inBulk(); err != nil {
		return err
	}
	if err := c.put(entries, keepRepeats); err != nil {
		return err
	}
	return c.record(scorings, j.stamp)
}

// unchanged skips the runs that have grown since they were read, since the live judge has seen more of them.
func (j *job) unchanged(c *session, runs []*rescoredRun) ([]*rescoredRun, error) {
	keys, events := make([]int64, len(runs)), map[int64]int64{}
	for i, r := range runs {
		keys[i] = r.key
	}
	var key, count int64
	err := c.each("SELECT key, events FROM raw.run WHERE "+among("key", keys), nil, []any{&key, &count}, func() error {
		events[key] = count
		return nil
	})
	return slices.DeleteFunc(runs, func(r *rescoredRun) bool {
		if err == nil && events[r.key] != r.events {
			j.skip(r, ErrRecording)
		}
		return r.skipped
	}), err
}

// formerOutcomes reads, by key, the stored outcomes of the subjects whose verdicts are about to move.
// Most of their findings are the same in the new outcomes, and are taken from there.
func (c *session) formerOutcomes(runs []*rescoredRun) (map[int64]judge.Outcome, error) {
	after := map[int64]*digested{}
	for _, r := range runs {
		for i := range r.pending {
			if k := r.current(&r.pending[i].Outcome); k.key != 0 && k.verdict != r.pending[i].Verdict {
				after[k.key] = &r.pending[i]
			}
		}
		if r.finished != nil {
			for _, key := range r.finished.withdrawn {
				after[key] = new(digested)
			}
		}
	}
	if len(after) == 0 {
		return nil, nil
	}
	found, err := c.verdicts("raw.verdict WHERE until IS NULL AND " + among("key", slices.Collect(maps.Keys(after))))
	if err != nil {
		return nil, err
	}
	var stale []int64
	for i := range found {
		stale = after[found[i].key].appendStale(stale, found[i].key, found[i].digests)
	}
	type cast struct {
		role string
		*judge.Finding
	}
	stored := make(map[int64]cast, len(stale))
	err = c.findings("until IS NULL AND "+atPlaces(stale), func(key, position int64, role string, f judge.Finding) {
		stored[place(key, int(position))] = cast{role, &f}
	})
	byKey := make(map[int64]judge.Outcome, len(found))
	var now []cast
	for _, h := range found {
		now = now[:0]
		for role, f := range findings(&after[h.key].Outcome) {
			now = append(now, cast{role, f})
		}
		h.Findings = slices.Grow(h.Findings, len(h.digests)/digestSize)
		for position := range len(h.digests) / digestSize {
			if after[h.key].keeps(h.digests, position) {
				h.add(now[position].role, now[position].Finding)
			} else if f, ok := stored[place(h.key, position)]; ok {
				h.add(f.role, f.Finding)
			}
		}
		byKey[h.key] = h.Outcome
	}
	return byKey, err
}

// keepEarlier gives the cases that need a new run the verdicts that they had. Of a case's past
// verdicts it takes the last that was given by the run's own profile, and that had no such mark.
func (j *job) keepEarlier(r *rescoredRun) error {
	if len(r.outdated) == 0 {
		return nil
	}
	return j.s.readCached(j.ctx, j.readers, func(c *session) error {
		earlier, err := c.verdicts(fmt.Sprintf(`raw.verdict WHERE run = %d QUALIFY row_number() OVER (PARTITION BY key
			ORDER BY coalesce(detail ->> 'needs_new_run', 'false'), len(overrides) > 0, since DESC) = 1`, r.key))
		for _, subject := range slices.Sorted(maps.Keys(r.outdated)) {
			o := r.outdated[subject]
			if i := slices.IndexFunc(earlier, func(h held) bool { return h.Subject == subject }); i >= 0 && err == nil {
				h := &earlier[i]
				then := fmt.Sprintf("subject = %d AND %s", h.key, currentAt(h.since))
				err = c.findings(then, func(_, _ int64, role string, f judge.Finding) { h.add(role, &f) })
				o = o.Keeping(h.Outcome, h.suite)
			}
			j.compare(r, &o)
			j.news.outdated = append(j.news.outdated, outdated{r.id, subject})
		}
		return err
	})
}
