package passive

import (
	"fmt"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func (ac *attemptChecker) checkPilot() {
	l := ac.pilot.own(ac.attempt)
	if l == nil {
		return
	}
	ac.checkPlugged(l, evPlugged, judge.EV)
	ac.checkPlugged(l, evsePlugged, judge.EVSE)
	ac.checkOscillator(l, ac.last().clock, pilotDuty, dutyVerdict)
	ac.checkOscillator(l, ac.last().clock, pilotFrequency, frequencyVerdict)
	ac.checkInit(l)
	ac.checkSteps(l)
}

// checkPlugged looks for messages that a side sent after the other had taken the pilot away.
// A message may already be on its way then, so each side has TT_match_response to notice.
func (ac *attemptChecker) checkPlugged(l *pilotLine, c *check, side judge.Side) {
	var first, last *frame
	connected := true
	states := pilotLine{log: l.states()}
	for i := range ac.frames {
		f := &ac.frames[i]
		r := states.at(f.clock)
		if f.side != side || r == nil || side == judge.EVSE && f.evse != ac.chosen() {
			continue
		}
		// A vehicle may ask as soon as it senses the plug, before there is a pilot.
		forbidden := side == judge.EVSE && r.State == pilot.A || side == judge.EV && r.State.Down() && f.kind != parmReq && r.clock > ac.frames[0].clock
		if forbidden && min(f.since(&r.mark), f.since(&l.reported)) > recently {
			ac.record(c, side, judge.Inconc, &f.mark, ac.numbersAt(&r.mark, &f.mark), "the last reading is an old one of "+r.String()+"; a later one may be lost")
			return
		}
		if forbidden && ac.exceeds(&r.mark, &f.mark, ac.limits.responseWait) {
			ac.failValue(c, side, &f.mark, ac.numbersAt(&r.mark, &f.mark), "no message in state "+string(r.State),
				f.kind.String()+" after "+judge.Span(f.since(&r.mark)))
			return
		}
		connected = connected && r.State.Connected()
		if first == nil {
			first = f
		}
		last = f
	}
	if first != nil && connected {
		ac.record(c, side, judge.Pass, &first.mark, ac.numbersAt(&first.mark, &last.mark), "")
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

// checkOscillator judges the worst lasting reading up to a time. A reading that the instrument broke off
// is all that it saw, so that counts however short it is, and also shortly before the attempt or after it.
func (ac *attemptChecker) checkOscillator(l *pilotLine, until time.Duration, c *check, verdict func(pilot.Reading) judge.Verdict) {
	var worst *reading
	consider := func(r *reading) {
		if v := verdict(r.Reading); v != 0 && (worst == nil || v > verdict(worst.Reading)) {
			worst = r
		}
	}
	if l.shot.seen() && l.log[0].blind() && ac.frames[0].since(&l.log[0].mark) < recently {
		consider(&l.shot)
	}
	for i := range l.log {
		if r := &l.log[i]; r.clock <= until && l.lasts(i) || i+1 < len(l.log) && l.log[i+1].blind() {
			consider(r)
		}
	}
	if worst == nil {
		return
	}
	switch v := verdict(worst.Reading); v {
	case judge.Fail:
		ac.failValue(c, judge.EVSE, &worst.mark, ac.numbersAt(&worst.mark), c.limit(ac.limits), worst.String())
	default:
		ac.record(c, judge.EVSE, v, &worst.mark, ac.numbersAt(&worst.mark), doubtUnless(v == judge.Pass, "the reading is too coarse to tell"))
	}
}

// checkInit times the start of the first attempt after the pilot became usable.
func (ac *attemptChecker) checkInit(l *pilotLine) {
	const stale = 10 * time.Minute // a vehicle that asks so much later has been asleep
	request, answer, lim := &ac.frames[0], ac.firstOf(parmCnf), ac.limits
	if !l.fresh || request.kind != parmReq || request.since(&l.usable) > stale {
		return
	}
	ac.judgeInterval(evInit, judge.EV, &l.usable, &request.mark, atMost(lim.evInit), doubtUnless(answer != nil, "the vehicle may be on another cable"))
	if answer == nil {
		return
	}
	ac.judgeInterval(evseListening, judge.EVSE, &l.usable, &request.mark, atMost(lim.evseInit.Max), "")
	if !l.plugged.seen() {
		return
	}
	ignored := -1 // the last request was answered
	for i := range ac.frames[:ac.first[parmCnf]] {
		if f := &ac.frames[i]; f.kind == parmReq && !f.invalid && ac.exceeds(&l.plugged, &f.mark, lim.ready) {
			ignored++
		}
	}
	// An answer after the limit says nothing against a charger that was not asked before.
	if ac.within(&l.plugged, &answer.mark, lim.ready) || ignored >= 2 && l.log[0].Digital() {
		ac.judgeInterval(evseReady, judge.EVSE, &l.plugged, &answer.mark, atMost(lim.ready), "")
	}
}

// checkSteps judges the steps through E or F that led to the attempt.
func (ac *attemptChecker) checkSteps(l *pilotLine) {
	retries := 0
	for i := range l.steps {
		step := &l.steps[i]
		ac.judgeInterval(stepLength, judge.EVSE, &step.from, &step.to, atLeast(ac.limits.stepEF), "")
		if step.waited.seen() && step.again { // a change to nominal duty goes through E or F at any time
			retries++
			// The charger's timer may have begun with state B, up to T_conn_max_comm before its oscillator.
			limit := ac.limits.evseInit
			sure := ac.within(&step.waited, &step.from, limit.Min-ac.limits.ready) || ac.exceeds(&step.waited, &step.from, limit.Min)
			ac.judgeInterval(evseGaveUp, judge.EVSE, &step.waited, &step.from, limit, doubtUnless(sure, "its timer may have begun before the oscillator did"))
		}
	}
	if retries == 0 {
		return
	}
	first, last := &l.steps[0].from, &l.steps[len(l.steps)-1].to
	if retries > ac.limits.stepRetries {
		ac.failValue(stepCount, judge.EVSE, last, ac.numbersAt(first, last), fmt.Sprintf("at most %d", ac.limits.stepRetries), strconv.Itoa(retries))
	} else {
		ac.record(stepCount, judge.EVSE, judge.Pass, last, ac.numbersAt(first, last), "")
	}
}
