package waveform

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

// layout says where a file has its samples.
type layout struct {
	separator string
	columns   int // a row with more is not understood
	value     int // column
	volts     float64
	hasUnit   bool

	// A sample's time is zero plus seconds times its cell, or times its row if the column is -1.
	time          int
	zero, seconds float64
	guessedUnit   bool
	rate          float64   // samples a second, where sigrok states it
	origin        time.Time // the first sample's date, if the times are dates
	zoned         bool      // those dates name their zone
}

var (
	timeUnits = map[string]float64{
		"s": 1, "sec": 1, "second": 1, "seconds": 1, "ms": 1e-3, "milliseconds": 1e-3,
		"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "nanoseconds": 1e-9, "ps": 1e-12, "picoseconds": 1e-12,
	}
	voltUnits = map[string]float64{"v": 1, "volt": 1, "volts": 1, "v dc": 1, "mv": 1e-3, "mv dc": 1e-3, "millivolts": 1e-3}
	prefixes  = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}

	timeNames  = []string{"time", "t", "x", "x-axis", "x axis", "timestamp", "zeit"}
	otherNames = []string{"trigger", "start", "increment", "index", "sample", "samples"}

	labelPattern = regexp.MustCompile(`^(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|[_/ ](s|ms|us|µs|ns|v|mv))$`)
	ratePattern  = regexp.MustCompile(`(?i)^\W*(?:meta )?samplerate\W+(\d[\d.,]*?)[,;]*\s*(?:([kmg]?)hz)?\W*$`)
	namesPattern = regexp.MustCompile(`(?i)^\W*channels \(\d+/\d+\):(.*)`)
	rigolPattern = regexp.MustCompile(`(?i)^(t0|tinc)\s*=\s*(.*?)s?$`)
)

// label is a header cell in lower case, as "time" and "s" for "Time [s]". A bare unit has no name.
type label struct{ text, name, unit string }

func newLabel(cell string) label {
	text := strings.Join(strings.Fields(cell), " ")
	lower := strings.ToLower(text)
	if timeUnits[lower] != 0 || voltUnits[lower] != 0 || slices.Contains([]string{"logic", "value", "sequence"}, lower) {
		return label{text, "", lower}
	}
	if m := labelPattern.FindStringSubmatch(lower); m != nil {
		return label{text, m[1], m[2] + m[3]}
	}
	return label{text, lower, ""}
}

// separator finds what parts the cells, from the first lines that could be samples.
func separator(head []line) string {
	best, most := ",", 0
	for _, candidate := range []string{"\t", ";", "|", ",", " "} {
		count := 0
		for _, l := range head {
			if cells := split(nil, l.text, candidate); strings.Contains(l.text, candidate) && len(cells) > 0 && numeric(cells) {
				count++
			}
		}
		if count > 2*most { // decimal commas may part a line into numbers too
			best, most = candidate, count
		}
	}
	return best
}

// readHeader finds the layout in a file's first lines, and returns those of them that are samples.
func readHeader(head []line, channel string) (layout, []line, error) {
	l := layout{separator: separator(head), time: -1}
	var names []string
	var rows [][]string
	for i, at := range head {
		if m := ratePattern.FindStringSubmatch(at.text); m != nil {
			rate, _ := number(m[1])
			l.rate = rate * prefixes[strings.ToLower(m[2])]
			continue
		}
		if m := namesPattern.FindStringSubmatch(at.text); m != nil {
			names = split(nil, strings.NewReplacer(";", ",", "\t", ",", `"`, "").Replace(m[1]), ",")
			continue
		}
		cells := split(nil, strings.TrimPrefix(at.text, "# "), l.separator)
		switch {
		case len(rows) == 0 && len(cells) > 1 && slices.Contains(timeNames, newLabel(cells[0]).name): // NumPy writes its header as a remark
			rows = append(rows, cells)
		case at.comment() || len(cells) == 0:
		case len(cells) == 5 && strings.EqualFold(cells[0], "record length") && numeric(cells[3:]):
			// Older Tektronix models put the settings beside the samples, not above them.
			l.columns, l.time, l.value, l.seconds, l.volts, l.hasUnit = 5, 3, 4, 1, 1, true
			return l, head[i:], nil
		case !numeric(cells) || len(cells) == 1 && i+1 < len(head) && !numeric(split(nil, head[i+1].text, l.separator)): // a title may be a number
			rows = append(rows, cells)
		default:
			if len(rows) > 0 && len(rows[len(rows)-1]) == 1 && l.rate > 0 && l.separator == "," && len(names) <= 1 {
				l.separator, cells = oneColumn, cells[:1] // any commas are decimal
			}
			if err := l.assign(rows, names, len(cells), channel); err != nil {
				return l, nil, fmt.Errorf("line %d: %w", at.number, err)
			}
			if l.time >= 0 && l.time < len(cells) {
				l.findDates(cells[l.time])
			}
			return l, head[i:], nil
		}
	}
	if len(head) == 0 {
		return l, nil, errors.New("the file is empty")
	}
	last := head[len(head)-1]
	return l, nil, fmt.Errorf("no row of numbers up to line %d (%.40q); export the trace as CSV, with times in seconds or as 2024-01-31T10:00:00.123456Z, and no units in the rows", last.number, last.text)
}

// findDates makes the first sample time zero, if its time is a date.
func (l *layout) findDates(cell string) {
	if at, zoned, ok := textfile.Date(cell); ok {
		l.origin, l.zoned, l.zero, l.seconds, l.guessedUnit = at, zoned, 0, 1, false
	}
}

// labels names each column from the header's last row, and from the one above if the last holds only units.
func labels(rows [][]string) []label {
	if len(rows) == 0 {
		return nil
	}
	var all []label
	onlyUnits := true
	for _, cell := range rows[len(rows)-1] {
		l := newLabel(cell)
		if _, isNumber := number(cell); isNumber && l.name != "x" && len(all) > 0 && all[0].name == "" && all[0].unit != "" { // Rigol's start and increment
			l.name = ""
		}
		all, onlyUnits = append(all, l), onlyUnits && l.name == ""
	}
	if len(rows) > 1 && onlyUnits && len(rows[len(rows)-2]) >= len(all) {
		all = append(all, make([]label, len(rows[len(rows)-2])-len(all))...)
		for i, cell := range rows[len(rows)-2] {
			above := newLabel(cell)
			all[i].name, all[i].unit = above.name, cmp.Or(all[i].unit, above.unit)
			if above.name != "start" && above.name != "increment" && above.text != "" {
				all[i].text = above.text
			}
		}
	}
	return all
}

// assign finds the time and the channel among the columns of the first sample.
func (l *layout) assign(rows [][]string, sigrokNames []string, width int, channel string) error {
	all := labels(rows)
	if l.rate > 0 && len(all) < width { // sigrok can leave its labels out
		all = make([]label, width)
		if width == len(sigrokNames)+1 && width > 1 {
			all[0].name = "time"
		}
	}
	l.columns = len(all)
	var channels []int
	var increment float64
	for i, c := range all {
		rigol := rigolPattern.FindStringSubmatch(c.text)
		switch {
		case rigol != nil && strings.EqualFold(rigol[1], "t0"):
			l.zero, _ = number(rigol[2])
		case rigol != nil:
			increment, _ = number(rigol[2])
		case c.name == "start":
			l.zero, _ = number(c.text)
		case c.name == "increment":
			increment, _ = number(c.text)
		case slices.Contains(otherNames, c.name), c.text == "" && l.rate == 0:
		case l.time < 0 && (slices.Contains(timeNames, c.name) || timeUnits[c.unit] != 0):
			l.time, l.seconds = i, timeUnits[c.unit]
		default:
			channels = append(channels, i)
		}
	}
	if err := l.scaleTime(all, increment); err != nil {
		return err
	}
	if len(sigrokNames) == len(channels) {
		for n, i := range channels {
			all[i].text, all[i].name = sigrokNames[n], strings.ToLower(sigrokNames[n])
		}
	}
	return l.choose(all, channels, channel)
}

func (l *layout) scaleTime(all []label, increment float64) error {
	switch {
	case increment > 0 && l.seconds == 0:
		l.seconds = increment
	case l.time < 0 && l.rate > 0:
		l.seconds = 1 / l.rate
	case l.time < 0:
		above := "nothing"
		if len(all) > 0 {
			above = fmt.Sprintf("%.40q", all[0].text)
		}
		return fmt.Errorf(`the samples begin here, under %s, and have no time; put a header such as "Time [s],CP [V]" right above them, or "; Samplerate: 1 MHz" first`, above)
	case l.seconds != 0:
	case all[l.time].unit != "":
		return fmt.Errorf(`the time's unit is %.20q; head the column "Time [s]", or give ms, us or ns`, all[l.time].unit)
	default:
		l.seconds, l.guessedUnit = 1, true
	}
	return nil
}

func (l *layout) choose(all []label, channels []int, channel string) error {
	var names []string
	var matches []int
	want := newLabel(channel)
	for n, i := range channels {
		names = append(names, fmt.Sprintf("%d (%.40q)", n+1, all[i].text))
		if channel == "" || strings.EqualFold(all[i].text, want.text) || all[i].name == strings.ToLower(want.text) {
			matches = append(matches, i)
		}
	}
	if n, err := strconv.Atoi(want.text); len(matches) == 0 && err == nil && n >= 1 && n <= len(channels) {
		matches = channels[n-1 : n]
	}
	names = names[:min(len(names), 16)]
	switch {
	case len(channels) == 0:
		return errors.New("the header names no channel beside the time")
	case len(matches) == 0:
		return fmt.Errorf("there is no channel %.40q; --pilot-channel takes %s", channel, strings.Join(names, ", "))
	case len(matches) > 1:
		return fmt.Errorf("there are several channels; choose the pilot with --pilot-channel: %s", strings.Join(names, ", "))
	}
	l.value = matches[0]
	l.volts, l.hasUnit = voltUnits[all[l.value].unit]
	l.volts = cmp.Or(l.volts, 1)
	return nil
}
