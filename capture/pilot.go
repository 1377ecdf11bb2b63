package capture

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture/internal/waveform"
)

// pilotTrace is an instrument's trace, waiting to be merged into a timeline.
type pilotTrace struct {
	reader      *waveform.Reader
	hash        *xxh3.Hasher // of its readings, so that the form of the file does not count
	offset      time.Duration
	uncertainty time.Duration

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
	p := &pilotTrace{hash: xxh3.New(), offset: opts.PilotOffset, uncertainty: cmp.Or(opts.PilotUncertainty, DefaultPilotUncertainty), due: never}
	var err error
	if p.reader, err = waveform.NewReader(opts.Pilot, opts.PilotChannel); err != nil {
		return nil, fmt.Errorf("pilot trace: %w", err)
	}
	return p, nil
}

func duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }

// start places the trace, given the time of the capture's first packet.
func (p *pilotTrace) start(first int64) error {
	p.zero = first + int64(p.offset)
	return p.advance()
}

func (p *pilotTrace) advance() (err error) {
	p.due = never
	if p.next, err = p.reader.Next(); errors.Is(err, io.EOF) {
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
	if dropped > 0 {
		note := fmt.Sprintf("the pilot trace is not judged after %s, which leaves out %d of its readings", why, dropped)
		if t.counts.Pilot == 0 {
			note = fmt.Sprintf("the whole pilot trace lies after %s, and is not judged; check its offset", why)
		}
		fmt.Fprintln(p.hash, note)
		t.send(&event.Event{Kind: event.KindNote, Time: t.latest, Note: note})
	}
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
