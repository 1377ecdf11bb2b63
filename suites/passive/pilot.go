package passive

import (
	"fmt"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func (s *sheet) checkPilot() {
	l := s.pilot.own(s.attempt)
	if l == nil {
		return
	}
	s.checkPlugged(l, evPlugged, judge.EV)
	s.checkPlugged(l, evsePlugged, judge.EVSE)
	s.checkOscillator(l, pilotDuty, dutyVerdict)
	s.checkOscillator(l, pilotFrequency, frequencyVerdict)
	s.checkInit(l)
	s.checkSteps(l)
}

// checkPlugged looks for messages that a side sent after the other had taken the pilot away.
// A message may already be on its way then, so each side has TT_match_response to notice.
func (s *sheet) checkPlugged(l *line, c *check, side judge.Side) {
	var first, last *frame
	connected := true
	states := line{log: l.states()}
	for i := range s.frames {
		f := &s.frames[i]
		r := states.at(f.clock)
		if f.side != side || r == nil || side == judge.EVSE && f.evse != s.chosen() {
			continue
		}
		// A vehicle may ask as soon as it senses the plug, before there is a pilot.
		forbidden := side == judge.EVSE && r.State == pilot.A || side == judge.EV && r.State.Down() && f.kind != parmReq && r.clock > s.frames[0].clock
		if forbidden && min(f.since(&r.mark), f.since(&l.reported)) > recently {
			s.note(c, side, judge.Inconc, &f.mark, s.at(&r.mark, &f.mark), "the last reading is an old one of "+r.String()+"; a later one may be lost")
			return
		}
		if forbidden && s.exceeds(&r.mark, &f.mark, s.limits.responseWait) {
			s.wrong(c, side, &f.mark, s.at(&r.mark, &f.mark), "no message in state "+string(r.State),
				f.kind.String()+" after "+judge.Span(f.since(&r.mark)))
			return
		}
		if connected = connected && r.State.Connected(); first == nil {
			first = f
		}
		last = f
	}
	if first != nil && connected {
		s.note(c, side, judge.Pass, &first.mark, s.at(&first.mark, &last.mark), "")
	}
}

// dutyVerdict judges a duty cycle to within the instrument's resolution. It gives no verdict where none is measured.
func dutyVerdict(r pilot.Reading) judge.Verdict {
	if r.NoDuty || !r.State.Connected() && (r.State != "" || !r.Oscillating()) {
		return 0
	}
	switch half := r.DutyStep / 2; {
	case pilot.AllowedDuty(r.Duty):
		return judge.Pass
	case pilot.AllowedDuty(r.Duty-half) || pilot.AllowedDuty(r.Duty+half):
		return judge.Inconc
	}
	return judge.Fail
}

func frequencyVerdict(r pilot.Reading) judge.Verdict {
	switch {
	case r.NoFrequency || r.Frequency == 0 || !r.Oscillating():
		return 0
	case r.Frequency < pilot.MinFrequency || r.Frequency > pilot.MaxFrequency:
		return judge.Fail
	}
	return judge.Pass
}

// checkOscillator judges the worst lasting reading between the attempt's first frame and its last.
func (s *sheet) checkOscillator(l *line, c *check, verdict func(pilot.Reading) judge.Verdict) {
	var worst *reading
	for i := range l.log {
		r := &l.log[i]
		if r.clock <= s.last().clock && l.lasts(i) && verdict(r.Reading) != 0 && (worst == nil || verdict(r.Reading) > verdict(worst.Reading)) {
			worst = r
		}
	}
	if worst == nil {
		return
	}
	switch v := verdict(worst.Reading); v {
	case judge.Fail:
		s.wrong(c, judge.EVSE, &worst.mark, s.at(&worst.mark), c.limit(s.limits), worst.String())
	default:
		s.note(c, judge.EVSE, v, &worst.mark, s.at(&worst.mark), unless(v == judge.Pass, "the reading is too coarse to tell"))
	}
}

// checkInit times the start of the first attempt after the pilot became usable.
func (s *sheet) checkInit(l *line) {
	const stale = 10 * time.Minute // a vehicle that asks so much later has been asleep
	request, answer, lim := &s.frames[0], s.firstOf(parmCnf), s.limits
	if !l.fresh || request.kind != parmReq || request.since(&l.usable) > stale {
		return
	}
	s.time(evInit, judge.EV, &l.usable, &request.mark, atMost(lim.evInit), unless(answer != nil, "the vehicle may be on another cable"))
	if answer == nil {
		return
	}
	s.time(evseListening, judge.EVSE, &l.usable, &request.mark, atMost(lim.evseInit.Max), "")
	if !l.plugged.seen() {
		return
	}
	ignored := -1 // the last request was answered
	for i := range s.frames[:s.first[parmCnf]] {
		if f := &s.frames[i]; f.kind == parmReq && !f.invalid && s.exceeds(&l.plugged, &f.mark, lim.ready) {
			ignored++
		}
	}
	// An answer after the limit says nothing against a charger that was not asked before.
	if s.within(&l.plugged, &answer.mark, lim.ready) || ignored >= 2 && l.log[0].Digital() {
		s.time(evseReady, judge.EVSE, &l.plugged, &answer.mark, atMost(lim.ready), "")
	}
}

// checkSteps judges the steps through E or F that led to the attempt.
func (s *sheet) checkSteps(l *line) {
	retries := 0
	for i := range l.steps {
		step := &l.steps[i]
		s.time(stepLength, judge.EVSE, &step.from, &step.to, atLeast(s.limits.stepEF), "")
		if step.waited.seen() && step.again { // a change to nominal duty goes through E or F at any time
			retries++
			// The charger's timer may have begun with state B, up to T_conn_max_comm before its oscillator.
			limit := s.limits.evseInit
			sure := s.within(&step.waited, &step.from, limit.Min-s.limits.ready) || s.exceeds(&step.waited, &step.from, limit.Min)
			s.time(evseGaveUp, judge.EVSE, &step.waited, &step.from, limit, unless(sure, "its timer may have begun before the oscillator did"))
		}
	}
	if retries == 0 {
		return
	}
	first, last := &l.steps[0].from, &l.steps[len(l.steps)-1].to
	if retries > s.limits.stepRetries {
		s.wrong(stepCount, judge.EVSE, last, s.at(first, last), fmt.Sprintf("at most %d", s.limits.stepRetries), strconv.Itoa(retries))
	} else {
		s.note(stepCount, judge.EVSE, judge.Pass, last, s.at(first, last), "")
	}
}
