package passive

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	maxPauses = 32
	// qualcommProfile is a vendor's own report on a sound, which a modem gives whatever its role.
	qualcommProfile    mme.Type = 0xa14e
	qualcommVersionCnf mme.Type = 0xa001
)

// linkLog is what follows a match: the modems' reports and the V2G session.
type linkLog struct {
	reports []report
	sdp     mark    // the first request
	sent    [2]mark // the first V2G frame of the vehicle and of the charger
	pauses  []pause
	pausing bool // the vehicle has asked for a pause
}

// report is a run of reports to one host that all say the same.
type report struct {
	first, last mark
	up          bool
	to          judge.Side // either if the capture lacks the destination
}

// pause runs from the charger's consent to the next SDP request.
type pause struct{ from, sdp mark }

func sideIndex(side judge.Side) int {
	if side == judge.EV {
		return 0
	}
	return 1
}

// firstUp returns the first run of link reports that begins at or after a time, or nil.
func (l *linkLog) firstUp(from time.Duration) *report {
	for i := range l.reports {
		if r := &l.reports[i]; r.up && r.first.clock >= from {
			return r
		}
	}
	return nil
}

// lastDown returns the last report of no link between two times, or nil.
func (l *linkLog) lastDown(from, to time.Duration) (last *mark) {
	for i := range l.reports {
		r := &l.reports[i]
		if !r.up && r.last.clock >= from && r.last.clock <= to && (last == nil || r.last.clock > last.clock) {
			last = &r.last
		}
	}
	return last
}

// linkTraffic returns the first V2G frame that has crossed the line, or nil. What the host at the capture's end sends proves no link.
func (a *attempt) linkTraffic() *mark {
	vehicle, charger := &a.link.sent[0], &a.link.sent[1]
	switch {
	case vehicle.seen() && (!a.vehicle.local || a.localCharger() || charger.seen() && charger.since(vehicle) < answerWait):
		return vehicle
	case charger.seen() && (a.vehicle.local || !a.localCharger() && a.profiles == 0):
		return charger
	}
	return nil
}

// linkShown returns the first sign of the link after the match, or nil.
func (a *attempt) linkShown() *mark {
	cnf, sign := a.firstOf(matchCnf), a.linkTraffic()
	if cnf == nil {
		return nil
	}
	if up := a.link.firstUp(cnf.clock); up != nil && (sign == nil || up.first.clock < sign.clock) {
		return &up.first
	}
	return sign
}

// matchedAt returns the newest matched attempt that a station is one end of, or nil.
func (s *scorer) matchedAt(station mme.MAC) *attempt {
	return s.newest(func(a *attempt) bool {
		_, ours := a.sideOf(station)
		return ours && a.count[matchCnf] > 0
	})
}

// modem takes a message between a host and its modem.
func (s *scorer) modem(f *frame) {
	if f.Type == mme.AttenProfileInd || f.Type == qualcommProfile {
		s.profile(f)
		return
	}
	s.recording.noteHost(f)
	if f.Type == mme.SetKeyReq {
		s.setKey(f)
		return
	}
	up, ok := f.Linked()
	if s.recording.fromFarModem(f) {
		up, ok = true, true
	}
	if !ok {
		return
	}
	a, to := s.matchedAt(f.Dst), either
	if !f.unicast() {
		a = s.newest(func(a *attempt) bool { return a.count[matchCnf] > 0 })
	} else if a != nil {
		to, _ = a.sideOf(f.Dst)
	}
	if a == nil {
		return
	}
	reports := a.link.reports
	for i := len(reports) - 1; i >= 0; i-- {
		if r := &reports[i]; r.to == to {
			if r.up != up || a.splitsAt(r, &f.mark) {
				break
			}
			r.last = f.mark
			return
		}
	}
	a.link.reports = append(reports, report{f.mark, f.mark, up, to})
	if len(reports) == maxFrames {
		s.closeFull(a)
		s.releaseClosed()
	}
}

// splitsAt reports whether a pilot has changed during a run of reports, which rules need to tell apart.
func (a *attempt) splitsAt(r *report, now *mark) bool {
	return slices.ContainsFunc(a.pilot.lines, func(l pilotLine) bool {
		change := l.at(now.clock)
		return change != nil && change.clock > r.first.clock
	})
}

// profile counts a modem's measurement of a sound.
func (s *scorer) profile(f *frame) {
	named, _ := mme.PEVMAC.Get(f.Frame)
	sounding := func(a *attempt) bool {
		return a.reached >= start && a.reached <= attenRsp && f.since(&a.last().mark) < answerWait
	}
	a := s.newest(func(a *attempt) bool { return a.ev == named && sounding(a) })
	if a == nil && !isStation(named) {
		a = s.newest(sounding)
	}
	switch groups, whole := mme.NumGroups.Get(f.Frame); {
	case a == nil:
	case f.Type == qualcommProfile:
		a.vendorProfiles++
	case whole && groups == 0:
		a.emptyProfiles++
	default:
		a.profiles++
		s.recording.profiled = true
	}
}

// sessionOf finds the matched attempt that a V2G frame belongs to, and the side that sent it.
// A host may use another address for IP than for SLAC, and a capture in text may lack it.
func (s *scorer) sessionOf(from, to mme.MAC, captured *event.Frame) (*attempt, judge.Side) {
	if a := s.matchedAt(from); a != nil {
		side, _ := a.sideOf(from)
		return a, side
	}
	a := s.newest(func(a *attempt) bool { return a.count[matchCnf] > 0 && (!a.link.sdp.seen() || !a.link.sent[1].seen()) })
	switch {
	case a == nil || s.recording.takesPart(from):
		return nil, ""
	case to == a.ev:
		return a, judge.EVSE
	}
	var alone v2g.Reassembler
	if slices.ContainsFunc(alone.Feed(0, captured.Data), func(p v2g.Captured) bool { return p.Kind == v2g.KindSDPReq }) {
		return a, judge.EV
	}
	return nil, ""
}

// session takes an SDP datagram or a TCP segment. Most of a capture is these,
// so they are reassembled only where a pilot could show what happens in a pause.
func (s *scorer) session(at mark, captured *event.Frame) {
	data := captured.Data
	if len(s.attempts) == 0 || len(data) < 12 {
		return
	}
	to, from := mme.MAC(data[:6]), mme.MAC(data[6:12])
	a, side := s.sessionOf(from, to, captured)
	if a == nil {
		return
	}
	l := &a.link
	// A charger may still be sending to the vehicle before.
	if sent := &l.sent[sideIndex(side)]; !sent.seen() && (side == judge.EV || to == a.ev || captured.NoDestination) {
		*sent = at
		s.schedule(a)
	}
	if l.sdp.seen() && !a.pilot.known() {
		return
	}
	for _, p := range s.v2g.Feed(at.number, data) {
		switch {
		case p.Kind == v2g.KindSDPReq && !l.sdp.seen():
			l.sdp = at
			s.schedule(a)
		case p.Kind == v2g.KindSDPReq && len(l.pauses) > 0 && !l.pauses[len(l.pauses)-1].sdp.seen():
			l.pauses[len(l.pauses)-1].sdp = at
		case p.Kind != v2g.KindISO2:
		case p.Name() == "SessionStopReq":
			m, err := p.Message()
			l.pausing = err == nil && m.Get("ChargingSession").Text() == "Pause"
		case l.pausing && p.Name() == "SessionStopRes" && len(l.pauses) < maxPauses:
			l.pausing, l.pauses = false, append(l.pauses, pause{from: at})
		}
	}
}
