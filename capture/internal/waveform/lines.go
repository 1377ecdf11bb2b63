package waveform

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

const maxLine = 8 << 10

type line struct {
	number int
	text   string
}

// nextLine returns the next line that holds anything.
func nextLine(lines *textfile.Lines) (line, error) {
	for {
		text, err := lines.Next()
		if errors.Is(err, textfile.ErrLongLine) {
			return line{}, fmt.Errorf("%w; export the trace as CSV, one sample a line", err)
		} else if err != nil {
			return line{}, err
		}
		if strings.TrimLeft(text, " \t,;|\"\x1a\u00a0") != "" {
			return line{lines.Number, text}, nil
		}
	}
}

// comment reports whether a line is a remark, as sigrok writes them or as people add them.
func (l line) comment() bool {
	text := strings.TrimLeft(l.text, "\" ")
	if rest, ok := strings.CutPrefix(text, ";"); ok {
		return strings.IndexAny(strings.TrimLeft(rest, "; "), "0123456789+-") != 0 // or else its first cell is empty
	}
	return strings.HasPrefix(text, "# ") || strings.HasPrefix(text, "META ")
}

// oneColumn is the separator of a file that has none.
const oneColumn = "\n"

// split appends a line's cells to buffer, trimmed, and without the empty ones at its end.
func split(buffer []string, text, separator string) []string {
	cells := buffer[:0]
	switch {
	case separator == " ":
		cells = append(cells, strings.Fields(text)...)
	case separator != oneColumn && strings.Contains(text, `"`):
		r := csv.NewReader(strings.NewReader(text))
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = rune(separator[0]), true, separator != "\t"
		quoted, _ := r.Read() // with lazy quotes, one line cannot fail
		cells = append(cells, quoted...)
	default:
		for more := true; more; {
			var cell string
			cell, text, more = strings.Cut(text, separator)
			cells = append(cells, cell)
		}
	}
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(strings.Trim(strings.TrimSpace(cell), `"`))
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// number reads a cell with a decimal point or comma. It gives NaN for what instruments write where they have no value,
// and an infinity for PicoScope's mark of a value beyond its range.
func number(cell string) (float64, bool) {
	if cell == "x" || cell == "X" {
		return math.NaN(), true
	}
	cell = strings.Replace(strings.Replace(cell, ",", ".", 1), "−", "-", 1)
	v, err := strconv.ParseFloat(cell, 64)
	if err != nil && strings.HasSuffix(cell, "∞") {
		v, err = strconv.ParseFloat(strings.TrimSuffix(cell, "∞")+"inf", 64)
	}
	if math.Abs(v) > 1e30 && !math.IsInf(v, 0) {
		v = math.NaN()
	}
	return v, err == nil
}

// numeric reports whether the cells are a row of samples. Remarks may follow a time and a value.
func numeric(cells []string) bool {
	numbers := 0
	for _, cell := range cells {
		v, isNumber := number(cell)
		_, _, isDate := textfile.Date(cell)
		if isNumber && !math.IsNaN(v) || isDate && len(cells) > 1 {
			numbers++
		} else if !isNumber && cell != "" {
			return numbers >= 2
		}
	}
	return numbers > 0
}
