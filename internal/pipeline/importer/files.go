package importer

import (
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/unpack"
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

	inFolder bool // it was found, not named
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

// walk yields a folder's files. It follows links, except those that lead back to a folder that it is within.
func walk(dir string, within []fs.FileInfo, yield func(File) bool) bool {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return yield(File{Path: dir, Err: cause(err)})
	}
	for _, entry := range entries {
		f := File{Path: filepath.Join(dir, entry.Name()), inFolder: true}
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
			f.PassedOver = !mayHoldCapture(func() (io.ReadCloser, error) { return os.Open(f.Path) }, unpack.Decompress)
		}
		if !yield(f) {
			return false
		}
	}
	return true
}

// mayHoldCapture reports false for a file that is known to be neither a capture nor an archive.
func mayHoldCapture(open func() (io.ReadCloser, error), decompress func(io.Reader) (*unpack.Stream, error)) bool {
	r, err := open()
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist) // a link to nothing
	}
	defer r.Close()
	stream, err := decompress(r)
	if err != nil {
		return true
	}
	defer stream.Close()
	return stream.IsArchive() || !isNoCapture(stream)
}

// cause strips the operation and the path from an error of the system: the caller names the file.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// Folder returns the name of the folder that holds the file, or "" for standard input. An archive counts as a folder.
func (f File) Folder() string {
	path, err := filepath.Abs(f.Path)
	if err != nil || f.Path == Stdin || filepath.Dir(f.Path) == Stdin {
		return ""
	}
	return archiveName.ReplaceAllString(filepath.Base(filepath.Dir(path)), "")
}
