package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func expectSaid(t *testing.T, r result, exit int, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if r.exit != exit || !strings.Contains(r.stdout+r.stderr, phrase) {
			t.Errorf("want exit %d and %q, got exit %d:\n%s%s", exit, phrase, r.exit, r.stdout, r.stderr)
		}
	}
}

func TestChangedLimitsAndSimulationAreShownWithEveryVerdict(t *testing.T) {
	sender, here := t.TempDir(), t.TempDir()
	loosened := []string{"run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_001", "--fault", "late-parm-cnf", "--set", "TT_match_response.max=0.4"}
	run := decode[runJSON](t, slacjudge(t, sender, append(loosened, "--format", "json")...)).Run
	file, _ := written(t, sender, "sent.slacrun", "export", run)
	for _, args := range [][]string{loosened, {"judge", "--no-store", file}, {"import", file}, {"runs"}, {"show", run}} {
		r := slacjudge(t, here, args...)
		r.stdout = strings.ToLower(r.stdout)
		expectSaid(t, result{r.exit, r.stdout, ""}, exitPass, "simulated", "late-parm-cnf", "tt_match_response.max=0.4")
		expectSaid(t, slacjudge(t, here, append(args, "--format", "json")...), exitPass, `"simulated"`, `"TT_match_response.max"`)
	}
	for _, standard := range []string{"TT_match_response.max=0.2", "par_TT_match_response=0.2"} {
		expectSaid(t, slacjudge(t, here, "judge", "--no-store", file, "--set", standard), exitFail, "TT_match_response")
	}
	expectSaid(t, slacjudge(t, here, "rejudge", run, "--set", "TT_match_response.max=0.21"), exitPass, "pass -> fail", "simulated", "TT_match_response.max=0.21")
}

func TestANarrowedRunSaysWhatItLeftOut(t *testing.T) {
	data := t.TempDir()
	expectSaid(t, slacjudge(t, data, "run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_00[12]"), exitPass, "leaves out 47 of the 49")
	expectSaid(t, slacjudge(t, data, "runs"), exitPass, "2 of 49 selected cases")
}

func TestTheResumeCommandHasWhatTheRunNeedsButNoSecret(t *testing.T) {
	cmd := new(app).runCommand()
	err := cmd.ParseFlags([]string{"--sut", "secc", "--case", "x", "--bench", "my bench.toml", "--nats", "nats://me:secret@lab:4222,tls://token@b", "--token-file", "t"})
	want := " --bench 'my bench.toml' --nats nats://CREDENTIALS@lab:4222,tls://CREDENTIALS@b --token-file t"
	if got := resumeFlags(cmd); err != nil || got != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestReadingCommandsMakeNoStore(t *testing.T) {
	empty := t.TempDir()
	for _, args := range [][]string{
		{"runs"}, {"fleet"}, {"rejudge"}, {"sql", "SELECT 1"}, {"show", "x"}, {"report", "x", "-o", "x.html"}, {"export", "x", "-o", "x.pcapng"},
		{"run", "--resume", "x"}, {"run", "--failed", "x"},
	} {
		expectSaid(t, slacjudge(t, filepath.Join(empty, "mistyped"), args...), exitError, "mistyped")
		if r := slacjudge(t, empty, args...); !strings.Contains(r.stderr, "no store in "+empty) {
			t.Errorf("%q: %+v", args, r)
		}
		if made, _ := os.ReadDir(empty); len(made) > 0 {
			t.Fatalf("%q made %v", args, made)
		}
	}
}

func TestAFilterThatMatchesNothingIsNoEmptyStore(t *testing.T) {
	data := storeWithRun(t)
	for _, command := range []string{"runs", "fleet", "rejudge"} {
		expectSaid(t, slacjudge(t, data, command, "--device", "absent"), exitPass, "no run matches")
	}
}

func TestAfterEachWriterTheDatabaseAloneIsWhole(t *testing.T) {
	data, capture := t.TempDir(), putFile(t, t.TempDir(), "a.pcap", slowAnswer(t))
	for _, args := range [][]string{sampleRun(), {"judge", capture}, {"import", version1Run}, {"rejudge", "--set", "TP_match_response.max=0.3"}} {
		slacjudge(t, data, args...)
		database, err := os.ReadFile(filepath.Join(data, "store", "slacjudge.duckdb"))
		if err != nil {
			t.Fatal(err)
		}
		copied := t.TempDir()
		putFile(t, copied, "store/slacjudge.duckdb", database)
		if got, want := slacjudge(t, copied, "runs"), slacjudge(t, data, "runs"); got != want || got.stdout == "" {
			t.Errorf("after %q the copy has\n%+v\nand the store\n%+v", args, got, want)
		}
	}
}
