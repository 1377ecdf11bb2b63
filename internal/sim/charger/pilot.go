package charger

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	sleepAfter  = 5 * time.Minute // of standing idle
	stepX1      = 3 * time.Second // the shortest pause of the oscillator in IEC 61851-1
	maxRestarts = 2               // C_sequ_retry
)

var (
	steady  = pilot.Drive{Duty: 100}
	digital = pilot.Drive{Duty: 5}
	nominal = pilot.Drive{Duty: 53} // 32 A
)

func (e *evse) ac() bool { return e.Is("PICS_CMN_CMN_ChargingMode", "aC") }

func (e *evse) readPilot(r pilot.Reading) {
	if e.Has(pollsPilot) {
		e.After(50*time.Millisecond, func() { e.onPilot(r) })
		return
	}
	e.onPilot(r)
}

func (e *evse) onPilot(r pilot.Reading) {
	e.onEdge(e.line.State, r.State)
	e.line = r
	switch {
	case !e.plugged && r.State.Connected() && (r.State == pilot.B || !e.Has(onlyStateB)):
		e.onPlugIn()
	case e.plugged && r.State == pilot.A && !e.Has(ignoresUnplug) && !e.Has(deafAndBlind):
		e.onUnplug()
	}
}

func (e *evse) idle() {
	e.Drive(steady)
	e.Set(&e.sequence, sleepAfter, func() { e.asleep = true })
}

func (e *evse) onPlugIn() {
	e.plugged, e.restarts = true, 0
	if e.Has(deafAtFirst) || e.Has(deafAndLax) || e.Has(deafAndBlind) {
		e.deafUntil = e.Clock.Now().Add(2 * time.Second)
	}
	if e.Has(unaskedAnswer) {
		e.After(5*time.Second, func() { e.Send(mme.New(mme.SlacParmCnf, e.MAC, mme.Broadcast)) })
	}
	delay := e.Pick(0, device.ReadyTime-time.Second/2) // a vehicle asks only every 200 ms
	switch {
	case e.Has(deafAtFirst) && e.duty() == digital:
		delay = 2 * time.Second // 5 % says that it is ready
	case e.Has(lateOscillator):
		delay = device.ReadyTime - time.Second/2
	case !e.asleep:
		delay = e.Pick(0, time.Second)
	case e.Has(slowWakeUp):
		delay = device.ReadyTime + time.Second
	case e.Has(wakesAtDeadline):
		delay = device.ReadyTime - 50*time.Millisecond
	}
	e.awaitFirstRequest()
	e.listening = !e.asleep
	e.Set(&e.sequence, delay, func() {
		e.listening, e.asleep = e.listening || e.asleep, false
		e.offer()
	})
}

func (e *evse) onUnplug() {
	e.plugged, e.authorised = false, false
	if e.Has(longRest) {
		e.deafUntil = e.Clock.Now().Add(18 * time.Second)
	}
	e.stopMatching()
	e.leave()
	e.idle()
}

// duty is what suits the session as it stands.
func (e *evse) duty() pilot.Drive {
	switch {
	case !e.ac():
		return digital
	case e.authorised:
		return nominal
	case e.Is("PIXIT_SECC_AC_InitialDutyCyle", "dc100"):
		return steady
	}
	return digital
}

// offer applies the duty cycle.
func (e *evse) offer() {
	if oscillator, ok := e.Pilot.(interface{ Detune(float64) }); ok && e.Has(offFrequency) {
		oscillator.Detune(1050)
	}
	d := e.duty()
	if d == digital && e.Has(wrongDuty) {
		d.Duty = 9
	}
	if e.Has(noOscillator) {
		d = steady
	}
	e.Drive(d)
	if d == nominal && e.Has(briefNominal) {
		e.After(100*time.Millisecond, func() { e.Drive(steady) })
	}
}

// awaitFirstRequest starts TT_EVSE_SLAC_init.
func (e *evse) awaitFirstRequest() {
	e.listening = true
	timeout := e.Pick(20*time.Second, 50*time.Second)
	switch {
	case e.Has(noInitTimeout):
		return
	case e.Has(earlyInit):
		timeout = 10 * time.Second
	case e.Has(pollsPilot):
		timeout = 50 * time.Second
	case e.Has(restartsInDC):
		timeout = 40 * time.Second
	}
	e.Set(&e.slacInit, timeout, e.onNoRequest)
}

// onNoRequest ends the wait for a vehicle to start matching. An AC charger that
// asked for it with 5 % tries to wake the vehicle, a limited number of times.
func (e *evse) onNoRequest() {
	e.listening = false
	if e.Has(restartsInDC) && e.restarts < 4 {
		e.restarts++
		e.stepThroughEF()
		return
	}
	if !e.ac() || e.duty() != digital || !e.Is("PICS_CMN_CMN_IdentificationMode", "eIM") {
		return
	}
	e.restarts++
	if e.restarts > maxRestarts && !e.Has(endlessStepEF) {
		e.Drive(steady)
		return
	}
	e.stepThroughEF()
}

// onAuthorised moves an AC charger to nominal duty. Before any matching, the vehicle is reset on the way.
func (e *evse) onAuthorised() {
	if e.Has(ignoresEIM) {
		return
	}
	e.authorised = true
	if !e.plugged || !e.ac() || e.inSession() && e.line.Oscillating() {
		return
	}
	delay := e.Pick(0, 100*time.Millisecond)
	switch {
	case e.Has(slowNominal):
		delay = 4500 * time.Millisecond
	case e.Has(longPause):
		delay = time.Second
	}
	e.Set(&e.sequence, delay, func() {
		if (len(e.matchings) > 0 || e.link != nil) && !e.Has(resetsOnEIM) {
			e.stepThroughX1()
		} else {
			e.stepThroughEF()
		}
	})
}

// stepThroughX1 changes the duty cycle by way of a pause of the oscillator, which leaves matching and link alone.
func (e *evse) stepThroughX1() {
	if !e.line.Oscillating() || e.Has(skipsX1) {
		e.offer()
		return
	}
	e.Drive(steady)
	pause := e.Pick(stepX1, stepX1+100*time.Millisecond)
	if e.Has(longPause) {
		pause = 3900 * time.Millisecond
	}
	e.Set(&e.sequence, pause, e.offer)
}

// stepThroughEF takes the pilot away for T_step_EF, and then starts afresh.
func (e *evse) stepThroughEF() {
	e.stopMatching()
	e.leave()
	if e.Has(steadyAroundStep) && e.line.Oscillating() {
		e.Drive(steady)
		e.Set(&e.sequence, time.Second, e.stepThroughEF)
		return
	}
	duration := e.Pick(4*time.Second, 8*time.Second)
	switch {
	case e.Has(shortStepEF):
		duration = 2 * time.Second
	case e.Has(longStepEF):
		duration = 20 * time.Second
	case e.Has(skipsStepEF):
		duration = 0
	}
	if duration > 0 {
		e.Drive(pilot.Drive{State: pilot.F})
	}
	resume := func() {
		e.offer()
		e.awaitFirstRequest()
	}
	e.Set(&e.sequence, duration, func() {
		if !e.Has(steadyAroundStep) {
			resume()
			return
		}
		e.Drive(steady)
		e.Set(&e.sequence, stepX1, resume)
	})
}
