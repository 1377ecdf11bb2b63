package importer_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

// judged gives the verdict of each attempt that a path holds, with the rules that it fails.
func judged(t *testing.T, search importer.Search, path string, opts capture.Options) (verdicts []string, warnings string) {
	t.Helper()
	im := importer.New(t.Context(), nil, nil)
	for in, err := range search.Inputs(t.Context(), []string{path}) {
		if err != nil {
			t.Fatal(err)
		}
		result, err := im.Input(t.Context(), in, opts, event.Info{Mode: event.ModeImport}, func(o judge.Outcome) {
			parts := []string{o.Verdict.String()}
			for _, f := range o.Findings {
				if f.Verdict == judge.Fail {
					parts = append(parts, f.Rule)
				}
			}
			if o.Attempt != nil {
				verdicts = append(verdicts, fmt.Sprint(o.Attempt.FirstFrame, " ", strings.Join(slices.Compact(parts), " ")))
			}
		})
		if err != nil {
			t.Fatal(in.Path, err)
		}
		warnings += strings.Join(result.Warnings, "\n")
	}
	return verdicts, warnings
}

func TestInputsFromTheField(t *testing.T) {
	t.Chdir(testenv.Shared(t, "field"))
	for _, c := range []struct{ path, pilot, want string }{
		{"14-tcpdump-text.txt", "", "1 fail CM_SLAC_PARM.CNF/run_id"},
		{"15-two-captures.zip", "", "1 fail CM_SLAC_PARM.CNF/run_id; 1 pass"},
		{"16-session.pcap", "16-eventlog.csv", "2 fail TP_EV_SLAC_init"},
		{"good.pcap", "17-rigol-blank-time.csv", "1 fail pilot/frequency"},
		{"good.pcap", "17-rigol-no-index.csv", "1 fail pilot/frequency"},
		{"good.pcap", "17-saleae-iso-time.csv", "1 fail pilot/frequency"},
	} {
		var opts capture.Options
		if c.pilot != "" {
			opts.Pilot = strings.NewReader(string(testenv.Must(os.ReadFile(c.pilot))))
		}
		if got, _ := judged(t, importer.Search{}, c.path, opts); strings.Join(got, "; ") != c.want {
			t.Errorf("%s %s: %q, want %s", c.path, c.pilot, got, c.want)
		}
	}
}

func TestEverestsRealLogsChangeNoVerdict(t *testing.T) {
	for _, car := range []string{"atto3", "id3", "ioniq5", "model-y"} {
		path := filepath.Join(testenv.Shared(t, "field/everest"), car, "ethernet-traffic.dump")
		with, warnings := judged(t, importer.Search{}, path, capture.Options{})
		without, _ := judged(t, importer.Search{NoEventLog: true}, path, capture.Options{})
		if len(with) == 0 || !slices.Equal(with, without) || !strings.Contains(warnings, "the pilot is read from EVerest's eventlog.csv") {
			t.Errorf("%s: %q with the log, %q without; warnings: %s", car, with, without, warnings)
		}
	}
}

func TestRealCapturesGetTheSameVerdictsAsTcpdumpsText(t *testing.T) {
	forms := []string{"-X", "-e -x -tt", "-XX -ttt", "-e -xx -tttt", "-v -x -ttttt"}
	n := 0
	for file := range importer.Files([]string{testenv.Shared(t, "captures")}) {
		if file.PassedOver {
			continue
		}
		n++
		form := forms[n%len(forms)]
		text, _ := exec.Command(testenv.Tool(t, "tcpdump"), append(strings.Fields(form), "-n", "-r", file.Path)...).Output() // some files are cut short
		got, _ := judged(t, importer.Search{Stdin: strings.NewReader(string(text))}, importer.Stdin, capture.Options{})
		if want, _ := judged(t, importer.Search{}, file.Path, capture.Options{}); !slices.Equal(got, want) {
			t.Errorf("%s, tcpdump %s:\n got %q\nwant %q", file.Path, form, got, want)
		}
	}
}
