package script

import (
	"fmt"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// Retries is how often an unanswered message is repeated.
func (t *T) Retries() int { return t.Profile.Count("par_C_EV_match_retry") }

// Ask sends a request, repeats it while it goes unanswered, and asserts a timely answer.
// It returns the request that was answered. The caller checks the answer's fields.
func (t *T) Ask(req mme.Frame, want mme.Type) (Mark, Seen) {
	limit := t.Max(MatchResponse)
	first := t.Send(req)
	if answer, ok := t.Await(first, limit.Max, want); ok {
		t.Within(limit, first, answer.Mark)
		return first, answer
	}
	sent := first
	for range t.Retries() {
		before := sent
		sent = t.Send(req)
		if answer, ok := t.Await(sent, limit.Max, want); ok {
			// The requests are alike, so only a second answer shows that this one was late for an earlier request.
			if _, twice := t.Await(answer.Mark, limit.Max+t.Time(ReplyTime), want); twice {
				sent = before
			}
			t.Within(limit, sent, answer.Mark)
			return sent, answer
		}
	}
	t.Overdue(want.String(), limit, sent.As(fmt.Sprintf("any of %d %v", t.Retries()+1, req.Type)))
	return sent, Seen{}
}

// ExpectRetries asserts that the device repeats a message each time its timeout passes, as often as it must and no more.
// The tester sends the invalid answers, if any, to every copy.
func (t *T) ExpectRetries(first Seen, timeout Timer, values []mme.Value, invalid ...mme.Frame) {
	limit, last := t.Max(timeout, TransmissionDelay), first
	for n := 1; ; n++ {
		for _, answer := range invalid {
			t.Timely(t.Max(timeout), last.Mark, t.Send(answer))
		}
		if n > t.Retries() {
			break
		}
		again, ok := t.Await(last.Mark, limit.Max, first.Msg.Type)
		if !ok {
			before := "the copy before"
			if invalid != nil {
				before += ", which got an invalid answer"
			}
			t.Overdue(fmt.Sprintf("repeat %d of %v", n, first.Msg.Type), limit, last.As(before))
		}
		t.Within(limit, last.Mark, again.Mark)
		t.Check(again, values...)
		last = again
	}
	limit.Rule = "C_EV_match_retry"
	t.Silence(last.As(fmt.Sprintf("repeat %d", t.Retries())), limit, "the repeats are used up", first.Msg.Type)
}
