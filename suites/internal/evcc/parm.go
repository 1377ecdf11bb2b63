package evcc

import (
	"time"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	declaredRepetition script.Timer = "PIXIT_EVCC_CMN_TTMatchingRepetition"
	declaredRate       script.Timer = "PIXIT_EVCC_CMN_TTMatchingRate"

	// jitter is by how much the line may shorten the gap between two of the vehicle's frames.
	jitter = 10 * time.Millisecond
)

var declaresRepetition = script.Is("PIXIT_EVCC_CMN_TTMatchingRepetitionConfig", "true")

// startsMatching: plugged in, the vehicle sends a valid CM_SLAC_PARM.REQ once the oscillator runs.
func startsMatching(e *evse) {
	e.pluggedIn()

	e.Behaviour()
	e.discardEarly()
	if e.Earlier() && e.early != nil { // it stopped at this request, which can still show a wrong field
		e.checkParmReq(e.early[0])
	}
	e.expectParmReq()
}

var pilotOfObjective = script.Declare(script.Departure{
	ID:      "pilot-of-objective",
	Printed: "The code applies 5 % duty for a steady pilot in DC, and state E for state F.",
	Here:    "The pilot is as the objective says: steady, or in state F.",
	Why:     "A vehicle that fails only there would pass.",
})

// startsMatchingAfter is startsMatching for one way out of state E or F.
func startsMatchingAfter(from, duty pilot.Drive) func(*evse) {
	return func(e *evse) {
		applied := duty
		if duty == steady && e.Is(script.DC) && !e.Departs(pilotOfObjective) {
			applied = digital
		}
		e.plugIn(from, applied, e.Time(oscillatorDelay))

		e.Behaviour()
		if duty != steady || !e.Earlier() { // an earlier edition stopped at the first request, which a steady pilot had caused
			e.discardEarly()
		}
		e.expectParmReq()
	}
}

// A round is a request with its repeats.

var (
	shortestPause = script.Declare(script.Departure{
		ID:      "shortest-pause",
		Printed: "700 ms of silence after the third parameter request.",
		Here:    "After its third request the vehicle must be silent for its own timeout and TT_matching_rate, 590 ms at most.",
		Why:     "It may then begin a new matching.",
	})
	midRound = script.Declare(script.Departure{
		ID:      "count-from-mid-round",
		Printed: "Requests are counted from the oscillator's start.",
		Here:    "A round of requests that began before the oscillator may be short, and the next is counted too.",
		Why:     "A vehicle may start in state B.",
	})
)

// countStart begins a count of requests. It reports whether the first belongs to a round that began too early to be counted.
func (e *evse) countStart(invalid []mme.Value) (req script.Seen, partial bool) {
	switch {
	case !e.Earlier():
		e.discardEarly()
	case invalid != nil: // an earlier edition waited for a new round, or counted from state B
		e.skipRound()
	}
	req = e.expectParmReq()
	if !e.Departs(midRound) || e.early == nil {
		return req, false
	}
	return req, req.Since(e.early[len(e.early)-1].Mark) <= e.Time(script.MatchSequence)
}

// countRound asserts that the vehicle repeats a request as often as it must, and returns the last copy.
// If a repeat is missing and excused says that it may be, the round is not complete.
func (e *evse) countRound(req script.Seen, invalid []mme.Value, excused func(last script.Mark) bool) (last script.Mark, complete bool) {
	limit := e.Max(script.MatchSequence)
	e.roundRun = e.run
	for n := 1; ; n++ {
		last = e.withholdAnswer(n, req, e.parmCnf(e.mac), invalid)
		if n > e.Retries() {
			return last, true
		}
		e.citeRepeat(invalid, "A09-08", "A09-09")
		if excused(last) {
			if _, more := e.Peek(last, limit.Max, mme.SlacParmReq, mme.StartAttenCharInd); !more {
				return last, false
			}
		}
		req = e.checkParmReq(e.expect(oneOf(mme.SlacParmReq).named("repeat of CM_SLAC_PARM.REQ"), last, limit))
		e.repeatGap = req.Since(last)
	}
}

// checkFirstRound asserts that the first round is over before TT_EVSE_SLAC_init, which its first request does not stop.
func (e *evse) checkFirstRound(last script.Mark) {
	e.Cite("M06-13")
	e.Within(e.Max(script.SlacInitMin), e.plugged, last)
}

// printedSilence is how long the printed cases listen after a round.
func (e *evse) printedSilence() script.Limit {
	return e.Max(script.MatchResponse, script.TransmissionDelay, script.TransmissionDelay)
}

// expectPause asserts that a round ends with its last repeat, and that no new one follows too soon.
func (e *evse) expectPause(last script.Mark) {
	e.Cite("A09-10")
	quiet := e.printedSilence()
	if e.Departs(shortestPause) {
		quicker := max(0, e.Time(script.MatchResponse)-e.repeatGap)
		quiet = e.Max(script.MatchResponse, script.MatchingRate).Plus(-quicker - jitter)
	}
	quiet.Max = e.Recorded(last, quiet.Max, quiet.Max-e.Time(script.Tolerance), quiet.Max)
	soon := e.Max(script.MatchSequence).Under("C_EV_match_retry")
	soon.Max = min(soon.Max, quiet.Max)
	if s, ok := e.Peek(last, soon.Max, mme.SlacParmReq); !ok || mme.RunID.Of(s.Msg) == e.roundRun {
		e.Silence(last, soon, e.repeatsUsedUp(), mme.SlacParmReq)
	}
	e.Cite("A09-123")
	e.Silence(last, quiet.Under(script.MatchingRate), "a new matching must wait for the answer's timeout, and then for TT_matching_rate", mme.SlacParmReq)
}

// repeatsRequest: with no answer, or with the invalid one that the overrides make, the vehicle asks twice more and then pauses.
func repeatsRequest(invalid ...mme.Value) func(*evse) {
	return func(e *evse) {
		e.pluggedIn()

		e.Behaviour()
		req, partial := e.countStart(invalid)
		last, complete := e.countRound(req, invalid, func(script.Mark) bool { return partial })
		if !e.Earlier() || invalid == nil { // an earlier edition let the first round go by
			e.checkFirstRound(last)
		}
		if complete {
			e.expectPause(last)
		}
		if partial {
			req, again := e.Await(last, e.Time(script.MatchingRepetition), mme.SlacParmReq)
			switch {
			case again:
				last, _ = e.countRound(e.checkParmReq(req), invalid, func(script.Mark) bool { return false })
				e.expectPause(last)
			case !complete:
				e.Cite("A09-122")
				e.Overdue("whole round of requests", e.Max(script.MatchingRepetition), last)
			}
		}
		if !e.Earlier() {
			e.Outlast(last, e.printedSilence().Max)
		}
	}
}

var declaredPeriod = script.Declare(script.Departure{
	ID:      "declared-repetition",
	Printed: "Matching is repeated for exactly 10 s from the oscillator's start.",
	Here:    "The vehicle repeats its matching for the time that it declares, from any moment between state B and its first request.",
	Why:     "The table names that time, and its start is not visible.",
})

// repeatsMatching: unanswered, the vehicle sends rounds of requests for as long as it declares, and then stops.
func repeatsMatching(e *evse) {
	e.pluggedIn()
	ready := e.Now().As("the oscillator's start")

	e.Behaviour()
	req, partial := e.countStart(nil)
	first := req.As("the first request")
	pause := e.Max(declaredRate, script.MatchResponse, script.TransmissionDelay, script.TransmissionDelay, script.TransmissionDelay)
	// outlasts reports whether the vehicle's period may have ended within d of a mark.
	outlasts := func(m script.Mark, d time.Duration) bool { return m.Since(e.plugged)+d >= e.Time(declaredRepetition) }
	for rounds := 0; ; rounds++ {
		last, complete := e.countRound(req, nil, func(last script.Mark) bool {
			return rounds == 0 && partial || rounds > 0 && e.Departs(declaredPeriod) && outlasts(last, e.Time(script.MatchSequence))
		})
		if rounds == 0 {
			e.checkFirstRound(last)
		}
		if complete {
			e.expectPause(last)
		}
		e.Cite("A09-124")
		if !e.Departs(declaredPeriod) {
			if last.Since(ready)+e.printedSilence().Max >= e.Time(script.MatchingRepetition) {
				e.Silence(last, pause.Under(script.MatchingRepetition), "TT_matching_repetition has expired", mme.SlacParmReq)
				return
			}
		}
		var again bool
		req, again = e.Await(last, pause.Max, mme.SlacParmReq)
		switch {
		case !again && e.Departs(declaredPeriod) && outlasts(last, pause.Max):
			return
		case !again:
			e.Overdue("new matching", pause.Under(script.MatchingRate), last)
		}
		e.Within(pause.Under(script.MatchingRate), last, req.As("a new matching"))
		if e.Departs(declaredPeriod) {
			e.Cite("A09-125")
			period := e.Max(declaredRepetition, declaredRate, script.TransmissionDelay)
			e.Within(period.Under(script.MatchingRepetition), first, req.As("a new matching"))
		}
		e.checkParmReq(req)
	}
}

// ignoresVehicles: the vehicle answers none of the messages that only a vehicle sends.
func ignoresVehicles(e *evse) {
	e.pluggedIn()

	e.Behaviour()
	req := e.firstRequest()
	run, sender := mme.RunID.Is(e.run), e.mac
	for _, msg := range []mme.Frame{
		mme.New(mme.SlacParmReq, sender, e.ev, run),
		mme.New(mme.StartAttenCharInd, sender, e.ev, run, mme.ForwardingSTA.Is(sender)),
		mme.New(mme.MnbcSoundInd, sender, e.ev, run, mme.Count.Is(e.sounds()), mme.Random.Is(e.Random(16))),
		mme.New(mme.AttenCharRsp, sender, e.ev, run, mme.SourceAddress.Is(sender)),
		mme.New(mme.ValidateReq, sender, e.ev),
		mme.New(mme.SlacMatchReq, sender, e.ev, run, mme.PEVMAC.Is(sender), mme.EVSEMAC.Is(e.ev)),
	} {
		e.Send(msg)
	}
	anchor, window := req.As("its request, which another vehicle's messages followed"), e.Max(script.AttenResults)
	const because = "only a charger answers those"
	for {
		s, ok := e.Next(anchor, window.Max)
		e.Cite("A06-05")
		switch {
		case !ok:
			e.Silence(anchor, window, because)
			return
		case s.Msg.Type == mme.SlacParmReq:
			e.checkParmReq(s)
		default:
			e.Forbid(s.Mark, anchor, window, because)
		}
	}
}
