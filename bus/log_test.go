package bus

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

var first = Part{"r", 1}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func start(t testing.TB, s Server) *Log {
	t.Helper()
	if s.Dir == "" {
		s.Dir = t.TempDir()
	}
	log := must(Start(t.Context(), s))(t)
	t.Cleanup(log.Close)
	return log
}

func join(t testing.TB, r Remote) *Log {
	t.Helper()
	log := must(Connect(t.Context(), r))(t)
	t.Cleanup(log.Close)
	return log
}

func receive[T any](t testing.TB, from <-chan T) T {
	t.Helper()
	select {
	case value := <-from:
		return value
	case <-time.After(time.Minute):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

// begin opens a part, and returns its one source.
func begin(t testing.TB, log *Log, opts WriterOptions) (*Writer, *event.Source) {
	t.Helper()
	w := must(log.Write(opts))(t)
	src := event.NewSource(opts.Part.Run, "s", w.Sink)
	src.Emit(event.Event{Kind: event.KindRun, Info: &event.Info{}})
	return w, src
}

// expectEvents reads entries up to a writer's last, and wants the numbers from 1 to n, in order but for repeats.
func expectEvents(t *testing.T, entries <-chan Entry, n int) (events []event.Event) {
	t.Helper()
	for last := false; !last; {
		b := must(receive(t, entries).Batch())(t)
		for _, e := range b.Events {
			if e.Seq > uint64(len(events)+1) {
				t.Fatalf("event %d follows %d", e.Seq, len(events))
			} else if e.Seq > uint64(len(events)) {
				events = append(events, e)
			}
		}
		last = b.Last
	}
	if len(events) != n {
		t.Fatalf("%d events, want %d", len(events), n)
	}
	return events
}

func TestAnEmbeddedLogIsPrivateAndOutlivesItsServer(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "log")
	log := start(t, Server{Dir: dir})
	w, src := begin(t, log, WriterOptions{Part: first})
	for range 20_000 {
		src.Emit(event.Event{Kind: event.KindFrame, Frame: event.Frame{Data: make([]byte, 60)}})
	}
	if err := w.Close(t.Context()); err != nil || log.URL() != "" || !log.Synced() {
		t.Fatalf("%v; URL %q, synced %v", err, log.URL(), log.Synced())
	}
	log.Close()
	expectEvents(t, start(t, Server{Dir: dir}).Follow(t.Context(), Filter{Part: first}, 0), 20_001)

	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return nil
	})
}

func TestAnEventThatCannotTravelBecomesALoss(t *testing.T) {
	log := start(t, Server{})
	w, src := begin(t, log, WriterOptions{Part: first})
	src.Emit(event.Event{Kind: event.KindFrame, Frame: event.Frame{Data: make([]byte, maxMessage)}})
	src.Emit(event.Event{Kind: event.KindPilot, Pilot: &pilot.Reading{Volts: math.NaN()}})
	src.Emit(event.Event{Kind: event.KindHeartbeat})
	must(0, w.Close(t.Context()))(t)
	got := expectEvents(t, log.Follow(t.Context(), Filter{}, 0), 4)
	if got[1].Kind != event.KindLoss || !strings.Contains(got[1].Note, "too large") || got[2].Kind != event.KindLoss || got[3].Kind != event.KindHeartbeat {
		t.Errorf("got %+v", got)
	}
}

// outage is a writer with a spool, whose server has just gone away and whose next events are on disk.
type outage struct {
	server Server
	client *Log
	writer *Writer
	source *event.Source
	spool  string
}

func newOutage(t *testing.T) outage {
	o := outage{server: Server{Dir: t.TempDir(), Listen: "127.0.0.1:0"}, spool: t.TempDir()}
	own := start(t, o.server)
	o.server.Listen, o.client = strings.TrimPrefix(own.URL(), "nats://"), join(t, Remote{URL: own.URL()})
	notes := make(chan string, 8)
	o.writer, o.source = begin(t, o.client, WriterOptions{Part: first, Spool: o.spool, Notify: func(s string) { notes <- s }})
	receive(t, own.Follow(t.Context(), Filter{}, 0))
	own.Close()
	o.source.Emit(event.Event{Kind: event.KindHeartbeat})
	if note := receive(t, notes); !strings.Contains(note, o.spool) {
		t.Fatalf("the writer says %q", note)
	}
	return o
}

func TestAWriterSpoolsAndCatchesUpAndAReaderMissesNothing(t *testing.T) {
	o := newOutage(t)
	entries := o.client.Follow(t.Context(), Filter{Part: first}, 0)
	for range 5000 {
		o.source.Emit(event.Event{Kind: event.KindHeartbeat})
	}
	start(t, o.server)
	must(0, o.writer.Close(t.Context()))(t)
	expectEvents(t, entries, 5002)
	if left := must(os.ReadDir(o.spool))(t); len(left) != 0 {
		t.Errorf("the spool still holds %v", left)
	}
}

func TestAnotherProcessSendsWhatWasLeftInASpool(t *testing.T) {
	o := newOutage(t)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	o.source.Emit(event.Event{Kind: event.KindEnd})
	if err := o.writer.Close(stopped); !errors.Is(err, errSpooled) {
		t.Fatalf("Close gave %v", err)
	}
	must(0, os.WriteFile(filepath.Join(o.spool, "draft"), []byte("half a mess"), 0o600))(t)
	log := start(t, o.server)
	must(0, log.Unspool(t.Context(), first, o.spool))(t)
	expectEvents(t, log.Follow(t.Context(), Filter{}, 0), 3)
}

func TestOfTwoConditionalWritesOneFails(t *testing.T) {
	log := start(t, Server{})
	seq := must(log.AppendAfter(t.Context(), first, Verdicts, 0, nil))(t)
	must(log.Append(t.Context(), first, Events, nil))(t)
	if _, err := log.AppendAfter(t.Context(), first, Verdicts, 0, nil); err == nil {
		t.Error("a stale write was taken")
	}
	must(log.AppendAfter(t.Context(), first, Verdicts, seq, nil))(t)
}

func TestTrimDropsOnlyWhatItIsToldTo(t *testing.T) {
	log := start(t, Server{})
	for _, part := range []Part{first, {"r", 2}, first, first} {
		must(log.Append(t.Context(), part, Events, nil))(t)
	}
	must(0, log.Trim(t.Context(), Filter{first, Events}, 3))(t)
	var left []uint64
	must(0, log.Replay(t.Context(), Filter{}, func(e Entry) error { left = append(left, e.Seq); return nil }))(t)
	if len(left) != 2 || left[0] != 2 || left[1] != 4 {
		t.Errorf("left are %v", left)
	}
}

func TestWorkersShareThePartsAndTakeOverThoseOfADeadOne(t *testing.T) {
	own := start(t, Server{Listen: "127.0.0.1:0"})
	type job struct {
		worker int
		part   Part
	}
	jobs := make(chan job, 100)
	workers := []*Log{join(t, Remote{URL: own.URL()}), join(t, Remote{URL: own.URL()})}
	for i, log := range workers {
		go log.Share(t.Context(), "g", func(ctx context.Context, part Part) error {
			jobs <- job{i, part}
			<-ctx.Done()
			return ctx.Err()
		})
	}
	held := [2]map[Part]bool{{}, {}}
	for n := 1; len(held[0]) == 0 || len(held[1]) == 0; n++ {
		must(own.Append(t.Context(), Part{"r", n}, Opening, nil))(t)
		j := receive(t, jobs)
		held[j.worker][j.part] = true
	}
	workers[0].conn.Close()
	for len(held[0]) > 0 {
		if j := receive(t, jobs); j.worker == 1 {
			delete(held[0], j.part)
		}
	}
}
