package secc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// invalidRule names the findings on a charger that acts on an invalid message.
const invalidRule = "invalid_message"

// answersRequest: plugged in with some state, the charger answers CM_SLAC_PARM.REQ.
func answersRequest(state pilot.State) func(*ev) {
	return func(e *ev) {
		e.unplugged()
		e.plugIn(state)

		e.Behaviour()
		e.timed = e.Departs(script.LateAnswer)
		e.timeAnswer(e.exchangeParameters())
	}
}

// timeAnswer makes sure that a charger which answered only after some requests is not simply late.
func (e *ev) timeAnswer(requests int) {
	if !e.timed || requests == 1 || e.Earlier() {
		return
	}
	e.Unwatch()
	e.ask(false)
	for {
		cnf, ok := e.Next(e.asked, time.Duration(requests)*e.Time(script.MatchResponse)+e.Time(script.ReplyTime))
		if !ok {
			return
		}
		if cnf.Msg.Type == mme.SlacParmCnf && cnf.Msg.Has(mme.RunID.Is(e.run)) {
			e.Within(e.Max(script.MatchResponse), e.asked, cnf.Mark)
			return
		}
	}
}

var slowListener = script.Declare(script.Departure{
	ID:      "charger-not-yet-listening",
	Printed: "The request that must be ignored comes with the plug-in, or with an unplugging 1 s after it.",
	Here:    "The request is also made 8 s after the plug-in: in state A always, and in a new session if the charger proves slow to listen.",
	Why:     "A charger that is not yet listening ignores anything.",
})

// surelyListening is a time after plug-in at which a charger must be ready for a request, and cannot have given up.
func (e *ev) surelyListening() time.Duration {
	return min(e.Time(script.ConnMaxComm), e.Time(script.SlacInitMin)/2)
}

// listenedLate follows a control exchange, and reports whether a request made d after a plug-in was too soon to test anything.
func (e *ev) listenedLate(d time.Duration) bool {
	return e.Departs(slowListener) && !e.Earlier() && e.asked.Since(e.plugged) > d+e.Time(script.SequenceTime)+e.plugged.Uncertainty
}

// ignoresInvalidRequest asserts that an invalid request gets no answer within a window.
func (e *ev) ignoresInvalidRequest(invalid []mme.Value, window script.Limit) {
	e.Cite("A09-14")
	req := e.SendInvalid(script.Spoil(e.parmReq(), invalid...))
	e.Silence(req, window.Under(invalidRule), "it must be ignored", mme.SlacParmCnf)
}

// stopsListening: with no valid request in TT_EVSE_SLAC_init, the charger answers none afterwards.
// The overrides, if any, make an invalid request that it must ignore before that.
func stopsListening(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.inStateB()

		e.Behaviour()
		e.Allow(append(e.anyOffer(), script.Down)...)
		brief := e.Max(script.MatchResponse, script.TransmissionDelay)
		switch {
		case invalid != nil && e.Earlier():
			e.ignoresInvalidRequest(invalid, brief)
			e.SleepUntil(e.plugged, e.surelyListening())
			e.ignoresInvalidRequest(invalid, brief)
		case invalid != nil:
			e.ignoresInvalidRequest(invalid, e.Least(script.SlacInitMin))
		}
		e.Cite("A09-12")
		e.Silence(e.plugged, e.Max(script.SlacInitMin), "nothing valid was asked")
		e.Unwatch()
		e.noEarlyRestart()
		e.expires(invalid)

		e.control()
		if invalid != nil && e.listenedLate(0) {
			e.nextTrial()
			e.SleepUntil(e.plugged, e.surelyListening())
			e.Behaviour()
			e.ignoresInvalidRequest(invalid, brief)
		}
	}
}

// noEarlyRestart asserts that the charger did not go to state E or F before TT_EVSE_SLAC_init could have run out.
func (e *ev) noEarlyRestart() {
	if !e.Can(event.CanPilot) {
		return
	}
	least := e.Max(script.SlacInitMin)
	up, ok := e.AwaitPilot(script.Up, e.plugged, least.Max)
	if !ok {
		return
	}
	down, ok := e.AwaitPilot(script.Down, up.Mark, least.Max-up.Since(e.plugged))
	if ok && down.Since(e.plugged)+down.Uncertainty+e.plugged.Uncertainty < least.Max {
		e.Forbid(down.Mark, e.plugged, least, "the charger must wait that long for a request")
	}
}

var initRestarts = script.Declare(script.Departure{
	ID:      "charger-init-restarts",
	Printed: "The request leaves 50 s after the plug-in, when an AC charger that restarts is listening again.",
	Here:    "An AC charger that restarts through E or F, as it must, is judged on a request made once its restarts are over.",
	Why:     "AC CmSlacParm_002 demands those restarts. A lab may fail a charger that conforms.",
})

// expires asserts that the charger answers no request once TT_EVSE_SLAC_init has run out.
// A second session begins with the invalid request too, which must not keep the timer from running out.
func (e *ev) expires(invalid []mme.Value) {
	mayRestart := e.Is(script.AC) && e.Is(startsAt5)
	if !e.Earlier() {
		restarted := false
		if e.Can(event.CanPilot) {
			_, restarted = e.AwaitPilot(script.Down, e.plugged, e.Time(script.SlacInitMax))
		}
		e.SleepUntil(e.plugged, e.Time(script.SlacInitMax))
		excuse := timeToLearn
		switch {
		case restarted && !mayRestart:
			e.askTooLate()
			return
		case restarted:
			excuse = initRestarts
		}
		if e.TrySilence(excuse, e.askTooLate) {
			return
		}
		e.nextTrial()
		e.Behaviour()
		e.Unwatch()
		if invalid != nil {
			e.ignoresInvalidRequest(invalid, e.Max(script.MatchResponse, script.TransmissionDelay))
		}
	}

	wait := e.Time(script.SlacInitMax) + e.Time(script.TransmissionDelay)
	if mayRestart && e.Can(event.CanPilot) {
		e.outlastRestarts(wait)
	} else {
		e.SleepUntil(e.plugged, wait+e.plugged.Uncertainty)
	}
	if !mayRestart || e.Can(event.CanPilot) {
		e.askTooLate()
	} else if !e.TrySilence(initRestarts, e.askTooLate) {
		e.Inconc("bench", "the charger answered after TT_EVSE_SLAC_init, but may have restarted by way of state E or F, which the bench cannot see without a pilot")
	}
}

func (e *ev) askTooLate() {
	e.Cite("A09-13")
	e.Silence(e.Send(e.parmReq()), e.Max(script.MatchResponse).After(script.SlacInitMax),
		e.ranOut(script.SlacInitMax, "the plug-in"), mme.SlacParmCnf)
}

// outlastRestarts waits until TT_EVSE_SLAC_init has expired for good: a step through E or F starts it again.
func (e *ev) outlastRestarts(wait time.Duration) {
	since, pause := e.plugged, time.Duration(0)
	for range e.Profile.Count("par_C_sequ_retry") + 1 {
		down, restarts := e.AwaitPilot(script.Down, since, wait+pause)
		if !restarts {
			return
		}
		up, back := e.AwaitPilot(script.Up, down.Mark, wait)
		if !back {
			return
		}
		since, pause = up.Mark, e.Time(script.ConnMaxComm) // the timer may start only with the oscillator
	}
	// With one restart more than it may make, the charger has no excuse for listening.
}

// unplugDelay is how long the printed case leaves the plug in.
const unplugDelay = time.Second

// ignoresUnplugged: back in state A, the charger answers no request.
// Nothing is asked before, since a charger may stop listening when a matching fails.
func ignoresUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.inStateB()
	trial := func(plugged time.Duration) {
		prepare := func() { e.Pause(e.plugged, plugged, plugged, e.surelyListening()+time.Second) }
		e.silentInStateA(prepare, func() script.Mark { return e.Send(e.parmReq()) }, mme.SlacParmCnf)
	}
	trial(unplugDelay)
	if e.Departs(slowListener) && !e.Earlier() {
		e.SleepUntil(e.plugged, e.surelyListening())
		e.Discard(e.Now())
		e.Silence(e.Send(e.parmReq()), e.Max(script.MatchResponse).Under(unpluggedRule), "the vehicle is unplugged", mme.SlacParmCnf)
	}
	e.control()
	if e.listenedLate(unplugDelay - e.Time(script.SequenceTime)) {
		e.nextTrial()
		trial(e.surelyListening())
	}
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
	e.timed = e.Departs(script.LateAnswer)
	period, asksAtDeadline := e.Max(script.ConnMaxComm), e.Departs(timeToGetReady)
	for n := 1; ; n++ {
		e.Cite("A09-15")
		left := period.Max - e.Now().Since(e.plugged)
		last := left < e.Time(script.MatchResponse)
		if last && left > 0 {
			e.Outlast(e.plugged, period.Max)
		}
		if last && !asksAtDeadline {
			e.Cite("M07-01")
			e.unanswered(n-1, period, e.plugged)
		}
		e.ask(n > 1)
		if e.answered() {
			e.timeAnswer(n)
			return
		}
		if last {
			e.Cite("M07-01")
			e.unanswered(n, period, e.plugged)
		}
	}
}

var neverAt5 = script.Declare(script.Departure{
	ID:      "charger-starts-steady",
	Printed: "Every charger must show 5 % duty.",
	Here:    "An AC charger that is declared to start at 100 % is asked once, 8 s after the plug-in.",
	Why:     "Such a charger never shows 5 %, and Annex B selects the case for it.",
})

// readyOnceOffering: woken by the plug, the charger shows 5 % within T_conn_max_comm, and then answers the first request.
func readyOnceOffering(e *ev) {
	e.Need(event.CanPilot, event.CanDuty)
	e.afterIdling()

	e.Behaviour()
	e.Cite("M07-02")
	if e.Departs(neverAt5) && e.Is(script.AC) && e.Is(startsAt100) {
		e.Outlast(e.plugged, e.Time(script.ConnMaxComm))
	} else {
		e.ExpectPilot(script.Digital, e.plugged, e.Max(script.ConnMaxComm))
	}
	e.Cite("A09-15")
	e.askOnce()
}
