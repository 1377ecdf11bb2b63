package passive

import (
	"fmt"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// exchange is a request with its answer, and the rules that all such pairs share.
type exchange struct {
	request, answer                   kind
	inTime, answered, repeats, waited *check
}

func newExchange(request, answer kind, answerRequirements, repeatRequirements string) *exchange {
	return &exchange{
		request, answer,
		tpResponse.at("from "+request.String()+" to "+answer.String(), answerRequirements+" A08-01"),
		ttResponse.at("the answer to "+request.String(), answerRequirements+" A08-01"),
		retry.at("repeats of "+request.String(), repeatRequirements),
		ttResponse.at("from "+request.String()+" to its repeat", repeatRequirements+" A08-01"),
	}
}

func (s *sheet) checkExchanges() {
	if _, longest := s.requestRun(); longest > 0 {
		s.checkRepeats(parmExchange.repeats, s.all(parmReq, parmReq), longest)
		s.checkPatience(parmExchange, s.all(parmReq, parmCnf))
	}
	for _, evse := range s.evses {
		s.checkExchange(parmExchange, judge.EV, evse)
		s.checkExchange(reportExchange, judge.EVSE, evse)
		s.checkExchange(validateExchange, judge.EV, evse)
		s.checkExchange(matchExchange, judge.EV, evse)
	}
	if evse := s.chosen(); s.count[matchReq] > 0 && s.find(parmCnf, evse) == nil && s.find(attenInd, evse) == nil && s.find(matchCnf, evse) == nil {
		requests := s.conversation(matchExchange, judge.EV, evse) // with a charger that is not heard
		s.checkRepeats(matchExchange.repeats, requests, len(requests))
		s.checkPatience(matchExchange, requests)
	}
	s.checkExchange(ampExchange, judge.EV, s.chosen())
	s.checkExchange(ampExchange, judge.EVSE, s.chosen())
}

// conversation returns, in order, one side's requests and the other's answers, between the vehicle and one charger.
func (s *sheet) conversation(x *exchange, asker judge.Side, evse mme.MAC) []*frame {
	frames := s.all(x.request, x.answer)
	n := 0
	for _, f := range frames {
		if (f.evse == evse || f.kind == parmReq) && (f.side == asker) == (f.kind == x.request) && !s.aboutToggles(f) {
			frames[n] = f
			n++
		}
	}
	return frames[:n]
}

// checkExchange pairs each answer with the request before it.
func (s *sheet) checkExchange(x *exchange, asker judge.Side, evse mme.MAC) {
	frames := s.conversation(x, asker, evse)
	if len(frames) == 0 {
		return
	}
	if x != parmExchange {
		s.checkPatience(x, frames)
	}
	var open *frame // the request that awaits its answer
	var asked, answers, run, longest int
	for i, f := range frames {
		if f.kind == x.request {
			if open != nil && f.since(&open.mark) >= reportsWait {
				run = 0
			}
			open, asked, run = f, asked+1, run+1
			longest = max(longest, run)
			continue
		}
		answers++
		if !f.invalid && (x == validateExchange || x == ampExchange) { // these may be asked afresh
			run = 0
		}
		switch {
		case s.foreign(f): // it is no answer to this request, and its field rule says so
		case open != nil:
			lostRepeat := asked > 1 && f.since(&open.mark) >= answerWait
			doubt := unless(!open.invalid, "the request was invalid")
			if lostRepeat {
				doubt = "the capture may have lost a repeat of the request"
			}
			s.time(x.inTime, f.side, &open.mark, &f.mark, atMost(s.limits.response), doubt)
		case asked > 0 && x != validateExchange && x != ampExchange:
			s.note(x.inTime, f.side, judge.Inconc, &f.mark, s.at(&frames[i-1].mark, &f.mark),
				"an answer has no request of its own: that was lost, or the answers are late")
		case asked == 0 && answers == 1 && len(frames) == 2 && frames[1].kind == x.request:
			s.note(x.inTime, f.side, judge.Inconc, &f.mark, s.at(&frames[1].mark, &f.mark), "the answer comes before its request in the trace")
		}
		open = nil
	}
	requests := frames[:0]
	var last *frame
	for _, f := range frames {
		if f.kind == x.request {
			requests = append(requests, f)
		} else {
			last = f
		}
	}
	if asked == 0 {
		return
	}
	if x != parmExchange {
		s.checkRepeats(x.repeats, requests, longest)
	}
	s.checkAnswered(x, requests, last, answers)
}

// checkPatience looks for a repeat that comes before the peer has had its time to answer.
func (s *sheet) checkPatience(x *exchange, frames []*frame) {
	var older, previous *frame
	answered, limit := false, atLeast(s.limits.response)
	afresh := x == validateExchange || x == ampExchange // these may be asked again once answered
	for _, f := range frames {
		if f.kind == x.answer {
			if answered = true; f.invalid || afresh {
				previous = nil
			}
			continue
		}
		if previous != nil && previous.epoch == f.epoch && limit.Judge(s.between(&previous.mark, &f.mark)) == judge.Fail {
			const held = "the first may have been held on its way"
			doubt := ""
			switch {
			case s.copies > 0 || f.tag != previous.tag:
				doubt = "it may be a copy made by the capture"
			case afresh:
				doubt = "the capture may have lost an answer in between"
			case older != nil:
				doubt = unless(s.within(&older.mark, &f.mark, 2*s.limits.responseWait-disorder), held)
			case answered || x == parmExchange: // real vehicles show this while their modems start
				doubt = held
			}
			s.time(x.waited, f.side, &previous.mark, &f.mark, limit, doubt)
		}
		older, previous, answered = previous, f, false
	}
}

func (s *sheet) checkRepeats(c *check, frames []*frame, longest int) {
	if len(frames) == 0 {
		return
	}
	most := s.limits.retries
	if longest-1 <= most {
		s.note(c, frames[0].side, judge.Pass, &frames[0].mark, s.list(frames), "")
		return
	}
	excess := frames[min(most+1, len(frames)-1)]
	s.wrong(c, excess.side, &excess.mark, s.list(frames), fmt.Sprintf("at most %d", most), strconv.Itoa(longest-1))
}

// checkAnswered judges silence. One missing answer may be the capture's fault; it fails only when
// the asker has used up its repeats, which shows that no answer reached it either.
func (s *sheet) checkAnswered(x *exchange, requests []*frame, answer *frame, answers int) {
	first, last := requests[0], requests[len(requests)-1]
	side, limit := other(first.side), atMost(s.limits.responseWait)
	switch {
	case answers >= len(requests) || answer != nil && x == ampExchange && answer.clock >= last.clock:
		s.note(x.answered, side, judge.Pass, &first.mark, s.at(&first.mark, &answer.mark), "")
		return
	case x == parmExchange && (answer == nil || answer.clock >= last.clock || s.reached > parmCnf):
		return // a charger may not be ready at first, and need not answer to take part later
	case s.lastFrom(side) == nil || s.excused(x, requests):
		return
	}
	v, detail := judge.Inconc, fmt.Sprintf("%d sent, %d answered; the others were lost or ignored", len(requests), answers)
	if answers == 0 && len(requests) >= usualSends && s.exceeds(&last.mark, &s.end, limit.Max) && !s.mayIgnore(x, last) {
		v, detail = judge.Fail, fmt.Sprintf("sent %d times and never answered by the %s", len(requests), party(side))
		last = requests[usualSends-1] // the silence comes before any repeat too many
	}
	f := s.note(x.answered, side, v, &last.mark, s.list(requests), detail)
	f.Time, f.Timing = first.Time, judge.NewTiming(nil, limit)
}

// excused reports whether the requests were plainly not to be answered: their sender was at fault, or the pilot was gone.
func (s *sheet) excused(x *exchange, requests []*frame) bool {
	last := requests[len(requests)-1]
	for _, f := range requests {
		if f.invalid {
			return true
		}
	}
	asker := s.faulty[index(last.side)] <= requests[0].clock
	return asker && x != ampExchange || s.pilot.brokenUntil(last.clock+s.limits.responseWait)
}

// mayIgnore reports whether the other side may have had a reason for silence that the trace cannot rule out.
func (s *sheet) mayIgnore(x *exchange, last *frame) bool {
	switch x {
	case reportExchange: // the vehicle has moved on to another charger, or begun again
		choice := s.lastFrom(judge.EV)
		report, began := s.find(attenInd, last.evse), s.firstOf(start)
		return choice.kind > attenRsp && choice.evse != last.evse || began == nil || !s.within(&began.mark, &report.mark, s.limits.results)
	case ampExchange:
		up := s.link.firstUp(0)
		return up == nil || up.first.clock > last.clock || !s.link.reports[len(s.link.reports)-1].up || last.noDestination
	case matchExchange:
		if cnf := s.lastOf(validateCnf); cnf != nil && last.since(&cnf.mark) > s.limits.sequenceWait+2*s.limits.responseWait+s.limits.sequence {
			return true
		}
	}
	// The charger may serve another vehicle, or have ended the run for want of an acknowledgement.
	return s.crowded || s.link.sdp.seen() || s.find(attenRsp, last.evse) == nil
}

// checkRestart judges how the attempt follows a failed one, and whether the vehicle gave up too soon.
func (s *sheet) checkRestart() {
	first, l := &s.frames[0], s.limits
	if s.before.last.seen() && !s.pilot.restartedSince(&s.before.last) {
		s.time(restartPause, judge.EV, &s.before.last, &first.mark, atLeast(l.rate), "")
	}
	last := s.lastFrom(judge.EV)
	if last == nil || s.restarted || s.count[matchCnf] > 0 {
		return
	}
	// The vehicle would have begun again by the time that its longest wait and its pause were over.
	began, over := s.began(), last.mark
	wait := l.responseWait + l.rate
	if last.kind > parmReq {
		wait += l.results
	}
	over.Time, over.clock = over.Time+int64(wait), over.clock+wait
	lasted := s.exceeds(&began, &over, l.repetition)
	gaveUp := l.repeats && s.fresh() && !s.pilot.brokenUntil(s.end.clock) && s.exceeds(&over, &s.end, time.Second)
	if lasted && s.before.began.seen() || gaveUp && last.kind == parmReq {
		s.time(restartPeriod, judge.EV, &began, &over, atLeast(l.repetition), "")
	}
}
