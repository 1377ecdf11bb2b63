package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
)

// OperatorLabel is the label that names who ran a test.
const OperatorLabel = "operator"

// cover is the first printed page: all that someone who signs the report vouches for. An empty value is a line to fill in.
func (r *Report) cover() []fact {
	all := []fact{
		{"Device", r.Device}, {"Operator", r.Labels[OperatorLabel]}, {"Test", r.what()}, {"Result", fmt.Sprintf("%s; %s", r.Verdict, r.summary())},
	}
	for _, f := range r.facts() {
		if !slices.Contains([]string{"Device", "Profile", "Evidence"}, f.Name) {
			all = append(all, f)
		}
	}
	if r.Mode == event.ModeSuite {
		all = append(all,
			fact{"Declarations", cmp.Or(pairs(r.declared), "none differs from the defaults") + " (all are under Profile)"},
			fact{"Not run", cmp.Or(shortList(slices.Concat(r.NotRun, r.LeftOut)), "none of the cases that the profile selects")})
	}
	return append(all,
		fact{"Assumptions", cmp.Or(strings.Join(r.assumptions(), "\n"), "none")},
		fact{"Reservations", cmp.Or(strings.Join(r.caveats(), "\n"), "none")},
		fact{"Evidence", "SHA-256 " + r.Digest + "\n`slacjudge import --digest` checks an exported run against it."})
}

// shortList names cases briefly, as "CmSlacParm_002, 003; AC CmSlacParm_001".
func shortList(ids []string) string {
	var text, group string
	for _, id := range slices.Sorted(slices.Values(ids)) {
		name := shortName(id)
		if stem, number, _ := strings.Cut(name, "_"); stem == group {
			text += ", " + number
		} else {
			text, group = text+"; "+name, stem
		}
	}
	return strings.TrimPrefix(text, "; ")
}

// assumptions gives each that any subject makes, with their number, and that of the whole run.
func (r *Report) assumptions() (all []string) {
	counts := map[string]int{}
	for _, s := range r.subjects() {
		for _, a := range s.Assumptions {
			if counts[a] == 0 {
				all = append(all, a)
			}
			counts[a]++
		}
	}
	for i, a := range all {
		all[i] = fmt.Sprintf("%s (%s)", a, term.Counted(counts[a], "verdict"))
	}
	if r.Profile["LAB_LineChecked"] == "true" {
		all = append(all, "the tester's modem is declared to reach the device, so a device that is never heard fails (LAB_LineChecked=true)")
	}
	return all
}
