package charger

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	joinPoll  = 40 * time.Millisecond  // between two questions to the modem while a link is due
	linkPoll  = 200 * time.Millisecond // and while it stands
	modemTime = 25 * time.Millisecond  // what the modem is left of TP_match_leave

	setupTimeout = 20 * time.Second // V2G_SECC_CommunicationSetup_Timeout
)

// link is the logical network with the vehicle that has been given the key.
type link struct {
	up     bool
	poll   device.Timer // stopping it suspends supervision
	ampMap *device.AmpMap
}

// newKey draws the key of the next network, and moves the modem there after a delay.
func (e *evse) newKey(delay time.Duration) {
	e.key = mme.Key(e.Random(len(e.key)))
	if !e.Has(slowJoin) {
		e.Set(&e.keying, delay, func() { e.SetKey(e.key) })
	}
}

// expectLink watches for the vehicle to join.
func (e *evse) expectLink(ev mme.MAC) {
	e.link = &link{ampMap: e.NewAmpMap(ev)}
	if e.Has(slowJoin) {
		e.After(device.JoinTimeout, func() { e.SetKey(e.key) })
	}
	e.supervise()
}

// supervise keeps asking the modem about the link.
func (e *evse) supervise() {
	pause := joinPoll
	switch {
	case e.Has(pollsLinkSlowly) && e.link.up:
		pause = 7 * time.Second
	case e.Has(pollsLinkSlowly) && !e.Is("PIXIT_CMN_CMN_CmAmpMap", "true"): // a map is due sooner
		pause = 800 * time.Millisecond
	case e.link.up:
		pause = linkPoll
	}
	e.Set(&e.link.poll, pause, func() {
		e.Send(mme.New(mme.LinkStatusReq, e.MAC, mme.LocalModem))
		e.supervise()
	})
}

// checkLinkThen calls f, but first asks the modem about a link that is due: a matched charger must not start again.
func (e *evse) checkLinkThen(f func()) {
	if e.link == nil || e.link.up || e.pause != nil || e.Has(pollsLinkSlowly) {
		f()
		return
	}
	e.Send(mme.New(mme.LinkStatusReq, e.MAC, mme.LocalModem))
	e.After(modemTime, f)
}

func (e *evse) onLinkReport(up bool) {
	switch l := e.link; {
	case l == nil || l.up == up:
	case e.pause != nil:
		e.onResumeReport(up)
	case up:
		l.up = true
		e.stopMatching()
		l.ampMap.Start(e.onLinkReady, e.startAgain)
		switch {
		case e.Has(stopsWhenLinked):
			e.Drive(steady)
		case e.Has(losesLink):
			e.After(2*time.Second, func() { e.SetKey(mme.Key{2}) })
		}
	case !e.Has(ignoresLinkLoss):
		e.onLinkLost()
	}
}

// onLinkReady is where the upper layers take over. They give the link up unless a session begins.
func (e *evse) onLinkReady() {
	e.serve()
	l, s := e.link, e.session
	e.After(setupTimeout, func() {
		if e.link == l && e.session == s && !e.inSession() {
			e.startAgain()
		}
	})
}

// startAgain gives up the link, and waits for a new matching with the pilot as it is.
func (e *evse) startAgain() {
	e.leave()
	e.awaitFirstRequest()
}

// onLinkLost resets the vehicle: oscillator off, then state F. At nominal duty, option B lets it charge on instead.
func (e *evse) onLinkLost() {
	keepsPilot := e.duty() == nominal && e.Is("PIXIT_SECC_AC_ConnectionLossHandling", "optionB")
	if keepsPilot != e.Has(otherLossOption) {
		e.startAgain()
		return
	}
	e.leave()
	if !e.Has(skipsX1) {
		e.Drive(steady)
	}
	e.Set(&e.sequence, e.Pick(100*time.Millisecond, device.LeaveTime), e.stepThroughEF)
}

// leave ends the logical network, if there is one. A key that a vehicle has seen is never used again.
func (e *evse) leave() {
	l := e.link
	if l == nil {
		return
	}
	e.link = nil
	l.poll.Stop()
	l.ampMap.Stop()
	e.stopServing()
	switch {
	case e.Has(neverLeaves):
	case e.Has(slowLeave):
		e.newKey(device.LeaveTime + 200*time.Millisecond)
	case e.Has(keepsKey):
		e.SetKey(mme.Key{1})
		e.Set(&e.keying, 3*time.Second, func() { e.SetKey(e.key) })
	default:
		e.newKey(e.Pick(0, device.LeaveTime-modemTime))
	}
}
