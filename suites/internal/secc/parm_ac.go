package secc

import (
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

// comesBack asserts that the step through E or F, which began at down, lasts T_step_EF and leads to a signal.
func (e *ev) comesBack(down script.Reading, to script.Signal) script.Mark {
	e.Allow(script.Down, script.Steady, to)
	latest := e.Max(script.StepEFMax, script.ConnMaxComm)
	up := e.ExpectPilot(script.Up, down.Mark, e.Min(script.StepEFMin).To(latest))
	e.Allow(script.Steady, to)
	e.ExpectPilotSince(to, up.Mark, down.Mark, latest)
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
	e.Allow(script.Steady, initial)
	return initial
}

// movesToNominal authorises the session, and asserts that the charger goes to nominal duty by way of E or F.
func (e *ev) movesToNominal() {
	e.Stage("authorisation")
	e.mayReset() // the whole step may be over before a person reports the authorisation
	asked, done := e.authorise()
	if e.Is(startsAt5) { // after that, a step through E or F may be for want of a request
		e.Timely(e.Least(script.SlacInitMin), e.plugged, done)
	}
	down := e.ExpectPilotSince(script.Either(script.Down, script.Nominal), asked, done, e.Max(script.HALTimeout))
	e.Assert("pilot/sequence", down.Pilot.State.Down(), "the pilot after authorisation", "state E or F first", down.Pilot.String(), down.Mark)
	e.plugged = e.comesBack(down, script.Nominal)
}

// authorisedAfterPlugIn: the charger resets the vehicle, offers nominal duty, and then matches.
func authorisedAfterPlugIn(e *ev) {
	e.offering()

	e.Behaviour()
	e.movesToNominal()
	e.matchAndJoin()
}

// authorisedBeforePlugIn: the charger offers nominal duty from the start, and matches.
func authorisedBeforePlugIn(e *ev) {
	e.Need(event.CanPilot, event.CanDuty)
	e.unplugged()
	e.authorise()
	e.plugIn(pilot.B)

	e.Behaviour()
	e.Allow(script.Steady, script.Nominal)
	e.ExpectPilot(script.Nominal, e.plugged, e.Max(script.ConnMaxComm))
	e.matchAndJoin()
}

// restartsThenGivesUp: each time TT_EVSE_SLAC_init passes with no request, the charger goes
// through E or F and back to 5 %. After C_sequ_retry such steps it stops its oscillator instead.
func restartsThenGivesUp(e *ev) {
	e.offering()

	e.Behaviour()
	period := e.Min(script.SlacInitMin).To(e.Max(script.SlacInitMax, script.HALTimeout))
	since, expiry := e.plugged, period
	for range e.Profile.Count("par_C_sequ_retry") {
		e.Allow(script.Steady, script.Digital, script.Down)
		since = e.comesBack(e.ExpectPilot(script.Down, since, expiry), script.Digital)
		expiry.Max = period.Max + e.Now().Since(since) // the timer may start only with the oscillator
	}
	e.Allow(script.Steady, script.Digital, script.Down)
	expiry.Max += e.Time(script.ConnMaxComm)
	off := e.ExpectPilotSince(script.Either(script.Steady, script.Down), e.Now(), since, expiry)
	e.Assert("C_sequ_retry", !off.Pilot.State.Down(), "the pilot after the last restart", "the oscillator off", "another restart", off.Mark)
	e.Allow(script.Steady)
	e.Outlast(off.Mark, e.Time(script.HALTimeout)) // the stop must not be the way into another step
	e.Silence(e.Now(), e.Max(script.MatchResponse), "nothing was asked")
}
