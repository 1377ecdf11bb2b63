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
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("cannot write %s: it exists, and is no plain file", path)
	}
	draft, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".slacjudge-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return Explain(path, err)
	}
	defer os.Remove(draft.Name())
	defer draft.Close()
	buffer := bufio.NewWriter(draft)
	if err = write(buffer); err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); !ok || failed.Path != draft.Name() {
			return err
		}
	} else if err = errors.Join(buffer.Flush(), draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	return Explain(path, err)
}

// Explain names the path that the user asked for in an error, in place of its draft. It gives nil for nil.
func Explain(path string, err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
