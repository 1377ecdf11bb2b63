package main

import (
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/testutil/testboard"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// panicSignal makes the test program, where it stands in for slacjudge, panic in a goroutine that nothing guards.
const panicSignal = syscall.SIGUSR2

func init() {
	if os.Getenv("SLACJUDGE_TEST_AS") == "slacjudge" {
		panics := make(chan os.Signal, 1)
		signal.Notify(panics, panicSignal)
		go func() { panic(<-panics) }()
	}
}

const benchOnVeth = "[link]\ninterface = '" + testnet.Tester + "'\nmodem = 'emulated'\n[pilot]\n"

// longCase keeps the plug in for most of a minute.
var longCase = []string{"run", "--sut", "secc", "--case", "CmSlacParm_004"}

func TestHoweverARunEndsThePilotIsLeftSafe(t *testing.T) {
	t.Parallel()
	for name, row := range map[string]struct {
		signal syscall.Signal
		guard  bool // the program has no chance to do it itself
	}{
		"hang-up": {syscall.SIGHUP, false}, "quit": {syscall.SIGQUIT, false}, "terminate": {syscall.SIGTERM, false},
		"abort": {syscall.SIGABRT, false}, "suspend": {syscall.SIGTSTP, false},
		"panic": {panicSignal, true}, "kill": {syscall.SIGKILL, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testnet.Enter(t)
			line := testboard.NewLine()
			bench := tempText(t, benchOnVeth+"driver = 'evacharge'\nport = %q", testboard.NewEVAcharge(t, line, hal.Vehicle).Path)
			p := spawn(t, t.TempDir(), append(longCase, "--bench", bench)...)
			waitUntil(t, "the plug is in", func() bool {
				reading, ohms := line.Read()
				return reading.State == pilot.B && ohms > 0
			})
			_ = p.cmd.Process.Signal(row.signal)
			r := p.wait() // which takes the end of the guard's output too
			if reading, ohms := line.Read(); reading.State != pilot.A || ohms != 0 {
				t.Errorf("it leaves %v and %v ohms", reading, ohms)
			}
			if strings.Contains(r.stderr, "its guard has made the pilot safe") != row.guard || !row.guard && r.exit != exitInconc {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestABridgeIsMadeSafeWhenAnyCommandIsKilled(t *testing.T) {
	t.Parallel()
	const pluggedIn, unplugged = `"state":"B"`, `{"drive":{"state":"A"}}` + "\n" + `{"proximity":{"ohms":0}}` + "\n"
	for _, args := range [][]string{longCase, {"capture"}, {"doctor"}} {
		t.Run(args[0], func(t *testing.T) {
			t.Parallel()
			testnet.Enter(t)
			file := filepath.Join(t.TempDir(), "heard")
			heard := func(text string) bool {
				all, _ := os.ReadFile(file)
				return strings.Contains(string(all), text)
			}
			// Its device keeps doctor waiting.
			bench := tempText(t, benchOnVeth+`driver = 'stdio'
command = ['sh', '-c', 'echo "{\"drive\":{\"duty\":100}}"; cat > %s']
[device]
command = ['sleep', '60']
boot = %d`, file, map[string]int{"doctor": 60}[args[0]])
			p := spawn(t, t.TempDir(), append(args, "--bench", bench)...)
			waitUntil(t, "the bridge is at work", func() bool { return heard(pluggedIn) || args[0] != "run" && heard(unplugged) })
			p.kill()
			if said := p.stderr.String(); heard(pluggedIn) || !heard(unplugged+unplugged) || !strings.Contains(said, "made the pilot safe") {
				t.Errorf("the bridge was not started again and closed: %s", said)
			}
		})
	}
}
