package live

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge/service"
	"github.com/slacjudge/slacjudge/store/archiver"
)

// twoClocks is a reference, and a clock that is off from it and drifts, with a network between them.
type twoClocks struct {
	reference time.Time
	offset    time.Duration
	drift     float64
	delay     func() time.Duration
	away      bool
}

func (c *twoClocks) pass(d time.Duration) {
	c.reference, c.offset = c.reference.Add(d), c.offset+time.Duration(c.drift*float64(d))
}

func (c *twoClocks) watch() *clockWatch {
	return &clockWatch{host: "board", now: func() time.Time { return c.reference.Add(c.offset) }, ask: func(context.Context) (reading, error) {
		if c.away {
			return reading{}, bus.ErrNobody
		}
		c.pass(c.delay())
		defer c.pass(c.delay())
		return reading{"leader", c.reference.UnixNano()}, nil
	}}
}

func TestTheTrueOffsetStaysWithinTheRecordedBound(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(r *rapid.T) {
		c := &twoClocks{
			reference: time.Unix(1e9, 0),
			offset:    time.Duration(rapid.Int64Range(-1e15, 1e15).Draw(r, "offset")),
			drift:     rapid.Float64Range(-0.99, 0.99).Draw(r, "drift") * maxDrift,
			delay:     func() time.Duration { return time.Duration(rapid.Int64Range(0, 20e6).Draw(r, "delay")) },
		}
		w := c.watch()
		for round := range 12 {
			c.away = round > 0 && rapid.Bool().Draw(r, "away")
			record := w.next(t.Context())
			c.pass(clockPeriod)
			if len(record) != 1 || record[0].Host != "board" || (record[0].Offset-c.offset).Abs() > record[0].Bound || record[0].Bound > 25*time.Millisecond {
				r.Fatalf("round %d: recorded %+v, and the offset is %v", round, record, c.offset)
			}
		}
	})
}

func TestAJumpOfEitherClockIsAStep(t *testing.T) {
	c := &twoClocks{delay: func() time.Duration { return 100 * time.Microsecond }, reference: time.Unix(1e9, 0)}
	w := c.watch()
	w.next(t.Context())
	c.offset += 5 * time.Millisecond
	if record := w.next(t.Context()); len(record) != 2 || record[0].Step != 5*time.Millisecond || record[1].Bound > time.Millisecond {
		t.Errorf("recorded %+v", record)
	}
}

func TestAClockIsMeasuredOverTheBusUnlessItIsTheLeadersOwn(t *testing.T) {
	log, err := bus.Start(t.Context(), bus.Server{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	part := bus.Part{Run: "r", N: 1}
	if record := watchClock(log, part).next(t.Context()); record != nil {
		t.Errorf("without a leader: %+v", record)
	}
	if _, err := answerClock(log, part); err != nil {
		t.Fatal(err)
	}
	if c := <-watchClock(log, part).follow(t.Context()); c.Host != "" || c.Offset != 0 || c.Bound != 0 {
		t.Errorf("on the leader's host: %+v", c)
	}
	w := watchClock(log, part)
	w.host, w.now = "board", func() time.Time { return time.Now().Add(-time.Hour) }
	if c := <-w.follow(t.Context()); c.Host != "board" || c.Bound <= 0 || (c.Offset+time.Hour).Abs() > c.Bound {
		t.Errorf("an hour behind: %+v", c)
	}
}

func TestOnAServerThatMayNotSyncAVerdictWaitsForTheStore(t *testing.T) {
	verdicts, _ := bus.Encode(service.Report{})
	stored := func(through uint64) bus.Entry {
		mark, _ := bus.Encode(archiver.Mark{Through: through})
		return bus.Entry{Topic: bus.Stored, Data: mark}
	}
	at := func(seq uint64) bus.Entry { return bus.Entry{Seq: seq, Topic: bus.Verdicts, Data: verdicts} }
	var g gate
	for i, step := range []struct {
		entry bus.Entry
		shown int
	}{{at(5), 0}, {at(7), 0}, {stored(4), 0}, {stored(5), 1}, {stored(9), 1}, {at(9), 1}, {at(10), 0}} {
		if got := len(g.pass(step.entry)); got != step.shown {
			t.Errorf("step %d shows %d", i, got)
		}
	}
	if len((&gate{synced: true}).pass(at(1))) != 1 {
		t.Error("a synced log's verdict is held back")
	}
}

func TestOnlyAFolderThatNobodyHoldsIsAbandoned(t *testing.T) {
	root := t.TempDir()
	held, err := create(filepath.Join(root, "held"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := claim(held.path); !errors.Is(err, errTaken) {
		t.Errorf("a second claim: %v", err)
	}
	err = errors.Join(os.Mkdir(filepath.Join(root, "left"), 0o700), os.Mkdir(filepath.Join(root, "half"+doneSuffix), 0o700))
	var found []string
	err = errors.Join(err, eachAbandoned(root, func(f *folder) error {
		found = append(found, filepath.Base(f.path))
		return f.remove()
	}), held.remove())
	if left, _ := os.ReadDir(root); err != nil || len(found) != 1 || found[0] != "left" || len(left) != 0 {
		t.Errorf("found %q, left %v: %v", found, left, err)
	}
}

func BenchmarkRecoverWithNothingToDo(b *testing.B) {
	node := Node{Data: b.TempDir()}
	for b.Loop() {
		if err := node.Recover(b.Context()); err != nil {
			b.Fatal(err)
		}
	}
}
