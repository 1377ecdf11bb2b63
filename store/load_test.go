package store

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// feed gives a loader a run's events, with an outcome after the second, and ends a batch after every third.
func feed(t *testing.T, l *Loader, events []event.Event) {
	t.Helper()
	for i := range events {
		var settled []judge.Outcome
		if i == 1 {
			settled = append(settled, sampleOutcome("a", judge.Pass))
		}
		must(t, l.Add(&events[i], settled))
		if i%3 == 2 {
			l.flush()
		}
	}
	l.wait()
}

func load(t *testing.T, s *Store, events []event.Event) []Repeat {
	t.Helper()
	l := s.Load(t.Context(), "s1", nil)
	feed(t, l, events)
	must(t, l.Commit(events[0].Run, []judge.Outcome{sampleOutcome("b", judge.Fail)}, []string{"cut short"}))
	repeats, err := l.Close()
	must(t, err)
	return repeats
}

const (
	rawCounts  = "SELECT (SELECT count(*) FROM raw.event), (SELECT count(*) FROM raw.verdict), (SELECT count(*) FROM raw.finding), (SELECT count(*) FROM raw.draft)"
	viewCounts = "SELECT count(*) FROM (SELECT run FROM runs UNION ALL SELECT run FROM events UNION ALL SELECT run FROM findings UNION ALL SELECT run FROM history)"
)

func TestALoadedRunShowsWholeOrNotAtAll(t *testing.T) {
	s, events := openAt(t, t.TempDir()), sampleRun("r", 5)
	l := s.Load(t.Context(), "s1", nil)
	feed(t, l, events)
	expectRows(t, s, rawCounts, "[[6 1 2 1]]")
	expectRows(t, s, viewCounts, "[[0]]")
	_, err := l.Close()
	must(t, err)
	expectRows(t, s, rawCounts, "[[0 0 0 0]]")
	expectRows(t, s, "SELECT count(*) FROM raw.wording", "[[0]]")

	load(t, s, events)
	if got := traceOf(t, s, "r"); !reflect.DeepEqual(got, events) {
		t.Errorf("got %+v", got)
	}
	expectRows(t, s, "SELECT pass, fail, ended, warnings FROM runs", "[[1 1 true [cut short]]]")
	expectRows(t, s, "SELECT subject, action FROM history ORDER BY step", "[[a gave] [b gave]]")
}

func TestDraftsOfAKilledImportAreSweptButNotThoseOfALiveOne(t *testing.T) {
	s := openAt(t, t.TempDir())
	other := s.Load(t.Context(), "s1", nil)
	feed(t, other, sampleRun("other", 1))
	load(t, s, sampleRun("r1", 0))
	expectRows(t, s, "SELECT count(*) FROM raw.draft", "[[1]]")

	must(t, other.partialLock.Unlock()) // as its death would
	load(t, s, sampleRun("r2", 0))
	expectRows(t, s, rawCounts, "[[4 4 8 0]]")
}

func TestARepeatIsStoredOnceAndTakesOnItsNewDescription(t *testing.T) {
	s := openAt(t, t.TempDir())
	load(t, s, sampleRun("r", 5))
	if got := load(t, s, sampleRun("r", 5)); !slices.Equal(got, []Repeat{{"r", false}}) {
		t.Errorf("the same again: %v", got)
	}
	again := sampleRun("r", 5)
	again[0].Info = &event.Info{Labels: map[string]string{"site": "north"}}
	if got := load(t, s, again); !slices.Equal(got, []Repeat{{"r", true}}) {
		t.Errorf("with a new label: %v", got)
	}
	again[0].Info = &event.Info{Device: "van"}
	load(t, s, again)

	expectRows(t, s, rawCounts, "[[7 2 4 0]]")
	expectRows(t, s, "SELECT mode, device, labels::VARCHAR FROM runs", "[[import van {firmware=1.2, site=north}]]")
	expectRows(t, s, "SELECT info ->> 'device', info ->> '$.labels.site' FROM run_history ORDER BY replaced", "[[car <nil>] [car north]]")
	if got := traceOf(t, s, "r"); len(got) != 7 || got[0].Info.Device != "van" {
		t.Errorf("the trace has %d events, and begins with %+v", len(got), got[0].Info)
	}
}

func TestLargeBatchesShareATransactionUnlessSomebodyWaits(t *testing.T) {
	for waiting, want := range map[bool]int{false: 1, true: 3} {
		s := openAt(t, t.TempDir())
		l := s.Load(t.Context(), "s1", nil)
		l.full = make(chan *batch, 3) // all are ready before the writer starts
		for i := range cap(l.full) {
			must(t, l.Commit(fmt.Sprint("r", i), nil, nil))
			l.batch.weight = batchWeight
			l.full <- l.batch
			l.batch = &batch{begun: time.Now()}
		}
		close(l.full)
		queue, transactions := s.lockFile("queue"), 0
		for b := range l.full {
			transactions++
			must(t, s.write(t.Context(), func(c *session) error {
				if waiting {
					must(t, queue.Lock())
					defer func() { must(t, queue.Unlock()) }()
				}
				return l.writeFrom(c, b)
			}))
		}
		if transactions != want {
			t.Errorf("waiting %t: %d transactions, want %d", waiting, transactions, want)
		}
		expectRows(t, s, "SELECT count(*) FROM runs", "[[3]]")
	}
}
