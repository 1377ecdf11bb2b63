// Package vehicle is the reference vehicle: the EV side of ISO 15118-3.
package vehicle

import (
	"context"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	initTime      = 10 * time.Second // TP_EV_SLAC_init
	unpluggedTime = 10 * time.Second // with no pilot, after which the vehicle forgets that it lost a link
)

var (
	stateB = pilot.Drive{State: pilot.B}
	stateC = pilot.Drive{State: pilot.C}
)

// Vehicle is a hal.Device: each Start is a power-on.
type Vehicle struct {
	config  device.Config
	running *ev
}

var _ hal.Device = (*Vehicle)(nil)

// New returns a vehicle that is switched off.
func New(c device.Config) *Vehicle { return &Vehicle{config: c} }

// Start implements hal.Device.
func (v *Vehicle) Start(context.Context) error {
	if err := v.config.Pilot.Drive(stateB); err != nil {
		return err
	}
	e := &ev{Base: device.NewBase(v.config), missed: map[mme.Type]bool{}}
	v.running = e
	e.After(0, e.forgetKey)
	onPilot := e.onPilot
	if e.Has(slowPilot) {
		onPilot = func(r pilot.Reading) { e.After(40*time.Millisecond, func() { e.onPilot(r) }) }
	}
	e.Run(device.Handlers{Message: e.onMessage, Pilot: onPilot})
	return nil
}

// Stop implements hal.Device.
func (v *Vehicle) Stop() error {
	if v.running == nil {
		return nil
	}
	v.running.PowerOff()
	v.running = nil
	return v.config.Pilot.Drive(pilot.Drive{State: pilot.A})
}

// step is what the vehicle is busy with.
type step int

const (
	unmatched  step = iota // nothing, or the wait before a matching
	asking                 // CM_SLAC_PARM
	sounding               // up to the last attenuation report
	pausing                // between an answer and its next request
	proposing              // the first CM_VALIDATE exchange
	toggling               // the second
	requesting             // CM_SLAC_MATCH
	joining
	linked
	asleep             // in a pause
	awaitingOscillator // after its own wake-up toggle
	resuming           // from its end until the link is back
)

// ev is the state of a running vehicle.
type ev struct {
	*device.Base

	line      pilot.Reading
	toggler   device.Timer
	unplugged device.Timer

	step  step
	timer device.Timer // ends the step
	matching

	repeating  bool // a failed matching is still tried again
	repetition device.Timer

	missed map[mme.Type]bool // the kinds of answer that it has lost once

	resetup bool // it is waiting out T_conn_resetup
	lost    bool // it has had a link, and lost it
	keyed   bool // its modem holds a charger's key
	ampMap  *device.AmpMap
	poller  device.Timer
	leaving device.Timer
	key     mme.Key
	session *session
}

func (e *ev) ac() bool { return e.Is("PICS_CMN_CMN_ChargingMode", "aC") }

// nominal reports whether the charger offers a current by its duty cycle.
func (e *ev) nominal() bool { return e.line.Oscillating() && !e.line.Digital() }

func (e *ev) onPilot(r pilot.Reading) {
	if e.Has(ignoresPilot) && e.line.Oscillating() {
		return
	}
	was := e.line
	e.line = r
	started := r.Oscillating() && !was.Oscillating()
	if started && e.repeating && !e.Has(longPause) {
		e.startPeriod() // only now is the charger surely ready
	}
	switch {
	case e.resetup && e.Has(ignoresStep):
	case !r.State.Connected():
		e.onPilotGone()
	case started && (e.step == asleep || e.step == awaitingOscillator):
		e.onOscillator()
	case started && e.Has(muteWithPWM):
		e.stop()
	case e.Has(needsDigital):
		if r.Digital() && !was.Digital() {
			e.startSoon()
		}
	case !was.State.Connected():
		e.onPlugIn(was.State)
	case e.Has(stopsAtNominal) && e.nominal() && was.Digital():
		e.stop()
	case e.Has(rematchesAtSteady) && e.lost && !r.Oscillating():
		e.wait(unmatched, device.ReplyTime, e.startMatching)
	}
}

func (e *ev) onPilotGone() {
	e.Set(&e.unplugged, unpluggedTime, func() { e.lost = e.lost && e.line.State.Connected() })
	if e.lost && e.Has(lateStateB) && e.line.State == pilot.A { // the pilot is back, and its own load is not
		e.Set(&e.toggler, 2500*time.Millisecond, e.stopToggling)
		return
	}
	overlooked := e.line.State == pilot.E && e.Has(ignoresE) || e.line.State == pilot.F && e.Has(ignoresF)
	if !overlooked || e.step == unmatched {
		e.stop()
	}
	switch {
	case e.lost && e.Has(rematchesWhenDown):
		e.wait(unmatched, time.Second, e.startMatching)
	case e.lost && e.Has(lateStateB):
		e.Drive(pilot.Drive{State: pilot.A})
	}
}

// onPlugIn starts matching whenever the pilot comes back, whatever its duty cycle.
func (e *ev) onPlugIn(from pilot.State) {
	if stuck := from == pilot.F && e.Has(stuckAfterF) || e.lost && e.Has(matchesOnce); !stuck {
		e.startSoon()
	}
}

// startSoon starts matching within TP_EV_SLAC_init.
func (e *ev) startSoon() {
	delay := e.Pick(0, initTime)
	switch {
	case e.Has(startsLate):
		delay = 19900 * time.Millisecond
	case e.Has(startsAt900):
		delay = 900 * time.Millisecond
	case e.Pace == device.Typical:
		delay /= 2
	}
	e.wait(unmatched, delay, e.startMatching)
}

// wait enters a step that ends in f after d, unless something ends it before.
func (e *ev) wait(s step, d time.Duration, f func()) {
	e.step = s
	e.Set(&e.timer, d, f)
}

// stop drops whatever matching or link there is.
func (e *ev) stop() {
	e.step = unmatched
	e.timer.Stop()
	e.stopToggling()
	e.leave()
}

func (e *ev) onMessage(msg mme.Frame) {
	if up, ok := msg.Linked(); ok {
		e.onLinkReport(up)
		return
	}
	confirmation := msg.Type == mme.SlacParmCnf || msg.Type == mme.ValidateCnf || msg.Type == mme.SlacMatchCnf
	if e.Has(losesFirstAnswer) && confirmation && !e.missed[msg.Type] {
		e.missed[msg.Type] = true
		return
	}
	e.ampMap.OnMessage(msg)
	switch {
	case msg.Type == mme.SlacParmCnf && e.step == asking:
		e.onParmCnf(msg)
	case msg.Type == mme.AttenCharInd:
		e.onReport(msg)
	case msg.Type == mme.ValidateCnf && e.step == proposing && msg.Src == e.chosen:
		e.onReadiness(msg)
	case msg.Type == mme.ValidateCnf && e.step == toggling && msg.Src == e.chosen:
		e.onToggleCount(msg)
	case msg.Type == mme.SlacMatchCnf && e.step == requesting && e.Valid(msg, e.matchFields()...):
		e.join(mme.NMK.Of(msg))
	case msg.Type == mme.SlacParmReq && e.Has(answersAsCharger):
		e.Send(mme.New(mme.SlacParmCnf, e.MAC, msg.Src, mme.RunID.Is(mme.RunID.Of(msg)), mme.ForwardingSTA.Is(msg.Src)))
	}
}
