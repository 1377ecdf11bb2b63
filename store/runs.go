package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// Run is a stored run.
type Run struct {
	ID string
	// Info is zero while the run's KindRun event has not come.
	Info event.Info
	// Started is on the trace's own clock. Stored is when the store first heard of the run.
	Started, Stored time.Time
	// Ended says that the trace has its KindEnd event.
	Ended  bool
	Events int64

	// Tally counts the current verdicts, and Matched the attempts among them that worked.
	Tally   map[judge.Verdict]int
	Matched int
	// Suite last scored the run, with Overrides (each NAME=VALUE) on top of Info.Profile.
	Suite     string
	Overrides []string
	// Warnings are those of the last import or re-scoring.
	Warnings []string
}

// Filter selects runs. A run must meet each part that is set.
type Filter struct {
	// Runs holds ids, prefixes that each fit one run, or Latest.
	Runs   []string
	Device string
	Labels map[string]string
	// Since is included and Until is not. They apply to Run.Started.
	Since, Until time.Time
	// Real leaves out the runs on the simulated bench.
	Real bool
	// Unfinished leaves out the runs that have ended.
	Unfinished bool
}

// Latest names the run that was last begun or imported.
const Latest = "latest"

// Run returns the run with an id, or the only one whose id starts so.
func (s *Store) Run(ctx context.Context, idOrPrefix string) (run Run, err error) {
	err = s.Runs(ctx, Filter{Runs: []string{idOrPrefix}}, func(r Run) error {
		run = r
		return nil
	})
	return run, err
}

// runsAtOnce is how many runs one hold of the database lists.
const runsAtOnce = 8192

// Runs gives the runs that a filter selects to each, in the order stored. The database is not held while each runs.
func (s *Store) Runs(ctx context.Context, f Filter, each func(Run) error) error {
	found, err := s.selectRuns(ctx, f)
	for keys := found.keys; err == nil && len(keys) > 0; keys = keys[min(len(keys), runsAtOnce):] {
		var runs []Run
		err = s.read(ctx, func(c *session) (err error) {
			runs, err = c.runs(keys[:min(len(keys), runsAtOnce)])
			return err
		})
		for i := 0; err == nil && i < len(runs); i++ {
			err = each(runs[i])
		}
	}
	return err
}

// Newest returns up to count of the runs that a filter selects, last stored first, after skipping some. total counts all of them.
func (s *Store) Newest(ctx context.Context, f Filter, skip, count int) (runs []Run, total int, err error) {
	found, err := s.selectRuns(ctx, f)
	if err != nil {
		return nil, 0, err
	}
	end := max(0, len(found.keys)-max(0, skip))
	err = s.read(ctx, func(c *session) (err error) {
		runs, err = c.runs(found.keys[max(0, end-max(0, count)):end])
		return err
	})
	slices.Reverse(runs)
	return runs, len(found.keys), err
}

func (c *session) runs(keys []int64) ([]Run, error) {
	var (
		runs            []Run
		row             Run
		head            string
		started, stored int64
		counts          []int
	)
	err := c.each(`SELECT id, head, started, stored, ended, events, [pass, inconc, fail, error], matched,
			coalesce(s.suite, t.suite), overrides, warnings
		FROM raw.run r LEFT JOIN (FROM raw.tally WHERE `+among("run", keys)+`) t ON t.run = key
		LEFT JOIN raw.last_scoring s ON s.run = key WHERE `+among("key", keys)+` ORDER BY key`, nil,
		[]any{&row.ID, &head, &started, &stored, &row.Ended, &row.Events, &counts, &row.Matched,
			&row.Suite, &row.Overrides, &row.Warnings},
		func() error {
			r := row
			r.Started, r.Stored, r.Tally = time.Unix(0, started).UTC(), time.Unix(0, stored).UTC(), map[judge.Verdict]int{}
			for i, n := range counts {
				if n > 0 {
					r.Tally[judge.Pass+judge.Verdict(i)] = n
				}
			}
			e, err := decodeHead(head)
			if e != nil {
				r.Info = *e.Info
			}
			runs = append(runs, r)
			return err
		})
	return runs, err
}

// selection is the runs that a filter selects, in order: their keys, and the weights of their events.
type selection struct{ keys, weights []int64 }

func (s *Store) selectRuns(ctx context.Context, f Filter) (found selection, err error) {
	var mistake error // the user's, not the store's
	err = s.read(ctx, func(c *session) error {
		named, prefixes, err := c.exactly(f.Runs)
		if err != nil {
			return err
		}
		for _, prefix := range prefixes {
			key, ids, err := c.resolve(prefix)
			switch {
			case err != nil:
				return err
			case len(ids) == 0:
				mistake = fmt.Errorf("%w: %q (`slacjudge runs` lists them)", ErrNoRun, prefix)
				return nil
			case len(ids) > 1:
				mistake = fmt.Errorf("%q fits several runs, such as %s: give more of the id", prefix, strings.Join(ids, " and "))
				return nil
			}
			named = append(named, key)
		}
		where, args := f.condition(named)
		var l runRow
		return c.each("SELECT key, events, bytes FROM raw.run WHERE "+where+" ORDER BY key", args, []any{&l.key, &l.events, &l.bytes}, func() error {
			found.keys, found.weights = append(found.keys, l.key), append(found.weights, l.weight())
			return nil
		})
	})
	return found, cmp.Or(err, mistake)
}

// exactly returns the keys of the names that are whole ids, and the other names.
func (c *session) exactly(names []string) (keys []int64, others []string, err error) {
	if len(names) == 0 {
		return nil, nil, nil
	}
	var (
		key  int64
		name string
	)
	err = c.each("SELECT key, name FROM (SELECT unnest(?) AS name) LEFT JOIN raw.run ON id = name", []any{names}, []any{&key, &name},
		func() error {
			if key != 0 {
				keys = append(keys, key)
			} else {
				others = append(others, name)
			}
			return nil
		})
	return keys, others, err
}

// resolve returns up to two ids that start with prefix, with the last one's key.
func (c *session) resolve(prefix string) (key int64, ids []string, err error) {
	var id string
	query, args := "SELECT key, id FROM raw.run WHERE $1 <> '' AND starts_with(id, $1) ORDER BY id LIMIT 2", []any{prefix}
	if prefix == Latest {
		query, args = "SELECT key, id FROM raw.run, raw.meta ORDER BY key IS NOT DISTINCT FROM latest DESC, key DESC LIMIT 1", nil
	}
	err = c.each(query, args, []any{&key, &id},
		func() error {
			ids = append(ids, id)
			return nil
		})
	return key, ids, err
}

func (f Filter) condition(named []int64) (where string, args []any) {
	where = "true"
	and := func(condition string, values ...any) {
		where, args = where+" AND "+condition, append(args, values...)
	}
	if len(named) > 0 {
		and(among("key", named))
	}
	if f.Device != "" {
		and("device = ?", f.Device)
	}
	for key, value := range f.Labels {
		and("labels[?::VARCHAR] = ?", key, value)
	}
	if f.Unfinished {
		and("NOT ended")
	}
	if f.Real {
		and("NOT raw.is_simulated(head)")
	}
	epoch := time.Unix(0, 0) // Sub saturates, where UnixNano would wrap for a far date
	if !f.Since.IsZero() {
		and("started >= ?", int64(f.Since.Sub(epoch)))
	}
	if !f.Until.IsZero() {
		and("started < ?", int64(f.Until.Sub(epoch)))
	}
	return where, args
}
