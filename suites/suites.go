// Package suites gives the scorer for any run: the test cases of ISO 15118-5 for a
// run of the suite, and the passive rules of ISO 15118-3 for a capture.
package suites

import (
	"context"
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/stimulus"
	"github.com/slacjudge/slacjudge/suites/internal/replay"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Profile returns the profile by which a run is judged: its own, with overrides (each NAME=VALUE) on top.
func Profile(info event.Info, overrides ...string) (profile.Profile, error) {
	p, err := profile.FromMap(info.Profile)
	if err != nil {
		return p, fmt.Errorf("the run's profile: %w", err)
	}
	if len(overrides) == 0 {
		return p, nil
	}
	p, err = p.With(overrides...)
	if err != nil {
		return p, err
	}
	return p, p.Check()
}

// CaseProfile returns the profile by which one of a run's cases is played and judged: p, with the case's own settings on top.
// They stand against an override, since they say what the tester did.
func CaseProfile(info event.Info, p profile.Profile, id string) (profile.Profile, error) {
	p, err := p.With(info.CaseSettings[id]...)
	if err != nil {
		return p, fmt.Errorf("the settings of %s: %w", id, err)
	}
	return p, nil
}

// Scorers returns the function that gives any run its scorer, with overrides as for Profile.
func Scorers(overrides ...string) func(event.Info) (judge.Scorer, error) {
	return func(info event.Info) (judge.Scorer, error) {
		p, err := Profile(info, overrides...)
		if err != nil {
			return nil, err
		}
		return NewScorer(info, p), nil
	}
}

// Play plays one of a run's cases, or its replay, and returns how long the device should rest afterwards.
func Play(ctx context.Context, tester *stimulus.Tester, id string, info event.Info, p profile.Profile) (rest time.Duration, err error) {
	if info.Mode == event.ModeReplay {
		return replay.Play(ctx, tester, info, p)
	}
	p, err = CaseProfile(info, p, id)
	if err != nil {
		return 0, err
	}
	return iso5.Play(ctx, tester, id, info, p)
}

// NewScorer returns the scorer for a run. p is the run's own profile, with any overrides.
func NewScorer(info event.Info, p profile.Profile) judge.Scorer {
	if info.Mode == event.ModeReplay {
		return newCaseScorer(info, p, func(trace judge.Trace) judge.Outcome { return replay.Judge(trace, info, p) })
	}
	if info.Mode != event.ModeSuite {
		return passive.NewScorer(p)
	}
	return newCaseScorer(info, p, func(trace judge.Trace) judge.Outcome {
		o := judgeCase(trace, info, p)
		if o.NeedsNewRun {
			// The mark lets an earlier verdict stay. That is wrong where it is an override that the trace does not fit.
			own, err := Profile(info)
			o.NeedsNewRun = err == nil && judgeCase(trace, info, own).NeedsNewRun
		}
		return o
	})
}
