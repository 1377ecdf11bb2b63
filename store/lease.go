package store

import (
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// leaseTime is how long an unused lease lasts, and so the longest that it keeps a writer waiting.
	leaseTime = 500 * time.Millisecond
	// leaseUses bounds the memory of a lease, which caches what it has read.
	leaseUses = 5
)

// A lease is a reader's turn with the database left open. Opening costs in proportion to the
// store's size, so a long series of reads that each opened it anew would take quadratic time.
type lease struct {
	session *session
	end     func(failure error)
	uses    int
	expiry  *time.Timer
}

// leases holds those that are not in use.
type leases struct {
	mu   sync.Mutex
	idle []*lease
}

// take returns a lease that is not in use, or nil.
func (p *leases) take() *lease {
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

func (p *leases) put(l *lease) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, l)
	l.expiry = time.AfterFunc(leaseTime, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if i := slices.Index(p.idle, l); i >= 0 {
			p.idle = slices.Delete(p.idle, i, i+1)
			l.end(nil)
		}
	})
}

func (p *leases) endAll() {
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

// readOn is read for one of a long series. It keeps the turn for the next, unless somebody is waiting.
func (s *Store) readOn(ctx context.Context, p *leases, work func(*session) error) error {
	if s.wanted() {
		p.endAll()
		return s.read(ctx, work)
	}
	l := p.take()
	var err error
	if l == nil {
		if l, err = s.newLease(ctx); err != nil {
			return s.explain(err)
		}
	}
	l.uses++
	if err = work(l.session); err == nil && l.uses < leaseUses && !s.wanted() {
		p.put(l)
		return nil
	}
	if l.end(err); err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return s.explain(err)
}

func (s *Store) newLease(ctx context.Context) (*lease, error) {
	release, err := s.lock(ctx, shared)
	if err != nil {
		return nil, err
	}
	c := &session{ctx: ctx}
	if c.db, err = s.engine(); err != nil {
		release()
		return nil, err
	}
	l := &lease{session: c, end: func(failure error) {
		s.finish(c, failure)
		release()
	}}
	if err = c.exec(attachment(s.file(), shared)); err == nil {
		err = c.checkVersion(len(s.migrations))
	}
	if err != nil {
		l.end(err)
		return nil, err
	}
	return l, nil
}
