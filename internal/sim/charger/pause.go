package charger

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

var (
	keepsOscillator = Faults.Add("keeps-oscillator", "leaves its oscillator running through a pause")
	dropsPilot      = Faults.Add("drops-pilot-asleep", "lets the pilot fall to state E in a pause")
	ignoresToggle   = Faults.Add("ignores-toggle", "sleeps on through a BCB toggle")
	neverWakes      = Faults.Add("never-wakes", "never ends a pause by itself")
	wakesEarly      = Faults.Add("wakes-early", "ends a pause after 4 s, whatever it declares")
	shortX1         = Faults.Add("short-x1", "starts its oscillator as soon as it is woken, however briefly it was off")
	slowOscillator  = Faults.Add("slow-oscillator", "starts its oscillator 8.5 s after a BCB toggle")
	slowResume      = Faults.Add("slow-resume", "takes 6.5 s to get its link back after a pause")
	tardyResume     = Faults.Add("tardy-resume", "has its link back 6.2 s after the last edge of a BCB toggle")
	forgetsKey      = Faults.Add("forgets-key", "loses the network's key in a pause")
	deafAfterPause  = Faults.Add("no-sdp-after-pause", "answers no SDP request after a pause")
	waitsForLink    = Faults.Add("no-resume-timeout", "waits without end for the link to return after a pause")
	noRematch       = Faults.Add("no-matching-after-resume", "takes no new matching when the link has not returned after a pause")
)

// pause lasts from the oscillator's stop until the link is back.
type pause struct {
	since         time.Time
	waking        bool
	timer, rejoin device.Timer
}

// fallAsleep stops the oscillator and powers the modem down, which to the line is a modem with no key.
func (e *evse) fallAsleep() {
	if e.link == nil {
		return
	}
	e.pause = &pause{since: e.Clock.Now()}
	e.link.poll.Stop()
	e.link.up = false
	e.SetKey(mme.Key{})
	if !e.Has(keepsOscillator) {
		e.Drive(steady)
	}
	length := e.Seconds("PIXIT_CMN_CMN_WakeUp")
	switch {
	case e.Has(dropsPilot):
		e.Set(&e.sequence, time.Second, func() { e.Drive(pilot.Drive{State: pilot.E}) })
	case e.Has(wakesEarly):
		length = 4 * time.Second
	case e.Has(neverWakes):
		return
	}
	e.Set(&e.pause.timer, max(length, stepX1), func() { e.wakeUp(0) })
}

// onToggle takes the end of a BCB toggle.
func (e *evse) onToggle() {
	if e.pause == nil || e.pause.waking || e.Has(ignoresToggle) {
		return
	}
	rest := max(0, stepX1-e.Clock.Now().Sub(e.pause.since))
	delay := e.Pick(rest, device.ResumeTime)
	switch {
	case e.Has(shortX1):
		delay = 0
	case e.Has(slowOscillator):
		delay = device.ReadyTime + time.Second/2
	}
	e.wakeUp(delay)
}

// wakeUp starts the oscillator after a delay, and brings the modem back into the old network.
func (e *evse) wakeUp(delay time.Duration) {
	p := e.pause
	p.waking = true
	e.Set(&e.sequence, delay, e.offer)
	if !e.Has(deafAfterPause) {
		e.serve()
	}
	ready := e.Pick(0, device.ResumeTime-device.RejoinTime)
	if e.Has(tardyResume) {
		ready = device.ResumeTime + 200*time.Millisecond - device.RejoinTime
	}
	if e.Has(slowResume) {
		ready = device.ResumeTime + time.Second/2 - device.RejoinTime
	}
	e.Set(&p.rejoin, ready, func() {
		if !e.Has(forgetsKey) {
			e.SetKey(e.key)
		}
		e.supervise()
	})
	e.Set(&p.timer, e.Pick(device.ResumeTime+time.Second, device.ReadyTime), func() {
		if !e.Has(waitsForLink) {
			e.stepThroughEF()
		}
		if e.Has(noRematch) {
			e.Set(&e.sequence, 5*time.Second, e.offer)
		}
	})
}

// onResumeReport takes the modem's reports during a pause.
func (e *evse) onResumeReport(up bool) {
	if up && e.pause.waking {
		e.pause.timer.Stop()
		e.pause, e.link.up = nil, true
	}
}
