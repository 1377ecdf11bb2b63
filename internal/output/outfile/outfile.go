// Package outfile writes the files that users ask for.
package outfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write makes a file with a mode, less the umask. It replaces an earlier file only when the new one is whole.
func Write(path string, mode fs.FileMode, write func(io.Writer) error) error {
	temporary, err := create(path, mode)
	if err != nil {
		return err
	}
	defer os.Remove(temporary.Name())
	defer temporary.Close()
	buffer := bufio.NewWriter(temporary)
	err = write(buffer)
	if failed, ok := errors.AsType[*fs.PathError](err); err != nil && (!ok || failed.Path != temporary.Name()) {
		return err // not from writing the file
	}
	if err == nil {
		err = errors.Join(buffer.Flush(), temporary.Sync(), temporary.Close())
	}
	if err == nil {
		err = os.Rename(temporary.Name(), path)
	}
	return Explain(path, err)
}

// Check says why Write would fail on a path, as far as that can be known beforehand.
func Check(path string) error {
	temporary, err := create(path, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(temporary.Close(), os.Remove(temporary.Name()))
}

// create makes the temporary file that is to replace path.
func create(path string, mode fs.FileMode) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot write %s: it exists, and is no plain file", path)
	}
	f, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".slacjudge-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	return f, Explain(path, err)
}

// Explain names the path that the user asked for in an error, in place of the temporary one. It gives nil for nil.
func Explain(path string, err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
