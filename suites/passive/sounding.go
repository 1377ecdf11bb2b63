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

func (ac *attemptChecker) checkSounding() {
	if ac.sounding() == nil {
		return
	}
	ac.checkStart()
	counted := ac.checkCounter()
	ac.checkGaps(counted)
	ac.checkStartCount()
	ac.checkSoundCount(counted)
	for _, evse := range ac.evses {
		ac.checkReport(evse)
	}
}

// allStarts reports whether the first start message seen is the first that was sent.
func (ac *attemptChecker) allStarts() bool { return ac.count[start] >= ac.limits.starts }

// checkStart times the first start message. A vehicle waits out TT_match_response for further chargers,
// so its own deadline runs from its request, and only each charger's timeout from the answer.
func (ac *attemptChecker) checkStart() {
	first, l := ac.firstOf(start), ac.limits
	if first == nil {
		return
	}
	var request, answer *frame
	answers := 0
	for i := range ac.frames[:ac.first[start]] {
		switch f := &ac.frames[i]; {
		case f.kind == parmReq:
			request, answer, answers = f, nil, 0
		case f.kind == parmCnf && !f.invalid:
			answer, answers = f, answers+1
		}
	}
	doubt := doubtUnless(ac.allStarts(), lostStart)
	if request != nil {
		wait, doubt := l.responseWait, doubt
		if answer != nil {
			wait = max(wait, answer.since(&request.mark))
		}
		switch {
		case answer == nil || answers > len(ac.evses) || ac.count[parmReq] > 1 && ac.exceeds(&request.mark, &first.mark, 2*l.responseWait):
			doubt = "the capture may have lost a later request"
		case ac.exceeds(&request.mark, &answer.mark, l.response) && ac.within(&answer.mark, &first.mark, l.responseWait+l.sequence):
			doubt = "the charger answered late"
		}
		ac.judgeInterval(startInTime, judge.EV, &request.mark, &first.mark, atMost(wait+l.sequence), doubt)
	}
	for _, evse := range ac.evses {
		for i := ac.first[start] - 1; i >= 0 && &ac.frames[i] != request; i-- {
			if f := &ac.frames[i]; f.kind == parmCnf && f.evse == evse && !ac.foreign(f) {
				ac.judgeAnswer(startAwaited, f, first, atMost(l.sequenceWait), doubt)
				break
			}
		}
	}
}

// checkCounter reports whether the sounds count down properly, so that the counter tells how many are missing.
func (ac *attemptChecker) checkCounter() bool {
	sounds := ac.framesOf(sound, sound)
	if len(sounds) == 0 || slices.ContainsFunc(sounds, func(f *frame) bool { return !f.hasCounter }) {
		return false
	}
	// Too many sounds that count down properly are one fault, in their number.
	top, most := sounds[0].counter, max(ac.limits.sounds, len(sounds))
	for i, f := range sounds {
		if n := f.counter; n > most || top-n >= most || i > 0 && n >= sounds[i-1].counter {
			if j := slices.IndexFunc(sounds, func(g *frame) bool { return ac.flipped(g, soundCounter) }); j >= 0 {
				ac.record(soundCounter, judge.EV, judge.Inconc, &sounds[j].mark, ac.numbersAt(&sounds[j].mark), flippedBit)
				return false
			}
			seen := make([]string, len(sounds))
			for j, g := range sounds {
				seen[j] = strconv.Itoa(g.counter)
			}
			ac.failValue(soundCounter, judge.EV, &f.mark, ac.numbersOf(sounds), fmt.Sprintf("%d down to 0", ac.limits.sounds-1), strings.Join(seen, " "))
			return false
		}
	}
	ac.record(soundCounter, judge.EV, judge.Pass, &sounds[0].mark, ac.numbersOf(sounds), "")
	return true
}

// missingBetween says how many messages the counter proves to be missing between two neighbours, and whether any may be.
func (ac *attemptChecker) missingBetween(a, b *frame, counted bool) (surely int, maybe bool) {
	short := ac.count[sound] < ac.limits.sounds
	switch {
	case b.kind == start:
		return 0, !ac.allStarts()
	case !counted:
		return 0, short || a.kind == start && !ac.allStarts()
	case a.kind == sound:
		surely = a.counter - b.counter - 1
		return surely, surely > 0
	}
	surely = max(0, ac.limits.sounds-1-b.counter)
	fromTen := short && b.counter < ac.limits.sounds && ac.lastOf(sound).counter > 0
	return surely, surely > 0 || fromTen || !ac.allStarts()
}

// checkGaps gives a finding for each gap between start messages and sounds.
func (ac *attemptChecker) checkGaps(counted bool) {
	batch, limit := ac.framesOf(start, sound), ac.limits.batch
	for i := 1; i < len(batch); i++ {
		a, b := batch[i-1], batch[i]
		gap := ac.between(&a.mark, &b.mark)
		surely, maybe := ac.missingBetween(a, b, counted)
		long := gap.Measured > limit.Min
		doubt := ""
		switch {
		case surely > 0 && long:
			ac.recordInterval(batchGap, judge.EV, judge.Inconc, &a.mark, &b.mark, limit, notOneGap)
			continue
		case limit.Judge(gap) != judge.Fail:
		case long && maybe:
			doubt = "the capture may have lost a frame in between"
		case long && ac.chargerHeardAll(b) && ac.exceeds(&a.mark, &b.mark, ac.limits.results):
			doubt = "the charger counted every sound, so the capture's clock seems to have jumped"
		case ac.delayed(batch, i):
			doubt = heldFrame
		case counted && ac.mayHideDelay(batch, i, long):
			doubt = "the frames that would show a delivery delay are missing"
		}
		ac.judgeInterval(batchGap, judge.EV, &a.mark, &b.mark, limit, doubt)
	}
}

// mayHideDelay reports whether the trace lacks the frames after a long gap, or all those before a run of short ones.
func (ac *attemptChecker) mayHideDelay(batch []*frame, i int, long bool) bool {
	if !long {
		for i > 0 && batch[i].since(&batch[i-1].mark) < ac.limits.batch.Min {
			i--
		}
		return i == 0 && batch[0].kind == sound
	}
	if i+1 == len(batch) {
		return ac.count[sound] < ac.limits.sounds
	}
	surely, _ := ac.missingBetween(batch[i], batch[i+1], true)
	return surely > 0
}

// chargerHeardAll reports whether a charger, after a frame, reported having heard all sounds.
func (ac *attemptChecker) chargerHeardAll(after *frame) bool {
	report := ac.lastOf(attenInd)
	return report != nil && report.clock >= after.clock && mme.NumSounds.Of(report.Frame) == ac.limits.sounds
}

// delayed reports whether the gap before batch[i] is out of bounds because frames sent at a
// proper, steady rate were held on their way: a long gap, then short ones that make up for it.
func (ac *attemptChecker) delayed(batch []*frame, i int) bool {
	gap := func(j int) time.Duration { return batch[j].since(&batch[j-1].mark) }
	ac.spans = ac.spans[:0]
	for j := 1; j < len(batch); j++ {
		ac.spans = append(ac.spans, gap(j))
	}
	slices.Sort(ac.spans)
	limit, noise := ac.limits.batch, ac.between(&batch[i-1].mark, &batch[i].mark).Uncertainty
	rate := ac.spans[(len(ac.spans)-1)/2]
	if limit.Judge(judge.Interval{Measured: rate, Uncertainty: noise}) == judge.Fail {
		return len(ac.spans) < 4 && slices.ContainsFunc(ac.spans, func(d time.Duration) bool { return (d > rate) != (gap(i) > rate) })
	}
	nearly := func(d time.Duration) time.Duration { return d - d/5 }
	if gap(i) < rate {
		// The frame before must have been late by what this gap lacks.
		var late time.Duration
		for j := i - 1; j >= 1; j-- {
			late += gap(j) - rate
			if gap(j) >= rate {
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
func (ac *attemptChecker) checkStartCount() {
	starts, want := ac.framesOf(start, start), ac.limits.starts
	at, request, sounded := &ac.sounding().mark, ac.firstOf(parmReq), ac.firstOf(sound)
	switch {
	case len(starts) == want:
		ac.record(startCount, judge.EV, judge.Pass, at, ac.numbersOf(starts), "")
	case len(starts) > want:
		ac.failValue(startCount, judge.EV, &starts[want].mark, ac.numbersOf(starts), strconv.Itoa(want), strconv.Itoa(len(starts)))
	case request != nil && sounded != nil && ac.copies == 0 && ac.within(&request.mark, &sounded.mark, time.Duration(want)*ac.limits.batch.Min):
		ac.failValue(startCount, judge.EV, at, ac.numbersOf(append(starts, sounded)), strconv.Itoa(want), strconv.Itoa(len(starts)))
	default:
		ac.record(startCount, judge.EV, judge.Inconc, at, ac.numbersOf(starts), fewer(len(starts), want))
	}
}

func fewer(seen, want int) string {
	return fmt.Sprintf("%d of %d are in the trace; the others were lost or never sent", seen, want)
}

// checkSoundCount fails too few sounds only where the counter skips with no time for the skipped ones.
func (ac *attemptChecker) checkSoundCount(counted bool) {
	n, want := ac.count[sound], ac.limits.sounds
	if n == 0 {
		return
	}
	last := ac.lastOf(sound)
	skipped := n < want && counted && !ac.chargerHeardAll(last) && (ac.skips() || ac.skipsInStep())
	sounds := ac.framesOf(sound, sound)
	switch {
	case n == want:
		ac.record(soundCount, judge.EV, judge.Pass, &last.mark, ac.numbersOf(sounds), "")
	case n > want || skipped:
		ac.failValue(soundCount, judge.EV, &last.mark, ac.numbersOf(sounds), strconv.Itoa(want), strconv.Itoa(n))
	default:
		ac.record(soundCount, judge.EV, judge.Inconc, &last.mark, ac.numbersOf(sounds), fewer(n, want))
	}
}

func (ac *attemptChecker) skips() bool {
	batch, limit := ac.framesOf(start, sound), ac.limits.batch
	for i := 1; i < len(batch); i++ {
		a, b := batch[i-1], batch[i]
		absent, _ := ac.missingBetween(a, b, true)
		room := time.Duration(absent+1) * limit.Min
		if absent > 0 && ac.within(&a.mark, &b.mark, room-1) {
			return true
		}
		if !ac.within(&a.mark, &b.mark, time.Duration(absent+1)*limit.Max) {
			return false // the frames after it may be catching up
		}
	}
	return false
}

// skipsInStep reports whether the counter skips although every gap is the same. A lost sound would have left a double one.
func (ac *attemptChecker) skipsInStep() bool {
	batch := ac.framesOf(start, sound)
	shortest, longest := never, time.Duration(0)
	skips := 0
	for i := 1; i < len(batch); i++ {
		gap := ac.between(&batch[i-1].mark, &batch[i].mark)
		shortest, longest = min(shortest, gap.Measured-gap.Uncertainty), max(longest, gap.Measured+gap.Uncertainty)
		if absent, _ := ac.missingBetween(batch[i-1], batch[i], true); absent > 0 {
			skips++
		}
	}
	return skips > 0 && 3*skips < len(batch) && ac.allStarts() && batch[0].epoch == batch[len(batch)-1].epoch && longest < shortest+shortest/3
}

// checkReport times a charger's attenuation report.
func (ac *attemptChecker) checkReport(evse mme.MAC) {
	first, report, l := ac.firstOf(start), ac.find(attenInd, evse), ac.limits
	if first == nil || report == nil || report.clock < first.clock || ac.foreign(report) {
		return
	}
	doubt := ""
	last := ac.lastOf(sound)
	switch {
	case first.invalid:
		doubt = "the vehicle's start message was invalid"
	case last != nil && last.since(&first.mark) > l.window && ac.within(&last.mark, &report.mark, l.average):
		doubt = "the vehicle's sounds ran late"
	}
	ac.judgeAnswer(reportInTime, first, report, atMost(l.window+l.average), doubt)
	ac.judgeAnswer(reportAwaited, first, report, atMost(l.results), doubt)

	n, ok := mme.NumSounds.Get(report.Frame)
	// A modem may fail to measure a sound that it announces. Then the charger has had them all, and need not wait.
	hadAll := ac.count[sound] >= l.sounds && last != nil && last.clock <= report.clock
	if ok && n < l.sounds && !first.invalid && (!hadAll || !ac.within(&first.mark, &report.mark, l.window)) {
		sure := ac.allStarts() && (last != nil && last.clock > report.clock || ac.count[sound] <= n)
		ac.judgeInterval(soundWindow, judge.EVSE, &first.mark, &report.mark, atLeast(l.window), doubtUnless(sure, "the capture may have lost frames of the sounding"))
	}
}

// checkChoice times the vehicle's first request after the reports. It may wait out TT_EV_atten_results
// for further chargers, so its own deadline runs from its first start message.
func (ac *attemptChecker) checkChoice() {
	request, l := ac.firstOf(validateReq), ac.limits
	if match := ac.firstOf(matchReq); request == nil || match != nil && match.clock < request.clock {
		request = match
	}
	if request == nil {
		return
	}
	doubt := doubtUnless(!ac.mayFollowValidation(request), "the capture may have lost the start of a validation")
	if first := ac.firstOf(start); first != nil && first.clock <= request.clock {
		wait, doubt := l.results, doubt
		if report := ac.lastOf(attenInd); report != nil && report.clock <= request.clock {
			wait = max(wait, report.since(&first.mark))
			if ac.exceeds(&first.mark, &report.mark, l.window+l.average) && ac.within(&report.mark, &request.mark, l.results) {
				doubt = "the charger's last report came late"
			}
		}
		ac.judgeInterval(choiceInTime, judge.EV, &first.mark, &request.mark, atMost(wait+l.session), doubt)
	}
	for i := ac.first[request.kind] - 1; i >= 0; i-- {
		if f := &ac.frames[i]; f.kind == attenRsp && (f.evse == request.evse || f.evse == mme.MAC{}) {
			ac.judgeInterval(choiceAwaited, judge.EV, &f.mark, &request.mark, atMost(l.sessionWait), doubt)
			break
		}
	}
}
