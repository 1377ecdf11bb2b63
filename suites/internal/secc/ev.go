// Package secc holds the test cases for a charger, in which the tester plays the vehicle.
package secc

import (
	"slices"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Cases holds every case for a charger.
var Cases = slices.Concat(parmCases)

// Rest is the pause after each case.
const Rest script.Timer = "par_SECC_waitForNextTC"

const (
	idleTime   script.Timer = "par_SECC_waitForPlugin"
	modemReady script.Timer = "par_SECC_PLCNodeReady_delay"
	eimWait    script.Timer = "par_SECC_waitForEIMAuthorization"
	eimTimeout script.Timer = "par_SECC_EIM_Timeout"
)

// The conditions that only charger cases use.
var (
	validates       = script.Is("PIXIT_SECC_CMN_CmValidate", "cmValidate")
	startsAt5       = script.Is("PIXIT_SECC_AC_InitialDutyCyle", "dc5")
	startsAt100     = script.Is("PIXIT_SECC_AC_InitialDutyCyle", "dc100")
	eimBeforePlugIn = script.Is("PICS_SECC_CMN_EIMDone", "beforePlugin")
	eimAfterPlugIn  = script.Is("PICS_SECC_CMN_EIMDone", "afterPlugin")
)

// ev is the tester as one vehicle.
type ev struct {
	*script.T
	mac  mme.MAC
	run  mme.Run
	evse mme.MAC // learnt from its first answer

	plugged script.Mark // when the charger could first have been ready
	asked   script.Mark // the CM_SLAC_PARM.REQ that it answered
}

// asEV makes a row's behaviour from what one vehicle does.
func asEV(behaviour func(*ev)) func(*script.T) {
	return func(t *script.T) { behaviour(&ev{T: t, mac: t.Station(0)}) }
}

// Postcondition unplugs the tester.
func Postcondition(t *script.T) {
	if t.CanDrive(pilot.Drive{State: pilot.A}) {
		t.Drive(pilot.Drive{State: pilot.A})
		t.Sleep(t.Time(script.NextHAL))
		t.Proximity(false)
	}
}

// unplugged is the start of every precondition: state A, and the tester's modem in no network.
func (e *ev) unplugged() {
	Postcondition(e.T)
	e.SetKey(e.NewKey())
	e.Sleep(e.Time(modemReady))
}

// plugIn inserts the plug and presents a state. From here on the pilot is watched.
func (e *ev) plugIn(state pilot.State) {
	e.Stage("plug-in")
	e.Allow(script.Steady)
	e.Proximity(true)
	e.Sleep(e.Time(script.NextHAL))
	e.Discard(e.Now())
	e.Allow(e.anyOffer()...)
	if state == pilot.B {
		e.plugged = e.Plug(pilot.Drive{State: state})
	} else {
		e.plugged = e.Drive(pilot.Drive{State: state})
	}
}

// anyOffer is what a charger may show to a vehicle that is plugged in.
func (e *ev) anyOffer() []script.Signal {
	if e.Is(script.AC) {
		return []script.Signal{script.Steady, script.Digital, script.Nominal}
	}
	return []script.Signal{script.Steady, script.Digital}
}

// inStateB is the precondition of a vehicle that has just been plugged in.
func (e *ev) inStateB() {
	e.unplugged()
	e.plugIn(pilot.B)
}
