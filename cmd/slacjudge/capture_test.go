package main

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

func TestCaptureJudgesAnAttemptWhileItListens(t *testing.T) {
	t.Parallel()
	testnet.Enter(t)
	data, labData := t.TempDir(), t.TempDir()
	_, url := serveOwn(t, labData)
	alone := spawn(t, data, "capture", "--interface", testnet.Tester, "--device", "site")
	joined := spawn(t, t.TempDir(), "capture", "--interface", testnet.Tester, "--nats", url, "--format", "json")
	id := alone.await(`run (\w+): listening`)
	joined.await("listening")

	wire, err := afpacket.Open(testnet.Device)
	if err != nil {
		t.Fatal(err)
	}
	defer wire.Close()
	for _, e := range sampleTrace(t, profile.Profile{}, "CMN_VTB_CmSlacParm_001") { // a request, and its faulty answer
		if f, err := mme.Parse(e.Frame.Data); err == nil && (f.Type == mme.SlacParmReq || f.Type == mme.SlacParmCnf) {
			if err := wire.Send(e.Frame.Data); err != nil {
				t.Fatal(err)
			}
		}
	}
	alone.await(`fail +frames 1-2: not matched(?s:.*)num_sounds`)
	if r := alone.interrupt(); r.exit != exitFail || !strings.Contains(r.stdout, "1 attempt: 1 fail") {
		t.Errorf("got %+v", r)
	}
	out := decode[captureJSON](t, joined.interrupt())
	if len(out.Attempts) != 1 || out.Attempts[0].Verdict != judge.Fail {
		t.Fatalf("got %+v", out)
	}
	for dir, run := range map[string]string{data: id, labData: out.Run} {
		if _, stored := storedRun(t, dir, run); !slices.Equal(slices.Collect(maps.Values(stored)), []judge.Verdict{judge.Fail}) {
			t.Errorf("stored are %v", stored)
		}
	}
	if r := spawn(t, data, "capture", "--interface", testnet.Tester, "--duration", "100ms").wait(); r.exit != exitInconc {
		t.Errorf("hearing nothing gives %+v", r)
	}
}

// pilotBridge is a charger at 5 % duty that writes the state of the line to a file, for a second "board" to read.
const pilotBridge = `echo '{"drive": {"duty": 5}}'
while read -r line; do
	case $line in *'"state":"'*)
		state=${line#*'"state":"'}
		echo "{\"pilot\": {\"state\": \"${state%%\"*}\", \"duty\": 5, \"frequency\": 1000}}" >> "$1"
	esac
done`

func TestStimulusFrameCaptureAndPilotCaptureAreThreeProcesses(t *testing.T) {
	t.Parallel()
	evse := testenv.Tool(t, "evse")
	testnet.Enter(t)
	ini := tempText(t, "[default]\nsettle time = 0\ncharge time = 0\nresponse type = 1\nnumber of sounds = 10\ntime to sound = 6\n")
	line := tempText(t, `{"pilot": {"state": "A", "duty": 5, "frequency": 1000}}`+"\n")
	benchFile := func(pilot ...string) string {
		device, _ := json.Marshal([]string{evse, "-i", testnet.Device, "-p", ini})
		command, _ := json.Marshal(pilot)
		return tempText(t, "[link]\ninterface = %q\nmodem = \"emulated\"\n[pilot]\ndriver = \"stdio\"\ncommand = %s\n[device]\ncommand = %s\n",
			testnet.Tester, command, device)
	}
	data := t.TempDir()
	_, url := serveOwn(t, data)
	run := []string{
		"run", "--sut", "secc", "--case", "CMN_VTB_CmSlacParm_00[15]", "--bench", benchFile("sh", tempText(t, "%s", pilotBridge), line),
		"--nats", url, "--bench-name", "b1", "--remote", "link", "--remote", "pilot", "--format", "json",
	}
	if r := spawn(t, t.TempDir(), run...).wait(); r.exit != exitError || !strings.Contains(r.stderr, "capture --follow b1") {
		t.Errorf("with no capture: %+v", r)
	}

	frames := []string{"capture", "--nats", url, "--follow", "b1", "--interface", testnet.Tester}
	followers := []*process{
		spawn(t, t.TempDir(), frames...),
		spawn(t, t.TempDir(), "capture", "--nats", url, "--follow", "b1", "--source", "pilot", "--bench", benchFile("tail", "-s", "0.01", "-f", line)),
	}
	for _, p := range followers {
		p.await("following bench b1")
	}
	if r := spawn(t, t.TempDir(), frames...).wait(); r.exit != exitError || !strings.Contains(r.stderr, "already records the link") {
		t.Errorf("a second capture of the link: %+v", r)
	}

	// evse answers a request that it should ignore. The other case passes, unless a loaded machine makes evse late.
	r := spawn(t, t.TempDir(), run...).wait()
	out := decode[runJSON](t, r)
	trace, stored := storedRun(t, data, out.Run)
	if !maps.Equal(stored, out.verdicts()) || len(stored) != 2 || !strings.Contains(r.stderr, "[2/2]") || !strings.Contains(r.stderr, " left") {
		t.Errorf("stored are %v; got %+v", stored, r)
	}
	for _, c := range out.Cases {
		if strings.HasSuffix(c.ID, "005") && c.Verdict != judge.Fail ||
			slices.ContainsFunc(c.Findings, func(f judge.Finding) bool { return f.Rule == "evidence" || f.Rule == "silent_source" }) {
			t.Errorf("%s: %s", c.ID, c.Reason)
		}
	}
	for source, kind := range map[string]event.Kind{"link": event.KindFrame, "pilot": event.KindPilot} {
		for _, kind := range []event.Kind{kind, event.KindClock} {
			if !slices.ContainsFunc(trace, func(e event.Event) bool { return e.Source == source && e.Kind == kind }) {
				t.Errorf("%s has no %s event", source, kind)
			}
		}
	}
	for _, p := range followers {
		if r := p.interrupt(); r.exit != exitPass {
			t.Errorf("got %+v", r)
		}
	}
}
