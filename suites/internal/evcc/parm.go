package evcc

import (
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	declaredRepetition script.Timer = "PIXIT_EVCC_CMN_TTMatchingRepetition"
	declaredRate       script.Timer = "PIXIT_EVCC_CMN_TTMatchingRate"
)

var declaresRepetition = script.Is("PIXIT_EVCC_CMN_TTMatchingRepetitionConfig", "true")

// startsMatching: plugged in, the vehicle sends a valid CM_SLAC_PARM.REQ.
func startsMatching(e *evse) {
	e.pluggedIn()

	e.Behaviour()
	e.expectFirstRequest()
}

// startsMatchingAfter is startsMatching for one way out of state E or F.
func startsMatchingAfter(from, duty pilot.Drive) func(*evse) {
	return func(e *evse) {
		e.plugIn(from, duty, e.Time(oscillatorDelay))

		e.Behaviour()
		e.expectFirstRequest()
	}
}

// restartGap is the least time from the last repeat of a request to a new matching.
func (e *evse) restartGap() script.Limit {
	gap := e.Min(script.MatchingRate)
	gap.Min += e.Time(script.MatchResponse)
	return gap
}

// repeatsRequest: with no answer, or with the invalid one that the overrides make, the vehicle asks twice more and then pauses.
func repeatsRequest(invalid ...mme.Value) func(*evse) {
	return func(e *evse) {
		e.pluggedIn()
		skipped := invalid != nil && e.skipRound()

		e.Behaviour()
		last := e.countRepeats(e.freshRequest(skipped), exchange{
			interval: e.Max(script.MatchSequence),
			check:    func(req script.Seen) { e.checkParmReq(req) },
			answer:   func() mme.Frame { return e.parmCnf(e.mac) },
		}, invalid)
		quiet := script.Limit{Rule: "C_EV_match_retry", Limit: judge.Limit{Max: e.restartGap().Min}}
		e.Silence(last, quiet, "the repeats are used up, and a new matching must wait for TT_matching_rate", mme.SlacParmReq)
	}
}

// repeatsMatching: unanswered, the vehicle sends rounds of requests for as long as it declares, and then stops.
// Its period may start anywhere from the plug-in to its first request.
func repeatsMatching(e *evse) {
	e.pluggedIn()

	e.Behaviour()
	first := e.expectFirstRequest().As("the first request")
	round, period := 1+e.Retries(), e.Max(declaredRepetition, declaredRate, script.TransmissionDelay)
	pause := e.Max(declaredRate, script.MatchResponse, script.TransmissionDelay, script.TransmissionDelay, script.TransmissionDelay)
	period.Rule, pause.Rule = "TT_matching_repetition", "TT_matching_rate"
	for sent, last := 1, first; ; sent++ {
		due, what := e.Max(script.MatchSequence), "repeat of CM_SLAC_PARM.REQ"
		if sent%round == 0 {
			due, what = e.restartGap().To(pause), "new matching"
		}
		req, ok := e.Await(last, pause.Max, mme.SlacParmReq)
		if !ok {
			if sent < round || last.Since(e.plugged)+due.Max < e.Time(declaredRepetition) {
				e.Overdue(what, due, last)
			}
			return
		}
		e.Within(due, last, e.checkParmReq(req).As("the "+what))
		if sent%round == 0 {
			e.Within(period, first, req.As("a new matching"))
		}
		last = req.As("the request before")
	}
}

// ignoresVehicles: the vehicle answers none of the messages that only a vehicle sends.
func ignoresVehicles(e *evse) {
	e.pluggedIn()
	e.awaitingParmCnf() // shows that it is listening

	e.Behaviour()
	run, sender := mme.RunID.Is(e.run), e.mac
	var sent script.Mark
	for _, msg := range []mme.Frame{
		mme.New(mme.SlacParmReq, sender, e.ev, run),
		mme.New(mme.StartAttenCharInd, sender, e.ev, run, mme.ForwardingSTA.Is(sender)),
		mme.New(mme.MnbcSoundInd, sender, e.ev, run, mme.Count.Is(e.sounds()), mme.Random.Is(e.Random(16))),
		mme.New(mme.AttenCharRsp, sender, e.ev, run, mme.SourceAddress.Is(sender)),
		mme.New(mme.ValidateReq, sender, e.ev),
		mme.New(mme.SlacMatchReq, sender, e.ev, run, mme.PEVMAC.Is(sender), mme.EVSEMAC.Is(e.ev)),
	} {
		sent = e.Send(msg)
	}
	e.Ignore(mme.SlacParmReq)
	e.Silence(sent.As("another vehicle's messages"), e.Max(script.AttenResults), "only a charger answers those")
}
