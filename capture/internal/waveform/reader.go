// Package waveform turns an instrument's CSV trace of the control pilot into readings.
//
// Rows become samples (table.go, header.go), samples become cycles and steady
// spans (shape.go), and spans that agree with each other become a reading (debounce.go).
// Times are seconds from the trace's zero.
package waveform

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Change is a new reading, which began within Uncertainty of At, or else a warning.
type Change struct {
	At, Uncertainty float64
	Reading         pilot.Reading
	Note            string
}

// Unknown is the reading from where a trace stops showing the pilot.
var Unknown = pilot.Reading{NoVolts: true, NoDuty: true, NoFrequency: true}

const (
	// maxStep is the longest time between samples that finds every pulse of a 5 % duty.
	maxStep = 50.5e-6
	// maxVolts is beyond any pilot, overshoot included.
	maxVolts = 30
	// minVolts is what a pilot exceeds in every state but E.
	minVolts = 2
)

// Reader gives the changes of one trace, in order of time, in bounded memory.
type Reader struct {
	table     *table
	shaper    shaper
	debouncer debouncer
	last      sample
	begun     bool
	ended     bool
}

// NewReader reads as far as the first samples, and so finds most faults of a file at once.
// The channel is a column's name, or its number among the channels; it may be empty if there is only one.
func NewReader(r io.Reader, channel string) (*Reader, error) {
	t, err := newTable(r, channel)
	if err != nil {
		return nil, err
	}
	reader := &Reader{table: t}
	reader.shaper = shaper{step: t.step, digital: t.digital, out: &reader.debouncer}
	if !t.origin.IsZero() && !t.zoned {
		reader.debouncer.note(0, "the pilot trace's dates name no time zone, so its first sample counts as its time zero")
	}
	return reader, nil
}

// Origin returns the date of the trace's time zero. It is the zero time unless the trace has dates that name their zone.
func (r *Reader) Origin() time.Time {
	if !r.table.zoned {
		return time.Time{}
	}
	return r.table.origin
}

// Next returns the next change, or io.EOF after the last, which is always Unknown.
func (r *Reader) Next() (Change, error) {
	for len(r.debouncer.changes) == 0 {
		if r.ended {
			return Change{}, io.EOF
		}
		s, err := r.table.next()
		if errors.Is(err, io.EOF) {
			err = r.end()
		} else if err == nil {
			err = r.add(s)
		}
		if err != nil {
			return Change{}, err
		}
	}
	change := r.debouncer.changes[0]
	r.debouncer.changes = r.debouncer.changes[1:]
	return change, nil
}

func (r *Reader) add(s sample) error {
	t := r.table
	if r.begun && s.at < r.last.at {
		return fmt.Errorf("line %d: the time goes back from %g s to %g s; export one acquisition, in order of time", t.line, r.last.at, s.at)
	}
	slow := !t.digital && t.step > maxStep
	if slow && !r.begun {
		r.debouncer.note(s.at, fmt.Sprintf("the pilot trace has a sample every %.3g ms, which cannot show duty, frequency or state F; use 100 kS/s or more", t.step*1e3))
	}
	if r.begun && !t.digital && s.at-r.last.at > max(5*t.step, maxStep*4) {
		r.interrupt()
	}
	switch {
	case math.IsNaN(s.value):
		if t.digital {
			r.shaper.hold(s.at)
			r.interrupt()
		}
		return nil
	case t.digital:
		r.shaper.hold(s.at)
		r.shaper.sample(s.at, 24*s.value-12)
	case slow:
		r.debouncer.add(sampleSpan(s, t.step))
	default:
		r.shaper.sample(s.at, s.value)
	}
	r.last, r.begun = s, true
	if r.debouncer.peak > maxVolts {
		return fmt.Errorf("line %d: a level of %.4g V is no control pilot; check the channel, its unit and the probe's factor", t.line, r.debouncer.peak)
	}
	return nil
}

// sampleSpan makes a span of one sample. A negative one may be state F or the low half of a cycle.
func sampleSpan(s sample, step float64) span {
	if math.IsInf(s.value, 0) {
		s.value = negative
	}
	return span{start: s.at, end: s.at + step, volts: s.value, form: form{noDuty: true, noVolts: s.value < -1}}
}

// interrupt marks that the samples stop here, at least for a while.
func (r *Reader) interrupt() {
	r.shaper.stop()
	r.debouncer.stop()
}

func (r *Reader) end() error {
	r.ended = true
	r.interrupt()
	switch {
	case !r.debouncer.anyReading:
		return errors.New("it shows neither a whole cycle nor a steady level; record at least 10 ms at 100 kS/s or more")
	case r.debouncer.peak > 0 && r.debouncer.peak < minVolts:
		return fmt.Errorf("it never leaves ±%d V, so it is no control pilot; check the channel, its unit and the probe's factor", minVolts)
	case r.table.tail != nil:
		r.debouncer.note(r.last.at, "the end of the pilot trace is passed over: "+r.table.tail.Error())
	}
	return nil
}
