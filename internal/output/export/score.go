package export

import (
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/export/pcapng"
	"github.com/slacjudge/slacjudge/internal/pipeline/rejudge"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/judge"
)

// scoring is what an export needs of a run's outcomes. Finding texts come from
// the events that are exported, so those of an anonymized run hold no original value.
type scoring struct {
	head     event.Event
	verdicts []runfile.Verdict
	gists    []uint64 // of each verdict's outcome
	places   map[string]int
	comments pcapng.Comments
	warnings []string
}

func score(events trace.Trace, overrides []string) (*scoring, error) {
	s := &scoring{places: map[string]int{}}
	var scorer judge.Scorer
	err := events(func(e event.Event) (err error) {
		if scorer == nil {
			if scorer, err = rejudge.Scorer(*e.Info, overrides); err != nil {
				return err
			}
			s.head = e
		}
		s.take(scorer.Add(e))
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.take(scorer.Close())
	s.warnings = scorer.Warnings()
	return s, nil
}

func (s *scoring) take(outcomes []judge.Outcome) {
	for _, o := range outcomes {
		i, again := s.places[o.Subject]
		if !again {
			i, s.places[o.Subject] = len(s.verdicts), len(s.verdicts)
			s.verdicts, s.gists = append(s.verdicts, runfile.Verdict{}), append(s.gists, 0)
		}
		s.verdicts[i], s.gists[i] = runfile.Verdict{Subject: o.Subject, Verdict: o.Verdict}, gist(o)
		s.comments.Add(o)
	}
}

// gist sums up all of an outcome but its words, which name addresses.
func gist(o judge.Outcome) uint64 {
	h := xxh3.New()
	fmt.Fprintln(h, o.Verdict, o.From, o.To, o.Attempt != nil && o.Attempt.Matched)
	for _, findings := range [][]judge.Finding{o.Findings, o.Advisories, o.Tolerated} {
		fmt.Fprintln(h, len(findings))
		for _, f := range findings {
			if fmt.Fprintln(h, f.Rule, f.Verdict, f.Side, f.Frames, f.Time); f.Timing != nil && f.Measured != nil {
				fmt.Fprintln(h, *f.Measured, f.Uncertainty)
			}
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
