package report

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Requirement is what a run shows of one requirement of ISO 15118-3.
type Requirement struct {
	ID string `json:"id"`
	// Verdict is the worst among what tested it, and none if nothing did. With a case NotRun it is no pass.
	Verdict judge.Verdict `json:"verdict"`
	// By lists the cases or rules that tested it.
	By     []Evidence `json:"by"`
	NotRun []string   `json:"not_run"`
}

// Evidence is a case with its verdict, or a rule with its worst.
type Evidence struct {
	ID      string        `json:"id"`
	Verdict judge.Verdict `json:"verdict"`
}

// Tally counts the evidence.
func (q Requirement) Tally() term.Tally {
	tally := term.Tally{}
	for _, e := range q.By {
		tally[e.Verdict]++
	}
	return tally
}

type requirements map[string]*Requirement

func (all requirements) get(id string) *Requirement {
	if all[id] == nil {
		all[id] = &Requirement{ID: id, By: []Evidence{}, NotRun: []string{}}
	}
	return all[id]
}

func (q *Requirement) add(id string, v judge.Verdict) {
	q.Verdict = max(q.Verdict, v)
	if i := slices.IndexFunc(q.By, func(e Evidence) bool { return e.ID == id }); i >= 0 {
		q.By[i].Verdict = max(q.By[i].Verdict, v)
	} else {
		q.By = append(q.By, Evidence{id, v})
	}
}

// addFindings takes those of an attempt or a plug-in.
func (all requirements) addFindings(findings []judge.Finding) {
	for _, f := range findings {
		for _, id := range f.Requirements {
			all.get(id).add(f.Rule, f.Verdict)
		}
	}
}

// coverage adds the cases to what the findings cover, and lists every requirement that the suite or the rules can test.
func (r *Report) coverage(all requirements, cases map[string]iso5.Choice, p profile.Profile) []Requirement {
	for _, c := range cases {
		for _, id := range c.Requirements {
			all.get(id)
		}
	}
	for _, s := range r.Cases {
		for _, id := range cases[s.ID].Requirements {
			all.get(id).add(s.ID, s.Verdict)
		}
	}
	for _, planned := range r.NotRun {
		for _, id := range cases[planned].Requirements {
			q := all.get(id)
			q.NotRun = append(q.NotRun, planned)
			if q.Verdict == judge.Pass {
				q.Verdict = judge.Inconc
			}
		}
	}
	if r.Mode != event.ModeSuite {
		for _, rule := range passive.Rules(p) {
			for _, id := range rule.Requirements {
				all.get(id)
			}
		}
	}
	sorted := []Requirement{}
	for _, id := range slices.SortedFunc(maps.Keys(all), byNumbers) {
		sorted = append(sorted, *all[id])
	}
	return sorted
}

var digits = regexp.MustCompile(`[0-9]+(\.[0-9]+)?`)

// byNumbers puts A09-99 before A09-106.
func byNumbers(a, b string) int {
	pad := func(number string) string { return strings.Repeat("0", max(0, 6-len(number))) + number }
	return cmp.Compare(digits.ReplaceAllStringFunc(a, pad), digits.ReplaceAllStringFunc(b, pad))
}

// LeftOut returns the cases that a run's profile selects, and that the run did not plan.
func LeftOut(info event.Info) []string {
	ids := []string{}
	for _, id := range selected(info) {
		if !slices.Contains(info.Cases, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// selections remembers what selected found: that takes a millisecond, and a list has many runs of few profiles.
var selections sync.Map

// selected returns the cases that a suite run's profile selects.
func selected(info event.Info) (ids []string) {
	if info.Mode != event.ModeSuite {
		return nil
	}
	key := fmt.Sprintf("%q %t %q", info.SUT, info.Complete, info.Profile)
	if known, ok := selections.Load(key); ok {
		return known.([]string)
	}
	p, err := suites.Profile(info)
	if err != nil {
		return nil
	}
	for _, c := range choose.All(info.SUT, p, info.Complete) {
		if c.Excluded == "" {
			ids = append(ids, c.ID)
		}
	}
	selections.Store(key, ids)
	return ids
}

// LeftOutNote says that a run was narrowed.
func LeftOutNote(leftOut, planned int) string {
	return fmt.Sprintf("Not a whole suite: it leaves out %d of the %d cases that the profile selects.", leftOut, leftOut+planned)
}
