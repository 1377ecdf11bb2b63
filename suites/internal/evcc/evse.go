// Package evcc holds the test cases for a vehicle, in which the tester plays the charger.
package evcc

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Cases holds every case for a vehicle.
var Cases = slices.Concat(parmCases, attenCases, validateCases, matchCases, linkCases, ampMapCases, sessionCases)

// Rest is the pause after each case.
const Rest script.Timer = "par_EVCC_waitForNextTC"

const (
	modemReady      script.Timer = "par_EVCC_PLCNodeReady_delay"
	oscillatorDelay script.Timer = "par_EVCC_setDC_delay"
)

// What a charger can do to the pilot.
var (
	steady   = pilot.Drive{Duty: 100}
	digital  = pilot.Drive{Duty: 5}
	nominal  = pilot.Drive{Duty: 53} // 32 A
	stateE   = pilot.Drive{State: pilot.E}
	stateF   = pilot.Drive{State: pilot.F}
	openLine = pilot.Drive{State: pilot.A}
)

// What a vehicle can show on it.
var (
	inB = script.State(pilot.B)
	inC = script.State(pilot.C).Lasting(script.ToggleStateMin)
)

// evse is the tester as a charger, or as two that hear the same vehicle.
type evse struct {
	*script.T
	mac mme.MAC // the charger that the vehicle is dealing with
	key mme.Key

	besideAnother bool // a second charger listens, which hears only what is sent to it or to all

	// Learnt from the vehicle's latest CM_SLAC_PARM.REQ.
	ev  mme.MAC
	run mme.Run

	plugged   script.Mark   // when the vehicle could first have started matching
	offered   bool          // it has seen nominal duty, and may be charging
	early     []script.Seen // what it sent before the charger was ready
	roundRun  mme.Run       // with which its latest round of parameter requests began
	repeatGap time.Duration // between its last two parameter requests
	confirmed []mme.MAC     // the chargers that confirmed its request
	reported  script.Mark   // its acknowledgement of the attenuation reports
	retired   []*retiredCharger

	resultCheck resultCheck // of the validation that is under way

	// topic is the departure by which this case demands more than the print. See beyondPrint.
	topic     *script.Departure
	postponed []func()
}

// asEVSE makes a row's behaviour from what a charger does.
func asEVSE(behaviour func(*evse)) func(*script.T) {
	return func(t *script.T) {
		e := &evse{T: t, mac: t.Station(0)}
		behaviour(e)
		for _, assertions := range e.postponed {
			assertions()
		}
	}
}

// about makes a departure the topic of the case, unless it runs as printed.
func (e *evse) about(d *script.Departure) {
	if e.Departs(d) {
		e.topic = d
	}
}

// beyondPrint makes assertions that the printed case lacks. They give advisories, except in the case whose topic they are.
// There they count, after the printed steps, so that the trace still tells the printed verdict.
func (e *evse) beyondPrint(topic *script.Departure, assertions func()) {
	switch {
	case e.topic != topic:
		e.Advise(assertions)
	case e.Earlier(): // it stopped at the first that failed
		assertions()
	default:
		e.postponed = append(e.postponed, assertions)
	}
}

// startOver unplugs the vehicle and lets it rest, for a further trial in the same case.
func (e *evse) startOver() {
	e.Precondition()
	e.Stage("set-up of the second trial")
	Postcondition(e.T)
	e.Sleep(e.Time(Rest))
	*e = evse{T: e.T, mac: e.Station(0), besideAnother: e.besideAnother}
}

// anyReset is the best way that a bench has to take the pilot away.
func anyReset(t *script.T) pilot.Drive {
	for _, d := range []pilot.Drive{stateE, stateF, openLine} {
		if t.CanDrive(d) {
			return d
		}
	}
	return stateE
}

// Postcondition takes the pilot away, and the plug.
func Postcondition(t *script.T) {
	if reset := anyReset(t); t.CanDrive(reset) {
		t.Drive(reset)
		t.Sleep(t.Time(script.NextHAL))
		t.Proximity(false)
	}
}

var validStates = script.Declare(script.Departure{
	ID:         "vehicle-pilot-states",
	Printed:    "The vehicle must show a \"valid\" state, which is not defined.",
	Here:       "Outside toggles it must show state B until it is offered a current.",
	Why:        "IEC 61851-1.",
	OneReading: true,
})

// allow says what the vehicle may show from now on: state B and these, and C or D once it was offered a current.
func (e *evse) allow(more ...script.Signal) {
	e.Note(validStates)
	if e.offered {
		more = append(more, inC, script.State(pilot.D))
	}
	e.Allow(append([]script.Signal{inB}, more...)...)
}

func offersCurrent(d pilot.Drive) bool { return d.Duty > digital.Duty && d.Duty < steady.Duty }

// apply drives the pilot.
func (e *evse) apply(d pilot.Drive) {
	if offersCurrent(d) {
		e.offered = true
		e.allow()
	}
	e.Drive(d)
}

// restorePilot brings the pilot back, and asserts that the vehicle's load is on it.
func (e *evse) restorePilot(d pilot.Drive) {
	e.offered = e.offered || offersCurrent(d)
	e.allow(script.State(pilot.A))
	back := e.Drive(d)
	present := inB
	if e.offered {
		present = script.Either(inB, inC, script.State(pilot.D))
	}
	e.plugged = e.ExpectPilot(present, back, e.Max(script.HALTimeout)).As("the plug-in")
	e.allow()
}

// newKey gives the tester's modem a network of its own.
func (e *evse) newKey() script.Mark {
	e.key = e.NewKey()
	return e.SetKey(e.key)
}

// newNetwork is newKey with the time that the modem needs to restart.
func (e *evse) newNetwork() {
	e.newKey()
	e.AwaitModem(modemReady)
}

// plugIn starts with the pilot away, presents the plug and +12 V, and after a delay applies a duty cycle.
func (e *evse) plugIn(from, duty pilot.Drive, delay time.Duration) {
	gone := e.Drive(from)
	e.Sleep(e.Time(script.NextHAL))
	e.Proximity(false)
	e.newNetwork()
	// However quick the modem is, the vehicle gets its time to reset.
	e.SleepUntil(gone, min(e.Time(script.StepEFMin), e.Time(modemReady)))

	e.Stage("plug-in")
	e.Proximity(true)
	e.Sleep(e.Time(script.NextHAL))
	e.Discard(e.Now())
	e.restorePilot(steady)
	e.SleepUntil(e.plugged, delay)
	if duty != steady {
		e.apply(duty)
	}
}

// startState is the state from which a case begins that is not about it. Any of them makes a vehicle start matching.
func (e *evse) startState() pilot.Drive {
	reset := anyReset(e.T)
	if reset != stateE && e.Can(event.CanPilot) {
		e.Assume("the bench cannot present state E, so the vehicle is reset by " + reset.String() + " instead")
	}
	return reset
}

// pluggedInAt is the precondition of a vehicle that has just been plugged in and shown a duty cycle.
func (e *evse) pluggedInAt(duty pilot.Drive) { e.plugIn(e.startState(), duty, e.Time(oscillatorDelay)) }

// needsToDrive makes the case inconclusive at once on a bench that cannot apply state E or F.
func (e *evse) needsToDrive(down pilot.Drive) {
	e.Need(event.CanPilot, map[pilot.Drive]event.Capability{stateE: event.CanStateE, stateF: event.CanStateF}[down])
}

// pluggedIn is the start of most cases: 5 % duty, or a plug-in that is assumed where there is no pilot.
func (e *evse) pluggedIn() {
	if e.Can(event.CanPilot) {
		e.pluggedInAt(digital)
		return
	}
	e.newNetwork()
	e.skipRound() // nothing resets a vehicle that is already running
	e.plugged = e.Plug(digital)
}
