package store

import (
	"context"
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
)

// pageWeight bounds the memory of the events that one hold of the database reads.
const pageWeight = 16 << 20

// tracePageWeight is that for Trace, whose callers keep much of a run themselves.
const tracePageWeight = pageWeight / 4

// eventWeight is about what an event takes in memory besides its frame.
const eventWeight = 256

func (l *runRow) weight() int64 { return l.events*eventWeight + l.bytes }

// Trace gives each event of a run to each: the KindRun event first, and each source in sequence order.
// The database is not held while each runs.
func (s *Store) Trace(ctx context.Context, run string, each func(event.Event) error) error {
	var l *runRow
	err := s.read(ctx, func(c *session) error {
		found, err := c.runRows([]string{text(run)})
		l = found[text(run)]
		return err
	})
	if err != nil {
		return err
	}
	if l == nil {
		return fmt.Errorf("%w: %s", ErrNoRun, run)
	}
	if l.head != nil {
		l.head.Run = l.id // an import's head was stored before its id was known
		if err := each(*l.head); err != nil {
			return err
		}
	}
	return s.pages(ctx, l, tracePageWeight, func(page []event.Event) error {
		for i := range page {
			if !l.isHead(&page[i]) {
				if err := each(page[i]); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (l *runRow) isHead(e *event.Event) bool {
	return e.Kind == event.KindRun && l.head != nil && e.Seq == l.head.Seq && text(e.Source) == l.head.Source
}

// pages reads the events that l counts, a page at a time and one page ahead of use.
func (s *Store) pages(ctx context.Context, l *runRow, weight int64, use func([]event.Event) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	size := max(1, l.events*weight/max(1, l.weight()))
	pages := make(chan []event.Event)
	var failure error
	go func() {
		defer close(pages)
		for from := int64(0); from < l.events && failure == nil; from += size {
			var page []event.Event
			failure = s.read(ctx, func(c *session) (err error) {
				page, err = c.page(l, from, min(size, l.events-from))
				return err
			})
			if failure == nil {
				pages <- page
			}
		}
	}()
	var err error
	for page := range pages {
		if err == nil {
			if err = use(page); err != nil {
				cancel()
			}
		}
	}
	if err != nil {
		return err
	}
	return failure
}

// page reads count events of a run. The order of arrival is the best one where it will
// do: it needs no sorting, and a scorer need not keep one source while it awaits another.
func (c *session) page(l *runRow, from, count int64) ([]event.Event, error) {
	which := fmt.Sprintf("position BETWEEN %d AND %d", from, from+count-1)
	if !l.ordered {
		which = fmt.Sprintf("position < %d ORDER BY source, seq LIMIT %d OFFSET %d", l.events, count, from)
	}
	page, read := make([]event.Event, count), int64(0)
	err := c.events(fmt.Sprintf("run = %d AND %s", l.key, which), func(_, position int64, e *event.Event) {
		at := read
		if l.ordered {
			at = position - from
		}
		e.Run = l.id
		page[at] = *e
		read++
	})
	if err == nil && read != count {
		err = errLacksEvents
	}
	return page, err
}

var errLacksEvents = fmt.Errorf("%w (events of a run are missing)", ErrDamaged)
