package main

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/internal/output/diff"
	"github.com/slacjudge/slacjudge/internal/output/fleet"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

func twoCases(more ...string) []string {
	return append([]string{"run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_001", "--case", "CMN_VTB_CmSlacMatch_001"}, more...)
}

func TestLatestIsTheRunLastMadeOrJudged(t *testing.T) {
	data, capture := t.TempDir(), putFile(t, t.TempDir(), "a.pcap", slowAnswer(t))
	first := newRun(t, data, "judge", capture)
	second := newRun(t, data, twoCases()...)
	expectSaid(t, slacjudge(t, data, "runs", "latest"), exitPass, second)
	slacjudge(t, data, "judge", capture)
	expectSaid(t, slacjudge(t, data, "show", "latest"), exitPass, first)
	succeeds(t, data, "delete", "latest", "--yes")
	expectSaid(t, slacjudge(t, data, "run", "--resume", "latest"), exitPass, second)
}

func TestDiffAndFleetTellADefiniteRegression(t *testing.T) {
	data := t.TempDir()
	good, bad := newRun(t, data, twoCases("--label", "fw=1")...), newRun(t, data, twoCases("--label", "fw=2", "--fault", "late-match-cnf")...)
	r := slacjudge(t, data, "diff", good, "latest", "--format", "json")
	d := decode[diff.Diff](t, r)
	if r.exit != exitFail || len(d.Worse) != 1 || d.Worse[0].To != judge.Fail || d.Same != 1 || len(d.Better) != 0 {
		t.Errorf("exit %d: %+v", r.exit, d)
	}
	expectSaid(t, slacjudge(t, data, "diff", bad, good), exitPass, "fail -> pass  TC_SECC_CMN_VTB_CmSlacMatch_001", "late-match-cnf", "0 worse, 1 better, 1 the same")
	regressions := decode[fleet.Fleet](t, slacjudge(t, data, "fleet", "--baseline", "fw=1", "--candidate", "2", "--format", "json")).Comparison.Regressions
	if len(regressions) < 3 || slices.ContainsFunc(regressions, func(c fleet.Change) bool { return c.Kind != "margin" && !c.Significant }) {
		t.Errorf("got %+v", regressions)
	}

	dir := t.TempDir()
	quick, slow := newRun(t, data, "judge", putFile(t, dir, "a", answeredAfter(t, 10*time.Millisecond))), newRun(t, data, "judge", putFile(t, dir, "b", slowAnswer(t)))
	expectSaid(t, slacjudge(t, data, "diff", quick, slow), exitFail, "pass -> fail  TP_match_response (evse)", "+90 ms", "-51.237 ms")
	expectSaid(t, slacjudge(t, data, "diff", quick, good), exitError, "nothing in common")
}

func TestDeleteAsksAndLeavesNoTraceOfARun(t *testing.T) {
	data := filepath.Join(t.TempDir(), "data")
	kept := newRun(t, data, "judge", putFile(t, t.TempDir(), "a.pcap", slowAnswer(t)))
	succeeds(t, data, "rejudge", "--set", "TP_match_response.max=0.2")
	want := slacjudge(t, data, "sql", "FROM finding_history ORDER BY step, position")
	slacjudge(t, data, "run", "--sut", "evcc", "--device", "a secret prototype")
	expectSaid(t, slacjudge(t, data, "delete"), exitError, "name the runs")
	expectSaid(t, slacjudge(t, data, "delete", "--device", "a secret prototype"), exitError, "evcc suite", "nothing was deleted")

	database := filepath.Join(data, "store", "slacjudge.duckdb")
	before := len(testenv.Must(os.ReadFile(database)))
	var out bytes.Buffer
	exit := execute(t.Context(), []string{"--data", data, "delete", "--device", "a secret prototype"}, strings.NewReader("y\n"), &out, &out)
	after := testenv.Must(os.ReadFile(database))
	if exit != exitPass || len(after) >= before || bytes.Contains(after, []byte("secret prototype")) {
		t.Errorf("exit %d, from %d to %d bytes: %s", exit, before, len(after), &out)
	}
	if got := slacjudge(t, data, "sql", "FROM finding_history ORDER BY step, position"); got != want {
		t.Errorf("the other run's history is now\n%s", got.stdout)
	}
	newRun(t, data, twoCases()...)
	expectSQL(t, data, "SELECT count(DISTINCT subject_key) AS n, max(run = '"+kept+"') AS kept FROM findings", `[{"n": 3, "kept": true}]`)
	expectPrivate(t, data)
}

func TestRelabelKeepsWhatARunSaid(t *testing.T) {
	data := t.TempDir()
	newRun(t, data, twoCases("--device", "typo", "--label", "site=north", "--label", "fw=1")...)
	for _, changed := range []string{"changed 1", "changed 0"} {
		expectSaid(t, slacjudge(t, data, "relabel", "latest", "--device", "box", "--label", "fw=2", "--remove-label", "site"), exitPass, changed)
	}
	expectSQL(t, data, "SELECT r.device, r.labels, h.info ->> 'device' AS was FROM runs r JOIN run_history h USING (run)", `[{"device": "box", "labels": {"fw": "2"}, "was": "typo"}]`)
}

func TestABackupOfAStoreInUseIsRestoredWhole(t *testing.T) {
	data, dir := t.TempDir(), t.TempDir()
	first := newRun(t, data, twoCases()...)
	succeeds(t, data, "rejudge", "--set", "TT_match_response.max=0.3")
	running := spawn(t, data, slowSample(t, time.Minute)...)
	running.await(`(pass|fail) +TC_`)
	backup, whole := written(t, data, "backup.tar.zst", "backup")
	running.interrupt()

	restored, history := filepath.Join(dir, "restored"), "FROM history WHERE run = '"+first+"' ORDER BY step, subject"
	for content, said := range map[string]string{whole[:len(whole)-3]: "cut short", whole[:len(whole)/2]: "cut short", "text": "not a file that", "": "not a file that"} {
		expectSaid(t, slacjudge(t, restored, "restore", putFile(t, dir, "bad", []byte(content))), exitError, said)
	}
	expectSaid(t, slacjudge(t, restored, "restore", backup), exitPass, "restored 2 runs")
	if got, want := slacjudge(t, restored, "sql", history), slacjudge(t, data, "sql", history); got != want {
		t.Errorf("got\n%swant\n%s", got.stdout, want.stdout)
	}
	expectPrivate(t, restored)
	expectSaid(t, slacjudge(t, data, "restore", backup), exitError, "has a store already")
}

func TestCSVAndTheFilterOfSimulatedRuns(t *testing.T) {
	data := t.TempDir()
	newRun(t, data, twoCases("--device", "simulated")...)
	newRun(t, data, "judge", putFile(t, t.TempDir(), "a.pcap", slowAnswer(t)), "--device", "=1+1")
	rows := testenv.Must(csv.NewReader(strings.NewReader(succeeds(t, data, "fleet", "--no-simulated", "--format", "csv").stdout)).ReadAll())
	if len(rows) != 2 || rows[1][0] != "'=1+1" || rows[1][slices.Index(rows[0], "most_failed_rule")] != "TP_match_response" {
		t.Errorf("got %q", rows)
	}
	if r := succeeds(t, data, "runs", "--no-simulated"); strings.Contains(r.stdout, "simulated") || !strings.Contains(r.stdout, "=1+1") {
		t.Errorf("got %s", r.stdout)
	}
	got := succeeds(t, data, "sql", "--format", "csv", `SELECT -1.5 AS n, NULL AS nothing, 'a,"b"' AS text, '@x' AS formula, [1, 2] AS list`).stdout
	if want := "n,nothing,text,formula,list\n" + `-1.5,,"a,""b""",'@x,"[1, 2]"` + "\n"; got != want {
		t.Errorf("got %q", got)
	}
}
