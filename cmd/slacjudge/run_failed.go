package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// planAgain plans a new run of the cases that did not pass in an earlier one, or need a new run.
// It has the earlier run's settings, device and labels, with those of the flags on top.
func (f *runFlags) planAgain(ctx context.Context, node live.Node) (s live.ResumeState, p profile.Profile, err error) {
	earlier, err := node.ResumeState(ctx, f.failed)
	if err != nil {
		return s, p, err
	}
	was := earlier.Info
	if sut, _ := parseSUT(f.sut); f.sut != "" && sut != was.SUT {
		return s, p, fmt.Errorf("run %s tests an %s, not an %s", earlier.Run, was.SUT, f.sut)
	}
	if !was.Bench.Simulated && f.simulated() {
		return s, p, fmt.Errorf("run %s tested a real device: say where it is, as that run did", earlier.Run)
	}
	if f.path != "" {
		p, err = f.load()
	} else {
		p, err = suites.Profile(was, f.set...)
	}
	if err != nil {
		return s, p, err
	}
	labels, err := f.labels()
	if err != nil {
		return s, p, err
	}
	s.Run, s.Info = live.NewRunID(), event.Info{
		Mode: event.ModeSuite, Program: version.Program(), Device: cmp.Or(f.device, was.Device), Labels: map[string]string{},
		Profile: p.Declared(), SUT: was.SUT, Seed: f.seed, Graceful: f.graceful || was.Graceful, AsPrinted: f.asPrinted || was.AsPrinted,
		Bench: event.Bench{Simulated: f.simulated(), Fault: f.fault},
	}
	if f.simulated() {
		s.Info.Bench.Fault = cmp.Or(f.fault, was.Bench.Fault)
	}
	maps.Copy(s.Info.Labels, was.Labels)
	maps.Copy(s.Info.Labels, labels)
	selected, err := choose.Cases(was.SUT, p, f.cases)
	s.Left = slices.DeleteFunc(selected, func(id string) bool {
		return !slices.Contains(was.Cases, id) || slices.ContainsFunc(earlier.Verdicts, func(v judge.Scored) bool {
			return v.Subject == id && v.Verdict == judge.Pass && !v.NeedsNewRun
		})
	})
	s.Info.Cases = s.Left
	return s, p, err
}
