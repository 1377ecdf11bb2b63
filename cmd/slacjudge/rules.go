package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/suites/passive"
)

func init() { commands = append(commands, (*app).rulesCommand) }

func (a *app) rulesCommand() *cobra.Command {
	var settings profileFlags
	cmd := &cobra.Command{
		Use:   "rules [NAME...]",
		Short: "List the ISO 15118-3 rules by which captures are judged",
		Long: `List the ISO 15118-3 rules by which captures are judged: each one's name, the side that
can break it, its limit, what it checks and its requirements. Given a NAME, or a piece of
one, list only those rules, and say also how they are measured and when they give inconc.

A rule cites the requirements of the ISO 15118-5 cases that test the same thing, or the nearest.
--set changes a limit by the rule's name, with .min or .max for a bound.`,
		Example: "  slacjudge rules\n  slacjudge rules TT_match_response run_id\n  slacjudge rules --set TP_match_response.max=0.2 --format json",
		RunE: func(_ *cobra.Command, names []string) error {
			p, err := settings.load()
			if err != nil {
				return err
			}
			rules, err := rulesNamed(passive.Rules(p), names)
			if err != nil {
				return err
			}
			if a.json() {
				return writeJSON(a.stdout, struct {
					Rules []passive.Rule `json:"rules"`
				}{rules})
			}
			for _, r := range rules {
				fmt.Fprintf(a.stdout, "%-42s %-6s  %s\n    %s (%s)\n", r.Name, r.Side, r.Limit, r.Summary, strings.Join(r.Requirements, ", "))
				if len(names) > 0 && r.Note != "" {
					fmt.Fprintf(a.stdout, "    %s\n", strings.ReplaceAll(r.Note, ". ", ".\n    "))
				}
			}
			return nil
		},
	}
	settings.add(cmd)
	return cmd
}

// rulesNamed keeps the rules that have one of the names in their own, in any letter case. With no names it keeps all.
func rulesNamed(rules []passive.Rule, names []string) ([]passive.Rule, error) {
	has := func(r passive.Rule, name string) bool {
		return strings.Contains(strings.ToLower(r.Name), strings.ToLower(name))
	}
	for _, name := range names {
		if !slices.ContainsFunc(rules, func(r passive.Rule) bool { return has(r, name) }) {
			return nil, fmt.Errorf("no rule for captures has %q in its name; slacjudge rules lists them", name)
		}
	}
	return slices.DeleteFunc(rules, func(r passive.Rule) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return has(r, name) })
	}), nil
}
