package fleet

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

var limit = judge.Limit{Min: 20 * time.Millisecond, Max: 200 * time.Millisecond}

// add stores a run that has an attempt for each gap, in milliseconds.
func add(t *testing.T, s *store.Store, device, firmware string, gaps ...int) {
	t.Helper()
	id := strings.ToLower(device) + "-" + firmware
	var verdicts []judge.Scored
	for i, gap := range gaps {
		measured := judge.Interval{Measured: time.Duration(gap) * time.Millisecond, Uncertainty: time.Millisecond}
		f := judge.Finding{Rule: "gap", Side: judge.EV, Verdict: limit.Judge(measured), Timing: judge.NewTiming(&measured, limit)}
		aside := judge.Finding{Rule: "aside", Side: judge.EV, Verdict: judge.Fail, Timing: f.Timing}
		verdicts = append(verdicts, judge.Scored{Run: id, Outcome: judge.Outcome{
			Subject: fmt.Sprint(i), Verdict: f.Verdict, Findings: []judge.Finding{f}, Advisories: []judge.Finding{aside},
			Attempt: &judge.Attempt{EV: "00:7d:fa:00:00:01", Matched: gap < 1000},
		}})
	}
	info := &event.Info{Mode: event.ModeImport, Device: device, Labels: map[string]string{"firmware": firmware}}
	if err := s.Append(t.Context(), []event.Event{{Run: id, Source: "file", Seq: 1, Kind: event.KindRun, Info: info}}, verdicts); err != nil {
		t.Fatal(err)
	}
}

func TestFleet(t *testing.T) {
	s, err := store.Open(t.Context(), t.TempDir(), nil)
	if err != nil {
		t.Fatal(err)
	}
	var ramp []int
	for gap := 101; gap <= 200; gap++ {
		ramp = append(ramp, gap)
	}
	add(t, s, "A", "1", ramp...)
	add(t, s, "B", "1", slices.Repeat([]int{100}, 30)...)
	add(t, s, "B", "2", slices.Repeat([]int{5}, 30)...)
	add(t, s, "B", "2", slices.Repeat([]int{100, 1000}, 15)...) // replaces those verdicts
	load := func(t *testing.T, q Question) *Fleet {
		t.Helper()
		f, err := Load(t.Context(), s, q)
		if err != nil {
			t.Fatal(err)
		}
		return f
	}

	t.Run("figures", func(t *testing.T) {
		f := load(t, Question{By: "device"})
		b, a := f.Groups[0], f.Groups[1]
		if b.Name != "B" || b.Runs != 2 || *b.MatchRate != 0.75 || *b.PassRate != 0.75 || !slices.Equal(f.Total.FailedRules, []Failure{{"gap", judge.EV, 15, 160}}) {
			t.Errorf("got %+v in a total of %+v", b, f.Total)
		}
		if i := b.Intervals[0]; len(b.Intervals) != 1 || i.Shortest != 100 || *i.WorstFail != 1000 || i.Margin != -800 || i.Standing != Outside {
			t.Errorf("got %+v", b.Intervals)
		}
		if i := a.Intervals[0]; i.Count != 100 || i.P50 != 150 || i.P95 != 195 || i.Worst != 200 || i.Margin != 0 || i.OnLimit != 1 || i.Standing != OnLimit {
			t.Errorf("got %+v", i)
		}
	})

	t.Run("groups and filters", func(t *testing.T) {
		for want, q := range map[string]Question{
			"2:30 1:130":   {By: "label:firmware"},
			"00:7d:fa:160": {By: "vendor"},
			":160":         {By: "evse-vendor"},
			"B:30":         {By: "device", Filter: store.Filter{Device: "B", Labels: map[string]string{"firmware": "1"}}},
			"A:100":        {By: "device", Filter: store.Filter{Runs: []string{"a"}}},
			"":             {By: "device", Filter: store.Filter{Since: time.Now()}},
		} {
			var got []string
			for _, g := range load(t, q).Groups {
				got = append(got, fmt.Sprint(g.Name, ":", g.Attempts))
			}
			if strings.Join(got, " ") != want {
				t.Errorf("%+v gives %q, want %q", q, got, want)
			}
		}
	})

	t.Run("regressions", func(t *testing.T) {
		c := load(t, Question{By: "device", Versus: &Versus{"firmware", "1", "2"}}).Comparison
		var got []string
		for _, r := range c.Regressions {
			if r.Where() == "B" {
				got = append(got, fmt.Sprint(r.Kind, " ", r.From, r.To, r.Significant))
			}
		}
		want := []string{"margin 80 -800 true", "match_rate 1 0.5 true", "pass_rate 1 0.5 true", "rule 0 0.5 true"}
		if !slices.Equal(got, want) || len(c.Regressions) != 8 || len(c.Improvements) != 0 {
			t.Errorf("got %q in %+v", got, c)
		}
		if c := load(t, Question{By: "label:firmware", Versus: &Versus{"firmware", "2", "1"}}).Comparison; len(c.Regressions) != 0 || len(c.Improvements) != 4 {
			t.Errorf("the other way round: %+v", c)
		}
	})
}

func TestOneRunAgainstOneMayBeChance(t *testing.T) {
	if c := compareShares("case", "", +1, 0, 1, 1, 1); c.worse != 1 || c.Significant {
		t.Errorf("got %+v", c)
	}
}

func TestGroupings(t *testing.T) {
	for text, want := range map[string]Grouping{
		"Device": "device", "vendor": "vendor", "fw": "label:fw", "label:fw": "label:fw", "label=fw": "label:fw", "label:device": "label:device", "label": "",
	} {
		if got, err := ParseGrouping(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}
