package store

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

// stamp says what gave a verdict, and when.
type stamp struct {
	suite     string
	overrides []string
	judged    int64
}

// entry is a verdict on its way into the store.
type entry struct {
	run   int64
	stamp *stamp
	*digested

	key    int64  // of its subject; put finds it, unless the caller knows it
	stored []byte // the digests of the findings that it supersedes; put fills it
}

type subjectID struct {
	run  int64
	name string
}

func (e *entry) id() subjectID { return subjectID{e.run, text(e.Subject)} }

// past is what the store holds on a subject.
type past struct {
	key     int64
	current bool
	digests []byte // of the current findings
	given   []given
}

type given struct {
	suite  string
	digest uint64
}

// repeats says what becomes of a verdict that its subject has had before.
type repeats bool

const (
	skipRepeats repeats = true  // it is a redelivery, which must not undo a later verdict
	keepRepeats repeats = false // it is a return to that verdict
)

// put makes each entry the current verdict of its subject, in order.
func (c *session) put(entries []entry, rule repeats) error {
	for len(entries) > 0 {
		seen := map[subjectID]bool{}
		n := 0
		for ; n < len(entries) && !seen[entries[n].id()]; n++ {
			seen[entries[n].id()] = true
		}
		if err := c.putDistinct(entries[:n], rule); err != nil {
			return err
		}
		entries = entries[n:]
	}
	return nil
}

// putDistinct takes entries of different subjects. Of their findings it writes only those that changed.
func (c *session) putDistinct(entries []entry, rule repeats) error {
	pasts, err := c.pasts(entries)
	if err != nil {
		return err
	}
	var (
		fresh             []entry
		superseded, stale []int64
	)
	for _, e := range entries {
		p := pasts[e.id()]
		if rule == skipRepeats && slices.Contains(p.given, given{text(e.stamp.suite), e.digest}) {
			continue
		}
		e.key, e.stored = p.key, p.digests
		if e.key == 0 {
			e.key = c.next()
		}
		if p.current {
			superseded = append(superseded, e.key)
		}
		stale, fresh = e.appendStale(stale, e.key, e.stored), append(fresh, e)
	}
	if len(fresh) == 0 {
		return nil
	}
	step := c.next()
	c.judged = step
	if err := c.retire(step, superseded, atPlaces(stale)); err != nil {
		return err
	}
	if err := c.insert("verdict", func(rows *appender) error { return appendVerdicts(rows, fresh, step) }); err != nil {
		return err
	}
	return c.insertFindings(fresh, step)
}

// positionBits is the room for a position when it is joined with a subject's key in one number.
const positionBits = 24

// place names a finding in one number.
func place(subject int64, position int) int64 { return subject<<positionBits + int64(position) }

// atPlaces is the condition that a finding is at one of some places.
func atPlaces(places []int64) string {
	if len(places) == 0 {
		return "false"
	}
	return fmt.Sprintf("subject BETWEEN %d AND %d AND %s", slices.Min(places)>>positionBits, slices.Max(places)>>positionBits,
		oneOf(fmt.Sprintf("((subject << %d) | position)", positionBits), places))
}

// keeps reports whether the finding at a position is the stored one. stored holds the digests of the stored findings.
func (s *digested) keeps(stored []byte, position int) bool {
	from, to := position*digestSize, (position+1)*digestSize
	return to <= len(s.digests) && to <= len(stored) && bytes.Equal(s.digests[from:to], stored[from:to])
}

// appendStale appends the places of a subject's stored findings that s does not keep.
func (s *digested) appendStale(places []int64, subject int64, stored []byte) []int64 {
	for position := range len(stored) / digestSize {
		if !s.keeps(stored, position) {
			places = append(places, place(subject, position))
		}
	}
	return places
}

// retire ends the current verdicts of subjects, and the current findings that meet a condition.
func (c *session) retire(step int64, subjects []int64, which string) error {
	if len(subjects) == 0 {
		return nil
	}
	return c.exec(fmt.Sprintf(`UPDATE raw.verdict SET until = %[1]d WHERE until IS NULL AND %[2]s;
		UPDATE raw.finding SET until = %[1]d WHERE until IS NULL AND %[3]s`, step, among("key", subjects), which))
}

// subjectKeys finds the keys that the subjects of entries may have. It reads little of each verdict, as a long run has many.
func (c *session) subjectKeys(entries []entry) (keys []int64, err error) {
	runs, names := map[int64]bool{}, map[string]bool{}
	for i := range entries {
		if e := &entries[i]; e.key != 0 {
			keys = append(keys, e.key)
		} else if e.run <= c.judged {
			runs[e.run], names[e.id().name] = true, true
		}
	}
	if len(names) == 0 {
		return keys, nil
	}
	var key int64
	err = c.each("SELECT key FROM raw.verdict WHERE subject IN (SELECT unnest(?)) AND "+among("run", slices.Collect(maps.Keys(runs))),
		[]any{slices.Collect(maps.Keys(names))}, []any{&key}, func() error {
			keys = append(keys, key)
			return nil
		})
	return keys, err
}

func (c *session) pasts(entries []entry) (map[subjectID]past, error) {
	keys, err := c.subjectKeys(entries)
	if err != nil || len(keys) == 0 {
		return nil, err
	}
	var (
		pasts   = map[subjectID]past{}
		id      subjectID
		key     int64
		current bool
		digests []byte
		g       given
	)
	return pasts, c.each("SELECT run, subject, key, until IS NULL, digests, suite, digest FROM raw.verdict WHERE "+among("key", keys),
		nil, []any{&id.run, &id.name, &key, &current, &digests, &g.suite, &g.digest},
		func() error {
			p := pasts[id]
			p.key, p.given = key, append(p.given, g)
			if current {
				p.current, p.digests = true, digests
			}
			pasts[id] = p
			return nil
		})
}

func appendVerdicts(rows *appender, entries []entry, step int64) error {
	rules, asJSON := []string{}, "[]"
	for i := range entries {
		e := &entries[i]
		row := []driver.Value{e.run, e.key, e.Subject, step, nil, e.stamp.judged, e.stamp.suite, e.stamp.overrides,
			e.digest, e.digests, e.Verdict.String(), e.Reason, e.From, e.To, e.Assumptions}
		attempt := make([]driver.Value, 8)
		if a := e.Attempt; a != nil {
			if !slices.Equal(a.NotObserved, rules) {
				rules = append(rules[:0], a.NotObserved...)
				encoded, err := json.Marshal(rules)
				if err != nil {
					return err
				}
				asJSON = string(encoded)
			}
			attempt = []driver.Value{a.Matched, a.EV, a.RunID, a.EVSEs, asJSON, a.FirstFrame, a.LastFrame, a.Sounds}
		}
		connection := make([]driver.Value, 4)
		if c := e.Connection; c != nil {
			connection = []driver.Value{string(c.Outcome), c.Cause, string(c.Side), c.TimeToLink}
		}
		rows.add(slices.Concat(row, attempt, []driver.Value{orNull(e.detail)}, connection)...)
	}
	return nil
}

func (c *session) insertFindings(entries []entry, step int64) error {
	var wordings []wording
	// An attempt has a hundred findings, so values are boxed once where they can be, and not for each row.
	var (
		keys                = map[uint64]driver.Value{}
		since  driver.Value = step
		frames []any
	)
	err := c.insert("finding", func(rows *appender) error {
		for i := range entries {
			e, subject, position := &entries[i], driver.Value(entries[i].key), -1
			for role, f := range findings(&e.Outcome) {
				position++
				if e.keeps(e.stored, position) {
					continue
				}
				key := keys[e.wordings[position]]
				if key == nil {
					wordings = append(wordings, wording{c.next(), role, f})
					key = wordings[len(wordings)-1].key
					keys[e.wordings[position]] = key
				}
				var measured driver.Value
				if f.Timing != nil && f.Measured != nil {
					measured = *f.Measured
				}
				frames = frames[:0]
				for _, frame := range f.Frames {
					frames = append(frames, frame)
				}
				if err := rows.AppendRow(subject, position, since, nil, key, frames, f.Time, measured); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return c.insert("wording", func(rows *appender) error {
		for _, w := range wordings {
			var uncertainty, least, most *float64
			if w.Timing != nil {
				uncertainty, least, most = &w.Uncertainty, w.Min, w.Max
			}
			rows.add(w.key, w.role, w.Rule, w.Verdict.String(), string(w.Side), w.Requirements,
				w.Message, orNull(w.Expected), orNull(w.Observed), orNull(w.Phase), uncertainty, least, most)
		}
		return nil
	})
}
