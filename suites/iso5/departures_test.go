package iso5_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/selftest"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func witnessesOf(d *script.Departure) []selftest.Example {
	return slices.DeleteFunc(selftest.Witnesses(), func(w selftest.Example) bool { return w.Departure != d.ID })
}

func TestEveryDepartureHasAWitnessOrOneReading(t *testing.T) {
	for _, d := range script.Departures() {
		if witnessed := len(witnessesOf(d)) > 0; witnessed == d.OneReading {
			t.Errorf("%s: has a witness: %v, has one reading: %v", d.ID, witnessed, d.OneReading)
		}
		if d.Printed == "" || d.Why == "" || iso5.Departure(d.ID) == "" {
			t.Errorf("%s is not described in full", d.ID)
		}
	}
}

const departuresPreamble = `# Departures from the printed text

Generated from the code by ` + "`make generate`" + `. The printed case of ISO 15118-5 is the default: its stimulus, its times, what it checks, and where its
precondition ends. This page lists where a case does otherwise. It is our reading of the print: no lab's test system was run.

Each result has two verdicts. Ours takes the departures. The printed one comes from replaying the same trace with none of them, and is ` + "`unknown`" + `
where the printed case would have sent something else or waited longer. ` + "`run --as-printed`" + ` plays the printed case itself.

Cases are named without ` + "`TC_`, `_VTB` and `CMN_`" + `, and Atten stands for AttenuationCharacterization. A departure is listed with the cases that meet it under
the settings that select them; one in a step such as validation applies wherever a profile adds that step. Times are the profile's defaults.
`

const twoReadings = `
## Two readings

Each has a witness: a simulated device on which the printed case goes wrong. ` + "`slacjudge selftest`" + ` runs them all, and ` + "`run --fault NAME`" + ` runs one.

| Id | Cases | Printed | Here | Why | Witness: ours, printed |
|---|---|---|---|---|---|
`

const oneReading = `
## One reading

The print is lost or cannot run, or the bench forces a substitute. Both verdicts take these.

| Id | Cases | Printed | Here | Why |
|---|---|---|---|---|
`

var abbreviate = strings.NewReplacer("TC_", "", "_CMN_VTB", "", "_VTB", "", "AttenuationCharacterization", "Atten")

func TestGeneratedDeparturesPage(t *testing.T) {
	cases := casesByDeparture(t)
	var two, one strings.Builder
	for _, d := range script.Departures() {
		where := abbreviate.Replace(iso5.Condense(cases[d]))
		switch {
		case d.AnyCase:
			where = "Any"
		case len(where) > longestList:
			where = counted(cases[d])
		case where == "":
			t.Errorf("no case meets %s", d.ID)
		}
		row := fmt.Sprintf("| `%s` | %s | %s | %s | %s |", d.ID, strings.ReplaceAll(where, "_", " "), d.Printed, d.Here, d.Why)
		if d.OneReading {
			fmt.Fprintln(&one, row)
		} else if all := witnessesOf(d); len(all) > 0 {
			fmt.Fprintf(&two, "%s %s |\n", row, describe(all[0]))
		}
	}
	testenv.Generated(t, "docs/deviations.md", departuresPreamble+twoReadings+two.String()+oneReading+one.String())
}

// longestList is the length from which a list of cases is only counted.
const longestList = 150

func counted(ids []string) string {
	n := map[string]int{}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		n[id[len("TC_"):len("TC_SECC")]]++
	}
	var parts []string
	for _, sut := range []string{"SECC", "EVCC"} {
		if n[sut] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n[sut], sut))
		}
	}
	return strings.Join(parts, " and ") + " cases"
}

func describe(w selftest.Example) string {
	device := "The reference device"
	if w.Fault != "" {
		device = "`" + w.Fault + "`"
	}
	if w.Set != "" {
		device += " with `" + w.Set + "`"
	}
	return fmt.Sprintf("%s in %s: %v, %v", device, strings.Replace(abbreviate.Replace(w.Case), "_", " ", 1), w.Ours, w.Printed)
}

// casesByDeparture plays every case on the conforming devices and on the witnesses, and notes the departures that it meets.
func casesByDeparture(t *testing.T) map[*script.Departure][]string {
	trials := selftest.Conforming()
	for _, w := range selftest.Witnesses() {
		trials = append(trials, w.Trial())
	}
	cases := map[*script.Departure][]string{}
	for _, trial := range trials {
		events, err := trial.Record(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range met(t, events) {
			cases[d] = append(cases[d], trial.Case)
		}
	}
	return cases
}

func met(t *testing.T, events []event.Event) (found []*script.Departure) {
	info := *events[0].Info
	p, err := profile.FromMap(info.Profile)
	if err != nil {
		t.Fatal(err)
	}
	scorer := judge.NewCaseScorer(func(trace judge.Trace) judge.Outcome {
		found = iso5.Met(trace, info, p)
		return judge.Outcome{}
	})
	for _, e := range events {
		scorer.Add(e)
	}
	scorer.Close()
	return found
}
