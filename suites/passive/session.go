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
	maxHosts  = 16
	maxPauses = 32
)

// linkLog is what follows a match: the modems' reports, the keys given to them, and the V2G session.
type linkLog struct {
	reports []report
	// keys holds the last key that the vehicle and the charger gave their modems; zero where none was seen.
	keys [2]mme.Key
	// rekeyed holds when each last gave its modem a key other than the match's.
	rekeyed [2]mark
	sdp     mark // the first request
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

type hostKey struct {
	host mme.MAC
	key  mme.Key
}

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

// matchedAt returns the newest matched attempt that a station is one end of, or nil.
func (s *scorer) matchedAt(station mme.MAC) *attempt {
	return s.newest(func(a *attempt) bool {
		_, ours := a.sideOf(station)
		return ours && a.count[matchCnf] > 0
	})
}

// modem takes a message between a host and its modem.
func (s *scorer) modem(f *frame) {
	if f.Type == mme.SetKeyReq {
		if key, ok := mme.NMK.Get(f.Frame); ok {
			s.setKey(f, key)
		}
		return
	}
	up, ok := f.Linked()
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

func (s *scorer) setKey(f *frame, key mme.Key) {
	s.keys = slices.DeleteFunc(s.keys, func(k hostKey) bool { return k.host == f.Src })
	if len(s.keys) == maxHosts {
		s.keys = slices.Delete(s.keys, 0, 1)
	}
	s.keys = append(s.keys, hostKey{f.Src, key})
	if a := s.matchedAt(f.Src); a != nil {
		side, _ := a.sideOf(f.Src)
		cnf := a.lastOf(matchCnf)
		if f.since(&cnf.mark) < s.limits.join {
			a.link.keys[sideIndex(side)] = key
		}
		if key != mme.NMK.Of(cnf.Frame) {
			a.link.rekeyed[sideIndex(side)] = f.mark
		}
	}
}

// keysOf returns the keys that an attempt's two ends last gave their modems.
func (s *scorer) keysOf(a *attempt) (keys [2]mme.Key) {
	for _, k := range s.keys {
		if side, ours := a.sideOf(k.host); ours {
			keys[sideIndex(side)] = k.key
		}
	}
	return keys
}

// session takes an SDP datagram or a TCP segment. Most of a capture is these,
// so they are reassembled only where a pilot could show what happens in a pause.
func (s *scorer) session(at mark, captured *event.Frame) {
	data := captured.Data
	if len(s.attempts) == 0 || len(data) < 12 {
		return
	}
	a := s.matchedAt(mme.MAC(data[6:12]))
	if a == nil || a.link.sdp.seen() && !a.pilot.known() {
		return
	}
	l := &a.link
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
