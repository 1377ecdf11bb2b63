// Package archiver copies the event log into the store, and trims the log of what the store has committed.
//
// It keeps no position. The log holds only the runs that are still open, so an
// archiver that starts copies them again, and the store ignores the repeats.
package archiver

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/judge/service"
	"github.com/slacjudge/slacjudge/store"
)

const (
	// Each commit opens the store and shuts its readers out for a moment, so commits are few.
	eventsWait   = 5 * time.Second
	verdictsWait = time.Second
	mostEvents   = 100_000

	// keepVerdicts is how long a finished run's verdicts stay in the log, for a bench that was away.
	keepVerdicts = 24 * time.Hour
)

// Archiver copies one log into one store.
type Archiver struct {
	Log   *bus.Log
	Store *store.Store
	// Aside is the folder for messages that cannot be read.
	Aside string
	// Home, if set, is the store that the lab archives to. Run stops with ErrMoved when the lab claims another.
	Home Home
	// Notify is told of each message that is set aside.
	Notify func(string)
}

// Mark is a message of the topic bus.Stored: the store holds the part up to this place in the log.
type Mark struct {
	Through uint64 `json:"through"`
}

// archiving is the state of one call of Run.
type archiving struct {
	Archiver
	parts map[bus.Part]*part
	// judgedIn holds, for each subject of each run, the latest part with a verdict on it.
	judgedIn map[string]map[string]int

	events   []event.Event
	verdicts []judge.Scored
	touched  map[bus.Part]bool
	due      time.Time // of the next commit; zero if there is nothing to commit
}

type part struct {
	open     bool      // the judge may still need its events
	closedAt time.Time // zero until the judge has finished
	newest   uint64
	awaited  bool // someone waits to hear that it is stored
}

// Run archives until ctx ends or something fails. What it has not committed stays in the log.
func (a Archiver) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p := &archiving{Archiver: a, parts: map[bus.Part]*part{}, judgedIn: map[string]map[string]int{}, touched: map[bus.Part]bool{}}
	entries := a.Log.Follow(ctx, bus.Filter{}, 0)
	sweep := time.NewTicker(time.Minute)
	defer sweep.Stop()
	for {
		var due <-chan time.Time
		if !p.due.IsZero() {
			due = time.After(time.Until(p.due))
		}
		var err error
		select {
		case e, ok := <-entries:
			if !ok {
				return ctx.Err()
			}
			err = p.take(ctx, e)
			if err == nil && len(p.events) >= mostEvents {
				err = p.commit(ctx)
			}
		case <-due:
			err = p.drain(ctx, entries)
			if err == nil {
				err = p.commit(ctx)
			}
		case <-sweep.C:
			err = p.sweep(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// drain takes the backlog that gathered during the last commit, so that one commit serves it all.
func (p *archiving) drain(ctx context.Context, entries <-chan bus.Entry) error {
	const lull = 2 * time.Millisecond
	for start := time.Now(); len(p.events) < mostEvents && time.Since(start) < verdictsWait/10; {
		select {
		case e, ok := <-entries:
			if !ok {
				return ctx.Err()
			}
			if err := p.take(ctx, e); err != nil {
				return err
			}
		case <-time.After(lull):
			return nil
		}
	}
	return nil
}

func (p *archiving) take(ctx context.Context, e bus.Entry) error {
	var malformed error
	switch e.Topic {
	case bus.Stored:
		_, malformed = bus.Decode[Mark](e.Data)
	case bus.Archive:
		var home Home
		home, malformed = readHome(e)
		if malformed == nil && p.Home.displacedBy(home) {
			return fmt.Errorf("%w to %s", ErrMoved, home)
		}
	case bus.Verdicts:
		var report service.Report
		report, malformed = service.ReadReport(e)
		if malformed == nil {
			p.takeReport(e, report)
		}
	default:
		var batch *bus.Batch
		batch, malformed = e.Batch()
		if malformed == nil {
			at := p.touch(e, eventsWait)
			at.open = at.open || e.Topic == bus.Opening && at.closedAt.IsZero()
			p.events = append(p.events, batch.Events...)
		}
	}
	if malformed != nil {
		return p.setAside(ctx, e, malformed)
	}
	return nil
}

func (p *archiving) takeReport(e bus.Entry, r service.Report) {
	// A part without its opening was trimmed, so its verdicts are stored, and may have been rejudged since.
	news := p.part(e.Part).open
	if p.judgedIn[e.Part.Run] == nil {
		p.judgedIn[e.Part.Run] = map[string]int{}
	}
	for _, v := range r.Verdicts {
		// A case that a resumed run has played again keeps that verdict, whenever the interrupted part is closed.
		if latest := p.judgedIn[e.Part.Run]; latest[v.Subject] <= e.Part.N {
			latest[v.Subject] = e.Part.N
			if news {
				p.verdicts = append(p.verdicts, v)
			}
		}
	}
	at := p.part(e.Part)
	if news {
		wait := verdictsWait
		if r.State != "" || !p.Log.Synced() {
			wait, at.awaited = 0, true
		}
		p.touch(e, wait)
	}
	if r.State == service.Closed {
		at.open, at.closedAt = false, e.At
	}
}

func (p *archiving) part(id bus.Part) *part {
	if p.parts[id] == nil {
		p.parts[id] = &part{}
	}
	return p.parts[id]
}

// touch notes that e is to be committed within wait.
func (p *archiving) touch(e bus.Entry, wait time.Duration) *part {
	if due := time.Now().Add(wait); p.due.IsZero() || due.Before(p.due) {
		p.due = due
	}
	at := p.part(e.Part)
	at.newest, p.touched[e.Part] = e.Seq, true
	return at
}

// commit writes to the store, then publishes a Mark, then trims the log. A crash between any two steps only repeats work.
func (p *archiving) commit(ctx context.Context) error {
	if len(p.events)+len(p.verdicts) > 0 {
		if err := p.Store.Append(ctx, p.events, p.verdicts); err != nil {
			return err
		}
	}
	p.events, p.verdicts, p.due = nil, nil, time.Time{}
	for id := range p.touched {
		at := p.parts[id]
		if at.awaited {
			mark, err := bus.Encode(Mark{at.newest})
			if err == nil {
				_, err = p.Log.Append(ctx, id, bus.Stored, mark)
			}
			if err != nil {
				return err
			}
			at.awaited = false
		}
		if !at.open {
			if err := p.trim(ctx, id, at.newest, bus.Opening, bus.Events); err != nil {
				return err
			}
		}
	}
	clear(p.touched)
	return nil
}

func (p *archiving) trim(ctx context.Context, id bus.Part, through uint64, topics ...bus.Topic) error {
	for _, topic := range topics {
		if err := p.Log.Trim(ctx, bus.Filter{Part: id, Topic: topic}, through); err != nil {
			return fmt.Errorf("trimming the event log: %w", err)
		}
	}
	return nil
}

// sweep forgets the parts that were closed long ago.
func (p *archiving) sweep(ctx context.Context) error {
	live := map[string]bool{}
	for id, at := range p.parts {
		if at.closedAt.IsZero() || time.Since(at.closedAt) < keepVerdicts || p.touched[id] {
			live[id.Run] = true
			continue
		}
		last, err := p.Log.Last(ctx, bus.Filter{Part: id})
		if err == nil && last.Seq > 0 {
			err = p.trim(ctx, id, last.Seq, bus.Verdicts, bus.Stored)
		}
		if err != nil {
			return err
		}
		delete(p.parts, id)
	}
	for run := range p.judgedIn {
		if !live[run] {
			delete(p.judgedIn, run)
		}
	}
	return nil
}

// setAside moves a message out of the log into a file.
func (p *archiving) setAside(ctx context.Context, e bus.Entry, why error) error {
	path := filepath.Join(p.Aside, fmt.Sprintf("%s-%d.msg", e.At.UTC().Format("20060102T150405"), e.Seq))
	err := os.MkdirAll(p.Aside, 0o700)
	if err == nil {
		err = os.WriteFile(path, e.Data, 0o600)
	}
	if err != nil {
		return fmt.Errorf("setting a message aside: %w", err)
	}
	if p.Notify != nil {
		p.Notify(fmt.Sprintf("a message on %.120s is set aside in %s: %v", e.Subject, path, why))
	}
	return p.Log.Drop(ctx, e.Seq)
}
