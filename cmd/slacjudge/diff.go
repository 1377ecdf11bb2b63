package main

import (
	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/diff"
)

func init() { commands = append(commands, (*app).diffCommand) }

func (a *app) diffCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "diff RUN RUN",
		Short: "Show which cases got worse or better from one run to another, and which margins moved",
		Long: `Show which cases got worse or better from the first run to the second, and which margins moved.
Two captures are compared rule by rule. The exit code is 1 if anything got worse.`,
		Example: "  slacjudge diff 683d latest",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, runs []string) error {
			s, err := a.existingStore(cmd.Context())
			if err != nil {
				return err
			}
			d, err := diff.Load(cmd.Context(), s, runs[0], runs[1])
			if err != nil {
				return err
			}
			if len(d.Worse) > 0 {
				a.exit = exitFail
			}
			if a.json() {
				return writeJSON(a.stdout, d)
			}
			return d.WriteText(a.stdout)
		},
	}
}
