// Package passive judges matching attempts that nobody steered by the rules of ISO 15118-3.
package passive

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

type scorer struct{}

// NewScorer returns a scorer for one run, which judges by the limits in p.
func NewScorer(profile.Profile) judge.Scorer { return scorer{} }

func (scorer) Add(event.Event) []judge.Outcome { return nil }
func (scorer) Close() []judge.Outcome          { return nil }
func (scorer) Warnings() []string              { return []string{"no rule was applied"} }
