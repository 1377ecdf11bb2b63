// Package store keeps whole traces and every verdict ever given on them, in DuckDB.
// docs/store.md describes the data folder and the views.
//
// DuckDB admits one writing process, so a Store holds the database only for one unit of
// work at a time. Any number of goroutines and processes may use one data folder.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
)

// Store is the database in a data folder. Closing it is optional: see Close.
type Store struct {
	dir        string
	waiting    func(note string)
	migrations []string
	wrote      atomic.Bool
	idle       chan *engine // starting an engine costs ten times as much as attaching the file
}

// Open returns the store in a data folder, which it creates or migrates as needed.
// Unless it is nil, waiting is told whenever a call has long waited for its turn.
func Open(ctx context.Context, dir string, waiting func(note string)) (*Store, error) {
	return open(ctx, dir, waiting, migrations)
}

func open(ctx context.Context, dir string, waiting func(string), steps []string) (*Store, error) {
	dir, err := filepath.Abs(filepath.Join(dir, "store"))
	if err != nil {
		return nil, err
	}
	if strings.Contains(dir, "?") { // DuckDB takes what follows for a URL's query
		return nil, fmt.Errorf("DuckDB cannot keep a store in %s: give a --data folder whose path has no question mark", dir)
	}
	s := &Store{waiting: waiting, dir: dir, migrations: steps, idle: make(chan *engine, 4)}
	runtime.AddCleanup(s, func(idle chan *engine) {
		for len(idle) > 0 {
			(<-idle).close()
		}
	}, s.idle)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, s.explain(err)
	}
	if !s.exists() {
		return s, s.create(ctx)
	}
	err = s.hold(ctx, shared, func(c *session) error { return cmp.Or(c.checkLength(s.file()), c.checkVersion(len(steps))) })
	if errors.Is(err, errOlder) {
		err = s.hold(ctx, exclusive, func(c *session) error { return c.transact(func() error { return c.migrate(steps) }) })
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Exists reports whether a data folder has a store, whole or not.
func Exists(dir string) bool { return (&Store{dir: filepath.Join(dir, "store")}).exists() }

func (s *Store) exists() bool {
	_, database := os.Stat(s.file())
	_, log := os.Stat(s.file() + ".wal")
	return !errors.Is(database, fs.ErrNotExist) || !errors.Is(log, fs.ErrNotExist)
}

// Close moves the latest writes from the write-ahead log into the database file, so that a copy of that file
// alone is whole. It does nothing if this Store has not written. Nothing is lost if it fails or is never called.
func (s *Store) Close() error {
	if !s.wrote.Load() {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
	defer cancel()
	if err := s.hold(ctx, exclusive, func(c *session) error { return c.exec("CHECKPOINT store") }); err != nil {
		return fmt.Errorf("the latest writes stay in %s.wal: %w", s.file(), err)
	}
	s.wrote.Store(false)
	return nil
}

const databaseName = "slacjudge.duckdb"

func (s *Store) file() string { return filepath.Join(s.dir, databaseName) }

func (s *Store) create(ctx context.Context) error {
	release, err := s.lock(ctx, exclusive)
	if err != nil {
		return s.explain(err)
	}
	defer release()
	if _, err := os.Stat(s.file()); err == nil {
		return nil // another process was quicker
	}
	return s.build(ctx, func(*session) error { return nil })
}

// build makes a database under another name and then puts it in place, so that it is there whole or not at all.
// The caller holds the exclusive lock.
func (s *Store) build(ctx context.Context, fill func(*session) error) error {
	building := filepath.Join(s.dir, "new.duckdb")
	clean := func() { _, _ = os.Remove(building), os.Remove(building+".wal") }
	clean()
	defer clean()
	err := s.attached(ctx, building, exclusive, func(c *session) error {
		if err := c.transact(func() error { return c.migrate(s.migrations) }); err != nil {
			return err
		}
		if err := fill(c); err != nil {
			return err
		}
		return c.exec("CHECKPOINT store")
	})
	if err == nil {
		err = os.Rename(building, s.file())
	}
	if err == nil {
		syncFolder(s.dir)
		syncFolder(filepath.Dir(s.dir))
	}
	return s.explain(err)
}

// syncFolder makes new names in a folder durable, where the system can do that.
func syncFolder(dir string) {
	if f, err := os.Open(dir); err == nil {
		_, _ = f.Sync(), f.Close()
	}
}

// read runs one unit of work that changes nothing.
func (s *Store) read(ctx context.Context, work func(*session) error) error {
	return s.hold(ctx, shared, func(c *session) error {
		if err := c.checkVersion(len(s.migrations)); err != nil {
			return err
		}
		return work(c)
	})
}

// write runs one unit of work as one durable transaction.
func (s *Store) write(ctx context.Context, work func(*session) error) error {
	return s.hold(ctx, exclusive, func(c *session) error {
		return c.transact(func() error {
			if err := c.checkVersion(len(s.migrations)); err != nil {
				return err
			}
			before := c.counter
			c.judged = before
			if err := work(c); err != nil || c.counter == before && c.latest == 0 {
				return err
			}
			return c.exec(fmt.Sprintf("UPDATE raw.meta SET counter = %d, latest = coalesce(nullif(%d, 0), latest)", c.counter, c.latest))
		})
	})
}

func (s *Store) hold(ctx context.Context, mode access, work func(*session) error) error {
	release, err := s.lock(ctx, mode)
	if err != nil {
		return s.explain(err)
	}
	defer release()
	err = s.attached(ctx, s.file(), mode, work)
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	if err == nil && mode == exclusive {
		s.wrote.Store(true)
	}
	return s.explain(err)
}

// attached runs work with a database file open. The caller holds the lock.
func (s *Store) attached(ctx context.Context, file string, mode access, work func(*session) error) (err error) {
	e, err := s.idleEngine()
	if err != nil {
		return err
	}
	if mode == exclusive {
		_, noLog := os.Stat(file + ".wal")
		defer func() {
			_ = os.Chmod(file, 0o600) // DuckDB follows the umask; meanwhile the folder keeps others out
			if os.Chmod(file+".wal", 0o600) == nil && noLog != nil {
				syncFolder(s.dir)
			}
		}()
	}
	c := &session{ctx: ctx, db: e}
	if file == s.file() {
		err = c.attachExisting(file, mode)
	} else {
		err = c.exec(attachment(file, mode))
	}
	if err == nil {
		err = work(c)
	}
	s.finish(c, err)
	return err
}

// idleEngine returns an idle engine, or else a new one.
func (s *Store) idleEngine() (*engine, error) {
	select {
	case e := <-s.idle:
		return e, nil
	default:
		return s.startEngine()
	}
}

// finish closes the database file, and keeps the session's engine unless its work failed.
func (s *Store) finish(c *session, failure error) {
	if failure != nil || c.detach() != nil { // what was committed is in the log, even if detaching fails
		c.db.close()
		return
	}
	select {
	case s.idle <- c.db:
	default:
		c.db.close()
	}
}
