package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/suites/passive"
)

func init() { commands = append(commands, (*app).rulesCommand) }

func (a *app) rulesCommand() *cobra.Command {
	var settings profileFlags
	cmd := &cobra.Command{
		Use:   "rules",
		Short: "List the ISO 15118-3 rules by which captures are judged",
		Long: `List the ISO 15118-3 rules by which captures are judged: each one's name, the side that
can break it, its limit, what it checks and its requirements.

--set changes a limit by the rule's name, with .min or .max for a bound.`,
		Example: "  slacjudge rules\n  slacjudge rules --set TP_match_response.max=0.2 --format json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			p, err := settings.load()
			if err != nil {
				return err
			}
			rules := passive.Rules(p)
			if a.json() {
				return writeJSON(a.stdout, struct {
					Rules []passive.Rule `json:"rules"`
				}{rules})
			}
			for _, r := range rules {
				fmt.Fprintf(a.stdout, "%-42s %-6s  %s\n    %s (%s)\n", r.Name, r.Side, r.Limit, r.Summary, strings.Join(r.Requirements, ", "))
			}
			return nil
		},
	}
	settings.add(cmd)
	return cmd
}
