package replay

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// mostLate is how long after its time a played message may leave before the try is spoiled.
const mostLate = 5 * time.Millisecond

// Judge gives the verdict on the device in one try of a replay.
func Judge(trace judge.Trace, info event.Info, p profile.Profile) judge.Outcome {
	played := playedSide(info.SUT)
	from, to := span(trace)
	captured := slices.DeleteFunc(slices.Clone(trace.Captured), func(o judge.Observation) bool {
		msg, err := mme.Parse(o.Frame.Data)
		isSLAC := err == nil && judge.Sender(msg.Type) != ""
		return o.At.Time > to || isSLAC && (o.At.Time < from || o.Frame.Direction == event.In && !fromDevice(msg, info.Bench))
	})
	talk := newConversation(captured, played)

	var o judge.Outcome
	var own []judge.Finding // of the played side
	for _, attempt := range byPassiveRules(captured, to, p) {
		o.Attempt = merge(o.Attempt, attempt.Attempt)
		if attempt.Verdict == judge.Error { // the device flooded the line
			return o.Overruled(judge.Inconc, "evidence", attempt.Reason)
		}
		for _, f := range attempt.Findings {
			if f.Side == played {
				own = append(own, f)
			} else if f.Side == talk.device && !talk.isAboutWakingUp(f) {
				o.Findings = append(o.Findings, f)
			}
		}
	}
	o.Attempt = merge(o.Attempt, &judge.Attempt{EVSEs: []string{}, NotObserved: []string{}})
	o.Attempt.Matched = talk.matched()
	talk.lateAnswers(&o, p)
	if !o.Attempt.Matched {
		talk.explainEnd(&o, talk.excuse(own), from, p)
	}
	script.ExcuseSilence(o.Findings, trace, info)
	if !info.Bench.Has(event.CanPilot) {
		o.Assumptions = append(o.Assumptions, "the bench has no pilot, so the plug-in is assumed and the pilot is not checked")
	}

	o.Verdict = judge.Worst(o.Findings)
	if len(o.Findings) == 0 {
		o.Reason = "the device sent nothing to judge"
	}
	if timing, sent := punctuality(trace); sent {
		o.Findings = append(o.Findings, timing)
		if timing.Verdict != judge.Pass && (o.Verdict != judge.Fail || !failsByItself(o.Findings)) {
			o.Findings, o.Verdict = []judge.Finding{timing}, judge.Inconc
		}
	}
	if i := slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict == o.Verdict }); i >= 0 && o.Verdict != judge.Pass {
		o.Reason = fmt.Sprintf("%s, %s: %s", o.Findings[i].Side, o.Findings[i].Rule, o.Findings[i].Message)
	}
	return o
}

// span returns the times of the plug-in and of the end of the matching.
func span(trace judge.Trace) (from, to int64) {
	from, to = trace.Script[0].At.Time, trace.Script[len(trace.Script)-1].At.Time
	for _, o := range trace.Script {
		if o.Bound != nil && o.Bound.Phase == event.Behaviour {
			from = o.At.Time
		} else if o.Bound != nil && o.Bound.Phase == event.Postcondition {
			to = o.At.Time
		}
	}
	return from, to
}

func byPassiveRules(captured []judge.Observation, end int64, p profile.Profile) (outcomes []judge.Outcome) {
	scorer := passive.NewScorer(p)
	source := event.NewSource("", "replay", func(e event.Event) { outcomes = append(outcomes, scorer.Add(e)...) })
	source.Emit(event.Event{Kind: event.KindRun, Info: &event.Info{Mode: event.ModeSuite}}) // the rules then trust the clock
	for _, o := range captured {
		o.Time = o.At.Time
		source.Emit(o.Event)
	}
	source.Emit(event.Event{Kind: event.KindHeartbeat, Time: end})
	return append(outcomes, scorer.Close()...)
}

// merge describes the attempts of one replay as one. Either may be nil.
func merge(a, later *judge.Attempt) *judge.Attempt {
	if a == nil || later == nil || later.FirstFrame == 0 {
		return cmp.Or(a, later)
	}
	both := *a
	both.LastFrame, both.Sounds = later.LastFrame, max(a.Sounds, later.Sounds)
	both.NotObserved = slices.DeleteFunc(slices.Clone(a.NotObserved), func(rule string) bool { return !slices.Contains(later.NotObserved, rule) })
	if len(a.EVSEs) == 0 {
		both.EVSEs = later.EVSEs
	}
	return &both
}

// punctuality judges the played message that left latest after its time. sent is false if there were none.
func punctuality(trace judge.Trace) (f judge.Finding, sent bool) {
	f = judge.Finding{Rule: "replay/timing", Side: judge.Tester, Requirements: []string{}, Frames: []int{}}
	var worst judge.Interval
	captured := trace.Captured
	for _, o := range trace.Script {
		if o.Step == nil || o.Step.Op != event.OpSend || o.Step.Done {
			continue
		}
		i := slices.IndexFunc(captured, func(c judge.Observation) bool {
			return c.Frame.Direction == event.Out && bytes.Equal(c.Frame.Data, o.Step.Data)
		})
		if i < 0 {
			f.Verdict, f.Time, f.Message = judge.Inconc, o.At.Time, "the capture does not show that a played message went out"
			return f, true
		}
		late := time.Duration(captured[i].At.Time-o.At.Time) + time.Duration(o.Step.Value*1e9)
		if !sent || late > worst.Measured {
			worst.Measured, f.Frames, f.Time = late, []int{captured[i].Frame.Number}, captured[i].At.Time
		}
		sent, captured = true, captured[i+1:]
	}
	limit := judge.Limit{Max: mostLate}
	f.Verdict, f.Timing = judge.Pass, judge.NewTiming(&worst, limit)
	f.Message = fmt.Sprintf("the longest that a played message left after its time: %s, expected %s", worst, limit)
	if limit.Judge(worst) != judge.Pass {
		f.Verdict = judge.Inconc
	}
	return f, sent
}
