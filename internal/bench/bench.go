// Package bench assembles a bench from its ports, and plays test cases on it.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/device"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/modem"
	"github.com/slacjudge/slacjudge/stimulus"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const stimulusSource = "stimulus"

// tapTimeout is how long a run waits for a capture tap to report, before its first case and after its last.
const tapTimeout = 3 * time.Second

// Bench is a set of ports that is ready to play cases on.
type Bench struct {
	Ports hal.Bench
	About event.Bench
	// Taps is what capture records, by source name.
	Taps  map[string]hal.Tap
	Close func() error

	// flushTaps makes the taps report at once. Real ones do so by themselves, and have none.
	flushTaps func()
	// setUp makes the device fit a case's profile before the case begins, and reports whether it could.
	setUp func(context.Context, profile.Profile) bool
	// program is Ports.Device, if that is a command, and stalls watches the machine that runs it.
	program *device.Program
	stalls  *stalls
	// modem is Ports.Modem, and modems the emulated pair behind it, if any.
	modem  *modem.Modem
	modems *emulated.Pair
	// private is set instead of the ports where each task has a network of its own.
	private *order
}

// Plan is what to play on a bench.
type Plan struct {
	Run   string
	Info  event.Info
	Cases []string
	// Suffix goes on every source's name when a run is resumed. Each must be longer or greater than the one before.
	Suffix string
	// Remote names the taps that other processes record for this run. Here they only serve to notice lateness.
	Remote []string
	// Tries is how often a case may be played while the tester's own lateness spoils it. 0 is once.
	Tries int
	// Jobs is how many cases a private bench plays at once. 0 is as many as the machine can time well.
	Jobs int
	// Sink takes every event, from several goroutines.
	Sink func(event.Event)
	// Progress, if not nil, is called before each case.
	Progress func(index int, id string)

	unjudged *backlog // set if cases are tried again
}

// Play runs the cases and records all that happens. If it cannot finish, it leaves the pilot safe.
func (b *Bench) Play(ctx context.Context, plan Plan) (err error) {
	var unjudged backlog
	if plan.Tries > 1 && b.private == nil {
		plan.Sink, plan.unjudged = unjudged.tee(plan.Sink), &unjudged
	}
	log := event.NewSource(plan.Run, stimulusSource+plan.Suffix, plan.Sink)
	if plan.Suffix == "" {
		log.Emit(event.Event{Time: b.Ports.Clock.Now().UnixNano(), Kind: event.KindRun, Info: &plan.Info})
	}
	if b.private != nil {
		err = b.playInParallel(ctx, plan)
	} else {
		err = b.playInTurn(ctx, plan, log)
	}
	end := event.Event{Time: b.Ports.Clock.Now().UnixNano(), Kind: event.KindEnd}
	if err != nil {
		end.Note = "the run was cut short: " + err.Error()
	}
	log.Emit(end)
	return err
}

// playInTurn plays the cases one after another, on this bench's own ports.
func (b *Bench) playInTurn(ctx context.Context, plan Plan, log *event.Source) (err error) {
	p, err := suites.Profile(plan.Info)
	if err != nil {
		return err
	}
	run := &serialRun{Bench: b, plan: plan, profile: p, tester: stimulus.New(b.Ports, log, plan.Info.Seed), taps: b.record(plan)}
	if plan.unjudged != nil {
		run.lateness = newLateness(plan.Info)
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, b.makeSafe(plan.Info.SUT))
		}
		_ = run.taps.catchUp(context.WithoutCancel(ctx)) // the judge names a source that stays behind
		run.taps.stop()
	}()
	for _, tap := range []hal.Tap{b.Ports.Link, b.Ports.Pilot, b.Ports.Equipment, b.Ports.Network} {
		if tap != nil {
			defer tap.Listen(func(o hal.Observation) { run.tester.Hear(capture.Event(o)) })()
		}
	}
	if err := run.taps.catchUp(ctx); err != nil {
		return err
	}
	for i, id := range plan.Cases {
		if plan.Progress != nil {
			plan.Progress(i, id)
		}
		fits, err := run.setUpFor(ctx, id)
		if err != nil {
			return err
		}
		for try := 1; fits && (try == 1 || run.wasLate(ctx) && try <= plan.Tries); try++ {
			if err := run.playCase(ctx, id); err != nil {
				return err
			}
		}
	}
	return nil
}

// serialRun is the state of playInTurn.
type serialRun struct {
	*Bench
	plan     Plan
	profile  profile.Profile
	tester   *stimulus.Tester
	taps     *recording
	lateness lateness
}

// playCase plays one try of a case, and lets the device rest.
// The death of a software device, or a stall of the machine that runs it, ends the try at once but is no error.
func (r *serialRun) playCase(ctx context.Context, id string) error {
	alive, spoil := context.WithCancelCause(ctx)
	defer spoil(nil)
	if r.program != nil {
		r.program.Died = spoil
		defer r.stalls.Listen(func(o hal.Observation) { spoil(stallError(o.Lost)) })()
	}
	var rest time.Duration
	err := r.tester.Case(ctx, id, r.taps.names, func() (err error) {
		rest, err = suites.Play(alive, r.tester, id, r.plan.Info, r.profile)
		if cause := context.Cause(alive); spoilsOneTry(cause) {
			_ = r.program.Stop() // it would tell of a death again
			return cause
		}
		return err
	})
	if r.flushTaps != nil {
		r.flushTaps()
	}
	switch {
	case spoilsOneTry(err):
		return cmp.Or(ctx.Err(), r.makeSafe(r.plan.Info.SUT))
	case err == nil && (r.Ports.Device == nil || r.About.Simulated): // a device that is restarted needs no rest
		return r.tester.Wait(ctx, r.tester.Now()+int64(rest))
	}
	return err
}

func spoilsOneTry(err error) bool {
	var stall stallError
	return errors.Is(err, device.ErrDied) || errors.As(err, &stall)
}

// wasLate reports whether the tester's own lateness has spoiled the last try.
func (r *serialRun) wasLate(ctx context.Context) bool {
	return r.plan.unjudged != nil && r.taps.catchUp(ctx) == nil && r.lateness.spoiled(r.plan.unjudged.take())
}

// makeSafe unplugs the tester as a vehicle, or stops its oscillator as a charger.
func (b *Bench) makeSafe(sut event.SUT) error {
	if b.Ports.Pilot == nil {
		return nil
	}
	safe := pilot.Drive{State: pilot.A}
	if sut == event.EVCC {
		safe = pilot.Drive{Duty: 100}
	}
	err := b.Ports.Pilot.Drive(safe)
	if b.About.Has(event.CanProximity) {
		err = errors.Join(err, b.Ports.Pilot.SetProximity(pilot.Proximity{}))
	}
	if err != nil {
		return fmt.Errorf("the pilot could not be made safe: %w", err)
	}
	return nil
}

// recording is the capture taps of one run.
type recording struct {
	bench    *Bench
	names    []string
	reported []*atomic.Int64 // how far each has come
	wake     chan struct{}
	stops    []func()
}

func (b *Bench) record(plan Plan) *recording {
	rec := &recording{bench: b, wake: make(chan struct{}, 1)}
	var frames atomic.Int64
	for _, name := range slices.Sorted(maps.Keys(b.Taps)) {
		reported := new(atomic.Int64)
		sink, counter := plan.Sink, &frames
		if slices.Contains(plan.Remote, name) {
			sink, counter = plan.unjudged.add, new(atomic.Int64)
		}
		src := event.NewSource(plan.Run, name+plan.Suffix, func(e event.Event) {
			sink(e)
			if e.Kind != event.KindLoss && e.Kind != event.KindClock {
				reported.Store(e.Time)
			}
			select {
			case rec.wake <- struct{}{}:
			default:
			}
		})
		rec.names, rec.reported = append(rec.names, src.Name()), append(rec.reported, reported)
		rec.stops = append(rec.stops, capture.Record(b.Taps[name], src, counter))
	}
	return rec
}

// catchUp waits until every tap has reported up to the present.
func (rec *recording) catchUp(ctx context.Context) error {
	clock := rec.bench.Ports.Clock
	start := clock.Now()
	if rec.bench.flushTaps != nil {
		rec.bench.flushTaps()
	}
	for i, reported := range rec.reported {
		for reported.Load() < start.UnixNano() {
			if clock.Now().Sub(start) >= tapTimeout {
				return fmt.Errorf("the %s port reports nothing; try slacjudge doctor", rec.names[i])
			}
			if err := clock.Wait(ctx, start.Add(tapTimeout), rec.wake); err != nil {
				return err
			}
		}
	}
	return nil
}

func (rec *recording) stop() {
	for _, stop := range rec.stops {
		stop()
	}
}
