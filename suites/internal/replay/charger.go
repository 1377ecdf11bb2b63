package replay

import (
	"bytes"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	soundingWindow = 600 * time.Millisecond
	allSounds      = 10
	// steadyTime is how long after the plug-in the oscillator starts.
	steadyTime = 100 * time.Millisecond
	// quietTime is a silence longer than any between a vehicle's steps, or before it begins again.
	quietTime = 3 * time.Second
	// patience is for how long from its first request a vehicle may go on trying.
	patience = 30 * time.Second
)

// reply is how the recorded charger treats one kind of request.
type reply struct {
	msg   mme.Frame
	delay time.Duration
	// silent says that it never answered. Else it ignored so many requests first, which took so long.
	silent    bool
	ignores   int
	ignoreFor time.Duration

	asked messages // live
}

// replyTo learns a reply from the recording. usual stands in where the recorded vehicle never asked properly.
func (r recording) replyTo(request mme.Type, usual mme.Frame) *reply {
	requests, answers := r.only(request), r.only(usual.Type)
	if len(answers) == 0 {
		return &reply{msg: usual, delay: usualDelay, silent: r.shows(request)}
	}
	rep := &reply{msg: answers[0].Frame, delay: usualDelay}
	if before := requests.before(answers[0].at); len(before) > 0 {
		// If each request has an answer, the first was not ignored but answered late.
		rep.ignores = min(len(before)-1, max(0, len(requests)-len(answers)))
		rep.delay, rep.ignoreFor = answers[0].since(before[rep.ignores]), before[rep.ignores].since(before[0])
	}
	return rep
}

// charger plays the recorded charger against a live vehicle.
type charger struct {
	*player
	confirm, giveKey *reply

	lastHeard int64
	sounding  messages // the start messages and sounds of the present matching
}

func (c *charger) play() {
	r := c.recording
	c.live.evse = c.bench.Stations[0]
	c.confirm = r.replyTo(mme.SlacParmReq, mme.New(mme.SlacParmCnf, r.evse, r.ev))
	c.giveKey = r.replyTo(mme.SlacMatchReq, mme.New(mme.SlacMatchCnf, r.evse, r.ev, mme.PEVMAC.Is(r.ev), mme.EVSEMAC.Is(r.evse), mme.RunID.Is(r.run)))

	unplugged := c.withoutPilot()
	c.unplug(unplugged)
	c.takeKey()
	c.awaitModem("par_EVCC_PLCNodeReady_delay")
	c.plugIn(pilot.Drive{Duty: 100})
	c.react = c.onMessage
	if c.bench.Has(event.CanPilot) {
		c.await(c.in(steadyTime), nil)
		c.do(event.Step{Op: event.OpPilot, Drive: pilot.Drive{Duty: 5}})
	}
	if c.await(c.in(c.timer("TP_EV_SLAC_init.max")+time.Second), func() bool { return c.lastHeard != 0 }) {
		c.serve()
	}
	c.finish(unplugged)
}

// withoutPilot is the best way that the bench has to take the pilot away.
func (c *charger) withoutPilot() pilot.Drive {
	switch {
	case c.bench.Has(event.CanStateE):
		return pilot.Drive{State: pilot.E}
	case c.bench.Has(event.CanStateF):
		return pilot.Drive{State: pilot.F}
	case c.bench.Has(event.CanOpenLine):
		return pilot.Drive{State: pilot.A}
	}
	return pilot.Drive{Duty: 100}
}

// takeKey draws a key for the modem and the vehicle. A recorded identifier is kept if the recorded key did not give it.
func (c *charger) takeKey() {
	recorded := c.giveKey.msg
	nid := mme.NID.Of(recorded)
	if len(bytes.Trim(nid, "\x00")) == 0 {
		nid = nil
	}
	key := c.newKey(nid)
	if nid == nil {
		nid = key.NID()
	}
	c.giveKey.msg = recorded.With(mme.NMK.Is(key), mme.NID.Is(nid))
	c.giveKey.msg.Body = c.giveKey.msg.Body[:len(recorded.Body)]
}

// serve answers until there is a link, or the vehicle gives up.
func (c *charger) serve() {
	keys := func() int { return len(c.sent.only(mme.SlacMatchCnf)) }
	for given, end := 0, c.in(patience); c.err == nil && c.tester.Now() < min(end, c.lastHeard+int64(quietTime)); {
		if c.await(min(end, c.lastHeard+int64(quietTime)), func() bool { return keys() > given }) {
			requests := len(c.confirm.asked)
			if c.awaitLink(func() bool { return len(c.confirm.asked) > requests }) {
				return
			}
			given = keys()
		}
	}
}

func (c *charger) onMessage(m message) {
	if m.Type == mme.SlacParmReq { // some vehicles take a new address for each matching
		c.live.ev, c.live.run, c.sounding, c.giveKey.asked = m.Src, mme.RunID.Of(m.Frame), nil, nil
		c.cancelReports()
	}
	if m.Src != c.live.ev {
		return
	}
	c.lastHeard = m.at
	switch m.Type {
	case mme.SlacParmReq:
		c.answer(c.confirm, m)
	case mme.StartAttenCharInd, mme.MnbcSoundInd:
		c.onSounding(m)
	case mme.AttenCharRsp:
		c.cancelReports()
	case mme.ValidateReq:
		c.plan(mme.New(mme.ValidateCnf, c.recording.evse, c.recording.ev, mme.Result.Is(mme.NotRequired)), m.at+int64(usualDelay))
	case mme.SlacMatchReq:
		c.cancelReports()
		c.answer(c.giveKey, m)
	}
}

func (c *charger) answer(rep *reply, request message) {
	rep.asked = append(rep.asked, request)
	if !rep.silent && (len(rep.asked) > rep.ignores || request.since(rep.asked[0]) >= rep.ignoreFor) {
		c.plan(rep.msg, request.at+int64(rep.delay))
	}
}

func (c *charger) cancelReports() {
	c.planned = slices.DeleteFunc(c.planned, func(m message) bool { return m.Type == mme.AttenCharInd })
}

// soundingEnds returns when the last sound has come or the window has closed, whichever is first.
func soundingEnds(batch messages) int64 {
	end := batch[0].at + int64(soundingWindow)
	if sounds := batch.only(mme.MnbcSoundInd); len(sounds) >= allSounds {
		return min(end, sounds[allSounds-1].at)
	}
	return end
}

// onSounding plans the report for the end of the window, and plans it again when the last sound comes before that.
func (c *charger) onSounding(m message) {
	c.sounding = append(c.sounding, m)
	isLast := m.Type == mme.MnbcSoundInd && len(c.sounding.only(mme.MnbcSoundInd)) == allSounds
	reported := len(c.sent.only(mme.AttenCharInd).after(c.sounding[0].at)) > 0
	if len(c.sounding) > 1 && !isLast || reported {
		return
	}
	c.cancelReports()
	reports, first := c.recording.reports(c.timer("TT_match_response.max")), soundingEnds(c.sounding)
	if len(reports) == 0 {
		return
	}
	first += reports[0].at
	if recorded := c.recording.only(mme.StartAttenCharInd, mme.MnbcSoundInd); len(recorded) > 0 {
		// A charger that reported before the sounding's end, or at the end of the window despite a last sound, went by its own timer.
		ended, window := soundingEnds(recorded), recorded[0].at+int64(soundingWindow)
		if at := ended + reports[0].at; at < ended || at >= window {
			first = c.sounding[0].at + at - recorded[0].at
		}
	}
	for _, report := range reports {
		c.plan(report.Frame, first+report.at-reports[0].at)
	}
}

// reports returns the charger's report and its repeats for a vehicle that does not answer, timed from the end of the sounding.
func (r recording) reports(repeatAfter time.Duration) messages {
	reports, batch, acks := r.only(mme.AttenCharInd), r.only(mme.StartAttenCharInd, mme.MnbcSoundInd), r.only(mme.AttenCharRsp)
	sounded := r.shows(mme.StartAttenCharInd) && len(r.only(mme.MnbcSoundInd)) > 0
	if len(reports) == 0 && sounded {
		return nil
	}
	var ended int64
	switch {
	case len(reports) == 0:
		const usualAttenuation = 10 // dB
		reports = messages{{at: int64(usualDelay), Frame: mme.New(mme.AttenCharInd, r.evse, r.ev, mme.SourceAddress.Is(r.ev), mme.RunID.Is(r.run),
			mme.Attenuation.Is(bytes.Repeat([]byte{usualAttenuation}, mme.Groups)))}}
	case len(batch) == 0:
		ended = reports[0].at - int64(usualDelay)
	default:
		ended = soundingEnds(batch)
	}
	if unanswered := len(acks) == 0 && r.shows(mme.AttenCharInd); !unanswered { // then the recording does not show its repeats
		reports = reports[:1]
		for range sends - 1 {
			reports = append(reports, message{Frame: reports[0].Frame, at: reports.last().at + int64(repeatAfter)})
		}
	}
	for i := range reports {
		reports[i].at -= ended
	}
	return reports
}
