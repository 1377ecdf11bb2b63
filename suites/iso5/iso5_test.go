package iso5

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/suites/profile"
)

var suts = []event.SUT{event.SECC, event.EVCC}

func selected(t *testing.T, sut event.SUT, settings ...string) (ids []string) {
	t.Helper()
	p, err := profile.Profile{}.With(settings...)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range Select(sut, p) {
		if c.Excluded == "" {
			ids = append(ids, c.ID)
		}
	}
	return ids
}

func TestCounts(t *testing.T) {
	for sut, want := range map[event.SUT][3]int{event.SECC: {102, 49, 47}, event.EVCC: {96, 51, 44}} {
		got := [3]int{len(Select(sut, profile.Profile{})), len(selected(t, sut)), len(selected(t, sut, "PICS_CMN_CMN_ChargingMode=dC"))}
		if got != want || len(roles[sut].cases) != want[0] {
			t.Errorf("%s: %d rows; all, AC and DC are %v, want %v", sut, len(roles[sut].cases), got, want)
		}
	}
}

func TestSetSelectsTheCase(t *testing.T) {
	for _, sut := range suts {
		for _, c := range Select(sut, profile.Profile{}) {
			if !slices.Contains(selected(t, sut, c.Set...), c.ID) || (c.Excluded == "") != (c.Set == nil) {
				t.Errorf("%s (%s) is not selected by %v", c.ID, c.Excluded, c.Set)
			}
		}
	}
}

func TestRowsAgreeWithTheIndex(t *testing.T) {
	f, err := os.Open(testenv.Shared(t, "standard/cases.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	reader := csv.NewReader(f)
	reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = '\t', true, -1
	records, err := reader.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		cell := func(name string) string { return record[slices.Index(records[0], name)] }
		row, _ := find(event.SUT(strings.ToLower(cell("sut"))), cell("id"))
		if got := strings.Join(row.Requirements(), ","); got != cell("requirements") {
			t.Errorf("%s covers %s, want %s", cell("id"), got, cell("requirements"))
		}
		if got, want := fmt.Sprint(row.Needs), fmt.Sprint(strings.Split(strings.Replace(cell("needs"), "none", "", 1), ",")); got != want {
			t.Errorf("%s needs %s, want %s", cell("id"), got, want)
		}
	}
}

// randomSettings draws every declaration that the independent selection knows, and the timers that guards compare.
func randomSettings(random *rand.Rand, known string) (settings []string) {
	line := regexp.MustCompile(`(?:One of: (.*)\.)?\n(?:# )?(PICS\w+|PIXIT\w+|par_SECC_T_step_X1|par_SECC_Pmax0W) = (.*)`)
	for _, m := range line.FindAllStringSubmatch(profile.Template(), -1) {
		values := []string{"1", "3", "200", "300"}
		if m[1] != "" {
			values = strings.Split(m[1], ", ")
		} else if m[3] == "true" || m[3] == "false" {
			values = []string{"true", "true", "false"}
		}
		if strings.Contains(known, `"`+m[2]+`"`) && m[2] != "PICS_CMN_CMN_ChargingMode" {
			settings = append(settings, m[2]+"="+values[random.IntN(len(values))])
		}
	}
	return settings
}

func TestSelectionAgreesWithTheIndependentOne(t *testing.T) {
	python, script, index := testenv.Tool(t, "python3"), testenv.Shared(t, "standard/selection.py"), testenv.Shared(t, "standard/cases.tsv")
	source, err := os.ReadFile(script)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(15118, 5))
	var commands, want []string
	for round := range 150 {
		for _, sut := range suts {
			for _, value := range []string{"aC", "dC"} {
				settings := []string{"PICS_CMN_CMN_ChargingMode=" + value}
				if round > 0 {
					settings = append(settings, randomSettings(random, string(source))...)
				}
				commands = append(commands, strings.Join(append([]string{strings.ToUpper(string(sut)), strings.ToLower(value)}, settings...), " "))
				want = append(want, strings.Join(selected(t, sut, settings...), "\n"))
			}
		}
	}
	// One interpreter runs the script once per line.
	cmd := exec.Command(python, "-B", "-c", `import runpy, sys
main = runpy.run_path(sys.argv[1])["main"]
for line in sys.stdin: main([sys.argv[2]] + line.split()); print("--")`, script, index)
	cmd.Stdin, cmd.Stderr = strings.NewReader(strings.Join(commands, "\n")), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	got := strings.Split(string(out), "\n--\n")
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("%s\nwe select:\n%s\nit selects:\n%s", commands[i], want[i], got[i])
		}
	}
}
