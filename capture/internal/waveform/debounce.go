package waveform

import (
	"math"
	"slices"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	debounceSpans = 4  // how many must agree to make a reading; together they are longer than maxPeriod
	invalidSpans  = 20 // likewise for a level between two states' bands, which every change passes through
	blockSpans    = 50 // how many are averaged into a reading
	// maxDisorder is how long spans may disagree before the pilot counts as unknown.
	maxDisorder = 0.1
)

// group sums spans that agree.
type group struct {
	n           int
	first, last span
	sum         span    // of volts and duty; its step is the largest
	length      float64 // of all spans
	breaks      int     // places where a span is missing
}

func (g *group) add(s span) {
	if g.n == 0 {
		g.first = s
	} else if s.start != g.last.end {
		g.breaks++
	}
	g.n, g.last, g.length = g.n+1, s, g.length+s.end-s.start
	g.sum.volts, g.sum.duty, g.sum.step = g.sum.volts+s.volts, g.sum.duty+s.duty, max(g.sum.step, s.step)
}

// fits reports whether a span agrees with the group, allowing for the noise of a single span.
func (g *group) fits(s span) bool {
	n := float64(g.n)
	if g.n == 0 || s.form != g.first.form || !s.noVolts && math.Abs(s.volts-g.sum.volts/n) > 0.8 {
		return false
	}
	if !s.cycle {
		return s.duty == g.first.duty
	}
	period, slack := g.length/n, 2*max(s.step, g.sum.step)+3e-6
	return math.Abs(s.end-s.start-period) <= slack && math.Abs(s.duty-g.sum.duty/n)/100*period <= slack
}

// reading averages the spans. wholeShot says that there is no other reading before or after them.
func (g *group) reading(wholeShot bool) pilot.Reading {
	n := float64(g.n)
	r := pilot.Reading{NoVolts: g.first.noVolts, NoDuty: g.first.noDuty, NoFrequency: g.first.noDuty, Duty: round(g.sum.duty/n, 100)}
	if !r.NoVolts {
		r.Volts = round(g.sum.volts/n, 100)
		r.State = pilot.StateAt(r.Volts)
	}
	if g.first.cycle {
		// A duty is right to within half its step, and a pulse's width to within one sample.
		r.DutyStep = math.Ceil(2*100*100*g.sum.step*n/g.length-0.01) / 100
		// A reading has no resolution for its frequency, so give one only where the samples resolve 1 Hz in 1000.
		// A coarser one is still given where it is clearly out of bounds, as a short shot may show.
		frequency, off := n/g.length, g.sum.step*float64(g.breaks+1)/g.length
		r.NoFrequency = off > 1.01e-3 && (!wholeShot || frequency*(1+2*off) >= pilot.MinFrequency && frequency*(1-2*off) <= pilot.MaxFrequency)
		if !r.NoFrequency {
			r.Frequency = round(frequency, 10)
		}
	}
	if r.NoDuty && r.State == pilot.Invalid { // single samples may lie on edges, or be averages
		return Unknown
	}
	return r
}

func round(v, scale float64) float64 { return math.Round(v*scale) / scale }

// debouncer turns spans into changes. A few spans that disagree with those around them are passed over.
type debouncer struct {
	changes    []Change
	anyReading bool
	peak       float64 // the largest level of any reading, positive or negative
	noted      []string

	current   group         // what a span must fit to continue the present reading
	block     group         // the spans that have done so, and are not yet averaged
	candidate group         // the latest spans that have not
	confirmed bool          // current is a whole block
	lastFit   span          // the last span that fitted
	since     float64       // the last time at which the previous reading certainly held
	reported  pilot.Reading // the last reading given out
	stopping  bool          // the samples have ended
	known     bool          // reported still holds
}

func (d *debouncer) add(next span) {
	if d.current.fits(next) {
		d.candidate, d.lastFit = group{}, next
		d.block.add(next)
		if !d.confirmed {
			d.current = d.block
		}
		if d.block.n == blockSpans {
			d.report()
			d.since = d.block.first.start // a small change may hide in this block's average
			d.current, d.block, d.confirmed = d.block, group{}, true
		}
		return
	}
	if !d.candidate.fits(next) {
		d.candidate = group{}
	}
	d.candidate.add(next)
	if d.candidate.n >= invalidSpans || d.candidate.n >= debounceSpans && d.candidate.reading(false).State != pilot.Invalid {
		d.adopt()
	} else if d.current.n > 0 && next.end-d.lastFit.end > maxDisorder+invalidSpans*(next.end-next.start) {
		d.markUnknown()
	}
}

// adopt makes the candidate the present reading.
func (d *debouncer) adopt() {
	d.close()
	d.since = d.lastFit.start
	d.current, d.block, d.lastFit, d.candidate, d.confirmed = d.candidate, d.candidate, d.candidate.last, group{}, false
}

// close reports a reading that ends before it fills a block.
func (d *debouncer) close() {
	if d.current.n > 0 && !d.confirmed {
		d.report()
	}
}

// report gives out the reading of the present block, unless it is like the last one.
func (d *debouncer) report() {
	r := d.block.reading(d.stopping && !d.known)
	d.anyReading, d.peak = true, max(d.peak, math.Abs(r.Volts))
	if d.known && d.reported.Alike(r) || !d.known && r == Unknown {
		return
	}
	from, to := d.since, d.block.first.end
	switch {
	case !d.known: // no change was lastFit: this is where the evidence begins
		from, to = d.block.first.start, d.block.first.start
	case d.confirmed:
		to = d.block.last.end
	}
	d.changes = append(d.changes, Change{At: (from + to) / 2, Uncertainty: (to - from) / 2, Reading: r})
	d.reported, d.known = r, r != Unknown
}

// markUnknown reports that the pilot is unknown after the last span that fitted.
func (d *debouncer) markUnknown() {
	d.close()
	if d.known {
		d.changes = append(d.changes, Change{At: d.lastFit.end, Reading: Unknown})
	}
	d.current, d.block, d.known = group{}, group{}, false
}

// stop ends the spans. A snapshot of a cycle or two has nothing to disagree with, and so counts.
func (d *debouncer) stop() {
	if r := &d.candidate; !d.anyReading && d.current.n == 0 && (r.n > 1 || r.first.cycle) {
		d.adopt()
	}
	d.stopping = true
	d.markUnknown()
	d.candidate, d.stopping = group{}, false
}

func (d *debouncer) note(at float64, note string) {
	d.changes = append(d.changes, Change{At: at, Note: note})
}

func (d *debouncer) noteOnce(at float64, note string) {
	if !slices.Contains(d.noted, note) {
		d.noted = append(d.noted, note)
		d.note(at, note)
	}
}
