package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).casesCommand) }

const completeUsage = "take the cases of every configuration that the device's declarations allow, each once"

// caseList is what cases prints. Its times and set-ups are filled in for a complete test.
type caseList struct {
	Cases   []listedCase `json:"cases"`
	Seconds float64      `json:"seconds,omitempty"`
}

type listedCase struct {
	iso5.Choice
	// SetUp is how the device must be set up, if not as its profile declares.
	SetUp   string  `json:"set_up,omitempty"`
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
	var list caseList
	for _, c := range choices {
		if all || c.Excluded == "" {
			list.Cases = append(list.Cases, listedCase{Choice: c})
		}
	}
	if complete {
		info := event.Info{Mode: event.ModeSuite, SUT: sut, Profile: p.Declared(), Seed: 1}
		choose.Plan(&info, selected)
		if err := list.addPlan(ctx, info, p); err != nil {
			return err
		}
	}
	if a.json() {
		return writeJSON(a.stdout, list)
	}
	var setUp string
	for _, c := range list.Cases {
		if c.SetUp != setUp {
			setUp = c.SetUp
			fmt.Fprintf(a.stdout, "\nWith the device set up %s:\n", setUp)
		}
		fmt.Fprintln(a.stdout, c.text())
	}
	a.notef("%d of %d cases selected", len(selected), len(choices))
	if complete {
		_, err := fmt.Fprintf(a.stdout, "\nOne after another they take %s, if the device conforms. The operator's time comes on top.\n", roughly(list.Seconds))
		return err
	}
	return nil
}

// addPlan fills in the set-up and the time of each case that a run has. Its rest afterwards counts.
func (l *caseList) addPlan(ctx context.Context, info event.Info, p profile.Profile) error {
	takes, err := live.Estimate(ctx, info, p, info.Cases, false)
	if err != nil {
		return fmt.Errorf("timing the cases on the simulated bench: %w", err)
	}
	for i, id := range info.Cases {
		own, err := suites.CaseProfile(info, p, id)
		if err != nil {
			return err
		}
		c := &l.Cases[slices.IndexFunc(l.Cases, func(c listedCase) bool { return c.ID == id })]
		if setUp := iso5.SetUp(info.SUT, own); setUp != iso5.SetUp(info.SUT, p) {
			c.SetUp = setUp
		}
		c.Seconds = math.Ceil(takes[i].Seconds())
		l.Seconds += c.Seconds
	}
	return nil
}

func (c listedCase) text() string {
	text := c.ID + "  " + c.Objective
	if len(c.Needs) > 0 {
		text += fmt.Sprintf(" Needs %s.", c.Needs)
	}
	switch {
	case c.Excluded != "":
		text += "\n    left out: " + c.Excluded
	case c.Seconds > 0:
		text += "\n    " + roughly(c.Seconds) + term.With(c.Set)
	}
	return text
}
