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
func randomSettings(t *testing.T, random *rand.Rand) (settings []string) {
	known := string(testenv.Must(os.ReadFile(testenv.Shared(t, "standard/selection.py"))))
	line := regexp.MustCompile(`(?:One of: (.*)\.)?\n(?:# )?(PICS\w+|PIXIT\w+|par_SECC_T_step_X1|par_SECC_Pmax0W) = (.*)`)
	for _, m := range line.FindAllStringSubmatch(profile.Template(), -1) {
		values := []string{"1", "3", "200", "300"}
		if m[1] != "" {
			values = strings.Split(m[1], ", ")
		} else if m[3] == "true" || m[3] == "false" {
			values = []string{"true", "true", "false"}
		}
		if strings.Contains(known, `"`+m[2]+`"`) {
			settings = append(settings, m[2]+"="+values[random.IntN(len(values))])
		}
	}
	return settings
}

// question is a profile to put to the independent selection, and what to do with the cases that it selects.
type question struct {
	sut      event.SUT
	settings []string
	answer   func(selected []string)
}

// askIndependent has one interpreter run the independent selection once for each question.
func askIndependent(t *testing.T, questions []question) {
	t.Helper()
	python, script, index := testenv.Tool(t, "python3"), testenv.Shared(t, "standard/selection.py"), testenv.Shared(t, "standard/cases.tsv")
	var lines strings.Builder
	for _, q := range questions {
		mode := testenv.Must(profile.Profile{}.With(q.settings...)).Get("PICS_CMN_CMN_ChargingMode")
		fmt.Fprintln(&lines, strings.ToUpper(string(q.sut)), strings.ToLower(mode), strings.Join(q.settings, " "))
	}
	cmd := exec.Command(python, "-B", "-c", `import runpy, sys
main = runpy.run_path(sys.argv[1])["main"]
for line in sys.stdin: main([sys.argv[2]] + line.split()); print("--")`, script, index)
	cmd.Stdin, cmd.Stderr = strings.NewReader(lines.String()), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	answers := strings.Split(string(out), "--\n")
	for i, q := range questions {
		q.answer(strings.Fields(answers[i]))
	}
}

func TestSelectionAgreesWithTheIndependentOne(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(15118, 5))
	profiles := [][]string{nil, {"PICS_CMN_CMN_ChargingMode=dC"}}
	for len(profiles) < 300 {
		profiles = append(profiles, randomSettings(t, random))
	}
	var questions []question
	for _, settings := range profiles {
		for _, sut := range suts {
			questions = append(questions, question{sut, settings, func(want []string) {
				if got := selected(t, sut, settings...); !slices.Equal(got, want) {
					t.Fatalf("%s %v\nwe select %v\nit selects %v", sut, settings, got, want)
				}
			}})
		}
	}
	askIndependent(t, questions)
}
