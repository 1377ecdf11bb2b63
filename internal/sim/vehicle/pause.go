package vehicle

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

var (
	dropsLoad         = Faults.Add("drops-load-asleep", "takes its load off the pilot in a pause, which shows state A")
	ignoresOscillator = Faults.Add("ignores-oscillator", "sleeps on when the charger starts its oscillator")
	neverWakes        = Faults.Add("never-wakes", "never ends a pause by itself")
	wakesEarly        = Faults.Add("wakes-early", "ends a pause after 4 s, whatever it declares or the schedule says")
	slowResume        = Faults.Add("slow-resume", "takes 6.5 s to get its link back after a pause")
	forgetsKey        = Faults.Add("forgets-key", "loses the network's key in a pause")
	muteAfterPause    = Faults.Add("no-sdp-after-pause", "does not look for the charger after a pause")

	waitsForOscillator = Faults.Habit("waits-for-oscillator", "after its wake-up toggle, rejoins only when the charger starts its oscillator")
)

// fallAsleep powers the modem down, which to the line is a modem with no key, until a time.
func (e *ev) fallAsleep(until time.Time) {
	e.endSession()
	e.poller.Stop()
	e.Set(&e.leaving, e.Pick(device.ReplyTime, device.LeaveTime/2), func() { e.SetKey(mme.Key{}) }) // after the connection's last frames
	length := until.Sub(e.Clock.Now())
	switch {
	case e.Has(dropsLoad):
		e.wait(asleep, 4*time.Second, func() { e.Drive(pilot.Drive{State: pilot.A}) })
	case e.Has(neverWakes):
		e.step = asleep
	case e.Has(wakesEarly):
		e.wait(asleep, 4*time.Second, e.wakeCharger)
	default:
		e.wait(asleep, length, e.wakeCharger)
	}
}

// wakeCharger makes a BCB toggle.
func (e *ev) wakeCharger() {
	e.Drive(stateC)
	inC := e.Pick(200*time.Millisecond, 400*time.Millisecond)
	if e.Has(slowToggles) {
		inC = 500 * time.Millisecond
	}
	e.Set(&e.toggler, inC, func() {
		e.Drive(stateB)
		if e.Has(waitsForOscillator) {
			e.step = awaitingOscillator
			return
		}
		e.wakeUp()
	})
}

// onOscillator takes the change from state B1 to B2 in a pause.
func (e *ev) onOscillator() {
	if !e.Has(ignoresOscillator) {
		e.wakeUp()
	}
}

// wakeUp brings the modem back into the old network. If that fails, the vehicle waits for the charger to reset it.
func (e *ev) wakeUp() {
	ready := e.Pick(0, device.ResumeTime-device.RejoinTime)
	if e.Has(slowResume) {
		ready = device.ResumeTime + time.Second/2 - device.RejoinTime
	}
	e.wait(resuming, device.ReadyTime, e.stop)
	e.Set(&e.leaving, ready, func() {
		if !e.Has(forgetsKey) {
			e.SetKey(e.key)
		}
		e.poll()
	})
}

func (e *ev) onResumed() {
	e.step = linked
	e.timer.Stop()
	if !e.Has(muteAfterPause) {
		e.onLinkReady()
	}
}
