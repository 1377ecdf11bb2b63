package passive

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Validation has two steps with the same messages. In the first the vehicle asks
// whether the charger is ready; in the second it announces a window and toggles in it.

func startsToggles(request *frame) bool { return mme.Timer.Of(request.Frame) != 0 }

func window(request *frame) time.Duration {
	return time.Duration(mme.Timer.Of(request.Frame)+1) * 100 * time.Millisecond
}

// validationRequest returns the last validation request before an answer, or nil.
func (ac *attemptChecker) validationRequest(answer *frame) (request *frame) {
	for i := range ac.frames {
		if f := &ac.frames[i]; f == answer {
			break
		} else if f.kind == validateReq && f.evse == answer.evse {
			request = f
		}
	}
	return request
}

// answersFirstStep reports whether an answer comes too soon after a first-step request for any toggles in between.
func (ac *attemptChecker) answersFirstStep(answer *frame) bool {
	request := ac.validationRequest(answer)
	return request != nil && !startsToggles(request) && ac.within(&request.mark, &answer.mark, restartWait)
}

// aboutToggles reports whether a frame belongs to the second step.
func (ac *attemptChecker) aboutToggles(f *frame) bool {
	if f.kind != validateCnf {
		return f.kind == validateReq && startsToggles(f)
	}
	switch mme.Result.Of(f.Frame) {
	case mme.Success:
		return !ac.answersFirstStep(f)
	case mme.Ready: // a charger that missed the second request repeats its first answer
		return false
	}
	request := ac.validationRequest(f)
	return request != nil && startsToggles(request)
}

func (ac *attemptChecker) checkValidation() {
	if ac.count[validateReq]+ac.count[validateCnf] == 0 {
		return
	}
	var previous *frame
	var ready []*frame // first-step answers since the last request that their charger could take
	for i := range ac.frames {
		f := &ac.frames[i]
		follows := previous != nil && previous.kind == validateCnf && previous.evse == f.evse && !previous.invalid
		switch {
		case f.kind == validateCnf && !ac.aboutToggles(f):
			ac.checkNoToggles(f)
			if len(ready) > 0 && ready[0].evse != f.evse {
				ready = ac.checkReady(ready)
			}
			ready = append(ready, f)
		case f.kind == validateReq:
			if !f.invalid {
				ready = ac.checkReady(ready)
			}
			if startsToggles(f) && follows && !ac.aboutToggles(previous) {
				ac.judgeAnswer(toggleInTime, previous, f, atMost(ac.limits.sequence),
					doubtUnless(f.since(&previous.mark) < answerWait || ac.count[validateReq] <= 2 && len(ac.evses) == 1, "the capture may have lost a repeat"))
			}
			if startsToggles(f) && follows && !ac.aboutToggles(previous) && mme.Result.Of(previous.Frame) == mme.NotReady && !previous.cut {
				ac.record(evOrder, judge.EV, judge.Inconc, &f.mark, ac.numbersAt(&previous.mark, &f.mark),
					"the toggles begin although the charger is not ready, unless the capture lost a later answer")
			}
			if startsToggles(f) {
				ac.checkToggles(i)
			}
		case f.kind == matchReq && follows && mme.Result.Of(previous.Frame) == mme.Success:
			ac.judgeAnswer(matchInTime, previous, f, atMost(ac.limits.session),
				doubtUnless(len(ac.evses) == 1, "the capture may have lost the validation of another charger"))
		}
		if f.kind >= validateReq {
			previous = f
		}
	}
	ac.checkReady(ready)
}

// checkReady counts a charger's repeats of its first answer, and returns the emptied list.
func (ac *attemptChecker) checkReady(answers []*frame) []*frame {
	if len(answers) > 1 {
		ac.checkRepeats(readyRepeats, answers, len(answers))
	}
	return answers[:0]
}

func (ac *attemptChecker) checkNoToggles(answer *frame) {
	if n, ok := mme.ToggleNum.Get(answer.Frame); ok && n != 0 && ac.answersFirstStep(answer) {
		answer.invalid = true
		ac.failValue(togglesSeen, judge.EVSE, &answer.mark, ac.numbersAt(&answer.mark), "0 before the toggles", strconv.Itoa(n))
	}
}

// checkToggles judges the second step, which begins with the frame at index i.
func (ac *attemptChecker) checkToggles(i int) {
	request, l := &ac.frames[i], ac.limits
	announced := judge.Interval{Measured: window(request)}
	v, detail := l.toggleWindow.Judge(announced), ""
	if v != judge.Pass {
		request.invalid, detail = true, announced.String()+", expected "+l.toggleWindow.String()
	}
	ac.record(toggleWindow, judge.EV, v, &request.mark, ac.numbersAt(&request.mark), detail).Timing = judge.NewTiming(&announced, l.toggleWindow)
	if request.invalid {
		return
	}
	var answer *frame
	for j := i + 1; j < len(ac.frames) && answer == nil; j++ {
		switch f := &ac.frames[j]; {
		case f.kind == validateReq && f.since(&request.mark) < announced.Measured:
			return // the vehicle asks again, so this window is void
		case f.kind == validateCnf && ac.validationRequest(f) == request && ac.aboutToggles(f):
			answer = f
		}
	}
	if ac.pilot.brokenUntil(request.clock + announced.Measured) {
		return
	}
	limit := atMost(announced.Measured + l.response)
	if answer != nil {
		// A count that comes well before the window ends misses toggles.
		if earliest := announced.Measured - l.responseWait; mme.Result.Of(answer.Frame) == mme.Success && ac.within(&request.mark, &answer.mark, earliest) {
			limit.Min = earliest
		}
		ac.judgeAnswer(toggleAnswer, request, answer, limit, "")
	} else if ac.faulty[sideIndex(judge.EV)] > request.clock {
		ac.record(toggleAnswer, judge.EVSE, judge.Inconc, &request.mark, ac.numbersAt(&request.mark), "the answer was lost or never sent").
			Timing = judge.NewTiming(nil, limit)
	}
	made, distinct := ac.checkPilotToggles(request)
	if answer == nil || answer.invalid || answer.cut {
		return
	}
	match := ac.find(matchReq, answer.evse)
	matches := match != nil && answer == ac.lastOf(validateCnf) && match.clock > answer.clock
	if result := mme.Result.Of(answer.Frame); result != mme.Success {
		if matches {
			v := judge.Inconc // there was time for another validation, or the charger may not have needed one
			if result == mme.Failure && ac.within(&answer.mark, &match.mark, l.toggleWindow.Min) {
				v = judge.Fail
			}
			ac.record(wrongCharger, judge.EV, v, &match.mark, ac.numbersAt(&answer.mark, &match.mark),
				fmt.Sprintf("the vehicle asks to match although the validation ended with result %d, not success", result))
		}
		return
	}
	counted := mme.ToggleNum.Of(answer.Frame)
	switch {
	case distinct && counted == made:
		ac.record(togglesSeen, judge.EVSE, judge.Pass, &answer.mark, ac.numbersAt(&answer.mark), "")
	case distinct && answer.evse == ac.chosen():
		ac.failValue(togglesSeen, judge.EVSE, &answer.mark, ac.numbersAt(&request.mark, &answer.mark), strconv.Itoa(made), strconv.Itoa(counted))
	}
	if matches && (counted == 0 || distinct && counted != made || !distinct && counted > l.mostToggles) {
		ac.record(wrongCharger, judge.EV, judge.Fail, &match.mark, ac.numbersAt(&answer.mark, &match.mark),
			fmt.Sprintf("the vehicle asks to match although the charger's count, %d, is not that of its toggles", counted))
	}
}

// checkPilotToggles judges the toggles in a window. It reports how many there were, and whether a charger had to count just those.
func (ac *attemptChecker) checkPilotToggles(request *frame) (made int, distinct bool) {
	line, l := ac.pilot.own(ac.attempt), ac.limits
	end := request.clock + window(request)
	if line == nil || ac.end.clock < end || line.at(request.clock) == nil {
		return 0, false
	}
	unknown := func(r reading) bool { return r.State == "" && r.clock >= request.clock && r.clock < end }
	if line.at(request.clock).State == "" || slices.ContainsFunc(line.log, unknown) {
		return 0, false
	}
	distinct = line.at(request.clock).State == pilot.B
	states := line.states()
	for i := 1; i < len(states); i++ {
		r := &states[i]
		if r.clock < request.clock-r.Uncertainty-disorder || r.clock >= end {
			continue
		}
		closed := r.State == pilot.C || r.State == pilot.D
		if i+1 == len(states) || states[i+1].clock > end {
			distinct = distinct && !closed
			break
		}
		limit := l.toggleState
		if closed {
			made++
		} else {
			limit.Max *= 2 // the last B of one toggle and the first of the next
		}
		distinct = distinct && l.toggleState.Min <= states[i+1].since(&r.mark)
		ac.judgeInterval(toggleState, judge.EV, &r.mark, &states[i+1].mark, limit, "")
	}
	expected := fmt.Sprintf("%d to %d", l.fewestToggles, l.mostToggles)
	switch {
	case made == 0:
		ac.record(toggleCount, judge.EV, judge.Inconc, &request.mark, ac.numbersAt(&request.mark), "this pilot shows none: the vehicle made none, or is on another cable")
	case made < l.fewestToggles || made > l.mostToggles:
		ac.failValue(toggleCount, judge.EV, &request.mark, ac.numbersAt(&request.mark), expected, strconv.Itoa(made))
	default:
		ac.record(toggleCount, judge.EV, judge.Pass, &request.mark, ac.numbersAt(&request.mark), "")
	}
	return made, distinct && made > 0 && !ac.chargerBusy
}

// mayFollowValidation reports whether the first request seen after the reports may not be the first that was sent.
func (ac *attemptChecker) mayFollowValidation(request *frame) bool {
	if cnf := ac.firstOf(validateCnf); cnf != nil && cnf.clock < request.clock {
		return true
	}
	if request.kind == validateReq {
		return startsToggles(request)
	}
	toggled := func(r reading) bool {
		return r.State == pilot.C && r.clock > ac.frames[0].clock && r.clock < request.clock
	}
	line := ac.pilot.own(ac.attempt)
	return ac.count[attenInd] == 0 || ac.count[attenRsp] == 0 || line != nil && slices.ContainsFunc(line.log, toggled)
}
