package bench_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/selftest"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// emulatedLink starts the bench file of a test.
const emulatedLink = "[link]\ninterface = '" + testnet.Tester + "'\nmodem = 'emulated'\n"

// shortIdling cuts the times in which nothing is expected of either side.
var shortIdling = []string{"par_SECC_waitForPlugin=1", "par_SECC_waitForNextTC=0", "par_EVCC_waitForNextTC=0",
	"par_EVCC_PLCNodeReady_delay=0.2", "par_SECC_PLCNodeReady_delay=0.2"}

func sutOf(id string) event.SUT { return event.SUT(strings.ToLower(id[3:7])) }

func settings(t testing.TB, set ...string) profile.Profile {
	t.Helper()
	p, err := profile.Profile{}.With(append(shortIdling[:len(shortIdling):len(shortIdling)], set...)...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// open opens a bench from files by name, among them bench.toml. The test has entered its network.
func open(t testing.TB, sut event.SUT, files map[string]string, set ...string) *bench.Bench {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	r, err := bench.Open(filepath.Join(dir, "bench.toml"), sut, bench.Options{Profile: settings(t, set...)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	return r
}

// record plays cases, each up to so many times, and returns the events.
func record(ctx context.Context, r *bench.Bench, p profile.Profile, tries int, cases ...string) ([]event.Event, error) {
	info := event.Info{Mode: event.ModeSuite, SUT: sutOf(cases[0]), Cases: cases, Profile: p.Declared(), Bench: r.About, Seed: uint64(time.Now().UnixNano())}
	var mu sync.Mutex
	var events []event.Event
	err := r.Play(ctx, bench.Plan{Run: "test", Info: info, Cases: cases, Tries: tries, Sink: func(e event.Event) {
		mu.Lock()
		defer mu.Unlock()
		events = append(events, e)
	}})
	mu.Lock()
	defer mu.Unlock()
	return events, err
}

// play runs one case and judges it. As in a run, only the tester's own lateness is retried, but more often: tests load the machine.
func play(ctx context.Context, r *bench.Bench, id string, p profile.Profile) (judge.Outcome, error) {
	events, played := record(ctx, r, p, 2*bench.Tries, id)
	outcomes, err := selftest.Score(events)
	if err != nil || len(outcomes) == 0 {
		return judge.Outcome{}, fmt.Errorf("no verdict (%w), and the run gave: %w", err, played)
	}
	return outcomes[len(outcomes)-1], played
}

// verdict is play for a run that must have no error.
func verdict(t *testing.T, r *bench.Bench, id string, p profile.Profile) judge.Outcome {
	t.Helper()
	o, err := play(t.Context(), r, id, p)
	if err != nil {
		t.Fatalf("%v, with the verdict %s: %s", err, o.Verdict, o.Reason)
	}
	return o
}

// together runs subtests at the same time, each in its own network. They mostly wait, so -parallel does not limit them.
func together[T any](t *testing.T, rows map[string]T, test func(*testing.T, string, T)) {
	var all sync.WaitGroup
	for name, row := range rows {
		all.Go(func() {
			t.Run(name, func(t *testing.T) {
				testnet.Enter(t)
				test(t, name, row)
			})
		})
		time.Sleep(100 * time.Millisecond) // so that they do not all start programs at once
	}
	all.Wait()
}

const firstCase = "TC_SECC_CMN_VTB_CmSlacParm_001"

func TestADeviceThatDiesSpoilsItsCaseAndTheRunGoesOn(t *testing.T) {
	testnet.Enter(t)
	r := open(t, event.SECC, map[string]string{"bench.toml": emulatedLink + `[device]
command = ["sh", "-c", "sleep 0.3; echo out of memory >&2; exit 9"]
wait = 0`})
	o, err := play(t.Context(), r, firstCase, settings(t, "par_TT_matching_repetition=1.5"))
	if o.Verdict != judge.Inconc || err != nil || !strings.Contains(o.Reason, "exit status 9: out of memory") {
		t.Errorf("got %s (%s), and the error %v", o.Verdict, o.Reason, err)
	}
}

func TestAPulledCableIsNoFail(t *testing.T) {
	testnet.Enter(t)
	r := open(t, event.SECC, map[string]string{"bench.toml": emulatedLink + `[device]
command = ["sh", "-c", "ip link set veth1 down; sleep 600"]
wait = 0`})
	if o, err := play(t.Context(), r, firstCase, settings(t)); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, "no carrier") {
		t.Errorf("got %s (%s), and the error %v", o.Verdict, o.Reason, err)
	}
}

// steppingClock is set back by an hour at its first long wait, as the link then reports.
type steppingClock struct {
	hal.Clock
	link *steppingLink
	once sync.Once
	back time.Duration
}

type steppingLink struct {
	hal.Link
	steps hal.Fanout
}

func (l *steppingLink) Listen(hear func(hal.Observation)) (stop func()) {
	stopSteps, stopLink := l.steps.Listen(hear), l.Link.Listen(hear)
	return func() { stopSteps(); stopLink() }
}

func (c *steppingClock) Now() time.Time { return c.Clock.Now().Round(0).Add(-c.back) }

func (c *steppingClock) Wait(ctx context.Context, deadline time.Time, wake <-chan struct{}) error {
	left := deadline.Sub(c.Now())
	if left > 5*time.Second {
		c.once.Do(func() {
			c.back = time.Hour
			c.link.steps.Tell(hal.Observation{Time: c.Now(), ClockStep: -time.Hour})
		})
	}
	return c.Clock.Wait(ctx, c.Clock.Now().Add(left), wake)
}

func TestSettingTheClockBackDoesNotHangARun(t *testing.T) {
	testnet.Enter(t)
	r := open(t, event.SECC, map[string]string{"bench.toml": emulatedLink})
	clock := &steppingClock{Clock: r.Ports.Clock, link: &steppingLink{Link: r.Ports.Link}}
	r.Ports.Clock, r.Ports.Link = clock, clock.link
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if o, err := play(ctx, r, "TC_SECC_CMN_VTB_CmSlacParm_004", settings(t)); err != nil || clock.back == 0 || o.Verdict != judge.Inconc {
		t.Errorf("got %s (%s), and the error %v", o.Verdict, o.Reason, err)
	}
}

func TestTheBenchDescribesItself(t *testing.T) {
	testnet.Enter(t)
	testnet.IP(t, "link set "+testnet.Tester+" address 12:34:56:78:9a:bc")
	r := open(t, event.EVCC, map[string]string{"bench.toml": emulatedLink + `[pilot]
driver = "stdio"
command = ["sh", "-c", "echo '{\"pilot\":{\"state\":\"A\"}}'; cat > heard"]
states = ["f"]
duty = false
[equipment]
psd = "operator"`})
	want := "[12:34:56:78:9a:bc 22:34:56:78:9a:bc 32:34:56:78:9a:bc 42:34:56:78:9a:bc 52:34:56:78:9a:bc] [multi attenuator psd pilot state_f]"
	can := slices.DeleteFunc(r.About.Can, func(c event.Capability) bool { return c == event.CanV2G }) // that depends on the kernel
	if got := fmt.Sprint(r.About.Stations, can); got != want || r.Ports.Device != nil {
		t.Errorf("got %s", got)
	}
	if err := r.Close(); err != nil {
		t.Error(err)
	}
}
