package service

import (
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus"
)

// writer is what the judge knows of one process that writes to a part.
type writer struct {
	sources []string
	heard   time.Time
	seq     uint64 // of its newest message
	done    bool
}

// writers holds the leader under "", and each follower under its source's name.
type writers map[string]*writer

func (ws writers) note(b *bus.Batch, seq uint64) {
	w := ws[b.Follower]
	if w == nil {
		w = &writer{}
		ws[b.Follower] = w
	}
	// A follower that was stopped may come back; a leader does not.
	w.done = b.Last || w.done && (b.Follower == "" || len(b.Events) == 0)
	w.heard, w.seq = time.Now(), seq
	for i := range b.Events {
		if source := b.Events[i].Source; !slices.Contains(w.sources, source) {
			w.sources = append(w.sources, source)
		}
	}
}

func (ws writers) leaderDone() bool { return ws[""] != nil && ws[""].done }

func (ws writers) allDone() bool {
	for _, w := range ws {
		if !w.done {
			return false
		}
	}
	return ws.leaderDone()
}

// silence describes who has not been heard for a while.
type silence struct {
	writers []string
	sources string
	// total says that no verdict can come unless a silent writer returns.
	total bool
}

func (ws writers) silent(patience time.Duration) silence {
	var s silence
	var sources []string
	over, waiting := ws.leaderDone(), false
	for name, w := range ws {
		switch {
		case w.done && over:
		case time.Since(w.heard) > patience:
			s.writers, sources = append(s.writers, name), append(sources, w.sources...)
		default:
			waiting = true
		}
	}
	slices.Sort(sources)
	s.sources, s.total = strings.Join(sources, ", "), !waiting || slices.Contains(s.writers, "")
	return s
}
