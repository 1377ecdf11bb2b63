// Package fleet sums up many runs: rates, the most-failed rules and cases, and timed intervals against their limits.
package fleet

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

// Question says what to sum up.
type Question struct {
	Filter store.Filter
	By     Grouping
	// Versus is nil unless two values of a label are to be compared.
	Versus *Versus
}

// Grouping is "device", "vendor", "evse-vendor" or "label:KEY". The zero value makes one group of everything.
type Grouping string

// ParseGrouping also takes a label as label=KEY, or as its bare key.
func ParseGrouping(text string) (Grouping, error) {
	switch lower := strings.ToLower(text); {
	case lower == "device", lower == "vendor", lower == "evse-vendor":
		return Grouping(lower), nil
	case lower == "", lower == "label", lower == "label:", lower == "label=":
		return "", fmt.Errorf("--by takes device, vendor, evse-vendor or label:KEY, such as label:firmware, not %q", text)
	case strings.HasPrefix(lower, "label:"), strings.HasPrefix(lower, "label="):
		text = text[len("label:"):]
	}
	return Grouping("label:" + text), nil
}

func (g Grouping) label() (key string, ok bool) { return strings.CutPrefix(string(g), "label:") }

// Fleet is the summary that a Question asks for. The fleet command prints it as JSON.
type Fleet struct {
	By Grouping `json:"by"`
	// Total is all the groups together. It has no intervals.
	Total *Group `json:"total"`
	// Groups has those with the greatest share of fails first.
	Groups     []*Group    `json:"groups"`
	Warnings   []string    `json:"warnings"`
	Comparison *Comparison `json:"comparison,omitempty"`

	selection string // the filter, in words
}

// Group is the current verdicts of one device, vendor or value of a label. Its name is empty where a run has none.
type Group struct {
	Name string `json:"name"`
	// Maker is the name for an address prefix, if the system knows it.
	Maker    string `json:"maker,omitempty"`
	Runs     int    `json:"runs"`
	Attempts int    `json:"attempts"`
	Matched  int    `json:"matched"`
	Cases    int    `json:"cases"`
	Pass     int    `json:"pass"`
	Inconc   int    `json:"inconc"`
	Fail     int    `json:"fail"`
	Error    int    `json:"error"`
	// MatchRate is of the attempts, and nil without any. PassRate is of attempts and cases alike.
	MatchRate *float64 `json:"match_rate"`
	PassRate  *float64 `json:"pass_rate"`

	Connections Connections `json:"connections"`
	FailedRules []Failure   `json:"failed_rules"`
	FailedCases []Failure   `json:"failed_cases"`
	Intervals   []Interval  `json:"intervals,omitzero"`

	played map[string]int // how often each case passed or failed
}

func newGroup(name string) *Group {
	return &Group{Name: name, FailedRules: []Failure{}, FailedCases: []Failure{}, Intervals: []Interval{}, played: map[string]int{},
		Connections: Connections{Outcomes: map[judge.Ending]int{}, Causes: []Failure{}}}
}

// Judged counts the verdicts.
func (g *Group) Judged() int { return g.Pass + g.Inconc + g.Fail + g.Error }

// Failure counts the attempts and cases that failed a rule, or the runs of a case that failed.
type Failure struct {
	Name   string     `json:"name"`
	Side   judge.Side `json:"side,omitempty"`
	Failed int        `json:"failed"`
	Of     int        `json:"of"`
}

// Limit is a timing rule as it was applied. A bound that it lacks is 0.
type Limit struct {
	Rule string     `json:"rule"`
	Side judge.Side `json:"side"`
	Min  float64    `json:"min_ms,omitempty"`
	Max  float64    `json:"max_ms,omitempty"`
}

// margin is how far a time lies inside the limit. Outside it is negative.
func (l Limit) margin(ms float64) float64 {
	room := math.Inf(1)
	if l.Min != 0 {
		room = ms - l.Min
	}
	if l.Max != 0 {
		room = min(room, l.Max-ms)
	}
	return math.Round(room*1e6) / 1e6
}

// worse returns the time that has less margin.
func (l Limit) worse(a, b float64) float64 {
	if l.margin(b) < l.margin(a) {
		return b
	}
	return a
}

// Interval is the distribution of all that a group's runs measured against a limit, in milliseconds.
type Interval struct {
	Limit
	Count    int     `json:"count"`
	Shortest float64 `json:"shortest_ms"`
	P5       float64 `json:"p5_ms"`
	P50      float64 `json:"p50_ms"`
	P95      float64 `json:"p95_ms"`
	Longest  float64 `json:"longest_ms"`
	// Worst is the measurement with the least Margin, whatever its verdict. WorstFail is the worst that failed.
	Worst     float64  `json:"worst_ms"`
	Margin    float64  `json:"margin_ms"`
	WorstFail *float64 `json:"worst_fail_ms"`

	Fail int `json:"fail"`
	// OnLimit counts the measurements that lie within their uncertainty of a bound.
	OnLimit int `json:"on_limit"`
	// Doubtful counts the other inconclusive ones, such as a gap that a lost or held frame may explain.
	Doubtful int      `json:"doubtful"`
	Standing Standing `json:"standing"`

	// The extremes among the measurements that are not doubtful, and those that failed; nil without any.
	sure, failed [2]*float64
	uncertainty  float64
}

// Standing says how the measurements of an Interval lie against its limit.
type Standing string

// The standings, worst first.
const (
	Outside Standing = "outside"
	OnLimit Standing = "on the limit"
	InDoubt Standing = "in doubt"
	Within  Standing = "within"
)

var standings = []Standing{Outside, OnLimit, InDoubt, Within}

func (i *Interval) conclude() {
	i.Worst = i.worse(i.Longest, i.Shortest)
	i.Margin = i.margin(i.Worst)
	switch {
	case i.Fail > 0:
		i.Standing, i.WorstFail = Outside, new(i.worse(*i.failed[1], *i.failed[0]))
	case i.OnLimit > i.Doubtful:
		i.Standing = OnLimit
	case i.Doubtful > 0:
		i.Standing = InDoubt
	default:
		i.Standing = Within
	}
}

// Load answers a question from the store's current verdicts.
func Load(ctx context.Context, s *store.Store, q Question) (f *Fleet, err error) {
	selection := describe(q.Filter)
	if named := q.Filter.Runs; len(named) > 0 {
		q.Filter.Runs = nil
		err = s.Runs(ctx, store.Filter{Runs: named}, func(r store.Run) error {
			q.Filter.Runs = append(q.Filter.Runs, r.ID)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	err = s.Read(ctx, func(snapshot *store.Snapshot) error {
		all := scope{snapshot, q.Filter, q.By}
		if f, err = all.summarise(); err != nil {
			return err
		}
		if key, ok := q.By.label(); ok && len(f.Groups) == 1 && f.Groups[0].Name == "" {
			return fmt.Errorf("no selected run has the label %q; --by takes device, vendor, evse-vendor or label:KEY", key)
		}
		f.Warnings, err = all.warnings(f.Total.Runs)
		if err == nil && q.Versus != nil {
			f.Comparison, err = all.compare(*q.Versus)
		}
		f.selection = selection
		return err
	})
	return f, err
}

// finish works out the rates and the total, and puts everything in order.
func (f *Fleet) finish() {
	t := f.Total
	rules, cases := map[Failure]int{}, map[Failure]int{}
	for _, g := range f.Groups {
		t.Attempts, t.Matched, t.Cases = t.Attempts+g.Attempts, t.Matched+g.Matched, t.Cases+g.Cases
		t.Pass, t.Inconc, t.Fail, t.Error = t.Pass+g.Pass, t.Inconc+g.Inconc, t.Fail+g.Fail, t.Error+g.Error
		for id, n := range g.played {
			t.played[id] += n
		}
		for _, r := range g.FailedRules {
			rules[Failure{Name: r.Name, Side: r.Side}] += r.Failed
		}
		for _, c := range g.FailedCases {
			cases[Failure{Name: c.Name}] += c.Failed
		}
		g.finish()
	}
	for r, n := range rules {
		t.FailedRules = append(t.FailedRules, Failure{r.Name, r.Side, n, t.Judged()})
	}
	for c, n := range cases {
		t.FailedCases = append(t.FailedCases, Failure{c.Name, "", n, t.played[c.Name]})
	}
	t.Intervals = nil
	t.finish()
	slices.SortFunc(f.Groups, func(a, b *Group) int {
		return cmp.Or(cmp.Compare(b.Fail*a.Judged(), a.Fail*b.Judged()), cmp.Compare(*a.PassRate, *b.PassRate), cmp.Compare(a.Name, b.Name))
	})
}

func (g *Group) finish() {
	g.MatchRate, g.PassRate = rate(g.Matched, g.Attempts), rate(g.Pass, g.Judged())
	g.Connections.finish()
	for _, failures := range [][]Failure{g.FailedRules, g.FailedCases, g.Connections.Causes} {
		slices.SortFunc(failures, func(a, b Failure) int {
			return cmp.Or(b.Failed-a.Failed, cmp.Compare(a.Name, b.Name), cmp.Compare(a.Side, b.Side))
		})
	}
	slices.SortFunc(g.Intervals, func(a, b Interval) int { return a.compare(b.Limit) })
}

func (l Limit) compare(other Limit) int {
	return cmp.Or(cmp.Compare(l.Rule, other.Rule), cmp.Compare(l.Side, other.Side), cmp.Compare(l.Max, other.Max), cmp.Compare(l.Min, other.Min))
}

func rate(some, of int) *float64 {
	if of == 0 {
		return nil
	}
	return new(float64(some) / float64(of))
}
