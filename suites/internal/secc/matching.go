package secc

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The later steps of a matching that goes well. Cases use them as preconditions and as behaviour.

// keyHandover is the most of the charger's TT_match_join that the tester may use up itself.
var keyHandover = script.Limit{Rule: "stimulus", Limit: judge.Limit{Max: time.Second}}

// startMessage announces the sounds.
func (e *ev) startMessage() mme.Frame {
	return mme.New(mme.StartAttenCharInd, e.mac, mme.Broadcast, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.mac))
}

// batch is the start messages, with any overrides, and then the sounds.
func (e *ev) batch(overrides ...mme.Value) []mme.Frame {
	batch := slices.Repeat([]mme.Frame{e.startMessage().With(overrides...)}, max(1, e.Profile.Count("C_EV_start_atten_char_inds")))
	random := e.Random(16)
	for left := e.Profile.Count("par_C_EV_match_MNBC") - 1; left >= 0; left-- {
		batch = append(batch, mme.New(mme.MnbcSoundInd, e.mac, mme.Broadcast, mme.RunID.Is(e.run), mme.Count.Is(left), mme.Random.Is(random)))
	}
	return batch
}

// play sends batches of one length side by side, with a gap after every message. It returns the first message of each.
func (e *ev) play(batches ...[]mme.Frame) (first []script.Mark) {
	for _, batch := range batches {
		first = append(first, e.Send(batch[0]).As("the first CM_START_ATTEN_CHAR.IND"))
	}
	gap, previous := e.Time(script.BatchInterval), slices.Clone(first)
	for n := 1; n < len(batches[0]); n++ {
		for i, batch := range batches {
			e.SleepUntil(previous[i], gap)
			sent := e.Send(batch[n])
			e.Timely(e.Between(script.BatchGapMin, script.BatchGapMax), previous[i], sent)
			previous[i] = sent
		}
	}
	if !e.Earlier() {
		e.SleepUntil(previous[0], gap)
	}
	return first
}

// awaitTurnToSound waits until sounding is due: TP_match_sequence after the wait for answers has ended.
func (e *ev) awaitTurnToSound() {
	e.Stage("attenuation characterization")
	e.Cite("A09-45")
	due := e.Time(script.MatchResponse) + e.Time(script.SequenceTime)
	e.Pause(e.asked, due, 0, due)
}

// sound plays a batch while the charger still waits for it, and returns its first message.
func (e *ev) sound(batch []mme.Frame) script.Mark {
	e.awaitTurnToSound()
	first := e.play(batch)[0]
	e.Timely(e.Max(script.MatchSequence), e.heard, first)
	e.adviseOnLateAnswer()
	return first
}

// sounding is how a vehicle listens from its first start message to the report: answers to its request may still come.
func (e *ev) sounding() script.Receiver { return e.Ignoring(mme.SlacParmCnf) }

// measured is what names this vehicle's matching in a report, and in the response to it.
func (e *ev) measured() []mme.Value {
	return []mme.Value{mme.RunID.Is(e.run), mme.SourceAddress.Is(e.mac)}
}

var reportFollowsSounds = script.Declare(script.Departure{
	ID:      "charger-report-too-soon",
	Printed: "A report that came before the first start message waits in the queue, and passes.",
	Here:    "A report that comes before the first start message counts against the charger.",
	Why:     "It cannot be a measurement of the sounds.",
	AnyCase: true,
})

// nextReport takes the report on a batch. The caller checks its fields.
func (e *ev) nextReport(started script.Mark) script.Seen {
	if early, ok := e.Peek(started, 0, mme.AttenCharInd); ok && early.Time < started.Time && !e.Departs(reportFollowsSounds) {
		report, _ := e.sounding().Await(started, 0, mme.AttenCharInd)
		return report
	}
	return e.sounding().ExpectOneOf(started, e.Max(script.AttenResults), mme.AttenCharInd)
}

func (e *ev) expectReport(started script.Mark) script.Seen {
	report := e.nextReport(started)
	e.Check(report, e.measured()...)
	return report
}

func (e *ev) attenRsp() mme.Frame { return mme.New(mme.AttenCharRsp, e.mac, e.evse, e.measured()...) }

// respond acknowledges the report. An earlier edition then waited for a repeat of it.
func (e *ev) respond() {
	e.heard = e.Send(e.attenRsp())
	e.Pause(e.heard, 0, 0, e.Time(script.MatchResponse)+2*e.Time(script.ReplyTime))
}

// answeringReports is how a vehicle listens after its response, which the charger may have missed.
func (e *ev) answeringReports() script.Receiver {
	return e.Answering(mme.AttenCharInd, func() script.Mark { return e.Send(e.attenRsp()) })
}

// measureAttenuation sounds the line, and acknowledges the report.
func (e *ev) measureAttenuation() {
	e.expectReport(e.sound(e.batch()))
	e.respond()
}

// beforeMatch takes a matching from the charger's first answer up to CM_SLAC_MATCH. It validates if the charger can, and the bench too.
func (e *ev) beforeMatch() {
	e.measureAttenuation()
	if e.Is(validates) && e.Can(event.CanPilot) {
		e.validate()
	}
}

// parties is what names this vehicle's matching in both CM_SLAC_MATCH messages.
func (e *ev) parties() []mme.Value {
	return []mme.Value{mme.RunID.Is(e.run), mme.PEVMAC.Is(e.mac), mme.EVSEMAC.Is(e.evse)}
}

func (e *ev) matchReq() mme.Frame { return mme.New(mme.SlacMatchReq, e.mac, e.evse, e.parties()...) }

// match asks for the charger's network, and returns its answer.
func (e *ev) match() script.Seen {
	e.Stage("CM_SLAC_MATCH")
	e.Cite("A09-99")
	_, cnf := e.answeringReports().Ask(e.matchReq(), mme.SlacMatchCnf)
	e.Check(cnf, e.parties()...)
	return cnf
}

// takeKey puts the tester's modem into the charger's network.
func (e *ev) takeKey(cnf script.Seen) {
	e.Stage("link set-up")
	e.key, e.nid = mme.NMK.Of(cnf.Msg), mme.NID.Of(cnf.Msg)
	e.keyed = e.Join(e.key, e.nid)
	e.Timely(keyHandover, cnf.Mark, e.keyed)
	e.Ignoring(mme.SlacMatchCnf).Quiet()
}

// expectLink returns when the link came up.
func (e *ev) expectLink(cnf script.Seen) script.Mark {
	e.Cite("A09-105")
	up := e.ExpectLink(script.LinkUp, cnf.Mark, e.Max(script.MatchJoin))
	e.Advise(func() {
		e.Cite("A09-99")
		e.NoSecondAnswer()
	})
	return up
}

// finishMatching goes from the charger's first answer to the link, and returns when that came up.
func (e *ev) finishMatching() script.Mark {
	e.beforeMatch()
	cnf := e.match()
	e.takeKey(cnf)
	return e.expectLink(cnf)
}

// matchAndJoin is a whole matching after the plug-in, up to the link.
func (e *ev) matchAndJoin() script.Mark {
	e.exchangeParameters()
	return e.finishMatching()
}

// link hands the link over to the amplitude map exchange, which expects no more answers to repeated match requests.
func (e *ev) link(up script.Mark) ampmap.Link {
	e.Cite("")
	e.Drop(mme.SlacMatchCnf)
	return ampmap.Link{T: e.T, Own: e.mac, Peer: e.evse, Up: up}
}

// useLink follows the link's set-up in a case that is about what comes after.
func (e *ev) useLink(up script.Mark) {
	ampmap.Settle(e.link(up))
	if e.Earlier() {
		e.holdLink(up, e.Time(script.LinkReadyMax))
	}
}

var linkMustHold = script.Declare(script.Departure{
	ID:      "charger-link-holds",
	Printed: "The link is not looked at while the tester waits, so a charger that loses it meanwhile is failed for acting on that.",
	Here:    "If the link is lost before the tester disturbs it, the case is inconclusive.",
	Why:     "The line may be the cause.",
})

// holdLink lets the link stand until d after a mark.
func (e *ev) holdLink(since script.Mark, d time.Duration) {
	mustHold := e.Departs(linkMustHold)
	if _, lost := e.AwaitLink(script.LinkDown, since, d); lost && mustHold {
		e.Discredit(script.LinkRule, "the link came up, but was lost again before the tester disturbed it")
	}
	e.SleepUntil(since, d)
}
