// Package bench assembles a bench from its ports, and plays test cases on it.
package bench

import (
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
	"github.com/slacjudge/slacjudge/stimulus"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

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
}

// Plan is what to play on a bench.
type Plan struct {
	Run   string
	Info  event.Info
	Cases []string
	// Suffix goes on every source's name when a run is resumed. Each must be longer or greater than the one before.
	Suffix string
	// Remote names the sources that other processes record for this run.
	Remote []string
	// Sink takes every event, from several goroutines.
	Sink func(event.Event)
	// Progress, if not nil, is called before each case.
	Progress func(index int, id string)
}

// Play runs the cases and records all that happens. If it cannot finish, it leaves the pilot safe.
func (b *Bench) Play(ctx context.Context, plan Plan) (err error) {
	p, err := profile.FromMap(plan.Info.Profile)
	if err != nil {
		return err
	}
	log := event.NewSource(plan.Run, "stimulus"+plan.Suffix, plan.Sink)
	tester := stimulus.New(b.Ports, log, plan.Info.Seed)
	if plan.Suffix == "" {
		log.Emit(event.Event{Time: tester.Now(), Kind: event.KindRun, Info: &plan.Info})
	}
	rec := b.record(plan)
	defer func() {
		end := event.Event{Kind: event.KindEnd}
		if err != nil {
			end.Note = "the run was cut short: " + err.Error()
			err = errors.Join(err, b.makeSafe(plan.Info.SUT))
		}
		_ = rec.catchUp(context.WithoutCancel(ctx)) // the judge names a source that stays behind
		rec.stop()
		end.Time = tester.Now()
		log.Emit(end)
	}()
	for _, tap := range []hal.Tap{b.Ports.Link, b.Ports.Pilot, b.Ports.Equipment, b.Ports.Network} {
		if tap != nil {
			defer tap.Listen(func(o hal.Observation) { tester.Hear(capture.Event(o)) })()
		}
	}
	if err := rec.catchUp(ctx); err != nil {
		return err
	}

	sources := slices.Concat(rec.names, plan.Remote)
	for i, id := range plan.Cases {
		if plan.Progress != nil {
			plan.Progress(i, id)
		}
		var rest time.Duration
		err := tester.Case(ctx, id, sources, func() (err error) {
			rest, err = iso5.Play(ctx, tester, id, plan.Info, p)
			return err
		})
		if b.flushTaps != nil {
			b.flushTaps()
		}
		if err == nil && (b.Ports.Device == nil || b.About.Simulated) { // a device that is restarted needs no rest
			err = tester.Wait(ctx, tester.Now()+int64(rest))
		}
		if err != nil {
			return err
		}
	}
	return nil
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
	if err := b.Ports.Pilot.Drive(safe); err != nil {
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
		src := event.NewSource(plan.Run, name+plan.Suffix, func(e event.Event) {
			plan.Sink(e)
			if e.Kind != event.KindLoss && e.Kind != event.KindClock {
				reported.Store(e.Time)
			}
			select {
			case rec.wake <- struct{}{}:
			default:
			}
		})
		rec.names, rec.reported = append(rec.names, src.Name()), append(rec.reported, reported)
		rec.stops = append(rec.stops, capture.Record(b.Taps[name], src, &frames))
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
				return fmt.Errorf("the capture source %q reports nothing; try slacjudge doctor", rec.names[i])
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
