package secc

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The first step of a matching: CM_SLAC_PARM.REQ and its answer.

// parmReq begins a new matching process.
func (e *ev) parmReq() mme.Frame {
	e.run = e.NewRunID()
	return e.repeatedParmReq()
}

func (e *ev) repeatedParmReq() mme.Frame {
	return mme.New(mme.SlacParmReq, e.mac, mme.Broadcast, mme.RunID.Is(e.run))
}

// ask sends CM_SLAC_PARM.REQ. A repeat keeps the RunID, where an earlier edition drew a new one.
func (e *ev) ask(repeat bool) {
	req := e.repeatedParmReq()
	if !repeat || e.RecordedNext(event.OpRandom) {
		req = e.parmReq()
	}
	e.Pause(e.Now(), 0, 0, e.Time(script.MatchResponse)+e.Time(script.ReplyTime))
	e.before = script.Mark{}
	if repeat {
		e.before = e.asked
	}
	e.asked = e.Send(req)
	e.tries[e.run] = e.asked
}

// answered listens for all of TT_match_response, as a vehicle does that may hear several chargers, and checks every answer.
func (e *ev) answered() (answered bool) {
	window := e.Time(script.MatchResponse)
	for {
		cnf, ok := e.Await(e.asked, window, mme.SlacParmCnf)
		if !ok && !answered && e.timed {
			e.WillRepeat(e.asked, mme.SlacParmCnf)
		}
		if !ok {
			return answered
		}
		run := mme.RunID.Of(cnf.Msg)
		if req, known := e.tries[run]; known && run != e.run {
			e.late = []script.Mark{req, cnf.Mark}
			continue
		}
		e.confirmed(cnf)
		if !answered {
			answered, e.heard = true, cnf.Mark
			window = e.Recorded(e.asked, window, 0, window)
		}
	}
}

// confirmed checks an answer to the current request.
func (e *ev) confirmed(cnf script.Seen) {
	e.Within(e.Max(script.MatchResponse), e.asked, cnf.Mark)
	e.Check(cnf, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.mac))
	e.evse = cnf.Msg.Src
}

// adviseOnLateAnswer notes a further answer after the wait for them: the one that was taken was then late for the request before.
func (e *ev) adviseOnLateAnswer() {
	if e.before.Time == 0 {
		return
	}
	if further, ok := e.Peek(e.Now(), -e.Time(script.BatchInterval), mme.SlacParmCnf); ok && further.Msg.Has(mme.RunID.Is(e.run)) {
		e.Advise(func() {
			e.Cite("A09-15")
			e.Within(e.Max(script.MatchResponse), e.before, e.heard)
		})
	}
}

// unanswered ends a case in which no request got a timely answer. A late one is the better reason.
func (e *ev) unanswered(requests int, limit script.Limit, anchor script.Mark) {
	if e.late != nil {
		e.Within(e.Max(script.MatchResponse), e.late[0], e.late[1])
	}
	e.Fail(limit.Rule, fmt.Sprintf("no answer to any of %d CM_SLAC_PARM.REQ from %v within %s of %s%s",
		requests, e.mac, judge.Span(limit.Max), anchor.What, limit.SetBy()), anchor)
}

// askOnce sends a request to a charger that must be ready for it.
func (e *ev) askOnce() {
	e.ask(false)
	e.confirmed(e.ExpectOneOf(e.asked, e.Max(script.MatchResponse), mme.SlacParmCnf))
}

// askInRounds repeats CM_SLAC_PARM.REQ until it is answered, and returns how many it sent. A round is a request
// and its C_EV_match_retry repeats. A new one begins as long as the period since a mark is not over.
func (e *ev) askInRounds(since script.Mark, period script.Limit) int {
	e.Stage("CM_SLAC_PARM")
	e.Cite("A09-15")
	e.late = nil
	for n := 1; ; n++ {
		e.ask(n > 1)
		if e.answered() {
			return n
		}
		roundOver := n%(e.Retries()+1) == 0
		if e.Earlier() {
			roundOver = n > e.Retries() && !e.RecordedNext(event.OpRandom)
		}
		if !roundOver || e.Now().Since(since) < period.Max {
			continue
		}
		if period.Max == 0 {
			e.unanswered(n, e.Max(script.MatchResponse), e.asked.As("the last"))
		}
		e.unanswered(n, period, since)
	}
}

// askOneRound is askInRounds where no TT_matching_repetition is running.
func (e *ev) askOneRound() { e.askInRounds(e.Now(), script.Limit{}) }

// exchangeParameters is the first step of a matching after the plug-in. The charger need not be ready at once.
func (e *ev) exchangeParameters() (requests int) {
	return e.askInRounds(e.plugged, e.Max(script.MatchingRepetition))
}
