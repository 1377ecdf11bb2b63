package waveform

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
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

// lines gives the lines that hold anything.
type lines struct {
	scanner *bufio.Scanner
	number  int
	afterCR bool
}

func newLines(r io.Reader) *lines {
	l := &lines{scanner: bufio.NewScanner(textfile.NewReader(r))}
	l.scanner.Buffer(make([]byte, maxLine), maxLine)
	l.scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		skip := 0
		if l.afterCR && len(data) > 0 && data[0] == '\n' {
			skip = 1
		}
		if end := bytes.IndexAny(data[skip:], "\r\n") + skip; end >= skip {
			l.afterCR = data[end] == '\r'
			return end + 1, data[skip:end], nil
		}
		if atEOF && len(data) > skip {
			return len(data), data[skip:], nil
		}
		return 0, nil, nil
	})
	return l
}

func (l *lines) next() (line, error) {
	for l.scanner.Scan() {
		l.number++
		if text := l.scanner.Text(); strings.TrimLeft(text, " \t,;|\"\x1a\u00a0") != "" {
			return line{l.number, text}, nil
		}
	}
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return line{}, fmt.Errorf("line %d is longer than the limit of %d KiB; export the trace as CSV, one sample a line", l.number+1, maxLine>>10)
	case err != nil:
		return line{}, err
	}
	return line{}, io.EOF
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

// number reads a cell with a decimal point or comma. It gives NaN for what instruments write where they have no value.
func number(cell string) (float64, bool) {
	if cell == "x" || cell == "X" {
		return math.NaN(), true
	}
	v, err := strconv.ParseFloat(strings.Replace(strings.Replace(cell, ",", ".", 1), "−", "-", 1), 64)
	if math.Abs(v) > 1e30 {
		v = math.NaN()
	}
	return v, err == nil
}

// numeric reports whether the cells are a row of samples. Remarks may follow a time and a value.
func numeric(cells []string) bool {
	numbers := 0
	for _, cell := range cells {
		if v, ok := number(cell); !ok && cell != "" {
			return numbers >= 2
		} else if ok && !math.IsNaN(v) {
			numbers++
		}
	}
	return numbers > 0
}
