package main

import (
	"fmt"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

type runJSON struct {
	Run       string `json:"run"`
	SUT       string `json:"sut"`
	Simulated bool   `json:"simulated"`
	Fault     string `json:"fault,omitempty"`
	Seed      uint64 `json:"seed"`

	Cases []runCaseJSON `json:"cases"`
	// NotRun are the planned cases that have no verdict.
	NotRun        []string         `json:"not_run"`
	ChangedTimers []profile.Change `json:"changed_timers"`
	Warnings      []string         `json:"warnings"`
}

type runCaseJSON struct {
	ID          string          `json:"id"`
	Verdict     judge.Verdict   `json:"verdict"`
	Reason      string          `json:"reason"`
	Findings    []judge.Finding `json:"findings"`
	Advisories  []judge.Finding `json:"advisories"`
	Tolerated   []judge.Finding `json:"tolerated"`
	Assumptions []string        `json:"assumptions"`
}

// runResult gathers the verdicts of a run, and shows each as it comes.
type runResult struct {
	*app
	standing live.ResumeState
	profile  profile.Profile
	outcomes map[string]judge.Outcome
}

func newRunResult(a *app, s live.ResumeState, p profile.Profile) *runResult {
	return &runResult{a, s, p, map[string]judge.Outcome{}}
}

func (r *runResult) showEarlier() {
	for _, v := range r.standing.Verdicts {
		r.show(v)
	}
}

func (r *runResult) show(v judge.Scored) { r.showLive(r.outcomes, v.Subject, v.Outcome) }

// showLive adds an outcome to those shown so far, and shows it if the output is text.
func (a *app) showLive(shown map[string]judge.Outcome, title string, o judge.Outcome) {
	if _, again := shown[o.Subject]; again {
		title += " (replaces its earlier verdict)"
	}
	if shown[o.Subject] = o; !a.json() {
		term.Outcome(a.stdout, title, o)
	}
}

func (a *app) warn(warnings []string) {
	for _, w := range warnings {
		a.notef("warning: %s", w)
	}
}

// summarise ends the text output of a live run.
func (a *app) summarise(run string, timers []profile.Change, summary string) error {
	if len(timers) > 0 {
		fmt.Fprintln(a.stdout, "\nTimers that differ from the standard's:")
	}
	for _, c := range timers {
		fmt.Fprintf(a.stdout, "  %s = %s (standard: %s)\n", c.Name, c.Value, c.Standard)
	}
	_, err := fmt.Fprintf(a.stdout, "\nrun %s: %s\n", run, summary)
	return err
}

func (r *runResult) finish(warnings []string) error {
	info := r.standing.Info
	out := runJSON{
		Run: r.standing.Run, SUT: string(info.SUT), Simulated: info.Bench.Simulated, Fault: info.Bench.Fault, Seed: info.Seed,
		Cases: []runCaseJSON{}, NotRun: []string{}, ChangedTimers: r.profile.ChangedTimers(), Warnings: report.OrEmpty(warnings),
	}
	tally := term.Tally{}
	for _, id := range info.Cases {
		o, judged := r.outcomes[id]
		if !judged {
			out.NotRun = append(out.NotRun, id)
			continue
		}
		tally[o.Verdict]++
		out.Cases = append(out.Cases, runCaseJSON{
			id, o.Verdict, o.Reason, listable(o.Findings), listable(o.Advisories), listable(o.Tolerated), report.OrEmpty(o.Assumptions),
		})
	}
	r.warn(warnings)
	summary, worst := tally.String(), tally.Worst()
	if len(out.NotRun) > 0 {
		summary, worst = fmt.Sprintf("%s, %d not run", summary, len(out.NotRun)), max(worst, judge.Inconc)
		r.notef("`slacjudge run --resume %s` goes on with the rest", out.Run)
	}
	r.exitBy(worst)
	if r.json() {
		return writeJSON(r.stdout, out)
	}
	switch {
	case out.Fault != "":
		summary += ", on the simulated bench with the fault " + term.Safe(out.Fault)
	case out.Simulated:
		summary += ", on the simulated bench"
	}
	return r.summarise(out.Run, out.ChangedTimers, summary)
}
