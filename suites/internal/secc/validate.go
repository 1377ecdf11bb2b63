package secc

import (
	"fmt"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	timerUnit     = 100 * time.Millisecond // of the timer field
	notReadyPause = 500 * time.Millisecond
)

var resultNames = map[int]string{
	mme.NotReady: "not ready", mme.Ready: "ready", mme.Success: "success", mme.Failure: "failure", mme.NotRequired: "not required",
}

// sounded is the precondition of a charger that waits for CM_VALIDATE.REQ or CM_SLAC_MATCH.REQ.
func (e *ev) sounded() {
	e.answeredOnce()
	e.measureAttenuation()
}

// firstValidateReq asks whether the charger can watch the pilot.
func (e *ev) firstValidateReq() mme.Frame { return mme.New(mme.ValidateReq, e.mac, e.evse) }

// secondValidateReq announces the toggles.
func (e *ev) secondValidateReq() mme.Frame {
	window, toggles := e.Time(script.ToggleWindow), e.Profile.Count("C_vald_nb_toggles")
	fits := time.Duration(3*toggles)*e.Time(script.ToggleState) < window || e.Earlier()
	if toggles < 1 || window > 256*timerUnit || window < 2*timerUnit || !fits {
		e.Inconc("profile", "C_vald_nb_toggles (%d) and %s do not fit %s (%s)", toggles, script.ToggleState, script.ToggleWindow, judge.Span(window))
	}
	return e.firstValidateReq().With(mme.Timer.Is(int(window/timerUnit) - 1))
}

// countLimit is the time from the second request to the count.
func (e *ev) countLimit() script.Limit {
	return e.Max(script.ToggleWindow, script.TransmissionDelay, script.MatchResponse)
}

// checkValidateCnf asserts the fields of a CM_VALIDATE.CNF.
func (e *ev) checkValidateCnf(cnf script.Seen, result, toggles int) {
	name := func(result int) string {
		if name, ok := resultNames[result]; ok {
			return fmt.Sprintf("%d (%s)", result, name)
		}
		return strconv.Itoa(result)
	}
	got := mme.Result.Of(cnf.Msg)
	e.Assert("CM_VALIDATE.CNF/result", got == result, "result in CM_VALIDATE.CNF", name(result), name(got), cnf.Mark)
	e.Check(cnf, mme.ToggleNum.Is(toggles))
}

var (
	notRequiredIsReady = script.Declare(script.Departure{
		ID:      "charger-not-required",
		Printed: "The answer that validation is not required is inconclusive, even from a charger that is declared to give it.",
		Here:    "From a charger that is declared to give it, the answer that validation is not required counts as ready.",
		Why:     "Such a charger conforms and could pass no case that validates, although CmValidate_011 demands that it counts toggles.",
	})
	awaitsCount = script.Declare(script.Departure{
		ID:      "charger-awaits-count",
		Printed: "After the invalid second request the tester listens for 650 ms.",
		Here:    "After the invalid second request the tester listens until a count would have come, 2.45 s.",
		Why:     "A charger that takes the request as valid answers only then, and would pass.",
	})
)

// offered is the first half of a validation. It asks again later while the charger is not ready.
func (e *ev) offered(r script.Receiver) script.Seen {
	e.Stage("validation")
	e.Cite("A09-75")
	e.Note(neverHangs)
	asReady := e.Departs(notRequiredIsReady)
	for began := e.Now(); ; e.Sleep(notReadyPause) {
		_, cnf := r.Ask(e.firstValidateReq(), mme.ValidateCnf)
		result := mme.Ready
		switch mme.Result.Of(cnf.Msg) {
		case mme.NotReady:
			if cnf.Since(began)+2*notReadyPause <= e.Time(script.MatchSession) {
				e.Check(cnf, mme.ToggleNum.Is(0))
				continue
			}
		case mme.NotRequired:
			result = mme.NotRequired
			e.Check(cnf, mme.ToggleNum.Is(0))
			advice := ""
			if !e.Is(needsNoValidation) {
				advice = ": declare PIXIT_SECC_CMN_ArchitectureValidationNotRequired=true"
			}
			if advice != "" || !asReady {
				e.Undecided("CM_VALIDATE.CNF/result", "the charger answers that validation is not required"+advice, cnf.Mark)
			}
		}
		e.checkValidateCnf(cnf, result, 0)
		return cnf
	}
}

// askToValidateOnce sends the first request with no repeat, and takes an answer with any result.
func (e *ev) askToValidateOnce() script.Seen {
	e.Cite("A09-75")
	return e.answeringReports().Expect(mme.ValidateCnf, e.Send(e.firstValidateReq()), e.Max(script.MatchResponse), mme.ToggleNum.Is(0))
}

// announce sends a second request while the charger still waits for it.
func (e *ev) announce(offer script.Seen, overrides ...mme.Value) script.Mark {
	req := e.Send(e.secondValidateReq().With(overrides...)).As("the second CM_VALIDATE.REQ")
	e.Timely(e.Max(script.MatchSequence), offer.Mark, req)
	return req
}

// toggle goes through B, C and B, as often as the profile says. It returns the request and then each edge.
func (e *ev) toggle(req script.Mark) []script.Mark {
	edges, state := []script.Mark{req}, e.Time(script.ToggleState)
	inB := state
	for range e.Profile.Count("C_vald_nb_toggles") {
		e.Pause(edges[len(edges)-1], inB, e.Time(script.ToggleStateMin), inB)
		inC := e.Drive(pilot.Drive{State: pilot.C})
		e.SleepUntil(inC, state)
		edges, inB = append(edges, inC, e.Drive(pilot.Drive{State: pilot.B})), 2*state
	}
	return edges
}

// counted toggles, and asserts the charger's count. A wrong one is held against it only if the toggles were well timed.
func (e *ev) counted(req script.Mark) {
	edges := e.toggle(req)
	toggles, window := len(edges)/2, e.Time(script.ToggleWindow)
	e.NoSecondAnswer()
	e.Cite("A09-87")
	cnf := e.ExpectOneOf(req, e.countLimit(), mme.ValidateCnf)
	if !cnf.Msg.Has(mme.ToggleNum.Is(toggles), mme.Result.Is(mme.Success)) {
		for i := 2; i < len(edges); i += 2 {
			e.Timely(e.Between(script.ToggleStateMin, script.ToggleStateMax), edges[i-1], edges[i])
		}
		e.Timely(e.Max(script.ToggleWindow), req, edges[len(edges)-1])
	}
	e.checkValidateCnf(cnf, mme.Success, toggles)

	// A count that comes before the window's end does not shorten the vehicle's time for its next request.
	e.heard = cnf.Mark
	if early := window - cnf.Since(req); early > 0 {
		e.heard.Time += int64(early)
	}
	if !e.prompt {
		e.SleepUntil(req, window+e.Time(script.TransmissionDelay))
	}
}

// validate is a whole validation.
func (e *ev) validate() { e.counted(e.announce(e.offered(e.answeringReports()))) }

// countsToggles: the charger offers validation, and counts the toggles right.
func countsToggles(e *ev) {
	e.Need(event.CanPilot)
	e.sounded()

	e.Behaviour()
	e.validate()
}

// offersAgain: the charger answers the first request a second time.
func offersAgain(e *ev) {
	e.sounded()

	e.Behaviour()
	offer := e.offered(e.answeringReports())
	e.Cite("A09-77")
	again := e.Send(e.firstValidateReq()).As("the repeated CM_VALIDATE.REQ")
	cnf := e.Expect(mme.ValidateCnf, again, e.Max(script.MatchResponse), mme.ToggleNum.Is(0))
	e.Advise(func() { e.checkValidateCnf(cnf, mme.Result.Of(offer.Msg), 0) })
}

// repeatsOffer: with no valid second request the charger repeats its offer, and then gives the matching up.
// The overrides, if any, make an invalid second request after each copy.
func repeatsOffer(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.Need(event.CanPilot)
		e.sounded()

		e.Behaviour()
		offer := e.askToValidateOnce()
		e.Cite("A09-82")
		if invalid != nil {
			e.Note(neverHangs)
			e.Cite("A09-76")
		}
		e.mayResetAfterRepeats(offer.Mark, script.MatchSequence)
		e.answeringReports().ExpectRepeats(offer, script.Repeats{
			Timeout: script.MatchSequence, Limit: e.Max(script.MatchSequence, script.TransmissionDelay),
			Values: []mme.Value{mme.ToggleNum.Is(0)}, Answer: script.Spoil(e.secondValidateReq(), invalid...),
		})
		e.Cite("A09-83")
		req := e.Send(e.secondValidateReq())
		e.toggle(req)
		e.Silence(req, e.countLimit().Under(retryRule), "the matching failed when the offer's repeats were used up", mme.ValidateCnf)
	}
}

// stopsValidating: a second request with any result but "ready" ends the matching, so neither a repeat nor a count follows.
func stopsValidating(result int) func(*ev) {
	return func(e *ev) {
		e.sounded()

		e.Behaviour()
		offer := e.askToValidateOnce()
		e.Cite("A09-84")
		e.mayReset(e.Now(), 0)
		req := e.announce(offer, mme.Result.Is(result)).As(fmt.Sprintf("the second CM_VALIDATE.REQ with the result %q", resultNames[result]))
		window := e.Max(script.MatchSequence, script.TransmissionDelay)
		if e.Departs(awaitsCount) {
			window = e.countLimit()
		}
		e.Silence(req, window.Under(invalidRule), "that result ends the matching", mme.ValidateCnf)
		said := mme.Result.Of(offer.Msg)
		if e.Departs(nothingShown) && said != mme.Ready && said != mme.NotRequired {
			e.Undecided("CM_VALIDATE.CNF/result", "the silence proves nothing, since the charger had not offered to validate", offer.Mark)
		}
	}
}

// validatesOneAtATime: while it counts one vehicle's toggles, the charger tells another that it is not ready.
func validatesOneAtATime(e *ev) {
	e.Note(neverHangs)
	e.Need(event.CanPilot)
	e.sounded()

	e.Behaviour() // the printed case fails a charger that does not measure the second vehicle
	other := newEV(e.T, 1)
	other.attend()
	other.askOneRound()
	other.measureAttenuation()
	e.attend()
	e.Timely(e.Max(script.MatchSession), e.heard, e.Now().As("the end of the second vehicle's sounding"))

	req := e.announce(e.offered(e.Receiver))
	e.Cite("A09-78")
	other.attend()
	_, busy := other.Ask(other.firstValidateReq(), mme.ValidateCnf)
	other.checkValidateCnf(busy, mme.NotReady, 0)
	e.attend()
	e.counted(req)
}

// saysOfValidation: the charger answers the first request with the result that suits its declaration.
// then is how the vehicle goes on.
func saysOfValidation(requirement string, result int, then func(*ev, script.Seen)) func(*ev) {
	return func(e *ev) {
		e.Note(neverHangs)
		e.sounded()

		e.Behaviour()
		e.Cite(requirement)
		_, cnf := e.answeringReports().Ask(e.firstValidateReq(), mme.ValidateCnf)
		e.checkValidateCnf(cnf, result, 0)
		then(e, cnf)
	}
}

func (e *ev) givesUp(script.Seen)             { e.AnsweredInTime() }
func (e *ev) togglesAnyway(offer script.Seen) { e.counted(e.announce(offer)) }
func (e *ev) skipsToggles(script.Seen)        { e.adviseOnKey(e.match()) }

// ignoresValidationUnplugged: back in state A, the charger offers no validation.
func ignoresValidationUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.inStateB()
	prepare := func() {
		e.exchangeParameters()
		e.measureAttenuation()
	}
	e.silentInStateA(prepare, func() script.Mark { return e.Send(e.firstValidateReq()) }, mme.ValidateCnf)
	e.control(e.measureAttenuation, func() { e.answeringReports().Ask(e.firstValidateReq(), mme.ValidateCnf) })
}
