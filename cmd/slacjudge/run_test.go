package main

import (
	"database/sql"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// The sample is a few cases against a faulty charger, so that its verdicts are not all alike.
const (
	sampleGlob  = "CMN_VTB_CmSlacParm_00[1-7]"
	sampleFault = "wrong-parm-cnf-num-sounds"
)

func sampleRun(more ...string) []string {
	return append([]string{"run", "--sut", "secc", "--case", sampleGlob, "--fault", sampleFault}, more...)
}

// sampleSpeed returns the speed at which the sample lasts about so long.
func sampleSpeed(t testing.TB, lasts time.Duration) float64 {
	t.Helper()
	cases, err := choose.Cases(event.SECC, profile.Profile{}, false, []string{sampleGlob})
	if err != nil {
		t.Fatal(err)
	}
	info := event.Info{SUT: event.SECC}
	choose.Plan(&info, cases)
	takes, err := live.Estimate(t.Context(), info, profile.Profile{}, info.Cases, false)
	if err != nil {
		t.Fatal(err)
	}
	var total time.Duration
	for _, d := range takes {
		total += d
	}
	return float64(total) / float64(lasts)
}

func slowSample(t testing.TB, lasts time.Duration, more ...string) []string {
	return sampleRun(append(more, "--speed", fmt.Sprint(sampleSpeed(t, lasts)))...)
}

func (r runJSON) verdicts() map[string]judge.Verdict {
	verdicts := map[string]judge.Verdict{}
	for _, c := range r.Cases {
		verdicts[c.ID] = c.Verdict
	}
	return verdicts
}

// undisturbed returns the sample's verdicts.
func undisturbed(t testing.TB) map[string]judge.Verdict {
	t.Helper()
	verdicts := decode[runJSON](t, slacjudge(t, t.TempDir(), sampleRun("--format", "json")...)).verdicts()
	if all := slices.Collect(maps.Values(verdicts)); !slices.Contains(all, judge.Pass) || !slices.Contains(all, judge.Fail) {
		t.Fatalf("the sample gives %v", verdicts)
	}
	return verdicts
}

// storedRun returns a run's trace and verdicts, having checked that no source has a gap or a
// double, and that the verdicts are those that scoring the stored trace gives.
func storedRun(t testing.TB, data, id string) (trace []event.Event, verdicts map[string]judge.Verdict) {
	t.Helper()
	st, err := store.Open(t.Context(), data, nil)
	if err != nil {
		t.Fatal(err)
	}
	var scorer judge.Scorer
	var outcomes []judge.Outcome
	last := map[string]uint64{}
	err = st.Trace(t.Context(), id, func(e event.Event) error {
		last[e.Source]++
		if e.Seq != last[e.Source] {
			return fmt.Errorf("event %d of %s is numbered %d", last[e.Source], e.Source, e.Seq)
		}
		if scorer == nil {
			p, err := profile.FromMap(e.Info.Profile)
			if err != nil {
				return err
			}
			scorer = suites.NewScorer(*e.Info, p)
		}
		trace, outcomes = append(trace, e), append(outcomes, scorer.Add(e)...)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	stored, err := st.Outcomes(t.Context(), id)
	verdicts, rescored := map[string]judge.Verdict{}, map[string]judge.Verdict{}
	for _, o := range stored {
		verdicts[o.Subject] = o.Verdict
	}
	for _, o := range append(outcomes, scorer.Close()...) {
		rescored[o.Subject] = o.Verdict
	}
	if err != nil || !maps.Equal(verdicts, rescored) {
		t.Fatalf("stored are %v, and the trace gives %v (%v)", verdicts, rescored, err)
	}
	return trace, verdicts
}

func expectStored(t testing.TB, data string, r result, want map[string]judge.Verdict) {
	t.Helper()
	out := decode[runJSON](t, r)
	if _, stored := storedRun(t, data, out.Run); r.exit != exitFail || !maps.Equal(out.verdicts(), want) || !maps.Equal(stored, want) {
		t.Errorf("exit %d, shown %v, stored %v, want %v\n%s", r.exit, out.verdicts(), stored, want, r.stderr)
	}
}

func TestRunPassesTheReferenceChargerAndSaysThatItIsSimulated(t *testing.T) {
	data := filepath.Join(t.TempDir(), "data")
	r := slacjudge(t, data, "run", "--sut", "SECC", "--case", "*cmslacparm*", "--set", "par_SECC_waitForNextTC=0.5", "--device", "d")
	if r.exit != exitPass || !strings.Contains(r.stderr, "simulated") {
		t.Fatalf("got %+v", r)
	}
	for _, want := range []string{"pass    TC_SECC_CMN_VTB_CmSlacParm_001\n", " pass, on the simulated bench, judged by changed limits: par_SECC_waitForNextTC=0.5 (standard: "} {
		if !strings.Contains(r.stdout, want) {
			t.Errorf("no %q in\n%s", want, r.stdout)
		}
	}
	if left, _ := os.ReadDir(filepath.Join(data, "log")); len(left) != 0 {
		t.Errorf("the log is not removed: %v", left)
	}
	expectPrivate(t, data)
}

func expectPrivate(t *testing.T, data string) {
	t.Helper()
	_ = filepath.WalkDir(data, func(path string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return nil
	})
}

func TestRunNamesTheFaultAndRejudgeAgrees(t *testing.T) {
	data := t.TempDir()
	r := slacjudge(t, data, "run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_001", "--fault", sampleFault, "--format", "json")
	out := decode[runJSON](t, r)
	if len(out.Cases) != 1 || !strings.Contains(out.Cases[0].Reason, "num_sounds") || !out.Simulated || strings.Contains(r.stdout, "null") {
		t.Fatalf("got %+v", r)
	}
	expectStored(t, data, r, map[string]judge.Verdict{"TC_SECC_CMN_VTB_CmSlacParm_001": judge.Fail})
	if r := slacjudge(t, data, "rejudge", "--format", "json"); !regexp.MustCompile(`"changed": *\[\s*\]`).MatchString(r.stdout) {
		t.Errorf("rejudge gives %+v", r)
	}
}

func TestLiveCommandsRefuseBadUsage(t *testing.T) {
	for line, want := range map[string]string{
		"run":                                         "--sut secc",
		"run --sut car":                               "secc (a charger)",
		"run --sut secc --bench b --fault f":          "do not go with --bench",
		"run --sut secc --bench=":                     "--bench is empty",
		"run --sut secc --bench missing.toml":         "missing.toml",
		"run --sut secc --fault silent":               "did you mean",
		"run --sut secc --case CmSlacPram_001":        "did you mean TC_SECC_",
		"run --sut secc --case [":                     "syntax error",
		"run --sut secc --case * --case nothing":      `"nothing" matches no`,
		"run --sut secc --case AC_VTB_CmSlacParm_001": "the profile leaves out",
		"run --sut secc --remote link":                "--remote needs",
		"run --sut secc --speed -1":                   "--speed",
		"run --sut secc --creds c":                    "give --nats too",
		"run --resume 0":                              "no such run",
		"run --resume 0 --set a=b":                    "keeps the settings",
		"run --resume 0 --complete":                   "keeps the settings",
		"run --failed 0 --sut car":                    "secc (a charger)",
		"capture":                                     "--interface or --bench",
		"capture --interface i --follow b":            "--nats",
		"capture --interface i --source pilot":        "no pilot to record",
		"serve --role cook":                           "--role takes",
		"serve --listen 4222":                         "not an address",
		"watch":                                       "no lab to watch",
	} {
		if r := slacjudge(t, t.TempDir(), strings.Fields(line)...); r.exit != exitError || r.stdout != "" || !strings.Contains(r.stderr, want) {
			t.Errorf("%s: got %+v, want %q", line, r, want)
		}
	}
}

func TestTwoRunsAndAReaderShareADataFolder(t *testing.T) {
	t.Parallel()
	want, data := undisturbed(t), t.TempDir()
	args := slowSample(t, 2*time.Second, "--format", "json")
	runs := []*process{spawn(t, data, args...), spawn(t, data, args...)}
	id := runs[0].await(`run (\w+):`)
	for range 5 {
		if r := slacjudge(t, data, "sql", "SELECT count(*) FROM events"); r.exit != exitPass || strings.Contains(r.stderr, id) {
			t.Errorf("a reader got %+v", r)
		}
	}
	for _, p := range runs {
		expectStored(t, data, p.wait(), want)
	}
}

var verdictLine = regexp.MustCompile(`(?m)^(pass|fail) +(TC_\w+)`)

func TestAKilledRunIsArchivedByTheNextCommandAndResumed(t *testing.T) {
	t.Parallel()
	want, data := undisturbed(t), t.TempDir()
	p := spawn(t, data, slowSample(t, 15*time.Second)...)
	id := p.await(`run (\w+):`)
	p.await(verdictLine.String())
	waitUntil(t, "resuming a live run is refused", func() bool {
		return strings.Contains(slacjudge(t, data, "run", "--resume", id).stderr, "still going")
	})
	p.kill()

	if r := slacjudge(t, data, "runs"); !strings.Contains(r.stdout, id) || !strings.Contains(r.stderr, "--resume "+id) {
		t.Fatalf("runs gives %+v", r)
	}
	trace, stored := storedRun(t, data, id)
	for _, shown := range verdictLine.FindAllStringSubmatch(p.stdout.String(), -1) {
		if stored[shown[2]].String() != shown[1] {
			t.Errorf("%s was shown as %s, and is stored as %s", shown[2], shown[1], stored[shown[2]])
		}
	}
	open := 0
	for _, e := range trace {
		if e.Bound != nil {
			open += map[event.Phase]int{event.Precondition: 1, event.Finished: -1, event.Interrupted: -1}[e.Bound.Phase]
		}
	}
	if open != 0 || len(stored) == len(want) || !slices.ContainsFunc(trace, func(e event.Event) bool { return e.Kind == event.KindEnd }) {
		t.Errorf("%d cases are left open, and %d judged", open, len(stored))
	}

	for range 2 { // the second time there is nothing left
		expectStored(t, data, slacjudge(t, data, "run", "--resume", id[:6], "--format", "json"), want)
	}
	trace, _ = storedRun(t, data, id)
	numbers := map[int]bool{}
	for _, e := range trace {
		if n := e.Frame.Number; n > 0 && numbers[n] {
			t.Fatalf("two frames have the number %d", n)
		}
		numbers[e.Frame.Number] = true
	}
}

func TestCtrlCKeepsTheFinishedCasesAndIsNoPass(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	p := spawn(t, data, "run", "--sut", "secc", "--case", sampleGlob, "--speed", fmt.Sprint(sampleSpeed(t, 15*time.Second)))
	first := p.await(verdictLine.String())
	r := p.interrupt()
	if _, stored := storedRun(t, data, p.await(`--resume (\w+)`)); r.exit != exitInconc || !strings.Contains(r.stdout, "not run") || stored[first] != judge.Pass {
		t.Errorf("got %+v, and stored %v", r, stored)
	}
}

// storeContents returns the store's files.
func storeContents(t *testing.T, data string) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(data, "store", "*.duckdb*"))
	contents := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		contents[path] = string(text)
	}
	return contents
}

func TestAStoreFromANewerVersionIsRefusedAndLeftAlone(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	spawn(t, data, sampleRun()...).wait()
	crashed := spawn(t, data, slowSample(t, 15*time.Second)...)
	crashed.await(verdictLine.String())
	crashed.kill()
	db, err := sql.Open("duckdb", filepath.Join(data, "store", "slacjudge.duckdb"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := db.Exec("UPDATE raw.meta SET version = version + 1"); err != nil || db.Close() != nil {
		t.Fatal(err)
	}
	before := storeContents(t, data)
	for _, args := range [][]string{sampleRun(), {"serve", "--listen", "127.0.0.1:0"}} {
		if r := spawn(t, data, args...).wait(); r.exit != exitError || r.stdout != "" || !strings.Contains(r.stderr, "newer version of slacjudge") {
			t.Errorf("%s: got %+v", args[0], r)
		}
	}
	if logs, _ := os.ReadDir(filepath.Join(data, "log")); len(logs) != 1 || len(before) == 0 || !reflect.DeepEqual(before, storeContents(t, data)) {
		t.Errorf("the store has changed, or the crashed run's log is not kept: %v", logs)
	}
}

// BenchmarkSimulatedSuite runs each default suite through the embedded bus and a new store.
func BenchmarkSimulatedSuite(b *testing.B) {
	for _, sut := range []string{"secc", "evcc"} {
		b.Run(sut, func(b *testing.B) {
			for b.Loop() {
				r := slacjudge(b, b.TempDir(), "run", "--sut", sut)
				if r.exit != exitPass {
					b.Fatalf("got %+v", r)
				}
				b.ReportMetric(float64(len(verdictLine.FindAllString(r.stdout, -1))), "cases")
			}
		})
	}
}
