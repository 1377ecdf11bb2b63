package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

type rejudgedRuns struct {
	Runs, Subjects, Revised int
	Changed                 []changeJSON
}

func rejudgeAs(t *testing.T, data string, args ...string) rejudgedRuns {
	t.Helper()
	r := slacjudge(t, data, append([]string{"--format", "json", "rejudge"}, args...)...)
	got := decode[rejudgedRuns](t, r)
	if r.exit != exitPass || got.Changed == nil {
		t.Fatalf("%+v", r)
	}
	return got
}

// twoDevices returns a data folder with a slow charger that fails, and a quick one. Their captures are gone.
func twoDevices(t *testing.T) (data string) {
	t.Helper()
	dir, data := t.TempDir(), t.TempDir()
	putFile(t, dir, "slow/a.pcap", slowAnswer(t))
	putFile(t, dir, "quick/a.pcap", answeredAfter(t, 11_237*time.Microsecond))
	if r := slacjudge(t, data, "judge", dir, "--device-from-dir", "--label", "site=north"); r.exit != exitFail || os.RemoveAll(dir) != nil {
		t.Fatalf("%+v", r)
	}
	return data
}

func TestRejudgeSaysWhatMovedAndAPlainOneGoesBack(t *testing.T) {
	const lenient = "--set=TP_match_response.max=0.2"
	data := twoDevices(t)
	r := slacjudge(t, data, "rejudge", lenient, "--dry-run")
	if !strings.Contains(r.stdout, "evse, TP_match_response: fail -> pass") || !strings.Contains(r.stdout, "151.237 ms") || !strings.Contains(r.stdout, "dry run") {
		t.Errorf("%+v", r)
	}
	if got := rejudgeAs(t, data, lenient, "--device", "quick"); got.Runs != 1 || len(got.Changed) != 0 || got.Revised != 1 {
		t.Errorf("the quick one alone: %+v", got)
	}
	there, back := rejudgeAs(t, data, lenient), rejudgeAs(t, data)
	if len(there.Changed) != 1 || there.Changed[0].From != judge.Fail || len(back.Changed) != 1 || back.Changed[0].To != judge.Fail || back.Runs != 2 {
		t.Errorf("there %+v, back %+v", there, back)
	}
	expectSQL(t, data, "SELECT list(h.verdict = 'fail' ORDER BY step) AS failed FROM history h JOIN runs USING (run) WHERE device = 'slow'", `[{"failed": [true, false, true]}]`)

	for args, want := range map[string]string{
		"zzz": "no such run", "--set nonsense=1": "nonsense", "--since yesterday": "2025-03-01", "--since 2024-02-02 --until 2024-02-01": "after",
		"--set TP_EV_batch_msg_interval.min=9": "is above",
	} {
		if r := slacjudge(t, data, strings.Fields("rejudge "+args)...); r.exit != exitError || !strings.Contains(r.stderr, want) || r.stdout != "" {
			t.Errorf("rejudge %s: %+v", args, r)
		}
	}
}

func TestRunsListsAndFilters(t *testing.T) {
	data := twoDevices(t)
	for args, want := range map[string][]string{
		"": {"quick", "slow"}, "--device slow": {"slow"}, "--label site=south": {},
		"--since 2024-03-01 --until 2024-03-01": {"quick", "slow"}, "--until 2024-03-01T11:59": {}, "--since 2024-03-01T13:00:00+01:00": {"quick", "slow"},
	} {
		runs := decode[struct{ Runs []listedRun }](t, slacjudge(t, data, strings.Fields("--format json runs "+args)...)).Runs
		if runs == nil || !slices.EqualFunc(runs, want, func(r listedRun, device string) bool {
			return r.Device == device && (r.Verdict == judge.Fail) == (device == "slow")
		}) {
			t.Errorf("runs %s: %+v", args, runs)
		}
	}
	if r := slacjudge(t, data, "runs"); !strings.Contains(r.stdout, "2024-03-01 12:00:00  slow    1 fail") {
		t.Errorf("%+v", r)
	}
}

func TestRejudgeReproducesRealCapturesAndASuiteRun(t *testing.T) {
	data := t.TempDir()
	files := decode[judgedFiles](t, slacjudge(t, data, "--format", "json", "judge", testenv.Shared(t, "captures"))).Files
	slacjudge(t, data, "run", "--sut", "secc", "--case", "*CmSlacParm_001")
	subjects, mg := 1, ""
	for _, f := range files {
		subjects += len(f.Attempts)
		if filepath.Base(filepath.Dir(f.Path)) == "MG" {
			mg = f.Run
		}
	}
	if got := rejudgeAs(t, data); got.Runs != len(files)+1 || got.Subjects != subjects || got.Revised+len(got.Changed) != 0 {
		t.Errorf("%d files and %d subjects gave %+v", len(files), subjects, got)
	}
	changed := rejudgeAs(t, data, "--set", "TP_EV_batch_msg_interval.max=0.12").Changed
	if !slices.ContainsFunc(changed, func(c changeJSON) bool {
		return c.Run == mg && c.From == judge.Fail && c.Rules[0].Rule == "TP_EV_batch_msg_interval"
	}) {
		t.Errorf("run %s is not among %+v", mg, changed)
	}
}
