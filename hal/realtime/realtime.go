// Package realtime is the clock of a real bench.
package realtime

import (
	"context"
	"slices"
	"sort"
	"sync"
	"time"
)

// A wait has three stages. The runtime's timers, which fire up to a millisecond late, do most
// of it. Short naps in the kernel come next, and only the last stretch is spent spinning.
const (
	napFrom  = 2500 * time.Microsecond
	napFor   = 150 * time.Microsecond
	spinFrom = 300 * time.Microsecond
)

// Clock is a hal.Clock that tells the system's time and waits on its monotonic clock,
// so that setting the time neither stretches nor cuts a wait. Its zero value is ready.
type Clock struct {
	mu      sync.Mutex
	calls   []*call       // by due time, then in the order they came
	changed chan struct{} // wakes serve; nil while it does not run
}

type call struct {
	due time.Time
	f   func()
}

// Now implements hal.Clock.
func (*Clock) Now() time.Time { return time.Now() }

// Wait implements hal.Clock.
func (*Clock) Wait(ctx context.Context, deadline time.Time, wake <-chan struct{}) error {
	now := time.Now()
	deadline = now.Add(deadline.Sub(now)) // now it has a monotonic reading, wherever it came from
	if long := deadline.Sub(now) - napFrom; long > 0 {
		timer := time.NewTimer(long)
		defer timer.Stop()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-wake:
			return nil
		case <-timer.C:
		}
	}
	for ctx.Err() == nil {
		select {
		case <-wake:
			return nil
		default:
		}
		left := time.Until(deadline)
		if left <= 0 {
			return nil
		}
		if left > spinFrom {
			nap(min(left-spinFrom, napFor))
		}
	}
	return ctx.Err()
}

// After implements hal.Clock. Calls come in the order they are due, up to about a millisecond late.
func (c *Clock) After(d time.Duration, f func()) (cancel func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	added := &call{time.Now().Add(d), f}
	at := sort.Search(len(c.calls), func(i int) bool { return c.calls[i].due.After(added.due) })
	c.calls = slices.Insert(c.calls, at, added)
	if c.changed == nil {
		c.changed = make(chan struct{}, 1)
		go c.serve(c.changed)
	}
	c.nudge()
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.calls = slices.DeleteFunc(c.calls, func(other *call) bool { return other == added })
		c.nudge()
	}
}

func (c *Clock) nudge() {
	select {
	case c.changed <- struct{}{}:
	default:
	}
}

// serve makes the calls, and ends when none is left.
func (c *Clock) serve(changed <-chan struct{}) {
	for {
		c.mu.Lock()
		if len(c.calls) == 0 {
			c.changed = nil
			c.mu.Unlock()
			return
		}
		next := c.calls[0]
		left := time.Until(next.due)
		if left <= 0 {
			c.calls = c.calls[1:]
			c.mu.Unlock()
			next.f()
			continue
		}
		c.mu.Unlock()
		select {
		case <-changed:
		case <-time.After(left):
		}
	}
}
