package evcc

import (
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// How the tester waits for the vehicle's messages, as one charger or as two.

// overtime is how long the tester listens for a message that is overdue, to say how late it came.
const overtime = time.Second

// retiredCharger has no further part in the matching: it never reported, or it has refused a validation.
// Until its window ends it still judges what it receives.
type retiredCharger struct {
	mac       mme.MAC
	since     script.Mark
	window    script.Limit
	judge     func(script.Seen)
	forbidden []mme.Type // if only some messages count against the vehicle

	misdirected *script.Seen // the first message that was addressed to it all the same
}

// receives reports whether a message reaches a retired charger within its window.
// The announcement of toggles is a broadcast, but is meant for the charger that is being validated.
func (e *evse) receives(c *retiredCharger, s script.Seen) bool {
	broadcast := s.Msg.Dst == mme.Broadcast && (!announces(s) || e.mac == c.mac)
	return c.judge != nil && (s.Msg.Dst == c.mac || broadcast) && s.Since(c.since) <= c.window.Max
}

// next takes the vehicle's next message to the chargers that still take part, queued or coming within d of an anchor.
// It passes over the ignored types.
func (e *evse) next(anchor script.Mark, d time.Duration, ignored ...mme.Type) (script.Seen, bool) {
	for {
		s, ok := e.Next(anchor, d)
		if !ok {
			return s, false
		}
		skip := slices.Contains(ignored, s.Msg.Type)
		for _, c := range e.retired {
			switch {
			case e.receives(c, s):
				c.judge(s)
			case s.Msg.Dst == c.mac:
				e.noteMisdirected(c, s)
			}
			skip = skip || s.Msg.Dst == c.mac
		}
		if !skip {
			return s, true
		}
	}
}

// noteMisdirected takes a message to a retired charger that the printed case does not see.
func (e *evse) noteMisdirected(c *retiredCharger, s script.Seen) {
	if c.misdirected == nil {
		c.misdirected = &s
	}
	switch {
	case c.judge == nil:
		e.Advise(func() {
			e.Assert("order", false, "the destination of "+s.What, "the charger that reported, "+e.mac.String(), c.mac.String(), s.Mark)
		})
	case c.mac == e.mac && s.Msg.Type != mme.AttenCharRsp:
		e.beyondPrint(leavesRefusingCharger, func() {
			e.Assert("order", false, "what follows "+c.since.What, "nothing more to that charger", describe(s), c.since, s.Mark)
		})
	}
}

// misdirected explains, as part of a sentence, that a message went to a retired charger. It is "" if none did.
func (e *evse) misdirected() string {
	for _, c := range e.retired {
		if c.misdirected != nil {
			return wrongCharger(*c.misdirected)
		}
	}
	return ""
}

func wrongCharger(s script.Seen) string {
	return fmt.Sprintf(" (%s went to the wrong charger, %v)", s.What, s.Msg.Dst)
}

// due describes the message that a wait is for.
type due struct {
	types   []mme.Type // the first is the one that is due, and the others will do too
	ignored []mme.Type
	what    string // for messages, if the first type does not say enough
	// mayRestart says that a new matching in its place leaves the case inconclusive. Otherwise it fails.
	mayRestart bool
}

func oneOf(types ...mme.Type) due { return due{types: types} }

// inMatching is a message in the course of a matching, which the vehicle may have its reasons to begin anew.
func inMatching(types ...mme.Type) due { return due{types: types, mayRestart: true} }

// afterReport is inMatching once a report is acknowledged. A further acknowledgement is passed over.
func afterReport(types ...mme.Type) due {
	return due{types: types, mayRestart: true, ignored: []mme.Type{mme.AttenCharRsp}}
}

func (d due) named(what string) due {
	d.what = what
	return d
}

func (d due) String() string {
	if d.what != "" {
		return d.what
	}
	return d.types[0].String()
}

// expect asserts that the vehicle's next message is the one that is due, and comes within a limit.
func (e *evse) expect(want due, anchor script.Mark, limit script.Limit) script.Seen {
	patience := e.Recorded(anchor, limit.Max+overtime, limit.Max, limit.Max+overtime)
	for {
		s, ok := e.next(anchor, patience, want.ignored...)
		inTime := ok && s.Since(anchor) <= limit.Max
		switch {
		case ok && s.Msg.Type == want.types[0], inTime && slices.Contains(want.types, s.Msg.Type):
			e.Within(limit, anchor, s.Mark)
			return s
		case !inTime:
			e.Overdue(want.String()+e.misdirected(), limit, anchor)
		case want.mayRestart:
			e.checkNoRestart(s, want.String()+" was due")
		}
		e.Assert("order", false, "what follows "+anchor.What, want.String()+e.misdirected(), describe(s), anchor, s.Mark)
	}
}

// checkNoRestart ends the case as inconclusive if a message begins a new matching. where completes "…where".
func (e *evse) checkNoRestart(s script.Seen, where string) {
	if s.Msg.Type == mme.SlacParmReq {
		e.Check(s)
		e.Undecided("restart", "the vehicle began a new matching where "+where, s.Mark)
	}
}

// describe says what a message asks for, and of whom.
func describe(s script.Seen) string {
	switch {
	case announces(s):
		return "the second CM_VALIDATE.REQ"
	case s.Msg.Dst == mme.Broadcast:
		return s.What
	}
	return fmt.Sprintf("%v to %v", s.Msg.Type, s.Msg.Dst)
}

// quietOrRestart is Silence where a new matching leaves the case inconclusive.
func (e *evse) quietOrRestart(anchor script.Mark, window script.Limit, because string, forbidden mme.Type, ignored ...mme.Type) {
	if s, ok := e.Peek(anchor, window.Max, forbidden, mme.SlacParmReq); ok {
		e.checkNoRestart(s, "it was to stay silent, since "+because)
	}
	e.Ignoring(ignored...).Silence(anchor, window, because, forbidden)
}

var endless = script.Declare(script.Departure{
	ID:      "endless-wait",
	Printed: "No timeout for a repeated validation request, and no end to answering one.",
	Here:    "The vehicle fails if a repeat is missing after 450 ms, or if it still repeats after ten answers.",
	Why:     "The printed case hangs, which counts as inconclusive.",
})

// mostAnswers is how often the tester answers one request that keeps coming.
const mostAnswers = 10

// checkAnswered takes a request that came again although the n copies before it were answered.
func (e *evse) checkAnswered(n int, again script.Seen) {
	message := fmt.Sprintf("%s came again although %d copies had been answered", again.What, n)
	gaveUp := e.Earlier() && again.Msg.Type == mme.ValidateReq // an earlier edition answered no further
	switch {
	case n <= e.Retries():
	case n < mostAnswers && !gaveUp:
		e.Advise(func() { e.Fail("C_EV_match_retry", message, again.Mark) })
	case e.Departs(endless):
		e.Fail("C_EV_match_retry", message, again.Mark)
	default:
		e.hangs(message)
	}
}

// hangs ends the printed reading where its code would never end.
func (e *evse) hangs(why string) { e.Undecided("endless", "the printed case never ends: "+why) }

var lostAnswer = script.Declare(script.Departure{
	ID:      "lost-answer",
	Printed: "A repeated request gets the first one's RunID, no answer, or a fail.",
	Here:    "A request that the vehicle repeats is answered again, with its own RunID.",
	Why:     "One lost frame would fail a conforming vehicle.",
})
