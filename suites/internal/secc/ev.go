// Package secc holds the test cases for a charger, in which the tester plays the vehicle.
package secc

import (
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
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
	before  script.Mark             // the one that it repeats, if any
	heard   script.Mark             // when the charger began to wait for the vehicle's next step
	tries   map[mme.Run]script.Mark // the latest CM_SLAC_PARM.REQ with each RunID
	late    []script.Mark           // one of them and its answer, which came after the next
	keyed   script.Mark             // when the tester's modem was given the charger's key
	key     mme.Key                 // of the charger's network, once joined
	nid     []byte
	timed   bool // the case is about the time that its CM_SLAC_PARM.REQ takes to be answered
	prompt  bool // it goes on as soon as the charger has counted its toggles
}

func newEV(t *script.T, station int) *ev {
	return &ev{T: t, mac: t.Station(station), tries: map[mme.Run]script.Mark{}, prompt: t.Earlier()}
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
	e.AwaitModem(modemReady)
}

// plugIn inserts the plug and presents a state. From here on the pilot is watched.
func (e *ev) plugIn(state pilot.State) {
	e.Stage("plug-in")
	e.CiteForPilot("M06-04")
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

var validOffers = script.Declare(script.Departure{
	ID:         "charger-pilot-watch",
	Printed:    "The watcher of the pilot is not printed, nor are the duty cycles that it starts with or the verdict that it gives.",
	Here:       "Unless a case says otherwise, a charger may show a steady pilot, 5 % duty or, in AC, nominal duty. Anything else fails a behaviour, and makes a precondition inconclusive.",
	Why:        "An AC charger that needs no authorisation offers nominal duty at once.",
	OneReading: true,
})

// anyOffer is what a charger may show to a vehicle that is plugged in.
func (e *ev) anyOffer() []script.Signal {
	e.Note(validOffers)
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

var resetAfterFailure = script.Declare(script.Departure{
	ID:      "charger-may-reset",
	Printed: "State E or F fails the charger even after its matching has failed or its link has ended.",
	Here:    "Once the matching has failed or the link has ended, the charger may step through E or F.",
	Why:     "That is how a charger makes a vehicle start again. ISO 15118-3 does not forbid it, and it is no part of the objective.",
})

// mayReset lets the charger step through E or F from d after a mark, by when its matching or its link may have ended.
func (e *ev) mayReset(since script.Mark, d time.Duration) {
	if e.Departs(resetAfterFailure) {
		e.AllowFrom(since, max(0, d-e.Time(script.Tolerance)), script.Down)
	}
}

// unplug presents state A. From there on the pilot is not watched.
func (e *ev) unplug() script.Mark {
	e.Unwatch()
	return e.Drive(pilot.Drive{State: pilot.A})
}

// plugInAgain starts a further session in one case, after the rest that the charger has between two cases.
func (e *ev) plugInAgain() {
	e.Unwatch()
	e.unplugged()
	rest := Rest
	if e.Earlier() || e.Skips(Rest) || !e.Can(event.CanPilot) {
		rest = stepX1
	}
	e.Sleep(e.Time(rest))
	e.plugIn(pilot.B)
}

// nextTrial starts a further session, as the precondition of another attempt at the objective.
func (e *ev) nextTrial() {
	e.Precondition()
	e.plugInAgain()
}

// control follows a silence with a new session. valid goes on from CM_SLAC_PARM.CNF to the message that was withheld.
func (e *ev) control(valid ...func()) {
	if !e.Departs(script.ControlExchange) {
		return
	}
	e.Control()
	e.plugInAgain()
	e.exchangeParameters()
	for _, step := range valid {
		step()
	}
}

// unpluggedRule names the findings on a charger that goes on matching in state A.
const unpluggedRule = "pilot/state"

// silentInStateA asserts that a request which follows state A gets no answer. prepare goes from the plug-in to where it would.
func (e *ev) silentInStateA(prepare func(), request func() script.Mark, answer mme.Type) {
	ask := func() {
		e.Cite("A09-126")
		e.answeringReports().Silence(request(), e.Max(script.MatchResponse).Under(unpluggedRule), "the vehicle is unplugged", answer)
	}
	afterNotice := func(unplugged script.Mark) {
		e.Outlast(unplugged, e.Time(script.ReplyTime))
		e.Discard(e.Now())
		ask()
	}
	if !e.Earlier() {
		prepare()
		e.Behaviour()
		unplugged := e.unplug()
		if e.TrySilence(timeToLearn, ask) {
			return
		}
		afterNotice(unplugged)
		e.nextTrial() // that was a repeated request, which a charger may ignore for another reason
	}
	e.prompt = true
	prepare()
	e.Behaviour()
	afterNotice(e.unplug())
}

// retryRule names the findings on a charger that goes on after its last repeat.
const retryRule = "C_EV_match_retry"

// mayResetAfterRepeats is mayReset for a matching that fails when the repeats of a message are used up.
func (e *ev) mayResetAfterRepeats(first script.Mark, timeout script.Timer) {
	e.mayReset(first, time.Duration(e.Retries())*e.Time(timeout))
}

// ranOut is the reason for a silence that follows the end of a timer.
func (e *ev) ranOut(timer script.Timer, since string) string {
	return fmt.Sprintf("%s ran out %s after %s", e.Max(timer).Rule, judge.Span(e.Time(timer)), since)
}
