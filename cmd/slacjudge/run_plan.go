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
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// plan returns where the run stands: a new one has all its cases left.
func (f *runFlags) plan(ctx context.Context, node live.Node) (live.ResumeState, profile.Profile, error) {
	earlier, err := f.earlier(ctx, node)
	switch {
	case err != nil:
		return earlier, profile.Profile{}, err
	case f.resume != "":
		p, err := suites.Profile(earlier.Info)
		return earlier, p, err
	}
	info, p, err := f.describe(earlier.Info)
	if err != nil {
		return live.ResumeState{}, p, err
	}
	cases, err := choose.Cases(info.SUT, p, info.Complete, f.cases)
	if f.failed != "" {
		cases = slices.DeleteFunc(cases, func(c iso5.Choice) bool {
			return !slices.Contains(earlier.Info.Cases, c.ID) || slices.ContainsFunc(earlier.Verdicts, func(v judge.Scored) bool {
				return v.Subject == c.ID && v.Verdict == judge.Pass && !v.NeedsNewRun
			})
		})
	}
	choose.Plan(&info, cases)
	return live.ResumeState{Run: live.NewRunID(), Info: info, Left: info.Cases}, p, err
}

// earlier returns the run that --resume or --failed names, if the flags go with it. With neither, it holds only the kind of device.
func (f *runFlags) earlier(ctx context.Context, node live.Node) (s live.ResumeState, err error) {
	run := cmp.Or(f.resume, f.failed)
	sut, err := parseSUT(f.sut)
	if run == "" || f.sut != "" && err != nil {
		return live.ResumeState{Info: event.Info{SUT: sut}}, err
	}
	s, err = node.ResumeState(ctx, run)
	switch simulated := s.Info.Bench.Simulated; {
	case err != nil:
	case sut != "" && sut != s.Info.SUT:
		err = fmt.Errorf("run %s tests an %s, not an %s", s.Run, s.Info.SUT, sut)
	case simulated && !f.simulated() && f.resume != "":
		err = fmt.Errorf("run %s is simulated, so it cannot go on with --bench or a command", s.Run)
	case !simulated && f.simulated() && (f.failed != "" || len(s.Left) > 0):
		err = fmt.Errorf("run %s was on a real bench: give its --bench file or its command", s.Run)
	}
	return s, err
}

// describe gives a new run, but for its cases, the settings, device and labels of an earlier one, with those of the flags on top.
func (f *runFlags) describe(was event.Info) (info event.Info, p profile.Profile, err error) {
	if f.path != "" {
		p, err = f.load()
	} else {
		p, err = suites.Profile(was, f.set...)
	}
	if err != nil {
		return info, p, err
	}
	info = event.Info{
		Mode: event.ModeSuite, Program: version.Program(), Device: cmp.Or(f.device, was.Device), Labels: map[string]string{},
		Profile: p.Declared(), SUT: was.SUT, Seed: f.seed,
		Complete: f.complete || was.Complete, Graceful: f.graceful || was.Graceful, AsPrinted: f.asPrinted || was.AsPrinted,
	}
	if f.simulated() {
		info.Bench = event.Bench{Simulated: true, Fault: cmp.Or(f.fault, was.Bench.Fault), Model: was.Bench.Model, ModemFault: was.Bench.ModemFault}
	}
	labels, err := f.labels()
	maps.Copy(info.Labels, was.Labels)
	maps.Copy(info.Labels, labels)
	return info, p, err
}
