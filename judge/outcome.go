package judge

import (
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
)

// Outcome is the judgement of one subject: a test case, or a matching attempt.
type Outcome struct {
	// Subject is a case's identifier, or a name for the attempt that is unique and stable within its run.
	Subject string  `json:"subject"`
	Verdict Verdict `json:"verdict"`
	// Reason gives the first cause of a verdict other than pass.
	Reason   string    `json:"reason"`
	Findings []Finding `json:"findings"`
	// From and To bound the subject in the trace.
	From int64 `json:"from"`
	To   int64 `json:"to"`

	// Advisories are what the passive rules hold against the device in a case. They leave the verdict alone.
	Advisories []Finding `json:"advisories,omitempty"`
	// Tolerated are the deviations that a graceful run let a precondition carry on past.
	Tolerated []Finding `json:"tolerated,omitempty"`
	// Assumptions are what the verdict takes on trust, such as a plug-in that nobody saw.
	Assumptions []string `json:"assumptions,omitempty"`

	// Printed is set for a case, unless it was judged before printed verdicts were kept.
	Printed *Printed `json:"printed,omitempty"`
	// NeedsNewRun says that the recorded stimulus no longer tests the case's objective.
	// A scorer gives Inconc with it. A verdict that was stored before stays, with this mark.
	NeedsNewRun bool `json:"needs_new_run,omitempty"`

	// Attempt is set for a matching attempt, and nil for a case.
	Attempt *Attempt `json:"attempt,omitempty"`
	// Connection is set on the last attempt of a connection. It stands alone, with no Attempt, for a plug-in that no SLAC followed.
	Connection *Connection `json:"connection,omitempty"`
}

// Overruled returns the outcome with all that it says replaced by one finding against the tester.
func (o Outcome) Overruled(v Verdict, rule, reason string) Outcome {
	return Outcome{
		Subject: o.Subject, From: o.From, To: o.To, Attempt: o.Attempt, Verdict: v, Reason: reason,
		Findings: []Finding{{Rule: rule, Verdict: v, Side: Tester, Requirements: []string{}, Frames: []int{}, Message: reason, Time: o.From}},
	}
}

// Keeping is for an outcome that needs a new run. It returns the pass or fail that a suite gave earlier on the same trace,
// with that mark. If the earlier verdict is neither, it returns o.
func (o Outcome) Keeping(earlier Outcome, suite string) Outcome {
	if earlier.Verdict != Pass && earlier.Verdict != Fail {
		return o
	}
	if !earlier.NeedsNewRun {
		note := fmt.Sprintf("the verdict that suite %.40s gave by the run's own settings still holds; today's cannot check it, since %s", suite, o.Reason)
		earlier.Assumptions = append(slices.Clone(earlier.Assumptions), note)
	}
	if earlier.Verdict == Fail && earlier.Reason == "" {
		earlier.Reason = "it failed when it was exported"
	}
	earlier.From, earlier.To, earlier.Printed, earlier.NeedsNewRun = o.From, o.To, o.Printed, true
	return earlier
}

// Attempt describes one matching attempt in a capture.
type Attempt struct {
	EV    string   `json:"ev"`
	RunID string   `json:"run_id"`
	EVSEs []string `json:"evses"`
	// Matched says that it worked, whether or not it conformed.
	Matched bool `json:"matched"`
	// NotObserved names the rules for which the trace has no evidence.
	NotObserved []string `json:"not_observed"`

	FirstFrame int `json:"first_frame"`
	LastFrame  int `json:"last_frame"`
	Sounds     int `json:"sounds"`
}

// Scorer judges one run as its events stream in. Events of one source must come in
// sequence order; repeats are ignored. How the sources interleave changes no outcome.
// A later outcome for a subject replaces an earlier one, as when a case is run again.
type Scorer interface {
	// Add takes the next event, and returns the outcomes that it decides. It may keep e.
	Add(e event.Event) []Outcome
	// Close ends the trace, and returns the outcomes that were still open.
	Close() []Outcome
	// Warnings returns what a reader should know about the trace as a whole. It is complete after Close.
	Warnings() []string
}

// Scored is an outcome with its run and the version of the suite that gave it.
type Scored struct {
	Run   string `json:"run"`
	Suite string `json:"suite"`
	Outcome
}
