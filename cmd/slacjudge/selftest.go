package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/selftest"
	"github.com/slacjudge/slacjudge/judge"
)

func init() { commands = append(commands, (*app).selftestCommand) }

func (a *app) selftestCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "selftest",
		Short: "Prove every case: it passes on the conforming reference device, and fails on its faults",
		Long: `Prove every case on the simulated bench: it passes on the conforming reference device, and fails
on each fault that breaks its objective. Each departure from the printed text is shown on its witness
device. Nothing is stored. To see one line in full:

  slacjudge run --sut secc|evcc --case ID --set NAME=VALUE --fault FAULT`,
		Example: "  slacjudge selftest",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			lines, err := selftest.Run(cmd.Context())
			if err != nil {
				return err
			}
			proven := 0
			for _, l := range lines {
				if l.OK() {
					proven++
				}
			}
			if proven < len(lines) {
				a.exitBy(judge.Fail)
			}
			if a.json() {
				return writeJSON(a.stdout, map[string][]selftest.Line{"cases": lines})
			}
			for _, l := range lines {
				fmt.Fprintf(a.stdout, "%-6s  %s\n", l.Verdict, l.ID)
				for _, detail := range [][2]string{
					{"reason", l.Reason}, {"set", strings.Join(l.Set, " ")},
					{"caught", strings.Join(l.Caught, ", ")}, {"witnessed", strings.Join(l.Witnessed, ", ")}, {"MISSED", strings.Join(l.Missed, ", ")},
				} {
					if detail[1] != "" {
						fmt.Fprintf(a.stdout, "        %s: %s\n", detail[0], detail[1])
					}
				}
			}
			fmt.Fprintf(a.stdout, "\n%d of %d cases pass on the conforming device and fail on their faults\n", proven, len(lines))
			return nil
		},
	}
}
