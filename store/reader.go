package store

import (
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// readerIdleTime is how long an unused cachedReader lasts, and so the longest that it keeps a writer waiting.
	readerIdleTime = 500 * time.Millisecond
	// readerUses bounds the memory of a cachedReader, which caches what it has read.
	readerUses = 5
)

// cachedReader keeps the shared lock, and the database open, from one read to the next.
// Opening costs in proportion to the
// store's size, so a long series of reads that each opened it anew would take quadratic time.
type cachedReader struct {
	session *session
	end     func(failure error)
	uses    int
	expiry  *time.Timer
}

// readerPool holds the cached readers that are not in use.
type readerPool struct {
	mu   sync.Mutex
	idle []*cachedReader
}

// take returns a cachedReader that is not in use, or nil.
func (p *readerPool) take() *cachedReader {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	l := p.idle[0]
	p.idle = p.idle[1:]
	l.expiry.Stop()
	return l
}

func (p *readerPool) put(l *cachedReader) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, l)
	l.expiry = time.AfterFunc(readerIdleTime, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if i := slices.Index(p.idle, l); i >= 0 {
			p.idle = slices.Delete(p.idle, i, i+1)
			l.end(nil)
		}
	})
}

func (p *readerPool) endAll() {
	for l := p.take(); l != nil; l = p.take() {
		l.end(nil)
	}
}

// wanted reports whether somebody is waiting for a turn.
func (s *Store) wanted() bool {
	queue := s.lockFile("queue")
	free, _ := queue.TryLock()
	_ = queue.Unlock()
	return !free
}

// readCached is read, for one of many reads in a row. It keeps the lock for the next, unless somebody is waiting for it.
func (s *Store) readCached(ctx context.Context, p *readerPool, work func(*session) error) error {
	if s.wanted() {
		p.endAll()
		return s.read(ctx, work)
	}
	l := p.take()
	var err error
	if l == nil {
		if l, err = s.newCachedReader(ctx); err != nil {
			return s.explain(err)
		}
	}
	l.uses++
	err = work(l.session)
	if err == nil && l.uses < readerUses && !s.wanted() {
		p.put(l)
		return nil
	}
	l.end(err)
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return s.explain(err)
}

func (s *Store) newCachedReader(ctx context.Context) (*cachedReader, error) {
	release, err := s.lock(ctx, shared)
	if err != nil {
		return nil, err
	}
	c := &session{ctx: ctx}
	if c.db, err = s.idleEngine(); err != nil {
		release()
		return nil, err
	}
	l := &cachedReader{session: c, end: func(failure error) {
		s.finish(c, failure)
		release()
	}}
	err = c.attachExisting(s.file(), shared)
	if err == nil {
		err = c.checkVersion(len(s.migrations))
	}
	if err != nil {
		l.end(err)
		return nil, err
	}
	return l, nil
}
