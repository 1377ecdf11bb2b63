package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/output/report/page"
	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// The diagram's measures, in pixels. From the left: time, pilot, limits, then leaders from each true time to its line of text.
const (
	timeWidth   = 50
	pilotWidth  = 38
	laneWidth   = 12
	leaderWidth = 20
	mostLanes   = 6

	lineHeight = 18
	markHeight = 15
	padding    = 15
)

// diagram is a sequence on a time axis that runs downwards. It is cut into stretches, each true to its own scale.
type diagram struct {
	Width, Axis         int
	PilotAt, LimitsAt   int
	HasPilot, HasLimits bool
	Stretches           []*stretch
}

type stretch struct {
	Cut     string // what lies between it and the one before
	Height  float64
	Ticks   []tick
	Pilot   []band
	Windows []window
	Leaders []leader
	Lines   []line

	rows           []sequence.Row
	from, to, next int64
	scale          float64 // pixels per nanosecond
}

type tick struct {
	Y     float64
	Label string
}

type band struct {
	Y, Height, Width float64
	Class, Letter    string
	Title            string
}

// window is a limit as far as it lies in a stretch: a line from the anchor to the measurement, beside the allowed time.
type window struct {
	X                      int
	Top, Height, From, To  float64
	Anchored, Ends, Absent bool
	Level, Letter, Title   string
}

type leader struct{ Path, Level string }

type line struct {
	sequence.Row
	Top   float64
	Class string
	Gap   string
}

func draw(rows []sequence.Row, limits []*gauge, origin int64) *diagram {
	if len(rows) == 0 {
		return nil
	}
	d := &diagram{PilotAt: timeWidth, LimitsAt: timeWidth}
	d.HasPilot = slices.ContainsFunc(rows, func(r sequence.Row) bool { return r.Reading != nil })
	if d.HasPilot {
		d.LimitsAt += pilotWidth
	}
	for i, part := range cut(rows) {
		s := newStretch(part)
		if i > 0 {
			before := d.Stretches[i-1]
			s.Cut, before.next = describeCut(d.Stretches, part[0]), max(s.from, before.to)
			s.Lines[0].Gap = gap(before.rows[len(before.rows)-1], part[0])
		}
		s.addTicks(origin, max(rows[len(rows)-1].Offset, -rows[0].Offset) >= 3000)
		d.Stretches = append(d.Stretches, s)
	}
	lanes := d.addWindows(limits)
	d.HasLimits, d.Axis = lanes > 0, d.LimitsAt+lanes*laneWidth+4
	d.Width = d.Axis + leaderWidth
	var holds *pilot.Reading
	for _, s := range d.Stretches {
		holds = s.addPilot(holds)
		s.addLeaders(d.Axis)
	}
	return d
}

// cut splits rows at each wait that would squeeze the rest, at a step back of the clock, and where they would not fit on paper.
func cut(rows []sequence.Row) [][]sequence.Row {
	const (
		idle     = int64(400 * time.Millisecond)
		longIdle = int64(2 * time.Second)
		pageful  = 40
	)
	before := func(i int) int64 { return rows[i].Time - rows[i-1].Time }
	split := func(i int) [][]sequence.Row { return append(cut(rows[:i]), cut(rows[i:])...) }
	widest := func(from, to int) int {
		at := from
		for i := from; i < to; i++ {
			if before(i) > before(at) {
				at = i
			}
		}
		return at
	}
	var gaps []int64
	for i := 1; i < len(rows); i++ {
		if before(i) < -int64(10*time.Millisecond) {
			return split(i)
		} else if before(i) > int64(5*time.Millisecond) {
			gaps = append(gaps, before(i))
		}
	}
	slices.Sort(gaps)
	if gaps != nil {
		usual, longest := gaps[(len(gaps)-1)/2], gaps[len(gaps)-1]
		if longest > idle && longest > 12*usual || longest > longIdle && (longest > 2*usual || len(gaps) < 3) {
			return split(widest(1, len(rows)))
		}
	}
	if len(rows) > pageful {
		return split(widest(len(rows)/4, len(rows)*3/4))
	}
	return [][]sequence.Row{rows}
}

func describeCut(earlier []*stretch, next sequence.Row) string {
	last := earlier[len(earlier)-1]
	end := last.rows[len(last.rows)-1]
	skipped := time.Duration(next.Time - end.Time)
	if skipped < 0 {
		return "the clock steps back by " + sequence.Rough(-skipped)
	}
	for _, s := range earlier {
		if slices.ContainsFunc(s.rows, func(r sequence.Row) bool { return r.Kind == sequence.V2G && r.Repeats > 0 && r.Until > end.Offset }) {
			return sequence.Rough(skipped) + " of repeats, cut"
		}
	}
	return sequence.Rough(skipped) + " idle, cut"
}

func gap(from, to sequence.Row) string {
	if d := time.Duration(to.Time - from.Time); d >= time.Microsecond {
		return "+" + sequence.Rough(d)
	}
	return ""
}

func heightOf(r sequence.Row) float64 { return float64(lineHeight + markHeight*len(r.Marks)) }

func newStretch(rows []sequence.Row) *stretch {
	const (
		finest  = 3 / float64(time.Millisecond)
		tallest = 860
	)
	s := &stretch{rows: rows, from: rows[0].Time, to: rows[0].Time, next: math.MaxInt64, scale: finest}
	needed := 0.0
	for _, r := range rows {
		needed, s.from, s.to = needed+heightOf(r), min(s.from, r.Time), max(s.to, r.Time)
	}
	s.scale = min(finest, min(1.25*needed, tallest)/float64(s.to-s.from))
	for i, top := range s.spread() {
		r := rows[i]
		l := line{Row: r, Top: top, Class: strings.TrimSpace(fmt.Sprint(r.Kind, " ", r.Side, " ", levelOf(r)))}
		if i > 0 {
			l.Gap = gap(rows[i-1], r)
		}
		s.Lines, s.Height = append(s.Lines, l), math.Ceil(max(top+heightOf(r)+6, s.y(s.to)+8))
	}
	return s
}

// levelOf is the level of a row's most serious mark.
func levelOf(r sequence.Row) (level string) {
	for _, m := range r.Marks {
		if (note{Level: m.Level}).weight() > (note{Level: level}).weight() {
			level = m.Level
		}
	}
	return level
}

func (s *stretch) y(t int64) float64 { return padding + lineHeight/2 + float64(t-s.from)*s.scale }

// spread returns the top of each line: as near its true time as it can be without overlapping another.
// Lines that would overlap move as one block, to the mean of their true places.
func (s *stretch) spread() []float64 {
	type block struct{ want, count, height float64 } // want is the sum, over its lines, of the top that would put each line at its true time
	var blocks []block
	top := func(b block) float64 { return max(2, b.want/b.count) }
	for _, r := range s.rows {
		b := block{s.y(r.Time) - lineHeight + 1, 1, heightOf(r)}
		for len(blocks) > 0 {
			above := blocks[len(blocks)-1]
			if top(above)+above.height <= top(b) {
				break
			}
			b = block{above.want + b.want - b.count*above.height, above.count + b.count, above.height + b.height}
			blocks = blocks[:len(blocks)-1]
		}
		blocks = append(blocks, b)
	}
	var tops []float64
	for _, b := range blocks {
		y := math.Round(top(b))
		for range int(b.count) {
			y, tops = y+heightOf(s.rows[len(tops)]), append(tops, y)
		}
	}
	return tops
}

func (s *stretch) addTicks(origin int64, seconds bool) {
	const apart = 34 // pixels, at least
	label := func(offset int64) string {
		ms := math.Round(float64(offset) / 1e6)
		if seconds {
			return strconv.FormatFloat(ms/1e3, 'f', -1, 64) + " s"
		}
		return strconv.Itoa(int(ms)) + " ms"
	}
	step := int64(page.Step(apart / s.scale))
	for at := int64(math.Ceil(float64(s.from-origin)/float64(step))) * step; at <= s.to-origin; at += step {
		s.Ticks = append(s.Ticks, tick{s.y(at + origin), label(at)})
	}
	if s.Ticks == nil || s.Ticks[0].Y-s.y(s.from) > apart/2 {
		s.Ticks = slices.Insert(s.Ticks, 0, tick{s.y(s.from), label(s.from - origin)})
	}
}

func (s *stretch) addLeaders(axis int) {
	paths := map[string]string{}
	for _, l := range s.Lines {
		paths[levelOf(l.Row)] += fmt.Sprintf("M%d %.1fh5L%d %.1f", axis-3, s.y(l.Time), axis+leaderWidth, l.Top+lineHeight-0.5)
	}
	for _, level := range []string{"", "pass", "advisory", "tolerated", "inconc", "error", "fail"} {
		if paths[level] != "" {
			s.Leaders = append(s.Leaders, leader{paths[level], level})
		}
	}
}

// addPilot draws the pilot as a band whose width is its level. It takes the reading that holds before, and returns the one after.
func (s *stretch) addPilot(holds *pilot.Reading) *pilot.Reading {
	y := 0.0
	until := func(end float64) {
		if holds != nil && end > y {
			b := band{Y: y, Height: end - y, Width: 10 + max(holds.State.Volts(), 0)*2, Class: "steady", Title: holds.String()}
			switch {
			case holds.State.Down() || len(holds.State) != 1:
				b.Class = "down"
			case holds.Digital():
				b.Class = "digital"
			case holds.Oscillating():
				b.Class = "nominal"
			}
			if b.Height >= 11 && len(holds.State) == 1 {
				b.Letter = string(holds.State)
			}
			s.Pilot = append(s.Pilot, b)
		}
		y = end
	}
	for _, r := range s.rows {
		if r.Reading != nil {
			until(s.y(r.Time))
			holds = r.Reading
		}
	}
	until(s.Height)
	return holds
}

// span is the times of a timed finding: its anchor, its window, and the measurement or the end of the wait for one.
type span struct{ anchor, opens, closes, end int64 }

func (d *diagram) spanOf(n note) span {
	limit := sequence.LimitOf(n.Timing)
	s := span{n.Time, n.Time + int64(limit.Min), n.Time + int64(limit.Max), n.Time + int64(max(limit.Min, limit.Max))}
	if n.Measured != nil {
		s.end = n.Time + int64(sequence.Duration(*n.Measured))
	}
	// A window that reaches far past its measurement is drawn to the end of that stretch.
	edge := max(s.end, s.opens)
	for _, st := range d.Stretches {
		if st.from-slack <= edge && edge <= st.to+slack {
			edge = st.next - 1
			break
		}
	}
	if limit.Max == 0 || n.Verdict == judge.Pass && s.closes > edge {
		s.closes = edge
	}
	return s
}

// slack covers the rounding of a measurement.
const slack = int64(2 * time.Microsecond)

// addWindows gives each gauge a lane that is free for its time, worst first, and returns how many lanes it used.
func (d *diagram) addWindows(limits []*gauge) int {
	var lanes [][]span
	for _, g := range limits {
		var spans []span
		for _, n := range g.notes {
			spans = append(spans, d.spanOf(n))
		}
		clash := func(a span) bool {
			return slices.ContainsFunc(spans, func(b span) bool { return a.anchor <= max(b.closes, b.end) && b.anchor <= max(a.closes, a.end) })
		}
		free := func(taken []span) bool { return !slices.ContainsFunc(taken, clash) }
		lane := slices.IndexFunc(lanes, free)
		if lane < 0 && len(lanes) == mostLanes { // there may be room for the measurement alone
			for i, s := range spans {
				spans[i] = span{s.anchor, s.end, s.end, s.end}
			}
			lane = slices.IndexFunc(lanes, free)
		}
		if g.Time == 0 || g.Measured == nil && g.Verdict == judge.Inconc || lane < 0 && len(lanes) == mostLanes {
			continue
		}
		if lane < 0 {
			lane, lanes = len(lanes), append(lanes, nil)
		}
		lanes[lane] = append(lanes[lane], spans...)
		for i, n := range g.notes {
			w := window{X: d.LimitsAt + lane*laneWidth + laneWidth/2, Level: n.Level, Letter: g.Letter, Title: n.Rule, Absent: n.Measured == nil}
			for _, s := range d.Stretches {
				s.addWindow(w, spans[i])
			}
		}
	}
	return len(lanes)
}

func (s *stretch) addWindow(w window, t span) {
	if t.anchor > s.to || max(t.closes, t.end+slack) < s.from {
		return
	}
	clamped := func(at int64) float64 {
		switch {
		case at < s.from-slack:
			return 0
		case at >= s.next-1:
			return s.Height
		}
		return min(s.y(at), s.Height)
	}
	w.From, w.To, w.Top = clamped(t.anchor), clamped(t.end), clamped(t.opens)
	w.Height = max(0, clamped(t.closes)-w.Top)
	w.Anchored, w.Ends = t.anchor >= s.from, t.end >= s.from-slack && t.end <= s.to+slack
	s.Windows = append(s.Windows, w)
}
