// Package diff compares two runs: what got worse, what got better, and which margins moved.
package diff

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

// Diff is what changed from one run to another. Suite runs are compared case by case, and captures rule by rule.
type Diff struct {
	From Run `json:"from"`
	To   Run `json:"to"`

	Worse  []Change `json:"worse"`
	Better []Change `json:"better"`
	// OnlyOne holds what has a verdict in just one of the runs. A rule that fails only in the second is Worse.
	OnlyOne []Change `json:"only_one"`
	Same    int      `json:"same"`
	// Margins has the greatest loss first.
	Margins []Margin `json:"margins"`
}

// Run is one side of the comparison.
type Run struct {
	ID     string `json:"run"`
	Device string `json:"device"`
	term.Basis
}

// Change is a case or a rule with its two verdicts.
type Change struct {
	ID   string        `json:"id"`
	From judge.Verdict `json:"from"`
	To   judge.Verdict `json:"to"`
	// Reason is that of the later verdict, or of the earlier if the later is a pass.
	Reason string `json:"reason"`
}

// Margin is the least room that one side left to a limit, in milliseconds. Below zero is outside.
type Margin struct {
	Rule string     `json:"rule"`
	Side judge.Side `json:"side"`
	// In is the case or attempt of the later run that left the least.
	In   string  `json:"in"`
	From float64 `json:"from_ms"`
	To   float64 `json:"to_ms"`
}

// results is what a run has to compare.
type results struct {
	Run
	info     event.Info
	order    []string
	verdicts map[string]verdict
	margins  map[limit]room
}

type verdict struct {
	judge.Verdict
	reason string
}

// limit is a timing rule where it is applied: in a case, or anywhere in a capture.
type limit struct {
	in, rule string
	side     judge.Side
}

type room struct {
	ms, noise float64
	subject   string
}

func load(ctx context.Context, s *store.Store, id string) (*results, error) {
	run, err := s.Run(ctx, id)
	if err != nil {
		return nil, err
	}
	outcomes, err := s.OutcomeReader(ctx, run.ID)
	if err != nil {
		return nil, err
	}
	r := &results{Run: Run{run.ID, run.Info.Device, term.BasisOf(run.Info, run.Overrides...)}, info: run.Info,
		verdicts: map[string]verdict{}, margins: map[limit]room{}}
	return r, outcomes.All(ctx, func(o judge.Scored) error {
		r.add(o.Outcome)
		return nil
	})
}

func (r *results) add(o judge.Outcome) {
	note := func(id string, v judge.Verdict, reason string) {
		was, known := r.verdicts[id]
		if !known {
			r.order = append(r.order, id)
		}
		if v > was.Verdict {
			r.verdicts[id] = verdict{v, report.MaskKeys(reason)}
		}
	}
	var in string
	if r.info.Mode == event.ModeSuite {
		in = o.Subject
		note(o.Subject, o.Verdict, o.Reason)
	}
	for _, f := range o.Findings {
		if in == "" {
			note(f.Rule+" ("+string(f.Side)+")", f.Verdict, f.Message)
		}
		ms, measured := report.Margin(f.Timing)
		key := limit{in, f.Rule, f.Side}
		if least, known := r.margins[key]; measured && f.Side != judge.Tester && (!known || ms < least.ms) {
			bounds, _ := f.Limit()
			// A move counts from a twentieth of the limit, or from the uncertainty if that is more.
			r.margins[key] = room{ms, max(float64(max(bounds.Min, bounds.Max).Milliseconds())/20, 2*f.Uncertainty), o.Subject}
		}
	}
}

// Load compares two stored runs.
func Load(ctx context.Context, s *store.Store, from, to string) (*Diff, error) {
	a, err := load(ctx, s, from)
	if err != nil {
		return nil, err
	}
	b, err := load(ctx, s, to)
	if err != nil {
		return nil, err
	}
	byCase := a.info.Mode == event.ModeSuite
	if byCase != (b.info.Mode == event.ModeSuite) || byCase && a.info.SUT != b.info.SUT {
		return nil, errors.New("these runs have nothing in common: compare two captures, or two runs of the suite on one kind of device")
	}
	d := &Diff{From: a.Run, To: b.Run, Worse: []Change{}, Better: []Change{}, OnlyOne: []Change{}, Margins: movedMargins(a.margins, b.margins)}
	for _, id := range slices.Concat(b.order, slices.DeleteFunc(a.order, func(id string) bool { return b.verdicts[id].Verdict != 0 })) {
		was, now := a.verdicts[id], b.verdicts[id]
		c := Change{id, was.Verdict, now.Verdict, now.reason}
		if now.Verdict <= judge.Pass {
			c.Reason = was.reason
		}
		switch {
		case c.From == c.To:
			d.Same++
		case c.To == 0, c.From == 0 && (byCase || c.To != judge.Fail):
			d.OnlyOne = append(d.OnlyOne, c)
		case rank(c.To) > rank(c.From):
			d.Worse = append(d.Worse, c)
		default:
			d.Better = append(d.Better, c)
		}
	}
	return d, nil
}

// rank puts the tester's error beside inconc, since neither says that the device is at fault.
func rank(v judge.Verdict) int {
	return slices.Index([]judge.Verdict{judge.Pass, judge.Inconc, judge.Error, judge.Fail}, v)
}

// movedMargins gives for each rule and side the greatest loss, or else the greatest gain, among the places that both runs measured.
func movedMargins(a, b map[limit]room) []Margin {
	moved := map[limit]Margin{}
	weight := func(m Margin) float64 {
		if m.To < m.From {
			return m.From - m.To
		}
		return -1 / (m.To - m.From)
	}
	for _, key := range slices.SortedFunc(maps.Keys(b), func(x, y limit) int { return cmp.Compare(x.in, y.in) }) {
		was, both := a[key]
		now := b[key]
		if !both || math.Abs(now.ms-was.ms) <= max(was.noise, now.noise) {
			continue
		}
		m := Margin{key.rule, key.side, now.subject, was.ms, now.ms}
		key.in = ""
		if other, known := moved[key]; !known || weight(m) > weight(other) {
			moved[key] = m
		}
	}
	return report.OrEmpty(slices.SortedFunc(maps.Values(moved), func(x, y Margin) int {
		return cmp.Or(cmp.Compare(x.To-x.From, y.To-y.From), cmp.Compare(x.Rule, y.Rule), cmp.Compare(x.Side, y.Side))
	}))
}
