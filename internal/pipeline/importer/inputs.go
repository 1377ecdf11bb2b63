package importer

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"

	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/eventlog"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/internal/unpack"
)

// Input is a capture or a run file, open for reading until the next is asked for. In an archive its
// path is the archive's, followed by the entry's name.
type Input struct {
	File
	Content io.Reader // nil if Err or PassedOver is set
	IsRun   bool
	// EventLog is EVerest's log from beside a capture, or nil.
	EventLog io.Reader
	Warnings []string
}

// Search says how to find inputs.
type Search struct {
	Stdin io.Reader
	// Progress, if set, is called as for File.Open.
	Progress func(done, size int64)
	// NoEventLog leaves EVerest's logs alone.
	NoEventLog bool
	// OnlyOne, if set, is the error for an archive that holds several captures.
	OnlyOne error
}

// Inputs yields what paths name, with the content of folders and archives. Its only error is that of ctx, which ends it.
func (s Search) Inputs(ctx context.Context, paths []string) iter.Seq2[Input, error] {
	return func(yield func(Input, error) bool) {
		f := &finder{Search: s, ctx: ctx, yield: yield}
		for file := range Files(paths) {
			if !f.goesOn() {
				return
			}
			f.file(file)
		}
	}
}

// finder is the state of one search.
type finder struct {
	Search
	ctx     context.Context
	yield   func(Input, error) bool
	stopped bool
	lent    bool // the caller is reading an input

	logFolder string // the last one that was looked in
	log       sessionLog
}

func (f *finder) goesOn() bool {
	if err := f.ctx.Err(); err != nil && !f.stopped {
		f.stopped = true
		f.yield(Input{}, err)
	}
	return !f.stopped
}

func (f *finder) give(in Input) {
	if !f.stopped {
		f.lent = true
		f.stopped = !f.yield(in, nil)
		f.lent = false
	}
}

func (f *finder) fail(path string, err error) { f.give(Input{File: File{Path: path, Err: err}}) }

// progress holds back what the caller would take for the progress of its previous input.
func (f *finder) progress(done, size int64) {
	if f.Progress != nil && (f.lent || size == 0) {
		f.Progress(done, size)
	}
}

func (f *finder) file(file File) {
	if file.PassedOver {
		if f.NoEventLog || !isEventLog(filepath.Base(file.Path)) {
			f.give(Input{File: file})
		}
		return
	}
	in, err := file.open(f.ctx, f.Stdin, f.progress)
	if err != nil {
		f.fail(file.Path, err)
		return
	}
	defer in.Close()
	run, stream, err := identify(in, unpack.Decompress)
	if err != nil {
		f.fail(file.Path, err)
		return
	}
	if run != nil {
		f.give(Input{File: file, Content: run, IsRun: true})
		return
	}
	defer stream.Close()
	if stream.IsArchive() {
		f.outerArchive(file, stream, in.section())
	} else {
		f.give(f.logBeside(file.Path).attach(Input{File: file, Content: stream}))
	}
}

// identify returns either a run file, which is compressed in a way of its own, or the stream of any other file.
func identify(r io.Reader, decompress func(io.Reader) (*unpack.Stream, error)) (run io.Reader, other *unpack.Stream, err error) {
	in := bufio.NewReader(r)
	head, err := in.Peek(runfile.SniffLen)
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return nil, nil, err
	case runfile.Is(head):
		return in, nil, nil
	}
	other, err = decompress(in)
	return nil, other, err
}

// isNoCapture reports whether a stream is known to be no capture. One that cannot be read may be one.
func isNoCapture(r io.Reader) bool {
	err := capture.Sniff(r)
	return errors.Is(err, capture.ErrEmpty) || errors.Is(err, capture.ErrNotCapture)
}

// logNames are what EVerest calls its log once a session has ended, and until then.
var logNames = []string{"eventlog.csv", "incomplete-eventlog.csv"}

func isEventLog(name string) bool { return name == logNames[0] || name == logNames[1] }

// sessionLog is a folder's event log. Its zero value stands for a folder without one.
type sessionLog struct {
	excerpt []byte
	err     error
}

func readLog(name string, open func() (io.ReadCloser, error)) sessionLog {
	var excerpt []byte
	r, err := open()
	if err == nil {
		excerpt, err = eventlog.Excerpt(r)
		_ = r.Close()
	}
	if err != nil {
		return sessionLog{err: fmt.Errorf("the %s beside it is not used: %w", name, cause(err))}
	}
	return sessionLog{excerpt: excerpt}
}

func (l sessionLog) attach(in Input) Input {
	if l.err != nil {
		in.Warnings = append(in.Warnings, l.err.Error())
	} else if l.excerpt != nil {
		in.EventLog = bytes.NewReader(l.excerpt)
	}
	return in
}

func (f *finder) logBeside(path string) sessionLog {
	if f.NoEventLog || path == Stdin {
		return sessionLog{}
	}
	if folder := filepath.Dir(path); folder != f.logFolder {
		f.logFolder, f.log = folder, sessionLog{}
		for _, name := range logNames {
			path := filepath.Join(folder, name)
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				f.log = readLog(name, func() (io.ReadCloser, error) { return os.Open(path) })
				break
			}
		}
	}
	return f.log
}
