package vehicle

import (
	"cmp"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	startMessages  = 3                       // C_EV_start_atten_char_inds
	resultsTimeout = 1200 * time.Millisecond // TT_EV_atten_results
	sessionTime    = 500 * time.Millisecond  // TP_EV_match_session
	matchingRate   = 400 * time.Millisecond  // TT_matching_rate
	repetitionTime = 10 * time.Second        // TT_matching_repetition
	rateMargin     = 100 * time.Millisecond

	// Attenuation in dB. A report is relative to -50 dBm/Hz, and the vehicle transmits at -75.
	transmitOffset = 25
	directLimit    = 10 // C_EV_match_signalattn_direct
	indirectLimit  = 20 // C_EV_match_signalattn_indirect
)

// matching is one attempt, from the first request to the key.
type matching struct {
	run        mme.Run
	confirmed  []mme.MAC // the chargers that answered its request, in that order
	awaited    []mme.MAC // those that have yet to report
	candidates []candidate
	chosen     mme.MAC
	sounded    bool
	toggles    int
	counted    bool // the charger has confirmed its toggles
	busy       int  // how often the chosen charger was not ready
}

// candidate is a charger that may be at the other end of the cable.
type candidate struct {
	mac mme.MAC
	dB  int
}

// repetitionSetting returns one of the two times of repetition: the declared one, or else one that ISO 15118-3 allows.
func (e *ev) repetitionSetting(name string, least time.Duration) time.Duration {
	if e.Is("PIXIT_EVCC_CMN_TTMatchingRepetitionConfig", "true") {
		return e.Seconds(name)
	}
	return e.Pick(least, least*3/2)
}

// startMatching makes the first attempt.
func (e *ev) startMatching() {
	e.resetup = false
	e.startPeriod()
	e.ask()
}

// startPeriod begins TT_matching_repetition, in which a failed matching is tried again.
func (e *ev) startPeriod() {
	e.repeating = !e.Has(noRepetition)
	if !e.Has(endlessRepetition) {
		e.Set(&e.repetition, e.repetitionSetting("PIXIT_EVCC_CMN_TTMatchingRepetition", repetitionTime), func() { e.repeating = false })
	}
}

// fail ends an attempt, and starts another after a pause while the period lasts.
// The pause is TT_matching_rate with a margin, and then the vehicle needs a moment to start.
func (e *ev) fail() {
	e.stop()
	pause := e.repetitionSetting("PIXIT_EVCC_CMN_TTMatchingRate", matchingRate) + rateMargin
	start := e.Pick(10*time.Millisecond, 50*time.Millisecond)
	switch {
	case e.Has(noPause), e.Has(hastyNewAddress):
		pause, start = 0, 0
	case e.Has(briefPause):
		pause, start = 100*time.Millisecond, 0
	case e.Has(shortPause):
		pause, start = 310*time.Millisecond, 0
	case e.Has(shortestPause), e.Has(shortTimeout), e.Has(earlyResultsTimeout):
		pause, start = matchingRate, 0
	case e.Has(longPause):
		pause = 12 * time.Second
	}
	e.wait(unmatched, pause, func() {
		if e.repeating {
			e.wait(unmatched, start, e.ask)
		}
	})
}

// request sends a message, and again each time that TT_match_response passes in the same step.
func (e *ev) request(s step, msg mme.Frame, unanswered func()) {
	retries := device.Retries
	switch {
	case e.Has(noRetry):
		retries = 0
	case e.Has(extraRetry):
		retries++
	}
	timeout := device.ReplyTimeout
	if e.Has(shortTimeout) {
		timeout = 120 * time.Millisecond
	}
	var attempt func(left int)
	attempt = func(left int) {
		e.Send(msg)
		e.wait(s, timeout, func() {
			switch {
			case s == asking && e.awaited != nil: // only now has every charger had its time
				e.proceed(e.sound)
			case s == proposing && e.Has(stallsInValidation):
			case left > 0:
				if s == asking && e.Has(losesFirstAnswer) {
					e.run = mme.Run(e.Random(len(e.run)))
					msg = msg.With(mme.RunID.Is(e.run))
				}
				if s == asking && e.Has(garblesRepeat) {
					msg = msg.With(mme.SecurityType.Is(1))
				}
				attempt(left - 1)
			default:
				unanswered()
			}
		})
	}
	attempt(retries)
}

// proceed goes on to the next request within TP_match_sequence.
func (e *ev) proceed(next func()) { e.wait(pausing, e.Pick(0, device.SequenceTime), next) }

func (e *ev) ask() {
	if e.Has(newAddress) || e.Has(hastyNewAddress) {
		copy(e.MAC[3:], e.Random(3))
	}
	e.matching = matching{run: mme.Run(e.Random(len(e.run)))}
	e.request(asking, mme.New(mme.SlacParmReq, e.MAC, mme.Broadcast, mme.RunID.Is(e.run)), e.fail)
}

func (e *ev) onParmCnf(cnf mme.Frame) {
	if e.Valid(cnf, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.MAC)) && !slices.Contains(e.awaited, cnf.Src) {
		e.confirmed, e.awaited = append(e.confirmed, cnf.Src), append(e.awaited, cnf.Src)
	}
}

// batch is the start messages and the sounds.
func (e *ev) batch() []mme.Frame {
	starts, sounds := startMessages, device.Sounds
	switch {
	case e.Has(oneStart):
		starts = 1
	case e.Has(fewSounds):
		sounds--
	case e.Has(extraSound), e.Has(announcesExtraSound):
		sounds++
	}
	to := mme.Broadcast
	if e.Has(soundsToOne) {
		to = e.confirmed[0]
	}
	start := mme.New(mme.StartAttenCharInd, e.MAC, to, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.MAC))
	if e.Has(announcesExtraSound) {
		start = start.With(mme.NumSounds.Is(sounds))
	}
	batch := slices.Repeat([]mme.Frame{start}, starts)
	for i := range sounds {
		left := max(sounds, device.Sounds) - 1 - i
		if e.Has(countsUp) {
			left = i
		}
		batch = append(batch, mme.New(mme.MnbcSoundInd, e.MAC, to,
			mme.RunID.Is(e.run), mme.Count.Is(left), mme.Random.Is(e.Random(16))))
	}
	return batch
}

func (e *ev) sound() {
	timeout := resultsTimeout
	switch {
	case e.Has(noResultsTimeout):
		timeout = time.Hour
	case e.Has(earlyResultsTimeout):
		timeout = device.SoundingWindow
	}
	e.wait(sounding, timeout, e.decide)
	if e.Has(drawsEarly) {
		e.Drive(stateC)
	}

	run := e.run
	var send func(batch []mme.Frame)
	send = func(batch []mme.Frame) {
		if e.step != sounding || e.run != run {
			return
		}
		e.Send(batch[0])
		e.sounded = len(batch) == 1
		if e.sounded {
			return
		}
		gap := e.Pick(20*time.Millisecond, 50*time.Millisecond) // TP_EV_batch_msg_interval
		if e.Has(slowSounds) {
			gap = 60 * time.Millisecond
		}
		e.After(gap, func() { send(batch[1:]) })
	}
	send(e.batch())
}

// onReport acknowledges a charger's measurement, even if that charger's confirmation was never heard.
func (e *ev) onReport(ind mme.Frame) {
	own := []mme.Value{mme.RunID.Is(e.run), mme.SourceAddress.Is(e.MAC)}
	known := slices.ContainsFunc(e.candidates, func(c candidate) bool { return c.mac == ind.Src })
	switch {
	case e.step != sounding && (!known || e.step != pausing), // a charger that missed the acknowledgement asks again
		!e.Valid(ind, own...),
		mme.NumSounds.Of(ind) == 0 && !e.Overlooks(ind.Type, mme.NumSounds.Name()),
		e.Has(acksOneReport) && !known && e.candidates != nil,
		e.Has(ignoresStranger) && !known && !slices.Contains(e.awaited, ind.Src):
		return
	}
	if !known {
		e.candidates = append(e.candidates, candidate{ind.Src, mean(mme.Attenuation.Of(ind)) - transmitOffset})
	}
	e.awaited = slices.DeleteFunc(e.awaited, func(mac mme.MAC) bool { return mac == ind.Src })
	reports, to := len(e.candidates), ind.Src
	switch {
	case e.Has(acksFirstCharger):
		to = e.confirmed[0]
	case e.Has(acksLastCharger):
		to = e.confirmed[len(e.confirmed)-1]
	}
	e.After(e.Pick(0, device.ReplyTime), func() {
		e.Send(mme.New(mme.AttenCharRsp, e.MAC, to, own...))
		// A slow vehicle, like many real ones, waits out TT_EV_atten_results even when nobody is missing.
		if e.step == sounding && e.sounded && len(e.awaited) == 0 && len(e.candidates) == reports && e.Pace != device.Slow {
			e.wait(sounding, device.ReplyTime, e.decide) // other acknowledgements may be under way
		}
	})
}

func mean(groups []byte) int {
	sum := 0
	for _, dB := range groups {
		sum += int(dB)
	}
	return sum / max(len(groups), 1)
}

// decide chooses among the chargers that reported: the nearest, by way of validation if it is in doubt.
func (e *ev) decide() {
	e.candidates = slices.DeleteFunc(e.candidates, func(c candidate) bool { return c.dB > indirectLimit })
	slices.SortStableFunc(e.candidates, func(a, b candidate) int { return cmp.Compare(a.dB, b.dB) })
	if len(e.candidates) == 0 && len(e.awaited) > 0 && e.Has(matchesUnheard) {
		e.candidates = []candidate{{mac: e.awaited[0]}}
	}
	if len(e.candidates) == 0 {
		e.fail()
		return
	}
	e.chosen = e.candidates[0].mac
	delay, next := e.Pick(0, sessionTime), e.match
	inDoubt := e.candidates[0].dB > directLimit && !e.Is("PIXIT_EVCC_CMN_CmValidate", "none_")
	if inDoubt && !e.Has(neverValidates) || e.Has(alwaysValidates) || e.Has(matchesWhenReady) || e.Has(matchesBeforeCount) || e.Has(togglesTwice) {
		next = e.propose
	}
	switch {
	case e.Has(slowDecision):
		delay = 11 * time.Second
	case e.Has(picksSilent) && len(e.awaited) > 0:
		e.chosen, next = e.awaited[0], e.propose
	}
	e.wait(pausing, delay, next)
}

func (e *ev) matchFields() []mme.Value {
	return []mme.Value{mme.RunID.Is(e.run), mme.PEVMAC.Is(e.MAC), mme.EVSEMAC.Is(e.chosen)}
}

func (e *ev) match() {
	req := mme.New(mme.SlacMatchReq, e.MAC, e.chosen, e.matchFields()...)
	if e.Has(doublesMatchReq) {
		e.Send(req)
	}
	e.request(requesting, req, e.fail)
}
