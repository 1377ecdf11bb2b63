package passive

import (
	"slices"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Attempts are told apart by the standard's own times, not the profile's,
// so that a changed limit changes verdicts but never the subjects.
const (
	answerWait   = 200 * time.Millisecond  // TT_match_response
	restartWait  = 400 * time.Millisecond  // TT_matching_rate
	reportsWait  = 1200 * time.Millisecond // TT_EV_atten_results
	usualSends   = 3                       // of an unanswered request
	mostRequests = 128                     // an endless run of requests is cut into attempts of so many
)

// group gives a frame to its attempt.
func (s *scorer) group(f *frame) {
	if f.kind >= ampReq {
		s.groupAmpMap(f)
		return
	}
	ev, ok := s.vehicleOf(f)
	if !ok {
		s.warnings.strays.count(f.number)
		return
	}
	newest := s.newest(func(a *attempt) bool { return a.ev == ev && (!a.stray || f.toAll()) })
	if newest == nil {
		if meant := s.damagedSender(f); meant != nil {
			newest, ev, f.Src = meant, meant.ev, meant.ev
			meant.flippedSources++
		}
	}
	a := newest
	if a != nil && f.kind != parmReq {
		a = s.attemptFor(f, newest)
	} else if a != nil && (a.foreign(f) || !a.asksAgain(f)) {
		a = nil
	}
	if a == nil {
		a = s.begin(ev, f, newest)
	} else {
		a.add(f)
	}
	if f.kind == matchCnf || f.kind == validateCnf {
		for _, b := range s.attempts {
			if b.ev != ev && !b.closed && slices.Contains(b.evses, f.Src) {
				b.chargerBusy = true
			}
		}
	}
	if f.kind != start && f.kind != sound || a.vehicle.side == "" {
		a.recording.noteSender(f, a)
	}
	s.schedule(a)
}

// newest returns the open attempt that began last among those wanted, or nil.
func (s *scorer) newest(wanted func(*attempt) bool) *attempt {
	for i := len(s.attempts) - 1; i >= 0; i-- {
		if a := s.attempts[i]; !a.closed && wanted(a) {
			return a
		}
	}
	return nil
}

// vehicleOf finds the vehicle that sent a frame or that it is for.
func (s *scorer) vehicleOf(f *frame) (mme.MAC, bool) {
	if f.side == judge.EV {
		return f.Src, isStation(f.Src)
	}
	if f.unicast() && s.newest(func(a *attempt) bool { return a.ev == f.Dst }) != nil {
		return f.Dst, true
	}
	named, ok := f.namedEV()
	ok = ok && isStation(named)
	if ok && s.newest(func(a *attempt) bool { return a.ev == named }) != nil {
		return named, true
	}
	if f.unicast() {
		return f.Dst, true
	}
	asked := s.newest(func(a *attempt) bool {
		if f.hasRun {
			return a.run == f.run && f.since(&a.last().mark) < reportsWait
		}
		return a.reached == f.kind-1 || a.reached == f.kind
	})
	charger := s.recording.station(f.Src)
	switch {
	case asked != nil:
		return asked.ev, true
	case ok:
		return named, true
	case f.hasRun && f.run == charger.run:
		return charger.served, true
	}
	return mme.MAC{}, f.toAll() // its header is wrong, whomever it is for
}

// attemptFor finds the attempt that a frame other than a parameter request belongs to, or nil if it begins one.
func (s *scorer) attemptFor(f *frame, newest *attempt) *attempt {
	// A charger may still be repeating itself when the vehicle has begun again.
	stale := f.kind >= attenInd && newest.reached < start
	if stale || newest.foreign(f) {
		earlier := s.newest(func(a *attempt) bool {
			return a != newest && a.ev == newest.ev && !a.foreign(f) && (!stale || a.reached >= start) && a.continuedBy(f)
		})
		if earlier != nil {
			return earlier
		}
	}
	if newest.stray || newest.continuedBy(f) && (!newest.foreign(f) || newest.awaits(f)) {
		return newest
	}
	return nil
}

// asksAgain reports whether a parameter request repeats the attempt's, rather than beginning anew.
func (a *attempt) asksAgain(f *frame) bool {
	last := a.lastOf(parmReq)
	if last == nil {
		last = a.last()
	}
	gap := f.since(&last.mark)
	switch {
	case f.epoch != last.epoch:
		return false
	case f.Uncertainty >= untimed:
		return a.reached <= parmCnf
	case gap < maybeCopy && a.count[parmReq] > 0:
		return true
	case a.reached > parmCnf || a.count[parmReq] >= mostRequests:
		return false
	case a.count[parmReq] >= usualSends:
		return !paused(gap)
	}
	return !paused(gap - answerWait)
}

// paused reports whether a silence is long enough to end a run of repeats. It allows for a vehicle's jitter.
func paused(gap time.Duration) bool { return gap >= restartWait-disorder }

// continuedBy reports whether a frame can be part of the attempt. If not, it is from a later one
// with the same run identifier, whose beginning the capture lacks.
func (a *attempt) continuedBy(f *frame) bool {
	quiet := f.since(&a.last().mark)
	if f.epoch != a.last().epoch && f.kind < a.reached {
		return false
	}
	if f.Uncertainty >= untimed && (f.kind == start || f.kind == sound) { // only the order can tell
		return a.reached <= f.kind
	}
	switch f.kind {
	case parmCnf:
		if a.reached <= parmCnf {
			return a.last().kind == parmReq || !paused(quiet) || a.find(parmCnf, f.evse) == nil
		}
		// A first answer, however late, is this attempt's while there has been no time for another.
		overdue := a.count[parmReq] > 0 && a.find(parmCnf, f.evse) == nil && f.since(&a.lastOf(parmReq).mark) < 2*restartWait
		return overdue || a.reached < attenInd && !paused(quiet)
	case start, sound:
		began, last := a.sounding(), a.lastOf(sound)
		if f.kind == sound && a.reached <= sound && (last == nil || f.counter < last.counter) {
			return true
		}
		return !paused(quiet) || a.reached < attenInd && (began == nil || f.since(&began.mark) < reportsWait)
	case attenInd, attenRsp:
		return quiet < reportsWait || a.reached <= attenRsp && a.find(f.kind, f.evse) == nil
	}
	return quiet < reportsWait || a.count[matchCnf] == 0
}

// awaits reports whether a frame comes just where the attempt needs it. Then another
// run identifier in it is a wrong field, and no sign of another attempt.
func (a *attempt) awaits(f *frame) bool {
	quiet := f.since(&a.last().mark)
	if f.Uncertainty >= untimed && bitsApart(f.run[:], a.run[:]) > 1 {
		// Without times, only an answer that directly follows its request surely belongs to it.
		return f.side == judge.EVSE && (a.last().kind == f.kind-1 || a.last().kind == f.kind)
	}
	switch f.kind {
	case parmCnf:
		return a.count[parmReq] > 0 && f.since(&a.lastOf(parmReq).mark) < answerWait
	case start, sound:
		answered := a.count[parmCnf] > 0 && a.latest[parmCnf] > a.latest[parmReq]
		return (answered || a.reached >= start) && a.reached <= attenRsp && !paused(quiet)
	case attenInd:
		return a.sounding() != nil && f.since(&a.sounding().mark) < reportsWait
	case matchCnf:
		return a.count[matchReq] > 0 && !paused(quiet)
	}
	return a.reached >= attenInd && quiet < reportsWait
}

// begin opens an attempt with its first frame. The vehicle's previous one may be nil.
func (s *scorer) begin(ev mme.MAC, f *frame, previous *attempt) *attempt {
	if f.toAll() && s.outsideMatching(ev, f) {
		a := s.newAttempt(ev, &f.mark)
		a.stray = true
		a.add(f)
		return a
	}
	var before history
	if previous != nil {
		before = previous.historyFor(f)
		if f.kind <= sound {
			previous.restart = f.mark
		}
		if previous.count[matchCnf] > 0 {
			s.close(previous)
		}
	}
	a := s.newAttempt(ev, &f.mark)
	a.before = before
	a.add(f)
	for _, l := range s.pilots {
		a.pilot.lines = append(a.pilot.lines, l.passToAttempt())
	}
	s.follow(a)
	s.releaseClosed()
	return a
}

// outsideMatching reports whether a charger's broadcast, which fits no open attempt, is for no vehicle or for a run that is over.
func (s *scorer) outsideMatching(ev mme.MAC, f *frame) bool {
	charger := s.recording.station(f.Src)
	named, _ := f.namedEV()
	return !isStation(named) || f.kind > parmCnf && charger.served == ev && charger.run == f.run
}

// newAttempt makes room for an attempt, and names it after a frame.
func (s *scorer) newAttempt(ev mme.MAC, at *mark) *attempt {
	if len(s.attempts) == maxAttempts {
		oldest := s.attempts[0]
		if !oldest.closed && !oldest.restart.seen() && oldest.count[matchCnf] == 0 && s.now.since(&oldest.last().mark) < reportsWait {
			oldest.overflow = tooManyAttempts
		}
		oldest.sealed = true
		s.close(oldest)
		s.releaseClosed()
	}
	var a *attempt
	if n := len(s.spare) - 1; n >= 0 {
		a, s.spare = s.spare[n], s.spare[:n]
	} else {
		a = new(attempt)
	}
	s.begun++
	a.ev, a.subject = ev, "attempt at frame "+strconv.Itoa(at.number)
	a.recording, a.vehicle = s.recording, s.recording.station(ev)
	if at.number <= s.lastName {
		a.subject += " (" + strconv.Itoa(s.begun) + ")"
	}
	s.lastName = max(s.lastName, at.number)
	a.lost = s.loss.seen() && at.since(&s.loss) < lossReach
	s.attempts = append(s.attempts, a)
	return a
}

// historyFor tells the attempt that begins with f how this one ended.
func (a *attempt) historyFor(f *frame) history {
	last := a.lastFrom(judge.EV)
	if f.kind != parmReq || last == nil || last.epoch != f.epoch || a.count[matchCnf] > 0 {
		return history{}
	}
	h := history{began: a.began(), fresh: a.fresh()}
	run, _ := a.requestRun()
	// Some vehicles draw a new identifier for each repeat.
	if last.kind == parmReq && !paused(f.since(&last.mark)) && (run < usualSends || !a.foreign(f)) {
		h.requests = run
	} else {
		h.last = last.mark
	}
	return h
}

// began is the first frame of the series of failed attempts that this one is part of.
func (a *attempt) began() mark {
	if a.before.began.seen() {
		return a.before.began
	}
	return a.frames[0].mark
}

// fresh reports whether the trace holds that series from its start, as the pilot shows.
func (a *attempt) fresh() bool {
	l := a.pilot.own(a)
	return l != nil && (l.fresh || a.before.fresh)
}

// requestRun counts the parameter requests that follow each other without a pause: the last run and the longest.
func (a *attempt) requestRun() (last, longest int) {
	last = a.before.requests
	var previous *frame
	for i := 0; a.count[parmReq] > 0 && i <= a.latest[parmReq]; i++ {
		if f := &a.frames[i]; f.kind == parmReq {
			if previous != nil && paused(f.since(&previous.mark)) {
				last = 0
			}
			last, previous = last+1, f
			longest = max(longest, last)
		}
	}
	return last, longest
}

// groupAmpMap takes an amplitude map message between the two ends of a match. A host also sends them to its own modem.
func (s *scorer) groupAmpMap(f *frame) {
	a := s.newest(func(a *attempt) bool {
		_, from := a.sideOf(f.Src)
		_, to := a.sideOf(f.Dst)
		return a.reached >= matchReq && from && (to || !f.unicast())
	})
	if a == nil {
		return
	}
	f.side, _ = a.sideOf(f.Src)
	if f.side == judge.EV {
		f.noDestination, f.Dst = false, a.chosen()
	}
	f.evse = a.chosen()
	a.add(f)
	s.schedule(a)
}
