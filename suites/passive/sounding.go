package passive

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	lostStart = "the capture may have lost the first CM_START_ATTEN_CHAR.IND"
	heldFrame = "this looks like delivery delay: a held frame and its catch-up"
	notOneGap = "sounds are missing in between, so this is not one gap"
)

func (s *sheet) checkSounding() {
	if s.sounding() == nil {
		return
	}
	s.checkStart()
	counted := s.checkCounter()
	s.checkGaps(counted)
	s.checkStartCount()
	s.checkSoundCount(counted)
	for _, evse := range s.evses {
		s.checkReport(evse)
	}
}

// allStarts reports whether the first start message seen is the first that was sent.
func (s *sheet) allStarts() bool { return s.count[start] >= s.limits.starts }

// checkStart times the first start message. A vehicle waits out TT_match_response for further chargers,
// so its own deadline runs from its request, and only each charger's timeout from the answer.
func (s *sheet) checkStart() {
	first, l := s.firstOf(start), s.limits
	if first == nil {
		return
	}
	var request, answer *frame
	answers := 0
	for i := range s.frames[:s.first[start]] {
		switch f := &s.frames[i]; {
		case f.kind == parmReq:
			request, answer, answers = f, nil, 0
		case f.kind == parmCnf && !f.invalid:
			answer, answers = f, answers+1
		}
	}
	doubt := unless(s.allStarts(), lostStart)
	if request != nil {
		wait, doubt := l.responseWait, doubt
		if answer != nil {
			wait = max(wait, answer.since(&request.mark))
		}
		switch {
		case answer == nil || answers > len(s.evses) || s.count[parmReq] > 1 && s.exceeds(&request.mark, &first.mark, 2*l.responseWait):
			doubt = "the capture may have lost a later request"
		case s.exceeds(&request.mark, &answer.mark, l.response) && s.within(&answer.mark, &first.mark, l.responseWait+l.sequence):
			doubt = "the charger answered late"
		}
		s.time(startInTime, judge.EV, &request.mark, &first.mark, atMost(wait+l.sequence), doubt)
	}
	for _, evse := range s.evses {
		for i := s.first[start] - 1; i >= 0 && &s.frames[i] != request; i-- {
			if f := &s.frames[i]; f.kind == parmCnf && f.evse == evse && !s.foreign(f) {
				s.time(startAwaited, judge.EV, &f.mark, &first.mark, atMost(l.sequenceWait), doubt)
				break
			}
		}
	}
}

// checkCounter reports whether the sounds count down properly, so that the counter tells how many are missing.
func (s *sheet) checkCounter() bool {
	sounds := s.all(sound, sound)
	if len(sounds) == 0 || slices.ContainsFunc(sounds, func(f *frame) bool { return !f.hasCounter }) {
		return false
	}
	// Too many sounds that count down properly are one fault, in their number.
	top, most := sounds[0].counter, max(s.limits.sounds, len(sounds))
	for i, f := range sounds {
		if n := f.counter; n > most || top-n >= most || i > 0 && n >= sounds[i-1].counter {
			seen := make([]string, len(sounds))
			for j, g := range sounds {
				seen[j] = strconv.Itoa(g.counter)
			}
			s.wrong(soundCounter, judge.EV, &f.mark, s.list(sounds), fmt.Sprintf("%d down to 0", s.limits.sounds-1), strings.Join(seen, " "))
			return false
		}
	}
	s.note(soundCounter, judge.EV, judge.Pass, &sounds[0].mark, s.list(sounds), "")
	return true
}

// absent says how many messages the counter proves to be missing between two neighbours, and whether any may be.
func (s *sheet) absent(a, b *frame, counted bool) (surely int, maybe bool) {
	short := s.count[sound] < s.limits.sounds
	switch {
	case b.kind == start:
		return 0, !s.allStarts()
	case !counted:
		return 0, short || a.kind == start && !s.allStarts()
	case a.kind == sound:
		surely = a.counter - b.counter - 1
		return surely, surely > 0
	}
	surely = max(0, s.limits.sounds-1-b.counter)
	fromTen := short && b.counter < s.limits.sounds && s.lastOf(sound).counter > 0
	return surely, surely > 0 || fromTen || !s.allStarts()
}

// checkGaps gives a finding for each gap between start messages and sounds.
func (s *sheet) checkGaps(counted bool) {
	batch, limit := s.all(start, sound), s.limits.batch
	for i := 1; i < len(batch); i++ {
		a, b := batch[i-1], batch[i]
		gap := s.between(&a.mark, &b.mark)
		surely, maybe := s.absent(a, b, counted)
		long := gap.Measured > limit.Min
		doubt := ""
		switch {
		case surely > 0 && long:
			s.timed(batchGap, judge.EV, judge.Inconc, &a.mark, &b.mark, limit, notOneGap)
			continue
		case limit.Judge(gap) != judge.Fail:
		case long && maybe:
			doubt = "the capture may have lost a frame in between"
		case long && s.heard(b) && s.exceeds(&a.mark, &b.mark, s.limits.results):
			doubt = "the charger counted every sound, so the capture's clock seems to have jumped"
		case s.delayed(batch, i):
			doubt = heldFrame
		case counted && s.mayHideDelay(batch, i, long):
			doubt = "the frames that would show a delivery delay are missing"
		}
		s.time(batchGap, judge.EV, &a.mark, &b.mark, limit, doubt)
	}
}

// mayHideDelay reports whether the trace lacks the frames after a long gap, or all those before a run of short ones.
func (s *sheet) mayHideDelay(batch []*frame, i int, long bool) bool {
	if !long {
		for i > 0 && batch[i].since(&batch[i-1].mark) < s.limits.batch.Min {
			i--
		}
		return i == 0 && batch[0].kind == sound
	}
	if i+1 == len(batch) {
		return s.count[sound] < s.limits.sounds
	}
	surely, _ := s.absent(batch[i], batch[i+1], true)
	return surely > 0
}

// heard reports whether a charger, after a frame, reported having heard all sounds.
func (s *sheet) heard(after *frame) bool {
	report := s.lastOf(attenInd)
	return report != nil && report.clock >= after.clock && mme.NumSounds.Of(report.Frame) == s.limits.sounds
}

// delayed reports whether the gap before batch[i] is out of bounds because frames sent at a
// proper, steady rate were held on their way: a long gap, then short ones that make up for it.
func (s *sheet) delayed(batch []*frame, i int) bool {
	gap := func(j int) time.Duration { return batch[j].since(&batch[j-1].mark) }
	s.spans = s.spans[:0]
	for j := 1; j < len(batch); j++ {
		s.spans = append(s.spans, gap(j))
	}
	slices.Sort(s.spans)
	limit, noise := s.limits.batch, s.between(&batch[i-1].mark, &batch[i].mark).Uncertainty
	rate := s.spans[(len(s.spans)-1)/2]
	if limit.Judge(judge.Interval{Measured: rate, Uncertainty: noise}) == judge.Fail {
		return len(s.spans) < 4 && slices.ContainsFunc(s.spans, func(d time.Duration) bool { return (d > rate) != (gap(i) > rate) })
	}
	nearly := func(d time.Duration) time.Duration { return d - d/5 }
	if gap(i) < rate {
		// The frame before must have been late by what this gap lacks.
		var late time.Duration
		for j := i - 1; j >= 1; j-- {
			if late += gap(j) - rate; gap(j) >= rate {
				break
			}
		}
		return late > 0 && late+noise >= nearly(rate-gap(i))
	}
	if next := i + 1; next < len(batch) && gap(next) < max(limit.Min-noise, limit.Min/2) && gap(i)-rate >= nearly(rate-gap(next)) {
		return true
	}
	var regained time.Duration
	for j := i + 1; j < len(batch) && gap(j) < rate; j++ {
		regained += rate - gap(j)
	}
	return regained >= nearly(gap(i)-rate)
}

// checkStartCount fails too few start messages only where there was no time to send the others.
func (s *sheet) checkStartCount() {
	starts, want := s.all(start, start), s.limits.starts
	at, request, sounded := &s.sounding().mark, s.firstOf(parmReq), s.firstOf(sound)
	switch {
	case len(starts) == want:
		s.note(startCount, judge.EV, judge.Pass, at, s.list(starts), "")
	case len(starts) > want:
		s.wrong(startCount, judge.EV, &starts[want].mark, s.list(starts), strconv.Itoa(want), strconv.Itoa(len(starts)))
	case request != nil && sounded != nil && s.copies == 0 && s.within(&request.mark, &sounded.mark, time.Duration(want)*s.limits.batch.Min):
		s.wrong(startCount, judge.EV, at, s.list(append(starts, sounded)), strconv.Itoa(want), strconv.Itoa(len(starts)))
	default:
		s.note(startCount, judge.EV, judge.Inconc, at, s.list(starts), fewer(len(starts), want))
	}
}

func fewer(seen, want int) string {
	return fmt.Sprintf("%d of %d are in the trace; the others were lost or never sent", seen, want)
}

// checkSoundCount fails too few sounds only where the counter skips with no time for the skipped ones.
func (s *sheet) checkSoundCount(counted bool) {
	n, want := s.count[sound], s.limits.sounds
	if n == 0 {
		return
	}
	last := s.lastOf(sound)
	skipped := n < want && counted && !s.heard(last) && (s.skips() || s.skipsInStep())
	sounds := s.all(sound, sound)
	switch {
	case n == want:
		s.note(soundCount, judge.EV, judge.Pass, &last.mark, s.list(sounds), "")
	case n > want || skipped:
		s.wrong(soundCount, judge.EV, &last.mark, s.list(sounds), strconv.Itoa(want), strconv.Itoa(n))
	default:
		s.note(soundCount, judge.EV, judge.Inconc, &last.mark, s.list(sounds), fewer(n, want))
	}
}

func (s *sheet) skips() bool {
	batch, limit := s.all(start, sound), s.limits.batch
	for i := 1; i < len(batch); i++ {
		a, b := batch[i-1], batch[i]
		absent, _ := s.absent(a, b, true)
		room := time.Duration(absent+1) * limit.Min
		if absent > 0 && s.within(&a.mark, &b.mark, room-1) {
			return true
		}
		if !s.within(&a.mark, &b.mark, time.Duration(absent+1)*limit.Max) {
			return false // the frames after it may be catching up
		}
	}
	return false
}

// skipsInStep reports whether the counter skips although every gap is the same. A lost sound would have left a double one.
func (s *sheet) skipsInStep() bool {
	batch := s.all(start, sound)
	shortest, longest := never, time.Duration(0)
	skips := 0
	for i := 1; i < len(batch); i++ {
		gap := s.between(&batch[i-1].mark, &batch[i].mark)
		shortest, longest = min(shortest, gap.Measured-gap.Uncertainty), max(longest, gap.Measured+gap.Uncertainty)
		if absent, _ := s.absent(batch[i-1], batch[i], true); absent > 0 {
			skips++
		}
	}
	return skips > 0 && 3*skips < len(batch) && s.allStarts() && batch[0].epoch == batch[len(batch)-1].epoch && longest < shortest+shortest/3
}

// checkReport times a charger's attenuation report.
func (s *sheet) checkReport(evse mme.MAC) {
	first, report, l := s.firstOf(start), s.find(attenInd, evse), s.limits
	if first == nil || report == nil || report.clock < first.clock || s.foreign(report) {
		return
	}
	doubt := ""
	last := s.lastOf(sound)
	switch {
	case first.invalid:
		doubt = "the vehicle's start message was invalid"
	case last != nil && last.since(&first.mark) > l.window && s.within(&last.mark, &report.mark, l.average):
		doubt = "the vehicle's sounds ran late"
	}
	s.time(reportInTime, judge.EVSE, &first.mark, &report.mark, atMost(l.window+l.average), doubt)
	s.time(reportAwaited, judge.EVSE, &first.mark, &report.mark, atMost(l.results), doubt)

	n, ok := mme.NumSounds.Get(report.Frame)
	// A modem may fail to measure a sound that it announces. Then the charger has had them all, and need not wait.
	hadAll := s.count[sound] >= l.sounds && last != nil && last.clock <= report.clock
	if ok && n < l.sounds && !first.invalid && (!hadAll || !s.within(&first.mark, &report.mark, l.window)) {
		sure := s.allStarts() && (last != nil && last.clock > report.clock || s.count[sound] <= n)
		s.time(soundWindow, judge.EVSE, &first.mark, &report.mark, atLeast(l.window), unless(sure, "the capture may have lost frames of the sounding"))
	}
}

// checkChoice times the vehicle's first request after the reports. It may wait out TT_EV_atten_results
// for further chargers, so its own deadline runs from its first start message.
func (s *sheet) checkChoice() {
	request, l := s.firstOf(validateReq), s.limits
	if match := s.firstOf(matchReq); request == nil || match != nil && match.clock < request.clock {
		request = match
	}
	if request == nil {
		return
	}
	doubt := unless(!s.mayFollowValidation(request), "the capture may have lost the start of a validation")
	if first := s.firstOf(start); first != nil && first.clock <= request.clock {
		wait, doubt := l.results, doubt
		if report := s.lastOf(attenInd); report != nil && report.clock <= request.clock {
			wait = max(wait, report.since(&first.mark))
			if s.exceeds(&first.mark, &report.mark, l.window+l.average) && s.within(&report.mark, &request.mark, l.results) {
				doubt = "the charger's last report came late"
			}
		}
		s.time(choiceInTime, judge.EV, &first.mark, &request.mark, atMost(wait+l.session), doubt)
	}
	for i := s.first[request.kind] - 1; i >= 0; i-- {
		if f := &s.frames[i]; f.kind == attenRsp && (f.evse == request.evse || f.evse == mme.MAC{}) {
			s.time(choiceAwaited, judge.EV, &f.mark, &request.mark, atMost(l.sessionWait), doubt)
			break
		}
	}
}
