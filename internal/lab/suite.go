package lab

import (
	"context"
	"maps"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/rig"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Suite is a part of a run of test cases.
type Suite struct {
	Recording
	Rig   *rig.Rig
	Info  event.Info
	Cases []string
	// After is the latest time in the run's earlier parts.
	After int64
	// Speed, if set, holds a simulated bench back to that multiple of real time.
	Speed float64
	// Progress, if set, is called before each case.
	Progress func(index int, id string)
}

// Play runs the cases, and returns the judge's warnings once they are judged and stored.
func (s Site) Play(ctx context.Context, suite Suite) (warnings []string, err error) {
	return s.Record(ctx, suite.Recording, func(ctx context.Context, rec Recorder) error {
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		sink, suffix := suite.sink(ctx, rec.Sink), sourceSuffix(suite.Part)
		if suite.Part.N > 1 { // a judge reads one part, and must find the run's description in it
			head := event.NewSource(suite.Part.Run, headSource+suffix, sink)
			head.Emit(event.Event{Time: suite.Rig.Ports.Clock.Now().UnixNano(), Kind: event.KindRun, Info: &suite.Info})
		}
		local := *suite.Rig
		local.Taps = maps.Clone(local.Taps)
		var remote []string
		for _, source := range suite.Remote {
			delete(local.Taps, source)
			remote = append(remote, source+suffix)
		}
		var unready error
		err := local.Play(ctx, rig.Plan{
			Run: suite.Part.Run, Info: suite.Info, Cases: suite.Cases, Suffix: suffix, Remote: remote, Sink: sink,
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

// sink makes a resumed part go on where the earlier ones ended, in frame numbers and in virtual time, and sets the pace.
func (s Suite) sink(ctx context.Context, next func(event.Event)) func(event.Event) {
	var origin, shift int64
	var started time.Time
	return func(e event.Event) {
		if e.Frame.Number > 0 {
			e.Frame.Number += s.Frames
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
func Estimate(ctx context.Context, info event.Info, p profile.Profile, cases []string) ([]time.Duration, error) {
	r, err := rig.Simulated(info.SUT, p, "", info.Seed)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	info.Bench = r.About
	var starts []time.Time
	err = r.Play(ctx, rig.Plan{
		Run: "estimate", Info: info, Cases: cases, Sink: func(event.Event) {},
		Progress: func(int, string) { starts = append(starts, r.Ports.Clock.Now()) },
	})
	starts = append(starts, r.Ports.Clock.Now())
	takes := make([]time.Duration, len(cases))
	for i := range len(starts) - 1 {
		takes[i] = starts[i+1].Sub(starts[i])
	}
	return takes, err
}
