package iso5

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/suites/profile"
)

const preamble = `# The ISO 15118-5 suite

Generated from the code by ` + "`make generate`" + `. Cases are in execution order. Identifiers are shown less ` + "`TC_`" + ` and ` + "`_VTB`" + `.
"Select with" gives the settings that a case takes beyond the defaults. [Deviations](deviations.md) lists where a case departs from the printed text.
`

var shorten = strings.NewReplacer("TC_", "", "_VTB", "")

func TestGeneratedSuitePage(t *testing.T) {
	var page strings.Builder
	page.WriteString(preamble)
	covering := map[string]map[event.SUT][]string{}
	for _, sut := range suts {
		choices := Select(sut, profile.Profile{})
		fmt.Fprintf(&page, "\n## %s: %d cases\n\n| Case | The device | Needs | Select with |\n|---|---|---|---|\n", strings.ToUpper(string(sut)), len(choices))
		for _, c := range choices {
			fmt.Fprintf(&page, "| %s | %s | %s | %s |\n", shorten.Replace(c.ID), c.Objective, strings.Trim(fmt.Sprint(c.Needs), "[]"), strings.Join(c.Set, " "))
			for _, requirement := range c.Requirements {
				if covering[requirement] == nil {
					covering[requirement] = map[event.SUT][]string{}
				}
				covering[requirement][sut] = append(covering[requirement][sut], shorten.Replace(c.ID)[len("SECC_"):])
			}
		}
	}
	fmt.Fprintf(&page, "\n## Coverage: %d requirements of ISO 15118-3\n\n| Requirement | SECC cases | EVCC cases |\n|---|---|---|\n", len(covering))
	for _, requirement := range slices.Sorted(maps.Keys(covering)) {
		fmt.Fprintf(&page, "| %s | %s | %s |\n", requirement, condense(covering[requirement][event.SECC]), condense(covering[requirement][event.EVCC]))
	}
	testenv.Generated(t, "docs/suite.md", page.String())
}

// condense writes identifiers as "CMN_CmSlacParm 001-003, 007; AC_CmSlacParm 002".
func condense(ids []string) string {
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	split := func(id string) (series string, n int) {
		cut := strings.LastIndex(id, "_")
		_, _ = fmt.Sscanf(id[cut+1:], "%d", &n)
		return id[:cut], n
	}
	follows := func(i int) bool {
		if i == 0 || i == len(ids) {
			return false
		}
		before, m := split(ids[i-1])
		series, n := split(ids[i])
		return series == before && n == m+1
	}
	var text strings.Builder
	current := ""
	for i, id := range ids {
		switch series, n := split(id); {
		case series != current:
			current = series
			fmt.Fprintf(&text, "; %s %03d", series, n)
		case !follows(i):
			fmt.Fprintf(&text, ", %03d", n)
		case !follows(i + 1):
			fmt.Fprintf(&text, "-%03d", n)
		}
	}
	return strings.TrimPrefix(text.String(), "; ")
}

func TestTheConformancePageHasEachRequirementOnce(t *testing.T) {
	standard := testenv.Must(os.ReadFile(testenv.Shared(t, "standard/iso15118-5.txt")))
	page := testenv.Must(os.ReadFile(filepath.Join(testenv.Repo(t), "docs", "conformance.md")))
	var want, got []string
	for _, m := range regexp.MustCompile(`\[V2G5-(\d+)\]`).FindAllSubmatch(standard, -1) {
		want = append(want, string(m[1]))
	}
	for _, cell := range regexp.MustCompile(`(?m)^\|[\d, ]+\|`).FindAll(page, -1) {
		got = append(got, regexp.MustCompile(`\d+`).FindAllString(string(cell), -1)...)
	}
	if slices.Sort(got); len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("the page has %v\nthe standard has %v", got, want)
	}
}
