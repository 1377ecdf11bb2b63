package main

import (
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

func TestOneReportHoldsAWholeFolder(t *testing.T) {
	dir, out, data := t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "unused")
	for name, content := range map[string][]byte{"a/x.pcap": slowAnswer(t), "b/x.pcap": slowAnswer(t), "c.pcap": answeredAfter(t, time.Millisecond), "d.pcap": {1}} {
		putFile(t, dir, name, content)
	}
	args := []string{"judge", dir, "--no-store"}
	for _, name := range []string{"r.xml", "r.csv", "r.json", "r.html"} {
		args = append(args, "-o", filepath.Join(out, name))
	}
	expectSaid(t, slacjudge(t, data, args...), exitError, "r.html")
	if _, err := os.Stat(data); err == nil {
		t.Error("--no-store made a data folder")
	}
	read := func(name string) []byte { return testenv.Must(os.ReadFile(filepath.Join(out, name))) }

	var junit struct {
		Failures int `xml:"failures,attr"`
		Errors   int `xml:"errors,attr"`
		Cases    []struct {
			Name string `xml:"name,attr"`
		} `xml:"testsuite>testcase"`
	}
	if err := xml.Unmarshal(read("r.xml"), &junit); err != nil || junit.Failures != 2 || junit.Errors != 1 || len(slices.Compact(junit.Cases)) != 4 {
		t.Errorf("JUnit: %+v, %v", junit, err)
	}
	var whole struct{ Reports []struct{ Path string } }
	if err := json.Unmarshal(read("r.json"), &whole); err != nil || len(slices.Compact(whole.Reports)) != 4 {
		t.Errorf("JSON: %+v, %v", whole, err)
	}
	rows := testenv.Must(csv.NewReader(strings.NewReader(string(read("r.csv")))).ReadAll())
	if paths := slices.CompactFunc(rows, func(a, b []string) bool { return a[3] == b[3] }); len(paths) != 5 {
		t.Errorf("CSV: %q", paths)
	}
	ids := regexp.MustCompile(` id="\w+"`).FindAllString(string(read("r.html")), -1)
	if distinct := slices.Compact(slices.Sorted(slices.Values(ids))); len(ids) != 8 || len(distinct) != 8 {
		t.Errorf("the page's anchors: %q", ids)
	}
}

func TestABadOutputIsRefusedBeforeTheRun(t *testing.T) {
	for path, want := range map[string]string{"x.pdf": "ends in .html", "absent/x.xml": "cannot write"} {
		r := slacjudge(t, t.TempDir(), "run", "--sut", "secc", "-o", filepath.Join(t.TempDir(), path))
		expectSaid(t, r, exitError, want)
		if r.stdout != "" {
			t.Errorf("it ran: %s", r.stdout)
		}
	}
}

func TestKnownFailuresLeaveOnlyNewsToTheExitCode(t *testing.T) {
	run := []string{"run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_00[15]", "--fault", "accepts-parm-req-application-type"}
	capture := []string{"judge", "--no-store", putFile(t, t.TempDir(), "cars/slow.pcap", slowAnswer(t))}
	for _, c := range []struct {
		args []string
		list string
		exit int
		said string
	}{
		{run, "\ufeff# ticket 12\r\nCmSlacParm_005  # accepts anything\r\nCmSlacMatch_003\r\n", exitPass, "1 as expected, 0 not"},
		{run, "fail    TC_SECC_CMN_VTB_CmSlacParm_005", exitPass, "1 as expected"},
		{run, "", exitFail, "unexpected fail: TC_SECC_CMN_VTB_CmSlacParm_005"},
		{run, "CmSlacParm_005 inconc", exitFail, "unexpected fail"},
		{run, "CmSlacParm_00[15]", exitFail, "unexpected pass: TC_SECC_CMN_VTB_CmSlacParm_001"},
		{run, "\nCmSlacParm_0005", exitError, "line 2"},
		{capture, "TP_match_response in cars/*.pcap\ninconc *", exitPass, "1 as expected"},
		{capture, "TP_match_response in other.pcap\ninconc *", exitFail, "unexpected fail"},
		{capture, "TP_match_response\nT_step_EF\ninconc *", exitFail, "nothing breaks T_step_EF"},
	} {
		expectSaid(t, slacjudge(t, t.TempDir(), append(c.args, "--expect", tempText(t, "%s", c.list))...), c.exit, c.said)
	}
}

func TestFailedPlaysAgainWhatDidNotPass(t *testing.T) {
	data, junit := t.TempDir(), filepath.Join(t.TempDir(), "junit.xml")
	first := decode[runJSON](t, slacjudge(t, data, "run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_00[15]",
		"--fault", "accepts-parm-req-application-type", "--set", "TT_match_response.max=0.3", "--modem", "lumissil", "--format", "json"))
	again := decode[runJSON](t, slacjudge(t, data, "run", "--failed", first.Run, "--format", "json", "-o", junit))
	if again.Run == first.Run || len(again.Cases) != 1 || !strings.HasSuffix(again.Cases[0].ID, "005") || again.Fault != first.Fault || len(again.ChangedTimers) != 1 {
		t.Errorf("got %+v", again)
	}
	if text := string(testenv.Must(os.ReadFile(junit))); !strings.Contains(text, `tests="1" failures="1"`) {
		t.Errorf("JUnit: %s", text)
	}
	if trace, _ := storedRun(t, data, again.Run); trace[0].Info.Bench.Model != "lumissil" {
		t.Errorf("played again on %+v", trace[0].Info.Bench)
	}
	mended := decode[runJSON](t, slacjudge(t, data, "run", "--failed", first.Run, "--fault", "silent-match-cnf", "--format", "json"))
	expectSaid(t, slacjudge(t, data, "run", "--failed", mended.Run), exitPass, "nothing to play again")
}
