package report

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
)

// Subject is a test case or a matching attempt. Only inFull gives it its findings and its NotObserved.
type Subject struct {
	// ID is a case's identifier, or the attempt's name. Number counts them in the run's order, from 1.
	ID        string `json:"id"`
	Number    int    `json:"number"`
	Objective string `json:"objective,omitempty"`
	// Set holds the settings with which a case was played and judged, on top of the run's profile.
	Set     []string      `json:"set,omitempty"`
	Verdict judge.Verdict `json:"verdict"`
	Reason  string        `json:"reason"`
	// Graceful says that the verdict was reached only by carrying on past the Tolerated deviations.
	Graceful bool  `json:"graceful"`
	From     int64 `json:"from"`
	To       int64 `json:"to"`
	*judge.Attempt

	Findings    []judge.Finding `json:"findings"`
	Advisories  []judge.Finding `json:"advisories"`
	Tolerated   []judge.Finding `json:"tolerated"`
	Assumptions []string        `json:"assumptions"`
	Sequence    []sequence.Row  `json:"sequence,omitzero"`

	Printed     *judge.Printed `json:"printed,omitempty"`
	NeedsNewRun bool           `json:"needs_new_run,omitempty"`

	Anchor     string            `json:"-"` // its id on the page
	Advised    bool              `json:"-"` // it has advisories
	place      int               // among the run's outcomes
	cause      *judge.Finding    // nil for a pass
	connection *judge.Connection // that it is part of
}

// Connection is a connection with its subjects.
type Connection struct {
	*judge.Connection
	Subjects []*Subject `json:"-"`
}

// AtALab says what the printed case gives, if that is another verdict.
func (s *Subject) AtALab() string { return term.Printed(s.outcome()) }

func (s *Subject) outcome() judge.Outcome {
	return judge.Outcome{Subject: s.ID, Verdict: s.Verdict, Reason: s.Reason, Findings: s.Findings, From: s.From, To: s.To,
		Advisories: s.Advisories, Tolerated: s.Tolerated, Assumptions: s.Assumptions, Attempt: s.Attempt, Printed: s.Printed, NeedsNewRun: s.NeedsNewRun}
}

// Title names the subject for a person.
func (s *Subject) Title() string {
	if s.Attempt == nil {
		return s.ID
	}
	return fmt.Sprintf("Attempt %d, frames %d-%d", s.Number, s.FirstFrame, s.LastFrame)
}

// About gives a case's objective and settings, or an attempt's result and parties.
func (s *Subject) About() string {
	if s.Attempt == nil && s.connection != nil {
		return "no SLAC followed"
	}
	if s.Attempt == nil {
		return s.Objective + term.With(s.Set)
	}
	result := map[bool]string{true: "matched", false: "not matched"}[s.Matched]
	return fmt.Sprintf("%s; EV %s, EVSE %s, RunID %s", result, s.EV, cmp.Or(strings.Join(s.EVSEs, ", "), "not heard"), cmp.Or(s.RunID, "unknown"))
}

// causeOf returns the finding that explains a verdict. Where none does, it makes one of the reason.
func causeOf(o judge.Outcome) judge.Finding {
	for _, f := range o.Findings {
		if f.Verdict == o.Verdict && strings.HasSuffix(o.Reason, f.Message) {
			return f
		}
	}
	return judge.Finding{Verdict: o.Verdict, Message: o.Reason}
}
