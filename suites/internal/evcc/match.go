package evcc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// choosesCharger: the vehicle asks for the charger's network, with or without a validation.
func choosesCharger(e *evse) {
	e.characterised()

	e.Behaviour()
	e.about(wholeValidation)
	e.expectChoice()
}

// matchesAfterValidation: told the right number of toggles, the vehicle asks for the charger's network.
func matchesAfterValidation(e *evse) {
	e.Need(event.CanPilot)
	e.characterised()
	cnf := e.validate(e.expectProposal(resultUnchecked))

	e.Behaviour()
	e.about(wholeValidation)
	e.Cite("A09-73")
	e.checkFollowsCount(e.expectMatchRequest(cnf, e.Max(script.MatchSequence)), cnf)
}

// matchesDirectly: a vehicle that does not validate asks for the charger's network after the report.
func matchesDirectly(e *evse) {
	e.characterised()

	e.Behaviour()
	e.Cite("A09-38")
	e.expectMatchRequest(e.reported, e.Max(script.MatchSession))
}

// repeatsMatchRequest: with no answer, or with the invalid one that the overrides make, the vehicle asks twice more and then stops.
func repeatsMatchRequest(invalid ...mme.Value) func(*evse) {
	return func(e *evse) {
		e.characterised()
		req := e.expectChoice()

		e.Behaviour()
		last := e.withholdAnswer(1, req, e.matchCnf(), invalid)
		for n := range e.Retries() {
			e.citeRepeat(invalid, "A09-94", "A09-95")
			req = e.checkMatchReq(e.expect(oneOf(mme.SlacMatchReq).named("repeat of CM_SLAC_MATCH.REQ"), last, e.retryTime()))
			last = e.withholdAnswer(n+2, req, e.matchCnf(), invalid)
		}
		e.Cite("A09-94")
		e.retireAfterRepeats(last, mme.SlacMatchReq)
		e.outwaitRetired()
	}
}

// outwaitsSilentCharger: of two chargers that confirmed, only one reports, and the vehicle chooses that one.
func outwaitsSilentCharger(e *evse) {
	reporting, silent := e.mac, e.addCharger()
	trial := func(order ...mme.MAC) {
		e.Behaviour()
		report := e.measure(e.confirm(e.expectParmReq(), order...))
		e.retired = []*retiredCharger{{mac: silent}}
		e.report(report, reporting)
		e.expectChoice()
	}
	e.pluggedIn()
	e.discardEarly()
	trial(reporting, silent)
	switch {
	case e.Earlier():
		e.Assume("this run was recorded with the silent charger confirming last only, and the other order is taken to go as well")
	case !e.asksAgain():
		e.Assume("the vehicle began no second matching, so the silent charger confirmed last only, and the other order is taken to go as well")
	default:
		trial(silent, reporting)
	}
}
