package export

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/internal/selftest"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func collect(into *[]event.Event) func(event.Event) error {
	return func(e event.Event) error {
		*into = append(*into, e)
		return nil
	}
}

// imported returns the run that judging a capture makes.
func imported(file []byte) (events []event.Event) {
	id := testenv.Must(importer.Capture(bytes.NewReader(file), capture.Options{}, event.Info{Mode: event.ModeImport, Path: "/home/ada/car.pcap"})(collect(&events)))
	for i := range events {
		events[i].Run = id
	}
	return events
}

// exported returns a run as a file.
func exported(t testing.TB, events []event.Event, form Form, anonymized bool) []byte {
	t.Helper()
	var file bytes.Buffer
	j := job{Result: Result{Form: form, Anonymized: anonymized}}
	if err := j.write(&file, trace.Of(events)); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func unbundled(t testing.TB, file []byte) (events []event.Event) {
	t.Helper()
	r := testenv.Must(runfile.NewReader(bytes.NewReader(file)))
	defer r.Close()
	if err := r.Events(collect(&events)); err != nil {
		t.Fatal(err)
	}
	return events
}

// findings lists a run's verdicts and findings, without their words and frame numbers.
func findings(events []event.Event, only func(judge.Finding) bool) (lines []string) {
	for _, o := range testenv.Must(selftest.Score(events)) {
		if only == nil {
			lines = append(lines, fmt.Sprint(o.Verdict, o.From, o.To))
		}
		for _, f := range slices.Concat(o.Findings, o.Advisories) {
			if only != nil && !only(f) {
				continue
			}
			line := fmt.Sprintln(f.Rule, f.Side, f.Time)
			if only == nil {
				line += f.Verdict.String()
			}
			if f.Timing != nil && f.Measured != nil {
				line += fmt.Sprint(" ", *f.Measured)
			}
			lines = append(lines, line)
		}
	}
	return lines
}

func sameLines(t testing.TB, what string, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= min(len(got), len(want)) || got[i] != want[i] {
			t.Fatalf("%s: from line %d on\n got %q\nwant %q", what, i, got[i:min(len(got), i+2)], want[i:min(len(want), i+2)])
		}
	}
}

func captures(t *testing.T) []string {
	dir := testenv.Shared(t, "captures")
	paths := slices.Concat(testenv.Must(filepath.Glob(dir+"/bench/*")), testenv.Must(filepath.Glob(dir+"/cars/*/*")))
	if len(paths) == 0 {
		t.Fatal("no captures")
	}
	return paths
}

// eachCapture runs a test on the run of every reference capture.
func eachCapture(t *testing.T, test func(t *testing.T, path string, events []event.Event)) {
	for _, path := range captures(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			test(t, path, imported(testenv.Must(os.ReadFile(path))))
		})
	}
}

var suts = []event.SUT{event.SECC, event.EVCC}

// trial is a case, with the settings that select it and the run that it gave on the conforming device.
type trial struct {
	selftest.Trial
	events []event.Event
}

var conforming sync.Map

// everyCase plays each case of a device once.
func everyCase(t *testing.T, sut event.SUT) []trial {
	play, _ := conforming.LoadOrStore(sut, sync.OnceValue(func() (trials []trial) {
		for _, c := range iso5.Select(sut, profile.Profile{}) {
			one := selftest.Trial{SUT: sut, Case: c.ID, Set: c.Set, Seed: 7}
			trials = append(trials, trial{one, testenv.Must(one.Record(t.Context()))})
		}
		return trials
	}))
	return play.(func() []trial)()
}

// faulty plays a case that goes through a whole matching with each fault of a device.
func faulty(t *testing.T, sut event.SUT) (trials []trial) {
	all := everyCase(t, sut)
	base := all[slices.IndexFunc(all, func(c trial) bool { return strings.Contains(c.Case, "PLCLinkStatus_001") })].Trial
	for _, fault := range bench.Faults(sut) {
		base.Fault = fault.Name
		trials = append(trials, trial{base, testenv.Must(base.Record(t.Context()))})
	}
	return trials
}
