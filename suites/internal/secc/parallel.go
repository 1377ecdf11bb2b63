package secc

import (
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// parallelVehicles is C_EVSE_match_parallel.
const parallelVehicles = 5

var fiveInStep = script.Declare(script.Departure{
	ID:         "charger-five-in-step",
	Printed:    "Five testers run side by side. The code that starts them is missing.",
	Here:       "One tester interleaves five vehicles. If only some get an answer, all five ask again, twice at most.",
	Why:        "The soundings are then sure to overlap.",
	OneReading: true,
})

// servesFiveVehicles: the charger measures five vehicles at once, and forms its network with the first.
func servesFiveVehicles(e *ev) {
	e.Note(fiveInStep)
	all := []*ev{e}
	for i := 1; i < parallelVehicles; i++ {
		all = append(all, newEV(e.T, i))
	}
	e.inStateB()

	e.Behaviour()
	askTogether(all)
	var batches [][]mme.Frame
	for _, v := range all {
		batches = append(batches, v.batch())
	}
	e.awaitTurnToSound()
	started := e.play(batches...)
	for i, v := range all {
		e.Timely(e.Max(script.MatchSequence), v.heard, started[i])
		started[i] = started[i].As(fmt.Sprintf("the first CM_START_ATTEN_CHAR.IND from %v", v.mac))
	}
	acknowledgeAll(all, started)
	e.attend()
	e.Pause(e.Now(), 0, 0, e.Time(script.MatchResponse)+2*e.Time(script.ReplyTime))
	cnf := e.match()
	e.takeKey(cnf)
	e.expectLink(cnf)
}

// askTogether has all the vehicles ask at once until all are answered, since the charger would not wait for a straggler.
func askTogether(all []*ev) {
	e := all[0]
	e.Cite("A09-15")
	period, partly := e.Max(script.MatchingRepetition), 0
	for n := 1; ; n++ {
		for _, v := range all {
			v.ask(n > 1)
		}
		var left []*ev
		for _, v := range all {
			v.attend()
			if !v.answered() {
				left = append(left, v)
			}
		}
		switch {
		case left == nil:
			return
		case len(left) < len(all):
			partly++
			if partly > e.Retries() {
				e.Cite("A09-03")
				left[0].unanswered(partly, e.Max(script.MatchResponse), left[0].asked.As("the last, while other vehicles were answered"))
			}
		case e.Now().Since(e.plugged) > period.Max:
			e.unanswered(n, period, e.plugged)
		}
	}
}

// acknowledgeAll responds to each vehicle's report as it comes.
func acknowledgeAll(all []*ev, started []script.Mark) {
	e := all[0]
	waiting := slices.Clone(all)
	for len(waiting) > 0 {
		var stations []mme.MAC
		for _, v := range waiting {
			stations = append(stations, v.mac)
		}
		if e.Earlier() { // that edition responded in its own order
			stations = stations[:1]
		}
		e.Listen(stations...)
		report := e.nextReport(started[slices.Index(all, waiting[0])])
		i := slices.Index(stations, report.Msg.Dst)
		if i < 0 {
			i = max(0, slices.Index(stations, mme.SourceAddress.Of(report.Msg)))
		}
		e.Check(report, waiting[i].measured()...)
		e.Send(waiting[i].attenRsp())
		waiting = slices.Delete(waiting, i, i+1)
	}
}
