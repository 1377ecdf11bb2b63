package waveform

import (
	"math"
	"slices"
)

const (
	// The comparator switches between states E and D, so that neither one's noise trips it.
	riseVolts, fallVolts = 1.8, 1.2
	// negative is below state E and above any low half of a cycle.
	negative = -2
	// logicVolts is above the level of a logic signal.
	logicVolts = 5.5

	spikeTime = 5e-6  // ringing and spikes are shorter; a pulse of 1 % is twice as long
	edgeTime  = 15e-6 // the slowest edge that IEC 61851-1 allows, and a little more
	pieceTime = 1e-3  // a level that lasts is measured in pieces this long
	maxPeriod = 3e-3  // a slower wave is taken as changes of state
)

const outOfRange = "the pilot's level is at times beyond the instrument's range, which hides the state; use a range of ±20 V"

// form says what kind of thing a span is, and what it cannot tell.
type form struct {
	cycle           bool
	noVolts, noDuty bool
}

// span is one cycle, from rise to rise, or a piece of a steady level.
type span struct {
	form
	start, end float64
	volts      float64 // of the upper plateau
	duty       float64 // percent
	step       float64 // how far its width or period may be off
}

// piece is a stretch of samples on one side of the comparator.
type piece struct {
	start, end float64
	high       bool
	volts      float64
	samples    int
}

// shaper cuts samples into spans.
type shaper struct {
	step    float64
	digital bool
	out     *debouncer

	running   bool
	at, volts float64 // the last sample
	above     bool    // the comparator
	crossed   float64 // when it last switched
	up, down  float64 // the last zero crossings, where IEC 61851-1 takes the pulse width
	trough    float64 // the lowest level since it last fell

	high       bool // the comparator, debounced
	start      float64
	levels     []float64 // of the piece since start
	early      []float64 // samples after an edge that may yet be a spike
	kept       float64   // time of the last of either
	cycle      []piece   // since the last rise
	rose       bool      // cycle begins with a rise
	hidden     int       // steady pieces beyond the instrument's range since the last cycle
	coarseness float64   // the longest step at an edge of the cycle
}

func (s *shaper) sample(at, volts float64) {
	if !s.running {
		above := volts > riseVolts
		*s = shaper{step: s.step, digital: s.digital, out: s.out, running: true,
			at: at, volts: volts, above: above, high: above, start: at, trough: volts, up: math.Inf(-1), down: math.Inf(-1)}
	}
	between := (s.at + at) / 2 // interpolating would bias an edge that is faster than the samples
	threshold := riseVolts
	if s.above {
		threshold = fallVolts
	}
	if above := volts > threshold; above != s.above {
		s.confirm(between)
		s.above, s.crossed, s.early = above, between, s.early[:0]
		s.coarseness = max(s.coarseness, at-s.at)
		if !above && s.high {
			s.trough = volts
		}
	}
	if volts > 0 && s.volts <= 0 {
		s.up = between
	} else if volts <= 0 && s.volts > 0 {
		s.down = between
	}
	s.at, s.volts, s.trough = at, volts, min(s.trough, volts)
	s.confirm(at)

	levels := &s.levels
	if s.above != s.high {
		levels = &s.early
	} else if at-s.start >= pieceTime*0.999 {
		s.cut(at)
	}
	if len(*levels) == 0 || at-s.kept > 0.9e-6 { // a median needs no more than a sample each microsecond
		*levels, s.kept = append(*levels, volts), at
	}
}

// hold repeats the last level up to a time, for a trace that lists only changes.
func (s *shaper) hold(until float64) {
	if !s.running {
		return
	}
	for n := 0; s.at+pieceTime < until; n++ {
		if n == 2*debounceSpans { // both ends of a long level need short pieces, but not its middle
			s.sample(max(s.at, until-2*pieceTime), s.volts)
		}
		s.sample(min(s.at+pieceTime, until), s.volts)
	}
	s.sample(until, s.volts)
}

// confirm takes the comparator's last switch for an edge, if it has lasted.
func (s *shaper) confirm(now float64) {
	if s.above == s.high || now-s.crossed < spikeTime {
		return
	}
	edge, zero := s.crossed, s.down
	if s.above {
		zero = s.up
	}
	if s.trough < negative && math.Abs(zero-edge) < edgeTime+s.step {
		edge = zero
	}
	s.cut(max(edge, s.start))
	s.high, s.levels, s.early = s.above, s.early, s.levels
	if s.high {
		s.closeCycle()
	}
}

// cut ends the present piece.
func (s *shaper) cut(at float64) {
	s.cycle = append(s.cycle, piece{s.start, at, s.high, plateau(s.levels), len(s.levels)})
	s.start, s.levels = at, s.levels[:0]
	if at-s.cycle[0].start > maxPeriod {
		s.closeSteady()
	}
}

// plateau is the level of a piece: its median, which edges and ringing do not move.
func plateau(levels []float64) float64 {
	if len(levels) == 0 {
		return 0
	}
	slices.Sort(levels)
	// A short behind the vehicle's diode is state E, yet leaves the negative half of each cycle.
	upper, _ := slices.BinarySearch(levels, negative)
	if n := len(levels) - upper; n >= 2 && n*40 >= len(levels) {
		levels = levels[upper:]
	}
	return levels[len(levels)/2]
}

func (s *shaper) closeCycle() {
	if !s.rose || len(s.cycle) < 2 {
		s.closeSteady()
		s.rose = true
		return
	}
	top, last := s.cycle[0], s.cycle[len(s.cycle)-1]
	c := span{form: form{cycle: true}, start: top.start, end: last.end, volts: top.volts, step: max(s.step, s.coarseness)}
	for _, p := range s.cycle {
		if p.high {
			c.duty += 100 * (p.end - p.start) / (c.end - c.start)
		}
	}
	switch {
	case s.digital:
		c.noVolts = true
	case math.IsInf(c.volts, 0):
		c.volts, c.noVolts = 0, true
		s.out.noteOnce(c.start, outOfRange)
	case top.samples < 2: // it may lie on an edge
		c.noVolts = true
		s.out.noteOnce(c.start, "the pilot trace has only one sample in a pulse, which cannot show the state; use 100 kS/s or more")
	case s.trough > negative && c.volts < logicVolts:
		c.noVolts = true
		s.out.noteOnce(c.start, "the pilot trace has no negative half, so it is taken for a logic signal, which cannot show the state")
	}
	s.cycle, s.coarseness, s.hidden = s.cycle[:0], 0, 0
	if c.end > c.start {
		s.out.add(c)
	}
}

func (s *shaper) closeSteady() {
	for _, p := range s.cycle {
		if p.end-p.start < pieceTime*0.99 || p.samples == 0 {
			continue
		}
		steady := span{form: form{noVolts: s.digital}, start: p.start, end: p.end, volts: p.volts}
		if p.high {
			steady.duty = 100
		}
		if math.IsInf(p.volts, 0) {
			steady.volts, steady.noVolts = 0, true
			s.hidden++
		}
		if s.hidden >= debounceSpans { // fewer may be the low half of a slow cycle
			s.out.noteOnce(p.start, outOfRange)
		}
		s.out.add(steady)
	}
	s.cycle, s.rose, s.coarseness = s.cycle[:0], false, 0
}

// stop ends the samples. What is left of a cycle is no evidence of a steady level.
func (s *shaper) stop() {
	if s.running && !slices.ContainsFunc(s.cycle, func(p piece) bool { return p.high != s.high }) {
		s.cut(s.at)
		s.closeSteady()
	}
	s.running = false
}
