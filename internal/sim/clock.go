// Package sim is the simulated bench: a virtual clock, a cable with its pilot, and lab equipment.
// Its sub-packages are the reference devices.
package sim

import (
	"container/heap"
	"context"
	"time"
)

// Clock is a hal.Clock on which time passes only while somebody waits. Everything
// on the simulated bench runs inside Wait, on the waiter's goroutine, so a run is deterministic.
type Clock struct {
	now   time.Time
	queue agenda
	added uint64
}

// NewClock returns a clock that stands at start.
func NewClock(start time.Time) *Clock { return &Clock{now: start.Round(0)} }

// Now implements hal.Clock. Reading the clock takes a nanosecond, so that a cause is always before its effect.
func (c *Clock) Now() time.Time {
	c.now = c.now.Add(time.Nanosecond)
	return c.now
}

func (c *Clock) advance(to time.Time) {
	if to.After(c.now) {
		c.now = to
	}
}

// After implements hal.Clock. Calls that are due together are made in the order they were asked for.
func (c *Clock) After(d time.Duration, f func()) (cancel func()) {
	c.added++
	call := &appointment{c.now.Add(max(d, 0)), c.added, f}
	heap.Push(&c.queue, call)
	return func() { call.f = nil }
}

// Wait implements hal.Clock.
func (c *Clock) Wait(ctx context.Context, deadline time.Time, wake <-chan struct{}) error {
	for ctx.Err() == nil {
		select {
		case <-wake:
			return nil
		default:
		}
		if len(c.queue) == 0 || c.queue[0].at.After(deadline) {
			c.advance(deadline)
			return nil
		}
		if call := heap.Pop(&c.queue).(*appointment); call.f != nil {
			c.advance(call.at)
			call.f()
		}
	}
	return ctx.Err()
}

type appointment struct {
	at    time.Time
	order uint64
	f     func()
}

// agenda is a heap.Interface.
type agenda []*appointment

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a agenda) Less(i, j int) bool {
	return a[i].at.Before(a[j].at) || a[i].at.Equal(a[j].at) && a[i].order < a[j].order
}
func (a *agenda) Push(x any) { *a = append(*a, x.(*appointment)) }
func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
