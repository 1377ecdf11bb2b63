package secc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// cutLink takes the tester's modem out of the network, and returns when that was asked and when the link was gone.
func (e *ev) cutLink() (cut, lost script.Mark) { return e.changeKey(e.NewKey()) }

func (e *ev) changeKey(key mme.Key) (cut, lost script.Mark) {
	e.Note(script.TesterModem)
	cut = e.SetKey(key)
	e.Drop(mme.SlacMatchCnf) // as the printed change of key does
	lost, ok := e.AwaitLink(script.LinkDown, cut, e.Time(script.MatchJoin))
	if !ok {
		e.Inconc("modem", "the tester's modem still reports a link %s after its change of key", judge.Span(e.Time(script.MatchJoin)))
	}
	return cut, lost
}

// undisturbed ends the case with no verdict if the charger sent a message while the link stood, up to the tester's change of key.
func (e *ev) undisturbed(cut script.Mark) {
	if s, ok := e.Next(cut, 0); ok {
		e.Undecided("order", "the charger sent "+s.What+" unasked while its link stood, before the tester could cut it", s.Mark)
	}
}

// atInitialDuty gets a link at the duty cycle that the charger starts with, as a precondition, and lets it stand.
func atInitialDuty(e *ev) {
	e.inStateB()
	e.Pause(e.plugged, 0, 0, e.Time(script.ConnMaxComm))
	e.useLink(e.matchAndJoin())

	e.Behaviour()
	e.holdLink(e.Now(), e.Time(script.ConnectionLoss))
}

// atNominalDuty is atInitialDuty after authorisation, which is part of the behaviour already.
func atNominalDuty(e *ev) {
	e.useLink(e.matchesOnceAuthorised(e.offering()))
	e.holdLink(e.Now(), e.Time(script.ConnectionLoss))
}

var oldKey = script.Declare(script.Departure{
	ID:      "charger-old-key",
	Printed: "Where the old key should return, the new one is set a second time, at once.",
	Here:    "After the printed steps, 9 s after the link is lost, the tester returns to the old key.",
	Why:     "The printed case passes a charger that never left. One that leaves must first notice the loss.",
})

// setupTime is how long a charger keeps a link on which no session begins (ISO 15118-2).
const setupTime = 18 * time.Second

// dropsItsKey: once the link is lost the charger leaves the network, so that the old key no longer reaches it.
func dropsItsKey(e *ev) {
	atInitialDuty(e)
	e.Unwatch()
	held := e.Now()
	key := e.NewKey()
	cut, lost := e.changeKey(key)
	e.undisturbed(cut)
	e.Cite("M07-34")
	leave := e.Max(script.ConnMaxComm, script.MatchLeave) // to notice, and to leave
	if !e.Departs(oldKey) {
		e.NoLink(script.LinkUp, e.SetKey(key), leave.Under(script.KeyReset), "the charger never had that key")
		return
	}
	if !e.Earlier() {
		if _, linked := e.AwaitLink(script.LinkUp, e.SetKey(key), leave.Max); linked {
			e.Inconc("modem", "the tester's modem reports a link under a key that it gave to nobody")
		}
	}
	e.Outlast(lost, leave.Max)
	back := e.Join(e.key, e.nid).As("the tester's return to the old key")
	e.NoLink(script.LinkUp, back, e.Max(script.KeyReset), "the charger must have left that network")
	left := setupTime - e.Time(script.ConnectionLoss) - back.Since(held)
	e.NeedsJoinWithin(back, left, "by then even a charger that missed the loss would have given up its unused link")
}

// resetsAfterLoss: having lost the link, the charger stops its oscillator, and steps through E or F.
func resetsAfterLoss(linked func(*ev)) func(*ev) {
	return func(e *ev) {
		e.Need(event.CanPilot, event.CanDuty)
		linked(e)
		if left := e.Time(script.ConnMaxComm) - e.Now().Since(e.plugged); e.Departs(timeToGetReady) && left > 0 && !e.Earlier() {
			e.AwaitPilot(script.Either(script.Digital, script.Nominal), e.Now(), left)
		}
		e.Cite("M07-05")
		e.CiteForPilot("M07-05")
		e.Assert("pilot/sequence", !e.Shows(script.Steady), "the pilot before the loss of the link", "the oscillator on", "a steady pilot", e.Now())
		e.Allow(append(e.anyOffer(), script.Down)...)
		cut, lost := e.cutLink()
		off := e.ExpectPilotSince(script.Either(script.Steady, script.Down), cut, lost, e.Max(script.ConnMaxComm))
		e.AssertShown(!off.Pilot.State.Down(), "the pilot's first change after the loss of the link",
			"the oscillator off", off.Pilot.String(), off.Mark)

		e.Cite("M07-07")
		anchor := off.As("the oscillator's stop")
		if lost.Time > off.Time {
			anchor = lost
		}
		next := e.ExpectPilotSince(script.Either(script.Down, script.Digital, script.Nominal), off.Mark, anchor, e.Max(script.HALTimeout))
		e.Assert("pilot/sequence", next.Pilot.State.Down(), "the pilot after the oscillator's stop", "state E or F", next.Pilot.String(), next.Mark)
		e.comesBack(next, script.Either(e.anyOffer()...), e.Allow)
	}
}

// resetsFromSteadyAfterLoss: having lost the link at 100 % duty, the charger steps through E or F.
func resetsFromSteadyAfterLoss(e *ev) {
	e.Need(event.CanPilot, event.CanDuty)
	atInitialDuty(e)
	e.Cite("M07-04")
	e.CiteForPilot("M07-04")
	e.Allow(script.Steady, script.Down)
	limit := e.Max(script.HALTimeout)
	if e.Departs(timeToGetReady) {
		limit = e.Max(script.ConnMaxComm, script.HALTimeout)
	}
	cut, lost := e.cutLink()
	e.comesBack(e.ExpectPilotSince(script.Down, cut, lost, limit), script.Either(e.anyOffer()...), e.Allow)
}

// keepsPilotAfterLoss: having lost the link, the charger stays at nominal duty and takes a new matching.
func keepsPilotAfterLoss(e *ev) {
	atNominalDuty(e)
	e.CiteForPilot("M07-12")
	cut, lost := e.cutLink()
	e.undisturbed(cut)
	e.plugged = lost
	e.Pause(e.plugged, 0, 0, e.Time(script.MatchingRepetition))
	e.askAtNominalDuty()
}
