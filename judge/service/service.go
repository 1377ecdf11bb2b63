// Package service judges the runs in the event log as their events arrive, and
// writes the verdicts back to it. It keeps no state of its own: a judge that
// takes a run over reads it again from its start.
package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// DefaultPatience outlasts the restart of a server and the election of a cluster's leader.
const DefaultPatience = 30 * time.Second

// abandonAfter is how long an unfinished part is kept open for events that may still be spooled somewhere.
const abandonAfter = 24 * time.Hour

// Judge is one judge. Any number may work on a log, and they share its runs.
type Judge struct {
	Log *bus.Log
	// Suite is the version of the rules that NewScorer applies.
	Suite     string
	NewScorer func(event.Info) (judge.Scorer, error)
	// Patience is how long a process may be silent before the cases that wait for it
	// are declared inconclusive. If it catches up later, their true verdicts follow.
	Patience time.Duration
	// Notify, if set, is told of each part that this judge takes, and of silent sources.
	Notify func(string)
	// Failed, if set, is told when the work on a part fails. That part is then judged again from its start.
	Failed func(error)
}

// Run judges until ctx ends.
func (j Judge) Run(ctx context.Context) {
	if j.Patience <= 0 {
		j.Patience = DefaultPatience
	}
	if j.Notify == nil {
		j.Notify = func(string) {}
	}
	j.Log.Share(ctx, "judges", func(ctx context.Context, part bus.Part) error {
		err := (&partJudge{Judge: j, part: part}).run(ctx)
		if err != nil && ctx.Err() == nil && j.Failed != nil && !errors.Is(err, errRival) {
			j.Failed(fmt.Errorf("judging run %s: %w", part.Run, err))
		}
		return err
	})
}

// State says how far a part is judged.
type State string

// The states besides "", which says that more verdicts are to come.
const (
	// Settled: the run is over and every case has a verdict, but a silent source may yet catch up.
	Settled State = "settled"
	// Closed: the judge has no more use for the events.
	Closed State = "closed"
)

// Report is a message of the topic bus.Verdicts. A later verdict on a subject replaces an earlier one.
type Report struct {
	Verdicts []judge.Scored `json:"verdicts"`
	Warnings []string       `json:"warnings,omitempty"`
	State    State          `json:"state,omitempty"`
}

// ReadReport decodes an entry of the topic bus.Verdicts.
func ReadReport(e bus.Entry) (Report, error) {
	r, err := bus.Decode[Report](e.Data)
	if err != nil {
		return Report{}, err
	}
	for _, v := range r.Verdicts {
		if v.Run != e.Part.Run || v.Subject == "" || v.Suite == "" || v.Verdict == 0 {
			return Report{}, fmt.Errorf("a verdict needs the run %s, a suite, a subject and a value", e.Part.Run)
		}
	}
	return r, nil
}
