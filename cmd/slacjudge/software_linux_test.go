package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/internal/bench/doctor"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
)

func ownProgram(t testing.TB) string {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return self
}

// onSimulate is the arguments that test simulate, with some lines of shell before it.
func onSimulate(t testing.TB, program, sut, before string, flags ...string) []string {
	testnet.NeedsUserNamespaces(t)
	return slices.Concat([]string{"run", "--format", "json", "--sut", sut, "--stdio-pilot"}, flags,
		[]string{"--", "sh", "-c", before + "\n" + `exec "$@"`, "sh", program, "simulate", sut, "--interface", "{interface}", "--stdio-pilot"})
}

func verdictsOf(t testing.TB, r result) (verdicts []judge.Verdict) {
	t.Helper()
	for _, c := range decode[runJSON](t, r).Cases {
		verdicts = append(verdicts, c.Verdict)
	}
	return verdicts
}

func TestAUserWithNoRightsTestsACommandInParallel(t *testing.T) {
	t.Parallel()
	testenv.Root(t) // to become nobody
	dir, err := os.MkdirTemp("", "nobody")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	program := filepath.Join(dir, "slacjudge")
	if out, err := exec.Command("sh", "-c", `chmod 777 "$0" && cp "$1" "$2"`, dir, ownProgram(t), program).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	// Each device waits for the others, which it can do only if they run at once.
	const meet = `mkdir "$TMPDIR/own" {tmp}/mine && echo $TMPDIR $(readlink /proc/self/ns/net) $(ls /sys/class/net) >> seen || exit
		until [ $(wc -l < seen) -ge 3 ]; do sleep 0.05; done`
	run := exec.Command(program, onSimulate(t, program, "secc", meet, "--data", "data", "--jobs", "3", "--case", "CMN_VTB_CmSlacParm_00[123]", "-o", "junit.xml")...)
	run.Dir, run.Env = dir, append(os.Environ(), "SLACJUDGE_TEST_AS=slacjudge", "TMPDIR="+dir, "HOME="+dir)
	run.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	var stderr strings.Builder
	run.Stderr = &stderr
	stdout, err := run.Output()
	if got := verdictsOf(t, result{stdout: string(stdout), stderr: stderr.String()}); err != nil || !slices.Equal(got, []judge.Verdict{judge.Pass, judge.Pass, judge.Pass}) {
		t.Fatalf("%v: %s%s", err, stdout, &stderr)
	}
	seen, _ := os.ReadFile(filepath.Join(dir, "seen"))
	networks := map[string]bool{}
	for line := range strings.Lines(string(seen)) {
		words := strings.Fields(line)
		networks[words[1]] = true
		if _, err := os.Stat(words[0]); err == nil || !slices.Contains(words, "plc0") || slices.Contains(words, "tester0") {
			t.Errorf("a device saw %s, and its folder gives %v", line, err)
		}
	}
	if junit, _ := os.ReadFile(filepath.Join(dir, "junit.xml")); len(networks) < 3 || strings.Count(string(junit), "<testcase") != 3 {
		t.Errorf("the devices saw\n%s\nand the report is\n%s", seen, junit)
	}
}

func TestACrashSpoilsOneCaseAndShowsTheLastOutput(t *testing.T) {
	t.Parallel()
	data, dir := t.TempDir(), t.TempDir()
	crashOnce := fmt.Sprintf(`mkdir %q/once 2>/dev/null && { echo '{"drive":{"duty":100}}'; echo booting; sleep 3; echo 'null pointer' >&2; kill -SEGV $$; }`, dir)
	log := filepath.Join(dir, "log")
	r := spawn(t, data, onSimulate(t, ownProgram(t), "secc", crashOnce, "--jobs", "1", "--case", "CMN_VTB_CmSlacParm_00[48]", "--device-log", log)...).wait()
	cases := decode[runJSON](t, r).Cases
	if r.exit != exitInconc || !strings.Contains(cases[0].Reason, "segmentation fault") || !strings.HasSuffix(cases[0].Reason, "booting | null pointer") || cases[1].Verdict != judge.Pass {
		t.Fatalf("got %+v", r)
	}
	if text, _ := os.ReadFile(log); !strings.Contains(string(text), "TC_SECC_CMN_VTB_CmSlacParm_004: null pointer\n") {
		t.Errorf("the log has %s", text)
	}
}

func TestNothingOutlivesARunThatIsKilled(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "started")
	daemon := fmt.Sprintf(`trap '' TERM; (setsid sleep 600 >/dev/null 2>&1 & echo $TMPDIR $PPID $$ $! >> %q)`, file)
	p := spawn(t, t.TempDir(), onSimulate(t, ownProgram(t), "secc", daemon, "--jobs", "2", "--case", "CMN_VTB_CmSlacParm_00[45]")...)
	var left []string
	waitUntil(t, "both devices run", func() bool {
		text, _ := os.ReadFile(file)
		left = strings.Fields(string(text))
		return len(left) == 8
	})
	p.kill()
	for _, thing := range left {
		waitUntil(t, thing+" has gone", func() bool {
			if _, err := strconv.Atoi(thing); err != nil {
				_, err = os.Stat(thing)
				return err != nil
			}
			stat, err := os.ReadFile("/proc/" + thing + "/stat")
			return err != nil || strings.Contains(string(stat), ") Z ")
		})
	}
}

func TestAParallelRunIsInterruptedResumedAndJudgedAgain(t *testing.T) {
	t.Parallel()
	data, dir := t.TempDir(), t.TempDir()
	hangOnce := fmt.Sprintf(`mkdir %q/once 2>/dev/null && exec sleep 600`, dir)
	args := onSimulate(t, ownProgram(t), "secc", hangOnce, "--jobs", "2", "--case", "CMN_VTB_CmSlacParm_00[12]", "--boot", "0.1", "--format", "text")
	p := spawn(t, data, args...)
	p.await(`pass +TC_`)
	run := p.await(`run (\w+): 2 cases on private networks`)
	if r := p.interrupt(); r.exit != exitInconc {
		t.Fatalf("got %+v", r)
	}
	r := spawn(t, data, onSimulate(t, ownProgram(t), "secc", "", "--resume", run)...).wait()
	if !slices.Equal(verdictsOf(t, r), []judge.Verdict{judge.Pass, judge.Pass}) || !strings.Contains(r.stderr, "1 case on") {
		t.Fatalf("got %+v", r)
	}
	if r := slacjudge(t, data, "rejudge", run); r.exit != exitPass || strings.Contains(r.stdout, "->") {
		t.Errorf("rejudge gives %+v", r)
	}
}

func TestWhereNamespacesAreForbiddenItSaysWhatToGrant(t *testing.T) {
	t.Parallel()
	testnet.NeedsUserNamespaces(t)
	// The limit is that of the new user namespace alone.
	run := exec.Command("unshare", "--map-root-user", "sh", "-c", `echo 0 > /proc/sys/user/max_user_namespaces && exec "$@"`, "sh",
		ownProgram(t), "run", "--data", t.TempDir(), "--sut", "secc", "--", "true")
	run.Env = append(os.Environ(), "SLACJUDGE_TEST_AS=slacjudge")
	out, _ := run.CombinedOutput()
	if run.ProcessState.ExitCode() != exitError || !strings.Contains(string(out), "seccomp=unconfined") || !strings.Contains(string(out), "user.max_user_namespaces") {
		t.Errorf("got %v: %s", run.ProcessState, out)
	}
}

func TestDoctorLooksAtTheCasesOfACompleteTest(t *testing.T) {
	testnet.NeedsUserNamespaces(t)
	r := spawn(t, t.TempDir(), "doctor", "--complete", "--format", "json", "--stdio-pilot", "--",
		ownProgram(t), "simulate", "secc", "-i", "{interface}", "--stdio-pilot").wait()
	// Only a complete test authorises before the plug-in, and this bench has nothing to authorise with.
	if !slices.ContainsFunc(decode[doctor.Report](t, r).CannotRun, func(gap doctor.Gap) bool {
		return gap.ID == "TC_SECC_AC_VTB_CmSlacParm_004" && strings.Contains(gap.Reason, "eim")
	}) {
		t.Errorf("got %+v", r)
	}
}

func TestMistakesAboutASoftwareDeviceAreNamed(t *testing.T) {
	testnet.NeedsUserNamespaces(t)
	for line, want := range map[string]string{
		"run --sut secc ./evse":                  "goes after --",
		"run --sut secc --":                      "missing after --",
		"run --sut secc --stdio-pilot":           "give its command after --",
		"run --sut secc --jobs 2":                "needs a network for each case",
		"run --sut secc --jobs 0 -- true":        "from 1 to",
		"run --sut secc --boot soon -- true":     "takes seconds",
		"run --sut secc --fault x -- true":       "for the simulated bench",
		"run --sut secc -- ./no-such-program":    "cannot be run",
		"simulate car --interface x":             "takes secc",
		"simulate secc":                          "with --interface",
		"simulate secc -i x --fault late-parmcf": "did you mean late-parm-cnf",
	} {
		if r := slacjudge(t, t.TempDir(), strings.Fields(line)...); r.exit != exitError || !strings.Contains(r.stderr, want) {
			t.Errorf("%s: got %+v", line, r)
		}
	}
}

func TestSimulatePlaysTheModemsUntilSomeoneElseDoes(t *testing.T) {
	t.Parallel()
	testnet.Enter(t)
	charger := spawn(t, t.TempDir(), "simulate", "secc", "--interface", testnet.Device)
	charger.await("modems of both ends are emulated")
	vehicle := spawn(t, t.TempDir(), "simulate", "evcc", "--interface", testnet.Tester)
	vehicle.await("the link is up")
	if r := vehicle.interrupt(); r.exit != exitPass {
		t.Errorf("got %+v", r)
	}
	// The charger has matched, so it must be plugged in anew, and then give its key to the tester's modems.
	bench := tempText(t, benchOnVeth+"driver = 'none'")
	if r := spawn(t, t.TempDir(), "run", "--sut", "secc", "--bench", bench, "--case", "CMN_VTB_PLCLinkStatus_001").wait(); r.exit != exitPass {
		t.Errorf("got %+v", r)
	}
}

// BenchmarkSuiteOnSimulate plays whole default suites in real time. A serial one takes a quarter of an hour or more.
func BenchmarkSuiteOnSimulate(b *testing.B) {
	for _, suite := range []string{"secc-dC", "evcc-dC", "secc-aC"} {
		for _, way := range []string{"parallel", "busy", "serial"} {
			b.Run(suite+"/"+way, func(b *testing.B) { benchmarkSuite(b, suite, way) })
		}
	}
}

func benchmarkSuite(b *testing.B, suite, way string) {
	sut, mode, _ := strings.Cut(suite, "-")
	flags := []string{"--set", "PICS_CMN_CMN_ChargingMode=" + mode, "--format", "text"}
	switch way {
	case "serial":
		flags = append(flags, "--jobs", "1")
	case "busy":
		spinner := exec.CommandContext(b.Context(), "sh", "-c", "while :; do :; done")
		if err := spinner.Start(); err != nil {
			b.Fatal(err)
		}
		b.Cleanup(func() { _ = spinner.Wait() })
	}
	var retries, failed int
	var slowest time.Duration
	for b.Loop() {
		start := time.Now()
		p := spawn(b, b.TempDir(), onSimulate(b, ownProgram(b), sut, "", flags...)...)
		<-p.ended
		slowest = max(slowest, time.Since(start))
		retries += strings.Count(p.stdout.String(), "replaces its earlier verdict")
		if p.cmd.ProcessState.ExitCode() != exitPass {
			failed++
			b.Log(&p.stdout)
		}
	}
	b.ReportMetric(slowest.Seconds(), "s-slowest")
	b.ReportMetric(float64(retries), "retries")
	b.ReportMetric(float64(failed), "runs-not-passed")
}
