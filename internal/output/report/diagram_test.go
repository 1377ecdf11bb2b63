package report

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

func rowsApart(gaps ...time.Duration) []sequence.Row {
	rows := []sequence.Row{{Time: start}}
	for i, gap := range gaps {
		rows = append(rows, sequence.Row{Time: rows[i].Time + int64(gap), Offset: rows[i].Offset + gap.Seconds()*1e3})
	}
	return rows
}

func TestLongWaitsAreCutAndLabelled(t *testing.T) {
	burst := slices.Repeat([]time.Duration{30 * time.Millisecond}, 12)
	d := draw(rowsApart(slices.Concat([]time.Duration{15 * time.Second}, burst, []time.Duration{600 * time.Second}, burst, []time.Duration{-time.Hour})...), nil, start)
	var cuts []string
	for _, s := range d.Stretches {
		cuts = append(cuts, s.Cut)
	}
	if want := []string{"", "15 s idle, cut", "600 s idle, cut", "the clock steps back by 3600 s"}; !slices.Equal(cuts, want) {
		t.Fatalf("got %q, want %q", cuts, want)
	}
	if s := d.Stretches[1]; s.y(s.rows[1].Time)-s.y(s.rows[0].Time) < lineHeight {
		t.Errorf("30 ms is squeezed below a line")
	}
}

func TestAWindowStandsAtItsTrueTime(t *testing.T) {
	rows := rowsApart(20*time.Millisecond, 30*time.Millisecond, 58*time.Millisecond)
	late := note{judge.Finding{Verdict: judge.Fail, Time: start, Timing: judge.NewTiming(
		&judge.Interval{Measured: 108 * time.Millisecond}, judge.Limit{Min: 20 * time.Millisecond, Max: 50 * time.Millisecond})}, "fail"}
	limits := gauges([]note{late})
	s := draw(rows, limits, start).Stretches[0]
	w := s.Windows[0]
	for i, y := range []float64{w.From, w.Top, w.Top + w.Height, w.To} {
		if math.Abs(y-s.y(rows[i].Time)) > 1e-6 {
			t.Errorf("edge %d is at %v, want %v", i, y, s.y(rows[i].Time))
		}
	}
	if g := limits[0]; g.Margin != "-58 ms" || g.Dots[0].X <= g.Scale.To {
		t.Errorf("got %+v", g)
	}
}

func TestLinesNeverOverlap(t *testing.T) {
	testenv.Seeded(t)
	gap := rapid.SampledFrom([]time.Duration{-time.Minute, -time.Millisecond, 0, time.Microsecond, 30 * time.Millisecond, 450 * time.Millisecond, time.Hour})
	rapid.Check(t, func(t *rapid.T) {
		rows := rowsApart(rapid.SliceOfN(gap, 0, 120).Draw(t, "gaps")...)
		for i := range rows {
			rows[i].Marks = make([]sequence.Mark, rapid.IntRange(0, 2).Draw(t, "marks"))
		}
		drawn := 0
		for _, s := range draw(rows, nil, start).Stretches {
			bottom := 0.0
			for _, l := range s.Lines {
				if y := s.y(l.Time); !(l.Top >= bottom && y >= 0 && y <= s.Height) {
					t.Fatalf("line %d at %v, for time %v, follows one that ends at %v, in a height of %v", drawn, l.Top, y, bottom, s.Height)
				}
				bottom, drawn = l.Top+heightOf(l.Row), drawn+1
			}
			if bottom > s.Height || len(s.Ticks) == 0 {
				t.Fatalf("a stretch of height %v has lines down to %v, and %d ticks", s.Height, bottom, len(s.Ticks))
			}
		}
		if drawn != len(rows) {
			t.Fatalf("drew %d of %d rows", drawn, len(rows))
		}
	})
}
