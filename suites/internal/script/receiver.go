package script

import (
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Receiver waits for the device's messages, which are queued in the order in which they came.
// A message that a wait did not ask for counts against the device. T is a Receiver that makes no exception.
type Receiver struct {
	t        *T
	ignored  []mme.Type
	answered mme.Type
	answer   func() Mark

	expectsNone bool // the wait may pass the device for sending nothing
}

var _ = Declare(Departure{
	ID:         "other-traffic",
	Printed:    "Any message on the tester's port counts, but for those that a service which is not printed absorbs.",
	Here:       "Only SLAC and amplitude map messages count, and only if they are sent to the tester or to all, after the plug-in.",
	Why:        "The rest cannot be told from what the modems and the neighbours of a bench send.",
	OneReading: true,
	AnyCase:    true,
})

// orderRule names the findings on a message that comes out of turn.
const orderRule = "order"

// mostAnswers bounds how often one wait answers a repeated message, so that no device can hang a case.
const mostAnswers = 10

// Ignoring returns a receiver that also passes over messages of these types, unless a wait asks for them.
func (r Receiver) Ignoring(types ...mme.Type) Receiver {
	r.ignored = slices.Concat(r.ignored, types)
	return r
}

// Answering returns a receiver that calls answer for each message of a type, and goes on waiting.
// The wait's time then runs anew from the mark that answer returns, unless that is zero.
func (r Receiver) Answering(message mme.Type, answer func() Mark) Receiver {
	r.answered, r.answer = message, answer
	return r
}

// queued matches the device's messages that no wait has taken, and leaves each in s.
func (t *T) queued(s *Seen) matcher {
	return func(i int, o *judge.Observation) bool {
		var ok bool
		*s, ok = t.fromDevice(o)
		only := t.messages.only
		return ok && !t.messages.read[i] && (only == nil || s.Msg.Dst == mme.Broadcast || slices.Contains(only, s.Msg.Dst))
	}
}

// next takes the device's next message that is wanted or not ignored, within d of the anchor or up to extra later.
// It moves the anchor if an answer starts the wait anew.
func (r Receiver) next(anchor *Mark, d, extra time.Duration, wanted []mme.Type) (Seen, bool) {
	t := r.t
	var s Seen
	queued := t.queued(&s)
	for answers := 0; ; answers++ {
		deadline := anchor.latest() + int64(d)
		_, _, ok := t.find(0, deadline, extra, func(i int, o *judge.Observation) bool {
			if !queued(i, o) {
				return false
			}
			t.messages.consume(i)
			return slices.Contains(wanted, s.Msg.Type) || !slices.Contains(r.ignored, s.Msg.Type)
		})
		if !ok {
			t.useLine(anchor.Time, deadline, r.expectsNone)
			return Seen{}, false
		}
		t.useLine(anchor.Time, s.Time, false)
		t.reach(s.Time, 0)
		if r.answer == nil || s.Msg.Type != r.answered || s.earliest() > deadline || answers == mostAnswers {
			return s, true
		}
		if restart := r.answer(); restart.Time != 0 {
			*anchor = restart
		}
	}
}

// Next takes the device's next message, queued or coming within d of an anchor. It asserts nothing.
func (r Receiver) Next(anchor Mark, d time.Duration) (Seen, bool) {
	r.expectsNone = true
	return r.next(&anchor, d, 0, nil)
}

// Peek returns the first message of one of the types that is queued or comes within d of an anchor.
// It asserts nothing, and leaves every message in the queue.
func (t *T) Peek(anchor Mark, d time.Duration, types ...mme.Type) (Seen, bool) {
	var s Seen
	queued := t.queued(&s)
	_, _, ok := t.find(0, anchor.latest()+int64(d), 0, func(i int, o *judge.Observation) bool {
		return queued(i, o) && slices.Contains(types, s.Msg.Type)
	})
	if !ok {
		t.useLine(anchor.Time, anchor.Time+int64(d), false)
		return Seen{}, false
	}
	t.reach(s.Time, 0)
	return s, true
}

// Await is Next for a message that must be of one of the types. That none comes is for the caller to judge.
func (r Receiver) Await(anchor Mark, d time.Duration, types ...mme.Type) (Seen, bool) {
	return r.await(&anchor, d, 0, types)
}

func (r Receiver) await(anchor *Mark, d, extra time.Duration, types []mme.Type) (Seen, bool) {
	for {
		s, ok := r.next(anchor, d, extra, types)
		switch {
		case !ok || slices.Contains(types, s.Msg.Type):
			return s, ok
		case s.earliest() > anchor.latest()+int64(d):
			return Seen{}, false // the timeout came first
		}
		r.t.Unexpected(s, names(types))
	}
}

// Unexpected holds a message against the device, which should have sent something else or nothing.
func (t *T) Unexpected(s Seen, expected string) {
	t.Assert(orderRule, false, "the next message", expected, s.What, s.Mark)
}

func names(types []mme.Type) string {
	var all []string
	for _, t := range types {
		all = append(all, t.String())
	}
	if all == nil {
		return "message"
	}
	return strings.Join(all, " or ")
}

// Expect asserts that the device's next message is of a type, comes after an anchor
// and within a limit, and holds the type's fixed values and the given ones.
func (r Receiver) Expect(want mme.Type, anchor Mark, limit Limit, values ...mme.Value) Seen {
	s := r.ExpectOneOf(anchor, limit, want)
	r.t.Check(s, values...)
	return s
}

// ExpectOneOf is Expect for a choice of types. The caller then checks the fields.
func (r Receiver) ExpectOneOf(anchor Mark, limit Limit, types ...mme.Type) Seen {
	t := r.t
	for {
		s, ok := r.await(&anchor, limit.Max, grace, types)
		if !ok {
			t.Overdue(names(types), limit, anchor)
		}
		if s.latest() >= anchor.earliest() {
			t.Within(limit, anchor, s.Mark)
			return s
		}
		t.Assert(orderRule, false, s.What, "after "+anchor.What, "before it", anchor, s.Mark)
	}
}

// Silence asserts that the device sends no message of the given types until a limit after an anchor.
// because completes "expected none:". Any other message that is not ignored counts as unexpected.
func (r Receiver) Silence(anchor Mark, window Limit, because string, types ...mme.Type) {
	t := r.t
	r.expectsNone = true
	for {
		s, ok := r.next(&anchor, window.Max, 0, types)
		switch {
		case !ok:
			t.forbid(names(types), window, anchor, nil, because)
			return
		case types != nil && !slices.Contains(types, s.Msg.Type), s.latest() < anchor.earliest():
			t.Unexpected(s, "none")
		default:
			t.forbid(names(types), window, anchor, &s.Mark, because)
			t.SleepUntil(anchor, window.Max)
			return
		}
	}
}

// Drop takes the messages of a type that are queued by now out of the queue.
func (t *T) Drop(message mme.Type) {
	var s Seen
	queued := t.queued(&s)
	t.past(t.now, func(i int, o *judge.Observation) {
		if queued(i, o) && s.Msg.Type == message {
			t.messages.consume(i)
		}
	})
}

// Quiet holds any message that is queued by now against the device. It follows a wait for something else, such as the pilot.
func (r Receiver) Quiet() {
	t := r.t
	var s Seen
	queued := t.queued(&s)
	t.past(t.now, func(i int, o *judge.Observation) {
		if queued(i, o) {
			t.messages.consume(i)
			if !slices.Contains(r.ignored, s.Msg.Type) {
				t.Unexpected(s, "none")
			}
		}
	})
}
