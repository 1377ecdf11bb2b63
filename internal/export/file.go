package export

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/slacjudge/slacjudge/store"
)

// draftName is that of a file or folder which is still being written, beside its place.
const draftName = ".slacjudge-export-*"

// writeFile makes a file that only its owner can read. It replaces an earlier one only when it is whole.
func writeFile(path string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("cannot write %s: it exists, and is no plain file", path)
	}
	draft, err := os.CreateTemp(filepath.Dir(path), draftName)
	if err != nil {
		return cannotWrite(path, err)
	}
	defer os.Remove(draft.Name())
	defer draft.Close()
	if err = write(draft); err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); !ok || failed.Path != draft.Name() {
			return err
		}
	} else if err = errors.Join(draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	return cannotWrite(path, err)
}

// cannotWrite names the file that the user asked for, in place of its draft.
func cannotWrite(path string, err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// Store writes the views of the whole store as Parquet. A new folder appears only when it is whole.
func Store(ctx context.Context, s *store.Store, dir string) (Result, error) {
	result := Result{Form: Parquet, Path: dir, Warnings: []string{}}
	if _, err := os.Lstat(dir); err == nil { // it may be a mount point, or shared on purpose
		return result, s.WriteParquet(ctx, dir)
	}
	parent := filepath.Dir(filepath.Clean(dir))
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return result, cannotWrite(dir, err)
	}
	draft, err := os.MkdirTemp(parent, draftName)
	if err != nil {
		return result, cannotWrite(dir, err)
	}
	defer os.RemoveAll(draft)
	if err := s.WriteParquet(ctx, draft); err != nil {
		return result, err
	}
	return result, cannotWrite(dir, os.Rename(draft, filepath.Clean(dir)))
}
