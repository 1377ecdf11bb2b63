package main

import (
	"strings"
	"syscall"
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/testutil/testboard"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// relayBench is a Yeti with a relay for state E, and a vehicle that is plugged in and says nothing.
type relayBench struct {
	file  string
	line  *testboard.Line
	board *testboard.Yeti
	relay *testboard.Relay
}

func newRelayBench(t *testing.T) (b relayBench) {
	t.Parallel()
	testnet.Enter(t)
	b.line = testboard.NewLine()
	b.line.Vehicle(pilot.B)
	b.board, b.relay = testboard.NewYeti(t, b.line, hal.Charger), testboard.NewRelay(t, b.line, pilot.E)
	b.file = tempText(t, benchOnVeth+"driver = 'yeti'\nport = %q\n%s", b.board.Path, b.relay.Settings("state_e"))
	return b
}

func (b relayBench) start(t *testing.T, command string) *process {
	args := []string{command, "--bench", b.file, "--sut", "evcc"}
	if command == "run" {
		args = append(args, "--case", "CmSlacParm_013")
	}
	return spawn(t, t.TempDir(), args...)
}

func (b relayBench) awaitState(t *testing.T, s pilot.State) {
	waitUntil(t, "the line is in state "+string(s), func() bool {
		r, _ := b.line.Read()
		return r.State == s
	})
}

func TestHoweverARunEndsTheRelayIsReleased(t *testing.T) {
	t.Parallel()
	for name, signal := range map[string]syscall.Signal{"interrupt": syscall.SIGINT, "kill": syscall.SIGKILL, "kill with the board gone": syscall.SIGKILL} {
		t.Run(name, func(t *testing.T) {
			b := newRelayBench(t)
			p := b.start(t, "run")
			b.awaitState(t, pilot.E)
			if strings.HasSuffix(name, "gone") {
				b.board.Unplug()
			}
			_ = p.cmd.Process.Signal(signal)
			p.wait()
			b.awaitState(t, pilot.B)
		})
	}
}

func TestDoctorTriesTheRelay(t *testing.T) {
	b := newRelayBench(t)
	if r := b.start(t, "doctor").wait(); !strings.Contains(r.stdout, "the relay for state E is confirmed after") || strings.Contains(r.stdout, "cannot present") {
		t.Errorf("got %+v", r)
	}
	b.awaitState(t, pilot.B)
}

func TestADeadRelayIsTheTestersError(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"doctor", "run"} {
		t.Run(command, func(t *testing.T) {
			b := newRelayBench(t)
			b.relay.Stuck.Store(true)
			if r := b.start(t, command).wait(); r.exit != exitError || !strings.Contains(r.stdout, "the relay for state E has not acted") {
				t.Errorf("got %+v", r)
			}
		})
	}
}
