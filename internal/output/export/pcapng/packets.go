package pcapng

import (
	"errors"
	"fmt"
	"iter"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// packet is one record of the file. A Number of 0 marks one that was made for the export.
type packet struct {
	event.Frame
	time     int64
	try      string // as event.Try names it
	lost     bool   // something is missing before it
	comments []string
}

// marker is a frame that says only that the recording was running. It has the EtherType for local experiments.
var marker = append(append(mme.Broadcast[:], 0, 0, 0, 0, 0, 0, 0x88, 0xb5), fmt.Sprintf("%-46s", "slacjudge: not a captured frame")...)

// port names a source without the numbers of its part and try. The parts of a port follow each other in time.
func port(source string) string {
	name, _, _ := strings.Cut(strings.TrimSuffix(source, event.Try(source)), "#")
	return name
}

// observed is an event, with its time on the reference clock.
type observed struct {
	event.Event
	gap bool // events of its source are missing before it
}

var errStopped = errors.New("stopped")

func eventsOf(events trace.Trace, name string, failure *error) iter.Seq[observed] {
	return func(yield func(observed) bool) {
		clocks, last := map[string]*event.Clock{}, map[string]uint64{}
		err := events(func(e event.Event) error {
			if port(e.Source) != name {
				return nil
			}
			if e.Clock != nil && e.Clock.Step == 0 {
				clocks[e.Source] = e.Clock
			}
			gap := e.Seq != last[e.Source]+1
			last[e.Source], e.Time = e.Seq, judge.At(&e, clocks[e.Source]).Time
			if !yield(observed{e, gap}) {
				return errStopped
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStopped) {
			*failure = err
		}
	}
}

// merge gives the events of some ports by time, and those of each in its own order. It reads the trace
// once for each, side by side, so that it need not hold one port's events while it waits for another's.
func merge(events trace.Trace, ports []string, each func(*observed) error) (failure error) {
	type head struct {
		observed
		more bool
		next func() (observed, bool)
	}
	heads := make([]head, len(ports))
	for i, name := range ports {
		next, stop := iter.Pull(eventsOf(events, name, &failure))
		defer stop()
		heads[i].next = next
		heads[i].observed, heads[i].more = next()
	}
	for failure == nil {
		var first *head
		for i := range heads {
			if h := &heads[i]; h.more && (first == nil || h.Time < first.Time) {
				first = h
			}
		}
		if first == nil {
			break
		}
		failure = each(&first.observed)
		if failure == nil {
			first.observed, first.more = first.next()
		}
	}
	return failure
}

// sequencer turns events into packets. What is no packet goes with the next one.
type sequencer struct {
	emit     func(*packet) error
	pending  packet
	begun    bool
	latest   int64 // of the packets since the clock last went back
	reported int64 // how far the recording is known to have run
}

// packets gives the tries of a private bench one after another: they overlap in time, and have the same addresses.
func (l *layout) packets(emit func(*packet) error) error {
	for _, t := range l.tries {
		s := sequencer{emit: func(p *packet) error {
			p.try = t.name
			return emit(p)
		}}
		s.remark(false, "a try of "+t.began.id+" begins here, on a network of its own")
		if err := s.run(trace.Of(t.events), l.ports); err != nil {
			return err
		}
	}
	if l.tries != nil {
		return nil
	}
	return (&sequencer{emit: emit}).run(l.events, l.ports)
}

func (s *sequencer) run(events trace.Trace, ports []string) error {
	if err := merge(events, ports, s.take); err != nil {
		return err
	}
	if len(s.pending.comments) == 0 && s.reported <= s.latest {
		return nil
	}
	return s.put(max(s.reported, s.latest), event.Frame{Data: marker}, "the recording ends")
}

func (s *sequencer) take(o *observed) (err error) {
	if o.gap {
		s.remark(true, fmt.Sprintf("loss: events of the recorder %s are missing", o.Source))
	}
	switch {
	case o.Kind == event.KindFrame || o.Kind == event.KindV2G:
		return s.put(o.Time, o.Frame)
	case o.Kind == event.KindPilot && o.Pilot != nil:
		// To the judge, the station with no address is an instrument.
		frame := event.Frame{Data: mme.NewPilotReport(mme.MAC{}, mme.Broadcast, *o.Pilot).Bytes()}
		if o.Pilot.NoDuty || o.Pilot.NoVolts || o.Pilot.NoFrequency {
			return s.put(o.Time, frame, fmt.Sprintf("pilot: %v; the other fields were not measured", *o.Pilot))
		}
		return s.put(o.Time, frame)
	case o.Kind == event.KindHeartbeat:
		s.reported = max(s.reported, o.Time)
	case o.Kind == event.KindNote:
		s.remark(false, "note: "+o.Note)
	case o.Kind == event.KindLoss:
		err = s.mark(o.Time, "the recording ran up to here")
		s.remark(true, "loss: "+o.Note)
	case o.Kind == event.KindClock && o.Clock != nil && o.Clock.Step != 0:
		err = s.mark(s.reported, "the recording ran up to here")
		// A reader sees a step back for itself. Only a loss keeps it from measuring across a step forward.
		s.remark(o.Clock.Step > 0, "the clock stepped by "+judge.Span(o.Clock.Step))
		s.latest, s.reported = min(s.latest, o.Time), o.Time
	}
	return err
}

func (s *sequencer) remark(loss bool, text string) {
	s.pending.lost = s.pending.lost || loss
	if len(s.pending.comments) < maxComments {
		s.pending.comments = append(s.pending.comments, text)
	}
}

// mark shows that the recording ran until a time, unless a packet does.
func (s *sequencer) mark(time int64, why string) error {
	if !s.begun || time <= s.latest {
		return nil
	}
	return s.put(time, event.Frame{Data: marker}, why)
}

func (s *sequencer) put(time int64, frame event.Frame, comments ...string) error {
	p := s.pending
	p.time, p.Frame, p.comments = time, frame, append(p.comments, comments...)
	s.pending, s.begun, s.latest = packet{}, true, max(s.latest, time)
	return s.emit(&p)
}
