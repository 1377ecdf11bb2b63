package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

var loadTime = flag.Duration("load.time", time.Minute, "how long each bench of BenchmarkFiftyBenches runs")

// asOnAWire returns the cases of a simulated trace that end within some time, with the
// heartbeats of real taps: one every 100 ms, whenever a case may end.
func asOnAWire(trace []event.Event, lasts time.Duration) (wire []event.Event) {
	const beat = int64(100 * time.Millisecond)
	var taps []string
	for _, e := range trace {
		if e.Bound != nil && e.Bound.Sources != nil {
			taps = e.Bound.Sources
		}
	}
	next := trace[0].Time
	beatUntil := func(now int64) {
		for ; next <= now; next += beat {
			for _, tap := range taps {
				wire = append(wire, event.Event{Source: tap, Time: next, Kind: event.KindHeartbeat})
			}
		}
	}
	wire = append(wire, trace[0])
	for _, e := range trace[1:] {
		beatUntil(e.Time)
		if e.Kind != event.KindHeartbeat && e.Kind != event.KindEnd {
			wire = append(wire, e)
		}
		if bus.EndsCase(&e) && e.Time-trace[0].Time > int64(lasts) {
			break
		}
	}
	beatUntil(next)
	return append(wire, event.Event{Source: trace[0].Source, Time: next, Kind: event.KindEnd})
}

// briskTrace plays the short cases with little rest between them, which gives a lab the most to do.
func briskTrace(b *testing.B) []event.Event {
	p, err := profile.Profile{}.With("par_SECC_waitForNextTC=0.5")
	if err != nil {
		b.Fatal(err)
	}
	all := simulatedSample(b, "", p)
	takes, err := live.Estimate(b.Context(), all.Info, p, all.Cases, false)
	if err != nil {
		b.Fatal(err)
	}
	return sampleTrace(b, p, slices.DeleteFunc(slices.Clone(all.Cases), func(id string) bool {
		return takes[id] > 8*time.Second
	})...)
}

// BenchmarkFiftyBenches replays the simulated suite in real time from 50 benches, each with its own connection,
// against one serve process. Latency is from the last event of a case until its verdict is shown at the bench.
func BenchmarkFiftyBenches(b *testing.B) {
	const benches = 50
	wire, data := asOnAWire(briskTrace(b), *loadTime), b.TempDir()
	serve, url := serveOwn(b, data)
	var (
		mu        sync.Mutex
		latencies []time.Duration
		runs      []string
	)
	for b.Loop() {
		var playing sync.WaitGroup
		for range benches {
			run := fmt.Sprint("bench-", len(runs))
			runs = append(runs, run)
			node := live.Node{Data: b.TempDir(), Remote: bus.Remote{URL: url}, Notify: func(note string) { b.Log(note) }}
			ended := map[string]time.Time{}
			show := func(v judge.Scored) {
				mu.Lock()
				defer mu.Unlock()
				latencies = append(latencies, time.Since(ended[v.Subject]))
			}
			playing.Go(func() {
				_, err := node.Record(b.Context(), live.Recording{Part: bus.Part{Run: run, N: 1}, Show: show}, func(_ context.Context, rec live.Recorder) error {
					start, seqs := time.Now(), map[string]uint64{}
					for _, e := range wire {
						due := start.Add(time.Duration(e.Time - wire[0].Time))
						time.Sleep(time.Until(due))
						if bus.EndsCase(&e) {
							mu.Lock()
							ended[e.Bound.Case] = due
							mu.Unlock()
						}
						seqs[e.Source]++
						e.Run, e.Seq = run, seqs[e.Source]
						rec.Sink(e)
					}
					return nil
				})
				if err != nil {
					b.Error(err)
				}
			})
			time.Sleep(43 * time.Millisecond) // benches are not in step
		}
		playing.Wait()
	}
	serve.interrupt()

	_, want := storedRun(b, data, runs[0])
	for _, run := range runs {
		trace, verdicts := storedRun(b, data, run)
		if len(trace) != len(wire) || !maps.Equal(verdicts, want) || len(latencies) != len(runs)*len(want) {
			b.Fatalf("%s has %d of %d events, and the verdicts %v; %d were shown in all", run, len(trace), len(wire), verdicts, len(latencies))
		}
	}
	slices.Sort(latencies)
	for name, rank := range map[string]int{"p50-ms": 50, "p99-ms": 99, "max-ms": 100} {
		b.ReportMetric(latencies[(len(latencies)*rank+99)/100-1].Seconds()*1000, name)
	}
	b.ReportMetric(float64(len(latencies)), "verdicts")
	b.ReportMetric(float64(len(runs)*len(wire)), "events")
	b.ReportMetric((serve.cmd.ProcessState.UserTime() + serve.cmd.ProcessState.SystemTime()).Seconds(), "serve-cpu-s")
}
