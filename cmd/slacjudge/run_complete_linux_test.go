package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
)

func TestASoftwareDeviceIsToldEachCasesSettings(t *testing.T) {
	t.Parallel()
	log := filepath.Join(t.TempDir(), "log")
	r := spawn(t, t.TempDir(), onSimulate(t, ownProgram(t), "secc", `echo $SLACJUDGE_SETTINGS | grep -o 'InitiateCmAmpMap=\w*' >&2`,
		"--complete", "--profile", ableDevice(t), "--case", "CmAmpMap_00[26]", "--jobs", "2", "--device-log", log)...).wait()
	if !slices.Equal(verdictsOf(t, r), []judge.Verdict{judge.Pass, judge.Pass}) || !strings.Contains(r.stderr, "for 1 case the device must be set up differently") {
		t.Errorf("got %+v", r)
	}
	text := string(testenv.Must(os.ReadFile(log)))
	if !strings.Contains(text, "CmAmpMap_002: InitiateCmAmpMap=false") || !strings.Contains(text, "CmAmpMap_006: InitiateCmAmpMap=true") {
		t.Errorf("the devices were told\n%s", text)
	}
}

// No device is on this bench, so a case that is played is soon inconclusive.
func TestCasesWaitForTheOperatorToSetTheDeviceUp(t *testing.T) {
	testnet.Enter(t)
	const question = ">>> Set the device up to send an amplitude map."
	data, bench := t.TempDir(), tempText(t, "[link]\ninterface = %q\nmodem = 'emulated'", testnet.Tester)
	r := slacjudge(t, data, "run", "--sut", "secc", "--bench", bench, "--complete", "--profile", ableDevice(t), "--format", "json",
		"--case", "CmAmpMap_00[236]", "--set", "par_SECC_waitForNextTC=0", "--set", "TT_matching_repetition.min=0")
	alone := decode[runJSON](t, r)
	if r.exit != exitInconc || len(alone.Cases) != 1 || len(alone.NotRun) != 2 || strings.Count(r.stderr, question) != 1 ||
		!strings.Contains(r.stderr, "nobody can answer") || !strings.Contains(r.stderr, "--resume "+alone.Run) || strings.Contains(r.stderr, "before another run") {
		t.Fatalf("with no operator: %+v", r)
	}
	for _, c := range []struct {
		answer, said string
		notRun       int
	}{
		{"s\n", "the operator skipped it", 2},
		{"\n", "before another run, set the device up again to send no amplitude map", 0},
	} {
		var stdout, stderr strings.Builder
		execute(t.Context(), []string{"--data", data, "run", "--resume", alone.Run, "--bench", bench, "--format", "json"}, strings.NewReader(c.answer), &stdout, &stderr)
		r := result{stdout: stdout.String(), stderr: stderr.String()}
		if run := decode[runJSON](t, r); len(run.NotRun) != c.notRun || strings.Count(r.stderr, question) != 1 || !strings.Contains(r.stderr, c.said) {
			t.Errorf("answered with %q: %+v", c.answer, r)
		}
	}
}
