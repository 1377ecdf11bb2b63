// Package importer takes recorded traces through the judge and into the store.
package importer

import (
	"context"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/rejudge"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
)

// Trace emits the events of one run, its KindRun event first, and then returns the run's id.
// An error from emit ends it.
type Trace func(emit func(event.Event) error) (id string, err error)

// Importer judges traces one after another, and stores them if it has a store.
type Importer struct {
	store     *store.Store
	loader    *store.Loader
	overrides []string
	failure   error
}

// New returns an importer, which must be closed. With a nil store it only judges.
// The overrides, each NAME=VALUE, stamp the verdicts; a trace's own profile must have them already.
func New(ctx context.Context, s *store.Store, overrides []string) *Importer {
	im := &Importer{store: s, overrides: overrides}
	if s != nil {
		im.loader = s.Load(ctx, suites.Version, overrides)
	}
	return im
}

// Result is what is known of a trace once it has ended.
type Result struct {
	Run      string // empty if the trace is not being stored
	Info     event.Info
	Warnings []string
	// Overrides, each NAME=VALUE, were applied on top of Info's profile.
	Overrides []string
	// Digest is that of a run file's evidence.
	Digest string
}

// Import judges a trace by its own profile, and gives each subject's outcome to show.
// After an error nothing of the trace is stored, and the next may follow unless the store has failed. Close then says why.
func (im *Importer) Import(trace Trace, show func(judge.Outcome)) (Result, error) {
	return im.judge(trace, nil, func(o *judge.Outcome) { show(*o) })
}

// judge is Import with overrides, and a show that may amend an outcome before it is stored.
func (im *Importer) judge(trace Trace, overrides []string, show func(*judge.Outcome)) (result Result, err error) {
	var (
		id       string
		unstored []judge.Outcome
	)
	events := func(add func(event.Event) error) (err error) {
		id, err = trace(func(e event.Event) error {
			if e.Info != nil && result.Info.Mode == "" {
				result.Info = *e.Info
			}
			if err := add(e); err != nil {
				return err
			}
			if im.loader != nil {
				im.failure = im.loader.Add(&e, unstored)
			}
			unstored = unstored[:0]
			return im.failure
		})
		return err
	}
	result.Overrides = overrides
	result.Warnings, err = judge.Score(events, suites.Scorers(overrides...), func(o judge.Outcome) {
		unstored = append(unstored, o)
		show(&unstored[len(unstored)-1])
	})
	if im.loader == nil {
		return result, err
	}
	if err != nil {
		im.loader.Discard()
		return result, err
	}
	im.failure = im.loader.Commit(id, unstored, result.Warnings)
	if im.failure == nil {
		result.Run = id
	}
	return result, im.failure
}

// Close waits until all is on disk, and returns the runs that the store had already.
// It brings their verdicts up to date, so that they are the ones that were shown.
func (im *Importer) Close(ctx context.Context) ([]store.Repeat, error) {
	if im.loader == nil {
		return nil, nil
	}
	repeats, err := im.loader.Close()
	if err != nil || len(repeats) == 0 {
		return nil, err
	}
	var again store.Filter
	for _, r := range repeats {
		again.Runs = append(again.Runs, r.ID)
	}
	how := rejudge.With(nil)
	how.Overrides = im.overrides
	_, err = im.store.Rescore(context.WithoutCancel(ctx), again, how)
	return repeats, err
}
