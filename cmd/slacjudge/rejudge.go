package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/rejudge"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).rejudgeCommand) }

func (a *app) rejudgeCommand() *cobra.Command {
	var (
		selection filterFlags
		set       []string
		dryRun    bool
	)
	cmd := &cobra.Command{
		Use:   "rejudge [RUN...]",
		Short: "Score stored traces again, and show which verdicts change",
		Long: `Score stored traces again with this version's suite, and show which verdicts change and why.

Each run is judged by its own profile, with any --set on top. The new verdicts become the current
ones and the earlier stay in the history, so a plain rejudge undoes one with --set.`,
		Example: `  slacjudge rejudge
  slacjudge rejudge --set TP_EV_batch_msg_interval.max=0.12 --dry-run
  slacjudge rejudge --device MG --since 2023-01-01`,
		RunE: func(cmd *cobra.Command, runs []string) error {
			filter, err := selection.filter(runs)
			if err != nil {
				return err
			}
			if _, err := (profile.Profile{}).With(set...); err != nil {
				return err
			}
			how := rejudge.With(set)
			how.DryRun = dryRun
			return a.rejudge(cmd.Context(), filter, how)
		},
	}
	selection.add(cmd)
	cmd.Flags().StringArrayVar(&set, "set", nil, "override a setting, as `NAME=VALUE`, times in seconds (repeatable)")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "show the changes and store none")
	return cmd
}

type changeJSON struct {
	Run     string         `json:"run"`
	Subject string         `json:"subject"`
	From    judge.Verdict  `json:"from"`
	To      judge.Verdict  `json:"to"`
	Reason  string         `json:"reason"`
	Rules   []rejudge.Move `json:"rules"`
	term.Basis
}

// outdatedRun is a run with cases whose stimulus has changed since it was recorded.
type outdatedRun struct {
	Run   string   `json:"run"`
	Cases []string `json:"cases"`
}

func (a *app) rejudge(ctx context.Context, filter store.Filter, how store.Rescoring) error {
	s, err := a.existingStore(ctx)
	if err != nil {
		return err
	}
	var (
		out             = newStream(a.stdout)
		changed, failed int
		firstFailure    error
		pace            pacer
		basis           term.Basis
		basisOf         string // the run
	)
	if a.json() {
		out.openList(`{"changed": `)
	}
	how.Changed = func(c store.Change) {
		if c.Run != basisOf {
			basisOf, basis = c.Run, term.BasisOf(c.Info, how.Overrides...)
		}
		change := changeJSON{c.Run, c.Subject, c.Before.Verdict, c.After.Verdict, c.After.Reason, rejudge.Moves(c.Before.Findings, c.After.Findings), basis}
		if c.After.Verdict == 0 {
			change.Reason = "the suite no longer finds it in the trace"
		}
		changed++
		if a.json() {
			out.item()
			putJSON(out, "", change)
		} else {
			writeChange(out, change)
		}
	}
	outdated := []outdatedRun{}
	how.NeedsNewRun = func(run, subject string) {
		if len(outdated) == 0 || outdated[len(outdated)-1].Run != run {
			outdated = append(outdated, outdatedRun{Run: run})
		}
		last := &outdated[len(outdated)-1]
		last.Cases = append(last.Cases, subject)
	}
	how.Skipped = func(run string, why error) {
		if errors.Is(why, store.ErrRecording) {
			a.notef("skipped run %s: %v", run, why)
			return
		}
		failed++
		firstFailure = cmp.Or(firstFailure, fmt.Errorf("run %s: %w", run, why))
	}
	how.Progress = func(share float64) {
		if pace.due() {
			_ = out.Flush()
			a.notef("rejudged %.0f %%", 100*share)
		}
	}
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == "" { // the live heap is small and garbage is plentiful, so collect less often, up to a memory limit
		defer debug.SetGCPercent(debug.SetGCPercent(300))
		defer debug.SetMemoryLimit(debug.SetMemoryLimit(224 << 20))
	}
	total, err := s.Rescore(ctx, filter, how)
	switch {
	case ctx.Err() != nil:
		err = errors.New("interrupted: the runs not yet reached keep their verdicts")
	case err == nil && failed > 0:
		err = fmt.Errorf("%s could not be scored; the first is %w", term.Counted(failed, "run"), firstFailure)
	}
	if err == nil && total.Runs == 0 {
		a.noteNoRuns(ctx, s)
	}
	switch {
	case err != nil && total.Runs+changed == 0:
		return err
	case a.json():
		out.closeList()
		putJSON(out, `, "needs_new_run": `, outdated)
		putJSON(out, `, "suite": `, how.Suite)
		fmt.Fprintf(out, `, "runs": %d, "subjects": %d, "revised": %d, "dry_run": %t}`+"\n", total.Runs, total.Subjects, total.Revised, how.DryRun)
	default:
		for _, r := range outdated {
			fmt.Fprintf(out, "run %s needs a new run for %s, whose stimulus has changed; a pass or fail stays as it was. `slacjudge run --failed %[1]s` plays them\n",
				term.Safe(r.Run), term.Counted(len(r.Cases), "case"))
		}
		writeRescored(out, total, changed, how)
	}
	return errors.Join(err, out.close())
}

func writeChange(out *stream, c changeJSON) {
	fmt.Fprintf(out, "%s -> %s  run %s, %s\n", c.From, c.To, term.Safe(c.Run), c.After(term.Safe(c.Subject)))
	for _, m := range c.Rules {
		fmt.Fprintf(out, "        %s, %s: %s -> %s\n", m.Side, term.Safe(m.Rule), m.From, m.To)
		if m.Was != "" {
			fmt.Fprintf(out, "          was: %s\n", term.Safe(m.Was))
		}
		if m.Now != "" {
			fmt.Fprintf(out, "          now: %s\n", term.Safe(m.Now))
		}
	}
	if len(c.Rules) == 0 && c.Reason != "" {
		fmt.Fprintf(out, "        %s\n", term.Safe(c.Reason))
	}
}

func writeRescored(out *stream, total store.Rescored, changed int, how store.Rescoring) {
	fmt.Fprintf(out, "%s with %s rejudged by suite %s: %d changed", term.Counted(total.Runs, "run"), term.Counted(total.Subjects, "verdict"), how.Suite, changed)
	if total.Revised > 0 {
		fmt.Fprintf(out, ", and %d kept with revised findings", total.Revised)
	}
	if how.DryRun {
		out.put(" (dry run: nothing was stored)")
	}
	out.put("\n")
}
