package secc

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The steps of a matching that goes well. Cases use them as preconditions and as behaviour.

const (
	startMessages = 3
	linkReady     = time.Second // TP_link_ready_notification: the longest from a link to counting as matched
)

// batchGap is what ISO 15118-3 allows between a vehicle's sounding messages.
var batchGap = script.Limit{Rule: "TP_EV_batch_msg_interval", Limit: judge.Limit{Min: 20 * time.Millisecond, Max: 50 * time.Millisecond}}

// keyHandover is the most of the charger's TT_match_join that the tester may use up itself.
var keyHandover = script.Limit{Rule: "stimulus", Limit: judge.Limit{Max: time.Second}}

// parmReq begins a new matching process.
func (e *ev) parmReq() mme.Frame {
	e.run = e.NewRunID()
	return mme.New(mme.SlacParmReq, e.mac, mme.Broadcast, mme.RunID.Is(e.run))
}

// ask sends CM_SLAC_PARM.REQ. Each has its own RunID, which tells a late answer from a timely one.
func (e *ev) ask() {
	e.asked = e.Send(e.parmReq())
	e.tries[e.run] = e.asked
}

// answered waits for the answer to the current request, and checks it if it comes.
func (e *ev) answered() bool {
	for {
		cnf, ok := e.Await(e.asked, e.Time(script.MatchResponse), mme.SlacParmCnf)
		if !ok {
			return false
		}
		run := mme.RunID.Of(cnf.Msg)
		if req, known := e.tries[run]; known && run != e.run {
			e.late = []script.Mark{req, cnf.Mark}
			continue
		}
		e.confirmed(cnf)
		return true
	}
}

// confirmed checks the answer to the current request.
func (e *ev) confirmed(cnf script.Seen) {
	e.Within(e.Max(script.MatchResponse), e.asked, cnf.Mark)
	e.Check(cnf, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.mac))
	e.heard, e.evse = cnf.Mark, cnf.Msg.Src
	e.Ignore(mme.SlacParmCnf)
}

// unanswered ends a case in which no request got a timely answer. A late one is the better reason.
func (e *ev) unanswered(what string, limit script.Limit, anchor script.Mark) {
	if e.late != nil {
		e.Within(e.Max(script.MatchResponse), e.late[0], e.late[1])
	}
	e.Fail(limit.Rule, fmt.Sprintf("no %s within %s of %s", what, judge.Span(limit.Max), anchor.What), anchor)
}

// askOnce sends a request to a charger that must be ready for it.
func (e *ev) askOnce() {
	e.ask()
	e.confirmed(e.ExpectOneOf(e.asked, e.Max(script.MatchResponse), mme.SlacParmCnf))
}

// askUntilAnswered repeats CM_SLAC_PARM.REQ, since a charger need not be ready at once.
// The last request leaves when period has passed since the plug-in.
func (e *ev) askUntilAnswered(period script.Limit) {
	e.Stage("CM_SLAC_PARM")
	e.late = nil
	for n := 1; ; n++ {
		left := period.Max - e.Now().Since(e.plugged)
		last := left < e.Time(script.MatchResponse)
		if last && left > 0 {
			e.Outlast(e.plugged, period.Max)
		}
		e.ask()
		if e.answered() {
			return
		}
		if last {
			e.unanswered(fmt.Sprintf("answer to any of %d CM_SLAC_PARM.REQ", n), period, e.plugged)
		}
	}
}

// exchangeParameters is the first step of a matching.
func (e *ev) exchangeParameters() { e.askUntilAnswered(e.Max(script.MatchingRepetition)) }

// batch is the start messages, with any overrides, and then the sounds.
func (e *ev) batch(overrides ...mme.Value) (batch []mme.Frame) {
	start := mme.New(mme.StartAttenCharInd, e.mac, mme.Broadcast, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.mac))
	for range startMessages {
		batch = append(batch, start.With(overrides...))
	}
	random := e.Random(16)
	for left := e.Profile.Count("par_C_EV_match_MNBC") - 1; left >= 0; left-- {
		batch = append(batch, mme.New(mme.MnbcSoundInd, e.mac, mme.Broadcast, mme.RunID.Is(e.run), mme.Count.Is(left), mme.Random.Is(random)))
	}
	return batch
}

// play sends batches of one length side by side, and returns the first message of each.
func (e *ev) play(batches ...[]mme.Frame) (first []script.Mark) {
	for _, batch := range batches {
		first = append(first, e.Send(batch[0]).As("the first CM_START_ATTEN_CHAR.IND"))
	}
	previous := append([]script.Mark{}, first...)
	for n := 1; n < len(batches[0]); n++ {
		for i, batch := range batches {
			e.SleepUntil(previous[i], e.Time(script.BatchInterval))
			sent := e.Send(batch[n])
			e.Timely(batchGap, previous[i], sent)
			previous[i] = sent
		}
	}
	return first
}

// sound plays a batch while the charger still waits for it, and returns its first message.
func (e *ev) sound(batch []mme.Frame) script.Mark {
	e.Stage("attenuation characterization")
	e.SleepUntil(e.asked, e.Time(script.MatchResponse)) // a vehicle gives every charger time to answer
	first := e.play(batch)[0]
	e.Timely(e.Max(script.MatchSequence), e.heard, first)
	return first
}

// measured is what names this vehicle's matching in a report, and in the response to it.
func (e *ev) measured() []mme.Value {
	return []mme.Value{mme.RunID.Is(e.run), mme.SourceAddress.Is(e.mac)}
}

func (e *ev) expectReport(started script.Mark) script.Seen {
	report := e.Expect(mme.AttenCharInd, started, e.Max(script.AttenResults), e.measured()...)
	e.Ignore(mme.SlacParmCnf, mme.AttenCharInd)
	return report
}

func (e *ev) attenRsp() mme.Frame { return mme.New(mme.AttenCharRsp, e.mac, e.evse, e.measured()...) }

// acknowledged responds again for as long as the charger repeats its report, which shows that a response was lost.
func (e *ev) acknowledged(rsp script.Mark) bool {
	for range e.Retries() {
		if _, again := e.Await(rsp, e.Time(script.MatchResponse)+e.Time(script.ReplyTime), mme.AttenCharInd); !again {
			return true
		}
		rsp = e.Send(e.attenRsp())
	}
	return false
}

// measureAttenuation sounds the line, and reports whether the charger took the response to its report.
func (e *ev) measureAttenuation() bool {
	e.expectReport(e.sound(e.batch()))
	return e.acknowledged(e.Send(e.attenRsp()))
}

// beforeMatch takes a matching up to CM_SLAC_MATCH. It validates if the charger can, and the bench too.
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
	_, cnf := e.Ask(e.matchReq(), mme.SlacMatchCnf)
	e.Check(cnf, e.parties()...)
	e.Ignore(mme.SlacParmCnf, mme.AttenCharInd, mme.SlacMatchCnf)
	return cnf
}

// join puts the tester's modem into the charger's network, and returns when the link came up.
func (e *ev) join(cnf script.Seen) script.Mark {
	e.Stage("link set-up")
	e.key, e.nid = mme.NMK.Of(cnf.Msg), mme.NID.Of(cnf.Msg)
	e.Timely(keyHandover, cnf.Mark, e.Join(e.key, e.nid))
	return e.ExpectLink(script.LinkUp, cnf.Mark, e.Max(script.MatchJoin))
}

// matchAndJoin is a whole matching, up to the link.
func (e *ev) matchAndJoin() script.Mark {
	e.exchangeParameters()
	e.beforeMatch()
	return e.join(e.match())
}

func (e *ev) link(up script.Mark) ampmap.Link {
	return ampmap.Link{T: e.T, Own: e.mac, Peer: e.evse, Up: up}
}

// awaitLinkReady confirms the charger's amplitude map, if it sends one, and waits until it must count itself matched.
func (e *ev) awaitLinkReady(up script.Mark) {
	ampmap.Settle(e.link(up))
	e.Ignore(mme.SlacParmCnf, mme.AttenCharInd, mme.SlacMatchCnf, mme.AmpMapReq)
	e.holdLink(up, linkReady)
}

// holdLink lets the link stand until d after a mark. A case about what follows has no verdict if it does not.
func (e *ev) holdLink(since script.Mark, d time.Duration) {
	if _, lost := e.AwaitLink(script.LinkDown, since, d); lost {
		e.Undecided("link", "the link came up, but was lost again before the tester disturbed it")
	}
}

// matched is the precondition of a link that is ready for use.
func (e *ev) matched() {
	e.inStateB()
	e.awaitLinkReady(e.matchAndJoin())
}
