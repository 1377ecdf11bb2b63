package live

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

const (
	lockSuffix = ".lock"
	doneSuffix = ".done"
)

// folder is a folder that one process has to itself. If the process dies, the system frees it.
type folder struct {
	path string
	lock *flock.Flock
}

var errTaken = errors.New("another process is using it")

// claim takes the folder at path, which need not exist. The lock is a file beside it.
func claim(path string) (*folder, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	for {
		lock := flock.New(path+lockSuffix, flock.SetPermissions(0o600))
		switch locked, err := lock.TryLock(); {
		case err != nil:
			return nil, err
		case !locked:
			return nil, fmt.Errorf("%s: %w", path, errTaken)
		}
		// The last holder may have removed the file between our opening and our locking it.
		held, err := lock.Stat()
		if err != nil {
			return nil, errors.Join(err, lock.Close())
		}
		if named, err := os.Stat(lock.Path()); err == nil && os.SameFile(held, named) {
			return &folder{path, lock}, nil
		}
		_ = lock.Close()
	}
}

// create claims a folder and makes it.
func create(path string) (*folder, error) {
	f, err := claim(path)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		f.release()
		return nil, err
	}
	return f, nil
}

// release leaves the folder as it is, for another process to find.
func (f *folder) release() {
	_ = os.Remove(f.lock.Path())
	_ = f.lock.Close()
}

// remove deletes the folder. It is renamed first, so that no other process finds it half deleted.
func (f *folder) remove() error {
	defer f.release()
	_ = os.RemoveAll(f.path + doneSuffix) // left over from an earlier folder of this name
	if err := os.Rename(f.path, f.path+doneSuffix); err != nil {
		return err
	}
	_ = os.RemoveAll(f.path + doneSuffix) // if this fails, the next process that looks removes it
	return nil
}

// eachAbandoned claims, in turn, each folder in root that no process holds. found must release or remove it.
func eachAbandoned(root string, found func(*folder) error) error {
	entries, _ := os.ReadDir(root) // without root there is nothing to find
	var errs []error
	for _, e := range entries {
		path := filepath.Join(root, e.Name())
		if !e.IsDir() {
			continue
		}
		if strings.HasSuffix(path, doneSuffix) {
			_ = os.RemoveAll(path)
			continue
		}
		f, err := claim(path)
		if err == nil {
			if _, gone := os.Stat(path); gone != nil { // its owner has just finished
				f.release()
				continue
			}
			err = found(f)
		}
		if !errors.Is(err, errTaken) {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}
