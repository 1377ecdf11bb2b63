package passive

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	maxLines = 16
	maxSteps = 16
	// glitch is the longest reading that is taken for an edge caught halfway.
	glitch = 100 * time.Millisecond
	// recently is for how long a reading of no vehicle is trusted while SLAC says otherwise.
	recently = 10 * time.Second
)

type reading struct {
	mark
	pilot.Reading
}

// lost reports whether the reading shows a state other than B, C and D. An instrument may show no state at all.
func (r *reading) lost() bool { return r.State != "" && !r.State.Connected() }

// blind reports whether the reading only says that the instrument has stopped showing the pilot.
func (r *reading) blind() bool { return r.State == "" && r.NoDuty && r.NoFrequency }

// pilotLine follows the pilot that one station reports. An instrument is the station with no address.
type pilotLine struct {
	reporter mme.MAC
	current  reading
	reported mark // the latest reading, even if it changed nothing
	// log, in an attempt's copy, holds the reading at its start and the changes since.
	log []reading

	plugged mark // when state A ended
	usable  mark // when the state became B, or after that the oscillator started
	gone    mark // when it last left B, C or D
	// fresh says that no attempt has begun since usable, and the pilot has stayed.
	fresh bool
	// used says that an attempt has begun since the pilot was last away, so a new start of the oscillator may be a wake-up.
	used  bool
	steps []step // since the last attempt or plug-in
	down  step   // the one in progress
	// shot is the last reading that the instrument broke off, as an oscilloscope's single shot does.
	shot reading

	asked bool      // an attempt has begun since state A
	idle  []reading // the changes since the plug-in, until then
}

// step is a passage from a connected state through E or F and back.
type step struct {
	from, to mark
	// waited is when the 5 % began that no vehicle answered before the step; zero if there was none.
	waited mark
	// again says that the duty was 5 % afterwards.
	again bool
}

// reading takes a measurement of the pilot, and keeps it if it differs from the last in any way that a rule can see.
func (s *scorer) reading(at mark, reporter mme.MAC, r pilot.Reading) {
	s.warnings.pilot = true
	i := slices.IndexFunc(s.pilots, func(l *pilotLine) bool { return l.reporter == reporter })
	if i < 0 {
		if len(s.pilots) == maxLines {
			return
		}
		i, s.pilots = len(s.pilots), append(s.pilots, &pilotLine{reporter: reporter, asked: s.begun > 0})
	}
	l, next := s.pilots[i], reading{at, r}
	l.reported = at
	if r.State == pilot.Invalid || l.current.seen() && judgedAlike(l.current.Reading, r) {
		return
	}
	if reporter == (mme.MAC{}) && !s.warnings.instrument.seen() {
		s.warnings.instrument = next
	}
	if r.State == pilot.A && l.current.State != pilot.A {
		s.endPlugIn(l)
		s.sealAll()
	}
	if next.blind() && l.current.seen() && s.framesBegun {
		l.shot = l.current
	}
	l.keepIdle(next)
	l.change(next)
	for _, a := range s.attempts {
		if !a.closed {
			if !a.pilot.add(reporter, next) {
				s.closeFull(a)
			}
			s.schedule(a)
		}
	}
	s.releaseClosed()
}

// closeFull ends an attempt whose logs are full. After the match that is a long session, and no error.
func (s *scorer) closeFull(a *attempt) {
	if a.count[matchCnf] == 0 {
		a.overflow = tooManyFrames
	}
	s.close(a)
}

func judgedAlike(a, b pilot.Reading) bool {
	return a.State == b.State && a.Oscillating() == b.Oscillating() && a.Digital() == b.Digital() &&
		dutyVerdict(a) == dutyVerdict(b) && frequencyVerdict(a) == frequencyVerdict(b)
}

func (l *pilotLine) change(next reading) {
	was := l.current
	l.current = next
	switch {
	case !was.seen():
	case was.State == "" || next.State == "": // what the instrument does not see is no change of the pilot
		l.fresh, l.down, l.plugged = false, step{}, mark{}
		if next.State != "" { // the steps before a gap do not count towards those after it
			l.steps = nil
		}
	case !next.State.Connected():
		if was.State.Connected() {
			l.gone, l.down = next.mark, step{from: next.mark}
			if l.fresh && was.Digital() && !l.used {
				l.down.waited = l.usable
			}
		}
		l.fresh, l.used = false, false
		if next.State == pilot.A {
			l.down, l.steps = step{}, nil
		}
	case !was.State.Connected():
		l.usable, l.fresh = next.mark, true
		if was.State == pilot.A {
			l.plugged = next.mark
		} else if l.down.from.seen() && next.since(&l.down.from) > glitch && len(l.steps) < maxSteps {
			l.down.to, l.down.again = next.mark, next.Digital()
			l.steps = append(l.steps, l.down)
		}
	case next.Oscillating() && !was.Oscillating():
		l.usable, l.fresh = next.mark, true
		if n := len(l.steps); n > 0 {
			l.steps[n-1].again = next.Digital()
		}
	}
}

// passToAttempt gives a new attempt what led up to it.
func (l *pilotLine) passToAttempt() pilotLine {
	past := *l
	if l.current.seen() {
		past.log = []reading{l.current}
	}
	l.fresh, l.used, l.steps, l.plugged = false, true, nil, mark{}
	l.asked, l.idle, l.shot = true, nil, reading{}
	return past
}

// states returns the readings at which the state changes.
func (l *pilotLine) states() []reading {
	return slices.CompactFunc(slices.Clone(l.log), func(a, b reading) bool { return a.State == b.State })
}

// at returns the reading that holds at a time, or nil.
func (l *pilotLine) at(clock time.Duration) *reading {
	for i := len(l.log) - 1; i >= 0; i-- {
		if l.log[i].clock <= clock {
			return &l.log[i]
		}
	}
	return nil
}

// lasts reports whether the reading at an index is more than a glitch.
func (l *pilotLine) lasts(i int) bool {
	return i+1 == len(l.log) || l.log[i+1].since(&l.log[i].mark) > glitch
}

// pilotLog is an attempt's view of every pilot in the trace.
type pilotLog struct{ lines []pilotLine }

func (p *pilotLog) known() bool { return len(p.lines) > 0 }

// add reports false if the log is full.
func (p *pilotLog) add(reporter mme.MAC, r reading) bool {
	i := slices.IndexFunc(p.lines, func(l pilotLine) bool { return l.reporter == reporter })
	if i < 0 {
		i, p.lines = len(p.lines), append(p.lines, pilotLine{reporter: reporter})
	}
	l := &p.lines[i]
	l.log = append(l.log, r)
	return len(l.log) < maxFrames
}

// own returns the pilot of the cable that the attempt took place on, or nil if none is known to be.
func (p *pilotLog) own(a *attempt) *pilotLine {
	for i := range p.lines {
		if _, ours := a.sideOf(p.lines[i].reporter); ours && len(p.lines[i].log) > 0 {
			return &p.lines[i]
		}
	}
	if len(p.lines) != 1 || len(p.lines[0].log) == 0 || slices.Contains(a.evses, p.lines[0].reporter) || len(a.evses) == 0 && a.reached > parmCnf {
		return nil
	}
	// An instrument does not say whose cable it is on. One that has long shown no vehicle is on another.
	l, first := &p.lines[0], &a.frames[0]
	if r := l.at(first.clock); r != nil && r.lost() && (!l.gone.seen() || first.since(&l.gone) > recently) {
		return nil
	}
	return l
}

// brokenUntil reports whether any pilot was out of B, C and D between the attempt's start and a time.
func (p *pilotLog) brokenUntil(clock time.Duration) bool {
	for i := range p.lines {
		if slices.ContainsFunc(p.lines[i].log, func(r reading) bool { return r.clock <= clock && r.lost() }) {
			return true
		}
	}
	return false
}

// unpluggedUntil is brokenUntil for state A alone.
func (p *pilotLog) unpluggedUntil(clock time.Duration) bool {
	return slices.ContainsFunc(p.lines, func(l pilotLine) bool {
		return slices.ContainsFunc(l.log, func(r reading) bool { return r.clock <= clock && r.State == pilot.A })
	})
}

// connectedThroughout reports whether every reading of every pilot shows B, C or D.
func (p *pilotLog) connectedThroughout() bool {
	return !slices.ContainsFunc(p.lines, func(l pilotLine) bool {
		return slices.ContainsFunc(l.log, func(r reading) bool { return !r.State.Connected() })
	})
}

// restartedSince reports whether a pilot became usable anew between a mark and the attempt's start.
func (p *pilotLog) restartedSince(m *mark) bool {
	return slices.ContainsFunc(p.lines, func(l pilotLine) bool { return l.usable.seen() && l.usable.clock >= m.clock })
}

// lossAfter returns the reading with which every pilot has left B, C and D since a frame, or nil.
func (p *pilotLog) lossAfter(f *frame) *reading {
	var last *reading
	for i := range p.lines {
		r := p.lines[i].lossAfter(f.clock)
		if r == nil {
			return nil
		}
		if last == nil || r.clock > last.clock {
			last = r
		}
	}
	return last
}

// lossAfter returns the first lasting reading out of B, C and D that holds at or after a time, or nil.
func (l *pilotLine) lossAfter(clock time.Duration) *reading {
	for i := range l.log {
		if r := &l.log[i]; r.lost() && l.lasts(i) && (i+1 == len(l.log) || l.log[i+1].clock > clock) {
			return r
		}
	}
	return nil
}
