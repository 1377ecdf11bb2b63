// Package eventlog reads the control pilot from the eventlog.csv that EVerest writes for each session.
//
// A row is a time in UTC, who it is about, a message, and a V2G message that may run over many lines.
package eventlog

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/textfile"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Uncertainty is how far a row's time may be from the change on the wire. In four real sessions the rows for V2G and SLAC
// messages came up to 255 ms after their frames, and a change of the pilot must pass the board's own filter besides.
// The figure is about twice that lag, since the board's cannot be measured from those sessions.
const Uncertainty = 500 * time.Millisecond

// HeadLen is how much of a file Is needs.
const HeadLen = 4 << 10

const (
	maxLine = 1 << 20
	maxRows = 10_000 // that bear on the pilot
)

var (
	rowPattern = regexp.MustCompile(`(?i)^[\s"']*(\d[^"',;|\t]*(?:,\d+Z)?)[\s"']*[,;|\t][\s"']*(?:EVSE|CAR|SYS)[\s"']*[,;|\t][\s"']*(.*)`)
	// messagePattern fits the messages that bear on the pilot, once they are in lower case.
	messagePattern = regexp.MustCompile(`^(?:session started: \w+|event (?:car|bcd|ef)\w+|set pwm (?:off|f\b|on \(\s*(\d+(?:[.,]\d+)?(?:e-?\d+)?)\s*%\))|slac matching)`)
)

// Is reports whether a file that begins so is an event log.
func Is(head []byte) bool {
	lines := textfile.NewLines(bytes.NewReader(head), maxLine)
	for {
		line, err := lines.Next()
		if err != nil {
			return false
		}
		if rowPattern.MatchString(line) {
			return true
		}
	}
}

type row struct {
	at      time.Time
	message string // empty in the last row, which only says how long the log ran
	duty    float64
}

func readRows(r io.Reader) ([]row, error) {
	var (
		rows  []row
		last  time.Time
		lines = textfile.NewLines(r, maxLine)
	)
	for {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		cells := rowPattern.FindStringSubmatch(line)
		if cells == nil {
			continue
		}
		at, _, ok := textfile.Date(strings.TrimSpace(cells[1]))
		if !ok {
			return nil, fmt.Errorf("line %d: the time %.40q is not as EVerest writes it (2024-01-31T10:00:00.000Z); use the log as it came", lines.Number, cells[1])
		}
		// EVerest's threads may write their rows slightly out of order.
		if back := last.Sub(at); back > Uncertainty {
			return nil, fmt.Errorf("line %d: the time goes back by %v, so the log cannot be aligned with a capture", lines.Number, back)
		} else if back < 0 {
			last = at
		}
		m := messagePattern.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(cells[2]), " ")))
		if m == nil {
			continue
		}
		if len(rows) == maxRows {
			return nil, fmt.Errorf("line %d: the log has more than the limit of %d rows about the pilot", lines.Number, maxRows)
		}
		duty, _ := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
		rows = append(rows, row{last, strings.Clone(m[0]), math.Round(min(duty, 100)*100) / 100})
	}
	if last.IsZero() {
		return nil, errors.New("it is no event log of EVerest")
	}
	return append(rows, row{at: last}), nil
}

// Excerpt checks a log and returns a much shorter one that gives the same changes.
func Excerpt(r io.Reader) ([]byte, error) {
	rows, err := readRows(r)
	var text []byte
	for _, row := range rows {
		text = fmt.Appendf(text, "%s,EVSE,%q\n", row.at.UTC().Format(time.RFC3339Nano), row.message)
	}
	return text, err
}

// Change is a new reading of the pilot.
type Change struct {
	At      time.Time
	Reading pilot.Reading
}

// Read returns the changes in order of time. There are none, or the last one makes the pilot unknown.
func Read(r io.Reader) ([]Change, error) {
	rows, err := readRows(r)
	var t tracker
	for _, row := range rows {
		t.take(row)
	}
	return t.changes, err
}
