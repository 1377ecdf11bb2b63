package charger

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// onValidateReq takes both requests of a validation. The first has no timer.
func (e *evse) onValidateReq(m *matching, req mme.Frame) {
	if m.step != awaitMatch && m.step != awaitToggles || !e.Valid(req.With(mme.Result.Is(mme.Ready))) {
		return
	}
	switch timer := mme.Timer.Of(req); {
	case mme.Result.Of(req) != mme.Ready && !e.Overlooks(req.Type, "result"):
		if m.step == awaitToggles {
			e.fail(m) // the vehicle has called it off
		}
	case !m.asked && e.Has(ignoresFirstValidation):
		m.asked = true
	case timer > 0 && m.step == awaitToggles:
		e.countToggles(m, time.Duration(timer+1)*100*time.Millisecond)
	case timer == 0 && (m.step == awaitMatch || !e.Has(validateOnce)):
		e.offerValidation(m)
	}
}

func (e *evse) offerValidation(m *matching) {
	result := mme.Ready
	switch {
	case e.Is("PIXIT_SECC_CMN_CmValidate", "none_") != e.Has(misstatesValidation):
		e.reply(m, mme.ValidateCnf, mme.Result.Is(mme.Failure))
		return
	case e.validating(m) && !e.Has(validatesTwo), e.Has(neverReady):
		e.reply(m, mme.ValidateCnf, mme.Result.Is(mme.NotReady))
		return
	case e.Is("PIXIT_SECC_CMN_ArchitectureValidationNotRequired", "true") && !e.Has(alwaysValidates):
		result = mme.NotRequired
	}
	m.step = awaitToggles
	cnf := mme.New(mme.ValidateCnf, e.MAC, m.ev, mme.Result.Is(result))
	e.Set(&m.timer, e.Pick(0, device.ReplyTime), func() {
		e.insist(m, cnf, device.SequenceTimeout, e.retries(noValidateRetry, extraValidateRetry))
	})
}

// validating reports whether the one pilot is taken up by another vehicle's validation.
func (e *evse) validating(except *matching) bool {
	for _, m := range e.matchings {
		if m != except && (m.step == awaitToggles || m.step == counting) {
			return true
		}
	}
	return false
}

func (e *evse) countToggles(m *matching, window time.Duration) {
	m.step, e.toggles = counting, 0
	switch {
	case e.Has(longToggleWindow):
		window += time.Second
	case e.Has(earlyCount):
		window = 0
	}
	e.Set(&m.timer, window, func() {
		toggles, result := e.toggles, mme.Success
		switch {
		case e.Has(wrongToggleCount):
			toggles *= 2
		case e.Has(failsValidation):
			result = mme.Failure
		}
		delay := e.reply(m, mme.ValidateCnf, mme.ToggleNum.Is(toggles), mme.Result.Is(result))
		if e.Has(countsTwice) {
			e.After(300*time.Millisecond, func() { e.reply(m, mme.ValidateCnf, mme.ToggleNum.Is(toggles), mme.Result.Is(result)) })
		}
		timeout := device.SequenceTimeout
		if e.Has(patientAfterCount) || e.Has(earlyCount) {
			timeout = sessionTimeout
		}
		e.await(m, awaitMatch, delay+timeout, noSessionTimeout)
	})
}

// onEdge counts a toggle when the pilot comes back from C to B.
func (e *evse) onEdge(from, to pilot.State) {
	if from == pilot.C && to == pilot.B {
		e.toggles++
		e.onToggle()
	}
}
