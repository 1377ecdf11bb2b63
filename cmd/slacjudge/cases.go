package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).casesCommand) }

const completeUsage = "take the cases of every configuration that the device's declarations allow, each once"

// caseList is what cases prints. It has times only for a complete test; they include the rest after each case.
type caseList struct {
	Cases   []listedCase `json:"cases"`
	Seconds float64      `json:"seconds,omitempty"`
}

type listedCase struct {
	iso5.Choice
	Seconds float64 `json:"seconds,omitempty"`
}

func (a *app) casesCommand() *cobra.Command {
	var (
		sutName       string
		settings      profileFlags
		all, complete bool
	)
	cmd := &cobra.Command{
		Use:   "cases --sut secc|evcc",
		Short: "List the test cases that a profile selects, in execution order",
		Example: `  slacjudge cases --sut secc
  slacjudge cases --sut evcc --set PICS_CMN_CMN_ChargingMode=dC --all
  slacjudge cases --sut secc --profile charger.toml --complete`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			sut, err := parseSUT(sutName)
			if err != nil {
				return err
			}
			p, err := settings.load()
			if err != nil {
				return err
			}
			return a.listCases(cmd.Context(), sut, p, all, complete)
		},
	}
	cmd.Flags().StringVar(&sutName, "sut", "", sutUsage)
	cmd.Flags().BoolVar(&all, "all", false, "also list the cases that are left out, and why")
	cmd.Flags().BoolVar(&complete, "complete", false, completeUsage+", and say how long they take")
	settings.add(cmd)
	return cmd
}

func (a *app) listCases(ctx context.Context, sut event.SUT, p profile.Profile, all, complete bool) error {
	choices := choose.All(sut, p, complete)
	selected := slices.DeleteFunc(slices.Clone(choices), func(c iso5.Choice) bool { return c.Excluded != "" })
	var takes map[string]time.Duration
	if complete {
		info := event.Info{Mode: event.ModeSuite, SUT: sut, Profile: p.Declared(), Bench: event.Bench{ModemRestart: bench.UsualRestart}}
		choose.Plan(&info, selected)
		var err error
		if takes, err = live.Estimate(ctx, info, p, info.Cases, false); err != nil {
			return fmt.Errorf("timing the cases on the simulated bench: %w", err)
		}
	}
	var list caseList
	for _, c := range choices {
		if all || c.Excluded == "" {
			seconds := math.Ceil(takes[c.ID].Seconds())
			list.Cases, list.Seconds = append(list.Cases, listedCase{c, seconds}), list.Seconds+seconds
		}
	}
	if a.json() {
		return writeJSON(a.stdout, list)
	}
	list.write(a.stdout)
	a.notef("%d of %d cases selected", len(selected), len(choices))
	return nil
}

func (l caseList) write(w io.Writer) {
	var setUp string
	for _, c := range l.Cases {
		if c.SetUp != setUp {
			setUp = c.SetUp
			fmt.Fprintf(w, "\nWith the device set up %s:\n", setUp)
		}
		fmt.Fprintf(w, "%s  %s", c.ID, c.Objective)
		if len(c.Needs) > 0 {
			fmt.Fprintf(w, " Needs %s.", c.Needs)
		}
		if c.Excluded != "" {
			fmt.Fprintf(w, "\n    left out: %s", c.Excluded)
		} else if c.Seconds > 0 {
			fmt.Fprintf(w, "\n    %s%s", roughly(c.Seconds), term.With(c.Set))
		}
		fmt.Fprintln(w)
	}
	if l.Seconds > 0 {
		fmt.Fprintf(w, "\nOn a bench with a real modem they take %s, if the device conforms. The operator's time comes on top.\n", roughly(l.Seconds))
	}
}
