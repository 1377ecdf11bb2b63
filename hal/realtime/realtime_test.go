package realtime

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"
)

func TestWaitNeverReturnsEarly(t *testing.T) {
	var c Clock
	for _, d := range []time.Duration{-time.Hour, 0, spinFrom / 2, napFrom / 2, 3 * napFrom} {
		deadline := c.Now().Add(d)
		for _, given := range []time.Time{deadline, deadline.Round(0)} {
			if err := c.Wait(t.Context(), given, nil); err != nil || c.Now().Before(deadline) {
				t.Errorf("waiting %v: %v, with %v left", d, err, time.Until(deadline))
			}
		}
	}
}

func TestWaitEndsOnWakeOrContext(t *testing.T) {
	var c Clock
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, d := range []time.Duration{0, time.Millisecond, time.Hour} {
		wake := make(chan struct{}, 1)
		wake <- struct{}{}
		if err := c.Wait(t.Context(), c.Now().Add(d), wake); err != nil || len(wake) != 0 {
			t.Errorf("%v: error %v, %d wakes left", d, err, len(wake))
		}
		if err := c.Wait(ended, c.Now().Add(d), nil); !errors.Is(err, context.Canceled) {
			t.Errorf("%v: got %v", d, err)
		}
	}
}

func TestCallsComeInOrderAndCanBeCancelled(t *testing.T) {
	var c Clock
	var got []int // unguarded: calls never overlap
	done := make(chan struct{})
	defer c.After(time.Hour, func() { t.Error("an hour has not passed") })()
	c.After(0, func() {
		for i := range 50 {
			c.After(time.Millisecond, func() { got = append(got, i) })
		}
		c.After(0, func() { t.Error("a cancelled call was made") })()
		c.After(2*time.Millisecond, func() { close(done) })
	})
	<-done
	if len(got) != 50 || !slices.IsSorted(got) {
		t.Errorf("calls came as %v", got)
	}
}
