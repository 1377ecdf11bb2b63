package replay

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// usualGap is between the sounding messages of a vehicle whose recording ends before them.
const usualGap = 30 * time.Millisecond

// vehicle plays the recorded vehicle against a live charger.
type vehicle struct {
	*player
	answers messages // of the charger
	plugged int64
	// acknowledges says that a report is now answered as soon as the vehicle's delay allows.
	acknowledges bool
}

func (v *vehicle) play() {
	unplugged := pilot.Drive{State: pilot.A}
	v.live = parties{ev: v.bench.Stations[0], run: v.recording.run}
	v.unplug(unplugged)
	v.newKey(nil)
	v.awaitModem("par_SECC_PLCNodeReady_delay")
	v.plugIn(pilot.Drive{State: pilot.B})
	v.plugged, v.react = v.tester.Now(), v.onMessage
	v.awaitOscillator()
	v.match()
	if !v.linked { // for answers that are late, and for the repeats of a report
		v.await(v.in(sends*v.timer("TT_match_response.max")), nil)
	}
	v.finish(unplugged)
}

// awaitOscillator waits as a vehicle does, though an AC charger need not start it at all.
func (v *vehicle) awaitOscillator() {
	const noticeTime = 200 * time.Millisecond
	v.await(v.in(noticeTime), nil)
	if v.pilot != (pilot.Reading{}) && !v.pilot.NoDuty {
		v.await(v.plugged+int64(v.timer("T_conn_max_comm.max")), v.oscillating)
		v.await(v.in(noticeTime), nil)
	}
}

func (v *vehicle) oscillating() bool { return v.pilot.Oscillating() }

// onMessage keeps what the first charger to answer says in the vehicle's own matching.
func (v *vehicle) onMessage(m message) {
	ownRun := slices.ContainsFunc(v.sent.only(mme.SlacParmReq), func(request message) bool { return m.Has(mme.RunID.Is(mme.RunID.Of(request.Frame))) })
	if !ownRun || len(v.answers) > 0 && m.Src != v.live.evse {
		return
	}
	v.live.evse, v.answers = m.Src, append(v.answers, m)
	if m.Type == mme.AttenCharInd && v.acknowledges {
		v.acknowledge(m)
	}
}

// match goes through the steps as far as the recorded vehicle did, or would have with a charger that answers.
func (v *vehicle) match() {
	r := v.recording
	batch, matchRequests := r.only(mme.StartAttenCharInd, mme.MnbcSoundInd), r.only(mme.SlacMatchReq)
	confirmed, ok := v.ask(r.only(mme.SlacParmReq), v.tester.Now(), mme.SlacParmCnf)
	for ready := v.plugged + int64(v.timer("T_conn_max_comm.max")); !ok && v.err == nil && v.sent[max(0, len(v.sent)-sends)].at < ready; {
		confirmed, ok = v.ask(messages{r.only(mme.SlacParmReq).last()}, v.in(v.timer("TT_matching_rate.min")), mme.SlacParmCnf)
	}
	if !ok || len(batch) == 0 && r.shows(mme.SlacParmCnf) {
		return
	}
	reported := v.sound(batch, confirmed)
	if !reported {
		return
	}
	switch {
	case len(matchRequests) > 0:
		v.askForKey(matchRequests, v.follow(matchRequests[0]))
	case len(batch) == 0 || !r.shows(mme.AttenCharInd):
		request := mme.New(mme.SlacMatchReq, r.ev, r.evse, mme.PEVMAC.Is(r.ev), mme.EVSEMAC.Is(r.evse), mme.RunID.Is(r.run))
		v.askForKey(messages{{Frame: request}}, v.sent.last().at+int64(usualDelay))
	case len(r.restart) > 0:
		v.ask(r.restart, v.follow(r.restart[0]), mme.SlacParmCnf)
	}
}

// follow returns when a recorded message is due, which keeps its gap to the last message that the vehicle has sent.
func (v *vehicle) follow(m message) int64 {
	last := v.sent.last()
	earlier := v.recording.only(last.Type).before(m.at)
	if len(earlier) == 0 {
		return v.in(usualDelay)
	}
	return max(last.at+int64(m.since(earlier.last())), v.tester.Now())
}

// sends is how often a vehicle sends a request that gets no answer.
const sends = 3

// ask sends all the recorded requests at their gaps, and repeats the last as the standard asks while no answer has come.
// It returns the time of the answer, as if that had been to the last request.
func (v *vehicle) ask(requests messages, at int64, answer mme.Type) (answered int64, ok bool) {
	earlier, wait := len(v.answers.only(answer)), int64(v.timer("TT_match_response.max"))
	for i, request := range requests {
		if i > 0 {
			at += int64(request.since(requests[i-1]))
		}
		at = v.send(request.Frame, at)
	}
	for n := len(requests); v.err == nil; n++ {
		all := func() messages { return v.answers.only(answer)[earlier:] }
		// If only an earlier request was answered, this one has had the time that the standard allows.
		v.await(at+int64(v.timer("TP_match_response.max")), func() bool { return len(all().after(at-1)) > 0 })
		if v.await(at+wait, func() bool { return len(all()) > 0 }) {
			if late := all().after(at - 1); len(late) > 0 {
				return late[0].at, true
			}
			return v.tester.Now(), true
		}
		if n >= sends {
			break
		}
		at = v.send(requests.last().Frame, at+wait)
	}
	return 0, false
}

// sound sends the start messages and the sounds, and reports whether the charger then gave its report.
func (v *vehicle) sound(batch messages, confirmed int64) bool {
	r := v.recording
	previous := r.only(mme.SlacParmCnf)[0]
	if len(batch) == 0 {
		batch = r.usualBatch(previous.at)
	} else if answers := r.only(mme.SlacParmCnf).before(batch[0].at); len(answers) > 0 {
		previous = answers.last()
	}
	acks := r.only(mme.AttenCharRsp)
	v.acknowledges = len(acks) > 0 && acks[0].at < batch.last().at
	at, began := confirmed, confirmed
	for i, m := range batch {
		at, previous = v.send(m.Frame, at+int64(max(0, m.since(previous)))), m
		if i == 0 {
			began = at
		}
	}
	reports := func() messages { return v.answers.only(mme.AttenCharInd) }
	if !v.acknowledges && len(reports()) > 0 {
		v.acknowledge(reports().last())
	}
	v.acknowledges = true
	reported := v.await(max(at, began+int64(v.timer("TT_EV_atten_results.max")))+int64(usualDelay), func() bool { return len(reports()) > 0 })
	if len(v.planned) > 0 {
		v.await(v.planned[0].at, nil)
	}
	return reported
}

func (r recording) usualBatch(after int64) (batch messages) {
	const starts, sounds = 3, 10
	for i := range starts + sounds {
		msg := mme.New(mme.StartAttenCharInd, r.ev, mme.Broadcast, mme.ForwardingSTA.Is(r.ev), mme.RunID.Is(r.run))
		if i >= starts {
			msg = mme.New(mme.MnbcSoundInd, r.ev, mme.Broadcast, mme.Count.Is(starts+sounds-1-i), mme.RunID.Is(r.run))
		}
		batch = append(batch, message{Frame: msg, at: after + int64(i+1)*int64(usualGap)})
	}
	return batch
}

// acknowledge answers a report, unless the recorded vehicle left a good one unanswered.
func (v *vehicle) acknowledge(report message) {
	r := v.recording
	ack, delay := mme.New(mme.AttenCharRsp, r.ev, r.evse, mme.SourceAddress.Is(r.ev), mme.RunID.Is(r.run)), usualDelay
	if acks := r.only(mme.AttenCharRsp); len(acks) > 0 {
		ack = acks[0].Frame
		if reports := r.only(mme.AttenCharInd).before(acks[0].at); len(reports) > 0 {
			delay = acks[0].since(reports.last())
		}
	} else if r.shows(mme.AttenCharInd) {
		return
	}
	v.plan(ack, max(report.at+int64(delay), v.sent.last().at))
}

func (v *vehicle) askForKey(requests messages, at int64) {
	if _, ok := v.ask(requests, at, mme.SlacMatchCnf); ok {
		cnf := v.answers.only(mme.SlacMatchCnf).last()
		if key, whole := mme.NMK.Get(cnf.Frame); whole {
			v.setKey(key, mme.NID.Of(cnf.Frame))
			v.awaitLink(func() bool { return false })
		}
	}
}
