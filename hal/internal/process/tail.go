package process

import (
	"io"
	"strings"
	"sync"
)

const (
	tailSize = 4096
	lineSize = 300
)

// Tail keeps the end of a program's output. Its zero value is ready.
type Tail struct {
	mu   sync.Mutex
	text []byte
	log  io.Writer
}

// Reset forgets the output so far, and copies what follows to log, which may be nil.
func (t *Tail) Reset(log io.Writer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text, t.log = nil, log
}

func (t *Tail) Write(b []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, b...)
	t.text = t.text[max(0, len(t.text)-tailSize):]
	if t.log != nil {
		_, _ = t.log.Write(b) // a full disk must not stop the program
	}
	return len(b), nil
}

// lastLines puts the last n lines that are not blank on one line.
func (t *Tail) lastLines(n int) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	var lines []string
	for line := range strings.Lines(string(t.text)) {
		if text := strings.TrimSpace(line); text != "" {
			lines = append(lines, strings.ToValidUTF8(text[:min(len(text), lineSize)], "?"))
		}
	}
	return strings.Join(lines[max(0, len(lines)-n):], " | ")
}
