package evcc

import (
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The steps from the vehicle's choice of a charger to the link.

func (e *evse) matchFields() []mme.Value {
	return []mme.Value{mme.RunID.Is(e.run), mme.PEVMAC.Is(e.ev), mme.EVSEMAC.Is(e.mac)}
}

func (e *evse) checkMatchReq(req script.Seen) script.Seen {
	e.Cite("A09-91")
	e.Check(req, e.matchFields()...)
	return req
}

// expectMatchRequest asserts that the vehicle asks for the charger's network next.
func (e *evse) expectMatchRequest(anchor script.Mark, limit script.Limit) script.Seen {
	e.Stage("CM_SLAC_MATCH")
	return e.checkMatchReq(e.expect(afterReport(mme.SlacMatchReq), anchor, limit))
}

var wholeValidation = script.Declare(script.Departure{
	ID:      "whole-validation",
	Printed: "A match request passes even in place of the toggles, or before their count.",
	Here:    "A vehicle that proposes a validation must carry it through before it asks for the network.",
	Why:     "Those objectives ask for it. Elsewhere it is an advisory.",
})

// checkFollowsCount takes a match request that must not have come before the charger told the number of toggles.
func (e *evse) checkFollowsCount(req script.Seen, count script.Mark) {
	if req.Since(count) > -jitter {
		return
	}
	e.beyondPrint(wholeValidation, func() {
		e.Cite("A09-73")
		e.Assert("order", false, req.What, "after "+count.What+" to its toggles", "before it", req.Mark, count)
	})
}

// expectChoice asserts that the vehicle asks for the charger's network, after validations if it wants them.
func (e *evse) expectChoice() script.Seen {
	anchor, limit := e.reported, e.Max(script.MatchSession)
	e.Cite("A09-38")
	for validations := 0; ; validations++ {
		e.Stage("CM_SLAC_MATCH")
		s := e.expect(afterReport(mme.SlacMatchReq, mme.ValidateReq), anchor, limit)
		if s.Msg.Type == mme.SlacMatchReq {
			if validations > 0 {
				e.checkFollowsCount(s, anchor)
			}
			return e.checkMatchReq(s)
		}
		e.checkAnswered(validations, s)
		next := s
		if validations > 0 && announces(s) {
			e.takeFurtherAnnouncement(anchor, s)
		} else {
			next = e.expectAnnouncement(e.checkProposal(s, resultUnchecked), mme.Ready, 0, mme.SlacMatchReq)
		}
		if next.Msg.Type == mme.SlacMatchReq {
			e.beyondPrint(wholeValidation, func() {
				e.Cite("A09-59")
				e.Assert("order", false, `what follows the answer "ready"`, "the second CM_VALIDATE.REQ", describe(next), next.Mark)
			})
			e.allow()
			return e.checkMatchReq(next)
		}
		anchor, limit = e.confirmToggles(next), e.Max(script.MatchSequence)
		e.Cite("A09-73")
	}
}

// takeFurtherAnnouncement takes a window that is announced after the count of the last, with no new proposal. Its toggles count too.
func (e *evse) takeFurtherAnnouncement(count script.Mark, s script.Seen) {
	e.Stage("validation")
	e.allow(inC)
	e.Advise(func() {
		e.Assert("order", false, "what follows "+count.What, "CM_SLAC_MATCH.REQ or a new proposal", describe(s), count, s.Mark)
	})
	e.checkAnnouncement(count, s, mme.Ready)
}

func (e *evse) matchCnf() mme.Frame {
	return mme.New(mme.SlacMatchCnf, e.mac, e.ev, append(e.matchFields(), mme.NID.Is(e.key.NID()), mme.NMK.Is(e.key))...)
}

// giveKey answers a match request, again if the vehicle repeats it, and returns the link when it is up.
func (e *evse) giveKey(req script.Seen) ampmap.Link {
	e.Stage("link set-up")
	e.Cite("A09-101")
	link, limit := ampmap.Link{T: e.T, Own: e.mac, Peer: e.ev}, e.Max(script.MatchJoin)
	defer e.Drop(mme.SlacMatchReq) // a copy that is still queued has been overtaken by the link
	cnf := e.reply(req, e.matchCnf())
	for range e.Retries() {
		e.Drop(mme.SlacMatchReq) // only a copy that comes after the answer shows that this was lost
		var up bool
		link.Up, up = e.AwaitLink(script.LinkUp, req.Mark, e.Time(script.MatchResponse)+e.Time(script.ReplyTime)/2)
		if up {
			e.Within(limit, cnf, link.Up)
			return link
		}
		again, repeated := e.Peek(e.Now(), 0, mme.SlacMatchReq)
		if !repeated || !e.Departs(lostAnswer) {
			break
		}
		req, cnf = again, e.Send(e.matchCnf())
	}
	link.Up = e.ExpectLink(script.LinkUp, cnf, limit)
	return link
}

// matchAndJoin is a whole matching after the plug-in, with the vehicle's amplitude map if it has one. It returns when the link came up.
func (e *evse) matchAndJoin() script.Mark {
	e.characterise(e.firstRequest())
	link := e.giveKey(e.expectChoice())
	ampmap.Settle(link)
	return link.Up
}
