package export

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/selftest"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

// tshark returns some fields of the packets that a filter selects, a line for each.
func tshark(t *testing.T, file []byte, filter string, fields ...string) []string {
	t.Helper()
	args := []string{"-n", "-r", "-", "-o", "tcp.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-Y", filter, "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "tshark"), args...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(file), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

const unsound = "_ws.malformed || tcp.checksum.status == 0 || udp.checksum.status == 0"

func TestWiresharkReadsEveryCase(t *testing.T) {
	t.Parallel()
	var sections []byte
	for _, sut := range suts {
		for _, c := range everyCase(t, sut) {
			sections = append(sections, exported(t, c.events, Pcapng, false)...)
			if slices.ContainsFunc(c.events, func(e event.Event) bool { return e.Kind == event.KindV2G }) {
				sections = append(sections, exported(t, c.events, Pcapng, true)...) // for its checksums
			}
		}
	}
	if bad := tshark(t, sections, unsound, "frame.number", "_ws.col.Info", "_ws.expert.message"); len(bad) > 0 {
		t.Errorf("%d frames, such as\n%s", len(bad), strings.Join(bad[:min(len(bad), 10)], "\n"))
	}
}

func TestWiresharkReadsEveryCapture(t *testing.T) {
	t.Parallel()
	for anonymized, filter := range map[bool]string{false: "_ws.malformed", true: unsound} { // senders leave checksums to their hardware
		var sections []byte
		for _, path := range captures(t) {
			if !strings.Contains(path, "plc_utils") { // its sounds are too short in the original
				sections = append(sections, exported(t, imported(testenv.Must(os.ReadFile(path))), Pcapng, anonymized)...)
			}
		}
		if bad := tshark(t, sections, filter, "frame.number", "_ws.col.Info"); len(bad) > 0 {
			t.Errorf("anonymized %v: %d frames, such as %s", anonymized, len(bad), bad[0])
		}
	}
}

func TestWiresharkShowsFindingsAndPilot(t *testing.T) {
	t.Parallel()
	var events []event.Event
	var failed judge.Finding
	for _, c := range faulty(t, event.SECC) {
		for _, f := range testenv.Must(selftest.Score(c.events))[0].Findings {
			if f.Verdict != judge.Pass && len(f.Frames) == 1 {
				events, failed = c.events, f
			}
		}
	}
	packets := tshark(t, exported(t, events, Pcapng, false), "frame", "frame.number", "frame.packet_id", "frame.time_epoch",
		"frame.packet_flags_direction", "_ws.col.Info", "frame.comment")
	e := events[slices.IndexFunc(events, func(e event.Event) bool { return e.Frame.Number == failed.Frames[0] })]
	direction := map[event.Direction]int{event.In: 1, event.Out: 2}[e.Frame.Direction]
	start := fmt.Sprintf("\t%d\t%d.%09d\t0x%08x\t", e.Frame.Number, e.Time/1e9, e.Time%1e9, direction)
	i := slices.IndexFunc(packets, func(line string) bool { return strings.Contains(line, start) })
	if want := fmt.Sprintf("%s [frame %d; the run's frame %d]", failed.Message, i+1, e.Frame.Number); i < 0 || !strings.Contains(packets[i], want) {
		t.Errorf("no packet has %q and %q:\n%s", start, want, strings.Join(packets, "\n"))
	}
	if !strings.Contains(strings.Join(packets, "\n"), "CP State Change: B, 5%") {
		t.Errorf("no pilot reading:\n%s", strings.Join(packets, "\n"))
	}
}

func TestExportedCapturesAreJudgedAlike(t *testing.T) {
	eachCapture(t, func(t *testing.T, path string, events []event.Event) {
		sameLines(t, path, findings(imported(exported(t, events, Pcapng, false)), nil), findings(events, nil))
	})
}

// TestExportedCasesGiveTheSameIntervals compares with what the passive rules measure in the recorded events themselves.
func TestExportedCasesGiveTheSameIntervals(t *testing.T) {
	measured := func(f judge.Finding) bool { return f.Timing != nil && f.Measured != nil }
	intervals := 0
	for _, sut := range suts {
		for _, c := range everyCase(t, sut) {
			heard := slices.Clone(c.events)
			heard[0].Info = &event.Info{Mode: event.ModeImport, Sources: []string{"link", "pilot"}}
			for i := range heard {
				heard[i].Uncertainty = capture.DefaultUncertainty / 2
			}
			want := findings(heard, measured)
			sameLines(t, c.Case, findings(imported(exported(t, c.events, Pcapng, false)), measured), want)
			intervals += len(want)
		}
	}
	if intervals < 1000 {
		t.Errorf("only %d intervals were compared", intervals)
	}
}
