package script

import (
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

const (
	// overrun is how much longer than a deadline the bench listens, so that the trace surely covers it.
	overrun = 5 * time.Millisecond
	// grace is how long it listens for something that is overdue, to say how late it came.
	grace = time.Second
	// skew is how far capture's time of a frame may lie from the tester's own.
	skew = 2 * time.Millisecond
)

// Mark is a moment in a case: something that was sent, seen or done.
type Mark struct {
	judge.Instant
	Number int    // of the frame, if it is one
	What   string // for messages: "CM_SLAC_PARM.REQ", "state B"
}

// earliest and latest bound the true moment on the reference clock.
func (m Mark) earliest() int64 { return m.Time - int64(m.margin()) }
func (m Mark) latest() int64   { return m.Time + int64(m.margin()) }

// margin is how far the true moment may lie from the mark.
func (m Mark) margin() time.Duration {
	if m.Clock == nil {
		return m.Uncertainty
	}
	return m.Uncertainty + m.Clock.Bound
}

// Since is the time from an earlier mark.
func (m Mark) Since(earlier Mark) time.Duration {
	return judge.Between(earlier.Instant, m.Instant).Measured
}

// As renames a mark for messages.
func (m Mark) As(what string) Mark {
	m.What = what
	return m
}

// Now is how far the case has come: the last thing that it did, saw or waited for.
func (t *T) Now() Mark { return Mark{Instant: judge.Instant{Time: t.now}, What: "the last step"} }

// reach moves the script on to a time. slack is how much later the tester may have heard of what happened then.
func (t *T) reach(time int64, slack time.Duration) {
	if time >= t.now {
		t.now, t.slack = time, max(slack, t.slack-timeFrom(t.now, time))
	}
}

func timeFrom(from, to int64) time.Duration { return time.Duration(to - from) }

// Sleep lets time pass. What the device sends meanwhile is queued.
func (t *T) Sleep(d time.Duration) { t.SleepUntil(t.Now(), d) }

// Skips reports whether the bench has no need of a timer's wait.
func (t *T) Skips(timer Timer) bool { return slices.Contains(t.info.Bench.Skips, string(timer)) }

// Idle waits for a timer, unless the bench has no need of it. why completes "the wait was left out:".
func (t *T) Idle(timer Timer, why string) {
	if t.Skips(timer) {
		t.Assume("the wait of " + string(timer) + " was left out: " + why)
		return
	}
	t.Sleep(t.Time(timer))
}

// SleepUntil waits until d after a mark.
func (t *T) SleepUntil(anchor Mark, d time.Duration) {
	deadline := anchor.Time + int64(d)
	t.backend.wait(deadline)
	t.requireWaited(deadline - int64(skew+anchor.margin()))
	t.reach(deadline, 0)
}

// Outlast waits until d has surely passed since a mark, whatever its uncertainty.
func (t *T) Outlast(anchor Mark, d time.Duration) { t.SleepUntil(anchor, d+anchor.margin()+overrun) }

// requireWaited ends the case unless the recorded tester left the device alone until the deadline.
func (t *T) requireWaited(deadline int64) {
	if next := (Mark{Instant: t.backend.nextMove()}); next.latest() < deadline {
		t.traceMismatch(fmt.Sprintf("the tester was to wait %s longer", judge.Span(timeFrom(next.Time, deadline))))
	}
}

// find returns the first observation, from index start on, that matches and came by the deadline.
// Beyond the deadline it looks on for as long as extra, where the trace allows.
// If there is none, the script has reached the deadline.
func (t *T) find(start int, deadline int64, extra time.Duration, match matcher) (judge.Observation, int, bool) {
	o, i, ok := t.lookFor(start, deadline+int64(extra), match)
	if !ok {
		t.requireWaited(deadline)
		t.reach(deadline, 0)
	}
	return o, i, ok
}

// matcher must not keep o.
type matcher func(i int, o *judge.Observation) bool

func (t *T) lookFor(start int, deadline int64, match matcher) (judge.Observation, int, bool) {
	deadline = min(deadline, Mark{Instant: t.backend.nextMove()}.latest()+int64(skew))
	var o judge.Observation // it escapes, so one serves all
	for i, ok := start, false; ; i++ {
		o, ok = t.backend.observed(i, deadline+int64(overrun))
		// A reading can be heard after its time, so something later does not end the search at once.
		if !ok || o.At.Time > deadline+int64(grace) {
			return judge.Observation{}, 0, false
		}
		if (Mark{Instant: o.At}).earliest() <= deadline && match(i, &o) {
			return o, i, true
		}
	}
}

// past calls each for everything that has been observed up to a time, without waiting. each must not keep o.
func (t *T) past(until int64, each func(i int, o *judge.Observation)) {
	var o judge.Observation // it escapes, so one serves all
	for i, ok := 0, false; ; i++ {
		o, ok = t.backend.observed(i, 0)
		if !ok {
			return
		}
		if o.At.Time <= until {
			each(i, &o)
		}
	}
}

// Within asserts that the device did something within a limit after an anchor.
func (t *T) Within(limit Limit, anchor, done Mark) {
	t.recordOrStop(t.timing(t.side(), limit, anchor, done))
}

// Timely makes the case inconclusive unless the tester itself kept to a limit.
func (t *T) Timely(limit Limit, anchor, done Mark) {
	f := t.timing(judge.Tester, limit, anchor, done)
	if f.Verdict != judge.Pass {
		f.Verdict, f.Message = judge.Inconc, "the stimulus was mistimed: "+f.Message
		t.mistimed = true
		if limit.Max > 0 { // what the pilot did after that may be the tester's doing, so the watch ends there
			t.now = min(t.now, anchor.Time+int64(limit.Max))
		}
		t.end(f)
	}
}

func (t *T) timing(side judge.Side, limit Limit, anchor, done Mark) judge.Finding {
	interval := judge.Between(anchor.Instant, done.Instant)
	verdict := limit.Judge(interval)
	message := fmt.Sprintf("%s came %s after %s; expected %s", done.What, interval, anchor.What, limit.Limit)
	if verdict == judge.Inconc {
		message += ", which lies inside the uncertainty"
	}
	switch {
	case verdict == judge.Pass || side == judge.Tester:
	case limit.Min != 0 && interval.Measured-interval.Uncertainty < limit.Min:
		message += setBy(limit.minBy)
	default:
		message += setBy(limit.maxBy)
	}
	f := t.finding(limit.Rule, verdict, side, message, anchor, done)
	f.Timing = judge.NewTiming(&interval, limit.Limit)
	return f
}

// Overdue fails the case because something did not come within a limit after an anchor.
func (t *T) Overdue(what string, limit Limit, anchor Mark) {
	f := t.finding(limit.Rule, judge.Fail, t.side(),
		fmt.Sprintf("no %s within %s of %s%s", what, judge.Span(limit.Max), anchor.What, setBy(limit.maxBy)), anchor)
	f.Timing = judge.NewTiming(nil, limit.Limit)
	t.end(f)
}

// Forbid holds against the device something that it did within a window of an anchor. because completes "expected none:".
func (t *T) Forbid(done, anchor Mark, window Limit, because string) {
	t.forbid(done.What, window, anchor, &done, because)
}

// forbid asserts that something, which came at done or (nil) not at all, did not come within window of an anchor.
func (t *T) forbid(what string, window Limit, anchor Mark, done *Mark, because string) {
	quiet := Limit{Rule: window.Rule, Limit: judge.Limit{Min: window.Max}}
	if done == nil {
		f := t.finding(quiet.Rule, judge.Pass, t.side(),
			fmt.Sprintf("no %s within %s of %s, as is right: %s", what, judge.Span(quiet.Min), anchor.What, because), anchor)
		f.Timing = judge.NewTiming(nil, quiet.Limit)
		t.record(f)
		return
	}
	f := t.timing(t.side(), quiet, anchor, *done)
	f.Message = fmt.Sprintf("%s came %s after %s; expected none within %s: %s",
		done.What, judge.Between(anchor.Instant, done.Instant), anchor.What, judge.Span(quiet.Min), because)
	if f.Verdict != judge.Pass {
		f.Message += setBy(window.maxBy)
	}
	t.recordOrStop(f)
}
