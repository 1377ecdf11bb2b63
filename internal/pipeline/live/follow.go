package live

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/hal"
)

const (
	// joinWait is how long a leader waits for its followers.
	joinWait = 30 * time.Second
	// leaderWait is how long a follower goes on recording for a leader that may only have lost the bus.
	leaderWait = time.Hour
	// tailWait is how long a follower waits for its tap to report past the end of a run.
	tailWait = 2 * time.Second
)

var nameForm = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// followerPresent reports whether some process records a source of a bench.
func followerPresent(ctx context.Context, log *bus.Log, bench, source string) (bool, error) {
	if !nameForm.MatchString(bench) {
		return false, fmt.Errorf("the name of a bench takes letters, digits, - and _, not %.80q", bench)
	}
	ctx, cancel := context.WithTimeout(ctx, shutdownTimeout)
	defer cancel()
	_, err := log.Ask(ctx, followerQuestion(bench, source), nil)
	switch {
	case errors.Is(err, bus.ErrNobody):
		return false, nil
	case err != nil:
		return false, fmt.Errorf("asking who records the %s of bench %s: %w", source, bench, err)
	}
	return true, nil
}

func followerQuestion(bench, source string) string { return "bench." + bench + "." + source }

// lead checks that a recording's followers are there, and tells them the time until stop is called.
func lead(ctx context.Context, log *bus.Log, r Recording) (stop func(), err error) {
	for _, source := range r.Remote {
		present, err := followerPresent(ctx, log, r.BenchName, source)
		if err != nil {
			return nil, err
		}
		if !present {
			return nil, fmt.Errorf("nothing records the %s of bench %s: start `slacjudge capture --follow %[2]s --source %[1]s` first", source, r.BenchName)
		}
	}
	return answerClock(log, r.Part)
}

func awaitFollowers(ctx context.Context, log *bus.Log, r Recording) error {
	waiting := slices.Clone(r.Remote)
	if len(waiting) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, joinWait)
	defer cancel()
	for e := range log.Follow(ctx, bus.Filter{Part: r.Part, Topic: bus.Events}, 0) {
		b, _ := e.Batch()
		if b != nil && slices.ContainsFunc(b.Events, func(e event.Event) bool { return e.Kind != event.KindClock }) {
			waiting = slices.DeleteFunc(waiting, func(source string) bool { return source+sourceSuffix(r.Part) == b.Follower })
		}
		if len(waiting) == 0 {
			return nil
		}
	}
	return fmt.Errorf("the capture of the %s of bench %s has not joined the run", waiting[0], r.BenchName)
}

// Follow records taps, by source name, for each run of a bench that asks for them, until ctx ends.
// It calls ready once such runs can start.
func (s Node) Follow(ctx context.Context, bench string, taps map[string]hal.Tap, ready func()) error {
	log, err := s.join(ctx)
	if err != nil {
		return err
	}
	defer log.Close()
	for source := range taps {
		// Two processes on one source would give different events the same sequence numbers.
		if present, err := followerPresent(ctx, log, bench, source); err != nil {
			return err
		} else if present {
			return fmt.Errorf("another process already records the %s of bench %s", source, bench)
		}
		stop, err := log.Answer(followerQuestion(bench, source), func([]byte) []byte { return nil })
		if err != nil {
			return err
		}
		defer stop()
	}
	ready()

	following, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var recordings sync.WaitGroup
	errs := make(chan error, 1)
	joined := map[bus.Part]bool{}
	for e := range log.Follow(following, bus.Filter{Topic: bus.Opening}, 0) {
		b, _ := e.Batch()
		if b == nil || b.Bench != bench || joined[e.Part] {
			continue
		}
		joined[e.Part] = true
		for source, tap := range taps {
			if !slices.Contains(b.Wanted, source) {
				continue
			}
			f := &follower{Node: s, log: log, part: e.Part, name: source + sourceSuffix(e.Part), tap: tap}
			recordings.Go(func() {
				if err := f.run(following, fail); err != nil {
					fail(err)
					select {
					case errs <- err:
					default:
					}
				}
			})
		}
	}
	recordings.Wait()
	close(errs)
	return <-errs
}

// follower records one source for one part.
type follower struct {
	Node
	log  *bus.Log
	part bus.Part
	name string
	tap  hal.Tap

	history *history
	writer  *bus.Writer
}

func (f *follower) run(ctx context.Context, failed func(error)) error {
	var spool *folder
	// A process that died may have left events of this source; the numbering goes on after them.
	err := retry(ctx, func() (err error) {
		if spool, err = create(f.spoolPath(f.log, f.part, f.name)); err != nil {
			if !errors.Is(err, errTaken) {
				failed(err)
			}
			return err
		}
		err = f.log.Unspool(ctx, f.part, spool.path)
		if err == nil {
			f.history, err = readHistory(ctx, f.log, f.part)
		}
		if err != nil {
			spool.release()
		}
		return err
	})
	if err != nil {
		if cause := context.Cause(ctx); !errors.Is(cause, ctx.Err()) {
			return cause
		}
		return nil // told to stop
	}
	over := f.history.info == nil || f.history.done[""] || time.Since(f.history.heard) > leaderWait
	if done, joined := f.history.done[f.name]; over && (done || !joined) {
		return spool.remove()
	}
	f.writer, err = f.log.Write(bus.WriterOptions{
		Part: f.part, Header: bus.Header{Follower: f.name}, Spool: spool.path, Failed: failed, Notify: f.Notify,
	})
	if err == nil {
		if !over {
			f.record(ctx)
		}
		closing, cancel := lingering(ctx, shutdownTimeout)
		defer cancel()
		err = f.writer.Close(closing)
	}
	if err != nil {
		spool.release()
		return fmt.Errorf("run %s: %w\nwhat %s holds is sent by the next run or capture that joins this lab", f.part.Run, err, spool.path)
	}
	return spool.remove()
}

func (f *follower) record(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var frames, reached atomic.Int64
	frames.Store(int64(f.history.frames))
	before := f.history.last[f.name]
	source := event.NewSource(f.part.Run, f.name, func(e event.Event) {
		e.Seq += before.Seq
		if e.Kind != event.KindClock {
			reached.Store(e.Time)
		}
		f.writer.Sink(e)
	})
	if before.Seq > 0 {
		source.Emit(event.Event{Time: before.Time, Kind: event.KindLoss, Note: "its capture process was restarted"})
	}

	clocks := watchClock(f.log, f.part).follow(ctx)
	entries := f.log.Follow(ctx, bus.Filter{Part: f.part, Topic: bus.Events}, f.history.at)
	poll := time.NewTicker(20 * time.Millisecond)
	defer poll.Stop()
	var offset time.Duration
	var stopTap func()
	for leave := time.Now().Add(leaderWait); time.Now().Before(leave); {
		select {
		case <-ctx.Done():
			leave = time.Time{}
		case c := <-clocks:
			source.Emit(event.Event{Time: time.Now().UnixNano(), Kind: event.KindClock, Clock: &c})
			if c.Step == 0 {
				offset = c.Offset
			}
			if stopTap == nil { // recording starts once the clock's offset is known
				f.Notify(fmt.Sprintf("recording %s for run %s", f.name, f.part.Run))
				stopTap = capture.Record(f.tap, source, &frames)
				defer stopTap()
			}
		case e, ok := <-entries:
			if !ok || f.history.done[""] {
				continue
			}
			b := f.history.take(e)
			if b == nil || b.Follower != "" {
				continue
			}
			leave = time.Now().Add(leaderWait)
			if b.Last {
				leave = time.Now().Add(tailWait)
			}
			for i := range b.Events {
				if bus.EndsCase(&b.Events[i]) {
					f.writer.Hurry(b.Events[i].Time + int64(offset))
				}
			}
		case <-poll.C:
			if f.history.done[""] && reached.Load() >= f.history.reached+int64(offset) {
				return
			}
		}
	}
}
