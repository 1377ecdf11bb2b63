// Package importer takes recorded traces through the judge and into the store.
package importer

import (
	"context"
	"errors"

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
	onTop     []string // overrides that a trace's profile lacks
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
	Warnings []string
}

// Import judges a trace by its own profile, and gives each outcome to show as soon as it is settled.
// After an error nothing of the trace is stored, and unless Failed says otherwise the next may follow.
func (im *Importer) Import(ctx context.Context, trace Trace, show func(judge.Outcome)) (result Result, err error) {
	var scorer judge.Scorer
	id, err := trace(func(e event.Event) (err error) {
		if scorer == nil {
			if e.Kind != event.KindRun || e.Info == nil {
				return errors.New("the trace does not begin with its run's description")
			}
			if scorer, err = rejudge.Scorer(*e.Info, im.onTop); err != nil {
				return err
			}
		}
		outcomes := scorer.Add(e)
		for i := range outcomes {
			show(outcomes[i])
		}
		if im.loader != nil {
			im.failure = im.loader.Add(&e, outcomes)
		}
		return im.failure
	})
	if err == nil && scorer == nil {
		err = errors.New("the trace is empty")
	}
	var last []judge.Outcome
	if err == nil {
		last = scorer.Close()
		for i := range last {
			show(last[i])
		}
		result.Warnings, err = scorer.Warnings(), ctx.Err()
	}
	switch {
	case im.loader == nil:
	case err != nil:
		im.loader.Discard()
	default:
		if im.failure = im.loader.Commit(id, last, result.Warnings); im.failure == nil {
			result.Run = id
		}
		err = im.failure
	}
	return result, err
}

// Failed reports whether the store has failed, so that no more can be imported. Close says why.
func (im *Importer) Failed() bool { return im.failure != nil }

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
	_, err = im.store.Rescore(ctx, again, how)
	return repeats, err
}
