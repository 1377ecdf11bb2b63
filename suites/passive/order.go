package passive

import (
	"strings"

	"github.com/slacjudge/slacjudge/judge"
)

// required are the messages of every complete matching.
var required = [...]kind{parmReq, parmCnf, start, sound, attenInd, attenRsp, matchReq, matchCnf}

// checkOrder runs last, since a fault found before explains why the attempt stops.
func (s *sheet) checkOrder() {
	explained := s.cause.verdict == judge.Fail
	s.checkSide(evOrder, judge.EV, explained)
	s.checkSide(evseOrder, judge.EVSE, explained)
}

func (s *sheet) checkSide(c *check, side judge.Side, explained bool) {
	first, last := &s.frames[0], s.last()
	if s.lastFrom(side) == nil {
		s.note(c, side, judge.Inconc, &first.mark, s.at(&first.mark, &last.mark), "nothing from the "+party(side)+" is in the trace")
		return
	}
	if early, late := s.outOfTurn(side); early != nil {
		s.note(c, side, judge.Fail, &late.mark, s.at(&early.mark, &late.mark), early.kind.String()+" comes before "+late.kind.String())
		return
	}
	var missing []string
	for _, k := range required {
		mine := k.sender() == side
		switch {
		case k > s.reached && mine && !explained && len(missing) == 0:
			s.note(c, side, judge.Inconc, &last.mark, s.at(&last.mark), "no "+k.String()+" follows; "+s.whyStopped())
			return
		case k < s.reached && mine && s.count[k] == 0:
			missing = append(missing, k.String())
		}
		if k > s.reached {
			break
		}
	}
	if len(missing) > 0 {
		s.note(c, side, judge.Inconc, &last.mark, s.at(&first.mark, &last.mark), "lost or never sent: "+strings.Join(missing, ", "))
		return
	}
	s.note(c, side, judge.Pass, &first.mark, s.at(&first.mark, &last.mark), "")
}

func (s *sheet) whyStopped() string {
	switch {
	case s.pilot.brokenUntil(s.end.clock):
		return "the pilot was interrupted"
	case s.restarted:
		return "the vehicle began again"
	case !s.exceeds(&s.last().mark, &s.end, s.limits.results):
		return "the trace ends"
	}
	return "it was lost, or the matching was given up"
}

// outOfTurn finds two frames in an order that no lost frame explains, and for which a side is to blame.
func (s *sheet) outOfTurn(side judge.Side) (early, late *frame) {
	before := func(a, b *frame) bool { return a != nil && b != nil && s.exceeds(&a.mark, &b.mark, 0) }
	if side == judge.EV {
		for _, k := range [...]kind{sound, validateReq, matchReq} {
			if early, late = s.firstOf(k), s.lastOf(min(k-1, sound)); before(early, late) {
				return early, late
			}
		}
		if early = s.firstOf(matchReq); early != nil {
			// An acknowledgement so soon after the report answers that, and no lost repeat of it.
			report, late := s.find(attenInd, early.evse), s.find(attenRsp, early.evse)
			if report != nil && before(report, early) && before(early, late) && s.within(&report.mark, &late.mark, answerWait/2) {
				return early, late
			}
		}
	} else if early, late = s.firstOf(attenInd), s.sounding(); before(early, late) && s.count[parmCnf] > 0 && s.allStarts() && !s.before.last.seen() {
		return early, late
	}
	// An answer just before its only request is no answer to a lost one: the repeat would have waited.
	for _, x := range [...]*exchange{parmExchange, reportExchange, matchExchange} {
		early, late = s.firstOf(x.answer), s.firstOf(x.request)
		if before(early, late) && early.side == side && s.count[x.answer] == 1 && s.count[x.request] == 1 &&
			(x == parmExchange || early.evse == late.evse) &&
			s.exceeds(&early.mark, &late.mark, disorder) && s.within(&early.mark, &late.mark, answerWait/2) {
			return early, late
		}
	}
	return nil, nil
}
