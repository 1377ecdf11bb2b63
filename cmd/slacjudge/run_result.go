package main

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

type runJSON struct {
	Run  string `json:"run"`
	SUT  string `json:"sut"`
	Seed uint64 `json:"seed"`
	term.Basis

	Cases []runCaseJSON `json:"cases"`
	// NotRun are the planned cases that have no verdict. LeftOut are those that the profile selects, and the run never planned.
	NotRun   []string          `json:"not_run"`
	LeftOut  []string          `json:"left_out"`
	Printed  term.PrintedTally `json:"printed"`
	Warnings []string          `json:"warnings"`
}

type runCaseJSON struct {
	ID          string          `json:"id"`
	Set         []string        `json:"set,omitempty"`
	Verdict     judge.Verdict   `json:"verdict"`
	Reason      string          `json:"reason"`
	Findings    []judge.Finding `json:"findings"`
	Advisories  []judge.Finding `json:"advisories"`
	Tolerated   []judge.Finding `json:"tolerated"`
	Assumptions []string        `json:"assumptions"`
	Printed     *judge.Printed  `json:"printed"`
}

// runResult gathers the verdicts of a run, and shows each as it comes.
type runResult struct {
	*app
	state    live.ResumeState
	flags    *runFlags
	outcomes map[string]judge.Outcome
	assumed  map[string]bool
	repeated bool // an assumption holds for several cases
}

func newRunResult(a *app, s live.ResumeState, f *runFlags) *runResult {
	return &runResult{app: a, state: s, flags: f, outcomes: map[string]judge.Outcome{}, assumed: map[string]bool{}}
}

func (r *runResult) showEarlier() {
	for _, v := range r.state.Verdicts {
		r.show(v)
	}
}

// show leaves out of the text the assumptions that it has shown before: most hold for every case of a run.
func (r *runResult) show(v judge.Scored) {
	brief := v.Outcome
	brief.Assumptions = nil
	for _, assumption := range v.Assumptions {
		if !r.assumed[assumption] {
			brief.Assumptions = append(brief.Assumptions, assumption)
		}
		r.repeated = r.repeated || r.assumed[assumption]
		r.assumed[assumption] = true
	}
	r.showLive(r.outcomes, v.Subject+term.With(r.state.Info.CaseSettings[v.Subject]), brief)
	r.outcomes[v.Subject] = v.Outcome
}

// showLive adds an outcome to those shown so far, and shows it if the output is text.
func (a *app) showLive(shown map[string]judge.Outcome, title string, o judge.Outcome) {
	if _, again := shown[o.Subject]; again {
		title += " (replaces its earlier verdict)"
	}
	shown[o.Subject] = o
	if !a.json() {
		term.Outcome(a.stdout, title, o)
	}
}

func (a *app) warn(warnings []string) {
	for _, w := range warnings {
		a.notef("warning: %s", w)
	}
}

// summarise ends the text output of a live run.
func (a *app) summarise(run string, basis term.Basis, summary string, more ...string) error {
	_, err := fmt.Fprintf(a.stdout, "\nrun %s: %s\n", run, strings.Join(append([]string{basis.After(summary)}, more...), "\n"))
	return err
}

func (r *runResult) finish(ctx context.Context, warnings []string) error {
	incomplete, err := r.summariseCases(warnings, ctx.Err() != nil)
	if err != nil {
		return err
	}
	var s *store.Store
	if len(r.flags.ci.outputs) > 0 {
		s, err = r.storeWithRun(context.WithoutCancel(ctx))
		if err != nil {
			return err
		}
	}
	r.flags.ci.stored("", r.state.Run, nil)
	return r.finishCI(ctx, &r.flags.ci, s, false, incomplete)
}

// storeWithRun returns a store that holds the run. That of a lab is elsewhere, so the run is copied from there.
func (r *runResult) storeWithRun(ctx context.Context) (*store.Store, error) {
	node, err := r.node(r.flags.nats.remote())
	if err != nil {
		return nil, err
	}
	if node.Remote.URL == "" {
		return r.openStore(ctx)
	}
	s, err := r.scratchStore(ctx)
	if err != nil {
		return nil, err
	}
	return s, node.Fetch(ctx, r.state.Run, s)
}

// summariseCases ends the output, and reports whether the run is unfinished.
func (r *runResult) summariseCases(warnings []string, interrupted bool) (unfinished bool, err error) {
	info := r.state.Info
	out := runJSON{
		Run: r.state.Run, SUT: string(info.SUT), Seed: info.Seed, Basis: term.BasisOf(info),
		Cases: []runCaseJSON{}, NotRun: []string{}, LeftOut: report.LeftOut(info), Warnings: report.OrEmpty(warnings),
	}
	tally := term.Tally{}
	for _, id := range info.Cases {
		o, judged := r.outcomes[id]
		if !judged {
			out.NotRun = append(out.NotRun, id)
			continue
		}
		tally[o.Verdict]++
		out.Printed.Add(o)
		r.flags.ci.see("", o)
		out.Cases = append(out.Cases, runCaseJSON{
			id, info.CaseSettings[id], o.Verdict, o.Reason, listable(o.Findings), listable(o.Advisories), listable(o.Tolerated), report.OrEmpty(o.Assumptions), o.Printed,
		})
	}
	r.warn(warnings)
	summary, worst := tally.String(), tally.Worst()
	if len(out.NotRun) > 0 {
		summary, worst = fmt.Sprintf("%s, %d not run", summary, len(out.NotRun)), max(worst, judge.Inconc)
	}
	unfinished = len(out.NotRun) > 0 || interrupted && tally[judge.Inconc] > 0
	if unfinished {
		r.notef("`slacjudge run --resume %s%s` goes on with the rest", out.Run, r.flags.resumeFlags)
	}
	r.exitBy(worst)
	if r.json() {
		return unfinished, writeJSON(r.stdout, out)
	}
	var more []string
	if r.repeated {
		more = append(more, "Each assumption is shown with the first case that makes it; the report has those of every case.")
	}
	if len(out.LeftOut) > 0 {
		more = append(more, report.LeftOutNote(len(out.LeftOut), len(info.Cases)))
	}
	if printed := out.Printed.String(); printed != "" {
		more = append(more, printed)
	}
	return unfinished, r.summarise(out.Run, out.Basis, summary, more...)
}

// resumeFlags gives the flags of this command line that a resumed run needs too, ready for a shell.
func resumeFlags(cmd *cobra.Command) string {
	var line string
	add := func(words ...string) {
		for _, word := range words {
			if !plainWord.MatchString(word) {
				word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
			}
			line += " " + word
		}
	}
	cmd.Flags().Visit(func(f *pflag.Flag) {
		list, isList := f.Value.(pflag.SliceValue)
		switch {
		case f.Name == "resume" || f.Name == "sut" || slices.Contains(fixedFlags, f.Name):
		case f.Name == "nats":
			add("--nats", credentialsInURL.ReplaceAllString(f.Value.String(), "${1}CREDENTIALS@"))
		case isList:
			for _, value := range list.GetSlice() {
				add("--"+f.Name, value)
			}
		case f.Value.Type() == "bool":
			add("--" + f.Name + "=" + f.Value.String())
		default:
			add("--"+f.Name, f.Value.String())
		}
	})
	if command := cmd.Flags().Args(); len(command) > 0 {
		add(append([]string{"--"}, command...)...)
	}
	return line
}

var (
	plainWord        = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
	credentialsInURL = regexp.MustCompile(`(^|://|,)[^/]*@`)
)
