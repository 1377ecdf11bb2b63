package evcc

import (
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// refusal is how a charger spoils a validation. It takes the vehicle's proposal, and ends with that charger retired.
type refusal func(*evse)

// retire ends the present charger's part in the matching. For a window after a mark, it still judges what it receives.
func (e *evse) retire(since script.Mark, window script.Limit, judge func(*retiredCharger, script.Seen), forbidden ...mme.Type) {
	c := &retiredCharger{mac: e.mac, since: since, window: window, forbidden: forbidden}
	c.judge = func(s script.Seen) { judge(c, s) }
	e.retired = append(e.retired, c)
}

// forbid holds a message that came within the charger's window against the vehicle.
func (c *retiredCharger) forbid(e *evse, s script.Seen, because string) {
	e.Forbid(s.As(describe(s)), c.since, c.window, because)
}

// outwaitRetired listens until the window of every retired charger is over.
func (e *evse) outwaitRetired() {
	for _, c := range e.retired {
		for waiting := true; waiting; {
			since := c.since // a repeated answer moves it
			_, more := e.next(since, c.window.Max)
			waiting = more || c.since != since
		}
		e.Silence(c.since, c.window, "this charger has no further part in the matching", c.forbidden...)
	}
}

// retireAfterRepeats follows the last repeat of a request. Only one more counts against the vehicle.
func (e *evse) retireAfterRepeats(last script.Mark, request mme.Type) {
	e.retire(last, e.retryTime().Under("C_EV_match_retry"), func(c *retiredCharger, s script.Seen) {
		switch {
		case s.Msg.Type == request && !announces(s):
			c.forbid(e, s, e.repeatsUsedUp())
		case s.Msg.Type != mme.SlacParmReq && s.Msg.Type != mme.AttenCharRsp:
			e.Advise(func() { c.forbid(e, s, "this charger gave no valid answer") })
		}
	}, request)
}

// withholdsReadiness gives no answer to a proposal and its repeats, or the invalid one that the overrides make.
func withholdsReadiness(invalid ...mme.Value) refusal {
	return func(e *evse) {
		e.Stage("validation")
		req := e.checkProposal(e.expectValidateReq(oneOf(mme.ValidateReq)), resultChecked)
		if e.besideAnother { // each charger counts its own requests, so those to the other wait their turn
			e.adviseOnOverlap(req)
			e.Listen(e.mac)
			defer e.Listen()
		}
		last := e.withholdAnswer(1, req, e.validateCnf(mme.Ready), invalid)
		for n := range e.Retries() {
			e.citeRepeat(invalid, "A09-62", "A09-64")
			again := e.expectRepeatedProposal(last)
			e.Assert("C_EV_match_retry", !announces(again) && again.Msg.Dst == req.Msg.Dst, "what follows "+last.What,
				describe(req), describe(again), last, again.Mark)
			last = e.withholdAnswer(n+2, e.checkProposal(again, resultChecked), e.validateCnf(mme.Ready), invalid)
		}
		e.Cite("A09-62")
		e.retireAfterRepeats(last, mme.ValidateReq)
	}
}

// adviseOnOverlap notes a proposal that came before the vehicle had done with the charger that it asked first.
func (e *evse) adviseOnOverlap(req script.Seen) {
	if e.retired == nil {
		return
	}
	last := e.retired[0].since
	e.Advise(func() {
		e.Cite("A09-63")
		e.Assert("order", req.Since(last) > 0, "CM_VALIDATE.REQ to the other charger", "after the last repeat to the first", "before it", req.Mark, last)
	})
}

func (e *evse) expectRepeatedProposal(last script.Mark) script.Seen {
	want := oneOf(mme.ValidateReq).named("repeat of CM_VALIDATE.REQ")
	if e.Departs(endless) {
		return e.expect(want, last, e.retryTime())
	}
	s, ok := e.next(last, e.Time(script.SlacInitMax))
	if !ok {
		e.hangs("it waits for a repeat of CM_VALIDATE.REQ with no timeout")
	}
	e.Assert("order", s.Msg.Type == mme.ValidateReq, "what follows "+last.What, want.String(), describe(s), last, s.Mark)
	return s
}

// answersProposal answers a proposal with a result other than ready, and again if the vehicle repeats it.
func answersProposal(result int, requirement string) refusal {
	return func(e *evse) {
		req := e.expectProposal(resultChecked)
		answer, answers := e.validateCnf(result), 1
		cnf := namedAnswer(e.Reply(req, answer), result)
		e.retire(cnf, e.Max(script.MatchSequence), func(c *retiredCharger, s script.Seen) {
			e.Cite(requirement)
			e.checkNoRestart(s, "it was to wait for TT_matching_rate after "+cnf.What)
			switch {
			case s.Msg.Type == mme.AttenCharRsp:
			case s.Msg.Type == mme.ValidateReq && !announces(s):
				e.checkAnswered(answers, s)
				e.Check(s)
				answers++
				c.since = namedAnswer(e.Reply(s, answer), result)
			default:
				c.forbid(e, s, "that ends the validation with this charger")
			}
		})
		e.Cite(requirement)
	}
}

// retireAfterToggles ends a validation whose toggles were not confirmed. The vehicle must leave that charger alone.
func (e *evse) retireAfterToggles(since script.Mark, requirement string) {
	e.retire(since, e.Max(script.MatchSequence), func(c *retiredCharger, s script.Seen) {
		e.Cite(requirement)
		c.forbid(e, s, "that ends the validation with this charger")
	})
	e.Cite(requirement)
}

// withholdsCount says nothing of the vehicle's toggles.
func withholdsCount(e *evse) {
	req := e.expectAnnouncement(e.expectProposal(resultChecked), mme.Ready, e.Retries())
	e.adviseOnToggles(req, e.countToggles(req))
	end := req.As("the end of the toggles, which got no answer")
	end.Time += int64(window(req))
	e.retireAfterToggles(end, "A09-71")
}

// answersToggles answers the vehicle's toggles with a result other than success.
func answersToggles(result int) refusal {
	return func(e *evse) {
		req := e.expectAnnouncement(e.expectProposal(resultChecked), mme.Ready, e.Retries())
		toggles := e.countToggles(req)
		e.adviseOnToggles(req, toggles)
		e.retireAfterToggles(e.giveCount(req, toggles, result), "A09-72")
	}
}

// givesUpOn: refused by the only charger, the vehicle goes no further with it.
func givesUpOn(refuse refusal) func(*evse) {
	return func(e *evse) {
		e.characterised()

		e.Behaviour()
		e.Cite("A09-52")
		refuse(e)
		e.outwaitRetired()
	}
}

var twoChargers = script.Declare(script.Departure{
	ID:         "two-chargers",
	Printed:    "Two testers run side by side, in no set order. In validation the second lacks the vehicle's address and the pilot.",
	Here:       "One tester plays both chargers. The unconfirmed one reports first, CmSlacMatch_012 is tried in both orders, and toggles belong to the charger that was asked last.",
	Why:        "The printed code cannot run, or passes by luck.",
	OneReading: true,
})

// addCharger has the tester play a second charger, and returns its address.
func (e *evse) addCharger() mme.MAC {
	e.Note(twoChargers)
	e.besideAnother = true
	return e.Station(1)
}

var leavesRefusingCharger = script.Declare(script.Departure{
	ID:      "leaves-refusing-charger",
	Printed: "A charger that refused a validation is watched for 400 ms.",
	Here:    "The vehicle must leave a charger that refused a validation alone until it has turned to the other.",
	Why:     "One that goes back a second later would pass.",
})

// turnsToNext: two equally likely chargers refuse a validation alike. The vehicle tries each, and then leaves it alone.
func turnsToNext(refuse refusal) func(*evse) {
	return func(e *evse) {
		both := []mme.MAC{e.mac, e.addCharger()}
		e.about(leavesRefusingCharger)
		e.pluggedIn()

		e.Behaviour()
		e.report(e.measure(e.confirm(e.firstRequest(), both...)), both...)
		e.Cite("A09-52")
		refuse(e)
		if e.Earlier() { // its second charger was ready, and it stopped at the announcement
			e.expectAnnouncement(e.expectProposal(resultChecked), mme.Ready, e.Retries())
			return
		}
		refuse(e)
		e.outwaitRetired()
	}
}
