package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report/page"
	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// note is a finding with its level: its verdict, or "tolerated" or "advisory".
type note struct {
	judge.Finding
	Level string
}

func (s *Subject) notes() (all []note) {
	for _, f := range s.Findings {
		all = append(all, note{f, f.Verdict.String()})
	}
	for _, f := range s.Tolerated {
		all = append(all, note{f, "tolerated"})
	}
	for _, f := range s.Advisories {
		all = append(all, note{f, "advisory"})
	}
	return all
}

// weight orders notes: first those that decide a verdict, then advisories and tolerated ones, then passes.
func (n note) weight() int {
	return slices.Index([]string{"pass", "advisory", "tolerated", "inconc", "error", "fail"}, n.Level)
}

// Margin is how far a measurement lies inside its limit, in milliseconds. Outside it is negative.
func Margin(t *judge.Timing) (ms float64, ok bool) {
	if t == nil || t.Measured == nil || t.Min == nil && t.Max == nil {
		return 0, false
	}
	ms = math.Inf(1)
	if t.Min != nil {
		ms = *t.Measured - *t.Min
	}
	if t.Max != nil {
		ms = min(ms, *t.Max-*t.Measured)
	}
	return math.Round(ms*1e6) / 1e6, true
}

// gauge is a limit with all that was measured against it at one place in the protocol.
type gauge struct {
	note   // the worst
	Letter string
	Scale  page.Scale
	Dots   []dot
	Limit  string
	// Value and Margin are those of the worst measurement. Margin is empty where nothing was measured.
	Value, Margin string
	notes         []note
}

type dot struct {
	X, From, To float64
	Level       string
}

// gauges groups timed findings, worst first.
func gauges(notes []note) (all []*gauge) {
	byPlace := map[string]*gauge{}
	for _, n := range notes {
		if n.Timing == nil {
			continue
		}
		what, _, _ := strings.Cut(strings.ReplaceAll(n.Message, ";", ":"), ": ")
		place := fmt.Sprint(n.Rule, n.Side, sequence.LimitOf(n.Timing), n.Measured == nil, digits.ReplaceAllString(what, ""))
		if byPlace[place] == nil {
			byPlace[place] = new(gauge)
			all = append(all, byPlace[place])
		}
		byPlace[place].notes = append(byPlace[place].notes, n)
	}
	for _, g := range all {
		g.draw()
	}
	slices.SortStableFunc(all, func(a, b *gauge) int { return b.weight() - a.weight() })
	for i, g := range all[:min(len(all), 26)] {
		g.Letter = string(rune('a' + i))
	}
	return all
}

func (g *gauge) draw() {
	slices.SortStableFunc(g.notes, func(a, b note) int {
		roomA, _ := Margin(a.Timing)
		roomB, _ := Margin(b.Timing)
		return cmp.Or(a.weight()-b.weight(), cmp.Compare(roomB, roomA))
	})
	g.note = g.notes[len(g.notes)-1]
	limit, longest := sequence.LimitOf(g.Timing), 0.0
	for _, n := range g.notes {
		if n.Measured != nil {
			longest = max(longest, *n.Measured+n.Uncertainty)
		}
	}
	g.Limit, g.Scale = limit.String(), page.NewScale(limit.Min.Seconds()*1e3, limit.Max.Seconds()*1e3, longest)
	if g.Measured == nil {
		g.Value = map[bool]string{true: "not measured", false: "none came"}[g.Verdict == judge.Inconc]
		return
	}
	g.Value = judge.Interval{Measured: sequence.Duration(*g.Measured), Uncertainty: sequence.Duration(g.Uncertainty)}.String()
	if room, ok := Margin(g.Timing); ok {
		g.Margin = page.Margin(room)
	}
	for _, n := range g.notes {
		m := *n.Measured
		g.Dots = append(g.Dots, dot{g.Scale.At(m), g.Scale.At(m - n.Uncertainty), g.Scale.At(m + n.Uncertainty), n.Level})
	}
}

// dissection is a frame at fault, field by field.
type dissection struct {
	Frame          int
	Name, Src, Dst string
	Fields         []field
}

type field struct {
	Name, Expected, Observed string
	Level                    string // empty unless it is at fault
}

// dissect shows the first frame of each finding on a field.
func (r *Report) dissect(notes []note, rows []sequence.Row) (all []*dissection) {
	const most = 4
	byFrame := map[int]*dissection{}
	for _, n := range notes {
		message, name, _ := strings.Cut(n.Rule, "/")
		i := slices.IndexFunc(rows, func(row sequence.Row) bool {
			_, ok := row.Message()
			return ok && row.Name == message && slices.Contains(n.Frames, row.Frame)
		})
		if n.Verdict == judge.Pass || n.Timing != nil || i < 0 || len(all) == most && byFrame[rows[i].Frame] == nil {
			continue
		}
		d := byFrame[rows[i].Frame]
		if d == nil {
			d = r.fields(rows[i])
			all, byFrame[d.Frame] = append(all, d), d
		}
		at := slices.IndexFunc(d.Fields, func(f field) bool { return f.Name == name })
		if at < 0 { // the header or the length
			d.Fields, at = slices.Insert(d.Fields, 0, field{Name: name, Observed: cmp.Or(n.Observed, n.Message)}), 0
		}
		d.Fields[at].Expected, d.Fields[at].Level = cmp.Or(n.Expected, d.Fields[at].Expected), n.Level
	}
	return all
}

func (r *Report) fields(row sequence.Row) *dissection {
	m, _ := row.Message()
	d := &dissection{Frame: row.Frame, Name: row.Name, Src: m.Src.String(), Dst: m.Dst.String()}
	for _, v := range m.Values() {
		f := field{Name: v.Name(), Observed: r.showValue(v)}
		for _, want := range m.Type.Fixed() {
			if want.Name() == v.Name() {
				f.Expected = r.showValue(want)
			}
		}
		d.Fields = append(d.Fields, f)
	}
	return d
}

func (r *Report) showValue(v mme.Value) string {
	const longest = 48
	switch text := r.keys.maskValue(v); {
	case len(text) > 8 && strings.Trim(text, "0") == "":
		return "all zeros"
	case len(text) > longest:
		return fmt.Sprintf("%s… (%d bytes)", text[:longest/3], len(v.Bytes()))
	default:
		return text
	}
}

// attenuation is the chart of the profiles that chargers reported.
type attenuation struct {
	Top, Middle, Groups int
	Profiles            []curve
}

type curve struct {
	Frame  int
	Sender string
	Mean   float64
	Points string
	values string
}

// attenuationOf charts the first few different profiles. It gives nil if there is none.
func attenuationOf(rows []sequence.Row) *attenuation {
	const most = 5
	a := &attenuation{Top: 20}
	for _, row := range rows {
		m, _ := row.Message()
		if row.Kind != sequence.SLAC || m.Type != mme.AttenCharInd || len(a.Profiles) == most {
			continue
		}
		groups := mme.Attenuation.Of(m)
		c := curve{Frame: row.Frame, Sender: m.Src.String(), values: string(groups)}
		if len(groups) == 0 || slices.ContainsFunc(a.Profiles, func(other curve) bool { return other.Sender == c.Sender && other.values == c.values }) {
			continue
		}
		var points []string
		for i, dB := range groups {
			points = append(points, fmt.Sprintf("%d,%d %d,%[2]d", i, -int(dB), i+1))
		}
		c.Mean, c.Points = sequence.Mean(groups), strings.Join(points, " ")
		a.Top, a.Groups, a.Profiles = max(a.Top, (int(slices.Max(groups))/20+1)*20), max(a.Groups, len(groups)), append(a.Profiles, c)
	}
	a.Middle = a.Top / 2
	if a.Profiles == nil {
		return nil
	}
	return a
}
