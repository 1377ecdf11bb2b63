package store

import (
	"context"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

type access bool

const (
	shared    access = false
	exclusive access = true
)

// longWait is how long a call waits for its turn before it says so.
const longWait = 3 * time.Second

func (s *Store) lockFile(name string) *flock.Flock {
	return flock.New(filepath.Join(s.dir, name+".lock"), flock.SetPermissions(0o600))
}

// lock waits for a turn at the database, and returns what ends it. Whoever is next holds the queue lock while
// it waits, so neither a writer that comes straight back nor a stream of overlapping readers
// can pass it. The system drops both locks when a process dies.
func (s *Store) lock(ctx context.Context, mode access) (func(), error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	queue, turn := s.lockFile("queue"), s.lockFile("turn")
	take, try := turn.RLock, turn.TryRLock
	if mode == exclusive {
		take, try = turn.Lock, turn.TryLock
	}
	release := func() { _ = turn.Unlock() }

	if first, _ := queue.TryLock(); first { // an error comes again below
		if free, _ := try(); free {
			_ = queue.Unlock()
			return release, nil
		}
	}
	got := make(chan error)
	go func() {
		err := queue.Lock()
		if err == nil {
			err = take()
			_ = queue.Unlock()
		}
		select {
		case got <- err:
		case <-ctx.Done():
			release()
		}
	}()
	long := time.NewTimer(longWait)
	defer long.Stop()
	for {
		select {
		case err := <-got:
			return release, err
		case <-long.C:
			if s.waiting != nil {
				s.waiting("waiting for another slacjudge to finish its turn at the store in " + s.dir)
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
