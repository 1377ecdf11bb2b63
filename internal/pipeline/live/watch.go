package live

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/slacjudge/slacjudge/store"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/judge/service"
)

// Watcher is told what passes through a lab's log.
type Watcher struct {
	// Run, if set, is the start of the id of the one run to watch, from as far back as the log holds it.
	Run   string
	Ready func()
	Event func(event.Event)
	// Verdict is also given the description of the verdict's run.
	Verdict func(judge.Scored, event.Info)
}

// Watch passes on each event once, and each verdict once it would survive a power cut, until ctx ends.
func (s Node) Watch(ctx context.Context, w Watcher) error {
	log, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer log.Close()
	if w.Run == store.Latest {
		opening, err := log.Last(ctx, bus.Filter{Topic: bus.Opening})
		if err != nil || opening.Seq == 0 {
			return cmp.Or(err, errors.New("no run is in the lab's log; `slacjudge show latest` shows the last that was stored"))
		}
		w.Run = opening.Part.Run
	}
	var newest bus.Entry
	if w.Run == "" {
		if newest, err = log.Last(ctx, bus.Filter{}); err != nil {
			return err
		}
	}
	w.Ready()
	type watched struct {
		gate
		seen   map[string]uint64
		info   event.Info
		closed bool
	}
	parts := map[bus.Part]*watched{}
	for e := range log.Follow(ctx, bus.Filter{}, newest.Seq) {
		if !strings.HasPrefix(e.Part.Run, w.Run) {
			continue
		}
		p := parts[e.Part]
		if p == nil {
			p = &watched{gate: gate{synced: log.Synced()}, seen: map[string]uint64{}, info: readInfo(ctx, log, e.Part)}
			parts[e.Part] = p
		}
		if b, _ := e.Batch(); b != nil {
			for _, e := range b.Events {
				if e.Seq > p.seen[e.Source] {
					p.seen[e.Source] = e.Seq
					w.Event(e)
				}
			}
		}
		for _, r := range p.pass(e) {
			for _, v := range r.Verdicts {
				w.Verdict(v, p.info)
			}
			p.closed = r.State == service.Closed
		}
		if p.closed && e.Topic == bus.Stored {
			delete(parts, e.Part)
		}
	}
	return nil
}

// readInfo returns the description in a part's opening, or none if the log has lost that.
func readInfo(ctx context.Context, log *bus.Log, part bus.Part) event.Info {
	opening, _ := log.Last(ctx, bus.Filter{Part: part, Topic: bus.Opening})
	if b, _ := opening.Batch(); b != nil && len(b.Events) > 0 && b.Events[0].Info != nil {
		return *b.Events[0].Info
	}
	return event.Info{}
}
