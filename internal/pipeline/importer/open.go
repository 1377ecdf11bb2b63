package importer

import (
	"context"
	"errors"
	"io"
	"os"
	"time"
)

// Open opens the file. Before each read, progress is told the bytes so far and the size, 0 if unknown.
// When ctx ends, a file gives its error, whereas a pipe ends as if its writer had left.
func (f File) Open(ctx context.Context, stdin io.Reader, progress func(done, size int64)) (io.ReadCloser, error) {
	in, err := f.open(ctx, stdin, progress)
	if err != nil {
		return nil, err
	}
	return in, nil
}

func (f File) open(ctx context.Context, stdin io.Reader, progress func(done, size int64)) (*input, error) {
	if f.Err != nil {
		return nil, f.Err
	}
	in := &input{ctx: ctx, progress: progress, from: stdin, close: func() error { return nil }}
	if f.Path != Stdin {
		file, err := os.Open(f.Path)
		if err != nil {
			return nil, cause(err)
		}
		in.from, in.close = file, file.Close
	}
	if file, ok := in.from.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			in.disk, in.size = file, info.Size()
			in.start, _ = file.Seek(0, io.SeekCurrent) // standard input may have been read from
			return in, nil
		}
	}
	in.detach()
	return in, nil
}

// input is an open file or pipe.
type input struct {
	ctx               context.Context
	from              io.Reader
	close             func() error
	disk              *os.File // nil for a pipe
	start, done, size int64
	progress          func(done, size int64)
}

// flushTime is how long a pipe is still read after an interruption: only then does tcpdump write what it has buffered.
const flushTime = 2 * time.Second

// detach moves the reading to a goroutine, because nothing interrupts a read on a silent pipe.
func (in *input) detach() {
	r, w := io.Pipe()
	go func(from io.Reader) {
		_, err := io.Copy(w, from)
		w.CloseWithError(err)
	}(in.from)
	unhook, closeFile := context.AfterFunc(in.ctx, func() {
		time.AfterFunc(flushTime, func() { _ = w.Close() })
	}), in.close
	in.ctx, in.from = context.WithoutCancel(in.ctx), r
	in.close = func() error {
		unhook()
		return errors.Join(r.Close(), closeFile())
	}
}

func (in *input) Read(p []byte) (int, error) {
	if err := in.ctx.Err(); err != nil {
		return 0, err
	}
	in.progress(in.done, in.size)
	n, err := in.from.Read(p)
	in.done += int64(n)
	return n, cause(err)
}

// section returns the file for reading at any place, or nil for a pipe.
func (in *input) section() *io.SectionReader {
	if in.disk == nil {
		return nil
	}
	return io.NewSectionReader(in, in.start, in.size-in.start)
}

func (in *input) ReadAt(p []byte, at int64) (int, error) {
	if err := in.ctx.Err(); err != nil {
		return 0, err
	}
	in.progress(at, in.size)
	n, err := in.disk.ReadAt(p, at)
	return n, cause(err)
}

func (in *input) Close() error { return in.close() }
