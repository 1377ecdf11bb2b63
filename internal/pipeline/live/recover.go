package live

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// Recover judges and archives the logs that dead processes have left in the data folder.
// Where there is none, it costs one look into a folder.
func (s Node) Recover(ctx context.Context) error {
	return eachAbandoned(s.path(logsDir), func(f *folder) error {
		part, err := bus.ParsePart(filepath.Base(f.path))
		if err != nil {
			f.release()
			return nil // not ours
		}
		if err := s.recoverLog(ctx, f.path, part); err != nil {
			f.release()
			return fmt.Errorf("the log of run %s stays in %s, as it cannot be archived: %w", part.Run, f.path, err)
		}
		return f.remove()
	})
}

func (s Node) recoverLog(ctx context.Context, dir string, part bus.Part) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	log, stop, err := s.embed(ctx, dir, fail)
	if err != nil {
		return err
	}
	defer stop()
	err = s.conclude(ctx, log, part)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// conclude ends a part whose leader has died, and waits until it is stored.
func (s Node) conclude(ctx context.Context, log *bus.Log, part bus.Part) error {
	h, err := readHistory(ctx, log, part)
	if err != nil || h.info == nil { // nothing was written, or all is archived and trimmed
		return err
	}
	ended := h.ended
	if !h.done[""] {
		w, err := log.Write(bus.WriterOptions{Part: part, Opened: true})
		if err != nil {
			return err
		}
		for _, e := range h.ending() {
			w.Sink(e)
		}
		if err := w.Close(ctx); err != nil {
			return err
		}
	}
	if _, err := follow(ctx, log, part, func(judge.Scored) {}).wait(ctx, Node{}); err != nil {
		return err
	}
	note := fmt.Sprintf("archived what the log held of run %s, whose process had died", part.Run)
	if !ended && h.info.Mode == event.ModeSuite {
		note += "; run --resume " + part.Run + " goes on with it"
	}
	s.Notify(note)
	return nil
}

// join connects to the lab, and hands it what dead processes have left in their spools.
func (s Node) join(ctx context.Context) (*bus.Log, error) {
	log, err := s.connect(ctx)
	if err != nil {
		return nil, err
	}
	var led []*folder // concluded last, as the judge waits for the followers' events
	err = eachAbandoned(s.path(spoolsDir, log.ID()), func(f *folder) error {
		part, follower := spoolOwner(f)
		if err := log.Unspool(ctx, part, f.path); err != nil || part.N == 0 {
			f.release()
			return err
		}
		if !follower {
			led = append(led, f)
			return nil
		}
		return f.remove()
	})
	for _, f := range led {
		part, _ := spoolOwner(f)
		limited, cancel := context.WithTimeout(ctx, shutdownTimeout)
		if failed := s.conclude(limited, log, part); failed != nil {
			err = errors.Join(err, fmt.Errorf("run %s: %w", part.Run, failed))
			f.release()
		} else {
			err = errors.Join(err, f.remove())
		}
		cancel()
	}
	if err != nil {
		s.Notify("warning: an earlier run is left unfinished for now: " + err.Error())
	}
	return log, nil
}

// spoolPath keeps the spools of different labs apart: a trace must not go to the wrong one.
func (s Node) spoolPath(log *bus.Log, part bus.Part, follower string) string {
	name := part.String()
	if follower != "" {
		name += "+" + follower
	}
	return s.path(spoolsDir, log.ID(), name)
}

// spoolOwner returns the zero part for a folder that is no spool.
func spoolOwner(f *folder) (part bus.Part, follower bool) {
	name, _, follower := strings.Cut(filepath.Base(f.path), "+")
	part, _ = bus.ParsePart(name)
	return part, follower
}

// history is where the writers of a part have got to.
type history struct {
	info    *event.Info
	at      uint64                 // the place in the log
	last    map[string]event.Event // of each source
	done    map[string]bool        // by Header.Follower
	frames  int
	heard   time.Time // when the leader last wrote
	reached int64     // the leader's latest time
	head    string    // the source of the run's event
	open    *event.Event
	ended   bool
}

func readHistory(ctx context.Context, log *bus.Log, part bus.Part) (*history, error) {
	h := &history{last: map[string]event.Event{}, done: map[string]bool{}}
	return h, log.Replay(ctx, bus.Filter{Part: part}, func(e bus.Entry) error {
		h.take(e)
		return nil
	})
}

func (h *history) take(entry bus.Entry) *bus.Batch {
	h.at = entry.Seq
	b, _ := entry.Batch() // the archiver reports what is malformed
	if b == nil {
		return nil
	}
	h.done[b.Follower] = b.Last || b.Follower == "" && h.done[""]
	if b.Follower == "" {
		h.heard, h.frames = entry.At, max(h.frames, b.Frames)
	}
	for _, e := range b.Events {
		if e.Seq <= h.last[e.Source].Seq {
			continue
		}
		h.last[e.Source], h.frames = e, max(h.frames, e.Frame.Number)
		if b.Follower == "" {
			h.reached = max(h.reached, e.Time)
		}
		switch {
		case e.Kind == event.KindRun:
			h.info, h.head = e.Info, e.Source
		case e.Kind == event.KindEnd:
			h.ended = true
		case bus.EndsCase(&e):
			h.open = nil
		case e.Kind == event.KindCase:
			h.open = &e
		}
	}
	return b
}

// ending returns the events with which the leader would have marked its own death.
func (h *history) ending() (events []event.Event) {
	const reason = "the process that ran it died"
	add := func(source string, e event.Event) {
		last := h.last[source]
		e.Run, e.Source, e.Seq, e.Time = last.Run, source, last.Seq+1, h.reached
		h.last[source], events = e, append(events, e)
	}
	if h.open != nil {
		add(h.open.Source, event.Event{Kind: event.KindCase, Bound: &event.Bound{Case: h.open.Bound.Case, Phase: event.Interrupted, Reason: reason}})
	}
	if !h.ended {
		add(h.head, event.Event{Kind: event.KindEnd, Note: "the run was cut short: " + reason})
	}
	return events
}
