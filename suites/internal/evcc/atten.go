package evcc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// soundsTheLine: once confirmed, the vehicle sounds the line and acknowledges the report.
func soundsTheLine(e *evse) {
	e.pluggedIn()
	req := e.awaitingParmCnf()

	e.Behaviour()
	e.characterise(req)
	e.acknowledgedInTime()
}

// acknowledgedInTime ends a case about the acknowledgement. A repeated report is like the one before,
// so only one acknowledgement more shows that the first was late rather than lost.
func (e *evse) acknowledgedInTime() {
	if e.late == nil {
		return
	}
	e.Ignore(mme.SlacParmReq, mme.ValidateReq, mme.SlacMatchReq)
	if _, twice := e.Await(e.reported, e.Max(script.MatchResponse, script.ReplyTime).Max, mme.AttenCharRsp); twice {
		e.Within(e.Max(script.MatchResponse), e.late[0], e.late[1])
	}
}

// soundsAtDuty is soundsTheLine with a change of the duty cycle before the confirmation.
func soundsAtDuty(duty float64) func(*evse) {
	return func(e *evse) {
		e.Need(event.CanPilot)
		e.pluggedIn()
		req := e.awaitingParmCnf()

		e.Behaviour()
		e.apply(pilot.Drive{Duty: duty})
		e.characterise(req)
		e.acknowledgedInTime()
	}
}

// hearsUnconfirmedCharger: the vehicle also acknowledges a charger that never confirmed its request.
// That one reports first, since a vehicle may stop listening once it has the reports that it expects.
func hearsUnconfirmedCharger(e *evse) {
	e.pluggedIn()
	req := e.awaitingParmCnf()

	e.Behaviour()
	e.report(e.measure(e.confirm(req, e.mac)), e.Station(1), e.mac)
	e.acknowledgedInTime()
}

// ignoresLateReport: the vehicle does not acknowledge a report that comes after TT_EV_atten_results.
// The overrides, if any, make an invalid report that it must ignore before that.
func ignoresLateReport(invalid ...mme.Value) func(*evse) {
	return func(e *evse) {
		e.pluggedIn()
		req := e.awaitingParmCnf()

		e.Behaviour()
		start := e.confirm(req, e.mac)
		report, first, because := e.measure(start), start.As("the first CM_START_ATTEN_CHAR.IND"), "it has had no report"
		if invalid != nil {
			e.Timely(e.Least(script.AttenResults), first, e.Send(report.With(invalid...)))
			because = "the only report had an invalid " + invalid[0].Name()
		}
		e.Silence(first, e.Least(script.AttenResults), because)
		e.Ignore(mme.SlacParmReq)
		e.Silence(first, e.Max(script.AttenResults, script.TransmissionDelay), because)
		e.Silence(e.Send(report), e.Max(script.MatchResponse), "TT_EV_atten_results had expired", mme.AttenCharRsp)
	}
}

// needsToDrive makes the case inconclusive at once on a bench that cannot apply state E or F.
func (e *evse) needsToDrive(down pilot.Drive) {
	e.Need(event.CanPilot, map[pilot.Drive]event.Capability{stateE: event.CanStateE, stateF: event.CanStateF}[down])
}

// answerAfter takes the pilot away, gives the vehicle time to notice, and then answers its request.
func (e *evse) answerAfter(down pilot.Drive, req script.Seen, msg mme.Frame) script.Mark {
	e.SleepUntil(e.Drive(down), e.Time(script.ReplyTime)/2)
	e.SleepUntil(req.Mark, e.Time(script.ReplyTime))
	e.Ignore(mme.AttenCharRsp, mme.SlacParmReq)
	return e.answer(req, msg)
}

// doesNotSoundIn: confirmed in state E or F, the vehicle does not sound the line.
func doesNotSoundIn(down pilot.Drive) func(*evse) {
	return func(e *evse) {
		e.needsToDrive(down)
		e.pluggedIn()
		req := e.awaitingParmCnf()

		e.Behaviour()
		cnf := e.answerAfter(down, req, e.parmCnf(e.mac))
		e.Silence(cnf, e.Max(script.MatchSequence), down.String()+" ends the matching", mme.StartAttenCharInd)
	}
}
