// Package export writes a stored run to a file, for Wireshark or for another store.
package export

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/output/export/anonymize"
	"github.com/slacjudge/slacjudge/internal/output/export/pcapng"
	"github.com/slacjudge/slacjudge/internal/output/outfile"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
)

// Form is a kind of file.
type Form string

// The forms.
const (
	Pcapng  Form = "pcapng"
	RunFile Form = "slacrun"
	Parquet Form = "parquet"
)

// FormOf tells a form from the name of its file.
func FormOf(path string) (Form, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".pcapng":
		return Pcapng, nil
	case runfile.Extension:
		return RunFile, nil
	}
	return "", fmt.Errorf("cannot tell the form from the name %q: end it in .pcapng for Wireshark, or in %s for another store", path, runfile.Extension)
}

// Result describes an export.
type Result struct {
	Form Form   `json:"form"`
	Path string `json:"path"`
	// Run is the id in the file, which anonymizing changes.
	Run        string   `json:"run,omitempty"`
	Anonymized bool     `json:"anonymized"`
	Warnings   []string `json:"warnings"`
}

// Run exports the run that an id or a prefix names. The verdicts in the file are
// those of today's suite, with the overrides that the run was last scored with.
func Run(ctx context.Context, s *store.Store, idOrPrefix, path string, anonymized bool) (Result, error) {
	form, err := FormOf(path)
	if err != nil {
		return Result{}, err
	}
	run, err := s.Run(ctx, idOrPrefix)
	if err != nil {
		return Result{}, err
	}
	j := job{Result: Result{Form: form, Path: path, Anonymized: anonymized, Warnings: []string{}}, overrides: run.Overrides}
	if !run.Ended {
		j.warnf("the run has not ended; the file holds what is stored so far")
	}
	if run.Suite != "" && run.Suite != suites.Version {
		j.warnf("the stored verdicts are of suite %s, and the file's of %s; `slacjudge rejudge %s` shows any difference", run.Suite, suites.Version, run.ID)
	}
	if run.Info.Mode == event.ModeSuite {
		j.stored, err = s.Outcomes(ctx, run.ID)
		if err != nil {
			return Result{}, err
		}
	}
	err = outfile.Write(path, 0o600, func(w io.Writer) error {
		events, err := trace.Freeze(func(each func(event.Event) error) error {
			return s.Trace(ctx, run.ID, func(e event.Event) error {
				if err := ctx.Err(); err != nil {
					return err
				}
				return each(e)
			})
		})
		if err != nil {
			return err
		}
		return j.write(w, events)
	})
	return j.Result, err
}

// job is one export.
type job struct {
	Result
	overrides []string
	stored    []judge.Scored // of a suite run
}

func (j *job) warnf(format string, args ...any) {
	j.Warnings = append(j.Warnings, fmt.Sprintf(format, args...))
}

func (j *job) write(w io.Writer, events trace.Trace) error {
	scored, err := score(events, j.overrides, j.Form == Pcapng && !j.Anonymized)
	if err != nil {
		return err
	}
	if j.Anonymized {
		original := scored
		events, err = anonymize.Trace(events)
		if err == nil {
			scored, err = score(events, j.overrides, j.Form == Pcapng)
		}
		if err != nil {
			return err
		}
		if subject, differs := original.firstDifference(scored); differs {
			return fmt.Errorf("anonymizing would change the findings on %s, so nothing was written; this is a bug in slacjudge", subject)
		}
	}
	j.Run = scored.head.Run
	scored.keep(j.stored)
	if j.Form == RunFile {
		return runfile.Write(w, runfile.Header{Run: j.Run, Program: version.Program(), Suite: suites.Version, Overrides: j.overrides}, events, scored.verdicts)
	}
	summary, err := pcapng.Write(w, events, &scored.comments, j.about(scored))
	if summary.Packets == 0 {
		j.warnf("the run has no frames and no pilot readings")
	}
	if summary.Uncertainty > capture.DefaultUncertainty {
		j.warnf("intervals in this run are uncertain by up to %v, which a pcapng cannot say; give `judge` that as --uncertainty", summary.Uncertainty)
	}
	if summary.ClearText {
		j.warnf("the clear text of TLS sessions is left out; a %s file has it", runfile.Extension)
	}
	return err
}

// about describes the run in the comment of a pcapng file.
func (j *job) about(scored *scoring) []string {
	info := scored.head.Info
	lines := []string{fmt.Sprintf("slacjudge run %s (%s), judged by suite %s", j.Run, info.Mode, suites.Version)}
	if j.Anonymized {
		lines = append(lines, "anonymized: addresses and keys are not the real ones")
	}
	if info.Bench.Simulated {
		lines = append(lines, "recorded on the simulated bench")
	}
	if info.Device != "" {
		lines = append(lines, "device: "+info.Device)
	}
	for _, key := range slices.Sorted(maps.Keys(info.Labels)) {
		lines = append(lines, "label: "+key+"="+info.Labels[key])
	}
	p, _ := suites.Profile(*info) // it cannot fail, since the run was just scored
	changed := p.Changed()
	for _, name := range slices.Sorted(maps.Keys(changed)) {
		lines = append(lines, "profile: "+name+"="+changed[name])
	}
	for _, override := range j.overrides {
		lines = append(lines, "override: "+override)
	}
	for _, warning := range scored.warnings {
		lines = append(lines, "warning: "+warning)
	}
	return lines
}
