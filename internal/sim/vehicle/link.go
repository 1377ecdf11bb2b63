package vehicle

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// How often the vehicle asks its modem for the link.
const (
	joinPoll = 20 * time.Millisecond
	linkPoll = 200 * time.Millisecond
)

// join gives the modem the charger's key, and waits for the link.
func (e *ev) join(key mme.Key) {
	e.leaving.Stop()
	e.key, e.keyed, e.ampMap = key, true, e.NewAmpMap(e.chosen)
	switch {
	case e.Has(neverJoins):
	case e.Has(slowJoin):
		e.Set(&e.leaving, device.JoinTimeout-100*time.Millisecond, func() { e.SetKey(key) })
	default:
		e.SetKey(key)
	}
	timeout := device.JoinTimeout
	if e.Has(slowJoin) {
		timeout *= 2
	}
	e.wait(joining, timeout, e.fail)
	e.poll()
}

func (e *ev) poll() {
	pause := linkPoll
	if e.step == joining || e.step == resuming {
		pause = joinPoll
	}
	e.Set(&e.poller, pause, func() {
		e.Send(mme.New(mme.LinkStatusReq, e.MAC, mme.LocalModem))
		e.poll()
	})
}

func (e *ev) onLinkReport(up bool) {
	switch {
	case up && e.step == joining:
		e.onLinkUp()
	case up && e.step == resuming:
		e.onResumed()
	case !up && e.step == linked:
		e.onLinkLost()
	}
}

func (e *ev) onLinkUp() {
	e.step = linked
	e.timer.Stop()
	if e.Has(drawsWhenLinked) {
		e.Set(&e.toggler, time.Second, func() { e.Drive(stateC) })
	}
	e.ampMap.Start(e.onLinkReady, e.fail)
}

// onLinkLost leaves the network. The charger then restarts matching by way of E or F;
// only at nominal duty may the vehicle do so by itself (option B).
func (e *ev) onLinkLost() {
	e.lost = true
	e.stop()
	switch {
	case e.Has(rematchesAtOnce), e.Has(hastyNewAddress), e.Has(rematchesAtSteady) && !e.line.Oscillating():
		e.startMatching()
	case e.Has(togglesAfterLoss):
		e.flip(2)
	case e.ac() && e.nominal() && e.Is("PIXIT_EVCC_AC_ConnectionLossHandling", "optionB") && !e.Has(matchesOnce):
		e.resetup = true
		e.wait(unmatched, e.Seconds("PIXIT_EVCC_AC_TconnResetup"), e.startMatching)
	}
}

// leave takes the modem out of the charger's network within TP_match_leave.
func (e *ev) leave() {
	e.poller.Stop()
	e.ampMap.Stop()
	e.endSession()
	if !e.keyed || e.Has(keepsKey) {
		return
	}
	e.keyed = false
	delay := e.Pick(0, device.LeaveTime-joinPoll)
	if e.Has(slowLeave) {
		delay = 2 * device.LeaveTime
	}
	e.Set(&e.leaving, delay, e.forgetKey)
}

// forgetKey gives the modem a key that nobody shares.
func (e *ev) forgetKey() { e.SetKey(mme.Key(e.Random(len(mme.Key{})))) }
