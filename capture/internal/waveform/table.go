package waveform

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

const (
	// headLines is how many lines are looked at to learn the layout and the sample rate.
	headLines = 1000
	// maxSeconds keeps times exact to a nanosecond.
	maxSeconds = 1e6
)

// sample is a row's time and value. The value is NaN where the instrument had none, and infinite where it was out of range.
type sample struct{ at, value float64 }

// table gives the samples of one channel.
type table struct {
	layout
	digital bool
	step    float64 // the time between samples

	lines *textfile.Lines
	head  []line // read ahead
	line  int    // of the last sample
	row   int
	cells []string
	tail  error // why the file's last lines are no samples
}

func newTable(r io.Reader, channel string) (*table, error) {
	t := &table{lines: textfile.NewLines(r, maxLine)}
	for len(t.head) < headLines {
		l, err := nextLine(t.lines)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		t.head = append(t.head, l)
	}
	var err error
	t.layout, t.head, err = readHeader(t.head, channel)
	if err != nil {
		return nil, err
	}
	return t, t.survey()
}

// survey learns from the first rows whether the channel is digital, and how fast it was sampled.
func (t *table) survey() error {
	var times []float64
	var lastRow []string
	wholeTimes, repeats, bare, ones := true, false, true, 0
	t.digital = !t.hasUnit
	if t.guessedUnit && t.rate > 0 { // sigrok counts in the largest unit that is no longer than a sample
		t.seconds, t.guessedUnit = math.Pow(1000, -math.Ceil(math.Log10(t.rate)/3-1e-9)), false
	}
	probe := *t
	probe.digital = false
	for _, l := range t.head {
		s, ok, err := probe.parse(l)
		if err != nil && len(times) == 0 {
			return err
		} else if !ok {
			continue
		}
		times = append(times, s.at)
		wholeTimes = wholeTimes && s.at == math.Trunc(s.at)
		t.digital = t.digital && (s.value == 0 || s.value == 1 || math.IsNaN(s.value))
		bare = bare && len(probe.cells[t.value]) == 1
		if s.value == 1 {
			ones++
		}
		row := probe.cells[t.time+1:]
		repeats, lastRow = repeats || slices.Equal(row, lastRow), slices.Clone(row)
	}
	t.digital = t.digital && (bare || ones > 0) // nothing but 0.000 is state E
	first := t.head[0].number
	if len(times) < 2 {
		return fmt.Errorf("line %d: the channel has fewer than two samples", first)
	}
	if t.guessedUnit && wholeTimes {
		return fmt.Errorf(`line %d: the times are whole numbers of no stated unit; head the column "Time [s]", or give ms, us or ns`, first)
	}
	steps := make([]float64, len(times)-1)
	for i := range steps {
		steps[i] = times[i+1] - times[i]
	}
	if t.rate > 0 {
		return t.surveySigrok(steps, repeats)
	}
	if t.digital {
		t.step = digitalStep(steps)
		return nil
	}
	slices.Sort(steps)
	t.step = steps[len(steps)/2]
	if t.step <= 0 { // times are printed with too few digits
		t.step = (times[len(times)-1] - times[0]) / float64(len(steps))
	}
	if t.step <= 0 {
		return fmt.Errorf("line %d: the time does not advance; export the samples in order of time, with more digits", first)
	}
	return nil
}

// surveySigrok trusts the stated rate over the time column, which sigrok rounds down to a whole unit at every row.
func (t *table) surveySigrok(steps []float64, repeats bool) error {
	t.step = 1 / t.rate
	if slices.Max(steps) > 1.5*t.step {
		return nil
	}
	if t.digital && !repeats && len(steps) >= 8 {
		return fmt.Errorf("line %d: every row differs from the last, so rows are missing and their times with them; export again without dedup", t.head[0].number)
	}
	if even := slices.Max(steps)-slices.Min(steps) < t.step*1e-3; even && steps[0] > t.step/2 {
		t.seconds *= t.step / steps[0]
	}
	return nil
}

// digitalStep estimates the sample time of a trace that lists only its changes.
// All their distances are multiples of it, but a very regular wave has larger divisors too.
func digitalStep(steps []float64) float64 {
	const slowestUsual = 2000 // ns
	nanos := func(seconds float64) int64 { return int64(math.Abs(math.Round(seconds * 1e9))) }
	var divisor int64
	for _, step := range steps {
		for n := nanos(step); n != 0; {
			divisor, n = n, divisor%n
		}
	}
	proven := false
	for i := 2; i < len(steps); i++ {
		proven = proven || nanos(steps[i]-steps[i-2]) == divisor || nanos(steps[i]) == divisor && nanos(steps[i-1]) == divisor
	}
	if !proven || divisor > nanos(maxStep) {
		divisor = min(divisor, slowestUsual)
	}
	return float64(divisor) / 1e9
}

// next returns the next sample. Lines that are none are an error, except at the very end: a footer, or a row cut short.
func (t *table) next() (sample, error) {
	const maxTail = 20
	for bad := 0; ; {
		var l line
		var err error
		if len(t.head) > 0 {
			l, t.head = t.head[0], t.head[1:]
		} else {
			l, err = nextLine(t.lines)
		}
		if err != nil {
			return sample{}, err
		}
		s, ok, err := t.parse(l)
		if err != nil {
			bad++
			if t.tail == nil {
				t.tail = err
			}
		}
		if t.tail != nil && (ok || bad > maxTail) {
			return sample{}, t.tail
		} else if ok {
			t.line = l.number
			return s, nil
		}
	}
}

func (t *table) readTime(cell string) (float64, bool) {
	if t.origin.IsZero() {
		return number(cell)
	}
	at, _, ok := textfile.Date(cell)
	return at.Sub(t.origin).Seconds(), ok
}

// parse reports false for a line that has nothing to say about the channel.
func (t *table) parse(l line) (sample, bool, error) {
	if l.comment() {
		return sample{}, false, nil
	}
	t.cells = split(t.cells, l.text, t.separator)
	if len(t.cells) > t.columns {
		return sample{}, false, fmt.Errorf("line %d has %d cells and the header %d; name every column, and with decimal commas part the cells by semicolons", l.number, len(t.cells), t.columns)
	}
	count, ok := float64(t.row), true
	t.row++
	if t.time >= len(t.cells) {
		return sample{}, false, fmt.Errorf("line %d has no time", l.number)
	} else if t.time >= 0 {
		count, ok = t.readTime(t.cells[t.time])
	}
	at := t.zero + t.seconds*count
	if !ok || math.IsNaN(count) {
		return sample{}, false, fmt.Errorf("line %d: the time %.40q is no plain number", l.number, t.cells[t.time])
	} else if !(math.Abs(at) <= maxSeconds) {
		return sample{}, false, fmt.Errorf("line %d: the time is not within %.0f s of zero; export relative times", l.number, maxSeconds)
	}
	if t.value >= len(t.cells) || t.cells[t.value] == "" {
		return sample{}, false, nil
	}
	value, ok := number(t.cells[t.value])
	if !ok {
		return sample{}, false, fmt.Errorf("line %d: the value %.40q is no plain number", l.number, t.cells[t.value])
	}
	if t.digital && value != 0 && value != 1 && !math.IsNaN(value) {
		return sample{}, false, fmt.Errorf(`line %d: the channel began as 0 and 1 but now reads %g; if it is analogue, add "[V]" to its name`, l.number, value)
	}
	return sample{at, value * t.volts}, true, nil
}
