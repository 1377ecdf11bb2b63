package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Errors that callers may want to tell apart, with errors.Is.
var (
	ErrNoRun   = errors.New("no such run")
	ErrNewer   = errors.New("written by a newer version of slacjudge")
	ErrDamaged = errors.New("damaged")
	ErrFull    = errors.New("the disk is full")

	errOlder = errors.New("replaced by an older store while in use")
)

// explain names the cause of a failure. DuckDB tells its causes apart only in words.
func (s *Store) explain(err error) error {
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	detail, _, _ := strings.Cut(err.Error(), "\n")
	says := func(phrases ...string) bool {
		message := strings.ToLower(err.Error())
		return slices.ContainsFunc(phrases, func(p string) bool { return strings.Contains(message, p) })
	}
	switch {
	case errors.Is(err, ErrNewer):
		return fmt.Errorf("the store %s was %w; it is untouched: upgrade, or give another --data folder", s.file(), err)
	case says("no space left", "disk quota exceeded", "file too large", "not enough space"):
		return fmt.Errorf("cannot write to the store in %s: %w; what was stored before is safe: free some space and try again", s.dir, ErrFull)
	case says("newer version of duckdb", "database file with version number"):
		return s.explain(fmt.Errorf("%w (its file format is unknown to this one)", ErrNewer))
	case says("could not set lock", "conflicting lock"):
		return fmt.Errorf("another program has the store %s open: close it there and try again", s.file())
	case errors.Is(err, ErrDamaged):
		return fmt.Errorf("the store %s is %w; it is untouched: restore a backup, or give another --data folder", s.file(), err)
	case says("not a valid duckdb", "corrupt", "checksum", "could not read enough bytes", "could not read all bytes", "serialization error", "replaying wal"):
		return s.explain(fmt.Errorf("%w (%s)", ErrDamaged, detail))
	}
	return fmt.Errorf("store in %s: %w", s.dir, err)
}
