package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

var (
	crashRounds = flag.Int("crash.rounds", 5, "rounds of TestKillNine")
	crashSeed   = flag.Uint64("crash.seed", 15118, "seed of TestKillNine")
)

// simulatedSample returns the sample as a part that is ready to play.
func simulatedSample(t testing.TB, run string, p profile.Profile, globs ...string) live.Suite {
	t.Helper()
	r, err := bench.Simulated(event.SECC, p, sampleFault, 1)
	if err != nil {
		t.Fatal(err)
	}
	cases, err := choose.Cases(event.SECC, p, false, globs)
	if err != nil {
		t.Fatal(err)
	}
	info := event.Info{Mode: event.ModeSuite, SUT: event.SECC, Bench: r.About, Seed: 1, Profile: p.Declared()}
	choose.Plan(&info, cases)
	return live.Suite{Recording: live.Recording{Part: bus.Part{Run: run, N: 1}}, Bench: r, Cases: info.Cases, Info: info}
}

// sampleTrace plays the sample with no bus at all.
func sampleTrace(t testing.TB, p profile.Profile, globs ...string) (trace []event.Event) {
	t.Helper()
	s := simulatedSample(t, "reference", p, globs...)
	if err := s.Bench.Play(t.Context(), bench.Plan{Run: s.Part.Run, Info: s.Info, Cases: s.Cases, Sink: func(e event.Event) { trace = append(trace, e) }}); err != nil {
		t.Fatal(err)
	}
	return trace
}

// substance lists what each source observed and when, from the start of the run.
func substance(trace []event.Event) map[string][]string {
	sources := map[string][]string{}
	for _, e := range trace {
		if e.Kind == event.KindHeartbeat || e.Kind == event.KindClock || e.Kind == event.KindLoss {
			continue
		}
		e.Run, e.Seq, e.Frame.Number, e.Time = "", 0, 0, e.Time-trace[0].Time
		if e.Bound != nil {
			e.Bound = &event.Bound{Case: e.Bound.Case, Phase: e.Bound.Phase}
		}
		text, _ := json.Marshal(e)
		sources[e.Source] = append(sources[e.Source], string(text))
	}
	return sources
}

// cable carries a simulated link to whichever capture process is alive. What passes while none is, is lost.
type cable struct {
	mu  sync.Mutex
	end io.Writer
	now time.Time
}

func (c *cable) plug(end io.Writer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.end = end
}

// carry takes the zero observation for a heartbeat.
func (c *cable) carry(o hal.Observation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if o.Time.IsZero() {
		o.Time = c.now
	}
	c.now = o.Time
	if c.end != nil {
		_ = json.NewEncoder(c.end).Encode(o) // it may be dead
	}
}

// crashLab has each service in a process of its own.
type crashLab struct {
	url, archive string
	cable        cable
	start        map[string]func() *process
	alive        map[string]*process

	mu    sync.Mutex
	acked map[string][]event.Event // what a reader has seen in the log, by run
}

// newCrashLab runs on serve's own server, which syncs, or on a stock one, which does not.
func newCrashLab(t *testing.T, stock bool) *crashLab {
	address, serverData, captureData := spareAddress(t), t.TempDir(), t.TempDir()
	l := &crashLab{url: "nats://" + address, archive: t.TempDir(), alive: map[string]*process{}, acked: map[string][]event.Event{}}
	ready := func(p *process, says string) *process { p.await(says); return p }
	l.start = map[string]func() *process{
		"server": func() *process {
			if stock {
				return ready(spawnAs(t, "nats-server", tempText(t, "listen: %s\njetstream {store_dir: %q}", address, serverData)), "Server is ready")
			}
			return ready(spawn(t, serverData, "serve", "--listen", address, "--role", "judge"), "serving")
		},
		"judge": func() *process {
			return ready(spawn(t, t.TempDir(), "serve", "--nats", l.url, "--role", "judge"), "serving")
		},
		"archiver": func() *process {
			return ready(spawn(t, l.archive, "serve", "--nats", l.url, "--role", "archiver"), "serving")
		},
		"capture": func() *process {
			p := spawnAs(t, "follower", captureData, l.url)
			l.cable.plug(p.stdin)
			return ready(p, "following")
		},
	}
	for _, name := range []string{"server", "judge", "archiver", "capture"} {
		l.alive[name] = l.start[name]()
	}
	watching := make(chan error, 2)
	go func() {
		watching <- l.node("").Watch(t.Context(), live.Watcher{Ready: func() { watching <- nil }, Verdict: func(judge.Scored, event.Info) {}, Event: func(e event.Event) {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.acked[e.Run] = append(l.acked[e.Run], e)
		}})
	}()
	if err := <-watching; err != nil {
		t.Fatal(err)
	}
	go func() {
		for ; t.Context().Err() == nil; time.Sleep(20 * time.Millisecond) {
			l.cable.carry(hal.Observation{})
		}
	}()
	return l
}

func (l *crashLab) node(data string) live.Node {
	return live.Node{Data: data, Remote: bus.Remote{URL: l.url}, Notify: func(string) {}}
}

// round plays the sample, kills a service at some moment of it, and starts that again a little later.
func (l *crashLab) round(t *testing.T, run, victim string, speed float64, at, down time.Duration) (shown map[string]judge.Scored) {
	suite, shown := simulatedSample(t, run, profile.Profile{}, sampleGlob), map[string]judge.Scored{}
	// The last round's virtual time ran ahead, and its heartbeats may still be on their way to capture. Go on from there.
	l.cable.mu.Lock()
	last := l.cable.now
	l.cable.mu.Unlock()
	if err := suite.Bench.Ports.Clock.Wait(t.Context(), last, nil); err != nil {
		t.Fatal(err)
	}
	l.cable.carry(hal.Observation{Time: suite.Bench.Ports.Clock.Now()})
	defer suite.Bench.Taps["link"].Listen(l.cable.carry)()
	begun, done := make(chan struct{}), make(chan error, 1)
	suite.BenchName, suite.Remote, suite.Speed = "bench", []string{"link"}, speed
	suite.Show = func(v judge.Scored) { shown[v.Subject] = v }
	suite.Progress = func(index int, _ string) {
		if index == 0 {
			close(begun)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), testPatience)
	defer cancel()
	node := l.node(t.TempDir())
	go func() {
		_, err := node.Play(ctx, suite)
		done <- err
	}()
	select {
	case <-begun:
	case err := <-done:
		t.Fatalf("the run did not begin: %v", err)
	}
	time.Sleep(at)
	l.alive[victim].kill()
	time.Sleep(down)
	l.alive[victim] = l.start[victim]()
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	if victim == "server" { // the next run needs its follower back on the bus
		waitUntil(t, "capture has reconnected", func() bool {
			said := l.alive["capture"].stdout.String()
			return strings.Count(said, "lost the bus") == strings.Count(said, "the bus is back")
		})
	}
	return shown
}

func TestKillNine(t *testing.T) {
	const lasts = 1500 * time.Millisecond
	t.Parallel()
	want, reference, speed := undisturbed(t), substance(sampleTrace(t, profile.Profile{}, sampleGlob)), sampleSpeed(t, lasts)
	random := rand.New(rand.NewPCG(*crashSeed, 0))
	labs := map[bool]*crashLab{}
	gaps := 0
	for round := range *crashRounds {
		victim, stock := []string{"capture", "judge", "archiver", "server", "server"}[round%5], round%2 == 0
		if labs[stock] == nil {
			labs[stock] = newCrashLab(t, stock)
		}
		l, run := labs[stock], fmt.Sprint("round-", round)
		at, down := time.Duration(random.Int64N(int64(lasts+lasts/10))), time.Duration(random.Int64N(int64(lasts/2)))
		t.Logf("%s: %s is killed after %v for %v; stock server: %v", run, victim, at, down, stock)
		shown := l.round(t, run, victim, speed, at, down)

		trace, stored := storedRun(t, l.archive, run)
		for id, verdict := range want {
			v := shown[id]
			if excused := victim == "capture" && v.Verdict == judge.Inconc && strings.Contains(v.Reason, "link"); excused {
				gaps++
			} else if v.Verdict != verdict {
				t.Errorf("%s is %s (%s), want %s", id, v.Verdict, v.Reason, verdict)
			}
			if stored[id] != v.Verdict {
				t.Errorf("%s was shown as %s, and is stored as %s", id, v.Verdict, stored[id])
			}
		}
		got, whole := substance(trace), maps.Clone(reference)
		if victim == "capture" { // it misses what passes while it is down, but doubles nothing
			whole["link"] = slices.DeleteFunc(slices.Clone(whole["link"]), func(e string) bool { return !slices.Contains(got["link"], e) })
		}
		for source := range whole {
			if !slices.Equal(got[source], whole[source]) {
				t.Errorf("%s has %d events that differ from the undisturbed run's %d", source, len(got[source]), len(whole[source]))
			}
		}
		l.mu.Lock()
		for _, e := range l.acked[run] {
			if !slices.ContainsFunc(trace, func(s event.Event) bool { return s.Seq == e.Seq && reflect.DeepEqual(s, e) }) {
				t.Errorf("the log had %+v, and the store lacks it", e)
			}
		}
		l.mu.Unlock()
		if t.Failed() {
			t.FailNow()
		}
	}
	t.Logf("%d rounds; %d verdicts were inconclusive for a gap in capture", *crashRounds, gaps)
}
