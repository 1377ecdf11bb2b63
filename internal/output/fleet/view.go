package fleet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report/page"
	"github.com/slacjudge/slacjudge/internal/output/term"
)

// view is the fleet as the table and the page show it: worst first, and no more than so many rows of anything.
type view struct {
	*Fleet
	Heading, Summary     string
	Groups               shown[*Group]
	Rules, Cases, Causes shown[blame]
	Charts               []chart
	Worse, Better        shown[Change]
}

// shown is the head of a list, and how many it leaves out.
type shown[T any] struct {
	Rows []T
	More int
}

func first[T any](top int, rows []T) shown[T] {
	if top == 0 || len(rows) <= top {
		return shown[T]{Rows: rows}
	}
	return shown[T]{rows[:top], len(rows) - top}
}

// blame is a failure, with the groups that have most of it.
type blame struct {
	Failure
	Groups string
	Bar    float64 // percent of the commonest
}

// chart is one limit across the groups.
type chart struct {
	Limit
	shown[bar]
	Scale page.Scale
	// troubled counts the groups that are outside the limit or on it.
	troubled int
}

type bar struct {
	Group string
	Interval
}

func (f *Fleet) view(top int) view {
	t := f.Total
	v := view{Fleet: f, Heading: "Fleet by " + string(f.By), Groups: first(top, f.Groups), Charts: f.charts(top)}
	if f.selection != "" {
		v.Heading += " (" + f.selection + ")"
	}
	v.Summary = fmt.Sprintf("groups: %d, runs: %d, attempts: %d, cases: %d", len(f.Groups), t.Runs, t.Attempts, t.Cases)
	v.Rules = f.blame(top, func(g *Group) []Failure { return g.FailedRules })
	v.Cases = f.blame(top, func(g *Group) []Failure { return g.FailedCases })
	v.Causes = f.blame(top, func(g *Group) []Failure { return g.Connections.Causes })
	if c := f.Comparison; c != nil {
		v.Worse, v.Better = first(top, c.Regressions), first(top, c.Improvements)
	}
	return v
}

func (f *Fleet) blame(top int, of func(*Group) []Failure) shown[blame] {
	const named = 4
	all := first(top, of(f.Total))
	blames := shown[blame]{More: all.More}
	for _, total := range all.Rows {
		var culprits []Failure
		for _, g := range f.Groups {
			if i := slices.IndexFunc(of(g), func(r Failure) bool { return r.Name == total.Name && r.Side == total.Side }); i >= 0 {
				culprits = append(culprits, Failure{Name: g.Title(), Failed: of(g)[i].Failed})
			}
		}
		slices.SortStableFunc(culprits, func(a, b Failure) int { return b.Failed - a.Failed })
		var names []string
		for _, c := range first(named, culprits).Rows {
			names = append(names, fmt.Sprintf("%s (%d)", c.Name, c.Failed))
		}
		if len(culprits) > named {
			names = append(names, fmt.Sprintf("%d more", len(culprits)-named))
		}
		blames.Rows = append(blames.Rows, blame{total, strings.Join(names, ", "), 100 * *rate(total.Failed, all.Rows[0].Failed)})
	}
	return blames
}

// charts puts first the limits that most groups break, and within each the groups that break it by most.
func (f *Fleet) charts(top int) (charts []chart) {
	bars, trouble := map[Limit][]bar{}, map[Limit][]int{}
	for _, g := range f.Groups {
		for _, i := range g.Intervals {
			bars[i.Limit] = append(bars[i.Limit], bar{g.Title(), i})
			if trouble[i.Limit] == nil {
				trouble[i.Limit] = make([]int, len(standings))
			}
			trouble[i.Limit][slices.Index(standings, i.Standing)]++
		}
	}
	for limit, all := range bars {
		slices.SortFunc(all, func(a, b bar) int {
			return cmp.Or(slices.Index(standings, a.Standing)-slices.Index(standings, b.Standing),
				cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.Group, b.Group))
		})
		c, longest := chart{Limit: limit, shown: first(top, all), troubled: trouble[limit][0] + trouble[limit][1]}, 0.0
		for _, b := range c.Rows {
			if b.sure[1] != nil {
				longest = max(longest, *b.sure[1])
			}
		}
		c.Scale = page.NewScale(limit.Min, limit.Max, longest)
		charts = append(charts, c)
	}
	slices.SortFunc(charts, func(a, b chart) int {
		return cmp.Or(slices.Compare(trouble[b.Limit], trouble[a.Limit]), a.compare(b.Limit))
	})
	return charts
}

// rank orders intervals of one standing, the worst lowest.
func (i Interval) rank() float64 {
	switch i.Standing {
	case Outside:
		return i.margin(*i.WorstFail)
	case OnLimit:
		return -*rate(i.OnLimit, i.Count)
	}
	return i.Margin
}

// Counts tells the measurements that did not pass.
func (i Interval) Counts() string {
	var parts []string
	for k, n := range []int{i.Fail, i.OnLimit, i.Doubtful} {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, []string{"fail", "on the limit", "in doubt"}[k]))
		}
	}
	if i.WorstFail != nil && *i.WorstFail != i.Worst {
		parts[0] += " (worst " + page.Millis(*i.WorstFail) + ")"
	}
	return strings.Join(parts, ", ")
}

// Allowed puts the limit into words.
func (l Limit) Allowed() string {
	switch {
	case l.Min == 0:
		return "at most " + page.Millis(l.Max)
	case l.Max == 0:
		return "at least " + page.Millis(l.Min)
	}
	return page.Millis(l.Min) + " to " + page.Millis(l.Max)
}

func title(name string) string { return term.Safe(cmp.Or(name, "(none)")) }

// Title is the group's name, safe to show.
func (g *Group) Title() string { return title(strings.TrimSpace(g.Name + " " + g.Maker)) }

// Rates gives the match rate and the pass rate.
func (g *Group) Rates() [2]string { return [2]string{percent(g.MatchRate), percent(g.PassRate)} }

// percent never rounds to all or none.
func percent(share *float64) string {
	if share == nil {
		return "-"
	}
	p := math.Round(*share*1000) / 10
	if *share > 0 && *share < 1 {
		p = min(max(p, 0.1), 99.9)
	}
	return fmt.Sprintf("%.4g %%", p)
}
