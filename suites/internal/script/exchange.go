package script

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Retries is how often an unanswered message is repeated.
func (t *T) Retries() int { return t.Profile.Count("par_C_EV_match_retry") }

// Invalid is a message with a field that the device must not accept.
type Invalid struct {
	mme.Frame
	What string // for messages: "CM_SLAC_PARM.REQ with the invalid security_type 255"
}

// Spoil makes an invalid message of a valid one. With no overrides it returns nil.
func Spoil(valid mme.Frame, overrides ...mme.Value) *Invalid {
	if overrides == nil {
		return nil
	}
	var fields []string
	for _, v := range overrides {
		fields = append(fields, v.Name()+" "+v.String())
	}
	return &Invalid{valid.With(overrides...), fmt.Sprintf("%v with the invalid %s", valid.Type, strings.Join(fields, " and "))}
}

// SendInvalid is Send with a mark that names the invalid field.
func (t *T) SendInvalid(msg *Invalid) Mark { return t.Send(msg.Frame).As(msg.What) }

// WillRepeat says that the next step repeats a request whose answer is overdue. A trace that was played with a longer
// TT_match_response has no such step. If it shows the answer, the device fails on that, and the case needs no new run.
func (t *T) WillRepeat(req Mark, answer mme.Type) {
	t.overdue = func() {
		if late, ok := t.Peek(req, t.Time(MatchResponse)+grace, answer); ok {
			t.Within(t.Max(MatchResponse), req, late.Mark)
		}
	}
}

// repeatedRequest is an answer that came only after its request was repeated.
type repeatedRequest struct {
	before Mark // the copy before the last
	answer Seen
}

// Ask sends a request, repeats it while it goes unanswered, and asserts a timely answer.
// It returns the request that was answered. The caller checks the answer's fields.
func (r Receiver) Ask(req mme.Frame, want mme.Type) (Mark, Seen) {
	t := r.t
	limit := t.Max(MatchResponse)
	t.messages.repeated = nil
	var before, sent Mark
	for try := range t.Retries() + 1 {
		before, sent = sent, t.Send(req)
		since := sent
		answer, ok := r.await(&since, limit.Max, 0, []mme.Type{want})
		if !ok {
			if t.takes(LateAnswer) {
				t.WillRepeat(since, want)
			}
			continue
		}
		t.Within(limit, since, answer.Mark)
		if try > 0 {
			t.messages.repeated = &repeatedRequest{before, answer}
			t.Pause(answer.Mark, 0, 0, limit.Max+2*t.Time(ReplyTime))
		}
		return sent, answer
	}
	t.Overdue(want.String(), limit, sent.As(fmt.Sprintf("any of %d %v", t.Retries()+1, req.Type)))
	return sent, Seen{}
}

// AnsweredInTime ends a case that is about the answer to the last Ask. It asserts that this was no late answer to an earlier copy.
func (t *T) AnsweredInTime() {
	if !t.Departs(LateAnswer) || t.messages.repeated == nil {
		return
	}
	last := t.messages.repeated.answer
	t.Peek(last.Mark, t.Time(MatchResponse)+t.Time(ReplyTime), last.Msg.Type)
	t.NoSecondAnswer()
	t.Advise(func() { // a lost frame looks the same as a late answer that is given once
		t.Overdue(last.What, t.Max(MatchResponse), t.messages.repeated.before.As("a request, which had to be repeated"))
	})
}

// NoSecondAnswer is AnsweredInTime for what is queued by now. It names the cause where a second answer would do harm anyway.
func (t *T) NoSecondAnswer() {
	last := t.messages.repeated
	if last == nil {
		return
	}
	twice := false
	var s Seen
	queued := t.queued(&s)
	t.past(t.now, func(i int, o *judge.Observation) {
		twice = twice || queued(i, o) && bytes.Equal(s.Msg.Bytes(), last.answer.Msg.Bytes())
	})
	if twice {
		t.Within(t.Max(MatchResponse), last.before, last.answer.Mark)
	}
}

// Repeats describes how the device must repeat a message that gets no valid answer.
type Repeats struct {
	Timeout Timer       // the device's, within which an answer must leave
	Limit   Limit       // from one copy to the next
	Values  []mme.Value // that every repeat must hold
	Answer  *Invalid    // that the tester gives to every copy, if any
}

// ExpectRepeats asserts that the device repeats a message as often as it must, and no more. It returns the last copy.
func (r Receiver) ExpectRepeats(first Seen, repeats Repeats) (last Seen) {
	t := r.t
	last, answered := first, ""
	if repeats.Answer != nil {
		answered = ", which was answered by " + repeats.Answer.What
	}
	for n := 1; ; n++ {
		if repeats.Answer != nil {
			t.Timely(t.Max(repeats.Timeout), last.Mark, t.SendInvalid(repeats.Answer))
		}
		if n > t.Retries() {
			break
		}
		again, ok := r.Await(last.Mark, repeats.Limit.Max, first.Msg.Type)
		if !ok {
			t.Overdue(fmt.Sprintf("repeat %d of %v", n, first.Msg.Type), repeats.Limit, last.As("the copy before"+answered))
		}
		t.Within(repeats.Limit, last.Mark, again.Mark)
		t.Check(again, repeats.Values...)
		last = again
	}
	r.Silence(last.As(fmt.Sprintf("repeat %d", t.Retries())), repeats.Limit.Under("C_EV_match_retry"),
		fmt.Sprintf("par_C_EV_match_retry allows %d repeats", t.Retries()), first.Msg.Type)
	return last
}
