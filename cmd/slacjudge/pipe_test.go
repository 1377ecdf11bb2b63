package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/internal/selftest"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// sendMatchings plays whole matchings of the reference devices onto the cable, in real time.
func sendMatchings(t *testing.T, n byte) {
	t.Helper()
	wire, err := afpacket.Open(testnet.Device)
	if err != nil {
		t.Fatal(err)
	}
	defer wire.Close()
	trace := testenv.Must(selftest.Trial{SUT: event.SECC, Case: "TC_SECC_CMN_VTB_CmSlacMatch_001"}.Record(t.Context()))
	for i := range n {
		var origin time.Time
		for _, e := range trace {
			f, err := mme.Parse(e.Frame.Data)
			if err != nil || e.Kind != event.KindFrame || !f.Type.SLAC() {
				continue
			}
			if origin.IsZero() {
				origin = time.Now().Add(-time.Duration(e.Time))
			}
			time.Sleep(time.Until(origin.Add(time.Duration(e.Time))))
			if err := wire.Send(f.With(mme.RunID.Is(mme.Run{i + 1})).Bytes()); err != nil {
				t.Fatal(err)
			}
		}
	}
}

// Ctrl-C reaches both ends of a pipe, and only then does tcpdump write what it holds.
func TestLiveCaptureAFileAndAnInterruptedPipeAgree(t *testing.T) {
	tcpdump := testenv.Tool(t, "tcpdump")
	testnet.Enter(t)
	data, file := t.TempDir(), filepath.Join(t.TempDir(), "same.pcap")
	live := spawn(t, data, "capture", "--interface", testnet.Tester, "--format", "json")
	piped := spawn(t, data, "judge", "-", "--format", "json")
	var (
		dumps []*exec.Cmd
		said  [2]output
	)
	for i, to := range []string{file, "-"} {
		dump := exec.CommandContext(t.Context(), tcpdump, "-i", testnet.Tester, "--immediate-mode", "-Z", "root", "-w", to, "ether proto 0x88e1")
		dump.Stdout, dump.Stderr = piped.stdin, &said[i]
		if err := dump.Start(); err != nil {
			t.Fatal(err)
		}
		dumps = append(dumps, dump)
		waitUntil(t, "tcpdump listens", func() bool { return said[i].String() != "" })
	}
	live.await("listening")
	waitUntil(t, "judge reads", func() bool { _, err := os.Stat(filepath.Join(data, "store", "slacjudge.duckdb")); return err == nil })
	sendMatchings(t, 3)
	time.Sleep(300 * time.Millisecond)
	_ = piped.cmd.Process.Signal(os.Interrupt)
	for _, dump := range dumps {
		_ = dump.Process.Signal(os.Interrupt)
		if err := dump.Wait(); err != nil {
			t.Fatal(err)
		}
	}

	// The kernel stamps a frame once for all three, but a busy machine may have sent it late: so they must agree, and need not pass.
	gist := func(attempts []attemptJSON) (text string) {
		for _, a := range attempts {
			text += fmt.Sprintln(a.RunID, a.Matched, a.Sounds, a.NotObserved)
			for _, f := range a.Findings {
				measured, timed := f.Interval()
				limit, _ := f.Limit()
				measured.Uncertainty = 2 * time.Millisecond
				if timed && limit.Judge(measured) == judge.Inconc {
					continue // live and file differ in their uncertainty
				}
				text += fmt.Sprintln(" ", f.Rule, f.Verdict, f.Frames)
			}
		}
		return text
	}
	type files struct {
		Files []struct {
			Run      string
			Attempts []attemptJSON
		}
	}
	want := decode[files](t, slacjudge(t, data, "judge", file, "--no-store", "--format", "json")).Files[0].Attempts
	if len(want) != 3 || !want[2].Matched {
		t.Fatalf("the file has\n%s", gist(want))
	}
	fromPipe := decode[files](t, piped.wait()).Files[0]
	for name, got := range map[string][]attemptJSON{"live": decode[captureJSON](t, live.interrupt()).Attempts, "the pipe": fromPipe.Attempts} {
		if gist(got) != gist(want) {
			t.Errorf("%s has\n%sand the file\n%s", name, gist(got), gist(want))
		}
	}
	if _, stored := storedRun(t, data, fromPipe.Run); len(stored) != 3 {
		t.Errorf("of the pipe, stored are %v", stored)
	}
}
