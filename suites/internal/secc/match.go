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
	e.sounded()
	if e.Is(validates) {
		e.validate()
	}
}

// checkKey asserts that the network's identifier is the one that its key gives.
func (e *ev) checkKey(cnf script.Seen) {
	want := mme.NID.Is(mme.NMK.Of(cnf.Msg).NID())
	got, _ := cnf.Msg.Lookup(want)
	e.Assert("CM_SLAC_MATCH.CNF/nid", cnf.Msg.Has(want), "nid in CM_SLAC_MATCH.CNF", want.String()+" (derived from its nmk)", got.String(), cnf.Mark)
}

// givesKey: the charger answers with its network.
func givesKey(e *ev) {
	e.awaitsMatch()

	e.Behaviour()
	e.checkKey(e.match())
	e.AnsweredInTime()
}

// givesKeyAgain: the charger answers a vehicle that missed its first answer.
func givesKeyAgain(e *ev) {
	e.awaitsMatch()

	e.Behaviour()
	req, _ := e.Ask(e.matchReq(), mme.SlacMatchCnf)
	e.SleepUntil(req, e.Time(script.MatchResponse))
	e.Discard(e.Now())
	again := e.Send(e.matchReq()).As("the repeated CM_SLAC_MATCH.REQ")
	e.checkKey(e.Expect(mme.SlacMatchCnf, again, e.Max(script.MatchResponse), e.parties()...))
}

// askInTime sends a request that the charger must ignore, while it would surely take a valid one.
func (e *ev) askInTime(overrides ...mme.Value) script.Mark {
	req := e.Send(e.matchReq().With(overrides...))
	if e.Is(validates) {
		e.Timely(e.Max(script.MatchSequence), e.heard, req)
	}
	return req
}

// noKey asserts that a request gets no answer, from a charger that does answer one in a sound matching.
func (e *ev) noKey(req script.Mark, because string) {
	e.Silence(req, e.Max(script.MatchResponse), because, mme.SlacMatchCnf)
	e.control()
	e.beforeMatch()
	e.match()
}

// sessionExpires: with no valid request in TT_EVSE_match_session, the charger answers none afterwards.
// The overrides, if any, make an invalid request that it must ignore before that.
func sessionExpires(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.awaitsMatch()

		e.Behaviour()
		e.mayReset()
		session := e.Max(script.MatchSession, script.TransmissionDelay)
		if invalid != nil {
			e.Silence(e.askInTime(invalid...), session, "its "+invalid[0].Name()+" is invalid", mme.SlacMatchCnf)
		} else {
			e.Sleep(session.Max)
		}
		e.noKey(e.Send(e.matchReq()), "TT_EVSE_match_session has expired")
	}
}

// ignoresMatchUnplugged: back in state A, the charger gives out no key.
func ignoresMatchUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.awaitsMatch()

	e.Behaviour()
	e.unplug()
	e.noKey(e.askInTime(), "the vehicle is unplugged")
}
