package store

import (
	"cmp"
	"maps"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

// writeAll writes batches until there are no more.
func (l *Loader) writeAll() error {
	for b := range l.full {
		if err := l.s.write(l.ctx, func(c *session) error { return l.writeFrom(c, b) }); err != nil {
			return err
		}
	}
	return nil
}

// writeFrom writes a batch. While they are large, those that follow join its transaction.
func (l *Loader) writeFrom(c *session, b *batch) error {
	for n := 1; b != nil; n++ {
		large := b.weight > batchWeight/4
		if large {
			if err := c.inBulk(); err != nil {
				return err
			}
		}
		if err := l.write(c, b); err != nil {
			return err
		}
		clear(b.events)
		b.parts = nil
		if !large || n == batchesAtOnce {
			break
		}
		b = l.nextBatch()
	}
	return nil
}

// nextBatch returns nil if no batch comes soon, or if somebody is waiting for a turn.
func (l *Loader) nextBatch() *batch {
	const patience, poll = time.Second, 20 * time.Millisecond
	for start := time.Now(); time.Since(start) < patience && !l.s.wanted(); {
		select {
		case b := <-l.full:
			return b
		case <-time.After(poll):
		}
	}
	return nil
}

// write stores a batch. The rows of a run that goes on in the next batch are a partial import:
// no view shows them, because the run has no row of its own yet.
func (l *Loader) write(c *session, b *batch) error {
	if err := l.sweep(c); err != nil {
		return err
	}
	var ids []string
	for _, p := range b.parts {
		if p.id != "" {
			ids = append(ids, p.id)
		}
	}
	stored, err := c.runRows(ids)
	if err != nil {
		return err
	}
	var (
		entries  []entry
		scorings []scoring
		changed  = map[string]*runRow{}
	)
	for _, p := range b.parts {
		p.kept = !p.discarded && stored[p.id] == nil
		if err := l.place(c, p); err != nil {
			return err
		}
		for i := 0; p.kept && i < len(p.outcomes); i++ {
			entries = append(entries, entry{run: p.run.key, stamp: &l.stamp, digested: &p.outcomes[i]})
		}
		if p.kept && p.id != "" {
			p.run.id, stored[p.id], changed[p.id] = p.id, p.run, p.run
			scorings = append(scorings, scoring{run: p.run.key, warnings: p.warnings})
		}
	}
	if err := c.insert("event", b.appendEvents); err != nil {
		return err
	}
	for _, p := range b.parts {
		if p.id == "" {
			continue
		}
		c.latest = stored[p.id].key
		if p.kept {
			continue
		}
		described, err := l.describeAgain(c, stored[p.id], p.run)
		if err != nil {
			return err
		}
		l.repeats = append(l.repeats, Repeat{p.id, described})
		if described {
			changed[p.id] = stored[p.id]
		}
	}
	if err := c.put(entries, keepRepeats); err != nil {
		return err
	}
	if err := c.record(scorings, l.stamp); err != nil {
		return err
	}
	return c.save(changed)
}

// place gives a run its key, and notes in raw.draft for how long it is a partial import.
func (l *Loader) place(c *session, p *part) error {
	partial := p.run.key != 0
	switch {
	case partial && !p.kept:
		return c.dropRuns([]int64{p.run.key})
	case partial && p.id != "":
		return c.exec("DELETE FROM raw.draft WHERE run = ?", p.run.key)
	case partial || !p.kept:
		return nil
	}
	p.run.key = c.next()
	if p.id != "" {
		return nil
	}
	if err := l.partialLock.RLock(); err != nil { // it never waits, since a sweep happens only in a write and we are the writer
		return err
	}
	return c.exec("INSERT INTO raw.draft VALUES (?)", p.run.key)
}

// appendEvents accounts for the events of all parts, and writes those of the parts that are kept.
func (b *batch) appendEvents(rows *appender) error {
	for _, p := range b.parts {
		for i := p.from; i < p.to; i++ {
			if p.run.admit(&b.events[i]) && p.kept {
				if err := appendEvent(rows, p.run, &b.events[i]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// sweep drops the partial imports that killed processes left behind, unless a live one has one too.
func (l *Loader) sweep(c *session) error {
	if l.swept {
		return nil
	}
	l.swept = true
	if alone, err := l.partialLock.TryLock(); err != nil || !alone {
		return err
	}
	var (
		keys []int64
		key  int64
	)
	if err := l.partialLock.Unlock(); err != nil {
		return err
	}
	err := c.each("SELECT run FROM raw.draft", nil, []any{&key}, func() error {
		keys = append(keys, key)
		return nil
	})
	if err != nil || len(keys) == 0 {
		return err
	}
	return c.dropRuns(keys)
}

// describeAgain lets a stored run take on what a second import says of it.
func (l *Loader) describeAgain(c *session, stored, again *runRow) (changed bool, err error) {
	if l.KeepStored || stored.head == nil || again.head == nil {
		return false, nil
	}
	return c.describe(stored, again.stored, func(info *event.Info) {
		info.Profile, info.Device = again.head.Info.Profile, cmp.Or(again.head.Info.Device, info.Device)
		maps.Copy(info.Labels, fitLabels(again.head.Info.Labels))
	})
}

// scoring is the record that a whole run was scored.
type scoring struct {
	run       int64
	warnings  []string
	withdrawn []int64 // keys of the subjects that it no longer gave
}

// record notes scorings, after their verdicts have been put.
func (c *session) record(scorings []scoring, by stamp) error {
	if len(scorings) == 0 {
		return nil
	}
	step := c.next()
	var withdrawn []int64
	for _, s := range scorings {
		withdrawn = append(withdrawn, s.withdrawn...)
	}
	if err := c.retire(step, withdrawn, among("subject", withdrawn)); err != nil {
		return err
	}
	return c.insert("scoring", func(rows *appender) error {
		for _, s := range scorings {
			rows.add(s.run, step, by.judged, by.suite, by.overrides, s.warnings)
		}
		return nil
	})
}
