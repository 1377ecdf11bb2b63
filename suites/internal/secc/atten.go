package secc

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// attenuatorLoss is the attenuator's value in dB.
const attenuatorLoss = 10

// answeredOnce is the precondition of a charger that waits for sounds.
func (e *ev) answeredOnce() {
	e.inStateB()
	e.exchangeParameters()
}

// reportsAttenuation: the charger reports what it measured, even if the last sounds never came.
func reportsAttenuation(missing int) func(*ev) {
	return func(e *ev) {
		e.answeredOnce()

		e.Behaviour()
		batch := e.batch()
		report := e.expectReport(e.sound(batch[:len(batch)-missing]))
		e.Send(e.attenRsp())
		if mme.NumSounds.Of(report.Msg) == 0 {
			e.Undecided("CM_ATTEN_CHAR.IND/num_sounds", "the charger reports that it measured no sound: check the line and its modem", report.Mark)
		}
	}
}

// restartsOnRequest: a new request in place of the response starts a new matching.
func restartsOnRequest(e *ev) {
	e.answeredOnce()

	e.Behaviour()
	e.expectReport(e.sound(e.batch()))
	e.askOnce()
}

// repeatsReport: with no valid response the charger repeats its report, and then gives the matching up.
// The overrides, if any, make an invalid response to each copy.
func repeatsReport(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.answeredOnce()

		e.Behaviour()
		var responses []mme.Frame
		if invalid != nil {
			responses = append(responses, e.attenRsp().With(invalid...))
		}
		report := e.expectReport(e.sound(e.batch()))
		e.mayReset()
		e.ExpectRetries(report, script.MatchResponse, e.measured(), responses...)
		e.Send(e.attenRsp())
		e.Silence(e.Send(e.matchReq()), e.Max(script.MatchResponse), "the matching has failed", mme.SlacMatchCnf)
	}
}

// noReport asserts that a batch gets no report, from a charger that does report on a valid one.
func (e *ev) noReport(started script.Mark, because string) {
	e.Silence(started, e.Max(script.AttenResults), because, mme.AttenCharInd)
	e.control()
	e.expectReport(e.sound(e.batch()))
	e.Send(e.attenRsp())
}

// ignoresLateSounds: after TT_match_sequence the charger no longer takes sounds.
func ignoresLateSounds(e *ev) {
	e.answeredOnce()

	e.Behaviour()
	e.mayReset()
	e.Outlast(e.heard, e.Max(script.MatchSequence, script.TransmissionDelay).Max)
	e.noReport(e.play(e.batch())[0], "TT_match_sequence had expired")
}

// ignoresInvalidStart: sounds that follow invalid start messages get no report.
func ignoresInvalidStart(invalid mme.Value) func(*ev) {
	return func(e *ev) {
		e.answeredOnce()

		e.Behaviour()
		e.mayReset()
		e.noReport(e.sound(e.batch(invalid)), "its "+invalid.Name()+" is invalid")
	}
}

// ignoresSoundsUnplugged: back in state A, the charger reports nothing.
func ignoresSoundsUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.answeredOnce()

	e.Behaviour()
	e.unplug()
	e.noReport(e.sound(e.batch()), "the vehicle is unplugged")
}

// measuresTheLine: behind an attenuator the charger reports more attenuation than before.
func measuresTheLine(e *ev) {
	e.Need(event.CanPilot)
	e.answeredOnce()

	e.Behaviour()
	plain := e.expectReport(e.sound(e.batch()))
	e.Send(e.attenRsp())
	e.unplug()
	e.Cleanup(func(t *script.T) { t.Done(t.Start(event.CanAttenuator, 0, nil), script.OperatorTime) })
	e.Done(e.Start(event.CanAttenuator, attenuatorLoss, nil), script.OperatorTime)
	e.plugInAgain()
	e.exchangeParameters()
	damped := e.expectReport(e.sound(e.batch()))
	e.Send(e.attenRsp())

	before, after, least := total(plain), total(damped), e.Profile.Count("par_SECC_attenuationDeviation")
	e.Assert("CM_ATTEN_CHAR.IND/attenuation", after-before >= least*mme.Groups,
		fmt.Sprintf("the mean attenuation behind a %d dB attenuator", attenuatorLoss),
		fmt.Sprintf("at least %d dB above the %.1f dB without it", least, float64(before)/mme.Groups),
		fmt.Sprintf("%.1f dB", float64(after)/mme.Groups), plain.Mark, damped.Mark)
}

// total is the sum of a report's groups, in dB.
func total(report script.Seen) (dB int) {
	for _, group := range mme.Attenuation.Of(report.Msg) {
		dB += int(group)
	}
	return dB
}
