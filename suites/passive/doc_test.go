package passive_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
)

const rulesPreamble = `# The passive rules

Generated from the code by ` + "`make generate`" + `. Look here when a finding names a rule; [Judging a capture](captures.md) explains the verdicts.
` + "`slacjudge rules NAME`" + ` prints the same text, with the rule's requirements.
`

func TestGeneratedRulesPage(t *testing.T) {
	type demand struct{ field, value string }
	var (
		page     strings.Builder
		demands  []demand
		messages = map[demand][]string{}
	)
	page.WriteString(rulesPreamble + "\n## Timing, counts, keys and the pilot\n")
	for _, r := range passive.Rules(profile.Profile{}) {
		message, field, _ := strings.Cut(r.Name, "/")
		if !strings.HasPrefix(message, "CM_") {
			fmt.Fprintf(&page, "\n### %s\n\n%s Limit: **%s**.\n", r.Name, r.Summary, r.Limit)
			if r.Note != "" {
				fmt.Fprintf(&page, "\n%s\n", r.Note)
			}
			continue
		}
		d := demand{field, r.Limit}
		if messages[d] == nil {
			demands = append(demands, d)
		}
		messages[d] = append(messages[d], message)
	}
	slices.SortStableFunc(demands, func(a, b demand) int { return strings.Compare(a.field, b.field) })
	page.WriteString("\n## Fields\n\nThese rules are named after message and field, as in `CM_SLAC_PARM.CNF/run_id`.\n\n| Field | Must be | In |\n|---|---|---|\n")
	for _, d := range demands {
		fmt.Fprintf(&page, "| `%s` | %s | %s |\n", d.field, d.value, strings.Join(messages[d], ", "))
	}
	testenv.Generated(t, "docs/rules.md", page.String())
}
