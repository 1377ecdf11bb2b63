package secc

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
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
		started := e.sound(batch[:max(1, len(batch)-missing)])
		if missing > 0 {
			e.Cite("A09-43")
		}
		report := e.expectReport(started)
		e.Send(e.attenRsp())
		if e.Departs(nothingShown) && mme.NumSounds.Of(report.Msg) == 0 {
			e.Undecided("CM_ATTEN_CHAR.IND/num_sounds", "the charger reports that it measured no sound: check the line and its modem", report.Mark)
		}
	}
}

// restartsOnRequest: a new request in place of the response starts a new matching.
func restartsOnRequest(e *ev) {
	e.Note(neverHangs)
	e.answeredOnce()

	e.Behaviour()
	report := e.expectReport(e.sound(e.batch()))
	e.Cite("A09-16")
	e.ask(false)
	e.Timely(e.Max(script.MatchResponse), e.taken(report).Mark, e.asked)
	e.confirmed(e.ExpectOneOf(e.asked, e.Max(script.MatchResponse), mme.SlacParmCnf))
}

// taken dates a message that came while the tester was busy to now, which is when the printed case would start a timer on it.
func (e *ev) taken(s script.Seen) script.Seen {
	if now := e.Now(); now.Time > s.Time {
		s.Instant = now.Instant
	}
	return s
}

var reportTimerStops = script.Declare(script.Departure{
	ID:      "charger-report-timer",
	Printed: "TT_EV_atten_results runs on after the report, so both repeats are due within 1.2 s of the first start message.",
	Here:    "TT_EV_atten_results ends with the report. Each repeat has its own 450 ms.",
	Why:     "A charger may measure for 600 ms, and take 100 ms to send each copy after its 200 ms timeout.",
})

// repeatsReport: with no valid response the charger repeats its report, and then gives the matching up.
// The overrides, if any, make an invalid response to each copy.
func repeatsReport(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.answeredOnce()

		e.Behaviour()
		started := e.sound(e.batch())
		report := e.expectReport(started)
		e.Cite("A09-46")
		if invalid != nil {
			e.Cite("A09-47")
		}
		e.mayResetAfterRepeats(report.Mark, script.MatchResponse)
		last := e.sounding().ExpectRepeats(e.taken(report), script.Repeats{
			Timeout: script.MatchResponse, Limit: e.Max(script.MatchResponse, script.TransmissionDelay),
			Values: e.measured(), Answer: script.Spoil(e.attenRsp(), invalid...),
		})
		e.Cite("A09-46")
		if !e.Departs(reportTimerStops) {
			e.Within(e.Max(script.AttenResults), started, last.As("the last repeat of CM_ATTEN_CHAR.IND"))
		}
		e.Send(e.attenRsp())
		e.Ignoring(mme.AttenCharInd).Silence(e.Send(e.matchReq()), e.Max(script.MatchResponse).Under(retryRule),
			"the matching failed when the report's repeats were used up", mme.SlacMatchCnf)
	}
}

// noReport asserts that a batch gets no report, from a charger that does report on a valid one.
func (e *ev) noReport(started script.Mark, window script.Limit, because string) {
	e.sounding().Silence(started, window, because, mme.AttenCharInd)
	e.control(func() {
		e.expectReport(e.sound(e.batch()))
		e.Send(e.attenRsp())
	})
}

// ignoresLateSounds: after TT_match_sequence the charger no longer takes sounds.
func ignoresLateSounds(e *ev) {
	e.answeredOnce()

	e.Behaviour()
	e.mayReset(e.heard, e.Time(script.MatchSequence))
	late := e.Time(script.MatchResponse) + e.Time(script.MatchSequence)
	e.Pause(e.asked, late, late, 2*late)
	e.Cite("A09-40")
	e.noReport(e.play(e.batch())[0], e.Max(script.AttenResults).After(script.MatchSequence), e.ranOut(script.MatchSequence, "CM_SLAC_PARM.CNF"))
}

// ignoresInvalidStart: sounds that follow invalid start messages get no report.
func ignoresInvalidStart(invalid mme.Value) func(*ev) {
	return func(e *ev) {
		e.answeredOnce()

		e.Behaviour()
		e.mayReset(e.heard, e.Time(script.MatchSequence))
		started := e.sound(e.batch(invalid))
		e.Cite("A09-41")
		e.noReport(started.As(script.Spoil(e.startMessage(), invalid).What), e.Max(script.AttenResults).Under(invalidRule), "it must be ignored")
	}
}

// ignoresSoundsUnplugged: back in state A, the charger reports nothing.
func ignoresSoundsUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.answeredOnce()

	e.Behaviour()
	e.unplug()
	started := e.sound(e.batch())
	e.Cite("A09-126")
	e.noReport(started, e.Max(script.AttenResults).Under(unpluggedRule), "the vehicle is unplugged")
}

var attenuatorFigures = script.Declare(script.Departure{
	ID:         "charger-attenuator",
	Printed:    "The least rise in attenuation has no value, and the attenuator stays in the line.",
	Here:       "The least rise is 5 dB (par_SECC_attenuationDeviation), and the attenuator is taken out again after the case.",
	Why:        "That is half of the attenuator's 10 dB, and later cases need the plain line.",
	OneReading: true,
})

// measuresTheLine: behind an attenuator the charger reports more attenuation than before.
func measuresTheLine(e *ev) {
	e.Note(attenuatorFigures)
	e.Need(event.CanPilot)
	e.answeredOnce()

	e.Behaviour()
	plain := e.expectReport(e.sound(e.batch()))
	e.Send(e.attenRsp())
	e.replugAttenuated()
	e.exchangeParameters()
	damped := e.expectReport(e.sound(e.batch()))
	e.Send(e.attenRsp())

	e.Cite("M09-02")
	before, after, least := mean(plain), mean(damped), e.Profile.Count("par_SECC_attenuationDeviation")
	e.Assert("CM_ATTEN_CHAR.IND/attenuation", after-before >= least,
		fmt.Sprintf("the mean attenuation behind a %d dB attenuator", attenuatorLoss),
		fmt.Sprintf("at least %d dB (par_SECC_attenuationDeviation) above the %d dB without it", least, before),
		fmt.Sprintf("%d dB", after), plain.Mark, damped.Mark)
}

// replugAttenuated unplugs, has the attenuator put in, and plugs in again with no rest.
func (e *ev) replugAttenuated() {
	attenuate := func() {
		e.Cleanup(func(t *script.T) { t.Done(t.Start(event.CanAttenuator, 0, nil), script.OperatorTime) })
		e.Done(e.Start(event.CanAttenuator, attenuatorLoss, nil), script.OperatorTime)
	}
	e.unplug()
	if e.Earlier() {
		attenuate()
		e.plugInAgain()
		return
	}
	e.Proximity(false)
	attenuate()
	e.plugIn(pilot.B)
}

// mean is the mean of a report's groups, in whole dB.
func mean(report script.Seen) int {
	sum := 0
	for _, group := range mme.Attenuation.Of(report.Msg) {
		sum += int(group)
	}
	return sum / mme.Groups
}
