package charger

import (
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const sessionTimeout = 10 * time.Second // TT_EVSE_match_session

// step is what a matching waits for.
type step int

const (
	awaitStart step = iota
	sounding
	awaitAttenRsp
	awaitMatch
	joining
)

// matching is the process with one vehicle. Several run side by side.
type matching struct {
	ev     mme.MAC
	run    mme.Run
	step   step
	timer  device.Timer
	sounds int
	sum    [mme.Groups]int
}

func (e *evse) onMessage(msg mme.Frame) {
	if msg.Type == mme.SlacParmReq {
		e.onParmReq(msg)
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
		for i, dB := range mme.Attenuation.Of(msg) {
			m.sum[i] += int(dB)
		}
		if m.sounds++; m.sounds == device.Sounds {
			e.endSounding(m)
		}
	case msg.Type == mme.AttenCharRsp && m.step == awaitAttenRsp && e.Valid(msg, run, mme.SourceAddress.Is(ev)):
		e.await(m, awaitMatch, sessionTimeout)
	case msg.Type == mme.SlacMatchReq && m.step >= awaitMatch && e.Valid(msg, run, mme.PEVMAC.Is(ev), mme.EVSEMAC.Is(e.MAC)):
		e.await(m, joining, device.JoinTimeout)
		e.reply(m, mme.SlacMatchCnf, run, mme.PEVMAC.Is(ev), mme.EVSEMAC.Is(e.MAC), mme.NID.Is(e.key.NID()), mme.NMK.Is(e.key))
	}
}

// onParmReq starts a matching, in place of any earlier one with that vehicle.
func (e *evse) onParmReq(req mme.Frame) {
	if !e.listening || !e.Valid(req) {
		return
	}
	e.slacInit.Stop()
	e.drop(e.matchings[req.Src])
	m := &matching{ev: req.Src, run: mme.RunID.Of(req)}
	e.matchings[m.ev] = m
	delay := e.reply(m, mme.SlacParmCnf, mme.RunID.Is(m.run), mme.ForwardingSTA.Is(m.ev))
	e.await(m, awaitStart, delay+device.SequenceTimeout)
}

func (e *evse) endSounding(m *matching) {
	if m.sounds == 0 {
		e.drop(m)
		return
	}
	m.step = awaitAttenRsp
	e.Set(&m.timer, e.Pick(0, device.ReplyTime), func() { e.report(m, device.Retries) })
}

// report sends the mean attenuation, and again while the vehicle does not acknowledge it.
func (e *evse) report(m *matching, retries int) {
	mean := make([]byte, mme.Groups)
	for i, sum := range m.sum {
		mean[i] = byte(sum / m.sounds)
	}
	e.Send(mme.New(mme.AttenCharInd, e.MAC, m.ev,
		mme.SourceAddress.Is(m.ev), mme.RunID.Is(m.run), mme.NumSounds.Is(m.sounds), mme.Attenuation.Is(mean)))
	e.Set(&m.timer, device.ReplyTimeout, func() {
		if retries == 0 {
			e.drop(m)
			return
		}
		e.report(m, retries-1)
	})
}

// reply answers the vehicle after the charger's processing time, which it returns.
func (e *evse) reply(m *matching, t mme.Type, values ...mme.Value) time.Duration {
	delay := e.Pick(0, device.ReplyTime)
	e.After(delay, func() { e.Send(mme.New(t, e.MAC, m.ev, values...)) })
	return delay
}

// await gives the vehicle some time for its next step, after which the matching has failed.
func (e *evse) await(m *matching, next step, timeout time.Duration) {
	m.step = next
	e.Set(&m.timer, timeout, func() { e.drop(m) })
}

func (e *evse) drop(m *matching) {
	if m != nil {
		m.timer.Stop()
		delete(e.matchings, m.ev)
	}
}

func (e *evse) dropMatchings() {
	for _, m := range e.matchings {
		e.drop(m)
	}
}
