package evcc

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// The cases in which the tester breaks the link.

const resetupTime script.Timer = "PIXIT_EVCC_AC_TconnResetup"

var (
	optionA = script.Is("PIXIT_EVCC_AC_ConnectionLossHandling", "optionA")
	optionB = script.Is("PIXIT_EVCC_AC_ConnectionLossHandling", "optionB")
)

// linkedAt sets a link up at a duty cycle, ends the precondition, and leaves the link alone for a while.
func (e *evse) linkedAt(duty pilot.Drive) {
	e.pluggedInAt(duty)
	e.holdLink(e.matchAndJoin())
}

// holdLink ends the precondition, and lets the link settle. A vehicle that sends anything meanwhile leaves the case inconclusive.
func (e *evse) holdLink(up script.Mark) {
	e.Behaviour()
	if s, ok := e.Next(up, e.Time(script.ConnectionLoss)); ok {
		e.Undecided("order", fmt.Sprintf("the vehicle sent %s before the tester broke its link", s.What), up, s.Mark)
	}
}

// breakLink gives the tester's modem a new key. It returns that change, and the moment at which the link was seen to be gone.
func (e *evse) breakLink() (rekeyed, lost script.Mark) {
	e.Note(script.TesterModem)
	rekeyed = e.newKey()
	if _, down := e.AwaitLink(script.LinkDown, rekeyed, e.Time(script.ConnectionLoss)); !down {
		e.Inconc("modem", "the tester's modem still had a link %s after it was given a new key", judge.Span(e.Time(script.ConnectionLoss)))
	}
	return rekeyed, e.Now().As("the loss of the link")
}

var oldKey = script.Declare(script.Departure{
	ID:      "vehicle-old-key",
	Printed: "The new key is set a second time.",
	Here:    "After the printed steps the tester restores the old key, and looks for the vehicle again.",
	Why:     "A vehicle that never left would pass.",
})

// dropsKey: having lost the link, the vehicle does not come back when the charger's old network does.
func dropsKey(e *evse) {
	const because = "the vehicle must have left that network"
	e.pluggedIn()
	old := e.key
	e.holdLink(e.matchAndJoin())
	e.Unwatch()
	e.Cite("M07-34")
	e.breakLink()
	if !e.Earlier() { // it went straight to the old key
		e.NoLink(script.StationSeen, e.SetKey(e.key), e.Max(script.KeyReset), because)
	}
	if e.Departs(oldKey) {
		e.NoLink(script.StationSeen, e.SetKey(old).As("the return of the old key"), e.Max(script.KeyReset), because)
	}
}

// stepState is the state that a case applies for the one that its objective names.
func (e *evse) stepState(named pilot.Drive) pilot.Drive {
	if named == stateF && !e.Departs(pilotOfObjective) {
		named = stateE
	}
	e.needsToDrive(named)
	return named
}

// stepThrough goes from the oscillator by way of +12 V and state E or F back to a duty cycle.
// It asserts that the vehicle is silent from a mark until that state has lasted for a while, and then starts a new matching.
func (e *evse) stepThrough(since script.Mark, down pilot.Drive, while script.Limit, duty pilot.Drive, requirement string) script.Seen {
	waits := func(from script.Mark, d time.Duration) {
		if s, hasty := e.Next(from, d); hasty {
			e.Fail("order", fmt.Sprintf("%s came %s after %s, but the vehicle must wait for %s", s.What, judge.Span(s.Since(since)), since.What, down), since, s.Mark)
		}
	}
	from := e.Now()
	from.Time = since.Time
	waits(from, e.Now().Since(from)+e.Recorded(e.Now(), 0, 0, e.Time(resetupTime)))
	waits(e.Drive(steady), e.Time(script.NextHAL))
	gone := e.Drive(down)
	e.Cite("A09-127")
	e.Silence(gone, while, "there is no matching in "+down.String())
	if !e.Earlier() { // it brought the pilot back at once
		e.Outlast(gone, while.Max+e.Time(script.NextHAL))
	}
	e.restorePilot(duty)
	e.plugged, e.early = e.plugged.As("the end of "+down.String()), nil
	return e.expectParmReqUnder(requirement)
}

// rematchesAfter: having lost the link, the vehicle matches again after the charger's step through E or F to some duty cycle.
func rematchesAfter(named, duty pilot.Drive, requirement string) func(*evse) {
	return func(e *evse) {
		down, linkDuty := e.stepState(named), digital
		if e.Earlier() { // it set the link up at the duty cycle that follows the step
			linkDuty = duty
		}
		e.linkedAt(linkDuty)
		rekeyed, _ := e.breakLink()
		e.Cite(requirement)
		e.stepThrough(rekeyed, down, e.Max(script.StepEFMin), duty, requirement)
	}
}

var optionBAtNominal = script.Declare(script.Departure{
	ID:      "option-b-at-nominal-duty",
	Printed: "The link is lost at 5 % duty.",
	Here:    "The verdict comes from a second trial, in which the link is lost at nominal duty.",
	Why:     "At 5 % a conforming vehicle waits for state E or F, and fails.",
})

// rematchesByItself: having lost the link at nominal duty, the vehicle waits as long as it declares, and matches again.
func rematchesByItself(e *evse) {
	e.Need(event.CanPilot)
	if !e.Earlier() { // it made only the second trial
		e.linkedAt(digital)
		_, lost := e.breakLink()
		e.Try(optionBAtNominal, func() { e.expectResetup(lost, e.Max(resetupTime), lost) })
		if !e.Departs(optionBAtNominal) {
			return
		}
		e.startOver()
	}
	e.linkedAt(nominal)
	rekeyed, lost := e.breakLink()
	e.expectResetup(rekeyed, e.Least(resetupTime), lost)
}

// expectResetup asserts that the vehicle is quiet for a while after a mark, and then starts a new matching.
func (e *evse) expectResetup(since script.Mark, quiet script.Limit, lost script.Mark) {
	e.Cite("M07-16")
	e.Silence(since, quiet.Under("T_conn_resetup"), "the vehicle declares that it waits that long")
	e.Cite("M07-17")
	e.checkParmReq(e.expect(oneOf(mme.SlacParmReq), lost, e.Max(resetupTime, script.SlacInitMin).Under("T_conn_resetup")))
}

var stepDuringResetup = script.Declare(script.Departure{
	ID:      "step-during-resetup",
	Printed: "The link is lost at 5 % duty, and any request in the 20 s after the step passes.",
	Here:    "A second trial at nominal duty holds state E or F until the vehicle's own timer has expired.",
	Why:     "A vehicle that ignores the step and restarts on that timer would pass.",
})

// rematchesSooner: a step through E or F during the wait of option B also leads to a new matching.
func rematchesSooner(named pilot.Drive) func(*evse) {
	return func(e *evse) {
		down := e.stepState(named)
		if e.Earlier() {
			e.stepHalfWayAsRecorded(down)
			return
		}
		e.linkedAt(digital)
		rekeyed, lost := e.breakLink()
		e.Cite("M07-16")
		e.SleepUntil(lost, e.Time(resetupTime)/2)
		e.stepThrough(rekeyed, down, e.Max(script.StepEFMin), nominal, "M07-18")
		if e.Departs(stepDuringResetup) {
			e.startOver()
			e.stepAcrossResetup(down)
		}
	}
}

// stepAcrossResetup holds state E or F from before the vehicle's own timer can expire until it must have.
func (e *evse) stepAcrossResetup(down pilot.Drive) {
	e.linkedAt(nominal)
	rekeyed, _ := e.breakLink()
	e.Cite("M07-16")
	pause, latest := e.Time(script.NextHAL), e.Least(resetupTime).Under("T_conn_resetup")
	e.SleepUntil(rekeyed, latest.Max-2*pause)
	e.Timely(latest.Plus(-pause), rekeyed, e.Now().As("the start of the step through "+down.String()))
	while := e.Max(script.ConnectionLoss, script.NextHAL, script.Tolerance).Under("T_conn_resetup")
	while.Max = max(while.Max, e.Time(script.StepEFMin))
	e.stepThrough(rekeyed, down, while, nominal, "M07-18")
}

// stepHalfWayAsRecorded judges the trace of an earlier edition, which stepped half-way through the wait at nominal duty.
// That shows the step's effect only if the request came before the vehicle's own timer could expire.
func (e *evse) stepHalfWayAsRecorded(down pilot.Drive) {
	e.linkedAt(nominal)
	rekeyed, _ := e.breakLink()
	e.Cite("M07-16")
	req := e.stepThrough(rekeyed, down, e.Max(script.StepEFMin), nominal, "M07-18")
	if req.Since(rekeyed) >= e.Least(resetupTime).Max {
		e.Undecided("T_conn_resetup", "the new matching came so late that the vehicle's own timer may have caused it", rekeyed, req.Mark)
	}
}
