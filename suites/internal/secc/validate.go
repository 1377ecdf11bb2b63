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
	detectTime    = 200 * time.Millisecond // T_vald_detect_time
	notReadyPause = 500 * time.Millisecond
)

var resultNames = map[int]string{
	mme.NotReady: "not ready", mme.Ready: "ready", mme.Success: "success", mme.Failure: "failure", mme.NotRequired: "not required",
}

// sounded is the precondition of a charger that waits for CM_VALIDATE.REQ or CM_SLAC_MATCH.REQ.
func (e *ev) sounded() {
	e.answeredOnce()
	if !e.measureAttenuation() {
		e.Undecided("CM_ATTEN_CHAR.RSP", "the charger repeats its report in spite of every CM_ATTEN_CHAR.RSP")
	}
}

// firstValidateReq asks whether the charger can watch the pilot.
func (e *ev) firstValidateReq() mme.Frame { return mme.New(mme.ValidateReq, e.mac, e.evse) }

// secondValidateReq announces the toggles.
func (e *ev) secondValidateReq() mme.Frame {
	window, toggles := e.Time(script.ToggleWindow), e.Profile.Count("C_vald_nb_toggles")
	if toggles < 1 || window > 256*timerUnit || window.Truncate(timerUnit) < time.Duration(2*toggles)*e.Time(script.ToggleState)+detectTime {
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

// askToValidate sends the first request, and again later while the charger is not ready.
func (e *ev) askToValidate() script.Seen {
	e.Stage("validation")
	for began := e.Now(); ; {
		_, cnf := e.Ask(e.firstValidateReq(), mme.ValidateCnf)
		if !cnf.Msg.Has(mme.Result.Is(mme.NotReady)) || cnf.Since(began)+2*notReadyPause > e.Time(script.MatchSession) {
			return cnf
		}
		e.Sleep(notReadyPause)
		e.Discard(e.Now())
	}
}

// offerOf checks that the charger offers to count toggles, and returns the result that says so.
// One that is declared to need no validation may say that instead, and must still count.
func (e *ev) offerOf(cnf script.Seen) int {
	result := mme.Ready
	if cnf.Msg.Has(mme.Result.Is(mme.NotRequired)) {
		if !e.Is(needsNoValidation) {
			e.Inconc("profile", "the charger answers that validation is not required: declare PIXIT_SECC_CMN_ArchitectureValidationNotRequired=true")
		}
		result = mme.NotRequired
	}
	e.checkValidateCnf(cnf, result, 0)
	return result
}

// offered is the first half of a validation.
func (e *ev) offered() script.Seen {
	cnf := e.askToValidate()
	e.offerOf(cnf)
	return cnf
}

// announce sends a second request while the charger still waits for it.
func (e *ev) announce(offer script.Seen, overrides ...mme.Value) script.Mark {
	req := e.Send(e.secondValidateReq().With(overrides...)).As("the second CM_VALIDATE.REQ")
	e.Timely(e.Max(script.MatchSequence), offer.Mark, req)
	return req
}

// toggle goes from B to C and back, as often as the profile says. It returns the request and then each edge.
func (e *ev) toggle(req script.Mark) []script.Mark {
	edges := []script.Mark{req}
	for range e.Profile.Count("C_vald_nb_toggles") {
		for _, state := range []pilot.State{pilot.C, pilot.B} {
			e.SleepUntil(edges[len(edges)-1], e.Time(script.ToggleState))
			edges = append(edges, e.Drive(pilot.Drive{State: state}))
		}
	}
	return edges
}

// counted toggles, and asserts the charger's count. A wrong one is held against it only if the toggles were well timed.
func (e *ev) counted(req script.Mark) {
	edges := e.toggle(req)
	toggles := len(edges) / 2
	cnf := e.ExpectOneOf(req, e.countLimit(), mme.ValidateCnf)
	if !cnf.Msg.Has(mme.ToggleNum.Is(toggles), mme.Result.Is(mme.Success)) {
		state := e.Max(script.ToggleStateMax)
		state.Min = detectTime
		for i := 2; i < len(edges); i++ {
			e.Timely(state, edges[i-1], edges[i])
		}
		e.Timely(e.Max(script.ToggleWindow), req, edges[len(edges)-1])
	}
	e.checkValidateCnf(cnf, mme.Success, toggles)
	e.heard = cnf.Mark
}

// validate is a whole validation.
func (e *ev) validate() { e.counted(e.announce(e.offered())) }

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
	e.offered()
	again := e.Send(e.firstValidateReq()).As("the repeated CM_VALIDATE.REQ")
	e.offerOf(e.ExpectOneOf(again, e.Max(script.MatchResponse), mme.ValidateCnf))
}

// repeatsOffer: with no valid second request the charger repeats its offer, and then gives the matching up.
// The overrides, if any, make an invalid second request after each copy.
func repeatsOffer(invalid ...mme.Value) func(*ev) {
	return func(e *ev) {
		e.Need(event.CanPilot)
		e.sounded()

		e.Behaviour()
		var requests []mme.Frame
		if invalid != nil {
			requests = append(requests, e.secondValidateReq().With(invalid...))
		}
		offer := e.askToValidate()
		values := []mme.Value{mme.Result.Is(e.offerOf(offer)), mme.ToggleNum.Is(0)}
		e.mayReset()
		e.ExpectRetries(offer, script.MatchSequence, values, requests...)
		req := e.Send(e.secondValidateReq())
		e.toggle(req)
		e.Silence(req, e.countLimit(), "the matching has failed", mme.ValidateCnf)
	}
}

// stopsValidating: a second request with any result but "ready" ends the matching, so neither a repeat nor a count follows.
func stopsValidating(result int) func(*ev) {
	return func(e *ev) {
		e.sounded()

		e.Behaviour()
		offer := e.offered()
		e.mayReset()
		req := e.announce(offer, mme.Result.Is(result))
		e.Silence(req, e.countLimit(), fmt.Sprintf("its result is %q", resultNames[result]), mme.ValidateCnf)
	}
}

// validatesOneAtATime: while it counts one vehicle's toggles, the charger tells another that it is not ready.
func validatesOneAtATime(e *ev) {
	e.Need(event.CanPilot)
	e.sounded()
	other := e.neighbour(1)
	other.attend()
	other.exchangeParameters()
	other.measureAttenuation()
	e.attend()
	e.Timely(e.Max(script.MatchSession), e.heard, e.Now().As("the end of the second vehicle's sounding"))

	e.Behaviour()
	req := e.announce(e.offered())
	other.attend()
	_, busy := other.Ask(other.firstValidateReq(), mme.ValidateCnf)
	other.checkValidateCnf(busy, mme.NotReady, 0)
	e.attend()
	e.counted(req)
}

// saysOfValidation: the charger answers the first request with the result that suits its declaration.
// then, if not nil, is how the vehicle goes on.
func saysOfValidation(result int, then func(*ev, script.Seen)) func(*ev) {
	return func(e *ev) {
		e.sounded()

		e.Behaviour()
		_, cnf := e.Ask(e.firstValidateReq(), mme.ValidateCnf)
		e.checkValidateCnf(cnf, result, 0)
		if then != nil {
			then(e, cnf)
		}
	}
}

func (e *ev) togglesAnyway(offer script.Seen) { e.counted(e.announce(offer)) }

func (e *ev) skipsToggles(script.Seen) {
	e.Ignore(mme.SlacParmCnf, mme.AttenCharInd, mme.ValidateCnf)
	e.checkKey(e.match())
}

// ignoresValidationUnplugged: back in state A, the charger offers no validation.
func ignoresValidationUnplugged(e *ev) {
	e.Need(event.CanPilot)
	e.sounded()

	e.Behaviour()
	e.unplug()
	e.Silence(e.Send(e.firstValidateReq()), e.Max(script.MatchResponse), "the vehicle is unplugged", mme.ValidateCnf)

	e.control()
	e.measureAttenuation()
	e.Ask(e.firstValidateReq(), mme.ValidateCnf)
}
