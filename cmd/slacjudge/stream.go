package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"time"
)

// stream writes a command's results piece by piece, so that memory does not grow with them.
type stream struct {
	*bufio.Writer
	scratch bytes.Buffer
	encoder *json.Encoder
	lists   []bool // for each JSON list that is open, whether it has an item
	err     error
}

func newStream(w io.Writer) *stream {
	s := &stream{Writer: bufio.NewWriterSize(w, 64<<10)}
	s.encoder = json.NewEncoder(&s.scratch)
	s.encoder.SetEscapeHTML(false)
	return s
}

// put writes text as it is. A failure shows in close.
func (s *stream) put(text string) { _, _ = s.WriteString(text) }

// putJSON writes text, then a value.
func putJSON[T any](s *stream, text string, value T) {
	s.scratch.Reset()
	if err := s.encoder.Encode(value); err != nil {
		s.err = err
	}
	s.put(text)
	_, _ = s.Write(bytes.TrimSuffix(s.scratch.Bytes(), []byte("\n")))
}

// openList writes text, then begins a JSON list that has an item a line.
func (s *stream) openList(text string) {
	s.put(text + "[")
	s.lists = append(s.lists, false)
}

// item begins the next item of the innermost list.
func (s *stream) item() {
	if s.lists[len(s.lists)-1] {
		s.put(",")
	}
	s.lists[len(s.lists)-1] = true
	s.indent()
}

func (s *stream) closeList() {
	filled := s.lists[len(s.lists)-1]
	s.lists = s.lists[:len(s.lists)-1]
	if filled {
		s.indent()
	}
	s.put("]")
}

func (s *stream) indent() {
	s.put("\n")
	for range s.lists {
		s.put("  ")
	}
}

// close flushes, and returns the first failure.
func (s *stream) close() error {
	if err := s.Flush(); err != nil {
		return err
	}
	return s.err
}

// pacer spaces out lines of progress, so that short work has none.
type pacer struct{ last time.Time }

func (p *pacer) due() bool {
	const every = 2 * time.Second
	now := time.Now()
	if p.last.IsZero() {
		p.last = now
	}
	if now.Sub(p.last) < every {
		return false
	}
	p.last = now
	return true
}
