package evcc

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The steps up to the vehicle's first CM_SLAC_PARM.REQ.

// checkParmReq checks a CM_SLAC_PARM.REQ. A vehicle may come with a new RunID or address each time.
func (e *evse) checkParmReq(req script.Seen) script.Seen {
	e.Cite("A09-04")
	e.Check(req)
	e.ev, e.run = req.Msg.Src, mme.RunID.Of(req.Msg)
	return req
}

// discardEarly drops what the vehicle sent before the charger was ready, which is now. It may have started at state B.
func (e *evse) discardEarly() {
	var age time.Duration
	if e.Earlier() { // it answered a request that was fresh enough
		age = e.Time(script.ReplyTime) / 2
	}
	for now := e.Now(); ; {
		s, ok := e.Next(now, -age)
		if !ok {
			return
		}
		e.early = append(e.early, s)
	}
}

// skipRound is discardEarly that also lets the repeats of those requests go by, so that the next is the first of its round.
func (e *evse) skipRound() {
	e.discardEarly()
	if e.early == nil {
		return
	}
	last := e.early[len(e.early)-1]
	for n, more := 0, true; more && n <= 2*e.Retries(); n++ {
		last, more = e.Next(last.Mark, e.Time(script.MatchSequence))
	}
	e.early = nil
}

// expectParmReq asserts that the vehicle asks for a charger after the plug-in.
func (e *evse) expectParmReq() script.Seen { return e.expectParmReqUnder("M06-13") }

// expectParmReqUnder is expectParmReq where another requirement demands the request.
func (e *evse) expectParmReqUnder(requirement string) script.Seen {
	e.Stage("CM_SLAC_PARM")
	e.Cite(requirement)
	want := oneOf(mme.SlacParmReq)
	if e.early != nil {
		want = want.named(fmt.Sprintf("CM_SLAC_PARM.REQ once the charger was ready (%d came before that, and do not count)", len(e.early)))
	}
	return e.checkParmReq(e.expect(want, e.plugged, e.Max(script.SlacInitMin)))
}

// firstRequest is expectParmReq for a charger that has just become ready.
func (e *evse) firstRequest() script.Seen {
	e.discardEarly()
	return e.expectParmReq()
}

// asksAgain is startOver with a new plug-in. It reports whether the vehicle then asks for a charger, and leaves the request queued.
func (e *evse) asksAgain() bool {
	e.startOver()
	e.pluggedIn()
	e.discardEarly()
	_, asks := e.Peek(e.plugged, e.Time(script.SlacInitMin), mme.SlacParmReq)
	return asks
}

// awaitingParmCnf is the precondition of a vehicle that waits for CM_SLAC_PARM.CNF.
func (e *evse) awaitingParmCnf() script.Seen {
	e.pluggedIn()
	return e.firstRequest()
}

func (e *evse) parmCnf(from mme.MAC) mme.Frame {
	return mme.New(mme.SlacParmCnf, from, e.ev, mme.RunID.Is(e.run), mme.ForwardingSTA.Is(e.ev))
}

// answer is Reply where a change of the pilot may come first, so that only the vehicle's timeout can be kept.
func (e *evse) answer(req script.Seen, msg mme.Frame) script.Mark {
	sent := e.Send(msg)
	e.Timely(e.Max(script.MatchResponse), req.Mark, sent)
	return sent
}

// reply is Reply, but for a request that came while the case had the tester wait. That delay is the vehicle's doing.
func (e *evse) reply(req script.Seen, msg mme.Frame) script.Mark {
	if req.Time < e.Now().Time {
		return e.Send(msg)
	}
	return e.Reply(req, msg)
}

// Invalid values that several messages have room for.
var (
	badApplication = mme.ApplicationType.Is(0xff)
	badSecurity    = mme.SecurityType.Is(0xff)
	foreignRun     = mme.RunID.Is(mme.Run{0xa5, 0x5a, 0xc3, 0x3c, 0x96, 0x69, 0xf0, 0x0f})
	nonZeroID      = append(make([]byte, 16), 1)
)

// withholdAnswer gives the n-th copy of a request the invalid answer that the overrides make, or with none no answer.
// The answer is made for each copy, so that only the field under test is wrong. It returns the request's mark, which says so.
func (e *evse) withholdAnswer(n int, req script.Seen, valid mme.Frame, overrides []mme.Value) script.Mark {
	invalid := script.Spoil(valid, overrides...)
	if invalid == nil {
		return req.As(fmt.Sprintf("unanswered request %d", n))
	}
	e.reply(req, invalid.Frame)
	return req.As(fmt.Sprintf("request %d, which was answered by %s", n, invalid.What))
}

// citeRepeat names the requirement to repeat an unanswered request, or the one to ignore an invalid answer.
func (e *evse) citeRepeat(overrides []mme.Value, unanswered, invalid string) {
	if overrides == nil {
		e.Cite(unanswered)
	} else {
		e.Cite(invalid)
	}
}

// retryTime is how long the tester waits for the repeat of a validation or match request.
func (e *evse) retryTime() script.Limit { return e.Max(script.MatchResponse, script.TransmissionDelay) }

func (e *evse) repeatsUsedUp() string {
	return fmt.Sprintf("par_C_EV_match_retry allows %d repeats", e.Retries())
}
