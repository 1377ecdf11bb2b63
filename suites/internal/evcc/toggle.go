package evcc

import (
	"fmt"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The steps of a validation: the vehicle proposes it, announces a window, and toggles the pilot within that.

const (
	shortestWindow script.Timer = "par_TP_EV_vald_toggle_min"
	longestWindow  script.Timer = "par_TP_EV_vald_toggle_max"

	maxToggles = 3
	timerUnit  = 100 * time.Millisecond
)

// announces reports whether a message is the second CM_VALIDATE.REQ, which announces the window.
func announces(s script.Seen) bool { return s.Msg.Type == mme.ValidateReq && mme.Timer.Of(s.Msg) != 0 }

func window(s script.Seen) time.Duration { return time.Duration(mme.Timer.Of(s.Msg)+1) * timerUnit }

func (e *evse) validateCnf(result int) mme.Frame {
	return mme.New(mme.ValidateCnf, e.mac, e.ev, mme.Result.Is(result))
}

// checkProposal checks the first CM_VALIDATE.REQ. The charger that it goes to is the one that answers from now on.
func (e *evse) checkProposal(req script.Seen) script.Seen {
	e.Stage("validation")
	e.Check(req, mme.Timer.Is(0))
	if req.Msg.Dst != mme.Broadcast {
		e.mac = req.Msg.Dst
	}
	return req
}

// expectProposal asserts that the vehicle follows the attenuation reports with a validation.
func (e *evse) expectProposal() script.Seen {
	e.Stage("validation")
	return e.checkProposal(e.expectInMatching(e.reported, e.Max(script.MatchSession), mme.ValidateReq))
}

// expectAnnouncement answers a proposal, and asserts that the vehicle announces its window.
// The answer is sent again to a repeated proposal, and up to resends times to silence.
func (e *evse) expectAnnouncement(req script.Seen, result, resends int) script.Seen {
	e.allow(inC)
	limit := e.Max(script.MatchSequence)
	cnf := e.answer(req, e.validateCnf(result))
	for repeats := 0; ; {
		s, ok := e.Next(cnf, limit.Max)
		switch {
		case !ok && resends == 0:
			e.Overdue("second CM_VALIDATE.REQ", limit, cnf)
		case !ok:
			resends--
			cnf = e.Send(e.validateCnf(result))
		case announces(s):
			e.Within(limit, cnf, s.Mark)
			e.Check(s)
			allowed := judge.Limit{Min: e.Time(shortestWindow), Max: e.Time(longestWindow)}
			e.Assert("TP_EV_vald_toggle", allowed.Judge(judge.Interval{Measured: window(s)}) == judge.Pass,
				"the window that CM_VALIDATE.REQ announces", allowed.String(), judge.Span(window(s)), s.Mark)
			return s
		case s.Msg.Type != mme.ValidateReq:
			e.checkNoRestart(s, mme.ValidateReq)
			e.Unexpected(s, "the second CM_VALIDATE.REQ")
		default:
			repeats++
			e.withinRetries(repeats, s)
			cnf = e.Reply(e.checkProposal(s), e.validateCnf(result))
		}
	}
}

// withinRetries fails a vehicle whose answered proposal comes back more often than a lost answer explains.
func (e *evse) withinRetries(repeats int, s script.Seen) {
	if repeats > e.Retries() {
		e.Fail("C_EV_match_retry", fmt.Sprintf("the first CM_VALIDATE.REQ was repeated %d times although each was answered", repeats), s.Mark)
	}
}

// countToggles waits out the announced window, and asserts that it held one to three toggles.
// It counts a little after the end, when a polled pilot board has told of them all.
func (e *evse) countToggles(req script.Seen) int {
	e.Need(event.CanPilot)
	e.SleepUntil(req.Mark, window(req)+e.Time(script.ReplyTime)/2)
	left := func(m script.Mark) time.Duration { return window(req) - m.Since(req.Mark) }

	announced := req.As("the second CM_VALIDATE.REQ")
	rise := e.ExpectPilot(inC, announced, e.Max(script.ToggleStateMax, script.TransmissionDelay))
	toggles := 0
	for more := true; more; {
		hold := e.Max(script.ToggleStateMax)
		if _, ends := e.AwaitPilot(inB, rise.Mark, left(rise.Mark)); !ends && left(rise.Mark) < hold.Max {
			break // the window cuts this one short
		}
		fall := e.ExpectPilot(inB, rise.As("the toggle to state C"), hold)
		toggles++
		rise, more = e.AwaitPilot(inC, fall.Mark, left(fall.Mark))
	}
	e.Assert("C_EV_vald_nb_toggles", toggles >= 1 && toggles <= maxToggles, "the number of toggles in the window",
		"1 to "+strconv.Itoa(maxToggles), strconv.Itoa(toggles), announced)
	e.allow()
	return toggles
}

// giveCount counts the toggles, and tells the vehicle with a result.
func (e *evse) giveCount(req script.Seen, result int) script.Mark {
	sent := e.Send(e.validateCnf(result).With(mme.ToggleNum.Is(e.countToggles(req))))
	due := e.Max(script.MatchResponse)
	due.Max += window(req)
	e.Timely(due, req.Mark, sent)
	return sent
}

// validate carries a proposed validation through, and returns the charger's last answer.
func (e *evse) validate(proposal script.Seen) script.Mark {
	return e.giveCount(e.expectAnnouncement(proposal, mme.Ready, e.Retries()), mme.Success)
}
