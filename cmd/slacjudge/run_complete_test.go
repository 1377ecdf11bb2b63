package main

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

// ableDevice declares every ability that a complete test varies.
func ableDevice(t testing.TB) string {
	return tempText(t, `PICS_CMN_CMN_CombinedTesting = true
		PICS_SECC_CMN_Pause = true
		PIXIT_EVCC_CMN_Pause = "pause"
		PIXIT_CMN_CMN_CmAmpMap = true`)
}

func (r runJSON) settings() map[string]string {
	settings := map[string]string{}
	for _, c := range r.Cases {
		settings[c.ID] = strings.Join(c.Set, " ")
	}
	return settings
}

func TestACompleteTestIsPlayedAsListedAndPasses(t *testing.T) {
	for _, device := range []string{"secc aC eIM", "secc aC pnC", "secc dC eIM", "secc dC pnC", "evcc aC eIM", "evcc aC pnC", "evcc dC eIM", "evcc dC pnC"} {
		t.Run(device, func(t *testing.T) {
			t.Parallel()
			words, data := strings.Fields(device), t.TempDir()
			flags := []string{"--sut", words[0], "--complete", "--profile", ableDevice(t), "--format", "json",
				"--set", "PICS_CMN_CMN_ChargingMode=" + words[1], "--set", "PICS_CMN_CMN_IdentificationMode=" + words[2]}
			list := decode[caseList](t, slacjudge(t, data, append([]string{"cases"}, flags...)...))
			r := slacjudge(t, data, append([]string{"run"}, flags...)...)
			run := decode[runJSON](t, r)
			if r.exit != exitPass || !run.Complete || len(run.Cases) != len(list.Cases) || len(run.LeftOut) > 0 {
				t.Fatalf("exit %d, %d listed, left out %v, verdicts %v", r.exit, len(list.Cases), run.LeftOut, run.verdicts())
			}
			for i, c := range run.Cases {
				if listed := list.Cases[i]; listed.ID != c.ID || !slices.Equal(listed.Set, c.Set) {
					t.Errorf("listed is %s %v, and played is %s %v", listed.ID, listed.Set, c.ID, c.Set)
				}
			}
		})
	}
}

func TestACompleteTestTakesAsLongAsListed(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	list := decode[caseList](t, slacjudge(t, data, "cases", "--sut", "secc", "--complete", "--format", "json"))
	run := decode[runJSON](t, slacjudge(t, data, "run", "--sut", "secc", "--complete", "--format", "json", "--modem", "qca7000"))
	trace, _ := storedRun(t, data, run.Run)
	if took := float64(trace[len(trace)-1].Time-trace[0].Time) / 1e9; math.Abs(took/list.Seconds-1) > 0.05 {
		t.Errorf("it took %.0f s on the bench's clock, and was to take %.0f s", took, list.Seconds)
	}
}

// The complete sample has cases under four configurations. Its charger never sends an amplitude map.
const (
	testerWakesFirst = "TC_SECC_AC_VTB_PLCLinkStatus_002"
	deviceSendsMap   = "TC_SECC_CMN_VTB_CmAmpMap_002"
)

var completeSettings = map[string]string{
	"TC_SECC_AC_VTB_CmSlacParm_004":    "PICS_SECC_CMN_EIMDone=beforePlugin",
	testerWakesFirst:                   "PICS_CMN_CMN_WakeUp=100",
	"TC_SECC_AC_VTB_PLCLinkStatus_003": "",
	deviceSendsMap:                     "PICS_CMN_CMN_InitiateCmAmpMap=false",
}

func completeSample(t testing.TB, more ...string) []string {
	args := []string{"run", "--sut", "secc", "--complete", "--profile", ableDevice(t), "--fault", "silent-amp-map-req"}
	for id := range completeSettings {
		args = append(args, "--case", id)
	}
	return append(args, more...)
}

func expectCompleteSample(t *testing.T, data string, r result) runJSON {
	t.Helper()
	want := map[string]judge.Verdict{}
	for id := range completeSettings {
		want[id] = judge.Pass
	}
	want[deviceSendsMap] = judge.Fail
	expectStored(t, data, r, want)
	run := decode[runJSON](t, r)
	if !maps.Equal(run.settings(), completeSettings) || !slices.Contains(run.LeftOut, "TC_SECC_CMN_VTB_CmAmpMap_003") {
		t.Errorf("the settings are %v, and left out are %v", run.settings(), run.LeftOut)
	}
	return run
}

func TestEachCaseOfACompleteTestKeepsItsSettings(t *testing.T) {
	t.Parallel()
	data, dir := t.TempDir(), t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	run := expectCompleteSample(t, data, slacjudge(t, data, completeSample(t, "--format", "json",
		"-o", in("r.html"), "-o", in("r.xml"), "-o", in("r.json"), "-o", in("r.csv"))...))
	for _, name := range []string{"r.html", "r.xml", "r.json", "r.csv"} {
		if text := string(testenv.Must(os.ReadFile(in(name)))); !strings.Contains(text, "PICS_CMN_CMN_WakeUp=100") {
			t.Errorf("%s does not give a case's settings", name)
		}
	}
	shown := func(data string) {
		t.Helper()
		r := slacjudge(t, data, "show", run.Run)
		if !strings.Contains(r.stdout, "pass    "+testerWakesFirst+" (with PICS_CMN_CMN_WakeUp=100)") || !strings.Contains(r.stdout, "3 pass, 1 fail") {
			t.Errorf("got %+v", r)
		}
	}
	shown(data)

	// The trace of testerWakesFirst fits neither this time nor the profile's.
	if r := slacjudge(t, data, "rejudge", run.Run, "--set", "PICS_CMN_CMN_WakeUp=250"); r.exit == exitError {
		t.Errorf("got %+v", r)
	}
	shown(data)

	elsewhere := t.TempDir()
	slacjudge(t, data, "export", run.Run, "-o", in("run.slacrun"))
	slacjudge(t, elsewhere, "import", in("run.slacrun"))
	shown(elsewhere)

	again := decode[runJSON](t, slacjudge(t, elsewhere, "run", "--failed", run.Run, "--fault", "short-x1", "--format", "json"))
	if !maps.Equal(again.settings(), map[string]string{deviceSendsMap: completeSettings[deviceSendsMap]}) || again.Cases[0].Verdict != judge.Pass {
		t.Errorf("played again: %+v", again)
	}
}

func TestACompleteTestIsResumedInALab(t *testing.T) {
	t.Parallel()
	data, bench := t.TempDir(), t.TempDir()
	_, url := serveOwn(t, data)
	p := spawn(t, bench, completeSample(t, "--nats", url, "--speed", "20")...)
	id := p.await(`run (\w+):`)
	p.await(`(?m)^pass `)
	if r := p.interrupt(); !strings.Contains(r.stdout, "not run") || strings.Contains(r.stderr, "--complete") {
		t.Fatalf("got %+v", r)
	}
	expectCompleteSample(t, data, slacjudge(t, bench, "run", "--resume", id, "--nats", url, "--format", "json"))
}

func TestACompleteTestAsPrintedWithKnownFailures(t *testing.T) {
	t.Parallel()
	r := slacjudge(t, t.TempDir(), completeSample(t, "--as-printed", "--expect", tempText(t, "CmAmpMap_002 fail"))...)
	expectSaid(t, r, exitPass, "1 as expected, 0 not")
	if want := fmt.Sprintf("fail    %s (with %s)", deviceSendsMap, completeSettings[deviceSendsMap]); !strings.Contains(r.stdout, want) {
		t.Errorf("got %s", r.stdout)
	}
}

func TestThePlanOfACompleteTestInWords(t *testing.T) {
	r := slacjudge(t, t.TempDir(), "cases", "--sut", "secc", "--complete", "--all", "--set", "PIXIT_CMN_CMN_CmAmpMap=true")
	for _, want := range []string{
		" s (with PICS_SECC_CMN_EIMDone=duringSlac)\n", "left out: needs PICS_CMN_CMN_CombinedTesting=true\n",
		"With the device set up to send an amplitude map:\nTC_SECC_CMN_VTB_CmAmpMap_003", "a real modem they take about ",
	} {
		if !strings.Contains(r.stdout, want) {
			t.Errorf("%q is not in\n%s", want, r.stdout)
		}
	}
}
