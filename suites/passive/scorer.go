// Package passive judges matching attempts that nobody steered by the rules of ISO 15118-3.
//
// Events are put in order (merge.go), grouped into attempts (group.go), and each attempt is judged
// when its time has passed (checker.go). A vehicle's attempts are then summed up (try.go, connection.go)
// and told as a connection (story.go). A capture may lose, copy or delay frames, so a rule fails only on
// evidence that none of these explains. docs/captures.md is the manual, and rules.go declares the rules.
package passive

import (
	"math"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	// disorder is how far a timestamp may lie before earlier ones without the clock having stepped.
	disorder = 10 * time.Millisecond
	// beatDisorder is the same for a heartbeat and the one before it, as when a clock's offset is measured anew.
	beatDisorder = time.Second
	// interruption is a silence so long that what follows is taken for another recording.
	interruption = time.Hour
	// lossReach is how far from its report a loss may have happened.
	lossReach = time.Second

	// untimed is the uncertainty of a frame that was recorded without a time.
	untimed = time.Hour

	never = time.Duration(math.MaxInt64)
)

type scorer struct {
	limits *limits
	merger merger
	mode   event.Mode

	now         mark  // the latest time that any source has reached
	origin      int64 // the Time at which now.clock would be zero
	framesBegun bool  // a HomePlug frame has come
	stepped     bool  // the next time begins an epoch
	loss        mark  // the latest

	attempts []*attempt // in order of their first frames, until their outcomes are given
	spare    []*attempt
	due      time.Duration // no attempt is due before this
	begun    int
	plugIns  int // those without SLAC that got an outcome
	lastName int // the frame number that named the last attempt

	pilots    []*pilotLine
	recording *recording
	v2g       v2g.Reassembler

	checker  attemptChecker
	warnings traceWarnings
	outcomes []judge.Outcome
}

// NewScorer returns a scorer for one run, which judges by the limits in p.
//
// It gives one outcome for each attempt, in order. The last attempt of a connection carries the Connection,
// and is held back until that is decided. A plug-in that no SLAC follows may get an outcome with no Attempt.
//
// Only in a run of event.ModeListen may it give an attempt again: there it holds nothing back, and repeats
// an attempt once its connection is decided, or if a later pause or plug-out adds findings.
func NewScorer(p profile.Profile) judge.Scorer {
	s := &scorer{limits: readLimits(p), due: never, stepped: true, recording: new(recording)}
	s.merger = merger{take: s.take, sources: map[string]*source{}}
	s.checker.limits = s.limits
	return s
}

func (s *scorer) Add(e event.Event) []judge.Outcome {
	src := s.merger.source(e.Source)
	fresh, gap := src.admit(e.Seq)
	switch {
	case !fresh:
	case e.Kind == event.KindRun && e.Info != nil:
		s.mode = e.Info.Mode
		s.merger.expect(e.Info.Sources)
	case src.merged:
		s.merger.queue(src, &e, gap)
	case e.Kind == event.KindV2G && !gap && s.advanceIdle(src, &e):
		return nil
	default:
		s.take(src, &e, gap)
	}
	return s.takeOutcomes()
}

func (s *scorer) Close() []judge.Outcome {
	s.merger.release(true)
	for _, a := range s.attempts {
		s.close(a)
	}
	s.endRecording()
	return s.takeOutcomes()
}

func (s *scorer) takeOutcomes() []judge.Outcome {
	outcomes := s.outcomes
	if outcomes != nil {
		s.outcomes = nil
	}
	return outcomes
}

// take handles the next event in time order.
func (s *scorer) take(src *source, e *event.Event, gap bool) {
	if gap {
		s.warnings.gaps.count(e.Frame.Number)
		s.markLost()
	}
	switch e.Kind {
	case event.KindFrame:
		s.frame(s.advance(src, e), &e.Frame)
	case event.KindV2G:
		at := s.advance(src, e)
		s.recording.traffic = at.Time
		s.session(at, &e.Frame)
	case event.KindPilot:
		if at := s.advance(src, e); e.Pilot != nil {
			s.reading(at, mme.MAC{}, *e.Pilot)
		}
	case event.KindHeartbeat:
		s.advance(src, e)
	case event.KindLoss:
		s.warnings.note("part of the trace is lost: " + e.Note)
		s.markLost()
		if at := judge.At(e, src.clock).Time; at > s.now.Time && s.now.seen() {
			s.loss.clock = time.Duration(at - s.origin)
		}
	case event.KindClock:
		if e.Clock != nil && e.Clock.Step != 0 {
			s.step()
		} else {
			src.clock = e.Clock
		}
	case event.KindNote:
		s.warnings.note(e.Note)
	}
	if gap {
		s.markLost() // it lies anywhere between the source's last event and this one
	}
}

// advance places an event, and closes the attempts whose time has passed.
func (s *scorer) advance(src *source, e *event.Event) mark {
	at := mark{Instant: judge.At(e, src.clock), number: e.Frame.Number}
	back := time.Duration(src.time - at.Time)
	beat := e.Kind == event.KindHeartbeat
	switch {
	case src.epoch != s.now.epoch || back <= 0:
		src.time = at.Time
	case beat && (src.beatEpoch != s.now.epoch || time.Duration(src.beat-at.Time) <= beatDisorder):
		// A heartbeat says only that all before it is reported, so it may lag behind the source's frames.
	case back > max(disorder, 2*at.Uncertainty):
		src.time = at.Time
		s.step()
	default:
		at.Uncertainty = max(at.Uncertainty, back)
	}
	if s.stepped {
		s.stepped, s.origin, src.time = false, at.Time-int64(s.now.clock), at.Time
		s.now.epoch++
		s.now.Instant = at.Instant
	}
	at.clock, at.epoch, src.epoch = time.Duration(at.Time-s.origin), s.now.epoch, s.now.epoch
	if beat {
		src.beat, src.beatEpoch = at.Time, at.epoch
	}
	if at.since(&s.now) > interruption {
		s.forgetBench()
	}
	if at.clock > s.now.clock {
		s.now.Instant, s.now.clock = at.Instant, at.clock
	}
	if s.now.clock >= s.due {
		s.expire()
	}
	return at
}

// advanceIdle is the fast path for most events of a capture: no attempt is open, and time simply goes on.
// It reports false, having changed nothing, if an event needs more than that.
func (s *scorer) advanceIdle(src *source, e *event.Event) bool {
	clock := time.Duration(e.Time - s.origin)
	ahead := clock - s.now.clock
	if len(s.attempts) > 0 || s.stepped || src.clock != nil || src.epoch != s.now.epoch || e.Time < src.time || ahead <= 0 || ahead > interruption {
		return false
	}
	src.time, s.now.Time, s.now.Uncertainty, s.now.Clock, s.now.clock = e.Time, e.Time, e.Uncertainty, nil, clock
	s.recording.traffic = e.Time
	return true
}

// step notes that the clock has jumped, or that another recording begins.
func (s *scorer) step() {
	if !s.stepped {
		s.warnings.steps.count(0)
		s.forgetBench()
		s.stepped = true
	}
}

// forgetBench drops what is known of the bench. A matching in progress may go on.
func (s *scorer) forgetBench() {
	for _, a := range s.attempts {
		if a.count[matchCnf] > 0 {
			s.close(a)
		}
	}
	s.endRecording()
	s.pilots, s.recording, s.v2g, s.checker.tick = nil, new(recording), v2g.Reassembler{}, 0
}

// endRecording ends the connections and plug-ins in progress.
func (s *scorer) endRecording() {
	s.sealAll()
	s.releaseClosed()
	for _, l := range s.pilots {
		s.endPlugIn(l)
	}
}

// markLost marks the open attempts as lacking events.
func (s *scorer) markLost() {
	s.loss = s.now
	s.loss.epoch = max(s.loss.epoch, 1)
	for _, a := range s.attempts {
		if a.count[matchCnf] == 0 || s.now.since(&a.last().mark) < lossReach {
			a.lost = true
		}
		a.lostLater = true
	}
}

func (s *scorer) frame(at mark, captured *event.Frame) {
	s.framesBegun = true
	f := frame{mark: at, noDestination: captured.NoDestination}
	if !f.parse(captured.Data) {
		s.warnings.unreadable.count(at.number)
		return
	}
	if k, ok := kindOf(f.Type); ok {
		f.describe(k, captured)
		s.group(&f)
	} else if r, ok := f.Pilot(); ok {
		s.recording.noteHost(&f)
		s.reading(at, f.Src, r)
	} else {
		s.modem(&f)
	}
}

// schedule notes when an attempt is next to be looked at.
func (s *scorer) schedule(a *attempt) {
	a.due = a.deadline(s.limits)
	if s.mode == event.ModeListen && a.count[matchCnf] > 0 && (!a.given || !a.told && a.linkTraffic() != nil && a.linkTraffic().clock > a.end.clock) {
		a.due = min(a.due, a.linkDeadline(s.limits))
	}
	s.due = min(s.due, a.due)
}

func (s *scorer) expire() {
	s.due = never
	for _, a := range s.attempts {
		switch {
		case a.closed:
		case a.due > s.now.clock:
			s.due = min(s.due, a.due)
		case a.deadline(s.limits) <= s.now.clock:
			s.close(a)
		default:
			s.showEarly(a)
		}
	}
	s.releaseClosed()
}

func (s *scorer) judge(a *attempt) {
	s.checker.judge(a, s.mode != event.ModeListen && s.mode != event.ModeSuite)
}

// close ends an attempt, and judges it.
func (s *scorer) close(a *attempt) {
	if a.closed {
		return
	}
	a.closed, a.end = true, s.now
	s.judgeClosed(a)
	s.warnings.attempt(&s.checker)
}

// judgeClosed judges a closed attempt. If a live capture has been given it, it is given again only if it has changed.
func (s *scorer) judgeClosed(a *attempt) {
	before := a.outcome
	s.judge(a)
	if a.outcome.Verdict != before.Verdict || len(a.outcome.Findings) != len(before.Findings) {
		a.given, a.told = false, false
	}
	if !a.try.worked() || a.restartUndecided { // any other is about to be given with its connection
		s.showLive(a)
	}
}

// showLive gives a live capture an attempt at once, even out of order.
func (s *scorer) showLive(a *attempt) {
	if s.mode == event.ModeListen && !a.given {
		s.outcomes, a.given = append(s.outcomes, a.outcome), true
	}
}

// releaseClosed hands out the outcomes that are final, as far as no other precedes them.
func (s *scorer) releaseClosed() {
	s.connect()
	n := 0
	for ; n < len(s.attempts) && s.attempts[n].added; n++ {
		a := s.attempts[n]
		if !a.given {
			s.outcomes = append(s.outcomes, a.outcome)
		}
		clear(a.frames)
		*a = attempt{frames: a.frames[:0], evses: a.evses[:0]}
		s.spare = append(s.spare, a)
	}
	if n > 0 {
		s.attempts = s.attempts[:copy(s.attempts, s.attempts[n:])]
	}
}
