package iso5

import (
	"maps"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// able declares every ability that a tester may leave unused.
var able = []string{"PICS_CMN_CMN_CombinedTesting=true", "PICS_SECC_CMN_Pause=true", "PIXIT_EVCC_CMN_Pause=pause", "PIXIT_CMN_CMN_CmAmpMap=true"}

// planned returns the settings of each case of a complete test.
func planned(sut event.SUT, settings ...string) map[string][]string {
	plan := map[string][]string{}
	for _, c := range Complete(sut, testenv.Must(profile.Profile{}.With(settings...))) {
		if c.Excluded == "" {
			plan[c.ID] = c.Set
		}
	}
	return plan
}

// testerConfigurations returns configurations of a tester that, between them, meet each guard of Annex B that a tester can meet.
func testerConfigurations(declared []string) (all [][]string) {
	unused := map[string]string{able[1]: "PICS_SECC_CMN_Pause=false", able[2]: "PIXIT_EVCC_CMN_Pause=none_", able[3]: "PIXIT_CMN_CMN_CmAmpMap=false"}
	for i, when := range []string{"beforePlugin", "afterPlugin", "duringSlac"} {
		settings := []string{"PICS_SECC_CMN_EIMDone=" + when, "PICS_CMN_CMN_InitiateCmAmpMap=" + []string{"true", "false", "true"}[i],
			"PICS_CMN_CMN_WakeUp=" + []string{"0.1", "9999", "9999"}[i],
			"PICS_EVCC_CMN_PmaxSchedulewithZeroPow=" + []string{"none_", "sleepWithoutCharge", "sleepAfterCharge"}[i]}
		all = append(all, slices.Concat(declared, settings))
	}
	modest := slices.Clone(declared)
	for _, setting := range declared {
		if without, ok := unused[setting]; ok {
			modest = append(modest, without)
		}
	}
	return append(all, modest)
}

func TestACompleteTestAgreesWithTheIndependentSelection(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(15118, 12))
	profiles := [][]string{nil, able, append([]string{"PICS_CMN_CMN_ChargingMode=dC"}, able...)}
	for len(profiles) < 25 {
		profiles = append(profiles, randomSettings(t, random))
	}
	var questions []question
	for _, declared := range profiles {
		for _, sut := range suts {
			plan, bySet := planned(sut, declared...), map[string][]string{}
			for id, set := range plan {
				bySet[strings.Join(set, " ")] = append(bySet[strings.Join(set, " ")], id)
			}
			reached := map[string]bool{}
			for _, settings := range testerConfigurations(declared) {
				questions = append(questions, question{sut, settings, func(selected []string) {
					for _, id := range selected {
						reached[id] = true
					}
				}})
			}
			for set, ids := range bySet {
				questions = append(questions, question{sut, slices.Concat(declared, strings.Fields(set)), func(selected []string) {
					if slices.ContainsFunc(ids, func(id string) bool { return !slices.Contains(selected, id) }) {
						t.Fatalf("%v with %q does not select all of %v", declared, set, ids)
					}
					if got, want := slices.Sorted(maps.Keys(plan)), slices.Sorted(maps.Keys(reached)); !slices.Equal(got, want) {
						t.Fatalf("%v\nwe plan %v\na tester can select %v", declared, got, want)
					}
				}})
			}
		}
	}
	askIndependent(t, questions)
}

// tableCells returns the configurations of one of Tables 12 to 15, as settings. One that a page break cuts counts as two.
func tableCells(text, from, to string) (cells [][]string) {
	_, text, _ = strings.Cut(text, from)
	text, _, _ = strings.Cut(text, to)
	text = strings.NewReplacer(" and", ";", " == cmValidate", "", " ", "", "==", ":=", "CHarging", "Charging").Replace(text)
	text = strings.NewReplacer("PIXIT_CMN_CMN_WakeUp>PICS_CMN_CMN_WakeUp", "PIXIT_CMN_CMN_WakeUp:=400",
		"PICS_CMN_CMN_WakeUp<par_SECC_T_step_X1", "PICS_CMN_CMN_WakeUp:=2").Replace(text) // the defaults meet the other comparisons
	assignment := regexp.MustCompile(`(\w+):=(\w+)`)
	for _, cell := range strings.FieldsFunc(text, func(r rune) bool { return r == '\t' || r == '\n' }) {
		var settings []string
		for _, m := range assignment.FindAllStringSubmatch(cell, -1) {
			settings = append(settings, m[1]+"="+m[2])
		}
		if settings != nil {
			cells = append(cells, settings)
		}
	}
	return cells
}

// The device's declarations are each row's own. Its other settings are left for the complete test to find.
func TestACompleteTestCoversEachConfigurationOfTheTables(t *testing.T) {
	t.Parallel()
	text := string(testenv.Must(os.ReadFile(testenv.Shared(t, "standard/iso15118-5.txt"))))
	testers := regexp.MustCompile(`^PICS_.*(EIMDone|WakeUp|Pmax|Initiate)`)
	var questions []question
	for _, table := range []struct {
		sut            event.SUT
		mode, from, to string
		least          int
	}{
		{event.SECC, "aC", "Table 12 —", "Table 13 —", 21 + 13}, {event.SECC, "dC", "Table 13 —", "Table 14 —", 11 + 11},
		{event.EVCC, "aC", "Table 14 —", "Table 15 —", 22 + 21}, {event.EVCC, "dC", "Table 15 —", "\n7.4 ", 19 + 19},
	} {
		cells := tableCells(text, table.from, table.to)
		if len(cells) < table.least {
			t.Errorf("%s has %d configurations, not %d", table.from, len(cells), table.least)
		}
		for _, row := range cells {
			row = append(row, "PICS_CMN_CMN_ChargingMode="+table.mode)
			plan := planned(table.sut, slices.DeleteFunc(slices.Clone(row), testers.MatchString)...)
			questions = append(questions, question{table.sut, row, func(selected []string) {
				for _, id := range selected {
					if _, ok := plan[id]; !ok {
						t.Errorf("%s %v selects %s, which is not planned", table.from, row, id)
					}
				}
			}})
		}
	}
	askIndependent(t, questions)
}

func TestACompleteTestKeepsTheOrderButForSetUps(t *testing.T) {
	var setUps, got []string
	for _, c := range Complete(event.EVCC, testenv.Must(profile.Profile{}.With(able...))) {
		if c.SetUp == "" {
			got = append(got, c.ID)
		}
		setUps = append(setUps, c.SetUp)
	}
	want := []string{"", "to send an amplitude map and to pause its session", "to send no amplitude map and to terminate its session"}
	if setUps = slices.Compact(setUps); !slices.Equal(setUps, want) {
		t.Errorf("the set-ups are %q", setUps)
	}
	if want := slices.DeleteFunc(order(event.EVCC), func(id string) bool { return !slices.Contains(got, id) }); len(got) != 96-4 || !slices.Equal(got, want) {
		t.Errorf("with no set-up: %v", got)
	}
}

func TestTheTesterFitsItsWakeUpToTheDevice(t *testing.T) {
	const testerFirst, deviceFirst = "TC_SECC_AC_VTB_PLCLinkStatus_002", "TC_SECC_AC_VTB_PLCLinkStatus_003"
	for wakeUp, want := range map[string][2]string{
		"200":     {"PICS_CMN_CMN_WakeUp=100", ""},
		"300":     {"PICS_CMN_CMN_WakeUp=150", "PICS_CMN_CMN_WakeUp=400"},
		"0":       {"left out", ""},
		"1000000": {"", "left out"},
	} {
		plan := planned(event.SECC, append([]string{"PIXIT_CMN_CMN_WakeUp=" + wakeUp}, able...)...)
		got := [2]string{"left out", "left out"}
		for i, id := range []string{testerFirst, deviceFirst} {
			if set, ok := plan[id]; ok {
				got[i] = strings.Join(set, " ")
			}
		}
		if got != want {
			t.Errorf("for a device that wakes after %s s: %q, want %q", wakeUp, got, want)
		}
	}
}

// In the index, no guard asks for Plug and Charge, and ten ask for external identification.
func TestOnlyTenCasesDependOnTheIdentificationMode(t *testing.T) {
	var want, got []string
	for line := range strings.Lines(string(testenv.Must(os.ReadFile(testenv.Shared(t, "standard/cases.tsv"))))) {
		if strings.Contains(line, "IdentificationMode") {
			want = append(want, strings.Fields(line)[0]+" PICS_CMN_CMN_IdentificationMode="+regexp.MustCompile(`IdentificationMode == (\w+)`).FindStringSubmatch(line)[1])
		}
	}
	for _, mode := range []string{"eIM", "pnC"} {
		for _, sut := range suts {
			for _, c := range Select(sut, testenv.Must(profile.Profile{}.With("PICS_CMN_CMN_IdentificationMode="+mode))) {
				if i := slices.IndexFunc(c.Set, func(s string) bool { return strings.Contains(s, "IdentificationMode") }); i >= 0 {
					got = append(got, c.ID+" "+c.Set[i])
				}
			}
		}
	}
	slices.Sort(got)
	if slices.Sort(want); len(got) != 10 || !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}
