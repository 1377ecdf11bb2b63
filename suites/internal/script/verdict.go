package script

import (
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// stimulusRule names the findings on a stimulus that was wrong, mistimed or not that of the case.
const stimulusRule = "stimulus"

// Side returns the side of a kind of device.
func Side(sut event.SUT) judge.Side {
	if sut == event.EVCC {
		return judge.EV
	}
	return judge.EVSE
}

func (t *T) side() judge.Side { return Side(t.info.SUT) }

func (t *T) finding(rule string, verdict judge.Verdict, side judge.Side, message string, evidence ...Mark) judge.Finding {
	if rule == modemRule {
		message = t.nameModem(message)
	}
	f := judge.Finding{Rule: rule, Verdict: verdict, Side: side, Message: message, Time: t.now, Phase: t.phase,
		Requirements: []string{}, Frames: []int{}}
	if side != judge.Tester && (t.phase == event.Behaviour || t.advising) {
		f.Requirements = t.citation(t.cited)
	}
	for i, m := range evidence {
		if i == 0 {
			f.Time = m.Time
		}
		if m.Number > 0 {
			f.Frames = append(f.Frames, m.Number)
		}
	}
	return f
}

// Cite names the requirement, less its "V2G3-", that the device breaks if it fails what is asserted from now on.
func (t *T) Cite(requirement string) { t.cited = requirement }

// NoRequirement is what to cite for a limit that is ours, and not the standard's.
const NoRequirement = "none"

// citation is the one requirement that a finding cites: the given one, or else the first that the case covers.
func (t *T) citation(requirement string) []string {
	if requirement == NoRequirement {
		return []string{}
	}
	all := Case{Covers: requirement + " " + t.row.Covers}.Requirements()
	return all[:min(1, len(all))]
}

// Advise runs assertions that the printed case does not make. What they hold against the device is an advisory,
// and an assertion that would end the case ends only them. They must not make a step.
func (t *T) Advise(assertions func()) {
	cited := t.cited
	t.advising = true
	defer func() {
		t.advising, t.cited = false, cited
		if r := recover(); r != nil && r != (adviceOver{}) {
			panic(r)
		}
	}()
	assertions()
}

// adviceOver unwinds the assertions of Advise.
type adviceOver struct{}

func (t *T) advise(f judge.Finding) {
	known := slices.ContainsFunc(t.outcome.Advisories, func(other judge.Finding) bool { return other.Rule == f.Rule })
	if f.Verdict == judge.Fail && !known {
		t.outcome.Advisories = append(t.outcome.Advisories, f)
	}
}

// record keeps a finding. What goes wrong in a precondition is not what the case is about, so it cannot fail it.
func (t *T) record(f judge.Finding) {
	if f.Phase == event.Precondition && f.Verdict != judge.Pass && f.Side != judge.Tester {
		part := "precondition"
		if t.control {
			part = "the silence proves nothing, since a valid exchange failed too"
		}
		f.Verdict, f.Message = judge.Inconc, fmt.Sprintf("%s (%s): %s", part, t.stage, f.Message)
	}
	t.outcome.Findings = append(t.outcome.Findings, f)
}

// end records a finding and stops the case.
func (t *T) end(f judge.Finding) {
	if t.advising && f.Side != judge.Tester {
		t.advise(f)
		panic(adviceOver{})
	}
	t.record(f)
	panic(stop{})
}

// recordAndContinue records findings about the device that the case could carry on past, and reports whether it should.
func (t *T) recordAndContinue(findings ...judge.Finding) (goOn bool) {
	if t.control {
		return true
	}
	goOn = true
	for _, f := range findings {
		if t.advising {
			t.advise(f)
			continue
		}
		if f.Verdict != judge.Pass && f.Phase == event.Precondition && t.info.Graceful && t.Departs(graceful) {
			if !slices.ContainsFunc(t.outcome.Tolerated, func(known judge.Finding) bool { return known.Message == f.Message }) {
				t.outcome.Tolerated = append(t.outcome.Tolerated, f)
			}
			continue
		}
		t.record(f)
		// Only the behaviour carries on past an inconclusive finding.
		goOn = goOn && (f.Verdict == judge.Pass || f.Verdict == judge.Inconc && f.Phase == event.Behaviour)
	}
	return goOn
}

func (t *T) recordOrStop(findings ...judge.Finding) {
	if !t.recordAndContinue(findings...) {
		panic(stop{})
	}
}

// Assert records whether the device did what a rule expects. A graceful precondition carries on if it did not.
// what names the thing compared, such as "the number of requests".
func (t *T) Assert(rule string, ok bool, what, expected, observed string, evidence ...Mark) {
	t.recordOrStop(t.comparison(rule, ok, what, expected, observed, evidence...))
}

func (t *T) comparison(rule string, ok bool, what, expected, observed string, evidence ...Mark) judge.Finding {
	if ok {
		return t.finding(rule, judge.Pass, t.side(), what+" is as expected", evidence...)
	}
	f := t.finding(rule, judge.Fail, t.side(), fmt.Sprintf("%s: expected %s, observed %s", what, expected, observed), evidence...)
	f.Expected, f.Observed = expected, observed
	return f
}

// Fail ends the case on a deviation of the device, even in a graceful precondition.
func (t *T) Fail(rule, message string, evidence ...Mark) {
	t.end(t.finding(rule, judge.Fail, t.side(), message, evidence...))
}

// Inconc ends the case without a verdict on the device.
func (t *T) Inconc(rule, format string, args ...any) {
	t.end(t.finding(rule, judge.Inconc, judge.Tester, fmt.Sprintf(format, args...)))
}

// Undecided ends the case because the device did something that is no fault in itself, but keeps the case from its objective.
func (t *T) Undecided(rule, message string, evidence ...Mark) {
	t.end(t.finding(rule, judge.Inconc, t.side(), message, evidence...))
}

// traceMismatch ends a case whose trace records another stimulus than the behaviour now asks for.
func (t *T) traceMismatch(detail string) {
	if overdue := t.overdue; overdue != nil && t.phase == event.Behaviour {
		t.overdue = nil
		overdue()
	}
	t.mismatched = true
	t.Inconc(stimulusRule, "the recorded stimulus does not fit the case (%s): needs a new run", detail)
}

// Discredit ends the case as inconclusive, whatever the device was seen to do before.
func (t *T) Discredit(rule, message string) {
	t.checkWatch()
	t.discredit(rule, message)
	panic(stop{})
}

// discredit makes the case inconclusive, and turns each fail so far into inconc: the evidence cannot be trusted.
func (t *T) discredit(rule, message string, evidence ...Mark) {
	findings := []judge.Finding{t.finding(rule, judge.Inconc, judge.Tester, message, evidence...)}
	for _, f := range t.outcome.Findings {
		if f.Verdict == judge.Fail {
			f.Verdict = judge.Inconc
		}
		findings = append(findings, f)
	}
	t.outcome.Findings = findings
}
