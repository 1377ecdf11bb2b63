package passive

import (
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func (s *sheet) checkLink() {
	cnf := s.lastOf(matchCnf)
	if cnf == nil {
		return
	}
	l, sdp := s.limits, &s.link.sdp
	if !cnf.invalid && !s.pilot.brokenUntil(s.linkSign(cnf.clock, sdp, l.join)) {
		s.linked = s.checkLinkUp(linkJoin, &cnf.mark, sdp, l.join)
	}
	if sdp.seen() && sdp.clock >= cnf.clock {
		up := s.link.firstUp(cnf.clock)
		linked := up != nil && s.within(&cnf.mark, &up.first, l.join) && !s.pilot.brokenUntil(sdp.clock)
		s.time(firstSDP, judge.EV, &cnf.mark, sdp, atMost(l.firstSDP()), unless(linked, "nothing shows that the link was up in time"))
		if down := s.link.lastDown(cnf.clock, sdp.clock); down != nil && s.link.firstUp(down.clock) != nil {
			s.time(linkReady, judge.EV, down, sdp, atLeast(l.linkReady.Min), unless(s.toldDown(judge.EV, down), "the other modem may have reported late"))
		}
	}
	s.checkAmpMap()
	if line := s.pilot.own(s.attempt); line != nil {
		for i := range s.link.pauses {
			s.checkPause(line, &s.link.pauses[i])
		}
		s.checkLeave(line, cnf)
	}
}

// toldDown reports whether a report of no link went to a side's own host.
func (s *sheet) toldDown(side judge.Side, down *mark) bool {
	for i := range s.link.reports {
		if r := &s.link.reports[i]; &r.last == down {
			return r.to == side
		}
	}
	return false
}

// linkSign returns when the link first showed after a time, or else when it was due.
func (s *sheet) linkSign(from time.Duration, sdp *mark, limit time.Duration) time.Duration {
	at := from + limit
	if up := s.link.firstUp(from); up != nil {
		at = min(at, up.first.clock)
	}
	if sdp.seen() {
		at = min(at, sdp.clock)
	}
	return at
}

// checkLinkUp times the link from a mark, and reports false if it never came. A report of a link, or
// an SDP request, shows only that it was up by then; only a report of none shows that it was late.
func (s *sheet) checkLinkUp(c *check, from, sdp *mark, limit time.Duration) bool {
	var sign *mark
	until := never
	allowed := atMost(limit)
	if up := s.link.firstUp(from.clock); up != nil {
		sign = &up.first
	}
	if sdp.seen() && sdp.clock >= from.clock && (sign == nil || sdp.clock < sign.clock) {
		sign, allowed = sdp, atMost(limit+s.limits.linkReady.Min)
	}
	if sign != nil {
		until = sign.clock
	}
	side, sure := s.unjoined()
	down := s.link.lastDown(from.clock, until)
	switch {
	case down != nil && s.exceeds(from, down, limit) && sure:
		s.timed(c, side, judge.Fail, from, down, atMost(limit), "there was still no link then, and the other side had set the key")
	case down != nil && s.exceeds(from, down, limit):
		s.timed(c, side, judge.Inconc, from, down, atMost(limit), "there was still no link then, but the trace does not show which side failed to join")
	case sign != nil:
		s.time(c, side, from, sign, allowed, "the link may have been up before it showed")
		return true
	default:
		return true
	}
	return sign != nil
}

// unjoined names the side that would be to blame for a missing link, and reports whether the keys prove it.
func (s *sheet) unjoined() (side judge.Side, sure bool) {
	key, whole := mme.NMK.Get(s.lastOf(matchCnf).Frame)
	holds := func(side judge.Side) bool {
		return whole && s.link.keys[index(side)] == key && !s.link.rekeyed[index(side)].seen()
	}
	if holds(judge.EV) {
		return judge.EVSE, !holds(judge.EVSE)
	}
	return judge.EV, holds(judge.EVSE)
}

// checkAmpMap times the first amplitude map against each host's first report of the link.
func (s *sheet) checkAmpMap() {
	request := s.firstOf(ampReq)
	if request == nil {
		return
	}
	var told [2]bool
	for i := range s.link.reports {
		r := &s.link.reports[i]
		if !r.up || r.to == either || told[index(r.to)] || r.first.clock > request.clock {
			continue
		}
		told[index(r.to)] = true
		if r.to == request.side {
			s.time(ampInTime, request.side, &r.first, &request.mark, atMost(s.limits.ampSend), "")
		} else {
			s.time(ampAwaited, request.side, &r.first, &request.mark, atMost(s.limits.ampWait), "")
		}
	}
}

// checkLeave judges the end of the link: the charger leaves on state A, the vehicle on E or F.
func (s *sheet) checkLeave(l *line, cnf *frame) {
	loss := l.lossAfter(cnf.clock)
	if loss == nil || loss.clock < cnf.clock {
		return
	}
	side, limit := judge.EV, atMost(s.limits.leave)
	if loss.State == pilot.A {
		side = judge.EVSE
	}
	var up, down *mark
	for i := range s.link.reports {
		switch r := &s.link.reports[i]; {
		case r.last.clock < loss.clock || down != nil:
		case r.up:
			up = &r.last
		default:
			down = &r.first
		}
	}
	rekeyed := &s.link.rekeyed[index(side)]
	switch {
	case rekeyed.seen() && rekeyed.clock >= loss.clock && s.within(&loss.mark, rekeyed, limit.Max):
		s.time(linkLeave, side, &loss.mark, rekeyed, limit, "")
	case up != nil && s.exceeds(&loss.mark, up, limit.Max) && l.at(up.clock).State != "" && !l.at(up.clock).State.Connected():
		s.timed(linkLeave, side, judge.Fail, &loss.mark, up, limit, "the link was still up then")
	case down != nil && s.link.firstUp(0) != nil:
		s.time(linkLeave, side, &loss.mark, down, limit, "the link may have been down before the report")
	}
}

// checkPause follows the pilot from a pause to the wake-up, which is a BCB toggle or the start of the oscillator.
func (s *sheet) checkPause(l *line, p *pause) {
	var asleep, off, wake *reading
	for i := range l.log {
		r := &l.log[i]
		if i+1 < len(l.log) && l.log[i+1].clock <= p.from.clock {
			continue
		}
		if r.State == pilot.A || r.State == "" || p.sdp.seen() && r.clock > p.sdp.clock || wake != nil && r.since(&wake.mark) > s.limits.resume {
			break
		}
		switch {
		case r.State.Down() && wake == nil && l.lasts(i):
			if asleep != nil && (i+1 == len(l.log) || l.log[i+1].State != pilot.A) {
				s.wrong(pauseSupply, judge.EVSE, &r.mark, s.at(&p.from, &r.mark), "+12 V until a wake-up", r.String())
			}
			return
		case r.State.Down():
		case asleep == nil:
			if r.State == pilot.B {
				asleep = r
			}
		case r.State != pilot.B && wake == nil && !r.Oscillating() && s.exceeds(&r.mark, l.endOf(i, &s.end), s.limits.toggleWindow.Max):
			s.wrong(pauseLoad, judge.EV, &r.mark, s.at(&p.from, &r.mark), "state B, or a toggle", r.String())
			return
		case r.State == pilot.B && l.log[i-1].State != pilot.B && !l.log[i-1].State.Down() && wake == nil:
			wake = r
		}
		if off == nil && !r.NoDuty && !r.Oscillating() && r.State.Connected() {
			off = r
		} else if off != nil && r.Oscillating() {
			s.time(pauseX1, judge.EVSE, &off.mark, &r.mark, atLeast(s.limits.stepX1), "")
			wake = r
			break
		}
	}
	if asleep == nil {
		return
	}
	s.note(pauseSupply, judge.EVSE, judge.Pass, &p.from, s.at(&p.from), "")
	s.note(pauseLoad, judge.EV, judge.Pass, &p.from, s.at(&p.from), "")
	if wake == nil {
		return
	}
	if loss := l.lossAfter(wake.clock); loss == nil || loss.clock > s.linkSign(wake.clock, &p.sdp, s.limits.resume) {
		s.checkLinkUp(linkResume, &wake.mark, &p.sdp, s.limits.resume)
	}
}

// endOf returns when the reading at an index gave way to the next, or the end given.
func (l *line) endOf(i int, end *mark) *mark {
	if i+1 < len(l.log) {
		return &l.log[i+1].mark
	}
	return end
}
