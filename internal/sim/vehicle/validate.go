package vehicle

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	maxToggles = 3 // C_EV_vald_nb_toggles
	timerUnit  = 100 * time.Millisecond

	// TP_EV_vald_state_duration
	shortestState = 200 * time.Millisecond
	longestState  = 400 * time.Millisecond
)

// propose asks the chosen charger whether it is ready to count toggles.
func (e *ev) propose() {
	unanswered := e.tryNext
	if e.Has(matchesUnanswered) {
		unanswered = e.match
	}
	if e.Has(asksAllAtOnce) {
		unanswered = e.fail
		for _, other := range e.candidates[1:] {
			req := mme.New(mme.ValidateReq, e.MAC, other.mac)
			for n := range device.Retries + 1 {
				e.After(time.Duration(n)*device.ReplyTimeout+device.ReplyTime, func() { e.Send(req) })
			}
		}
	}
	e.request(proposing, mme.New(mme.ValidateReq, e.MAC, e.chosen), unanswered)
}

func (e *ev) onReadiness(cnf mme.Frame) {
	if !e.Valid(cnf, mme.ToggleNum.Is(0)) {
		return
	}
	const failed, notRequired = "PIXIT_EVCC_CMN_FallbackValidationFailed", "PIXIT_EVCC_CMN_FallbackValidationNotRequired"
	switch result := mme.Result.Of(cnf); {
	case e.Has(missesReadiness):
		e.proceed(e.propose)
	case result == mme.Ready && e.Has(matchesWhenReady):
		e.proceed(e.match)
	case result == mme.Ready && e.Has(togglesEarly):
		e.Drive(stateC)
		e.wait(pausing, 80*time.Millisecond, e.toggle)
	case result == mme.Ready, e.Has(ignoresReadiness):
		e.proceed(e.toggle)
	case e.Has(needsReady):
		e.fail()
	case e.Has(matchesUnvalidated):
		e.proceed(e.match)
	case result == mme.NotRequired && e.Is(notRequired, "continue_"):
		e.proceed(e.toggle)
	case result == mme.NotRequired && e.Is(notRequired, "terminate"), result == mme.Failure && e.Is(failed, "terminate"):
		e.fail()
	case result == mme.NotRequired, result == mme.Failure && e.Is(failed, "skip"):
		e.proceed(e.match)
	case result == mme.NotReady && e.Is("PIXIT_EVCC_CMN_ConcurrentValidation", "retry") && e.busy < device.Retries, e.Has(insists):
		e.busy++
		e.wait(pausing, e.Seconds("PIXIT_EVCC_CMN_ValidationRetry"), e.propose)
	default:
		e.tryNext()
	}
}

// tryNext gives up on the chosen charger, and turns to the next that may be the right one.
func (e *ev) tryNext() {
	e.stopToggling()
	if e.Has(matchesRejected) {
		req := mme.New(mme.SlacMatchReq, e.MAC, e.chosen, e.matchFields()...)
		e.After(250*time.Millisecond, func() { e.Send(req) })
	}
	e.candidates = e.candidates[1:]
	if len(e.candidates) == 0 || e.Has(onlyFirstCharger) {
		e.fail()
		return
	}
	e.chosen, e.busy = e.candidates[0].mac, 0
	e.proceed(e.propose)
}

// toggle announces a window to all chargers, and goes from B to C and back within it.
func (e *ev) toggle() {
	e.toggles = 1 + int(e.Random(1)[0])%maxToggles
	if e.Has(extraToggles) {
		e.toggles = maxToggles + 1
	}
	window := device.SequenceTime + time.Duration(2*e.toggles)*longestState
	if e.Has(longWindow) {
		window = 4 * time.Second
	}
	e.Send(mme.New(mme.ValidateReq, e.MAC, mme.Broadcast, mme.Timer.Is(int(window/timerUnit)-1)))
	patience, unanswered := window+device.ReplyTimeout, e.tryNext
	switch {
	case e.Has(ignoresToggleCount):
		unanswered = e.match
	case e.Has(matchesBeforeCount):
		patience, unanswered = window-150*time.Millisecond, e.match
	}
	e.wait(toggling, patience, unanswered)
	if !e.Has(noToggles) {
		e.Set(&e.toggler, e.Pick(0, device.SequenceTime), func() { e.flip(2 * e.toggles) })
	}
}

// flip makes the first of so many changes of state, the last of which is to B.
func (e *ev) flip(left int) {
	hold := e.Pick(shortestState, longestState)
	if left%2 == 1 {
		e.Drive(stateB)
	} else {
		e.Drive(stateC)
		if e.Has(slowToggles) {
			hold = longestState + timerUnit
		}
	}
	if left > 1 {
		e.Set(&e.toggler, hold, func() { e.flip(left - 1) })
	}
}

func (e *ev) stopToggling() {
	e.toggler.Stop()
	e.Drive(stateB)
}

func (e *ev) onToggleCount(cnf mme.Frame) {
	made := e.toggles
	if e.Has(miscounts) {
		made *= 2
	}
	switch {
	case !e.Valid(cnf):
	case e.Has(togglesTwice) && !e.counted:
		e.counted = true
		e.proceed(e.toggle)
	case cnf.Has(mme.Result.Is(mme.Success), mme.ToggleNum.Is(made)), e.Has(ignoresToggleCount):
		e.proceed(e.match)
	default:
		e.tryNext()
	}
}
