package capture

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture/internal/waveform"
	"github.com/slacjudge/slacjudge/internal/eventlog"
)

// pilotTrace is an instrument's trace or an event log, waiting to be merged into a timeline.
type pilotTrace struct {
	read        func() (waveform.Change, error)
	hash        *xxh3.Hasher // of its readings, so that the form of the file does not count
	origin      time.Time    // the date of the trace's time zero, if it has dates
	offset      time.Duration
	uncertainty time.Duration
	isLog       bool
	logEnd      time.Duration // from its time zero

	zero int64           // the trace's time zero on the capture's clock
	next waveform.Change // not yet emitted
	due  int64           // its time; never, when there is none or the capture has not begun
	last event.Event     // the last reading emitted
}

const never = math.MaxInt64

func openPilot(opts Options) (*pilotTrace, error) {
	const maxOffset = 365 * 24 * time.Hour
	if opts.PilotOffset.Abs() > maxOffset {
		return nil, errors.New("the pilot offset is over a year; it counts from the capture's first packet")
	}
	p := &pilotTrace{hash: xxh3.New(), offset: opts.PilotOffset, due: never}
	in := bufio.NewReaderSize(opts.Pilot, eventlog.HeadLen)
	head, err := in.Peek(eventlog.HeadLen)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
	case eventlog.Is(head):
		p.uncertainty = cmp.Or(opts.PilotUncertainty, eventlog.Uncertainty)
		err = p.openLog(in)
	default:
		p.uncertainty = cmp.Or(opts.PilotUncertainty, DefaultPilotUncertainty)
		err = p.openWaveform(in, opts.PilotChannel)
	}
	if err != nil {
		return nil, fmt.Errorf("pilot trace: %w", err)
	}
	return p, nil
}

func (p *pilotTrace) openWaveform(r io.Reader, channel string) error {
	reader, err := waveform.NewReader(r, channel)
	if err != nil {
		return err
	}
	p.read, p.origin = reader.Next, reader.Origin()
	return nil
}

func (p *pilotTrace) openLog(r io.Reader) error {
	changes, err := eventlog.Read(r)
	if err != nil {
		return err
	}
	p.isLog = true
	if len(changes) > 0 {
		p.origin, p.logEnd = changes[0].At, changes[len(changes)-1].At.Sub(changes[0].At)
	}
	p.read = func() (waveform.Change, error) {
		if len(changes) == 0 {
			return waveform.Change{}, io.EOF
		}
		c := changes[0]
		changes = changes[1:]
		return waveform.Change{At: c.At.Sub(p.origin).Seconds(), Reading: c.Reading}, nil
	}
	return nil
}

// unused reports whether this is an event log of some other session, which leaves the capture's run as it is without one.
func (p *pilotTrace) unused() bool { return p.isLog && p.last.Pilot == nil }

func duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }

func millis(d time.Duration) string { return strconv.FormatFloat(float64(d)/1e6, 'f', -1, 64) + " ms" }

// start places the trace, given the time of the capture's first packet.
func (p *pilotTrace) start(first int64) error {
	p.zero = first + int64(p.offset)
	if !p.origin.IsZero() {
		p.zero = p.origin.Add(p.offset).UnixNano()
	}
	if p.isLog && p.zero+int64(p.logEnd) < first {
		return nil
	}
	return p.advance()
}

func (p *pilotTrace) advance() (err error) {
	p.due = never
	p.next, err = p.read()
	if errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return fmt.Errorf("pilot trace: %w", err)
	}
	p.due = p.zero + int64(duration(p.next.At))
	return nil
}

// mergePilot emits what the trace has to say up to a time.
func (t *timeline) mergePilot(until int64) {
	for p := t.pilot; p.due <= until && t.err == nil; {
		if p.next.Note != "" {
			t.send(&event.Event{Kind: event.KindNote, Time: max(p.due, t.sent), Note: p.next.Note})
		} else {
			// An event may not precede an earlier one, so it moves, and its uncertainty grows to match.
			at, reading := max(p.due, t.sent), p.next.Reading
			if p.unused() {
				note := fmt.Sprintf("the pilot is read from EVerest's eventlog.csv, whose times count as right to within %s", millis(p.uncertainty))
				t.send(&event.Event{Kind: event.KindNote, Time: at, Note: note})
			}
			p.last = event.Event{Kind: event.KindPilot, Time: at, Pilot: &reading, Uncertainty: p.uncertainty + duration(p.next.Uncertainty) + time.Duration(at-p.due)}
			fmt.Fprintln(p.hash, at, p.last.Uncertainty, reading.State, reading.Volts, reading.Duty, reading.Frequency, reading.DutyStep)
			t.counts.Pilot++
			t.send(&p.last)
		}
		t.fail(p.advance())
	}
}

// dropPilot passes over the rest of the trace. Without the frames beside it, it would make silence look like a fault.
func (t *timeline) dropPilot(why string) {
	p := t.pilot
	dropped := 0
	for ; p.due != never && t.err == nil; t.fail(p.advance()) {
		if p.next.Note != "" {
			t.send(&event.Event{Kind: event.KindNote, Time: t.latest, Note: p.next.Note})
		} else if p.next.Reading != waveform.Unknown {
			dropped++
		}
	}
	if dropped > 0 && !p.isLog { // a log usually outlasts the last packet
		note := fmt.Sprintf("the pilot trace is not judged after %s, which leaves out %d of its readings", why, dropped)
		if t.counts.Pilot == 0 {
			note = fmt.Sprintf("the whole pilot trace lies after %s, and is not judged; check its offset", why)
		}
		fmt.Fprintln(p.hash, note)
		t.send(&event.Event{Kind: event.KindNote, Time: t.latest, Note: note})
	}
}

// finishPilot ends the trace with the capture, and warns if the two have no time in common.
func (t *timeline) finishPilot() {
	p := t.pilot
	if t.epoch > 0 {
		t.mergePilot(t.latest)
		t.dropPilot("the capture's last packet")
	}
	var note string
	switch {
	case t.epoch == 0:
		note = "the pilot is not judged, because the capture has no times to align it with"
	case p.unused():
		note = "EVerest's eventlog.csv says nothing of the pilot during this capture, and is not used"
	case !p.origin.IsZero() && t.counts.Pilot > 0 && p.due == never && *p.last.Pilot == waveform.Unknown && p.last.Time < t.first:
		note = fmt.Sprintf("by its dates the whole pilot trace lies %s before the capture's first packet; --pilot-offset moves it",
			millis(time.Duration(t.first-p.last.Time).Round(time.Millisecond)))
	default:
		return
	}
	t.mark(event.Event{Kind: event.KindNote, Note: note})
}

// endPilot stops the trace at a step of the capture's clock, beyond which its offset no longer holds.
func (t *timeline) endPilot() {
	t.dropPilot("the capture's clock steps")
	if last := t.pilot.last.Pilot; last != nil && *last != waveform.Unknown {
		unknown := waveform.Unknown
		t.pilot.last = event.Event{Kind: event.KindPilot, Time: t.latest, Uncertainty: t.uncertainty, Pilot: &unknown}
		t.counts.Pilot++
		t.send(&t.pilot.last)
	}
}
