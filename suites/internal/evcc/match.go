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
	e.expectChoice()
}

// matchesAfterValidation: told the right number of toggles, the vehicle asks for the charger's network.
func matchesAfterValidation(e *evse) {
	e.Need(event.CanPilot)
	e.characterised()
	cnf := e.validate(e.expectProposal())

	e.Behaviour()
	e.expectMatchRequest(namedAnswer(cnf, mme.Success), e.Max(script.MatchSequence))
}

// matchesDirectly: a vehicle that does not validate asks for the charger's network after the report.
func matchesDirectly(e *evse) {
	e.characterised()

	e.Behaviour()
	e.expectMatchRequest(e.reported, e.Max(script.MatchSession))
}

// repeatsMatchRequest: with no answer, or with the invalid one that the overrides make, the vehicle asks twice more and then stops.
func repeatsMatchRequest(invalid ...mme.Value) func(*evse) {
	return func(e *evse) {
		e.characterised()
		req := e.expectChoice()

		e.Behaviour()
		last := e.countRepeats(req, exchange{
			interval: e.retryTime(),
			check:    func(again script.Seen) { e.Check(again, e.matchFields()...) },
			answer:   e.matchCnf,
		}, invalid)
		e.givesUp(last, mme.SlacMatchReq)
	}
}

// outwaitsSilentCharger: of two chargers that confirmed, only one reports, and the vehicle chooses that one.
func outwaitsSilentCharger(e *evse) {
	e.pluggedIn()
	e.report(e.measure(e.confirm(e.awaitingParmCnf(), e.mac, e.Station(1))), e.mac)

	e.Behaviour()
	e.expectChoice()
}
