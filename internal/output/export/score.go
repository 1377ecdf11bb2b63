package export

import (
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/export/pcapng"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
)

// scoring is what an export needs of a run's outcomes. Finding texts come from
// the events that are exported, so those of an anonymized run hold no original value.
type scoring struct {
	head     event.Event
	verdicts []runfile.Verdict
	gists    []uint64        // of each verdict's outcome
	outdated []judge.Outcome // those that need a new run
	comments pcapng.Comments
	warnings []string
}

// score judges a trace. The comments, which are most of its memory, are collected only if they are wanted.
func score(events trace.Trace, overrides []string, commented bool) (s *scoring, err error) {
	s = new(scoring)
	s.warnings, err = judge.Score(func(add func(event.Event) error) error {
		return events(func(e event.Event) error {
			if s.head.Info == nil {
				s.head = e
			}
			return add(e)
		})
	}, suites.Scorers(overrides...), func(o judge.Outcome) {
		s.verdicts = append(s.verdicts, runfile.Verdict{Subject: o.Subject, Verdict: o.Verdict})
		s.gists = append(s.gists, gist(o))
		if commented {
			s.comments.Add(o)
		}
		if o.NeedsNewRun {
			s.outdated = append(s.outdated, o)
		}
	})
	return s, err
}

// keep takes the stored verdicts of the cases that need a new run.
func (s *scoring) keep(stored []judge.Scored) {
	for _, o := range s.outdated {
		if i := slices.IndexFunc(stored, func(earlier judge.Scored) bool { return earlier.Subject == o.Subject }); i >= 0 {
			at := slices.IndexFunc(s.verdicts, func(v runfile.Verdict) bool { return v.Subject == o.Subject })
			s.verdicts[at].Verdict = o.Keeping(stored[i].Outcome, stored[i].Suite).Verdict
		}
	}
}

// gist is a digest of an outcome without its texts, since anonymizing changes the addresses in those.
func gist(o judge.Outcome) uint64 {
	h := xxh3.New()
	fmt.Fprintln(h, o.Verdict, o.From, o.To, o.Attempt != nil && o.Attempt.Matched)
	for _, findings := range [][]judge.Finding{o.Findings, o.Advisories, o.Tolerated} {
		fmt.Fprintln(h, len(findings))
		for _, f := range findings {
			measured, _ := f.Interval()
			fmt.Fprintln(h, f.Rule, f.Verdict, f.Side, f.Frames, f.Time, int64(measured.Measured), int64(measured.Uncertainty))
		}
	}
	return h.Sum64()
}

// firstDifference names the first subject on which two scorings of one run disagree.
func (s *scoring) firstDifference(other *scoring) (subject string, differs bool) {
	for i, v := range s.verdicts {
		if i == len(other.gists) || s.gists[i] != other.gists[i] {
			return v.Subject, true
		}
	}
	return "the run", len(other.gists) > len(s.gists)
}
