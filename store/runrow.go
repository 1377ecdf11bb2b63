package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sort"

	"github.com/duckdb/duckdb-go/v2"

	"github.com/slacjudge/slacjudge/bus/event"
)

// runRow is a run's row: what is known of the run without reading its events.
type runRow struct {
	key             int64
	id              string
	stored, started int64
	ended           bool
	events, bytes   int64
	ordered         bool
	held            map[string]*spans
	head            *event.Event

	saved      bool   // the row exists
	recent     *spans // of the last event's source
	recentName string
}

func newRunRow(key int64, id string, now int64) *runRow {
	return &runRow{key: key, id: id, stored: now, ordered: true, held: map[string]*spans{}}
}

// admit counts an event in the row, and reports whether it is new.
func (l *runRow) admit(e *event.Event) bool {
	if l.recent == nil || e.Source != l.recentName {
		name := text(e.Source)
		if l.held[name] == nil {
			l.held[name] = new(spans)
		}
		l.recent, l.recentName = l.held[name], e.Source
	}
	added, last := l.recent.add(e.Seq)
	if !added {
		return false
	}
	if l.events == 0 {
		l.started = e.Time
	}
	if e.Kind == event.KindRun && e.Info != nil && l.head == nil {
		head := *e
		l.head, l.started = &head, e.Time
	}
	if e.Kind == event.KindRun || e.Kind == event.KindEnd {
		l.ended = e.Kind == event.KindEnd // a resumed run begins again
	}
	l.ordered = l.ordered && last
	l.events++
	l.bytes += int64(len(e.Frame.Data))
	return true
}

// spans is a set of sequence numbers, as sorted ranges with their ends included.
type spans [][2]uint64

// add puts n in the set. It reports whether n is new, and whether it is the greatest.
func (s *spans) add(n uint64) (added, last bool) {
	all := *s
	i := sort.Search(len(all), func(i int) bool { return all[i][1] >= n })
	last = i == len(all)
	if !last && all[i][0] <= n {
		return false, false
	}
	joinsLeft, joinsRight := i > 0 && all[i-1][1] == n-1, !last && all[i][0] == n+1
	switch {
	case joinsLeft && joinsRight:
		all[i-1][1] = all[i][1]
		*s = slices.Delete(all, i, i+1)
	case joinsLeft:
		all[i-1][1] = n
	case joinsRight:
		all[i][0] = n
	default:
		*s = slices.Insert(all, i, [2]uint64{n, n})
	}
	return true, last
}

// runRows reads the rows of the runs with the given ids, as far as they exist.
func (c *session) runRows(ids []string) (map[string]*runRow, error) {
	byID := map[string]*runRow{}
	// Ids are in no order, so all are read. Finding the keys first spares reading all the other columns too.
	keys, _, err := c.exactly(ids)
	if err != nil || len(keys) == 0 {
		return byID, err
	}
	found, err := c.runRowsAt(keys)
	for _, l := range found {
		byID[l.id] = l
	}
	return byID, err
}

func (c *session) runRowsAt(keys []int64) ([]*runRow, error) {
	var (
		found      []*runRow
		row        runRow
		held, head string
	)
	err := c.each(`SELECT key, id, stored, started, ended, events, bytes, ordered, held, head
		FROM raw.run WHERE `+among("key", keys)+` ORDER BY key`, nil,
		[]any{&row.key, &row.id, &row.stored, &row.started, &row.ended, &row.events, &row.bytes, &row.ordered, &held, &head},
		func() (err error) {
			l := row
			l.saved, found = true, append(found, &l)
			if l.head, err = decodeHead(head); err != nil {
				return err
			}
			return json.Unmarshal([]byte(held), &l.held)
		})
	return found, err
}

func decodeHead(head string) (e *event.Event, err error) {
	if head == "" {
		return nil, nil
	}
	if err := json.Unmarshal([]byte(head), &e); err != nil {
		return nil, fmt.Errorf("%w (a run's description: %w)", ErrDamaged, err)
	}
	return e, nil
}

// save writes rows of runs. Replacing a row costs DuckDB less than updating its text columns.
func (c *session) save(byID map[string]*runRow) error {
	if len(byID) == 0 {
		return nil
	}
	runRows := slices.SortedFunc(maps.Values(byID), func(a, b *runRow) int { return cmp.Compare(a.key, b.key) })
	var stale []int64
	for _, l := range runRows {
		if l.saved {
			stale = append(stale, l.key)
		}
	}
	if len(stale) > 0 {
		if err := c.exec("DELETE FROM raw.run WHERE " + among("key", stale)); err != nil {
			return err
		}
	}
	return c.insert("run", func(rows *appender) error {
		for _, l := range runRows {
			if err := l.appendTo(rows); err != nil {
				return err
			}
		}
		return nil
	})
}

func (l *runRow) appendTo(rows *appender) error {
	held, err := json.Marshal(l.held)
	if err != nil {
		return err
	}
	var (
		head   []byte
		device string
		labels duckdb.OrderedMap
	)
	if l.head != nil {
		if head, err = json.Marshal(l.head); err != nil {
			return err
		}
		device = l.head.Info.Device
		fit := fitLabels(l.head.Info.Labels)
		for _, key := range slices.Sorted(maps.Keys(fit)) {
			labels.Set(key, fit[key])
		}
	}
	rows.add(l.key, l.id, l.stored, l.started, l.ended, l.events, l.bytes, l.ordered, string(held), orNull(string(head)), orNull(device), labels)
	return nil
}

// fitLabels returns labels as they come back from the store.
func fitLabels(labels map[string]string) map[string]string {
	fit := make(map[string]string, len(labels))
	for key, value := range labels {
		fit[text(key)] = text(value)
	}
	return fit
}
