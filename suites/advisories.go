package suites

import (
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// timedByModem are the passive rules on when the link comes or goes. They do not allow for the lag of the tester's modem.
var timedByModem = []string{"TT_match_join", "T_conn_resume", "TP_match_leave"}

// judgeCase gives a case's verdict, with its advisories.
func judgeCase(trace judge.Trace, info event.Info, p profile.Profile) judge.Outcome {
	p, err := CaseProfile(info, p, trace.Case)
	if err != nil {
		return judge.Outcome{}.Overruled(judge.Error, "profile", err.Error())
	}
	o := iso5.Judge(trace, info, p)
	for _, f := range advisories(trace, script.Side(info.SUT), slices.Concat(o.Findings, o.Advisories), p) {
		if info.Bench.ModemLag == 0 || !slices.Contains(timedByModem, f.Rule) {
			o.Advisories = append(o.Advisories, f)
		}
	}
	return o
}

// advisories runs the passive rules over a case up to its postcondition. It returns
// the first fail of each rule on the device's side that the case itself did not report.
func advisories(trace judge.Trace, device judge.Side, known []judge.Finding, p profile.Profile) (found []judge.Finding) {
	end := trace.Script[len(trace.Script)-1].At.Time
	for _, o := range trace.Script {
		if o.Bound != nil && o.Bound.Phase == event.Postcondition {
			end = o.At.Time
		}
	}
	scorer := passive.NewScorer(p)
	var outcomes []judge.Outcome
	merged := event.NewSource("", "case", func(e event.Event) { outcomes = append(outcomes, scorer.Add(e)...) })
	for _, o := range trace.Captured {
		if o.At.Time <= end && !impersonates(o.Event, device) {
			o.Time = o.At.Time
			if o.At.Clock != nil {
				o.Uncertainty += o.At.Clock.Bound
			}
			merged.Emit(o.Event)
		}
	}
	merged.Emit(event.Event{Kind: event.KindHeartbeat, Time: end})

	for _, attempt := range append(outcomes, scorer.Close()...) {
		if attempt.Attempt == nil {
			continue // a plug-in with no matching, which is the tester's doing
		}
		for _, f := range attempt.Findings {
			said := func(other judge.Finding) bool { return other.Rule == f.Rule && other.Verdict != judge.Pass }
			if f.Verdict == judge.Fail && f.Side == device && !slices.ContainsFunc(known, said) && !slices.ContainsFunc(found, said) {
				found = append(found, f)
			}
		}
	}
	return found
}

// impersonates reports whether the tester sent a message of the device's own side, which the passive rules would hold against the device.
func impersonates(e event.Event, device judge.Side) bool {
	if e.Kind != event.KindFrame || e.Frame.Direction != event.Out {
		return false
	}
	msg, _ := mme.Parse(e.Frame.Data)
	return judge.Sender(msg.Type) == device
}
