package evcc

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// soundsTheLine: once confirmed, the vehicle sounds the line and acknowledges the report.
func soundsTheLine(e *evse) {
	req := e.awaitingParmCnf()

	e.Behaviour()
	e.about(validFields)
	e.characterise(req)
}

// soundsAtDuty is soundsTheLine with a change of the duty cycle before the confirmation.
func soundsAtDuty(duty float64) func(*evse) {
	return func(e *evse) {
		e.Need(event.CanPilot)
		req := e.awaitingParmCnf()

		e.Behaviour()
		e.apply(pilot.Drive{Duty: duty})
		e.characterise(req)
	}
}

// hearsUnconfirmedCharger: the vehicle also acknowledges a charger that never confirmed its request.
func hearsUnconfirmedCharger(e *evse) {
	stranger := e.addCharger()
	e.pluggedIn()

	e.Behaviour()
	e.report(e.measure(e.confirm(e.firstRequest(), e.mac)), stranger, e.mac)
}

// ignoresLateReport: the vehicle does not acknowledge a report that comes after TT_EV_atten_results.
// The overrides, if any, make an invalid report that it must ignore before that.
func ignoresLateReport(invalid ...mme.Value) func(*evse) {
	return func(e *evse) {
		req := e.awaitingParmCnf()

		e.Behaviour()
		start := e.confirm(req, e.mac)
		report, first, because := e.measure(start), start.As("the first CM_START_ATTEN_CHAR.IND"), "it has had no report"
		e.Cite("A09-31")
		if invalid != nil {
			valid := report
			if !e.Earlier() { // it put the measured figures into the invalid report too
				valid = report.With(mme.NumSounds.Is(e.sounds()), flatAttenuation(nearDB))
			}
			spoilt := script.Spoil(valid, invalid...)
			e.Timely(e.Least(script.AttenResults), first, e.SendInvalid(spoilt))
			because = "the only report was " + spoilt.What
			e.Cite("A09-35")
		}
		results := e.Max(script.AttenResults)
		e.Silence(first, results, because)

		e.Cite("A09-32")
		const expired = "TT_EV_atten_results had expired"
		if e.Earlier() { // it sent the late report later still, when a new matching may have begun
			e.Ignoring(mme.SlacParmReq).Silence(first, e.Max(script.AttenResults, script.TransmissionDelay), because)
			e.Ignoring(mme.SlacParmReq).Silence(e.Send(report), e.Max(script.MatchResponse), expired, mme.AttenCharRsp)
			return
		}
		e.quietOrRestart(e.Send(report), e.Max(script.MatchResponse), expired, mme.AttenCharRsp, mme.MnbcSoundInd)
	}
}

var pilotReaction = script.Declare(script.Departure{
	ID:      "time-to-see-e-or-f",
	Printed: "The answer follows state E or F at once.",
	Here:    "A vehicle that goes on in state E or F is tried again, with at least 50 ms before the answer.",
	Why:     "It needs time to read its pilot.",
})

// errorStateTrial is a request that the tester answers in state E or F, where the vehicle must go no further.
type errorStateTrial struct {
	request func(e *evse, first script.Seen) script.Seen // goes on from the first request, ends the precondition, and returns the one to answer
	answer  func(*evse) mme.Frame
	stops   func(e *evse, answered script.Mark, because string)
}

// in makes the behaviour for one of the two states.
func (trial errorStateTrial) in(down pilot.Drive) func(*evse) {
	because := down.String() + " ends the matching"
	return func(e *evse) {
		e.needsToDrive(down)
		req := trial.request(e, e.awaitingParmCnf())
		if !e.Earlier() { // it made only the second trial
			e.Cite("A09-127")
			e.Drive(down)
			answered := e.answer(req, trial.answer(e))
			if e.Try(pilotReaction, func() { trial.stops(e, answered, because) }) {
				return
			}
			if !e.asksAgain() { // so it was not merely slow to read its pilot
				e.Behaviour()
				e.Cite("A09-127")
				e.Fail("order", fmt.Sprintf("the vehicle went on with its matching in %s, and began no new one when it was plugged in again", down), answered)
			}
			req = trial.request(e, e.expectParmReq())
		}
		e.Cite("A09-127")
		reaction := e.Time(script.ReplyTime)
		e.SleepUntil(e.Drive(down), reaction/2)
		e.SleepUntil(req.Mark, reaction)
		trial.stops(e, e.answer(req, trial.answer(e)), because)
	}
}

// doesNotSound: confirmed in state E or F, the vehicle does not sound the line.
var doesNotSound = errorStateTrial{
	request: func(e *evse, first script.Seen) script.Seen {
		e.Behaviour()
		return first
	},
	answer: func(e *evse) mme.Frame { return e.parmCnf(e.mac) },
	stops: func(e *evse, cnf script.Mark, because string) {
		window := e.Max(script.MatchSequence)
		for n := 1; !e.Earlier(); n++ { // it confirmed no further request
			req, ok := e.Peek(cnf, window.Max, mme.SlacParmReq, mme.StartAttenCharInd)
			if !ok || req.Msg.Type != mme.SlacParmReq {
				break
			}
			e.takeRepeatedParmReq(n, e.expect(oneOf(mme.SlacParmReq), cnf, window))
			cnf = e.answer(req, e.parmCnf(e.mac))
			e.Cite("A09-127")
		}
		e.Ignoring(mme.SlacParmReq).Silence(cnf, window, because, mme.StartAttenCharInd)
	},
}
