package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

const (
	// batchWeight bounds the memory of what is handed to the writer at once.
	batchWeight = 28 << 20
	// batchesAtOnce bounds a transaction. Each costs in proportion to the store's size, and adds a row group
	// to every table, so a large import takes linear time only if they are few.
	batchesAtOnce = 16
	// batchAge bounds how long a finished run waits for others to share its batch.
	batchAge = 2 * time.Second
	// findingWeight is about what a finding takes in memory.
	findingWeight = 256
	// shutdownTimeout is how long an interrupted Loader may take to store the runs that it finished.
	shutdownTimeout = 20 * time.Second
)

// Loader stores whole runs of any length, one after another, in bounded memory. A run shows only
// once it is complete, so its id may depend on its content. Writing goes on in the background, in
// batches between which others get their turn. After an error, every call returns that error.
type Loader struct {
	// KeepStored, if set before the Loader is used, leaves even the description of a stored run as it is: see Commit.
	KeepStored bool

	s     *Store
	stamp stamp
	sums  digester

	open    *part // of the run that is coming in, or nil between runs
	batch   *batch
	spare   *batch
	full    chan *batch // to the writer, if it runs; it has done with one batch when it takes the next
	written chan error  // the writer's result, which comes early if it fails
	err     error

	// The writer's own.
	ctx         context.Context
	stop        func()
	partialLock *flock.Flock // each live Loader that has a partial import in the database shares it
	swept       bool
	repeats     []Repeat
}

// Repeat is a run that the store had already. Its events and verdicts were left as they were.
type Repeat struct {
	ID string
	// Described says that the run took on a new device, label or profile.
	Described bool
}

// batch is what is handed to the writer.
type batch struct {
	events []event.Event
	parts  []*part
	weight int
	begun  time.Time
}

// part is one run's share of a batch.
type part struct {
	run      *runRow
	from, to int // in the batch's events
	outcomes []digested

	// At most one of these is set, on a run's last part.
	id        string
	discarded bool
	warnings  []string

	kept bool // set by the writer: the run is neither discarded nor a repeat
}

// Load returns a Loader for runs that a suite scores with some overrides, each NAME=VALUE. Close it.
func (s *Store) Load(ctx context.Context, suite string, overrides []string) *Loader {
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	unhook := context.AfterFunc(ctx, func() { time.AfterFunc(shutdownTimeout, cancel) })
	return &Loader{
		s: s, stamp: stamp{suite, overrides, time.Now().UnixNano()},
		batch: &batch{begun: time.Now()}, spare: new(batch),
		ctx: lasting, stop: func() { unhook(); cancel() }, partialLock: s.lockFile("drafts"),
	}
}

// Add takes the next event of a run, whatever its Run field says, with the outcomes that it settled.
func (l *Loader) Add(e *event.Event, outcomes []judge.Outcome) error {
	p := l.take(outcomes)
	if most := batchWeight / eventWeight; len(l.batch.events) == most/16 { // a large import: grow once
		l.batch.events = slices.Grow(l.batch.events, most-len(l.batch.events))
	}
	l.batch.events = append(l.batch.events, *e)
	l.batch.weight += eventWeight + len(e.Frame.Data)
	p.to++
	if l.batch.weight >= batchWeight {
		l.flush()
	}
	return l.err
}

// Commit ends the run with its id and its last outcomes. It is on disk when Close returns, if not sooner.
//
// If the store has a run with that id, that one stays, and Close reports it. It takes on the profile
// of the new one, its labels, and its device if it names one. What it said before is kept in the history.
func (l *Loader) Commit(id string, outcomes []judge.Outcome, warnings []string) error {
	if id == "" {
		return errors.New("a run needs an id")
	}
	p := l.take(outcomes)
	p.id, p.warnings, l.open = text(id), warnings, nil
	// A batch that ends between two runs spares the work of a partial import.
	if l.batch.weight > batchWeight*7/8 || time.Since(l.batch.begun) > batchAge {
		l.flush()
	}
	return l.err
}

// Discard drops the run that is coming in, if there is one.
func (l *Loader) Discard() {
	if l.open != nil {
		l.open.discarded, l.open = true, nil
	}
}

// Close discards an unfinished run, and waits until the others are on disk.
func (l *Loader) Close() ([]Repeat, error) {
	l.Discard()
	l.flush()
	l.wait()
	l.stop()
	_ = l.partialLock.Unlock()
	return l.repeats, l.err
}

// take adds outcomes to the run that is coming in, which begins here if none is.
func (l *Loader) take(outcomes []judge.Outcome) *part {
	if l.open == nil {
		l.begin(newRunRow(0, "", time.Now().UnixNano()))
	}
	for i := range outcomes {
		l.batch.weight += findingWeight * (1 + len(outcomes[i].Findings))
		l.open.outcomes = append(l.open.outcomes, l.sums.sum(&outcomes[i]).kept())
	}
	return l.open
}

func (l *Loader) begin(run *runRow) {
	l.open = &part{run: run, from: len(l.batch.events), to: len(l.batch.events)}
	l.batch.parts = append(l.batch.parts, l.open)
}

// flush hands the batch to the writer, once that has written the one before.
func (l *Loader) flush() {
	if l.err == nil && len(l.batch.parts) > 0 {
		if l.full == nil {
			l.full, l.written = make(chan *batch), make(chan error, 1)
			go func() { l.written <- l.writeAll() }()
		}
		select {
		case l.full <- l.batch:
			l.batch, l.spare = l.spare, l.batch
		case l.err = <-l.written:
			l.full = nil
		}
	}
	*l.batch = batch{events: l.batch.events[:0], begun: time.Now()}
	if l.open != nil {
		l.begin(l.open.run)
	}
}

// wait ends the writer, once it has written what it was handed.
func (l *Loader) wait() {
	if l.full != nil {
		close(l.full)
		l.err = <-l.written
		l.full = nil
	}
}
