package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// ErrLongLine is wrapped by the error for a line over the limit of its Lines.
var ErrLongLine = errors.New("longer than the limit")

// Lines reads a text line by line, in any encoding that NewReader takes and with any kind of line end.
type Lines struct {
	// Number is that of the last line read, from 1.
	Number int

	scanner *bufio.Scanner
	limit   int
	afterCR bool
}

// NewLines reads lines of fewer than limit bytes.
func NewLines(r io.Reader, limit int) *Lines {
	l := &Lines{scanner: bufio.NewScanner(NewReader(r)), limit: limit}
	l.scanner.Buffer(nil, limit)
	l.scanner.Split(l.split)
	return l
}

func (l *Lines) split(data []byte, atEOF bool) (int, []byte, error) {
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
}

// Next returns the next line without its end, or io.EOF.
func (l *Lines) Next() (string, error) {
	if l.scanner.Scan() {
		l.Number++
		return l.scanner.Text(), nil
	}
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", fmt.Errorf("line %d is %w of %d KiB", l.Number+1, ErrLongLine, l.limit>>10)
	case err != nil:
		return "", err
	}
	return "", io.EOF
}
