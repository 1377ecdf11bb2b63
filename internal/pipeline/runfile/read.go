package runfile

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// A file may unpack to freeSize, and beyond that to maxRatio times its own size. A run takes under 100 times.
const (
	freeSize = 64 << 20
	maxRatio = 1000
)

var (
	// ErrOtherKind is returned for a file of another kind.
	ErrOtherKind = errors.New("not a run file")

	errCut = errors.New("the run file is cut short; copy or export it again")
)

// Reader reads one run file. It holds one line at a time, and the verdicts. Close it.
type Reader struct {
	Header Header
	// Verdicts is complete once Events has returned nil.
	Verdicts []Verdict

	file     *counter
	unpacker *zstd.Decoder
	unpacked *counter
	lines    *bufio.Scanner
	number   int
	rules    rules
}

// counter counts bytes, and remembers why they ended.
type counter struct {
	io.Reader
	bytes int64
	err   error
}

func (c *counter) Read(p []byte) (n int, err error) {
	n, c.err = c.Reader.Read(p)
	c.bytes += int64(n)
	return n, c.err
}

// NewReader reads as far as the header.
func NewReader(file io.Reader) (*Reader, error) {
	head := make([]byte, len(magic)+1)
	n, err := io.ReadFull(file, head)
	switch known := min(n, len(magic)); {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return nil, err
	case n == 0:
		return nil, fmt.Errorf("%w: it is empty", ErrOtherKind)
	case string(head[:known]) != magic[:known]:
		return nil, ErrOtherKind
	case err != nil:
		return nil, errCut
	case head[len(magic)] > version:
		return nil, fmt.Errorf("the run file has version %d, from a newer slacjudge; this one reads version %d: upgrade", head[len(magic)], version)
	case head[len(magic)] == 0:
		return nil, errors.New("the run file is damaged: it has no version")
	}
	r := &Reader{file: &counter{Reader: bufio.NewReader(file)}}
	if r.unpacker, err = zstd.NewReader(r.file, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow)); err != nil {
		return nil, err
	}
	r.unpacked = &counter{Reader: r.unpacker}
	r.lines = bufio.NewScanner(r.unpacked)
	r.lines.Buffer(make([]byte, 64<<10), maxLine)
	first, err := r.next()
	if err != nil {
		r.Close()
		return nil, err
	}
	r.Header = *first.Header
	return r, nil
}

// Events gives each event to each, whose errors it returns as they are.
// Only when it returns nil is the file known to be whole, and were the events those that were written.
func (r *Reader) Events(each func(event.Event) error) error {
	for {
		l, err := r.next()
		switch {
		case err != nil || l == nil:
			return err
		case l.Event != nil:
			if err := each(*l.Event); err != nil {
				return err
			}
		case l.Verdict != nil:
			r.Verdicts = append(r.Verdicts, *l.Verdict)
		}
	}
}

// Digest returns that of the evidence, once Events has returned.
func (r *Reader) Digest() string { return r.rules.digest.String() }

// Outcome returns what the file says of a subject, once Events has returned. It has no verdict if the file gives none.
func (r *Reader) Outcome(subject string) judge.Outcome {
	for _, v := range r.Verdicts {
		if v.Subject == subject {
			return judge.Outcome{Subject: subject, Verdict: v.Verdict, Findings: []judge.Finding{}}
		}
	}
	return judge.Outcome{}
}

// Close frees the decoder. It leaves the file open.
func (r *Reader) Close() { r.unpacker.Close() }

// next returns the next line, or nil at the proper end.
func (r *Reader) next() (*line, error) {
	r.number++
	more := r.lines.Scan()
	switch err := r.unpacked.err; {
	case r.file.err != nil && !errors.Is(r.file.err, io.EOF):
		return nil, r.file.err
	case errors.Is(err, io.ErrUnexpectedEOF) && !r.rules.ended:
		return nil, errCut
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("the run file is damaged: %w", err)
	case errors.Is(r.lines.Err(), bufio.ErrTooLong):
		return nil, fmt.Errorf("line %d of the run file is over the limit of %d MiB", r.number, maxLine>>20)
	case r.unpacked.bytes > freeSize+maxRatio*r.file.bytes:
		return nil, fmt.Errorf("the run file unpacks to more than the limit of %d times its size", maxRatio)
	case !more && !r.rules.ended:
		return nil, errCut
	case !more:
		return nil, nil
	}
	var l line
	err := json.Unmarshal(r.lines.Bytes(), &l)
	if err == nil {
		err = r.rules.admit(&l)
	}
	if err != nil {
		return nil, fmt.Errorf("the run file is damaged at line %d: %.200s", r.number, err.Error())
	}
	return &l, nil
}
