// Package suites gives the scorer for any run: the test cases of ISO 15118-5 where
// they drove the device, and the passive rules of ISO 15118-3 where nobody did.
package suites

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// NewScorer returns the scorer for a run. p is the run's own profile, with any overrides.
func NewScorer(info event.Info, p profile.Profile) judge.Scorer {
	if info.Mode != event.ModeSuite {
		return passive.NewScorer(p)
	}
	return judge.NewCaseScorer(func(trace judge.Trace) judge.Outcome { return judgeCase(trace, info, p) })
}
