package passive

import (
	"strings"

	"github.com/slacjudge/slacjudge/judge"
)

// required are the messages of every complete matching.
var required = [...]kind{parmReq, parmCnf, start, sound, attenInd, attenRsp, matchReq, matchCnf}

// checkOrder runs last, since a fault found before explains why the attempt stops.
func (ac *attemptChecker) checkOrder() {
	explained := ac.cause.verdict == judge.Fail
	ac.checkSide(evOrder, judge.EV, explained)
	ac.checkSide(evseOrder, judge.EVSE, explained)
}

func (ac *attemptChecker) checkSide(c *check, side judge.Side, explained bool) {
	first, last := &ac.frames[0], ac.last()
	if ac.lastFrom(side) == nil {
		ac.record(c, side, judge.Inconc, &first.mark, ac.numbersAt(&first.mark, &last.mark), "nothing from the "+sideName(side)+" is in the trace")
		return
	}
	if early, late := ac.outOfTurn(side); early != nil {
		ac.record(c, side, judge.Fail, &late.mark, ac.numbersAt(&early.mark, &late.mark), early.kind.String()+" comes before "+late.kind.String())
		return
	}
	var missing []string
	for _, k := range required {
		mine := k.sender() == side
		switch {
		case k > ac.reached && mine && !explained && len(missing) == 0:
			ac.record(c, side, judge.Inconc, &last.mark, ac.numbersAt(&last.mark), "no "+k.String()+" follows; "+ac.whyStopped())
			return
		case k < ac.reached && mine && ac.count[k] == 0:
			missing = append(missing, k.String())
		}
		if k > ac.reached {
			break
		}
	}
	if len(missing) > 0 {
		ac.record(c, side, judge.Inconc, &last.mark, ac.numbersAt(&first.mark, &last.mark), "lost or never sent: "+strings.Join(missing, ", "))
		return
	}
	ac.record(c, side, judge.Pass, &first.mark, ac.numbersAt(&first.mark, &last.mark), "")
}

func (ac *attemptChecker) whyStopped() string {
	switch {
	case ac.pilot.brokenUntil(ac.end.clock):
		return "the pilot was interrupted"
	case ac.reached == sound && ac.lacksProfiles():
		return ac.missingProfiles()
	case ac.restart.seen():
		return "the vehicle began again"
	case !ac.exceeds(&ac.last().mark, &ac.end, ac.limits.results):
		return "the trace ends"
	}
	return "it was lost, or the matching was given up"
}

// outOfTurn finds two frames in an order that no lost frame explains, and for which a side is to blame.
func (ac *attemptChecker) outOfTurn(side judge.Side) (early, late *frame) {
	before := func(a, b *frame) bool { return a != nil && b != nil && ac.exceeds(&a.mark, &b.mark, 0) }
	if side == judge.EV {
		for _, k := range [...]kind{sound, validateReq, matchReq} {
			early, late = ac.firstOf(k), ac.lastOf(min(k-1, sound))
			if before(early, late) {
				return early, late
			}
		}
		early = ac.firstOf(matchReq)
		if early != nil {
			// An acknowledgement so soon after the report answers that, and no lost repeat of it.
			report, late := ac.find(attenInd, early.evse), ac.find(attenRsp, early.evse)
			if report != nil && before(report, early) && before(early, late) && ac.within(&report.mark, &late.mark, answerWait/2) {
				return early, late
			}
		}
	} else {
		early, late = ac.firstOf(attenInd), ac.sounding()
		if before(early, late) && ac.count[parmCnf] > 0 && ac.allStarts() && !ac.before.last.seen() {
			return early, late
		}
	}
	// An answer just before the only request cannot belong to an earlier, lost request: a repeat would have come later.
	for _, x := range [...]*exchange{parmExchange, reportExchange, matchExchange} {
		early, late = ac.firstOf(x.answer), ac.firstOf(x.request)
		if before(early, late) && early.side == side && ac.count[x.answer] == 1 && ac.count[x.request] == 1 &&
			(x == parmExchange || early.evse == late.evse) &&
			ac.exceeds(&early.mark, &late.mark, disorder) && ac.within(&early.mark, &late.mark, answerWait/2) {
			return early, late
		}
	}
	return nil, nil
}
