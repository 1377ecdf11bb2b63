package secc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The CmSlacMatch cases come in pairs, of which the profile selects one: without validation, or with it.

// awaitsMatch is the precondition of a charger that waits for CM_SLAC_MATCH.REQ.
func (e *ev) awaitsMatch() {
	if e.Is(validates) {
		e.Need(event.CanPilot)
	}
	e.answeredOnce()
	e.beforeMatch()
}

// adviseOnKey notes a network identifier that is not the one that its key gives.
func (e *ev) adviseOnKey(cnf script.Seen) {
	want := mme.NID.Is(mme.NMK.Of(cnf.Msg).NID())
	got, _ := cnf.Msg.Lookup(want)
	e.Advise(func() {
		e.Assert("CM_SLAC_MATCH.CNF/nid", cnf.Msg.Has(want), "nid in CM_SLAC_MATCH.CNF", want.String()+" (derived from its nmk)", got.String(), cnf.Mark)
	})
}

// givesKey: the charger answers with its network.
func givesKey(e *ev) {
	e.awaitsMatch()

	e.Behaviour()
	e.adviseOnKey(e.match())
	e.AnsweredInTime()
}

// givesKeyAgain: the charger answers a vehicle that missed its first answer.
func givesKeyAgain(e *ev) {
	e.awaitsMatch()

	e.Behaviour()
	e.Cite("A09-99")
	limit, req := e.Max(script.MatchResponse), e.Send(e.matchReq())
	since, answered := req, false
	responding := e.Answering(mme.AttenCharInd, func() script.Mark {
		since = e.Send(e.attenRsp())
		return since
	})
	for {
		cnf, ok := responding.Await(since, limit.Max, mme.SlacMatchCnf)
		if !ok {
			break
		}
		e.Check(cnf, e.parties()...)
		answered = true
	}
	if !answered {
		e.Advise(func() { e.Overdue(mme.SlacMatchCnf.String(), limit, req.As("the first CM_SLAC_MATCH.REQ")) })
	}
	e.Cite("A09-97")
	again := e.Send(e.matchReq()).As("the repeated CM_SLAC_MATCH.REQ")
	e.adviseOnKey(e.Expect(mme.SlacMatchCnf, again, limit, e.parties()...))
}

// matchWait is the timer for which the charger waits for CM_SLAC_MATCH.REQ.
func (e *ev) matchWait() script.Timer {
	if e.Is(validates) {
		return script.MatchSequence
	}
	return script.MatchSession
}

// controlMatch shows that the charger does give its key in a sound matching.
func (e *ev) controlMatch() { e.control(e.beforeMatch, func() { e.match() }) }

// sessionExpires: with no valid request while it waits for one, the charger answers none afterwards.
// The overrides, if any, make an invalid request that it must ignore before that.
func sessionExpires(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.awaitsMatch()

		e.Behaviour()
		timer, requirement := e.matchWait(), "A09-96"
		if e.Is(validates) {
			requirement = "A09-90"
		}
		wait := e.Max(timer, script.TransmissionDelay)
		e.mayReset(e.heard, e.Time(timer))
		if invalid != nil {
			e.Cite("A09-98")
			req := e.SendInvalid(script.Spoil(e.matchReq(), invalid...))
			e.Timely(e.Max(timer), e.heard, req)
			responding := e.Answering(mme.AttenCharInd, func() script.Mark {
				e.Send(e.attenRsp())
				return script.Mark{}
			})
			responding.Silence(req, wait.Under(invalidRule), "it must be ignored", mme.SlacMatchCnf)
		} else {
			e.Cite(requirement)
			now := e.Now().As("the exchange before")
			e.Silence(now, e.RecordedLimit(now, wait, e.Time(script.MatchSequence)), "nothing was asked")
		}

		e.Cite(requirement)
		late := e.Ignoring(mme.AttenCharInd)
		if invalid == nil {
			late = e.answeringReports()
		}
		late.Silence(e.Send(e.matchReq()), e.Max(script.MatchResponse).After(timer),
			e.ranOut(timer, "the exchange before"), mme.SlacMatchCnf)
		e.controlMatch()
	}
}

// ignoresMatchUnplugged: back in state A, the charger gives out no key.
func ignoresMatchUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.inStateB()
	first := false
	prepare := func() {
		e.exchangeParameters()
		e.beforeMatch()
		first = true
	}
	e.silentInStateA(prepare, func() script.Mark {
		req := e.Send(e.matchReq())
		if first { // the charger would still take it, were the plug in
			e.Timely(e.Max(e.matchWait()), e.heard, req)
		}
		first = false
		return req
	}, mme.SlacMatchCnf)
	e.controlMatch()
}
