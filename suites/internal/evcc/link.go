package evcc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	resetupTime script.Timer = "PIXIT_EVCC_AC_TconnResetup"

	// slowChargerDelay is just inside the time that a charger has to get ready, T_conn_max_comm.
	slowChargerDelay = 7500 * time.Millisecond
)

var (
	optionA = script.Is("PIXIT_EVCC_AC_ConnectionLossHandling", "optionA")
	optionB = script.Is("PIXIT_EVCC_AC_ConnectionLossHandling", "optionB")
)

// joinsNetwork: given the key, the vehicle is in the charger's network within TT_match_join.
func joinsNetwork(e *evse) {
	e.characterised()
	req := e.expectChoice()

	e.Behaviour()
	e.giveKey(req)
}

// joinsSlowCharger is joinsNetwork with a charger that neither oscillates nor answers for its first 7.5 s.
func joinsSlowCharger(e *evse) {
	e.plugIn(anyReset(e.T), digital, slowChargerDelay)
	e.Stage("CM_SLAC_PARM")
	early := e.skipStale()
	req, ok := e.Await(e.plugged, e.Time(script.SlacInitMin), mme.SlacParmReq)
	if !ok {
		if e.owesRepeat(early) { // it is the delay that put the vehicle off
			e.Behaviour()
		}
		e.Overdue("CM_SLAC_PARM.REQ to the charger, once that was ready,", e.Max(script.SlacInitMin), e.plugged)
	}
	e.characterise(e.checkParmReq(req))
	req = e.expectChoice()

	e.Behaviour()
	e.giveKey(req)
}

// owesRepeat reports whether TT_matching_repetition had room for another request after these.
// The pause before a new matching has no upper limit, so the vehicle's own counts.
func (e *evse) owesRepeat(requests []script.Seen) bool {
	var pause time.Duration
	if e.Is(declaresRepetition) {
		pause = e.Max(declaredRate, script.MatchResponse).Max
	}
	for i := 1; i < len(requests); i++ {
		pause = max(pause, requests[i].Since(requests[i-1].Mark))
	}
	return requests != nil && requests[len(requests)-1].Since(e.plugged)+pause < e.Least(script.MatchingRepetition).Max
}

// onceLinked makes a behaviour of an amplitude map exchange.
func onceLinked(exchange func(ampmap.Link)) func(*evse) {
	return func(e *evse) {
		e.characterised()
		link := e.giveKey(e.expectChoice())

		e.Behaviour()
		exchange(link)
	}
}

// leavesInStateE: the vehicle leaves the network within TP_match_leave of state E.
func leavesInStateE(e *evse) {
	e.needsToDrive(stateE)
	e.pluggedIn()
	e.holdLink(e.matchAndJoin(), script.NextHAL)

	e.Behaviour()
	e.ExpectLink(script.LinkDown, e.Drive(stateE), e.Max(script.MatchLeave, script.TransmissionDelay))
}

// doesNotJoinIn: given the key in state E or F, the vehicle stays out of the network.
func doesNotJoinIn(down pilot.Drive) func(*evse) {
	return func(e *evse) {
		e.needsToDrive(down)
		e.characterised()
		req := e.expectChoice()

		e.Behaviour()
		cnf := e.answerAfter(down, req, e.matchCnf())
		e.NoLink(script.LinkUp, cnf, e.Max(script.MatchJoin), down.String()+" ends the matching")
	}
}

// holdLink makes sure that the link lasts for a while, so that its loss is the tester's doing.
func (e *evse) holdLink(up script.Mark, while script.Timer) {
	if down, lost := e.AwaitLink(script.LinkDown, up, e.Time(while)); lost {
		e.Undecided("link", "the link went down by itself, about "+judge.Span(down.Since(up))+" after it came up", up, down)
	}
}

// loseLink matches, lets the link settle, and breaks it by a new key in the tester's modem. It returns that change.
func (e *evse) loseLink() script.Mark {
	e.holdLink(e.matchAndJoin(), script.ConnectionLoss)
	e.Discard(e.Now())
	rekeyed := e.newKey()
	if _, lost := e.AwaitLink(script.LinkDown, rekeyed, e.Time(script.ConnectionLoss)); !lost {
		e.Inconc("modem", "the tester's modem still had a link %s after it was given a new key", judge.Span(e.Time(script.ConnectionLoss)))
	}
	return rekeyed
}

// dropsKey: having lost the link, the vehicle does not come back when the charger's old network does.
func dropsKey(e *evse) {
	e.pluggedIn()
	old := e.key
	rekeyed := e.loseLink()

	e.Behaviour()
	e.SleepUntil(rekeyed, e.Max(script.ConnectionLoss, script.MatchLeave).Max) // its time to notice, and to leave
	e.NoLink(script.StationSeen, e.SetKey(old).As("the return of the old key"), e.Max(script.KeyReset), "the vehicle must have left that network")
}

// stepThrough goes from the oscillator by way of +12 V and state E or F back to a duty cycle, and asserts that only then a new matching starts.
func (e *evse) stepThrough(down, duty pilot.Drive) {
	e.Silence(e.Drive(steady), e.Max(script.NextHAL), "the vehicle must wait for state E or F")
	gone := e.Drive(down)
	e.Silence(gone, e.Max(script.StepEFMin), "there is no matching in "+down.String())
	e.Outlast(gone, e.Time(script.StepEFMin))
	e.restorePilot(duty)
	e.plugged = e.plugged.As("the end of " + down.String())
	e.expectFirstRequest()
}

// rematchesAfter: having lost the link at some duty cycle, the vehicle matches again after the charger's step through E or F.
func rematchesAfter(down, duty pilot.Drive) func(*evse) {
	return func(e *evse) {
		e.needsToDrive(down)
		e.pluggedInAt(duty)
		rekeyed := e.loseLink()

		e.Behaviour()
		e.Silence(rekeyed, e.Max(script.MatchLeave), "the vehicle must wait for state E or F")
		e.stepThrough(down, duty)
	}
}

// resetup is a limit named after T_conn_resetup.
func resetup(d time.Duration) script.Limit {
	return script.Limit{Rule: "T_conn_resetup", Limit: judge.Limit{Max: max(d, 1)}}
}

// rematchesByItself: having lost the link at nominal duty, the vehicle waits as long as it declares, and matches again.
func rematchesByItself(e *evse) {
	e.Need(event.CanPilot)
	e.pluggedInAt(nominal)
	rekeyed := e.loseLink()

	e.Behaviour()
	e.Silence(rekeyed, resetup(e.Least(resetupTime).Max), "the vehicle declares that it waits that long")
	e.checkParmReq(e.expectNext(rekeyed, resetup(e.Max(resetupTime, script.SlacInitMin).Max), mme.SlacParmReq))
}

// rematchesSooner: a step through E or F, half-way through that wait, also leads to a new matching.
func rematchesSooner(down pilot.Drive) func(*evse) {
	return func(e *evse) {
		e.needsToDrive(down)
		e.pluggedInAt(nominal)
		rekeyed := e.loseLink()

		e.Behaviour()
		e.Silence(rekeyed, resetup(e.Time(resetupTime)/2), "the vehicle declares that it waits twice as long")
		e.Timely(resetup(e.Least(resetupTime).Max-e.Time(script.NextHAL)), rekeyed, e.Now().As("the start of the step through "+down.String()))
		e.stepThrough(down, nominal)
	}
}
