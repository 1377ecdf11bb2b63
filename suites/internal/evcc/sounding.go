package evcc

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The steps from CM_SLAC_PARM.CNF to the acknowledged attenuation report.

const (
	doubtfulDB = 40 // makes a vehicle that validates unsure of the charger
	nearDB     = 30 // in an invalid report; a vehicle that took it would match at once

	// profileTime is how long the tester's modem may take to measure a sound, and again to tell of it.
	profileTime = 25 * time.Millisecond
)

var validFields = script.Declare(script.Departure{
	ID:      "whole-message",
	Printed: "Three fields of the start message, an eleventh sound, a late acknowledgement and the result in a validation request go unchecked.",
	Here:    "The case that is about a message checks all its fields, its number and its time.",
	Why:     "Those objectives ask for it. Elsewhere it is an advisory.",
})

func (e *evse) sounds() int { return e.Profile.Count("par_C_EV_match_MNBC") }

// confirm answers a request from each of the chargers, and any repeat of it. It returns the first start message.
func (e *evse) confirm(req script.Seen, chargers ...mme.MAC) script.Seen {
	e.Stage("attenuation characterization")
	e.Note(lostAnswer)
	e.Note(endless)
	e.confirmed = chargers
	for n := 1; ; n++ {
		cnf := e.sendParmCnfs(req)
		e.Cite("A09-25")
		req = e.expect(oneOf(mme.StartAttenCharInd, mme.SlacParmReq), cnf, e.Max(script.MatchSequence))
		if req.Msg.Type == mme.StartAttenCharInd {
			return req
		}
		e.takeRepeatedParmReq(n, req)
	}
}

func (e *evse) sendParmCnfs(req script.Seen) (last script.Mark) {
	for _, mac := range e.confirmed {
		last = e.answer(req, e.parmCnf(mac))
	}
	return last
}

// takeRepeatedParmReq takes a request that came after n were confirmed.
func (e *evse) takeRepeatedParmReq(n int, req script.Seen) {
	e.checkAnswered(n, req)
	if e.Departs(lostAnswer) {
		e.checkParmReq(req)
	} else {
		e.Check(req)
	}
}

// hearStarts asserts that the right number of start messages come within the sounding window, and returns the first sound.
func (e *evse) hearStarts(first script.Seen) script.Seen {
	const rule = "C_EV_start_atten_char_inds"
	want, heard, repeats := e.Profile.Count(rule), 0, 0
	anchor, s := first.As("the first CM_START_ATTEN_CHAR.IND"), first
	for s.Msg.Type != mme.MnbcSoundInd {
		if s.Msg.Type == mme.SlacParmReq {
			repeats++
			e.takeRepeatedParmReq(repeats, s)
			e.sendParmCnfs(s)
		} else {
			heard++
			e.checkStart(s)
		}
		next := inMatching(mme.MnbcSoundInd, mme.StartAttenCharInd)
		if heard < want {
			next = oneOf(mme.StartAttenCharInd, mme.MnbcSoundInd, mme.SlacParmReq)
		} else {
			e.Cite("A09-28")
		}
		s = e.expect(next, anchor, e.Max(script.SoundingWindow))
	}
	e.Cite("A09-25")
	e.Assert(rule, heard == want, "the number of CM_START_ATTEN_CHAR.IND", strconv.Itoa(want), strconv.Itoa(heard), anchor, s.Mark)
	return s
}

// checkStart checks a start message. The printed tester stops listening after the number of sounds that it announces,
// so too low a number counts there.
func (e *evse) checkStart(s script.Seen) {
	unchecked := []string{mme.TimeOut.Name(), mme.ForwardingSTA.Name()}
	if e.announcesNoEnd(s) {
		unchecked = append(unchecked, mme.NumSounds.Name())
	}
	values := []mme.Value{mme.RunID.Is(e.run), mme.NumSounds.Is(e.sounds()), mme.ForwardingSTA.Is(e.ev)}
	e.Cite("A09-23")
	e.CheckExcept(s, unchecked, values...)
	e.checkAllHear(s)
	e.beyondPrint(validFields, func() {
		e.Cite("A09-23")
		e.Check(s, values...)
	})
	e.Cite("A09-25")
}

// checkAllHear asserts that a message of the sounding reaches both chargers, where there are two.
func (e *evse) checkAllHear(s script.Seen) {
	if e.besideAnother && s.Msg.Dst != mme.Broadcast {
		e.Assert(s.What+"/header", false, "the destination of "+s.What, "a broadcast, which both chargers hear", s.Msg.Dst.String(), s.Mark)
	}
}

// announcesNoEnd reports whether a start message announces a number of sounds that the right ones do not reach.
func (e *evse) announcesNoEnd(start script.Seen) bool {
	n := mme.NumSounds.Of(start.Msg)
	return n == 0 || n > e.sounds()
}

// hearSounds asserts that the start messages and the sounds come within the sounding window. It returns when the sounding is over.
func (e *evse) hearSounds(start script.Seen) script.Mark {
	first, window := start.As("the first CM_START_ATTEN_CHAR.IND"), e.Max(script.SoundingWindow)
	s := e.hearStarts(start)
	e.Cite("A09-28")
	top := e.sounds() - 1
	if mme.Count.Of(s.Msg) == e.sounds() { // some vehicles count down to 1
		top++
	}
	for heard := 1; ; heard++ {
		e.Check(s, mme.RunID.Is(e.run), mme.Count.Is(top+1-heard))
		e.checkAllHear(s)
		if heard >= e.sounds() {
			break
		}
		next, ok := e.Await(first, window.Max, mme.MnbcSoundInd, mme.SlacParmReq)
		if !ok {
			e.Assert("C_EV_match_MNBC", false, "the number of sounds within "+judge.Span(window.Max)+" of "+first.What,
				strconv.Itoa(e.sounds()), strconv.Itoa(heard), first, s.Mark)
			return s.Mark
		}
		e.checkNoRestart(next, "CM_MNBC_SOUND.IND was due")
		s = next
	}
	e.Within(window, first, s.As("the last sound"))
	if !e.announcesNoEnd(start) || e.Earlier() {
		return s.Mark
	}
	e.quietOrRestart(first, window, "all sounds have come", mme.MnbcSoundInd)
	return e.Now()
}

// measure hears the sounding, and returns the report on it, which holds the mean of what the tester's modem measured.
func (e *evse) measure(start script.Seen) mme.Frame {
	e.Note(script.TesterModem)
	e.SleepUntil(e.hearSounds(start), profileTime)
	end := e.Now()
	e.Sleep(profileTime)
	report := mme.New(mme.AttenCharInd, e.mac, e.ev, mme.RunID.Is(e.run), mme.SourceAddress.Is(e.ev))
	if e.Is(validates) {
		return report.With(flatAttenuation(doubtfulDB))
	}

	var sums [mme.Groups]int
	n := 0
	profiles := e.Profiles(e.ev, start.Mark, end)
	for _, profile := range profiles {
		if groups := mme.Attenuation.Of(profile); len(groups) == mme.Groups && slices.Max(groups) > 0 && n < e.sounds() {
			n++
			for i, dB := range groups {
				sums[i] += int(dB)
			}
		}
	}
	switch declared := e.DeclaredAttenuation(); {
	case n > 0:
	case declared > 0:
		e.Assume(fmt.Sprintf("the tester's modem measured no sound, so the vehicle was told the declared attenuation of %d dB", declared))
		return report.With(mme.NumSounds.Is(e.sounds()), flatAttenuation(byte(declared)))
	case profiles != nil:
		e.Inconc("modem", "the tester's modem gives empty attenuation profiles, as a QCA7420 does: declare an attenuation under [link]")
	default:
		e.Inconc("modem", "the tester's modem measured none of the vehicle's sounds: is it set up as a charger's modem?")
	}
	mean := make([]byte, mme.Groups)
	for i, sum := range sums {
		mean[i] = byte(sum / n)
	}
	return report.With(mme.NumSounds.Is(n), mme.Attenuation.Is(mean))
}

func flatAttenuation(dB byte) mme.Value {
	return mme.Attenuation.Is(bytes.Repeat([]byte{dB}, mme.Groups))
}

// report sends the measurement from each of the chargers, and repeats it until the vehicle has acknowledged them all.
func (e *evse) report(ind mme.Frame, chargers ...mme.MAC) {
	waiting, limit := slices.Clone(chargers), e.Max(script.MatchResponse)
	var before, sent script.Mark
	for try := range 1 + e.Retries() {
		before = sent
		for _, ind.Src = range waiting {
			sent = e.Send(ind)
		}
		for len(waiting) > 0 {
			if len(chargers) > 1 { // what follows an acknowledgement is for that charger's next step
				e.Listen(waiting...)
			}
			rsp, ok := e.awaitAcknowledgement(sent, waiting)
			e.Listen()
			if !ok {
				break
			}
			e.reported = rsp.Mark
			waiting = slices.DeleteFunc(waiting, func(mac mme.MAC) bool { return rsp.Msg.Dst == mac || rsp.Msg.Dst == mme.Broadcast })
		}
		if len(waiting) == 0 {
			if try > 0 && e.topic == validFields {
				e.beyondPrint(validFields, func() { e.checkNotLate(before) })
			}
			return
		}
	}
	e.Overdue(e.acknowledgement(waiting), limit, sent.As("the last repeat of CM_ATTEN_CHAR.IND"))
}

// acknowledgement names one that is missing, and says where it went if another charger got it.
func (e *evse) acknowledgement(waiting []mme.MAC) string {
	instead := e.misdirected()
	if e.besideAnother && instead == "" {
		e.Listen()
		if s, ok := e.Peek(e.Now(), 0, mme.AttenCharRsp); ok && !slices.Contains(waiting, s.Msg.Dst) {
			instead = wrongCharger(s)
		}
	}
	return fmt.Sprintf("CM_ATTEN_CHAR.RSP to %v%s", waiting[0], instead)
}

// awaitAcknowledgement takes the vehicle's answer to a report that some chargers are waiting for.
func (e *evse) awaitAcknowledgement(sent script.Mark, waiting []mme.MAC) (script.Seen, bool) {
	limit := e.Max(script.MatchResponse)
	unconfirmed := slices.ContainsFunc(waiting, func(mac mme.MAC) bool { return !slices.Contains(e.confirmed, mac) })
	for {
		e.Cite("A09-37")
		if unconfirmed && len(waiting) == 1 {
			e.Cite("A09-33")
		}
		s, ok := e.next(sent, limit.Max)
		switch {
		case !ok:
			return s, false
		case s.Msg.Type == mme.AttenCharRsp:
			e.Within(limit, sent, s.Mark)
			e.Check(s, mme.RunID.Is(e.run), mme.SourceAddress.Is(e.ev))
			return s, true
		case s.Msg.Type == mme.MnbcSoundInd:
			e.beyondPrint(validFields, func() {
				e.Cite("A09-28")
				e.Assert("C_EV_match_MNBC", false, "the number of sounds", strconv.Itoa(e.sounds()), "more", s.Mark)
			})
			continue
		case !unconfirmed:
			e.checkNoRestart(s, e.acknowledgement(waiting)+" was due")
		}
		e.Assert("order", false, "what follows CM_ATTEN_CHAR.IND", e.acknowledgement(waiting), describe(s), sent, s.Mark)
	}
}

// checkNotLate follows an acknowledgement that came only after its report was repeated. The copies are alike,
// so only one acknowledgement more shows that the first was late for the copy before, and that this was not lost.
func (e *evse) checkNotLate(before script.Mark) {
	e.Cite("A09-37")
	if _, twice := e.Peek(e.reported, e.Max(script.MatchResponse, script.ReplyTime).Max, mme.AttenCharRsp); twice {
		e.Within(e.Max(script.MatchResponse), before, e.reported)
	}
}

// characterise goes from a request to the acknowledged report.
func (e *evse) characterise(req script.Seen) { e.report(e.measure(e.confirm(req, e.mac)), e.mac) }

// characterised is the precondition of a vehicle that has its attenuation report.
func (e *evse) characterised() { e.characterise(e.awaitingParmCnf()) }
