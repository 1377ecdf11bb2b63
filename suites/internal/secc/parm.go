package secc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// answersRequest: plugged in with some state, the charger answers CM_SLAC_PARM.REQ.
func answersRequest(state pilot.State) func(*ev) {
	return func(e *ev) {
		e.unplugged()
		e.plugIn(state)

		e.Behaviour()
		e.exchangeParameters()
	}
}

// surelyListening is a time after plug-in at which a charger must be ready for a request, and cannot have given up.
func (e *ev) surelyListening() time.Duration {
	return min(e.Time(script.ConnMaxComm), e.Time(script.SlacInitMin)/2)
}

// stopsListening: with no valid request in TT_EVSE_SLAC_init, the charger answers none afterwards.
// The overrides, if any, make an invalid request that it must ignore before that.
func stopsListening(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.inStateB()

		e.Behaviour()
		if invalid != nil {
			// Once at plug-in, and once when even a slow charger is listening.
			for _, d := range []time.Duration{0, e.surelyListening()} {
				e.SleepUntil(e.plugged, d)
				req := e.Send(e.parmReq().With(invalid...))
				e.Silence(req, e.Max(script.MatchResponse, script.TransmissionDelay), "its "+invalid[0].Name()+" is invalid", mme.SlacParmCnf)
			}
		}
		e.Silence(e.plugged, e.Least(script.SlacInitMin), "nothing valid was asked")
		e.mayReset()
		expired := e.outlastRestarts()

		req := e.Send(e.parmReq())
		if !expired {
			if _, answered := e.Await(req, e.Time(script.MatchResponse), mme.SlacParmCnf); answered {
				e.Inconc("bench", "the charger answered after TT_EVSE_SLAC_init, but may have restarted by way of state E or F, which the bench cannot see without a pilot")
			}
		}
		e.Silence(req, e.Max(script.MatchResponse), "TT_EVSE_SLAC_init has expired", mme.SlacParmCnf)
		e.control()
	}
}

// outlastRestarts waits until TT_EVSE_SLAC_init has expired for good: a step through E or F starts it again.
// It reports false if it cannot be sure.
func (e *ev) outlastRestarts() bool {
	wait := e.Time(script.SlacInitMax) + e.Time(script.TransmissionDelay)
	if !e.Can(event.CanPilot) {
		e.Outlast(e.plugged, wait)
		return !e.Is(script.AC) || !e.Is(script.EIM) || !e.Is(startsAt5)
	}
	since, pause := e.plugged, time.Duration(0)
	for range e.Profile.Count("par_C_sequ_retry") + 2 {
		down, restarts := e.AwaitPilot(script.Down, since, wait+pause)
		if !restarts {
			return true
		}
		up, back := e.AwaitPilot(script.Up, down.Mark, wait)
		if !back {
			return true
		}
		since, pause = up.Mark, e.Time(script.ConnMaxComm) // the timer may start only with the oscillator
	}
	e.Undecided("TT_EVSE_SLAC_init", "the charger keeps restarting by way of state E or F, so its timer never runs out for good")
	return false
}

// ignoresUnplugged: back in state A, the charger answers no request.
// Nothing is asked before, since a charger may stop listening when a matching fails.
func ignoresUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.inStateB()
	e.SleepUntil(e.plugged, e.surelyListening())

	e.Behaviour()
	e.unplug()
	req := e.Send(e.parmReq())
	e.Silence(req, e.Max(script.MatchResponse), "the vehicle is unplugged", mme.SlacParmCnf)
	e.control()
}

// afterIdling is the precondition of a charger that was left alone long enough to fall asleep.
func (e *ev) afterIdling() {
	e.unplugged()
	e.Idle(idleTime, "a program that was just started cannot have fallen asleep")
	e.plugIn(pilot.B)
}

// wakesForRequests: woken by the plug, the charger answers a request made within T_conn_max_comm.
func wakesForRequests(e *ev) {
	e.Need(event.CanPilot)
	e.afterIdling()

	e.Behaviour()
	e.askUntilAnswered(e.Max(script.ConnMaxComm))
}

// readyOnceOffering: woken by the plug, the charger shows 5 % within T_conn_max_comm, and then answers the first request.
func readyOnceOffering(e *ev) {
	e.Need(event.CanPilot, event.CanDuty)
	e.afterIdling()

	e.Behaviour()
	if e.Is(script.AC) && e.Is(startsAt100) { // it gives no sign, and has until the deadline
		e.Outlast(e.plugged, e.Time(script.ConnMaxComm))
	} else {
		e.ExpectPilot(script.Digital, e.plugged, e.Max(script.ConnMaxComm))
	}
	e.askOnce()
}
