package store

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// Append stores events and verdicts of any runs in one transaction, which is on disk when it returns.
// It ignores an event whose run, source and sequence number it has, and a verdict that the same suite
// gave before. Any other verdict supersedes its subject's last. Events may come in any order.
func (s *Store) Append(ctx context.Context, events []event.Event, verdicts []judge.Scored) error {
	named := map[string]bool{}
	for i := range events {
		named[text(events[i].Run)] = true
	}
	for i := range verdicts {
		named[text(verdicts[i].Run)] = true
	}
	if len(named) == 0 {
		return nil
	}
	ids := slices.Sorted(maps.Keys(named))
	return s.write(ctx, func(c *session) error {
		now := time.Now().UnixNano()
		runs, err := c.runRows(ids)
		if err != nil {
			return err
		}
		changed := map[string]*runRow{}
		for _, id := range ids {
			if runs[id] == nil {
				runs[id] = newRunRow(c.next(), id, now)
				changed[id] = runs[id]
			}
		}
		err = c.insert("event", func(rows *appender) error {
			for i := range events {
				if l := runs[text(events[i].Run)]; l.admit(&events[i]) {
					changed[l.id] = l
					if events[i].Kind == event.KindRun {
						c.latest = l.key
					}
					if err := appendEvent(rows, l, &events[i]); err != nil {
						return err
					}
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		if err := c.save(changed); err != nil {
			return err
		}
		var sums digester
		entries := make([]entry, len(verdicts))
		for i := range verdicts {
			v := &verdicts[i]
			entries[i] = entry{run: runs[text(v.Run)].key, stamp: &stamp{suite: v.Suite, judged: now}, digested: new(sums.sum(&v.Outcome).kept())}
		}
		return c.put(entries, skipRepeats)
	})
}
