package importer

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/capture"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// File is a path to judge, or one that was passed over.
type File struct {
	Path string
	// Err says why it cannot be judged.
	Err error
	// PassedOver says that it lies in a folder and was never meant as a capture. That is no error.
	PassedOver bool
}

// captureName fits the names that captures go by, with tcpdump's rotation number and with compression.
var captureName = regexp.MustCompile(`(?i)^[^.].*\.(pcapng|pcap|cap|slacrun)\d*(\.(gz|xz|zst|zstd|bz2))*$`)

// Files yields the files that paths name, with those of each folder in order of name, depth first.
func Files(paths []string) iter.Seq[File] {
	return func(yield func(File) bool) {
		for _, path := range paths {
			info, err := os.Stat(path)
			if path == Stdin || err != nil || !info.IsDir() {
				if !yield(File{Path: path}) {
					return
				}
				continue
			}
			found := false
			more := walk(path, []fs.FileInfo{info}, func(f File) bool {
				found = found || !f.PassedOver
				return yield(f)
			})
			if !more || !found && !yield(File{Path: path, Err: errors.New("the folder holds no capture")}) {
				return
			}
		}
	}
}

// walk follows links too, except those that lead back to one of the folders that it is in.
func walk(dir string, within []fs.FileInfo, yield func(File) bool) bool {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return yield(File{Path: dir, Err: cause(err)})
	}
	for _, entry := range entries {
		f := File{Path: filepath.Join(dir, entry.Name())}
		info, err := os.Stat(f.Path)
		switch {
		case err == nil && info.IsDir():
			f.PassedOver = strings.HasPrefix(entry.Name(), ".") ||
				slices.ContainsFunc(within, func(above fs.FileInfo) bool { return os.SameFile(above, info) })
			if !f.PassedOver {
				if !walk(f.Path, append(within, info), yield) {
					return false
				}
				continue
			}
		case err == nil && !info.Mode().IsRegular(): // opening a pipe could wait for ever
			f.PassedOver = true
		case !captureName.MatchString(entry.Name()):
			f.PassedOver = isOther(f.Path)
		}
		if !yield(f) {
			return false
		}
	}
	return true
}

// isOther reports whether a file is known to be no capture. One that cannot be read may be one.
func isOther(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) // a link to nothing
	}
	defer f.Close()
	err = capture.Sniff(f)
	return errors.Is(err, capture.ErrEmpty) || errors.Is(err, capture.ErrNotCapture)
}

// cause strips the operation and the path from an error of the system: the caller names the file.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// Folder returns the name of the folder that holds the file, or "" for standard input.
func (f File) Folder() string {
	path, err := filepath.Abs(f.Path)
	if err != nil || f.Path == Stdin {
		return ""
	}
	return filepath.Base(filepath.Dir(path))
}

// Open opens the file. Before each read, progress is told the bytes so far and the size, 0 if unknown.
// When ctx ends, a file gives its error, whereas a pipe ends as if its writer had left.
func (f File) Open(ctx context.Context, stdin io.Reader, progress func(done, size int64)) (io.ReadCloser, error) {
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
			in.size = info.Size()
			return in, nil
		}
	}
	in.detach()
	return in, nil
}

type input struct {
	ctx        context.Context
	from       io.Reader
	close      func() error
	done, size int64
	progress   func(done, size int64)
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

func (in *input) Close() error { return in.close() }
