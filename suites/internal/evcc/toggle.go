package evcc

import (
	"fmt"
	"slices"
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

	timerUnit = 100 * time.Millisecond
)

// announces reports whether a message is the second CM_VALIDATE.REQ, which announces the window.
func announces(s script.Seen) bool { return s.Msg.Type == mme.ValidateReq && mme.Timer.Of(s.Msg) != 0 }

func window(s script.Seen) time.Duration { return time.Duration(mme.Timer.Of(s.Msg)+1) * timerUnit }

func (e *evse) validateCnf(result int) mme.Frame {
	return mme.New(mme.ValidateCnf, e.mac, e.ev, mme.Result.Is(result))
}

// namedAnswer names a CM_VALIDATE.CNF for messages.
func namedAnswer(cnf script.Mark, result int) script.Mark {
	return cnf.As(fmt.Sprintf("the answer %q", [...]string{"not ready", "ready", "success", "failure", "not required"}[result]))
}

// resultCheck says whether the printed function checks the result field of CM_VALIDATE.REQ.
type resultCheck bool

const (
	resultChecked   resultCheck = true
	resultUnchecked resultCheck = false
)

func (e *evse) checkValidateReq(req script.Seen, values ...mme.Value) {
	e.Cite("A09-54")
	if e.resultCheck == resultChecked {
		e.Check(req, values...)
		return
	}
	e.CheckExcept(req, []string{mme.Result.Name()}, values...)
	e.beyondPrint(validFields, func() {
		e.Cite("A09-54")
		e.Check(req)
	})
}

// checkProposal checks the first CM_VALIDATE.REQ. The charger that it goes to is the one that answers from now on.
func (e *evse) checkProposal(req script.Seen, result resultCheck) script.Seen {
	e.Stage("validation")
	e.resultCheck = result
	e.checkValidateReq(req, mme.Timer.Is(0))
	if req.Msg.Dst != mme.Broadcast {
		e.mac = req.Msg.Dst
	}
	return req
}

// expectProposal asserts that the vehicle follows the attenuation reports with a validation.
func (e *evse) expectProposal(result resultCheck) script.Seen {
	e.Stage("validation")
	return e.checkProposal(e.expectValidateReq(afterReport(mme.ValidateReq)), result)
}

// expectValidateReq takes the request that begins a validation. After a refusal it must go to the other charger.
func (e *evse) expectValidateReq(want due) script.Seen {
	var other mme.MAC
	for _, mac := range e.confirmed {
		if e.retired != nil && mac != e.mac {
			other, want = mac, want.named(fmt.Sprintf("CM_VALIDATE.REQ to the other charger (%v)", mac))
		}
	}
	req := e.expect(want, e.reported, e.Max(script.MatchSession))
	if e.retired != nil {
		e.Assert("order", req.Msg.Dst == other, "what follows "+e.retired[0].since.What, want.String(), describe(req), req.Mark)
	}
	return req
}

// expectAnnouncement answers a proposal, and asserts that the vehicle announces its window.
// The answer is sent again to a repeated proposal, and up to resends times to silence.
// A message of one of the other types will do in place of the announcement.
func (e *evse) expectAnnouncement(req script.Seen, result, resends int, others ...mme.Type) script.Seen {
	e.allow(inC)
	limit, want := e.Max(script.MatchSequence), afterReport(mme.ValidateReq).named("second CM_VALIDATE.REQ")
	first := namedAnswer(e.answer(req, e.validateCnf(result)), result)
	for cnf, answers := first, 1; ; {
		e.Cite("A09-59")
		s, ok := e.next(cnf, limit.Max, want.ignored...)
		switch {
		case !ok && resends == 0:
			e.Overdue(want.String(), limit, cnf)
		case !ok:
			resends--
			cnf = namedAnswer(e.Send(e.validateCnf(result)), result)
		case announces(s):
			e.Within(limit, cnf, s.Mark)
			e.checkAnnouncement(first, s, result)
			return s
		case slices.Contains(others, s.Msg.Type):
			return s
		case s.Msg.Type != mme.ValidateReq:
			e.checkNoRestart(s, "the "+want.String()+" was due")
			e.Assert("order", false, "what follows "+cnf.What, "the "+want.String(), describe(s), cnf, s.Mark)
		default:
			e.checkAnswered(answers, s)
			answers++
			cnf = namedAnswer(e.Reply(e.checkProposal(s, e.resultCheck), e.validateCnf(result)), result)
		}
	}
}

// checkAnnouncement checks the second CM_VALIDATE.REQ, and that no toggle came between the charger's answer and it.
func (e *evse) checkAnnouncement(cnf script.Mark, s script.Seen, result int) {
	e.checkValidateReq(s)
	e.Cite("A09-60")
	checkWindow := func() {
		allowed := e.Between(shortestWindow, longestWindow)
		e.Assert("TP_EV_vald_toggle", allowed.Judge(judge.Interval{Measured: window(s)}) == judge.Pass,
			"the window that CM_VALIDATE.REQ announces", allowed.String(), judge.Span(window(s)), s.Mark)
	}
	if result == mme.Ready {
		checkWindow()
	} else { // the printed case ends here, with any window
		e.Advise(checkWindow)
	}
	if e.offered || !e.Can(event.CanPilot) {
		return
	}
	e.Cite("A09-67")
	if rise, ok := e.AwaitPilot(inC, cnf, s.Since(cnf)); ok && s.Since(rise.Mark) > jitter+rise.Uncertainty {
		e.Assert("order", false, "the first toggle", "after the second CM_VALIDATE.REQ", "before it", rise.Mark, s.Mark)
	}
}

// countToggles waits out the announced window, asserts that its toggles are timely, and counts them.
// It does so a little after the end, when a polled pilot board has told of them all.
func (e *evse) countToggles(req script.Seen) int {
	e.Need(event.CanPilot)
	e.Cite("A09-68")
	e.SleepUntil(req.Mark, window(req)+e.Time(script.ReplyTime)/2)
	left := func(m script.Mark) time.Duration { return window(req) - m.Since(req.Mark) }

	rise := e.ExpectPilot(inC, req.As("the second CM_VALIDATE.REQ"), e.Max(script.ToggleStateMax, script.TransmissionDelay))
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
	e.allow()
	return toggles
}

func (e *evse) checkToggleCount(req script.Seen, toggles int) {
	const rule = "C_EV_vald_nb_toggles"
	least, most := e.Profile.Count(rule+".min"), e.Profile.Count(rule+".max")
	e.Cite("A09-67")
	e.Assert(rule, toggles >= least && toggles <= most, "the number of toggles in the window",
		fmt.Sprintf("%d to %d", least, most), strconv.Itoa(toggles), req.Mark)
}

// adviseOnToggles is checkToggleCount for a charger that will not confirm the toggles anyway.
func (e *evse) adviseOnToggles(req script.Seen, toggles int) {
	e.Advise(func() { e.checkToggleCount(req, toggles) })
}

// giveCount tells the vehicle the number of its toggles, with a result.
func (e *evse) giveCount(req script.Seen, toggles, result int) script.Mark {
	sent := e.Send(e.validateCnf(result).With(mme.ToggleNum.Is(toggles)))
	e.Timely(e.Max(script.MatchResponse).Plus(window(req)), req.Mark, sent)
	return namedAnswer(sent, result)
}

// confirmToggles asserts that the announced window holds a proper number of toggles, and answers with success.
func (e *evse) confirmToggles(req script.Seen) script.Mark {
	toggles := e.countToggles(req)
	e.checkToggleCount(req, toggles)
	return e.giveCount(req, toggles, mme.Success)
}

// validate carries a proposed validation through, and returns the charger's last answer.
func (e *evse) validate(proposal script.Seen) script.Mark {
	return e.confirmToggles(e.expectAnnouncement(proposal, mme.Ready, e.Retries()))
}
