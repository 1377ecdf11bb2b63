// Package secc holds the test cases for a charger, in which the tester plays the vehicle.
package secc

import (
	"slices"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Cases holds every case for a charger.
var Cases = slices.Concat(parmCases, attenCases, validateCases, matchCases, linkCases, ampMapCases, sessionCases)

// Rest is the pause after each case.
const Rest script.Timer = "par_SECC_waitForNextTC"

const (
	idleTime        script.Timer = "par_SECC_waitForPlugin"
	modemReady      script.Timer = "par_SECC_PLCNodeReady_delay"
	eimWait         script.Timer = "par_SECC_waitForEIMAuthorization"
	eimTimeout      script.Timer = "par_SECC_EIM_Timeout"
	stepX1          script.Timer = "par_SECC_T_step_X1"
	changeToNominal script.Timer = "par_SECC_change_to_Nominal"
)

// The conditions that only charger cases use.
var (
	validates         = script.Is("PIXIT_SECC_CMN_CmValidate", "cmValidate")
	startsAt5         = script.Is("PIXIT_SECC_AC_InitialDutyCyle", "dc5")
	startsAt100       = script.Is("PIXIT_SECC_AC_InitialDutyCyle", "dc100")
	eimBeforePlugIn   = script.Is("PICS_SECC_CMN_EIMDone", "beforePlugin")
	eimAfterPlugIn    = script.Is("PICS_SECC_CMN_EIMDone", "afterPlugin")
	eimDuringSlac     = script.Is("PICS_SECC_CMN_EIMDone", "duringSlac")
	cannotValidate    = script.Is("PIXIT_SECC_CMN_CmValidate", "none_")
	needsNoValidation = script.Is("PIXIT_SECC_CMN_ArchitectureValidationNotRequired", "true")
	optionA           = script.Is("PIXIT_SECC_AC_ConnectionLossHandling", "optionA")
	optionB           = script.Is("PIXIT_SECC_AC_ConnectionLossHandling", "optionB")
)

// Invalid values that several messages share.
var (
	badApplication = mme.ApplicationType.Is(0xff)
	badSecurity    = mme.SecurityType.Is(0xff)
	foreignRun     = mme.RunID.Is(mme.Run{0x0b, 0xad, 0x0b, 0xad, 0x0b, 0xad, 0x0b, 0xad})
	nonZeroID      = []byte{16: 1}
)

// ev is the tester as one vehicle.
type ev struct {
	*script.T
	mac  mme.MAC
	run  mme.Run
	evse mme.MAC // learnt from its first answer

	plugged script.Mark             // when the charger could first have been ready
	asked   script.Mark             // the latest CM_SLAC_PARM.REQ
	heard   script.Mark             // the charger's latest answer that starts its TT_match_sequence
	tries   map[mme.Run]script.Mark // every CM_SLAC_PARM.REQ
	late    []script.Mark           // one of them and its answer, which came after the next
	key     mme.Key                 // of the charger's network, once joined
	nid     []byte
}

func newEV(t *script.T, station int) *ev {
	return &ev{T: t, mac: t.Station(station), tries: map[mme.Run]script.Mark{}}
}

// neighbour is another vehicle that the charger hears, from now on.
func (e *ev) neighbour(station int) *ev {
	other := newEV(e.T, station)
	other.plugged = e.Now().As("the other vehicle's arrival")
	return other
}

// attend turns to this vehicle's messages. Those for the others stay queued.
func (e *ev) attend() { e.Listen(e.mac) }

// asEV makes a row's behaviour from what one vehicle does.
func asEV(behaviour func(*ev)) func(*script.T) {
	return func(t *script.T) { behaviour(newEV(t, 0)) }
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
	e.Idle(modemReady, "an emulated modem takes a key at once")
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

// mayReset lets the charger step through E or F from now on, as many do when a matching fails.
func (e *ev) mayReset() { e.Allow(append(e.anyOffer(), script.Down)...) }

// unplug presents state A, and gives the charger the time of one reply to notice.
func (e *ev) unplug() {
	e.mayReset()
	e.Outlast(e.Drive(pilot.Drive{State: pilot.A}), e.Time(script.ReplyTime))
	e.Discard(e.Now())
}

// plugInAgain starts a second session in one case.
func (e *ev) plugInAgain() {
	e.mayReset()
	e.unplugged()
	e.Sleep(e.Time(stepX1))
	e.plugIn(pilot.B)
}

// control follows a silence with a new session, up to CM_SLAC_PARM.CNF. The caller goes on to the message that was withheld.
func (e *ev) control() {
	e.Control()
	e.plugInAgain()
	e.exchangeParameters()
}
