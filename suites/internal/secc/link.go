package secc

import (
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// parallelVehicles is C_EVSE_match_parallel.
const parallelVehicles = 5

// formsNetwork: the link comes up with the key that the charger gave.
func formsNetwork(e *ev) {
	e.answeredOnce()
	e.beforeMatch()
	cnf := e.match()

	e.Behaviour()
	e.join(cnf)
}

// onceLinked makes a behaviour of an amplitude map exchange.
func onceLinked(exchange func(ampmap.Link)) func(*ev) {
	return func(e *ev) {
		e.inStateB()
		up := e.matchAndJoin()

		e.Behaviour()
		e.mayReset()
		exchange(e.link(up))
	}
}

// leavesWhenUnplugged: the charger leaves the network within TP_match_leave of state A.
func leavesWhenUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.matched()

	e.Behaviour()
	e.mayReset()
	e.ExpectLink(script.LinkDown, e.Drive(pilot.Drive{State: pilot.A}), e.Max(script.MatchLeave))
}

// ignoresRequestsWhenMatched: a charger with a link starts no new matching.
func ignoresRequestsWhenMatched(e *ev) {
	e.matched()

	e.Behaviour()
	e.Discard(e.Now())
	e.Silence(e.Send(e.parmReq()), e.Max(script.MatchResponse), "the charger is matched", mme.SlacParmCnf)
}

// servesFiveVehicles: the charger measures five vehicles at once, and forms its network with the first.
func servesFiveVehicles(e *ev) {
	all := []*ev{e}
	for i := 1; i < parallelVehicles; i++ {
		all = append(all, e.neighbour(i))
	}
	e.inStateB()

	e.Behaviour()
	e.exchangeParameters()
	askTogether(all)
	var batches [][]mme.Frame
	for _, v := range all {
		batches = append(batches, v.batch())
	}
	started := e.play(batches...)
	responses := make([]script.Mark, len(all))
	for i, v := range all {
		e.Timely(e.Max(script.MatchSequence), v.heard, started[i])
		v.attend()
		v.expectReport(started[i].As(fmt.Sprintf("the first CM_START_ATTEN_CHAR.IND of vehicle %d", i+1)))
		responses[i] = v.Send(v.attenRsp())
	}
	e.attend()
	e.acknowledged(responses[0])
	e.join(e.match())
}

// askTogether has the others follow the first vehicle's request at once. If one gets no answer,
// all start anew, since the charger would not wait for the rest.
func askTogether(all []*ev) {
	var first ev // the first vehicle to go unanswered, as it stood then
	askers := all[1:]
	for range all[0].Retries() + 1 {
		for _, v := range askers {
			v.ask()
		}
		complete := true
		for _, v := range askers {
			v.attend()
			if !v.answered() {
				complete = false
				if first.T == nil {
					first = *v
				}
			}
		}
		if complete {
			return
		}
		askers = all
	}
	n := slices.IndexFunc(all, func(v *ev) bool { return v.mac == first.mac })
	first.late = all[n].late
	first.unanswered(fmt.Sprintf("answer for vehicle %d of %d", n+1, len(all)), first.Max(script.MatchResponse), first.asked)
}

// cutLink takes the tester's modem out of the network, and returns when that was asked and when the link was gone.
func (e *ev) cutLink() (cut, lost script.Mark) {
	cut = e.SetKey(e.NewKey())
	lost, ok := e.AwaitLink(script.LinkDown, cut, e.Time(script.MatchJoin))
	if !ok {
		e.Inconc("modem", "the tester's modem still reports a link %s after its change of key", judge.Span(e.Time(script.MatchJoin)))
	}
	return cut, lost
}

// dropsItsKey: once the link is lost the charger leaves the network, so that the old key no longer reaches it.
func dropsItsKey(e *ev) {
	e.matched()
	e.holdLink(e.Now(), e.Time(script.ConnectionLoss))

	e.Behaviour()
	e.mayReset()
	_, lost := e.cutLink()
	e.Outlast(lost, e.Max(script.ConnMaxComm, script.MatchLeave).Max) // to notice, and to leave
	back := e.Join(e.key, e.nid).As("the tester's return to the old key")
	e.NoLink(script.LinkUp, back, e.Max(script.KeyReset), "the charger must have left that network")
}

// atInitialDuty is the precondition of a link at the duty cycle that the charger starts with.
func atInitialDuty(e *ev) {
	e.offering()
	e.awaitLinkReady(e.matchAndJoin())
	e.holdLink(e.Now(), e.Time(script.ConnectionLoss))
	e.Behaviour()
}

// atNominalDuty gets a link after authorisation, which is part of the behaviour already.
func atNominalDuty(e *ev) {
	e.offering()
	e.Behaviour()
	e.movesToNominal()
	e.Allow(script.Nominal)
	e.awaitLinkReady(e.matchAndJoin())
	e.holdLink(e.Now(), e.Time(script.ConnectionLoss))
}

// resetsAfterLoss: having lost the link, the charger stops its oscillator if that runs, and steps through E or F.
func resetsAfterLoss(linked func(*ev)) func(*ev) {
	return func(e *ev) {
		linked(e)
		steady := e.Shows(script.Steady)
		e.mayReset()
		since, anchor := e.cutLink()
		limit := e.Max(script.ConnMaxComm, script.HALTimeout)
		if !steady {
			off := e.ExpectPilotSince(script.Either(script.Steady, script.Down), since, anchor, e.Max(script.ConnMaxComm))
			e.Assert("pilot/sequence", !off.Pilot.State.Down(), "the pilot's first change after the loss of the link",
				"the oscillator off", off.Pilot.String(), off.Mark)
			since, anchor, limit = off.Mark, off.As("the oscillator's stop"), e.Max(script.HALTimeout)
		}
		e.comesBack(e.ExpectPilotSince(script.Down, since, anchor, limit), script.Either(e.anyOffer()...))
	}
}

// keepsPilotAfterLoss: having lost the link, the charger stays at nominal duty and takes a new matching.
func keepsPilotAfterLoss(e *ev) {
	atNominalDuty(e)
	_, e.plugged = e.cutLink()
	e.Outlast(e.plugged, e.Time(script.ConnMaxComm)) // as long as it may take to notice, with the pilot watched
	e.Discard(e.Now())
	e.exchangeParameters()
}

// authorisedDuringMatching: the charger finishes the matching, and reaches nominal duty from a steady pilot, without E or F.
func authorisedDuringMatching(e *ev) {
	initial := e.offering()
	e.exchangeParameters()

	e.Behaviour()
	e.Allow(script.Steady, initial, script.Nominal)
	job := e.Start(event.CanEIM, 0, nil)
	e.beforeMatch()
	anchor := e.join(e.match())
	e.awaitLinkReady(anchor)
	if done := e.authorised(job); done.Time > anchor.Time {
		anchor = done
	}
	limit := e.Max(changeToNominal)
	if !e.Is(startsAt100) {
		limit = e.Max(changeToNominal, stepX1)
	}
	nominal := e.ExpectPilotSince(script.Nominal, job.Mark, anchor, limit)
	justBefore := script.Mark{Instant: judge.Instant{Time: nominal.Time - 1}}
	_, paused := e.AwaitPilot(script.Steady, justBefore, 0)
	e.Assert("pilot/sequence", paused, "the pilot before nominal duty", "the oscillator off", "5 % duty", nominal.Mark)
}
