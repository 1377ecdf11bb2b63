package evcc

import (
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

// validatesCharger: unsure of the charger, the vehicle validates it by toggles.
func validatesCharger(e *evse) {
	e.Need(event.CanPilot)
	e.characterised()

	e.Behaviour()
	e.about(validFields)
	e.Cite("A09-52")
	e.validate(e.expectProposal(resultUnchecked))
}

// validatesAt is validatesCharger with a change of the duty cycle after the vehicle's proposal.
func validatesAt(duty float64) func(*evse) {
	return func(e *evse) {
		e.Need(event.CanPilot)
		e.characterised()

		e.Behaviour()
		e.Cite("A09-52")
		req := e.expectProposal(resultUnchecked)
		e.apply(pilot.Drive{Duty: duty})
		e.validate(req)
	}
}

// skipsValidationOn: at a result, the vehicle asks for the charger's network without toggles.
func skipsValidationOn(result int, requirement string) func(*evse) {
	return func(e *evse) {
		e.characterised()

		e.Behaviour()
		e.Cite("A09-52")
		req, want := e.expectProposal(resultChecked), afterReport(mme.SlacMatchReq)
		if e.Departs(lostAnswer) {
			want = afterReport(mme.SlacMatchReq, mme.ValidateReq)
		}
		for answers := 1; req.Msg.Type == mme.ValidateReq; answers++ {
			cnf := namedAnswer(e.Reply(req, e.validateCnf(result)), result)
			e.Cite(requirement)
			req = e.expect(want, cnf, e.Max(script.MatchSequence))
			if req.Msg.Type == mme.ValidateReq {
				e.Assert("order", !announces(req) && answers <= e.Retries(), "what follows "+cnf.What, "CM_SLAC_MATCH.REQ", describe(req), cnf, req.Mark)
				e.checkProposal(req, resultChecked)
			}
		}
		e.checkMatchReq(req)
	}
}

// validatesAnyway: told that validation is not required, the vehicle announces its toggles all the same.
func validatesAnyway(e *evse) {
	e.characterised()

	e.Behaviour()
	e.Cite("A09-52")
	e.expectAnnouncement(e.expectProposal(resultChecked), mme.NotRequired, 0)
}

// proposesAgain: told that the charger is not ready, the vehicle proposes again after the pause that it declares.
func proposesAgain(e *evse) {
	e.characterised()

	e.Behaviour()
	e.Cite("A09-52")
	cnf := namedAnswer(e.Reply(e.expectProposal(resultChecked), e.validateCnf(mme.NotReady)), mme.NotReady)
	e.Cite("A09-66")
	again := e.expect(afterReport(mme.ValidateReq), cnf, e.Max(validationRetry, script.TransmissionDelay, script.TransmissionDelay))
	e.Assert("order", !announces(again), "what follows "+cnf.What, "the first CM_VALIDATE.REQ again", describe(again), cnf, again.Mark)
	e.Advise(func() { e.Within(e.Min(validationRetry), cnf, again.Mark) })
	e.checkProposal(again, resultChecked)
}

// doesNotToggle: told in state E or F that the charger is ready, the vehicle goes no further.
var doesNotToggle = errorStateTrial{
	request: func(e *evse, first script.Seen) script.Seen {
		e.characterise(first)
		e.Behaviour()
		e.Cite("A09-52")
		return e.expectProposal(resultChecked)
	},
	answer: func(e *evse) mme.Frame { return e.validateCnf(mme.Ready) },
	stops: func(e *evse, cnf script.Mark, because string) {
		e.quietOrRestart(cnf, e.Max(script.MatchSequence), because, mme.ValidateReq, mme.AttenCharRsp)
	},
}
