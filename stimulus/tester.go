// Package stimulus makes things happen on a bench, and logs what it did. It never decides a verdict.
package stimulus

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
)

// Edition numbers the stimulus of the suite, and is logged with each case. It rises when a case
// comes to make other steps or to make them at other times, so that the judge can allow for older traces.
const Edition = 2

// Tester runs one case after another on a bench. Only Hear may be called concurrently.
type Tester struct {
	ports  hal.Bench
	log    *event.Source
	seed   uint64
	random *rand.ChaCha8
	caseID string

	mu    sync.Mutex
	heard []event.Event
	wake  chan struct{}
	// stepped says that the clock was set back in this phase, so that its deadlines have moved into the future.
	stepped bool
}

var errClockStep = errors.New("the system clock was set back")

// New returns a tester that logs its steps to log. The seed decides every random value that it sends.
func New(ports hal.Bench, log *event.Source, seed uint64) *Tester {
	return &Tester{ports: ports, log: log, seed: seed, wake: make(chan struct{}, 1)}
}

// Hear tells the tester what a port observed. Scripts react to this directly, so the bus is never inside a timed reply.
func (t *Tester) Hear(e event.Event) {
	if e.Kind == event.KindHeartbeat {
		return
	}
	t.mu.Lock()
	if e.Kind == event.KindClock && e.Clock.Step < 0 {
		t.stepped, t.heard = true, slices.Clone(t.heard)
		for i := range t.heard {
			t.heard[i].Time += int64(e.Clock.Step)
		}
	}
	t.heard = append(t.heard, e)
	t.mu.Unlock()
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

// Now is the time on the bench's clock, as in an event.
func (t *Tester) Now() int64 { return t.ports.Clock.Now().UnixNano() }

// Heard returns what was heard i-th in this case, waiting for it until the deadline.
func (t *Tester) Heard(ctx context.Context, i int, deadline int64) (event.Event, bool, error) {
	for {
		expired := t.Now() >= deadline
		t.mu.Lock()
		heard, stepped := t.heard, t.stepped
		t.mu.Unlock()
		if stepped {
			return event.Event{}, false, errClockStep
		}
		if i < len(heard) {
			return heard[i], true, nil
		}
		if expired {
			return event.Event{}, false, nil
		}
		if err := t.ports.Clock.Wait(ctx, time.Unix(0, deadline), t.wake); err != nil {
			return event.Event{}, false, err
		}
	}
}

// Wait returns at the deadline, or when the clock is set back.
func (t *Tester) Wait(ctx context.Context, deadline int64) error {
	if _, _, err := t.Heard(ctx, math.MaxInt, deadline); err != nil && !errors.Is(err, errClockStep) {
		return err
	}
	return ctx.Err()
}

// Case runs a script between the bounds of a case. sources names the capture sources that must cover it.
// A software device is started before and stopped after; with no pilot, its start is the plug-in.
func (t *Tester) Case(ctx context.Context, id string, sources []string, script func() error) error {
	t.caseID = id
	t.random = rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %s", t.seed, id)))
	t.forget()
	t.bound(event.Bound{Phase: event.Precondition, Sources: sources, Edition: Edition})

	var err error
	if t.ports.Device != nil && t.ports.Pilot != nil {
		err = t.ports.Device.Start(ctx)
	}
	if err == nil {
		err = script()
	}
	if t.ports.Network != nil {
		t.ports.Network.Reset()
	}
	if t.ports.Device != nil {
		err = errors.Join(err, t.ports.Device.Stop())
	}
	switch {
	case err == nil:
		t.Enter(event.Finished)
	case ctx.Err() != nil:
		t.bound(event.Bound{Phase: event.Interrupted, Reason: "the run was stopped"})
	default:
		t.bound(event.Bound{Phase: event.Interrupted, Reason: err.Error()})
	}
	return err
}

// Enter logs that the case enters a phase.
func (t *Tester) Enter(phase event.Phase) event.Event { return t.bound(event.Bound{Phase: phase}) }

func (t *Tester) bound(b event.Bound) event.Event {
	b.Case = t.caseID
	t.mu.Lock()
	t.stepped = t.stepped && b.Phase == event.Behaviour
	t.mu.Unlock()
	return t.log.Emit(event.Event{Time: t.Now(), Kind: event.KindCase, Bound: &b})
}

// forget drops what earlier cases heard, but for the readings that still hold.
func (t *Tester) forget() {
	t.mu.Lock()
	defer t.mu.Unlock()
	var kept []event.Event
	for _, kind := range []event.Kind{event.KindPilot, event.KindProximity} {
		for i := len(t.heard) - 1; i >= 0; i-- {
			if t.heard[i].Kind == kind {
				kept = append(kept, t.heard[i])
				break
			}
		}
	}
	t.heard = kept
}
