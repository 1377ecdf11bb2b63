package secc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// formsNetwork: the link comes up with the key that the charger gave.
func formsNetwork(e *ev) {
	e.answeredOnce()
	e.beforeMatch()
	cnf := e.match()
	e.takeKey(cnf)

	e.Behaviour()
	e.expectLink(cnf)
}

// onceLinked makes a behaviour of an amplitude map exchange.
func onceLinked(exchange func(ampmap.Link)) func(*ev) {
	return func(e *ev) {
		e.inStateB()
		link := e.link(e.matchAndJoin())
		link.Anew = func() ampmap.Link {
			e.plugInAgain()
			return e.link(e.matchAndJoin())
		}

		e.Behaviour()
		e.mayReset(e.Now(), 0)
		exchange(link)
	}
}

// leavesWhenUnplugged: the charger leaves the network within TP_match_leave of state A.
func leavesWhenUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.inStateB()
	up := e.matchAndJoin()
	if e.Earlier() {
		e.useLink(up)
	}

	e.Behaviour()
	e.Cite("M09-19")
	e.ExpectLink(script.LinkDown, e.unplug(), e.Max(script.MatchLeave))
}

// ignoresRequestsWhenMatched: a charger with a link starts no new matching.
func ignoresRequestsWhenMatched(e *ev) {
	link := func() script.Mark {
		up := e.matchAndJoin()
		e.useLink(up)
		e.Behaviour()
		return up
	}
	ask := func() {
		e.Cite("A09-118")
		e.Silence(e.Send(e.parmReq()), e.Max(script.MatchResponse).Under("matched"), "the charger is matched", mme.SlacParmCnf)
	}
	e.inStateB()
	up := link()
	if !e.Earlier() {
		if !e.TrySilence(timeToLearn, ask) {
			e.nextTrial()
			up = link()
		}
		if !e.Departs(timeToLearn) {
			return
		}
		e.holdLink(up, e.Time(script.LinkReadyMax))
		e.Drop(mme.SlacMatchCnf)
	}
	ask()
}

var pauseBeforeNominal = script.Declare(script.Departure{
	ID:      "charger-pause-to-nominal",
	Printed: "Nominal duty is due 3 s after the link and the authorisation.",
	Here:    "From 5 %, nominal duty is due 6 s after the link and the authorisation.",
	Why:     "The oscillator's pause on the way lasts 3 s by itself.",
})

// authorisedDuringMatching: the charger finishes the matching, and reaches nominal duty from a steady pilot, without E or F.
func authorisedDuringMatching(e *ev) {
	initial := e.offering()
	e.CiteForPilot("M06-06")
	e.Allow(script.Steady, initial, script.Nominal)
	var job script.Job
	if e.Earlier() {
		e.exchangeParameters()
		job = e.Start(event.CanEIM, 0, nil)
		e.PilotCounts()
	} else {
		job = e.Start(event.CanEIM, 0, nil)
		if e.exchangeParameters() == 1 { // else the authorisation may have come before the matching, which calls for E or F
			e.PilotCounts()
		}
	}
	up := e.finishMatching()
	e.useLink(up)

	e.Behaviour()
	e.Cite("M06-06")
	// The printed case looks for the authorisation once a second.
	anchor := up
	authorised := e.authorised(job)
	if wait := authorised.Since(up); wait > 0 {
		anchor.Time += int64((wait + time.Second - 1).Truncate(time.Second))
		anchor.What = "the authorisation"
	}
	limit := e.Max(changeToNominal)
	if e.Is(startsAt5) && e.Departs(pauseBeforeNominal) {
		limit = e.Max(changeToNominal, stepX1)
	}
	nominal := e.ExpectPilotSince(script.Nominal, job.Mark, anchor, limit)
	if anchor == up && min(nominal.Since(authorised), nominal.Since(e.keyed)) > limit.Max && e.ModemLag() > 0 {
		e.Inconc("modem", "the tester's modem took %s to join, and nominal duty came in time only because of that", judge.Span(up.Since(e.keyed)))
	}
	justBefore := script.Mark{Instant: judge.Instant{Time: nominal.Time - 1}}
	_, paused := e.AwaitPilot(script.Steady, justBefore, 0)
	e.AssertShown(paused, "the pilot before nominal duty", "the oscillator off", "5 % duty", nominal.Mark)
	if !e.Earlier() {
		e.SleepUntil(anchor, e.Time(changeToNominal))
	}
	e.Assert("pilot/sequence", nominal.Time >= e.Now().Time || e.Shows(script.Nominal), "the pilot after the authorisation",
		"nominal duty to stay", "its end", nominal.Mark)
}
