package store

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// Rescoring says how to score stored runs again, and takes the results.
type Rescoring struct {
	// Suite and Overrides (each NAME=VALUE) stamp the verdicts. It is for Scorer to apply the overrides.
	Suite     string
	Overrides []string
	// Scorer returns a scorer for a run. It is called from several goroutines.
	Scorer func(event.Info) (judge.Scorer, error)
	// DryRun reports the changes and stores none.
	DryRun bool

	// These may be nil. They are called in the order of the runs, on the caller's goroutine.
	Changed func(Change)
	Skipped func(run string, why error)
	// NeedsNewRun is told of each case that has that mark.
	NeedsNewRun func(run, subject string)
	// Progress is told the share of the work that is done, from 0 to 1.
	Progress func(share float64)
}

// Change is a subject whose verdict moved.
type Change struct {
	Run, Subject string
	Info         event.Info // of the run
	// Before has no verdict for a new subject, and After has none for one that is gone.
	Before, After judge.Outcome
}

// Rescored counts what a re-scoring did.
type Rescored struct {
	Runs, Subjects int
	// Revised counts the subjects that kept their verdict, while a finding or another detail changed.
	Revised int
}

// ErrRecording is why a run is skipped that grew while it was being scored.
var ErrRecording = errors.New("it is still being recorded")

var errHeadless = errors.New("its first event has not been stored")

// maxWorkers bounds the memory of a re-scoring on a machine with many cores.
const maxWorkers = 3

// confirmedAtOnce is how many unchanged runs share a transaction, which costs in proportion to the store's size.
const confirmedAtOnce = 2048

// report is news from a job.
type report struct {
	changes  []Change
	skipped  []skip
	outdated []outdated
	// confirmed are the runs in which nothing changed. They are not yet committed, nor counted.
	confirmed []*rescoredRun
	Rescored
	weight int64 // of the events done since the last report
}

type outdated struct{ run, subject string }

type skip struct {
	run string
	why error
}

// Rescore scores the runs that a filter selects from their stored events. Of the verdicts and findings it
// writes those that changed; the history records that the others were confirmed. Of a run that
// has not ended, it neither withdraws a subject nor adds one that the trace leaves open.
func (s *Store) Rescore(ctx context.Context, f Filter, r Rescoring) (total Rescored, err error) {
	found, err := s.selectRuns(ctx, f)
	if err != nil {
		return total, err
	}
	var open readerPool
	defer open.endAll()
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	by := stamp{r.Suite, r.Overrides, time.Now().UnixNano()}
	newJob := func(keys []int64) *job {
		return &job{s: s, ctx: ctx, how: &r, stamp: by, keys: keys, readers: &open, reports: make(chan report, 1)}
	}
	started := make(chan *job, min(maxWorkers, runtime.GOMAXPROCS(0))-1)
	workers.Go(func() {
		defer close(started)
		for rest := found; len(rest.keys) > 0 && ctx.Err() == nil; {
			j := newJob(rest.cut())
			started <- j
			workers.Go(j.run)
		}
	})

	var done, all int64
	for _, weight := range found.weights {
		all += weight
	}
	var confirmed []*rescoredRun
	take := func(news report) {
		total = Rescored{total.Runs + news.Runs, total.Subjects + news.Subjects, total.Revised + news.Revised}
		done, confirmed = done+news.weight, append(confirmed, news.confirmed...)
		r.tell(news, min(1, float64(done)/float64(max(1, all))))
	}
	confirm := func() {
		j := newJob(nil)
		if err = j.commit(confirmed); err == nil {
			confirmed = nil
			take(<-j.reports)
		}
	}
	for j := range started {
		for news := range j.reports {
			take(news)
		}
		if err = cmp.Or(err, j.err); err == nil && len(confirmed) >= confirmedAtOnce {
			confirm()
		}
		if err != nil {
			cancel()
		}
	}
	if err == nil {
		confirm()
	}
	if err == nil {
		err = ctx.Err()
	}
	return total, err
}

func (r *Rescoring) tell(news report, share float64) {
	for i := 0; r.Changed != nil && i < len(news.changes); i++ {
		r.Changed(news.changes[i])
	}
	for i := 0; r.Skipped != nil && i < len(news.skipped); i++ {
		r.Skipped(news.skipped[i].run, news.skipped[i].why)
	}
	for i := 0; r.NeedsNewRun != nil && i < len(news.outdated); i++ {
		r.NeedsNewRun(news.outdated[i].run, news.outdated[i].subject)
	}
	if r.Progress != nil {
		r.Progress(share)
	}
}

// cut takes the next runs off a selection: as many as fit in a page, or one that is longer.
func (s *selection) cut() []int64 {
	n, weight := 1, s.weights[0]
	for ; n < min(len(s.keys), runsAtOnce) && weight+s.weights[n] <= pageWeight; n++ {
		weight += s.weights[n]
	}
	keys := s.keys[:n]
	s.keys, s.weights = s.keys[n:], s.weights[n:]
	return keys
}
