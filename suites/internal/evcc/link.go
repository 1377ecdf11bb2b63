package evcc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
)

// slowChargerDelay is the printed stimulus, just inside the time that a charger has to get ready.
const slowChargerDelay = 7500 * time.Millisecond

// joinsNetwork: given the key, the vehicle is in the charger's network within TT_match_join.
func joinsNetwork(e *evse) {
	e.characterised()
	req := e.expectChoice()

	e.Behaviour()
	e.giveKey(req)
}

// joinsSlowCharger is joinsNetwork with a charger that neither oscillates nor answers for its first 7.5 s.
func joinsSlowCharger(e *evse) {
	e.Need(event.CanPilot)
	e.plugIn(e.startState(), digital, slowChargerDelay)
	e.characterise(e.firstRequest())
	req := e.expectChoice()

	e.Behaviour()
	e.giveKey(req)
}

// linked is the precondition of a link that has just come up.
func (e *evse) linked() ampmap.Link {
	e.characterised()
	return e.giveKey(e.expectChoice())
}

// onceLinked makes a behaviour of an amplitude map exchange.
func onceLinked(exchange func(ampmap.Link)) func(*evse) {
	return func(e *evse) {
		link := e.linked()
		link.Anew = func() ampmap.Link {
			e.startOver()
			return e.linked()
		}

		e.Behaviour()
		exchange(link)
	}
}

// leavesInStateE: the vehicle leaves the network within TP_match_leave of state E.
func leavesInStateE(e *evse) {
	e.needsToDrive(stateE)
	e.pluggedIn()
	e.matchAndJoin()

	e.Behaviour()
	e.Cite("M09-19")
	e.ExpectLink(script.LinkDown, e.Drive(stateE), e.Max(script.MatchLeave, script.TransmissionDelay))
}

// doesNotJoin: given the key in state E or F, the vehicle stays out of the network.
var doesNotJoin = errorStateTrial{
	request: func(e *evse, first script.Seen) script.Seen {
		e.characterise(first)
		req := e.expectChoice()
		if now := e.Now(); req.Time < now.Time && !e.Earlier() { // it came during the toggles, and the wait for their end is not the tester's delay
			req.Mark = now.As("the count of the toggles")
		}
		e.Behaviour()
		return req
	},
	answer: (*evse).matchCnf,
	stops: func(e *evse, cnf script.Mark, because string) {
		e.NoLink(script.LinkUp, cnf, e.Max(script.MatchJoin), because)
	},
}
