package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/store"
)

// openStore opens the store in the data folder, and makes both if need be. Long waits for it are noted on stderr.
func (a *app) openStore(ctx context.Context) (*store.Store, error) {
	dir, err := a.dataDir()
	if err != nil {
		return nil, err
	}
	s, err := store.Open(ctx, dir, func(note string) { a.notef("%s", note) })
	if err == nil {
		a.cleanups = append(a.cleanups, s.Close)
	}
	return s, err
}

// existingStore is openStore for a command that only works on stored runs, and so leaves a mistyped folder alone.
// A folder that was named must exist. One that has no store counts as empty.
func (a *app) existingStore(ctx context.Context) (*store.Store, error) {
	dir, err := a.dataDir()
	if err != nil {
		return nil, err
	}
	if store.Exists(dir) {
		return a.openStore(ctx)
	}
	if _, err := os.Stat(dir); err != nil && a.data+os.Getenv("SLACJUDGE_DATA") != "" {
		return nil, fmt.Errorf("there is no data folder %s; `slacjudge run` and `slacjudge judge` make one", dir)
	}
	a.notef("there is no store in %s", dir)
	return a.scratchStore(ctx)
}

// noteNoRuns says why a selection of runs is empty.
func (a *app) noteNoRuns(ctx context.Context, s *store.Store) {
	some := errors.New("there is a run")
	if err := s.Runs(ctx, store.Filter{}, func(store.Run) error { return some }); errors.Is(err, some) {
		a.notef("no run matches this filter; `slacjudge runs` lists those in the store")
	} else {
		a.notef("no runs: `slacjudge run` and `slacjudge judge` store them")
	}
}

// filterFlags select stored runs.
type filterFlags struct {
	deviceFlags
	since, until string
	noSimulated  bool
}

func (f *filterFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.device, "device", "", "only runs of the device with this `name`")
	cmd.Flags().StringArrayVar(&f.label, "label", nil, "only runs with this label, as `KEY=VALUE` (repeatable)")
	cmd.Flags().StringVar(&f.since, "since", "", "only runs recorded on or after this `date`, such as 2025-03-01 or 2025-03-01T14:30 (UTC)")
	cmd.Flags().StringVar(&f.until, "until", "", "only runs recorded up to and including this `date`")
	cmd.Flags().BoolVar(&f.noSimulated, "no-simulated", false, "leave out the runs on the simulated bench")
}

// filter returns the selection among runs, which are ids or their prefixes; none means all.
func (f *filterFlags) filter(runs []string) (filter store.Filter, err error) {
	filter = store.Filter{Runs: runs, Device: f.device, Real: f.noSimulated}
	if filter.Labels, err = f.labels(); err != nil {
		return filter, err
	}
	if filter.Since, _, err = parsePeriod("--since", f.since); err != nil {
		return filter, err
	}
	if _, filter.Until, err = parsePeriod("--until", f.until); err != nil {
		return filter, err
	}
	if f.since != "" && f.until != "" && !filter.Since.Before(filter.Until) {
		return filter, errors.New("--since lies after --until")
	}
	return filter, nil
}

// narrowFilter is filter for a command that must not take all runs for want of a word.
func (f *filterFlags) narrowFilter(runs []string) (store.Filter, error) {
	if len(runs)+len(f.label) == 0 && f.device+f.since+f.until == "" && !f.noSimulated {
		return store.Filter{}, errors.New("name the runs, or select them with --device, --label, --since or --until")
	}
	return f.filter(runs)
}

// selectedRuns returns the store, and the runs that a filter selects.
func (a *app) selectedRuns(ctx context.Context, filter store.Filter) (s *store.Store, runs []store.Run, err error) {
	s, err = a.existingStore(ctx)
	if err != nil {
		return nil, nil, err
	}
	err = s.Runs(ctx, filter, func(r store.Run) error {
		runs = append(runs, r)
		return nil
	})
	if err == nil && runs == nil {
		a.noteNoRuns(ctx, s)
	}
	return s, runs, err
}

// parsePeriod returns the bounds of the day, minute or second that text names, or zeros for no text.
func parsePeriod(flag, text string) (from, to time.Time, err error) {
	if text == "" {
		return from, to, nil
	}
	for layout, length := range map[string]time.Duration{
		time.DateOnly: 24 * time.Hour, "2006-01-02T15:04": time.Minute, "2006-01-02 15:04": time.Minute,
		"2006-01-02T15:04:05": time.Second, time.DateTime: time.Second, time.RFC3339: time.Second,
	} {
		if from, err := time.Parse(layout, text); err == nil {
			return from, from.Add(length), nil
		}
	}
	return from, to, fmt.Errorf("%s takes a date such as 2025-03-01, 2025-03-01T14:30 or 2025-03-01T14:30:00+01:00, not %q", flag, text)
}
