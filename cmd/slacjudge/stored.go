package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/slacjudge/slacjudge/internal/pipeline/choose"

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
type filterFlags struct{ choose.Runs }

func (f *filterFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Device, "device", "", "only runs of the device with this `name`")
	cmd.Flags().StringArrayVar(&f.Labels, "label", nil, "only runs with this label, as `KEY=VALUE` (repeatable)")
	cmd.Flags().StringVar(&f.Since, "since", "", "only runs recorded on or after this `date`, such as 2025-03-01 or 2025-03-01T14:30 (UTC)")
	cmd.Flags().StringVar(&f.Until, "until", "", "only runs recorded up to and including this `date`")
	cmd.Flags().BoolVar(&f.NoSimulated, "no-simulated", false, "leave out the runs on the simulated bench")
}

// filter returns the selection among runs, which are ids or their prefixes; none means all.
func (f *filterFlags) filter(runs []string) (store.Filter, error) {
	filter, err := f.Filter()
	filter.Runs = runs
	return filter, err
}

// narrowFilter is filter for a command that must not take all runs for want of a word.
func (f *filterFlags) narrowFilter(runs []string) (store.Filter, error) {
	if len(runs)+len(f.Labels) == 0 && f.Device+f.Since+f.Until == "" && !f.NoSimulated {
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
