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

// asked returns the last validation request before an answer, or nil.
func (s *sheet) asked(answer *frame) (request *frame) {
	for i := range s.frames {
		if f := &s.frames[i]; f == answer {
			break
		} else if f.kind == validateReq && f.evse == answer.evse {
			request = f
		}
	}
	return request
}

// answersFirstStep reports whether an answer comes too soon after a first-step request for any toggles in between.
func (s *sheet) answersFirstStep(answer *frame) bool {
	request := s.asked(answer)
	return request != nil && !startsToggles(request) && s.within(&request.mark, &answer.mark, restartWait)
}

// aboutToggles reports whether a frame belongs to the second step.
func (s *sheet) aboutToggles(f *frame) bool {
	if f.kind != validateCnf {
		return f.kind == validateReq && startsToggles(f)
	}
	switch mme.Result.Of(f.Frame) {
	case mme.Success:
		return !s.answersFirstStep(f)
	case mme.Ready: // a charger that missed the second request repeats its first answer
		return false
	}
	request := s.asked(f)
	return request != nil && startsToggles(request)
}

func (s *sheet) checkValidation() {
	if s.count[validateReq]+s.count[validateCnf] == 0 {
		return
	}
	var previous *frame
	var ready []*frame // first-step answers since the last request that their charger could take
	for i := range s.frames {
		f := &s.frames[i]
		follows := previous != nil && previous.kind == validateCnf && previous.evse == f.evse && !previous.invalid
		switch {
		case f.kind == validateCnf && !s.aboutToggles(f):
			s.checkNoToggles(f)
			if len(ready) > 0 && ready[0].evse != f.evse {
				ready = s.checkReady(ready)
			}
			ready = append(ready, f)
		case f.kind == validateReq:
			if !f.invalid {
				ready = s.checkReady(ready)
			}
			if startsToggles(f) && follows && !s.aboutToggles(previous) {
				s.time(toggleInTime, judge.EV, &previous.mark, &f.mark, atMost(s.limits.sequence),
					unless(f.since(&previous.mark) < answerWait || s.count[validateReq] <= 2 && len(s.evses) == 1, "the capture may have lost a repeat"))
			}
			if startsToggles(f) && follows && !s.aboutToggles(previous) && mme.Result.Of(previous.Frame) == mme.NotReady && !previous.cut {
				s.note(evOrder, judge.EV, judge.Inconc, &f.mark, s.at(&previous.mark, &f.mark),
					"the toggles begin although the charger is not ready, unless the capture lost a later answer")
			}
			if startsToggles(f) {
				s.checkToggles(i)
			}
		case f.kind == matchReq && follows && mme.Result.Of(previous.Frame) == mme.Success:
			s.time(matchInTime, judge.EV, &previous.mark, &f.mark, atMost(s.limits.session),
				unless(len(s.evses) == 1, "the capture may have lost the validation of another charger"))
		}
		if f.kind >= validateReq {
			previous = f
		}
	}
	s.checkReady(ready)
}

// checkReady counts a charger's repeats of its first answer, and returns the emptied list.
func (s *sheet) checkReady(answers []*frame) []*frame {
	if len(answers) > 1 {
		s.checkRepeats(readyRepeats, answers, len(answers))
	}
	return answers[:0]
}

func (s *sheet) checkNoToggles(answer *frame) {
	if n, ok := mme.ToggleNum.Get(answer.Frame); ok && n != 0 && s.answersFirstStep(answer) {
		answer.invalid = true
		s.wrong(togglesSeen, judge.EVSE, &answer.mark, s.at(&answer.mark), "0 before the toggles", strconv.Itoa(n))
	}
}

// checkToggles judges the second step, which begins with the frame at index i.
func (s *sheet) checkToggles(i int) {
	request, l := &s.frames[i], s.limits
	announced := judge.Interval{Measured: window(request)}
	v, detail := l.toggleWindow.Judge(announced), ""
	if v != judge.Pass {
		request.invalid, detail = true, announced.String()+", expected "+l.toggleWindow.String()
	}
	s.note(toggleWindow, judge.EV, v, &request.mark, s.at(&request.mark), detail).Timing = judge.NewTiming(&announced, l.toggleWindow)
	if request.invalid {
		return
	}
	var answer *frame
	for j := i + 1; j < len(s.frames) && answer == nil; j++ {
		switch f := &s.frames[j]; {
		case f.kind == validateReq && f.since(&request.mark) < announced.Measured:
			return // the vehicle asks again, so this window is void
		case f.kind == validateCnf && s.asked(f) == request && s.aboutToggles(f):
			answer = f
		}
	}
	if s.pilot.brokenUntil(request.clock + announced.Measured) {
		return
	}
	limit := atMost(announced.Measured + l.response)
	if answer != nil {
		// A count that comes well before the window ends misses toggles.
		if earliest := announced.Measured - l.responseWait; mme.Result.Of(answer.Frame) == mme.Success && s.within(&request.mark, &answer.mark, earliest) {
			limit.Min = earliest
		}
		s.time(toggleAnswer, judge.EVSE, &request.mark, &answer.mark, limit, "")
	} else if s.faulty[index(judge.EV)] > request.clock {
		s.note(toggleAnswer, judge.EVSE, judge.Inconc, &request.mark, s.at(&request.mark), "the answer was lost or never sent").
			Timing = judge.NewTiming(nil, limit)
	}
	made, distinct := s.checkPilotToggles(request)
	if answer == nil || answer.invalid || answer.cut {
		return
	}
	match := s.find(matchReq, answer.evse)
	matches := match != nil && answer == s.lastOf(validateCnf) && match.clock > answer.clock
	if result := mme.Result.Of(answer.Frame); result != mme.Success {
		if matches {
			v := judge.Inconc // there was time for another validation, or the charger may not have needed one
			if result == mme.Failure && s.within(&answer.mark, &match.mark, l.toggleWindow.Min) {
				v = judge.Fail
			}
			s.note(wrongCharger, judge.EV, v, &match.mark, s.at(&answer.mark, &match.mark),
				fmt.Sprintf("the vehicle asks to match although the validation ended with result %d, not success", result))
		}
		return
	}
	counted := mme.ToggleNum.Of(answer.Frame)
	switch {
	case distinct && counted == made:
		s.note(togglesSeen, judge.EVSE, judge.Pass, &answer.mark, s.at(&answer.mark), "")
	case distinct && answer.evse == s.chosen():
		s.wrong(togglesSeen, judge.EVSE, &answer.mark, s.at(&request.mark, &answer.mark), strconv.Itoa(made), strconv.Itoa(counted))
	}
	if matches && (counted == 0 || distinct && counted != made || !distinct && counted > l.mostToggles) {
		s.note(wrongCharger, judge.EV, judge.Fail, &match.mark, s.at(&answer.mark, &match.mark),
			fmt.Sprintf("the vehicle asks to match although the charger's count, %d, is not that of its toggles", counted))
	}
}

// checkPilotToggles judges the toggles in a window. It reports how many there were, and whether a charger had to count just those.
func (s *sheet) checkPilotToggles(request *frame) (made int, distinct bool) {
	line, l := s.pilot.own(s.attempt), s.limits
	end := request.clock + window(request)
	if line == nil || s.end.clock < end || line.at(request.clock) == nil {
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
		s.time(toggleState, judge.EV, &r.mark, &states[i+1].mark, limit, "")
	}
	expected := fmt.Sprintf("%d to %d", l.fewestToggles, l.mostToggles)
	switch {
	case made == 0:
		s.note(toggleCount, judge.EV, judge.Inconc, &request.mark, s.at(&request.mark), "this pilot shows none: the vehicle made none, or is on another cable")
	case made < l.fewestToggles || made > l.mostToggles:
		s.wrong(toggleCount, judge.EV, &request.mark, s.at(&request.mark), expected, strconv.Itoa(made))
	default:
		s.note(toggleCount, judge.EV, judge.Pass, &request.mark, s.at(&request.mark), "")
	}
	return made, distinct && made > 0 && !s.crowded
}

// mayFollowValidation reports whether the first request seen after the reports may not be the first that was sent.
func (s *sheet) mayFollowValidation(request *frame) bool {
	if cnf := s.firstOf(validateCnf); cnf != nil && cnf.clock < request.clock {
		return true
	}
	if request.kind == validateReq {
		return startsToggles(request)
	}
	toggled := func(r reading) bool {
		return r.State == pilot.C && r.clock > s.frames[0].clock && r.clock < request.clock
	}
	line := s.pilot.own(s.attempt)
	return s.count[attenInd] == 0 || s.count[attenRsp] == 0 || line != nil && slices.ContainsFunc(line.log, toggled)
}
