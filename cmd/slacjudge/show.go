package main

import (
	"context"
	"fmt"
	"os"
	"path"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
)

func init() { commands = append(commands, (*app).showCommand) }

func (a *app) showCommand() *cobra.Command {
	var (
		only subjectFlags
		all  bool
	)
	cmd := &cobra.Command{
		Use:   "show RUN",
		Short: "Show a stored run: its facts, its verdicts with failures first, and the sequence of messages",
		Long: `Show a stored run: its facts, its verdicts with failures first, and the sequence of messages.
RUN is an id from ` + "`slacjudge runs`" + `, the start of one, or latest. Network keys are masked.`,
		Example: "  slacjudge show 683d\n  slacjudge show 683d --case CmSlacParm_001\n  slacjudge show 0329 --attempt 2 --format json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			r, err := a.loadReport(cmd.Context(), args[0], only)
			if err != nil {
				return err
			}
			if a.json() {
				return report.Set{Reports: []*report.Report{r}}.WriteJSON(a.stdout)
			}
			return r.WriteText(a.stdout, all)
		},
	}
	only.add(cmd)
	cmd.Flags().BoolVar(&all, "all", false, "show every sequence, not only those of the worst verdicts")
	return cmd
}

// subjectFlags pick cases or attempts of a run.
type subjectFlags struct {
	cases    []string
	attempts []int
}

func (f *subjectFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.cases, "case", nil, "only the cases that match this `glob` (repeatable)")
	cmd.Flags().IntSliceVar(&f.attempts, "attempt", nil, "only the attempt with this `number`, counted from 1 (repeatable)")
}

func (a *app) loadReport(ctx context.Context, run string, only subjectFlags) (*report.Report, error) {
	for _, glob := range only.cases {
		if _, err := path.Match(glob, ""); err != nil {
			return nil, fmt.Errorf("--case %q: %w", glob, err)
		}
	}
	a.spareMemory()
	s, err := a.existingStore(ctx)
	if err != nil {
		return nil, err
	}
	r, err := report.Load(ctx, s, run)
	if err != nil || len(only.cases)+len(only.attempts) == 0 {
		return r, err
	}
	return r, r.Keep(func(id string) bool {
		return slices.ContainsFunc(only.cases, func(glob string) bool { return choose.Matches(glob, id) })
	}, only.attempts)
}

// spareMemory has garbage collected sooner while the command runs. What a report keeps of a long run is
// most of the heap, which would otherwise grow to twice that.
func (a *app) spareMemory() {
	if os.Getenv("GOGC") == "" {
		before := debug.SetGCPercent(40)
		a.cleanups = append(a.cleanups, func() error { debug.SetGCPercent(before); return nil })
	}
}
