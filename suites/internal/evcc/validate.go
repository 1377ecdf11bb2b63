package evcc

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const validationRetry script.Timer = "PIXIT_EVCC_CMN_ValidationRetry"

var (
	validates      = script.Is("PIXIT_EVCC_CMN_CmValidate", "cmValidate")
	neverValidates = script.Is("PIXIT_EVCC_CMN_CmValidate", "none_")
	mayValidate    = script.Is("PIXIT_EVCC_CMN_CmValidate", "unknown")
)

// What the vehicle declares that it does at each answer to its proposal.
func onFailure(choice string) script.Condition {
	return script.Is("PIXIT_EVCC_CMN_FallbackValidationFailed", choice)
}

func onNotRequired(choice string) script.Condition {
	return script.Is("PIXIT_EVCC_CMN_FallbackValidationNotRequired", choice)
}

func onNotReady(choice string) script.Condition {
	return script.Is("PIXIT_EVCC_CMN_ConcurrentValidation", choice)
}

// namedAnswer names an answer for messages.
func namedAnswer(cnf script.Mark, result int) script.Mark {
	return cnf.As(fmt.Sprintf("the answer %q", [...]string{"not ready", "ready", "success", "failure", "not required"}[result]))
}

// validatesAt: unsure of the charger, the vehicle validates it by toggles. The duty cycle may change after its proposal.
func validatesAt(duty float64) func(*evse) {
	return func(e *evse) {
		e.Need(event.CanPilot)
		e.characterised()

		e.Behaviour()
		req := e.expectProposal()
		if duty != digital.Duty {
			e.apply(pilot.Drive{Duty: duty})
		}
		e.validate(req)
	}
}

// countProposals asserts that a proposal with no valid answer is repeated, to the same charger.
func (e *evse) countProposals(req script.Seen, invalid []mme.Value) script.Mark {
	return e.countRepeats(req, exchange{
		interval: e.retryTime(),
		check: func(again script.Seen) {
			e.Assert("C_EV_match_retry", !announces(again) && again.Msg.Dst == req.Msg.Dst, "what follows a request with no valid answer",
				describe(req, true), describe(again, true), again.Mark)
			e.Check(again)
		},
		answer: func() mme.Frame { return e.validateCnf(mme.Ready) },
	}, invalid)
}

// repeatsProposal: with no answer, or with the invalid one that the overrides make, the vehicle proposes twice more and then stops.
func repeatsProposal(invalid ...mme.Value) func(*evse) {
	return func(e *evse) {
		e.characterised()

		e.Behaviour()
		e.givesUp(e.countProposals(e.expectProposal(), invalid), mme.ValidateReq)
	}
}

// decline answers a proposal with a result, and again if the vehicle seems to have missed it.
// It returns the last answer, and the message that came within wait of it, if any.
func (e *evse) decline(req script.Seen, result int, wait script.Limit) (cnf script.Mark, next script.Seen, ok bool) {
	for repeats := 1; ; repeats++ {
		cnf = namedAnswer(e.Reply(req, e.validateCnf(result)), result)
		next, ok = e.Next(cnf, wait.Max)
		if !ok || next.Msg.Type != mme.ValidateReq || announces(next) || next.Msg.Dst != req.Msg.Dst || next.Since(req.Mark) > e.retryTime().Max {
			return cnf, next, ok
		}
		e.withinRetries(repeats, next)
		req = e.checkProposal(next)
	}
}

// describe says what a message asks for, and of whom.
func describe(s script.Seen, ok bool) string {
	switch {
	case !ok:
		return "nothing"
	case s.Msg.Type == mme.SlacParmReq:
		return "a new matching"
	case announces(s):
		return "the second CM_VALIDATE.REQ"
	}
	return fmt.Sprintf("%v to %v", s.Msg.Type, s.Msg.Dst)
}

// endsOnFailure: told that the charger cannot validate, the vehicle goes no further with it.
func endsOnFailure(e *evse) {
	e.characterised()

	e.Behaviour()
	cnf, next, ok := e.decline(e.expectProposal(), mme.Failure, e.Max(script.MatchSequence))
	e.Assert("order", !ok || next.Msg.Type == mme.SlacParmReq, "what follows "+cnf.What, "the end of the matching", describe(next, ok), cnf, next.Mark)
}

// skipsValidationOn: at a result, the vehicle asks for the charger's network without toggles.
func skipsValidationOn(result int) func(*evse) {
	return func(e *evse) {
		e.characterised()

		e.Behaviour()
		limit := e.Max(script.MatchSequence)
		cnf, next, ok := e.decline(e.expectProposal(), result, limit)
		if !ok {
			e.Overdue("CM_SLAC_MATCH.REQ", limit, cnf)
		}
		e.Assert("order", next.Msg.Type == mme.SlacMatchReq, "what follows "+cnf.What, "CM_SLAC_MATCH.REQ", describe(next, ok), cnf, next.Mark)
		e.Within(limit, cnf, next.Mark)
		e.Check(next, e.matchFields()...)
	}
}

// validatesAnyway: told that validation is not required, the vehicle announces its toggles all the same.
func validatesAnyway(e *evse) {
	e.characterised()

	e.Behaviour()
	e.expectAnnouncement(e.expectProposal(), mme.NotRequired, 0)
}

// proposesAgain: told that the charger is not ready, the vehicle proposes again after the pause that it declares.
func proposesAgain(e *evse) {
	e.characterised()

	e.Behaviour()
	cnf := namedAnswer(e.Reply(e.expectProposal(), e.validateCnf(mme.NotReady)), mme.NotReady)
	again := e.expectNext(cnf, e.Max(validationRetry, script.TransmissionDelay, script.TransmissionDelay), mme.ValidateReq)
	e.Assert("order", !announces(again), "what follows "+cnf.What, "the first CM_VALIDATE.REQ again", describe(again, true), cnf, again.Mark)
	e.Check(again)
}

// doesNotToggleIn: told in state E or F that the charger is ready, the vehicle goes no further.
func doesNotToggleIn(down pilot.Drive) func(*evse) {
	return func(e *evse) {
		e.needsToDrive(down)
		e.characterised()
		req := e.expectProposal()

		e.Behaviour()
		cnf := e.answerAfter(down, req, e.validateCnf(mme.Ready))
		e.Silence(cnf, e.Max(script.MatchSequence), down.String()+" ends the matching", mme.ValidateReq)
	}
}

// refusal is how a charger spoils a proposed validation. It returns the moment of that, and the vehicle's next message if any.
type refusal func(e *evse, proposal script.Seen) (script.Mark, script.Seen, bool)

// turnsToNext: of two equally likely chargers, the one that the vehicle tries first lets it down, and it validates the other.
func turnsToNext(spoil refusal) func(*evse) {
	return func(e *evse) {
		e.pluggedIn()
		both := []mme.MAC{e.mac, e.Station(1)}
		e.report(e.measure(e.confirm(e.awaitingParmCnf(), both...)), both...)

		e.Behaviour()
		spoilt, next, ok := spoil(e, e.expectProposal())
		other := both[0]
		if other == e.mac {
			other = both[1]
		}
		e.Assert("order", ok && next.Msg.Type == mme.ValidateReq && next.Msg.Dst == other, "what follows "+spoilt.What,
			fmt.Sprintf("CM_VALIDATE.REQ to the other charger, %v", other), describe(next, ok), spoilt, next.Mark)
		e.Within(e.Max(script.MatchSession), e.reported, next.Mark)
		e.expectAnnouncement(e.checkProposal(next), mme.Ready, e.Retries())
	}
}

// nextInSession returns a mark with the message that comes after it while the other charger still waits.
func (e *evse) nextInSession(m script.Mark) (script.Mark, script.Seen, bool) {
	next, ok := e.Next(e.reported, e.Time(script.MatchSession))
	return m, next, ok
}

func noAnswer(e *evse, proposal script.Seen) (script.Mark, script.Seen, bool) {
	return e.nextInSession(e.countProposals(proposal, nil))
}

func answersProposal(result int) refusal {
	return func(e *evse, proposal script.Seen) (script.Mark, script.Seen, bool) {
		return e.decline(proposal, result, e.Max(script.MatchSession))
	}
}

func noCount(e *evse, proposal script.Seen) (script.Mark, script.Seen, bool) {
	req := e.expectAnnouncement(proposal, mme.Ready, e.Retries())
	e.countToggles(req)
	return e.nextInSession(req.As("toggles that got no answer"))
}

func answersToggles(result int) refusal {
	return func(e *evse, proposal script.Seen) (script.Mark, script.Seen, bool) {
		return e.nextInSession(namedAnswer(e.giveCount(e.expectAnnouncement(proposal, mme.Ready, e.Retries()), result), result))
	}
}
