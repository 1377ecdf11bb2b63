package secc

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// authorise has the session paid for, and returns when that was asked and when it was reported done.
func (e *ev) authorise() (asked, done script.Mark) {
	job := e.Start(event.CanEIM, 0, nil)
	return job.Mark, e.authorised(job)
}

// authorised waits for the report on an authorisation.
func (e *ev) authorised(job script.Job) script.Mark {
	return e.Done(job, e.Time(eimWait)+e.Time(eimTimeout)).As("the authorisation")
}

var steadyBetween = script.Declare(script.Departure{
	ID:      "charger-steady-between",
	Printed: "The pilot must go straight from its duty cycle to E or F, and straight back to the next.",
	Here:    "A steady pilot is allowed on the way into a step through E or F, and on the way out.",
	Why:     "Chargers stop and start their oscillator apart from the level, as IEC 61851-1 lets them.",
})

// allowInStep is Allow next to a step through E or F.
func (e *ev) allowInStep(signals ...script.Signal) {
	if e.Departs(steadyBetween) {
		signals = append(signals, script.Steady)
	}
	e.Allow(signals...)
}

// comesBack asserts that the step through E or F, which began at down, lasts T_step_EF and leads to a signal, with no message.
// allow sets the watch meanwhile. The pilot must keep to that signal afterwards. It returns the end of state E or F.
func (e *ev) comesBack(down script.Reading, to script.Signal, allow func(...script.Signal)) script.Mark {
	e.Cite("M07-08")
	allow(script.Down, to)
	latest := e.Max(script.StepEFMax, script.ConnMaxComm)
	up := e.ExpectPilot(script.Up, down.Mark, e.Min(script.StepEFMin).To(latest))
	allow(to)
	e.ExpectPilotSince(to, up.Mark, down.Mark, latest)
	e.Quiet()
	e.Allow(to)
	return up.As("the end of state E or F")
}

// offering is the precondition of a charger that shows its initial duty cycle, which it returns.
func (e *ev) offering() script.Signal {
	e.Need(event.CanPilot, event.CanDuty)
	e.inStateB()
	initial := script.Digital
	if e.Is(script.AC) && e.Is(startsAt100) {
		initial = script.Steady
	}
	e.ExpectPilot(initial, e.plugged, e.Max(script.ConnMaxComm))
	e.Allow(initial)
	return initial
}

// matchesOnceAuthorised authorises the session, and asserts that the charger goes to nominal duty
// by way of E or F, and then matches. It returns when the link came up.
func (e *ev) matchesOnceAuthorised(initial script.Signal) script.Mark {
	e.Behaviour()
	e.Cite("M06-08")
	e.CiteForPilot("M06-08")
	e.allowInStep(initial, script.Down, script.Nominal) // the whole step may be over before a person reports the authorisation
	asked, done := e.authorise()
	if e.Is(startsAt5) { // any later, a step through E or F may be for want of a request
		e.Timely(e.Least(script.SlacInitMin), e.plugged, done)
	}
	down := e.ExpectPilotSince(script.Either(script.Down, script.Nominal), asked, done, e.Max(script.HALTimeout))
	e.Assert("pilot/sequence", down.Pilot.State.Down(), "the pilot after authorisation", "state E or F first", down.Pilot.String(), down.Mark)
	e.comesBack(down, script.Nominal, e.allowInStep)
	e.askInRounds(done, e.Max(script.MatchingRepetition))
	return e.finishMatching()
}

// authorisedAfterPlugIn: the charger resets the vehicle, offers nominal duty, and then matches.
func authorisedAfterPlugIn(e *ev) { e.matchesOnceAuthorised(e.offering()) }

// askAtNominalDuty is exchangeParameters where the printed case has no TT_matching_repetition running.
func (e *ev) askAtNominalDuty() {
	if e.Departs(timeToGetReady) {
		e.exchangeParameters()
	} else {
		e.askOneRound()
	}
}

// authorisedBeforePlugIn: the charger offers nominal duty from the start, and matches.
func authorisedBeforePlugIn(e *ev) {
	e.Need(event.CanPilot, event.CanDuty)
	e.unplugged()
	e.authorise()
	e.plugIn(pilot.B)

	e.Behaviour()
	e.Cite("M06-04")
	e.Allow(script.Steady, script.Nominal)
	e.ExpectPilot(script.Nominal, e.plugged, e.Max(script.ConnMaxComm))
	e.Allow(script.Nominal)
	e.askAtNominalDuty()
	e.finishMatching()
}

var restartsByTable = script.Declare(script.Departure{
	ID:         "charger-restart-count",
	Printed:    "The code has lost the start of a timer, miscounts the restarts and waits for E or F where 5 % is due, so that no charger can pass.",
	Here:       "The case follows its table: two restarts, and then the oscillator stops.",
	Why:        "The code cannot be run as it stands.",
	OneReading: true,
})

// restartsThenGivesUp: each time TT_EVSE_SLAC_init passes with no request, the charger goes
// through E or F and back to 5 %. After C_sequ_retry such steps it stops its oscillator instead.
func restartsThenGivesUp(e *ev) {
	e.Note(restartsByTable)
	e.Need(event.CanPilot, event.CanDuty)
	e.inStateB()

	e.Behaviour()
	e.Cite("M06-04")
	e.Allow(script.Steady, script.Digital)
	on := e.ExpectPilot(script.Digital, e.plugged, e.Max(script.SlacInitMin))
	e.Advise(func() { e.Within(e.Max(script.ConnMaxComm), e.plugged, on.Mark) })
	e.CiteForPilot("M06-07")
	period := e.Min(script.SlacInitMin).To(e.Max(script.SlacInitMax, script.HALTimeout))
	since, expiry := e.plugged, period
	for range e.Profile.Count("par_C_sequ_retry") {
		e.Cite("M06-07")
		e.Allow(script.Digital, script.Down)
		if e.Departs(steadyBetween) {
			e.AllowFrom(since, period.Min, script.Steady)
		}
		since = e.comesBack(e.ExpectPilot(script.Down, since, expiry), script.Digital, e.allowInStep)
		expiry = period.Plus(e.Now().Since(since)) // the timer may start only with the oscillator
	}
	e.Cite("M06-07")
	e.Allow(script.Steady, script.Digital, script.Down)
	off := e.ExpectPilotSince(script.Either(script.Steady, script.Down), e.Now(), since, expiry.Plus(e.Time(script.ConnMaxComm)))
	e.Assert("C_sequ_retry", !off.Pilot.State.Down(),
		fmt.Sprintf("the pilot after the %d restarts that par_C_sequ_retry allows", e.Profile.Count("par_C_sequ_retry")), "the oscillator off", "another restart", off.Mark)
	e.Allow(script.Steady)
	e.Outlast(off.Mark, e.Time(script.HALTimeout)) // the stop must not be the way into another step
	e.Quiet()
}
