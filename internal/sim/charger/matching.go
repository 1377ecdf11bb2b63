package charger

import (
	"bytes"
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	sessionTimeout = 10 * time.Second // TT_EVSE_match_session
	maxMatchings   = 5                // C_EVSE_match_parallel
)

// step is what a matching waits for.
type step int

const (
	awaitStart step = iota
	sounding
	awaitTurn
	awaitAttenRsp
	awaitMatch
	awaitToggles
	counting
	preparingKey
	joining
)

// matching is the process with one vehicle. Several run side by side.
type matching struct {
	ev     mme.MAC
	run    mme.Run
	step   step
	timer  device.Timer
	sounds int
	asked  bool // to validate
	sum    [mme.Groups]int
}

func (e *evse) onMessage(msg mme.Frame) {
	if up, ok := msg.Linked(); ok {
		e.onLinkReport(up)
		return
	}
	if e.link != nil {
		e.link.ampMap.OnMessage(msg)
	}
	if msg.Type == mme.SlacParmReq {
		e.checkLinkThen(func() { e.onParmReq(msg) })
		return
	}
	ev := msg.Src
	if msg.Type == mme.AttenProfileInd {
		ev = mme.PEVMAC.Of(msg)
	}
	m := e.matchings[ev]
	if m == nil {
		return
	}
	run := mme.RunID.Is(m.run)
	switch {
	case msg.Type == mme.StartAttenCharInd && m.step == awaitStart && e.Valid(msg, run, mme.ForwardingSTA.Is(ev)):
		m.step = sounding
		e.Set(&m.timer, device.SoundingWindow, func() { e.endSounding(m) })
	case msg.Type == mme.AttenProfileInd && m.step == sounding && len(mme.Attenuation.Of(msg)) == mme.Groups:
		e.onProfile(m, mme.Attenuation.Of(msg))
	case msg.Type == mme.AttenCharRsp && m.step == awaitAttenRsp && e.Valid(msg, run, mme.SourceAddress.Is(ev)):
		e.onAttenRsp(m)
	case msg.Type == mme.ValidateReq:
		e.onValidateReq(m, msg)
	case msg.Type == mme.SlacMatchReq && e.Valid(msg, run, mme.PEVMAC.Is(ev), mme.EVSEMAC.Is(e.MAC)):
		e.onMatchReq(m)
	}
}

// onParmReq starts a matching, in place of any earlier one with that vehicle.
func (e *evse) onParmReq(req mme.Frame) {
	listening := e.listening || e.link != nil && e.link.up && e.Has(answersMatched)
	if e.Has(invalidStopsInit) && !e.Valid(req) {
		e.slacInit.Stop()
	}
	if !listening || e.Clock.Now().Before(e.deafUntil) || !e.Valid(req) && !e.Has(deafAndLax) {
		return
	}
	earlier := e.matchings[req.Src]
	switch {
	case earlier != nil && earlier.step > awaitStart && e.Has(noRestart):
		return
	case earlier != nil:
		e.drop(earlier)
	case len(e.matchings) == maxMatchings, len(e.matchings) == maxMatchings-1 && e.Has(fourVehicles), len(e.matchings) > 0 && e.Has(oneVehicle):
		return
	}
	e.slacInit.Stop()
	m := &matching{ev: req.Src, run: mme.RunID.Of(req)}
	e.matchings[m.ev] = m
	delay := e.reply(m, mme.SlacParmCnf, m.parameters()...)
	if e.Has(badSecondAnswer) {
		bad := mme.New(mme.SlacParmCnf, e.MAC, m.ev, m.parameters()...).With(mme.NumSounds.Is(1))
		e.After(delay+50*time.Millisecond, func() { e.Send(bad) })
	}
	timeout := device.SequenceTimeout
	if e.Has(shortSequence) {
		timeout = 250 * time.Millisecond
	}
	e.await(m, awaitStart, delay+timeout, noSequenceTimeout)
	if e.Has(reportsUnprompted) {
		m.sounds = device.Sounds
		e.Set(&m.timer, delay+250*time.Millisecond, func() { e.report(m) })
	}
}

func (m *matching) parameters() []mme.Value {
	return []mme.Value{mme.RunID.Is(m.run), mme.ForwardingSTA.Is(m.ev)}
}

func (e *evse) onProfile(m *matching, attenuation []byte) {
	for i, dB := range attenuation {
		m.sum[i] += int(dB)
	}
	m.sounds++
	if m.sounds == device.Sounds && !e.Has(unhurriedReports) {
		e.endSounding(m)
	}
}

// endSounding reports the mean attenuation of the sounds that were heard.
func (e *evse) endSounding(m *matching) {
	if !e.Has(newestFirst) {
		e.report(m)
		return
	}
	m.step = awaitTurn
	m.timer.Stop()
	e.reports = append(e.reports, m)
	if len(e.reports) == 1 {
		e.After(20*time.Millisecond, e.reportNewest)
	}
}

func (e *evse) reportNewest() {
	if n := len(e.reports); n > 0 {
		m := e.reports[n-1]
		e.reports = e.reports[:n-1]
		e.report(m)
	}
}

func (e *evse) report(m *matching) {
	if m.sounds == 0 || m.sounds < device.Sounds && e.Has(needsAllSounds) {
		e.fail(m)
		return
	}
	mean := make([]byte, mme.Groups)
	for i, sum := range m.sum {
		mean[i] = byte(sum / m.sounds)
	}
	if e.Has(cannedAttenuation) {
		mean = bytes.Repeat([]byte{20}, mme.Groups)
	}
	report := mme.New(mme.AttenCharInd, e.MAC, m.ev,
		mme.SourceAddress.Is(m.ev), mme.RunID.Is(m.run), mme.NumSounds.Is(m.sounds), mme.Attenuation.Is(mean))
	if e.Has(reportsNoSounds) {
		report = report.With(mme.NumSounds.Is(0))
	}
	m.step = awaitAttenRsp
	delay, timeout := e.Pick(0, device.ReplyTime), device.ReplyTimeout
	if e.Has(unhurriedReports) {
		delay = 90 * time.Millisecond
		timeout += delay
	}
	e.Set(&m.timer, delay, func() {
		e.insist(m, report, timeout, e.retries(noReportRetry, extraReportRetry))
		if e.Has(unaskedOffer) {
			e.Send(mme.New(mme.ValidateCnf, e.MAC, m.ev, mme.Result.Is(mme.Ready)))
		}
	})
}

// onAttenRsp starts TT_EVSE_match_session.
func (e *evse) onAttenRsp(m *matching) {
	e.await(m, awaitMatch, sessionTimeout, noSessionTimeout)
	e.reportNewest()
	if e.Has(repeatsAnswer) {
		e.Send(mme.New(mme.SlacParmCnf, e.MAC, m.ev, m.parameters()...))
	}
}

// onMatchReq gives the key to one vehicle, as often as it asks.
func (e *evse) onMatchReq(m *matching) {
	answer := func() {
		e.reply(m, mme.SlacMatchCnf, mme.RunID.Is(m.run), mme.PEVMAC.Is(m.ev), mme.EVSEMAC.Is(e.MAC), mme.NID.Is(e.key.NID()), mme.NMK.Is(e.key))
	}
	switch {
	case m.step == joining && !e.Has(matchOnce):
	case m.step == awaitMatch && e.Has(slowMatch):
		m.step = preparingKey
		e.Set(&m.timer, 250*time.Millisecond, func() {
			e.await(m, joining, device.JoinTimeout, slowJoin)
			e.expectLink(m.ev)
			answer()
		})
		return
	case e.link == nil && (m.step == awaitMatch || m.step == awaitToggles && !e.Has(insistsOnValidation)):
		e.await(m, joining, device.JoinTimeout, slowJoin)
		e.expectLink(m.ev)
	default:
		return
	}
	answer()
	if e.Has(resendsKey) {
		e.After(time.Second, answer)
	}
}

// reply answers the vehicle after the charger's processing time, which it returns.
func (e *evse) reply(m *matching, t mme.Type, values ...mme.Value) time.Duration {
	delay := e.Pick(0, device.ReplyTime)
	e.After(delay, func() { e.Send(mme.New(t, e.MAC, m.ev, values...)) })
	return delay
}

// retries is C_EV_match_retry, subject to the two faults of a message.
func (e *evse) retries(none, extra device.Fault) int {
	switch {
	case e.Has(none):
		return 0
	case e.Has(extra):
		return device.Retries + 1
	}
	return device.Retries
}

// insist sends a message, and again each time that the vehicle lets the timeout pass.
func (e *evse) insist(m *matching, msg mme.Frame, timeout time.Duration, retries int) {
	e.Send(msg)
	e.Set(&m.timer, timeout, func() {
		switch {
		case retries > 0:
			e.insist(m, msg, timeout, retries-1)
		case !e.Has(neverGivesUp):
			e.fail(m)
		}
	})
}

// await gives the vehicle some time for its next step, after which the matching has failed. With the fault it has forever.
func (e *evse) await(m *matching, next step, timeout time.Duration, endless device.Fault) {
	m.step = next
	m.timer.Stop()
	if !e.Has(endless) {
		e.Set(&m.timer, timeout, func() { e.fail(m) })
	}
}

// fail ends a matching. When none is left, the charger waits for a first request again.
func (e *evse) fail(m *matching) {
	e.drop(m)
	switch {
	case len(e.matchings) > 0 || e.link != nil:
	case e.Has(resetsAfterFailure):
		e.stepThroughEF()
	default:
		e.awaitFirstRequest()
	}
}

func (e *evse) drop(m *matching) {
	m.timer.Stop()
	delete(e.matchings, m.ev)
	if m.step == joining && e.link != nil && !e.link.up {
		e.leave()
	}
}

// stopMatching ends every matching, and takes no new one.
func (e *evse) stopMatching() {
	e.listening = false
	e.slacInit.Stop()
	for _, m := range e.matchings {
		e.drop(m)
	}
}
