package evcc

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The steps of a matching that goes well. Cases use them as preconditions and as behaviour.

const (
	startMessages = 3
	doubtfulDB    = 40 // makes a vehicle that validates unsure of the charger

	// overtime is how long the tester listens for a message that is overdue, to say how late it came.
	overtime = time.Second
	// profileTime is how long the tester's modem may take to measure a sound, and again to tell of it.
	profileTime = 25 * time.Millisecond
)

func (e *evse) sounds() int { return e.Profile.Count("par_C_EV_match_MNBC") }

// expectNext asserts that the vehicle's next message comes within a limit and is of one of the types; the first is the one that is due.
func (e *evse) expectNext(anchor script.Mark, limit script.Limit, types ...mme.Type) script.Seen {
	for {
		s, ok := e.Next(anchor, limit.Max+overtime)
		switch {
		case ok && s.Msg.Type == types[0], ok && slices.Contains(types, s.Msg.Type) && s.Since(anchor) <= limit.Max:
			e.Within(limit, anchor, s.Mark)
			return s
		case !ok || s.Since(anchor) > limit.Max:
			e.Overdue(types[0].String(), limit, anchor)
		}
		e.Assert("order", false, "what follows "+anchor.What, types[0].String(), s.What, anchor, s.Mark)
	}
}

// expectInMatching is expectNext in the course of a matching, which the vehicle may have its reasons to begin anew.
func (e *evse) expectInMatching(anchor script.Mark, limit script.Limit, types ...mme.Type) script.Seen {
	s := e.expectNext(anchor, limit, append(types, mme.SlacParmReq)...)
	e.checkNoRestart(s, types[0])
	return s
}

func (e *evse) checkNoRestart(s script.Seen, due mme.Type) {
	if s.Msg.Type == mme.SlacParmReq {
		e.Undecided("restart", fmt.Sprintf("the vehicle began a new matching where %v was due", due), s.Mark)
	}
}

// checkParmReq checks a CM_SLAC_PARM.REQ. A vehicle may come with a new RunID or address each time.
func (e *evse) checkParmReq(req script.Seen) script.Seen {
	e.Check(req)
	e.ev, e.run = req.Msg.Src, mme.RunID.Of(req.Msg)
	return req
}

// expectFirstRequest asserts that the vehicle starts matching after the plug-in.
func (e *evse) expectFirstRequest() script.Seen {
	e.Stage("CM_SLAC_PARM")
	return e.checkParmReq(e.expectNext(e.plugged, e.Max(script.SlacInitMin), mme.SlacParmReq))
}

// skipStale drops the requests that are too old to answer, and returns them.
// A vehicle may start at state B, before the charger is ready.
func (e *evse) skipStale() (stale []script.Seen) {
	for now := e.Now(); ; {
		s, ok := e.Next(now, -e.Time(script.ReplyTime)/2)
		if !ok {
			return stale
		}
		stale = append(stale, s)
	}
}

// skipRound is skipStale that also lets the repeats of those requests go by, so that the next is the first of its round.
func (e *evse) skipRound() bool {
	stale := e.skipStale()
	if stale == nil {
		return false
	}
	last := stale[len(stale)-1]
	for n, more := 0, true; more && n <= 2*e.Retries(); n++ {
		last, more = e.Next(last.Mark, e.Time(script.MatchSequence))
	}
	return true
}

// freshRequest is expectFirstRequest for one that can be answered, after earlier ones may have been skipped.
func (e *evse) freshRequest(skipped bool) script.Seen {
	if !skipped {
		return e.expectFirstRequest()
	}
	e.Stage("CM_SLAC_PARM")
	req, ok := e.Await(e.plugged, e.Time(script.SlacInitMin), mme.SlacParmReq)
	if !ok {
		e.Undecided("TT_matching_repetition", "the vehicle asked before the tester was ready, and did not try again")
	}
	return e.checkParmReq(req)
}

// awaitingParmCnf is the precondition of a vehicle that waits for CM_SLAC_PARM.CNF.
func (e *evse) awaitingParmCnf() script.Seen { return e.freshRequest(e.skipStale() != nil) }

func (e *evse) parmCnf(from mme.MAC) mme.Frame {
	return mme.New(mme.SlacParmCnf, from, e.ev, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.ev))
}

// answer is Reply where a change of the pilot may come first, so that only the vehicle's timeout can be kept.
func (e *evse) answer(req script.Seen, msg mme.Frame) script.Mark {
	sent := e.Send(msg)
	e.Timely(e.Max(script.MatchResponse), req.Mark, sent)
	return sent
}

// confirm answers a request from each of the chargers, and any repeat of it. It returns the first start message.
func (e *evse) confirm(req script.Seen, chargers ...mme.MAC) script.Seen {
	e.Stage("attenuation characterization")
	for first := req.As("the first CM_SLAC_PARM.CNF"); ; {
		var cnf script.Mark
		for _, mac := range chargers {
			cnf = e.answer(req, e.parmCnf(mac))
		}
		s := e.expectNext(cnf, e.Max(script.MatchSequence), mme.StartAttenCharInd, mme.SlacParmReq)
		if s.Msg.Type == mme.StartAttenCharInd {
			return s
		}
		if patience := e.Max(script.MatchingRepetition); s.Since(first) > patience.Max {
			e.Overdue("CM_START_ATTEN_CHAR.IND, only more requests,", patience, first)
		}
		req = e.checkParmReq(s)
	}
}

// hearSounds asserts that the start messages and the sounds come within the sounding window, and returns the last.
func (e *evse) hearSounds(start script.Seen) script.Mark {
	first, window := start.As("the first CM_START_ATTEN_CHAR.IND"), e.Max(script.SoundingWindow)
	s, starts := start, 0
	for ; s.Msg.Type == mme.StartAttenCharInd; starts++ {
		e.Check(s, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.ev))
		s = e.expectInMatching(first, window, mme.MnbcSoundInd, mme.StartAttenCharInd)
	}
	e.Assert("C_EV_start_atten_char_inds", starts == startMessages, "the number of CM_START_ATTEN_CHAR.IND",
		strconv.Itoa(startMessages), strconv.Itoa(starts), first, s.Mark)

	top := e.sounds() - 1
	if mme.Count.Of(s.Msg) == e.sounds() { // some vehicles count down to 1
		top++
	}
	for heard := 1; ; heard++ {
		e.Check(s, mme.RunID.Is(e.run), mme.Count.Is(top+1-heard))
		if heard >= e.sounds() {
			e.Within(window, first, s.As("the last sound"))
			return s.Mark
		}
		next, ok := e.Await(first, window.Max, mme.MnbcSoundInd, mme.SlacParmReq)
		if !ok {
			e.Assert("C_EV_match_MNBC", false, "the number of sounds within "+judge.Span(window.Max)+" of "+first.What,
				strconv.Itoa(e.sounds()), strconv.Itoa(heard), first, s.Mark)
			return s.Mark
		}
		e.checkNoRestart(next, mme.MnbcSoundInd)
		s = next
	}
}

// measure hears the sounding, and returns the report on it: the mean of what the tester's modem measured,
// or for a vehicle that validates a figure that makes it do so.
func (e *evse) measure(start script.Seen) mme.Frame {
	e.SleepUntil(e.hearSounds(start), profileTime)
	end := e.Now()
	e.Sleep(profileTime)
	report := mme.New(mme.AttenCharInd, e.mac, e.ev, mme.RunID.Is(e.run), mme.SourceAddress.Is(e.ev))
	if e.Is(validates) {
		return report.With(mme.Attenuation.Is(bytes.Repeat([]byte{doubtfulDB}, mme.Groups)))
	}

	var sums [mme.Groups]int
	n := 0
	for _, profile := range e.Profiles(e.ev, start.Mark, end) {
		if groups := mme.Attenuation.Of(profile); len(groups) == mme.Groups && n < e.sounds() {
			n++
			for i, dB := range groups {
				sums[i] += int(dB)
			}
		}
	}
	if n == 0 {
		e.Inconc("modem", "the tester's modem measured none of the vehicle's sounds: is it set up as a charger's modem?")
	}
	mean := make([]byte, mme.Groups)
	for i, sum := range sums {
		mean[i] = byte(sum / n)
	}
	return report.With(mme.NumSounds.Is(n), mme.Attenuation.Is(mean))
}

// report sends the measurement from each of the chargers, and repeats it until the vehicle has acknowledged them all.
func (e *evse) report(ind mme.Frame, chargers ...mme.MAC) {
	waiting, limit := slices.Clone(chargers), e.Max(script.MatchResponse)
	var sent script.Mark
	for try := range 1 + e.Retries() {
		before := sent
		for _, ind.Src = range waiting {
			sent = e.Send(ind)
		}
		for {
			s, ok := e.Next(sent, limit.Max)
			if !ok {
				break
			}
			e.checkNoRestart(s, mme.AttenCharRsp)
			if s.Msg.Type != mme.AttenCharRsp {
				e.Unexpected(s, fmt.Sprintf("CM_ATTEN_CHAR.RSP to %v", waiting[0]))
				continue
			}
			e.Within(limit, sent, s.Mark)
			if try > 0 {
				e.late = []script.Mark{before, s.Mark}
			}
			e.Check(s, mme.RunID.Is(e.run), mme.SourceAddress.Is(e.ev))
			waiting = slices.DeleteFunc(waiting, func(mac mme.MAC) bool { return s.Msg.Dst == mac || s.Msg.Dst == mme.Broadcast })
			if len(waiting) == 0 {
				e.reported = s.Mark
				e.Ignore(mme.AttenCharRsp)
				return
			}
		}
	}
	e.Overdue(fmt.Sprintf("CM_ATTEN_CHAR.RSP to %v", waiting[0]), limit, sent.As("the last repeat of CM_ATTEN_CHAR.IND"))
}

// characterise goes from a request to the acknowledged report.
func (e *evse) characterise(req script.Seen) { e.report(e.measure(e.confirm(req, e.mac)), e.mac) }

// characterised is the precondition of a vehicle that has its attenuation report.
func (e *evse) characterised() {
	e.pluggedIn()
	e.characterise(e.awaitingParmCnf())
}

func (e *evse) matchFields() []mme.Value {
	return []mme.Value{mme.RunID.Is(e.run), mme.PEVMAC.Is(e.ev), mme.EVSEMAC.Is(e.mac)}
}

// expectMatchRequest asserts that the vehicle asks for the charger's network next.
func (e *evse) expectMatchRequest(anchor script.Mark, limit script.Limit) script.Seen {
	e.Stage("CM_SLAC_MATCH")
	req := e.expectInMatching(anchor, limit, mme.SlacMatchReq)
	e.Check(req, e.matchFields()...)
	return req
}

// expectChoice asserts that the vehicle asks for the charger's network, after a validation if it wants one.
func (e *evse) expectChoice() script.Seen {
	e.Stage("CM_SLAC_MATCH")
	s := e.expectInMatching(e.reported, e.Max(script.MatchSession), mme.SlacMatchReq, mme.ValidateReq)
	if s.Msg.Type == mme.ValidateReq {
		e.Assert("order", s.Msg.Dst == e.mac || s.Msg.Dst == mme.Broadcast, "the charger to be validated", e.mac.String(), s.Msg.Dst.String(), s.Mark)
		return e.expectMatchRequest(e.validate(e.checkProposal(s)), e.Max(script.MatchSequence))
	}
	e.Check(s, e.matchFields()...)
	return s
}

func (e *evse) matchCnf() mme.Frame {
	return mme.New(mme.SlacMatchCnf, e.mac, e.ev, append(e.matchFields(), mme.NID.Is(e.key.NID()), mme.NMK.Is(e.key))...)
}

// giveKey hands over the key, again if the vehicle missed it, and returns the link when it is up.
func (e *evse) giveKey(req script.Seen) ampmap.Link {
	e.Stage("link set-up")
	link, limit := ampmap.Link{T: e.T, Own: e.mac, Peer: e.ev}, e.Max(script.MatchJoin)
	cnf := e.Reply(req, e.matchCnf())
	for range e.Retries() {
		var up bool
		link.Up, up = e.AwaitLink(script.LinkUp, req.Mark, e.Time(script.MatchResponse)+e.Time(script.ReplyTime)/2)
		if up {
			e.Within(limit, cnf, link.Up)
			return link
		}
		again, ok := e.Await(e.Now(), 0, mme.SlacMatchReq)
		if !ok {
			break
		}
		req, cnf = again, e.answer(again, e.matchCnf())
	}
	link.Up = e.ExpectLink(script.LinkUp, cnf, limit)
	return link
}

// matchAndJoin is a whole matching after the plug-in, with the vehicle's amplitude map if it has one. It returns when the link came up.
func (e *evse) matchAndJoin() script.Mark {
	e.characterise(e.awaitingParmCnf())
	link := e.giveKey(e.expectChoice())
	ampmap.Settle(link)
	return link.Up
}
