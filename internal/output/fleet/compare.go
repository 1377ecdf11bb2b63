package fleet

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report/page"
)

// Versus names two values of a label.
type Versus struct {
	Label     string `json:"label"`
	Baseline  string `json:"baseline"`
	Candidate string `json:"candidate"`
}

// ParseVersus reads KEY=VALUE, and KEY=VALUE or VALUE. It gives nil if both are empty.
func ParseVersus(baseline, candidate string) (*Versus, error) {
	if baseline == "" && candidate == "" {
		return nil, nil
	}
	key, value, _ := strings.Cut(baseline, "=")
	v := &Versus{key, value, strings.TrimPrefix(candidate, key+"=")}
	switch {
	case v.Label == "" || v.Baseline == "" || v.Candidate == "":
		return nil, errors.New("a comparison takes two values of one label, as in --baseline firmware=1.2 --candidate firmware=1.3")
	case v.Baseline == v.Candidate:
		return nil, errors.New("--baseline and --candidate name the same value")
	}
	return v, nil
}

// Comparison is what moved from the baseline to the candidate: over all runs, then within each group that has both.
type Comparison struct {
	Versus
	Regressions  []Change `json:"regressions"`
	Improvements []Change `json:"improvements"`
}

// Change is one figure that moved.
type Change struct {
	// Group is nil for all runs together.
	Group *string `json:"group"`
	// Kind is success_rate, match_rate or pass_rate; rule or case, for the share that fails it; or margin, in milliseconds.
	Kind string  `json:"kind"`
	Name string  `json:"name"`
	From float64 `json:"from"`
	To   float64 `json:"to"`
	// FromCount and ToCount are the sizes of the two samples.
	FromCount int `json:"from_count"`
	ToCount   int `json:"to_count"`
	// Significant says that chance is an unlikely cause.
	Significant bool `json:"significant"`

	worse float64 // by how much, as a share; negative for the better
}

func (s scope) compare(v Versus) (*Comparison, error) {
	if _, filtered := s.filter.Labels[v.Label]; filtered {
		return nil, fmt.Errorf("--label selects one value of %q, so there are no two to compare", v.Label)
	}
	c := &Comparison{v, []Change{}, []Change{}}
	whole := s
	whole.by = ""
	before, after, err := whole.sides(v)
	if err != nil {
		return nil, err
	}
	c.add(nil, before.Groups[0], after.Groups[0])
	if key, _ := s.by.label(); key != v.Label {
		if before, after, err = s.sides(v); err != nil {
			return nil, err
		}
		baseline := map[string]*Group{}
		for _, g := range before.Groups {
			baseline[g.Name] = g
		}
		for _, g := range after.Groups {
			if baseline[g.Name] != nil && len(before.Groups)+len(after.Groups) > 2 {
				c.add(&g.Name, baseline[g.Name], g)
			}
		}
	}
	for _, changes := range [][]Change{c.Regressions, c.Improvements} {
		rank := func(c Change) int {
			return map[bool]int{true: 2}[c.Group != nil] + map[bool]int{false: 1}[c.Significant]
		}
		slices.SortStableFunc(changes, func(a, b Change) int {
			return cmp.Or(rank(a)-rank(b), cmp.Compare(math.Abs(b.worse), math.Abs(a.worse)))
		})
	}
	return c, nil
}

// sides sums up the runs of the baseline and of the candidate.
func (s scope) sides(v Versus) (before, after *Fleet, err error) {
	side := func(value string) (*Fleet, error) {
		one := s
		one.filter.Labels = map[string]string{v.Label: value}
		maps.Copy(one.filter.Labels, s.filter.Labels)
		f, err := one.summarise()
		if err == nil && len(f.Groups) == 0 {
			err = fmt.Errorf("no selected run with verdicts has the value %q for the label %q (`slacjudge runs` lists labels)", value, v.Label)
		}
		return f, err
	}
	before, err = side(v.Baseline)
	if err == nil {
		after, err = side(v.Candidate)
	}
	return before, after, err
}

func (c *Comparison) add(group *string, a, b *Group) {
	// A case is played the same way each time. So where it never failed and now always does, or the reverse, that is no chance.
	var definite [2]bool // for the worse, for the better
	eachFailure(a.FailedCases, b.FailedCases, func(r Failure, before, after int) {
		n, m := a.played[r.Name], b.played[r.Name]
		definite[0], definite[1] = definite[0] || n > 0 && before == 0 && after == m, definite[1] || m > 0 && before == n && after == 0
	})
	keep := func(change Change) {
		change.Group = group
		switch explained := a.Attempts+b.Attempts == 0 && (change.worse > 0 && definite[0] || change.worse < 0 && definite[1]); change.Kind {
		case "case":
			change.Significant = change.Significant || math.Abs(change.worse) == 1
		case "rule":
			change.Significant = change.Significant || explained && change.From*change.To == 0
		case "pass_rate":
			change.Significant = change.Significant || explained
		}
		if change.worse > 0 {
			c.Regressions = append(c.Regressions, change)
		} else if change.worse < 0 {
			c.Improvements = append(c.Improvements, change)
		}
	}
	keep(compareShares("success_rate", "success rate of connections", -1, a.Connections.Succeeded, a.Connections.Count, b.Connections.Succeeded, b.Connections.Count))
	keep(compareShares("match_rate", "match rate", -1, a.Matched, a.Attempts, b.Matched, b.Attempts))
	keep(compareShares("pass_rate", "pass rate", -1, a.Pass, a.Judged(), b.Pass, b.Judged()))
	eachFailure(a.FailedRules, b.FailedRules, func(r Failure, before, after int) {
		keep(compareShares("rule", fmt.Sprintf("%s (%s)", r.Name, r.Side), +1, before, a.Judged(), after, b.Judged()))
	})
	eachFailure(a.FailedCases, b.FailedCases, func(r Failure, before, after int) {
		keep(compareShares("case", r.Name, +1, before, a.played[r.Name], after, b.played[r.Name]))
	})
	for _, after := range b.Intervals {
		if i := slices.IndexFunc(a.Intervals, func(before Interval) bool { return before.Limit == after.Limit }); i >= 0 {
			keep(compareMargins(a.Intervals[i], after))
		}
	}
}

// eachFailure pairs up two lists.
func eachFailure(a, b []Failure, pair func(which Failure, inA, inB int)) {
	var order []Failure
	counts := map[Failure][2]int{}
	for side, failures := range [][]Failure{a, b} {
		for _, f := range failures {
			which := Failure{Name: f.Name, Side: f.Side}
			n, known := counts[which]
			n[side] = f.Failed
			if !known {
				order = append(order, which)
			}
			counts[which] = n
		}
	}
	for _, which := range order {
		pair(which, counts[which][0], counts[which][1])
	}
}

// compareShares compares a of n with b of m, by the two-proportion z-test at 95 %. badly is the sign of a change for the worse.
func compareShares(kind, name string, badly float64, a, n, b, m int) Change {
	if n == 0 || m == 0 {
		return Change{}
	}
	from, to, pooled := *rate(a, n), *rate(b, m), *rate(a+b, n+m)
	spread := math.Sqrt(pooled * (1 - pooled) * (1/float64(n) + 1/float64(m)))
	return Change{nil, kind, name, from, to, n, m, math.Abs(to-from) > 1.96*spread, badly * (to - from)}
}

// compareMargins compares the margin that is left at p5 and p95. A move counts from a twentieth of the limit, beyond the uncertainty.
func compareMargins(a, b Interval) Change {
	const enough = 20 // measurements; with fewer, p5 and p95 are just the extremes
	from, to := a.margin(a.worse(a.P5, a.P95)), b.margin(b.worse(b.P5, b.P95))
	size := max(a.Min, a.Max)
	if math.Abs(to-from) <= max(size/20, a.uncertainty+b.uncertainty) {
		return Change{}
	}
	return Change{nil, "margin", fmt.Sprintf("%s (%s)", a.Rule, a.Side), from, to, a.Count, b.Count, min(a.Count, b.Count) >= enough, (from - to) / size}
}

// Where names the change's group.
func (c Change) Where() string {
	if c.Group == nil {
		return "(all)"
	}
	return title(*c.Group)
}

// What names the figure.
func (c Change) What() string {
	return map[string]string{"rule": "fails of ", "case": "fails of ", "margin": "margin of "}[c.Kind] + c.Name
}

// Figures gives the figure before and after.
func (c Change) Figures() [2]string {
	figure := func(value float64, count int) string {
		if c.Kind == "margin" {
			return fmt.Sprintf("%s (n=%d)", page.Margin(value), count)
		}
		return fmt.Sprintf("%s (%.0f of %d)", percent(&value), value*float64(count), count)
	}
	return [2]string{figure(c.From, c.FromCount), figure(c.To, c.ToCount)}
}
