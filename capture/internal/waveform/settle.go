package waveform

import (
	"math"
	"slices"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	settleSpans  = 4  // that must agree before they count; together longer than maxPeriod
	invalidSpans = 20 // the same between two states' bands, which every change passes through
	blockSpans   = 50 // that are averaged into a reading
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

// fits allows for the noise of a single span.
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

func (g *group) reading() pilot.Reading {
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
		if r.NoFrequency = g.sum.step*float64(g.breaks+1) > g.length*1.01e-3; !r.NoFrequency {
			r.Frequency = round(n/g.length, 10)
		}
	}
	if r.NoDuty && r.State == pilot.Invalid { // lone samples may lie on edges, or be averages
		return Unknown
	}
	return r
}

func round(v, scale float64) float64 { return math.Round(v*scale) / scale }

// settler turns spans into changes. A few spans that disagree with those around them are passed over.
type settler struct {
	changes []Change
	any     bool    // there has been a reading
	peak    float64 // the greatest level of any, either way
	noted   []string

	like      group   // what a span must fit to continue the present reading
	block     group   // the spans that have done so, and are not yet averaged
	rival     group   // the latest spans that have not
	confirmed bool    // like is a whole block
	seen      span    // the last span that fitted
	since     float64 // the last time at which the reading before is sure to have held
	told      pilot.Reading
	known     bool // told still holds
}

func (s *settler) add(next span) {
	if s.like.fits(next) {
		s.rival, s.seen = group{}, next
		if s.block.add(next); !s.confirmed {
			s.like = s.block
		}
		if s.block.n == blockSpans {
			s.tell()
			s.since = s.block.first.start // a small change may hide in this block's average
			s.like, s.block, s.confirmed = s.block, group{}, true
		}
		return
	}
	if !s.rival.fits(next) {
		s.rival = group{}
	}
	s.rival.add(next)
	if s.rival.n >= invalidSpans || s.rival.n >= settleSpans && s.rival.reading().State != pilot.Invalid {
		s.adopt()
	} else if s.like.n > 0 && next.end-s.seen.end > maxDisorder+invalidSpans*(next.end-next.start) {
		s.lose()
	}
}

// adopt makes the rival the present reading.
func (s *settler) adopt() {
	s.close()
	s.since = s.seen.start
	s.like, s.block, s.seen, s.rival, s.confirmed = s.rival, s.rival, s.rival.last, group{}, false
}

// close tells a reading that ends before it fills a block.
func (s *settler) close() {
	if s.like.n > 0 && !s.confirmed {
		s.tell()
	}
}

func (s *settler) tell() {
	r := s.block.reading()
	s.any, s.peak = true, max(s.peak, math.Abs(r.Volts))
	if s.known && s.told.Alike(r) || !s.known && r == Unknown {
		return
	}
	from, to := s.since, s.block.first.end
	switch {
	case !s.known: // no change was seen: this is where the evidence begins
		from, to = s.block.first.start, s.block.first.start
	case s.confirmed:
		to = s.block.last.end
	}
	s.changes = append(s.changes, Change{At: (from + to) / 2, Uncertainty: (to - from) / 2, Reading: r})
	s.told, s.known = r, r != Unknown
}

// lose says that the pilot is unknown after the last span that fitted.
func (s *settler) lose() {
	s.close()
	if s.known {
		s.changes = append(s.changes, Change{At: s.seen.end, Reading: Unknown})
	}
	s.like, s.block, s.known = group{}, group{}, false
}

// stop ends the spans. A snapshot of a cycle or two has nothing to disagree with, and so counts.
func (s *settler) stop() {
	if r := &s.rival; !s.any && s.like.n == 0 && (r.n > 1 || r.first.cycle) {
		s.adopt()
	}
	s.lose()
	s.rival = group{}
}

func (s *settler) note(at float64, note string) {
	s.changes = append(s.changes, Change{At: at, Note: note})
}

func (s *settler) noteOnce(at float64, note string) {
	if !slices.Contains(s.noted, note) {
		s.noted = append(s.noted, note)
		s.note(at, note)
	}
}
