package secc

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The steps of a matching that goes well. Cases use them as preconditions and as behaviour.

const startMessages = 3

// batchGap is what ISO 15118-3 allows between a vehicle's sounding messages.
var batchGap = script.Limit{Rule: "TP_EV_batch_msg_interval", Limit: judge.Limit{Min: 20 * time.Millisecond, Max: 50 * time.Millisecond}}

// parmReq begins a new matching process.
func (e *ev) parmReq() mme.Frame {
	e.run = e.NewRunID()
	return mme.New(mme.SlacParmReq, e.mac, mme.Broadcast, mme.RunID.Is(e.run))
}

// confirmed checks the answer to the current request.
func (e *ev) confirmed(req script.Mark, cnf script.Seen) {
	e.Within(e.Max(script.MatchResponse), req, cnf.Mark)
	e.Check(cnf, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.mac))
	e.asked, e.evse = req, cnf.Msg.Src
	e.Ignore(mme.SlacParmCnf)
}

// askUntilAnswered repeats CM_SLAC_PARM.REQ, since a charger need not be ready at once. The last request
// leaves when period has passed since the plug-in. Each has its own RunID, which tells a late answer from a timely one.
func (e *ev) askUntilAnswered(period script.Limit) {
	e.Stage("CM_SLAC_PARM")
	var lateReq, lateCnf *script.Mark
	earlier := map[mme.Run]script.Mark{}
	for last := false; !last; {
		left := period.Max - e.Now().Since(e.plugged)
		if last = left < e.Time(script.MatchResponse); last && left > 0 {
			e.Outlast(e.plugged, period.Max)
		}
		req := e.Send(e.parmReq())
		for {
			cnf, ok := e.Await(req, e.Time(script.MatchResponse), mme.SlacParmCnf)
			if !ok {
				break
			}
			old, late := earlier[mme.RunID.Of(cnf.Msg)]
			if !late {
				e.confirmed(req, cnf)
				return
			}
			lateReq, lateCnf = &old, &cnf.Mark
		}
		earlier[e.run] = req
	}
	if lateCnf != nil {
		e.Within(e.Max(script.MatchResponse), *lateReq, *lateCnf)
	}
	e.Overdue(fmt.Sprintf("answer to any of %d CM_SLAC_PARM.REQ", len(earlier)), period, e.plugged)
}

// exchangeParameters is the first step of a matching.
func (e *ev) exchangeParameters() { e.askUntilAnswered(e.Max(script.MatchingRepetition)) }

// sound sends the start messages and the sounds, and returns the first start message.
func (e *ev) sound() script.Mark {
	batch := make([]mme.Frame, 0, startMessages)
	for range startMessages {
		batch = append(batch, mme.New(mme.StartAttenCharInd, e.mac, mme.Broadcast, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.mac)))
	}
	random := e.Random(16)
	for left := e.Profile.Count("par_C_EV_match_MNBC") - 1; left >= 0; left-- {
		batch = append(batch, mme.New(mme.MnbcSoundInd, e.mac, mme.Broadcast, mme.RunID.Is(e.run), mme.Count.Is(left), mme.Random.Is(random)))
	}
	e.SleepUntil(e.asked, e.Time(script.MatchResponse)) // a vehicle gives every charger time to answer
	first := e.Send(batch[0])
	previous := first
	for _, msg := range batch[1:] {
		e.SleepUntil(previous, e.Time(script.BatchInterval))
		sent := e.Send(msg)
		e.Timely(batchGap, previous, sent)
		previous = sent
	}
	return first
}

// measureAttenuation sounds the line, and acknowledges the charger's report.
func (e *ev) measureAttenuation() script.Seen {
	e.Stage("attenuation characterization")
	report := e.Expect(mme.AttenCharInd, e.sound(), e.Max(script.AttenResults), mme.RunID.Is(e.run), mme.SourceAddress.Is(e.mac))
	e.Send(mme.New(mme.AttenCharRsp, e.mac, e.evse, mme.RunID.Is(e.run), mme.SourceAddress.Is(e.mac)))
	e.Ignore(mme.SlacParmCnf, mme.AttenCharInd)
	return report
}

// match asks for the charger's network, and returns its answer.
func (e *ev) match() script.Seen {
	e.Stage("CM_SLAC_MATCH")
	parties := []mme.Value{mme.RunID.Is(e.run), mme.PEVMAC.Is(e.mac), mme.EVSEMAC.Is(e.evse)}
	req := e.Send(mme.New(mme.SlacMatchReq, e.mac, e.evse, parties...))
	return e.Expect(mme.SlacMatchCnf, req, e.Max(script.MatchResponse), parties...)
}

// join puts the tester's modem into the charger's network, and returns when the link came up.
func (e *ev) join(cnf script.Seen) script.Mark {
	e.Stage("link set-up")
	e.SetKey(mme.NMK.Of(cnf.Msg))
	return e.ExpectLink(script.LinkUp, cnf.Mark, e.Max(script.MatchJoin))
}

// matchAndJoin is a whole matching, up to the link.
func (e *ev) matchAndJoin() script.Mark {
	e.exchangeParameters()
	e.measureAttenuation()
	return e.join(e.match())
}
