package passive

import (
	"fmt"
	"slices"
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

func (ac *attemptChecker) checkExchanges() {
	if _, longest := ac.requestRun(); longest > 0 {
		ac.checkRepeats(parmExchange.repeats, ac.framesOf(parmReq, parmReq), longest)
		ac.checkEarlyRepeats(parmExchange, ac.framesOf(parmReq, parmCnf))
	}
	for _, evse := range ac.evses {
		ac.checkExchange(parmExchange, judge.EV, evse)
		ac.checkExchange(reportExchange, judge.EVSE, evse)
		ac.checkExchange(validateExchange, judge.EV, evse)
		ac.checkExchange(matchExchange, judge.EV, evse)
	}
	if evse := ac.chosen(); ac.count[matchReq] > 0 && ac.find(parmCnf, evse) == nil && ac.find(attenInd, evse) == nil && ac.find(matchCnf, evse) == nil {
		requests := ac.conversation(matchExchange, judge.EV, evse) // with a charger that is not heard
		ac.checkRepeats(matchExchange.repeats, requests, len(requests))
		ac.checkEarlyRepeats(matchExchange, requests)
	}
	ac.checkExchange(ampExchange, judge.EV, ac.chosen())
	ac.checkExchange(ampExchange, judge.EVSE, ac.chosen())
	ac.checkIgnoredRequests()
	ac.checkBurst()
}

// conversation returns, in order, one side's requests and the other's answers, between the vehicle and one charger.
func (ac *attemptChecker) conversation(x *exchange, asker judge.Side, evse mme.MAC) []*frame {
	frames := ac.framesOf(x.request, x.answer)
	n := 0
	for _, f := range frames {
		if (f.evse == evse || f.kind == parmReq) && (f.side == asker) == (f.kind == x.request) && !ac.aboutToggles(f) {
			frames[n] = f
			n++
		}
	}
	return frames[:n]
}

// checkExchange pairs each answer with the request before it.
func (ac *attemptChecker) checkExchange(x *exchange, asker judge.Side, evse mme.MAC) {
	frames := ac.conversation(x, asker, evse)
	if len(frames) == 0 {
		return
	}
	if x != parmExchange {
		ac.checkEarlyRepeats(x, frames)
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
		case ac.foreign(f): // it is no answer to this request, and its field rule says so
		case open != nil:
			lostRepeat := asked > 1 && f.since(&open.mark) >= answerWait
			doubt := doubtUnless(!open.invalid, "the request was invalid")
			if lostRepeat {
				doubt = "the capture may have lost a repeat of the request"
			}
			ac.judgeAnswer(x.inTime, open, f, atMost(ac.limits.response), doubt)
		case asked > 0 && x != validateExchange && x != ampExchange:
			ac.record(x.inTime, f.side, judge.Inconc, &f.mark, ac.numbersAt(&frames[i-1].mark, &f.mark),
				"an answer has no request of its own: that was lost, or the answers are late")
		case asked == 0 && answers == 1 && len(frames) == 2 && frames[1].kind == x.request:
			ac.record(x.inTime, f.side, judge.Inconc, &f.mark, ac.numbersAt(&frames[1].mark, &f.mark), "the answer comes before its request in the trace")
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
		ac.checkRepeats(x.repeats, requests, longest)
	}
	ac.checkAnswered(x, requests, last, answers)
}

// checkEarlyRepeats looks for a repeat that comes before the peer has had its time to answer.
func (ac *attemptChecker) checkEarlyRepeats(x *exchange, frames []*frame) {
	var older, previous *frame
	answered, limit := false, atLeast(ac.limits.response)
	afresh := x == validateExchange || x == ampExchange // these may be asked again once answered
	for _, f := range frames {
		if f.kind == x.answer {
			answered = true
			if f.invalid || afresh {
				previous = nil
			}
			continue
		}
		if previous != nil && previous.epoch == f.epoch && limit.Judge(ac.between(&previous.mark, &f.mark)) == judge.Fail {
			const held = "the first may have been held on its way"
			doubt := ""
			switch {
			case ac.copies > 0 || f.tag != previous.tag:
				doubt = "it may be a copy made by the capture"
			case afresh:
				doubt = "the capture may have lost an answer in between"
			case older != nil:
				doubt = doubtUnless(ac.within(&older.mark, &f.mark, 2*ac.limits.responseWait-disorder), held)
			case answered || x == parmExchange: // real vehicles show this while their modems start
				doubt = held
			}
			ac.judgeInterval(x.waited, f.side, &previous.mark, &f.mark, limit, doubt)
		}
		older, previous, answered = previous, f, false
	}
}

func (ac *attemptChecker) checkRepeats(c *check, frames []*frame, longest int) {
	if len(frames) == 0 {
		return
	}
	most := ac.limits.retries
	if longest-1 <= most {
		ac.record(c, frames[0].side, judge.Pass, &frames[0].mark, ac.numbersOf(frames), "")
		return
	}
	excess := frames[min(most+1, len(frames)-1)]
	ac.failValue(c, excess.side, &excess.mark, ac.numbersOf(frames), fmt.Sprintf("at most %d", most), strconv.Itoa(longest-1))
}

// checkAnswered judges silence. One missing answer may be the capture's fault; it fails only when
// the asker has used up its repeats, which shows that no answer reached it either.
func (ac *attemptChecker) checkAnswered(x *exchange, requests []*frame, answer *frame, answers int) {
	first, last := requests[0], requests[len(requests)-1]
	side, limit := other(first.side), atMost(ac.limits.responseWait)
	switch {
	case answers >= len(requests) || answer != nil && x == ampExchange && answer.clock >= last.clock:
		ac.record(x.answered, side, judge.Pass, &first.mark, ac.numbersAt(&first.mark, &answer.mark), "")
		return
	case x == parmExchange && (answer == nil || answer.clock >= last.clock || ac.reached > parmCnf):
		return // a charger may not be ready at first, and need not answer to take part later
	case ac.lastFrom(side) == nil || ac.excused(x, requests):
		return
	}
	v, detail := judge.Inconc, fmt.Sprintf("%d sent, %d answered; the others were lost or ignored", len(requests), answers)
	if len(requests) == 1 {
		detail = "1 sent, 0 answered; it was ignored, or it or its answer was lost"
	}
	if answers == 0 && len(requests) >= usualSends && ac.exceeds(&last.mark, &ac.end, limit.Max) && !ac.mayIgnore(x, last) {
		v, detail = judge.Fail, fmt.Sprintf("sent %d times and never answered by the %s", len(requests), sideName(side))
		last = requests[usualSends-1] // the silence comes before any repeat too many
	}
	f := ac.record(x.answered, side, v, &last.mark, ac.numbersOf(requests), detail)
	f.Time, f.Timing = first.Time, judge.NewTiming(nil, limit)
	if answers == 0 && len(requests) < usualSends && ac.neverRepeated(last) {
		ac.record(x.repeats, last.side, judge.Inconc, &last.mark, ac.numbersOf(requests), fmt.Sprintf(
			"sent %s, not answered and never repeated after that; it is due %d times, unless the capture lost the answer", times(len(requests)), usualSends))
	}
}

// neverRepeated reports whether the sender of an unanswered request let the time for a repeat pass, with nothing to show that it got an answer.
func (ac *attemptChecker) neverRepeated(request *frame) bool {
	end := &ac.end
	if ac.restart.seen() && request.side == judge.EVSE {
		end = &ac.restart
	}
	wentOn := ac.reached > request.kind
	return !wentOn && ac.exceeds(&request.mark, end, ac.limits.responseWait+ac.limits.response)
}

// requestsUntilAnswer returns the parameter requests before the first answer. The slice is good until the next call of framesOf.
func (ac *attemptChecker) requestsUntilAnswer() []*frame {
	frames := ac.framesOf(parmReq, parmCnf)
	if i := slices.IndexFunc(frames, func(f *frame) bool { return f.kind == parmCnf }); i >= 0 {
		return frames[:i]
	}
	return frames
}

// checkIgnoredRequests names a charger that let a vehicle use up its repeats, or was seen to run while it kept silent.
// It is no fail, since a charger need not be ready at once.
func (ac *attemptChecker) checkIgnoredRequests() {
	requests, answer := ac.requestsUntilAnswer(), ac.firstOf(parmCnf)
	late := answer != nil && len(requests) > usualSends
	if !late && ac.keysWhileAsked < min(2, len(requests)) || len(requests) == 0 || ac.elsewhere || slices.ContainsFunc(requests, func(f *frame) bool { return f.invalid }) {
		return
	}
	first, last := requests[0], requests[len(requests)-1]
	detail := fmt.Sprintf("%d sent, 0 answered", len(requests))
	switch {
	case answer != nil && len(requests) == 1:
		return
	case answer != nil:
		detail = fmt.Sprintf("%d sent, 1 answered", len(requests)) + prefixed(", after ", rough(&first.mark, &last.mark))
	}
	if ac.keysWhileAsked > 0 {
		detail += "; the charger was running, and set a key " + times(ac.keysWhileAsked) + " meanwhile"
	}
	ac.record(parmExchange.answered, judge.EVSE, judge.Inconc, &first.mark, ac.numbersOf(requests), detail).
		Timing = judge.NewTiming(nil, atMost(ac.limits.responseWait))
}

// checkBurst looks for a request that was dropped as a copy twice or more, in a capture that doubles no other frame.
func (ac *attemptChecker) checkBurst() {
	for _, x := range [...]*exchange{parmExchange, reportExchange, validateExchange, matchExchange} {
		f := ac.firstOf(x.request)
		if f != nil && f.copies > 1 && f.copies == ac.copies && f.Uncertainty < untimed && ac.count[sound] > 0 {
			ac.record(x.waited, f.side, judge.Inconc, &f.mark, ac.numbersAt(&f.mark),
				fmt.Sprintf("it comes %d times within %s, and no other frame is doubled; they were sent at once, or held on their way", f.copies+1, judge.Span(maybeCopy)))
		}
	}
}

// excused reports whether the requests were plainly not to be answered: their sender was at fault, or the pilot was gone.
func (ac *attemptChecker) excused(x *exchange, requests []*frame) bool {
	last := requests[len(requests)-1]
	for _, f := range requests {
		if f.invalid {
			return true
		}
	}
	asker := ac.faulty[sideIndex(last.side)] <= requests[0].clock
	return asker && x != ampExchange || ac.pilot.brokenUntil(last.clock+ac.limits.responseWait)
}

// mayIgnore reports whether the other side may have had a reason for silence that the trace cannot rule out.
func (ac *attemptChecker) mayIgnore(x *exchange, last *frame) bool {
	switch x {
	case reportExchange: // the vehicle has moved on to another charger, or begun again
		choice := ac.lastFrom(judge.EV)
		report, began := ac.find(attenInd, last.evse), ac.firstOf(start)
		return choice.kind > attenRsp && choice.evse != last.evse || began == nil || !ac.within(&began.mark, &report.mark, ac.limits.results)
	case ampExchange:
		up := ac.link.firstUp(0)
		return up == nil || up.first.clock > last.clock || !ac.link.reports[len(ac.link.reports)-1].up || last.noDestination
	case matchExchange:
		if cnf := ac.lastOf(validateCnf); cnf != nil && last.since(&cnf.mark) > ac.limits.sequenceWait+2*ac.limits.responseWait+ac.limits.sequence {
			return true
		}
	}
	// The charger may serve another vehicle, or have ended the run for want of an acknowledgement.
	return ac.chargerBusy || ac.link.sdp.seen() || ac.find(attenRsp, last.evse) == nil
}

// checkRestart judges how the attempt follows a failed one, and whether the vehicle gave up too soon.
func (ac *attemptChecker) checkRestart() {
	first, l := &ac.frames[0], ac.limits
	if ac.before.last.seen() && !ac.pilot.restartedSince(&ac.before.last) {
		ac.judgeInterval(restartPause, judge.EV, &ac.before.last, &first.mark, atLeast(l.rate), "")
	}
	last := ac.lastFrom(judge.EV)
	if last == nil || ac.restart.seen() || ac.count[matchCnf] > 0 {
		return
	}
	// The vehicle would have begun again by the time that its longest wait and its pause were over.
	began, over := ac.began(), last.mark
	wait := l.responseWait + l.rate
	if last.kind > parmReq {
		wait += l.results
	}
	over.Time, over.clock = over.Time+int64(wait), over.clock+wait
	lasted := ac.exceeds(&began, &over, l.repetition)
	gaveUp := l.repeats && ac.fresh() && ac.pilot.connectedThroughout() && ac.exceeds(&over, &ac.end, time.Second)
	if lasted && ac.before.began.seen() || gaveUp && last.kind == parmReq {
		ac.judgeInterval(restartPeriod, judge.EV, &began, &over, atLeast(l.repetition), "")
	}
}
