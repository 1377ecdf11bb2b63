package passive

import (
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func (ac *attemptChecker) checkLink() {
	cnf := ac.lastOf(matchCnf)
	if cnf == nil {
		return
	}
	l, sdp := ac.limits, &ac.link.sdp
	ac.checkKey(judge.EVSE)
	ac.checkKey(judge.EV)
	ac.checkJoin(cnf)
	if sdp.seen() && sdp.clock >= cnf.clock {
		up := ac.link.firstUp(cnf.clock)
		linked := up != nil && ac.within(&cnf.mark, &up.first, l.join) && !ac.pilot.brokenUntil(sdp.clock)
		ac.judgeInterval(firstSDP, judge.EV, &cnf.mark, sdp, atMost(l.firstSDP()), doubtUnless(linked, "nothing shows that the link was up in time"))
		if down := ac.link.lastDown(cnf.clock, sdp.clock); down != nil && ac.link.firstUp(down.clock) != nil {
			ac.judgeInterval(linkReady, judge.EV, down, sdp, atLeast(l.linkReady.Min), doubtUnless(ac.toldDown(judge.EV, down), "the other modem may have reported late"))
		}
	}
	ac.checkAmpMap()
	if line := ac.pilot.own(ac.attempt); line != nil {
		for i := range ac.link.pauses {
			ac.checkPause(line, &ac.link.pauses[i])
		}
		ac.checkLeave(line, cnf)
	}
}

// toldDown reports whether a report of no link went to a side's own host.
func (ac *attemptChecker) toldDown(side judge.Side, down *mark) bool {
	for i := range ac.link.reports {
		if r := &ac.link.reports[i]; &r.last == down {
			return r.to == side
		}
	}
	return false
}

// linkSign returns when the link first showed after a time, or else when it was due.
func (ac *attemptChecker) linkSign(from time.Duration, sdp *mark, limit time.Duration) time.Duration {
	at := from + limit
	if up := ac.link.firstUp(from); up != nil {
		at = min(at, up.first.clock)
	}
	if sdp.seen() {
		at = min(at, sdp.clock)
	}
	return at
}

// checkLinkUp times the link from a mark, and reports false if it never came. A report of a link, or
// an SDP request, shows only that it was up by then; only a report of none shows that it was late.
func (ac *attemptChecker) checkLinkUp(c *check, from, sdp *mark, limit time.Duration) bool {
	var sign *mark
	until := never
	allowed := atMost(limit)
	if up := ac.link.firstUp(from.clock); up != nil {
		sign = &up.first
	}
	if sdp.seen() && sdp.clock >= from.clock && (sign == nil || sdp.clock < sign.clock) {
		sign, allowed = sdp, atMost(limit+ac.limits.linkReady.Min)
	}
	if sign != nil {
		until = sign.clock
	}
	side, sure := ac.sideWithoutKey()
	down := ac.link.lastDown(from.clock, until)
	switch {
	case down != nil && ac.exceeds(from, down, limit) && sure:
		ac.recordInterval(c, side, judge.Fail, from, down, atMost(limit), "there was still no link then, and the other side had set the key")
	case down != nil && ac.exceeds(from, down, limit):
		ac.recordInterval(c, side, judge.Inconc, from, down, atMost(limit), "there was still no link then, but the trace does not show which side failed to join")
	case sign != nil:
		ac.judgeInterval(c, side, from, sign, allowed, "the link may have been up before it showed")
		return true
	default:
		return true
	}
	return sign != nil
}

// checkJoin judges the link that is to follow the match.
func (ac *attemptChecker) checkJoin(cnf *frame) {
	l, sdp, shown := ac.limits, &ac.link.sdp, ac.linkShown()
	if shown == nil || shown == &ac.link.sent[1] { // the vehicle's own request may have gone nowhere
		sdp = &ac.link.sent[1]
	}
	until := ac.linkSign(cnf.clock, sdp, l.join)
	if ac.restart.seen() {
		until = min(until, ac.restart.clock)
	}
	if cnf.invalid || ac.elsewhere || ac.pilot.brokenUntil(until) {
		return
	}
	if !ac.checkLinkUp(linkJoin, &cnf.mark, sdp, l.join) {
		ac.linked = false
		return
	}
	side, _ := ac.sideWithoutKey()
	switch {
	case shown != nil:
	case ac.restartedWithoutLink(cnf):
		ac.linked = false
		ac.recordInterval(linkJoin, side, judge.Inconc, &cnf.mark, &ac.restart, atMost(l.join), "no link had shown when the vehicle began again")
	case !ac.link.sdp.seen() && ac.recording.traffic != 0 && ac.capturedAt != "" && ac.exceeds(&cnf.mark, &ac.end, l.firstSDP()):
		ac.linked = false
		ac.record(linkJoin, side, judge.Inconc, &cnf.mark, ac.numbersAt(&cnf.mark),
			"no link shows in "+judge.Span(l.firstSDP())+", in a capture that holds other V2G traffic").Timing = judge.NewTiming(nil, atMost(l.join))
	case ac.link.sdp.seen() && ac.exceeds(&ac.link.sdp, &ac.end, l.linkReady.Max):
		ac.record(linkJoin, side, judge.Inconc, &ac.link.sdp, ac.numbersAt(&cnf.mark, &ac.link.sdp),
			"the vehicle's SDP request, captured at its own end, got no answer").Timing = judge.NewTiming(nil, atMost(l.join))
	}
}

// restartedWithoutLink reports whether the vehicle began again because no link came. In a capture that is filtered
// to HomePlug frames a session may lie unseen in between, so there it must come about when the wait for the link ends.
func (ac *attemptChecker) restartedWithoutLink(cnf *frame) bool {
	if !ac.restart.seen() || ac.restart.epoch != cnf.epoch {
		return false
	}
	wait := ac.restart.since(&cnf.mark)
	if ac.recording.traffic != 0 || ac.link.lastDown(cnf.clock, ac.restart.clock) != nil {
		return true
	}
	ac.restartUndecided = true
	return wait > ac.limits.join-time.Second && wait < giveUp && !ac.pilot.unpluggedUntil(ac.restart.clock)
}

// checkAmpMap times the first amplitude map against each host's first report of the link.
func (ac *attemptChecker) checkAmpMap() {
	request := ac.firstOf(ampReq)
	if request == nil {
		return
	}
	var told [2]bool
	for i := range ac.link.reports {
		r := &ac.link.reports[i]
		if !r.up || r.to == either || told[sideIndex(r.to)] || r.first.clock > request.clock {
			continue
		}
		told[sideIndex(r.to)] = true
		if r.to == request.side {
			ac.judgeInterval(ampInTime, request.side, &r.first, &request.mark, atMost(ac.limits.ampSend), "")
		} else {
			ac.judgeInterval(ampAwaited, request.side, &r.first, &request.mark, atMost(ac.limits.ampWait), "")
		}
	}
}

// checkLeave judges the end of the link: the charger leaves on state A, the vehicle on E or F.
func (ac *attemptChecker) checkLeave(l *pilotLine, cnf *frame) {
	loss := l.lossAfter(cnf.clock)
	if loss == nil || loss.clock < cnf.clock {
		return
	}
	side, limit := judge.EV, atMost(ac.limits.leave)
	if loss.State == pilot.A {
		side = judge.EVSE
	}
	rekeyed := ac.newKey(side, loss.clock-loss.Uncertainty)
	left := rekeyed != nil && ac.within(&loss.mark, rekeyed, limit.Max)
	var up, down *mark
	for i := range ac.link.reports {
		switch r := &ac.link.reports[i]; {
		case r.last.clock < loss.clock || down != nil:
		case !r.up:
			down = &r.first
		case left && r.to == other(side): // the peer's modem may be slow to notice
		case l.at(r.last.clock).lost():
			up = &r.last
		}
	}
	stayed := up != nil && ac.exceeds(&loss.mark, up, limit.Max)
	switch {
	case stayed && left:
		ac.recordInterval(linkLeave, side, judge.Fail, &loss.mark, up, limit, "it set a new key in time, but its modem still reported the link then")
	case stayed:
		ac.recordInterval(linkLeave, side, judge.Fail, &loss.mark, up, limit, "the link was still up then")
	case left:
		ac.judgeInterval(linkLeave, side, &loss.mark, rekeyed, limit, "")
	case down != nil && ac.link.firstUp(0) != nil:
		ac.judgeInterval(linkLeave, side, &loss.mark, down, limit, "the link may have been down before the report")
	}
}

// checkPause follows the pilot from a pause to the wake-up, which is a BCB toggle or the start of the oscillator.
func (ac *attemptChecker) checkPause(l *pilotLine, p *pause) {
	var asleep, off, wake *reading
	for i := range l.log {
		r := &l.log[i]
		if i+1 < len(l.log) && l.log[i+1].clock <= p.from.clock {
			continue
		}
		if r.State == pilot.A || r.State == "" || p.sdp.seen() && r.clock > p.sdp.clock || wake != nil && r.since(&wake.mark) > ac.limits.resume {
			break
		}
		switch {
		case r.State.Down() && wake == nil && l.lasts(i):
			if asleep != nil && (i+1 == len(l.log) || l.log[i+1].State != pilot.A) {
				ac.failValue(pauseSupply, judge.EVSE, &r.mark, ac.numbersAt(&p.from, &r.mark), "+12 V until a wake-up", r.String())
			}
			return
		case r.State.Down():
		case asleep == nil:
			if r.State == pilot.B {
				asleep = r
			}
		case r.State != pilot.B && wake == nil && !r.Oscillating() && ac.exceeds(&r.mark, l.endOf(i, &ac.end), ac.limits.toggleWindow.Max):
			ac.failValue(pauseLoad, judge.EV, &r.mark, ac.numbersAt(&p.from, &r.mark), "state B, or a toggle", r.String())
			return
		case r.State == pilot.B && l.log[i-1].State != pilot.B && !l.log[i-1].State.Down() && wake == nil:
			wake = r
		}
		if off == nil && !r.NoDuty && !r.Oscillating() && r.State.Connected() {
			off = r
		} else if off != nil && r.Oscillating() {
			ac.judgeInterval(pauseX1, judge.EVSE, &off.mark, &r.mark, atLeast(ac.limits.stepX1), "")
			wake = r
			break
		}
	}
	if asleep == nil {
		return
	}
	ac.record(pauseSupply, judge.EVSE, judge.Pass, &p.from, ac.numbersAt(&p.from), "")
	ac.record(pauseLoad, judge.EV, judge.Pass, &p.from, ac.numbersAt(&p.from), "")
	if wake == nil {
		return
	}
	if loss := l.lossAfter(wake.clock); loss == nil || loss.clock > ac.linkSign(wake.clock, &p.sdp, ac.limits.resume) {
		ac.checkLinkUp(linkResume, &wake.mark, &p.sdp, ac.limits.resume)
	}
}

// endOf returns when the reading at an index gave way to the next, or the end given.
func (l *pilotLine) endOf(i int, end *mark) *mark {
	if i+1 < len(l.log) {
		return &l.log[i+1].mark
	}
	return end
}
