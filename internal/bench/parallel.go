package bench

import (
	"cmp"
	"context"
	"encoding/gob"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/slacjudge/slacjudge/bus/event"
)

// MostJobs is the default limit on cases that run at once. A case mostly waits, so a core can carry many.
func MostJobs() int { return min(10*runtime.GOMAXPROCS(0), 64) }

func init() { gob.Register(caseTask{}) }

// caseTask is one try of a case.
type caseTask struct {
	Run, Suffix, Case string
	Info              event.Info
}

func (t caseTask) Name() string { return t.Case }

func (t caseTask) Do(ctx context.Context, b *Bench, sink func(event.Event)) error {
	plan := Plan{Run: t.Run, Info: t.Info, Cases: []string{t.Case}, Suffix: t.Suffix, Sink: sink}
	return b.playInTurn(ctx, plan, event.NewSource(t.Run, stimulusSource+t.Suffix, sink))
}

// parallelRun plays each try of a case in a worker, and joins their events into one run.
type parallelRun struct {
	*Bench
	plan           Plan
	tries, running atomic.Int64
	starting       sync.Mutex // held by the try that starts next

	mu     sync.Mutex
	frames int
	// worked says that a try has run to its end, and troubles holds the errors of those that could not.
	worked   bool
	troubles []error
}

func (b *Bench) playInParallel(ctx context.Context, plan Plan) error {
	run := &parallelRun{Bench: b, plan: plan}
	cases, casesCtx := errgroup.WithContext(ctx)
	slots := make(chan struct{}, cmp.Or(plan.Jobs, MostJobs()))
	for i, id := range plan.Cases {
		select {
		case slots <- struct{}{}:
			run.awaitTurn(casesCtx, 1)
		case <-casesCtx.Done():
		}
		if casesCtx.Err() != nil {
			break
		}
		if plan.Progress != nil {
			plan.Progress(i, id)
		}
		cases.Go(func() error {
			defer func() { <-slots }()
			return run.playCase(casesCtx, id)
		})
	}
	failed := cases.Wait()
	if !run.worked && run.troubles != nil {
		failed = run.troubles[0]
	}
	return cmp.Or(ctx.Err(), failed)
}

func (r *parallelRun) playCase(ctx context.Context, id string) error {
	for try := 1; ; try++ {
		task := caseTask{r.plan.Run, r.plan.Suffix + event.TrySuffix(int(r.tries.Add(1))), id, r.plan.Info}
		var events []event.Event
		err := r.Do(ctx, task, func(e event.Event) { events = append(events, e) })
		r.running.Add(-1)
		r.publish(events)
		if r.mustStop(err, events) {
			return err
		}
		if try >= r.plan.Tries || !newLateness(r.plan.Info).spoiled(events) {
			return nil
		}
		r.awaitTurn(ctx, try+1)
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

// mustStop takes the result of a try. Trouble that its own verdict tells of, such as a device
// that hangs at its start, ends the run only when it recurs: then the set-up is at fault.
func (r *parallelRun) mustStop(err error, events []event.Event) bool {
	const tolerated = 2
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		r.worked = true
		return false
	}
	r.troubles = append(r.troubles, err)
	return len(r.troubles) > tolerated || !slices.ContainsFunc(events, func(e event.Event) bool { return e.Bound != nil && e.Bound.Phase == event.Interrupted })
}

// publish hands a try's events on, with their frames numbered after those of the run so far.
func (r *parallelRun) publish(events []event.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	before := r.frames
	for _, e := range events {
		if e.Frame.Number > 0 {
			e.Frame.Number += before
			r.frames = max(r.frames, e.Frame.Number)
		}
		r.plan.Sink(e)
	}
}

// awaitTurn holds a try back until the machine keeps good time, and then counts it as running. Starting a program
// takes the most processor time, so tries never start together. The hold is bounded: others may keep the machine busy for good.
// It grows with each try of a case, so that they do not all fall into one busy spell.
func (r *parallelRun) awaitTurn(ctx context.Context, try int) {
	longestHold := time.Duration(try) * 2 * time.Second
	if r.plan.Jobs > 0 && try == 1 {
		longestHold = 200 * time.Millisecond
	}
	r.starting.Lock()
	defer r.starting.Unlock()
	for start := time.Now(); ctx.Err() == nil && (try > 1 || r.running.Load() > 0); {
		if keepsTime() || time.Since(start) > longestHold {
			break
		}
	}
	r.running.Add(1)
}

// keepsTime naps for a while, and reports whether it was always woken promptly.
func keepsTime() bool {
	const naps, nap, tolerated = 50, 4 * time.Millisecond, 8 * time.Millisecond
	for range naps {
		start := time.Now()
		time.Sleep(nap)
		if time.Since(start) > nap+tolerated {
			return false
		}
	}
	return true
}
