package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/suites/iso5"
)

func init() { commands = append(commands, (*app).casesCommand) }

func (a *app) casesCommand() *cobra.Command {
	var (
		sutName  string
		settings profileFlags
		all      bool
	)
	cmd := &cobra.Command{
		Use:     "cases --sut secc|evcc",
		Short:   "List the test cases that a profile selects, in execution order",
		Example: "  slacjudge cases --sut secc\n  slacjudge cases --sut evcc --set PICS_CMN_CMN_ChargingMode=dC --all",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			sut, err := parseSUT(sutName)
			if err != nil {
				return err
			}
			p, err := settings.load()
			if err != nil {
				return err
			}
			choices := iso5.Select(sut, p)
			selected := slices.DeleteFunc(slices.Clone(choices), func(c iso5.Choice) bool { return c.Excluded != "" })
			listed := selected
			if all {
				listed = choices
			}
			if a.json() {
				return writeJSON(a.stdout, map[string][]iso5.Choice{"cases": listed})
			}
			for _, c := range listed {
				fmt.Fprintf(a.stdout, "%s  %s", c.ID, c.Objective)
				if len(c.Needs) > 0 {
					fmt.Fprintf(a.stdout, " Needs %s.", c.Needs)
				}
				if c.Excluded != "" {
					fmt.Fprintf(a.stdout, "\n    left out: %s", c.Excluded)
				}
				fmt.Fprintln(a.stdout)
			}
			a.notef("%d of %d cases selected", len(selected), len(choices))
			return nil
		},
	}
	cmd.Flags().StringVar(&sutName, "sut", "", sutUsage)
	cmd.Flags().BoolVar(&all, "all", false, "also list the cases that are left out, and why")
	settings.add(cmd)
	return cmd
}
