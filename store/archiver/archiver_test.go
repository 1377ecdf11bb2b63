package archiver_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/judge/service"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/store/archiver"
)

type fixture struct {
	*testing.T
	archiver.Archiver
	data string
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{T: t, data: t.TempDir()}
	var err error
	f.Log, err = bus.Start(t.Context(), bus.Server{Dir: t.TempDir()})
	f.must(err)
	t.Cleanup(f.Log.Close)
	f.Store, err = store.Open(t.Context(), f.data, nil)
	f.must(err)
	f.Aside = filepath.Join(f.data, "aside")
	return f
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func put[T any](f *fixture, part bus.Part, topic bus.Topic, body T) {
	f.Helper()
	message, err := bus.Encode(body)
	f.must(err)
	_, err = f.Log.Append(f.Context(), part, topic, message)
	f.must(err)
}

func (f *fixture) open(run string, n int) bus.Part {
	part := bus.Part{Run: run, N: n}
	put(f, part, bus.Opening, bus.Batch{Events: []event.Event{{Run: run, Source: fmt.Sprint("s", n), Seq: 1, Kind: event.KindRun, Info: &event.Info{}}}})
	return part
}

func (f *fixture) report(part bus.Part, v judge.Verdict, state service.State) {
	scored := judge.Scored{Run: part.Run, Suite: "s", Outcome: judge.Outcome{Subject: "case", Verdict: v}}
	put(f, part, bus.Verdicts, service.Report{Verdicts: []judge.Scored{scored}, State: state})
}

func (f *fixture) holds(part bus.Part, topic bus.Topic) bool {
	last, err := f.Log.Last(f.Context(), bus.Filter{Part: part, Topic: topic})
	f.must(err)
	return last.Seq != 0
}

// archive runs the archiver until it has trimmed a part.
func (f *fixture) archive(until bus.Part) {
	f.Helper()
	ctx, stop := context.WithTimeout(f.Context(), time.Minute)
	defer stop()
	done := make(chan error, 1)
	go func() { done <- f.Archiver.Run(ctx) }()
	for f.holds(until, bus.Opening) && len(done) == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	stop()
	if err := <-done; !errors.Is(err, context.Canceled) {
		f.Fatal(err)
	}
}

func (f *fixture) expect(run string, events int64, v judge.Verdict) {
	f.Helper()
	if r, err := f.Store.Run(f.Context(), run); err != nil || r.Events != events || r.Tally[v] != 1 {
		f.Errorf("run %s: %+v, %v; want %d events and the verdict %s", run, r, err, events, v)
	}
}

func TestOnlyWhatIsCommittedAndClosedIsTrimmed(t *testing.T) {
	f := newFixture(t)
	going, over := f.open("going", 1), f.open("over", 1)
	f.report(going, judge.Inconc, service.Settled)
	f.report(over, judge.Fail, service.Closed)

	dir := filepath.Join(f.data, "store")
	f.must(os.Rename(dir, dir+".away"))
	if err := f.Archiver.Run(t.Context()); err == nil || !f.holds(over, bus.Opening) || f.holds(over, bus.Stored) {
		t.Fatalf("without a store the archiver gives %v, and must leave the log alone", err)
	}
	f.must(os.Rename(dir+".away", dir))

	f.archive(over)
	f.expect("over", 1, judge.Fail)
	f.expect("going", 1, judge.Inconc)
	if !f.holds(going, bus.Opening) || !f.holds(over, bus.Verdicts) || !f.holds(over, bus.Stored) {
		t.Error("an open part's events, or a closed part's results, are gone from the log")
	}

	f.report(going, judge.Pass, service.Closed)
	f.archive(going) // a new archiver copies it all again
	f.expect("going", 1, judge.Pass)
}

func TestAnInterruptedPartDoesNotOverruleTheOneThatResumedIt(t *testing.T) {
	f := newFixture(t)
	interrupted, resumed := f.open("r", 1), f.open("r", 2)
	f.report(resumed, judge.Pass, service.Closed)
	f.archive(resumed)
	f.report(interrupted, judge.Inconc, service.Closed)
	f.archive(interrupted)
	f.expect("r", 2, judge.Pass)
}

func TestWhatCannotBeReadIsSetAsideAndStopsNothing(t *testing.T) {
	f := newFixture(t)
	var notes []string
	f.Notify = func(note string) { notes = append(notes, note) }
	part := f.open("r", 1)
	for _, topic := range []bus.Topic{bus.Events, bus.Verdicts, bus.Stored, bus.Archive, "other"} {
		put(f, part, topic, "not what "+topic+" carries")
	}
	f.report(part, judge.Pass, service.Closed)
	f.archive(part)

	f.expect("r", 1, judge.Pass)
	files, err := filepath.Glob(filepath.Join(f.Aside, "*"))
	if err != nil || len(files) != 5 || len(notes) != 5 || f.holds(part, "other") {
		t.Fatalf("set aside: %v; reported: %q", files, notes)
	}
	if kept, _ := os.ReadFile(files[0]); !strings.Contains(string(kept), "not what events carries") || !strings.Contains(notes[0], files[0]) {
		t.Errorf("kept %q; reported %q", kept, notes[0])
	}
}

func TestALabHasOneArchive(t *testing.T) {
	f := newFixture(t)
	here, there := archiver.Home{ID: "1", Host: "a", Folder: "/x"}, archiver.Home{ID: "2", Host: "b", Folder: "/y"}
	var err error
	for range 2 {
		f.Home, err = archiver.Claim(t.Context(), f.Log, here, false)
		f.must(err)
	}
	if _, err := archiver.Claim(t.Context(), f.Log, there, false); !errors.Is(err, archiver.ErrElsewhere) || !strings.Contains(err.Error(), "/x on a") {
		t.Errorf("a second archive: %v", err)
	}
	moved, err := archiver.Claim(t.Context(), f.Log, there, true)
	f.must(err)
	if err := f.Archiver.Run(t.Context()); !errors.Is(err, archiver.ErrMoved) {
		t.Errorf("the displaced archiver gives %v", err)
	}
	f.Home = moved
	part := f.open("r", 1)
	f.report(part, judge.Pass, service.Closed)
	f.archive(part)
}
