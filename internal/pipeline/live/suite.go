package live

import (
	"context"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Suite is a part of a run of test cases.
type Suite struct {
	Recording
	Bench *bench.Bench
	Info  event.Info
	Cases []string
	// After is the latest time in the run's earlier parts.
	After int64
	// Speed, if set, holds a simulated bench back to that multiple of real time.
	Speed float64
	// Jobs is as in bench.Plan.
	Jobs int
	// Progress, if set, is called before each case.
	Progress func(index int, id string)
}

// Play runs the cases, and returns the judge's warnings once they are judged and stored.
func (s Node) Play(ctx context.Context, suite Suite) (warnings []string, err error) {
	return s.Record(ctx, suite.Recording, func(ctx context.Context, rec Recorder) error {
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		sink, suffix := suite.sink(ctx, rec.Sink), sourceSuffix(suite.Part)
		if suite.Part.N > 1 { // a judge reads one part, and must find the run's description in it
			head := event.NewSource(suite.Part.Run, headSource+suffix, sink)
			head.Emit(event.Event{Time: suite.Bench.Ports.Clock.Now().UnixNano(), Kind: event.KindRun, Info: &suite.Info})
		}
		tries := bench.Tries
		if suite.Info.Bench.Simulated {
			tries = 1 // virtual time is never late
		}
		var unready error
		err := suite.Bench.Play(ctx, bench.Plan{
			Run: suite.Part.Run, Info: suite.Info, Cases: suite.Cases, Suffix: suffix, Remote: suite.Remote, Tries: tries, Jobs: suite.Jobs, Sink: sink,
			Progress: func(index int, id string) {
				if index == 0 {
					if err := rec.Ready(ctx); err != nil && ctx.Err() == nil {
						unready = err
						stop()
					}
				}
				if suite.Progress != nil && ctx.Err() == nil {
					suite.Progress(index, id)
				}
			},
		})
		if ctx.Err() != nil {
			return unready // being stopped is no error
		}
		return err
	})
}

// framesApart keeps the numbers of an emulated modem's frames from those that a follower gives to the link's.
const framesApart = 1_000_000

// sink makes a resumed part go on where the earlier ones ended, in frame numbers and in virtual time, and sets the pace.
func (s Suite) sink(ctx context.Context, next func(event.Event)) func(event.Event) {
	frames := s.Frames
	if slices.Contains(s.Remote, "link") {
		frames += framesApart
	}
	var origin, shift int64
	var started time.Time
	return func(e event.Event) {
		if e.Frame.Number > 0 {
			e.Frame.Number += frames
		}
		if s.Info.Bench.Simulated { // then one goroutine makes all events, and its clock stands still while it waits
			if e.Kind == event.KindRun {
				origin, started = e.Time, time.Now()
				if s.After >= origin {
					shift = s.After - origin + int64(time.Second)
				}
			}
			if s.Speed > 0 {
				sleep(ctx, time.Duration(float64(e.Time-origin)/s.Speed)-time.Since(started))
			}
			e.Time += shift
		}
		next(e)
	}
}

// Estimate returns how long each case takes with a conforming device, by playing them on the simulated bench.
// Where the device is restarted for each case, there is no rest between them.
func Estimate(ctx context.Context, info event.Info, p profile.Profile, cases []string, restarted bool) (map[string]time.Duration, error) {
	r, err := bench.Simulated(info.SUT, p, "", info.Seed)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }() // a simulated bench holds nothing
	r.About.Skips, r.About.ModemRestart = info.Bench.Skips, info.Bench.ModemRestart
	info.Bench = r.About
	takes, id, began := map[string]time.Duration{}, "", int64(0)
	return takes, r.Play(ctx, bench.Plan{Run: "estimate", Info: info, Cases: cases, Sink: func(e event.Event) {
		begins := e.Bound != nil && e.Bound.Phase == event.Precondition
		if id != "" && (restarted && bus.EndsCase(&e) || !restarted && (begins || e.Kind == event.KindEnd)) {
			takes[id] = time.Duration(e.Time - began)
		}
		if begins {
			id, began = e.Bound.Case, e.Time
		}
	}})
}
