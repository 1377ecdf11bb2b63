package passive

import (
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// maxWaiting is how many events may wait for a source that lags.
const maxWaiting = 1 << 17

// source is one producer of events.
type source struct {
	name   string
	seq    uint64
	latest int64        // the time of its last event to arrive, on the reference clock
	stated *event.Clock // as of that event

	merged  bool // the run names it, so its events wait their turn
	waiting []waiting

	// As of its last event to be taken.
	clock *event.Clock
	time  int64
	epoch int

	beat      int64 // the time of its last heartbeat to be taken
	beatEpoch int
}

type waiting struct {
	event.Event
	turn int64
	gap  bool
}

// merger puts the events of the sources that a run names into one order, which does not
// depend on how they arrive. It passes on those of any other source as they come.
type merger struct {
	take    func(src *source, e *event.Event, gap bool)
	sources map[string]*source
	recent  *source
	merged  []*source
	waiting int
	overrun bool // events were let through while a source lagged
}

func (m *merger) source(name string) *source {
	if m.recent != nil && m.recent.name == name {
		return m.recent
	}
	src := m.sources[name]
	if src == nil {
		src = &source{name: name}
		m.sources[name] = src
	}
	m.recent = src
	return src
}

func (m *merger) expect(names []string) {
	for _, name := range slices.Sorted(slices.Values(names)) {
		if src := m.source(name); !src.merged {
			src.merged, m.merged = true, append(m.merged, src)
		}
	}
}

// admit checks an event's sequence number. An event without one is always new.
func (src *source) admit(seq uint64) (fresh, gap bool) {
	if seq == 0 {
		return true, false
	}
	if seq <= src.seq {
		return false, false
	}
	gap = src.seq != 0 && seq != src.seq+1
	src.seq = seq
	return true, gap
}

// queue holds an event until every merged source has shown what comes before it.
func (m *merger) queue(src *source, e *event.Event, gap bool) {
	switch {
	case e.Kind == event.KindClock && e.Clock != nil && e.Clock.Step == 0:
		src.stated = e.Clock
	case timed(e.Kind):
		src.latest = judge.At(e, src.stated).Time
	}
	src.waiting = append(src.waiting, waiting{*e, src.latest, gap})
	m.waiting++
	m.release(false)
}

// release passes on the events whose turn is certain, or all.
func (m *merger) release(all bool) {
	for m.waiting > 0 {
		var next *source
		lagging := false
		for _, src := range m.merged {
			if len(src.waiting) == 0 {
				lagging = true
			} else if next == nil || src.waiting[0].turn < next.waiting[0].turn {
				next = src
			}
		}
		forced := lagging && !all
		if forced && m.waiting <= maxWaiting {
			return
		}
		m.overrun = m.overrun || forced
		w := &next.waiting[0]
		next.waiting = next.waiting[1:]
		m.waiting--
		m.take(next, &w.Event, w.gap || forced)
	}
}

// timed reports whether an event's time says how far its source has got.
func timed(k event.Kind) bool {
	return k == event.KindFrame || k == event.KindV2G || k == event.KindPilot || k == event.KindHeartbeat
}
