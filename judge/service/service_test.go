package service_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/judge/service"
)

// passWithAFrame passes a case in which capture saw something, and fails one in which it did not.
func passWithAFrame(event.Info) (judge.Scorer, error) {
	return judge.NewCaseScorer(func(trace judge.Trace) judge.Outcome {
		switch {
		case trace.Case == "panics":
			panic("a bug")
		case len(trace.Captured) == 0:
			return judge.Outcome{Verdict: judge.Fail}
		}
		return judge.Outcome{Verdict: judge.Pass}
	}), nil
}

// bench writes one part by hand: a leader, and a follower for the source link.
type bench struct {
	*testing.T
	log            *bus.Log
	part           bus.Part
	reports        <-chan bus.Entry
	stimulus, link *event.Source
	queued         map[string][]event.Event
	now            int64
}

func newBench(t *testing.T) *bench {
	t.Parallel()
	log, err := bus.Start(t.Context(), bus.Server{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(log.Close)
	b := &bench{T: t, log: log, part: bus.Part{Run: "r", N: 1}, queued: map[string][]event.Event{}}
	b.reports = log.Follow(t.Context(), bus.Filter{Topic: bus.Verdicts}, 0)
	b.stimulus = event.NewSource("r", "stimulus", func(e event.Event) { b.queued[""] = append(b.queued[""], e) })
	b.link = event.NewSource("r", "link", func(e event.Event) { b.queued["link"] = append(b.queued["link"], e) })
	b.stimulus.Emit(event.Event{Kind: event.KindRun, Info: &event.Info{}})
	b.send(bus.Opening, bus.Header{})
	b.link.Emit(event.Event{Kind: event.KindHeartbeat})
	b.send(bus.Events, follower)
	return b
}

var (
	leader, leaderDone     = bus.Header{}, bus.Header{Last: true}
	follower, followerDone = bus.Header{Follower: "link"}, bus.Header{Follower: "link", Last: true}
)

func (b *bench) judge(j service.Judge) (stop func()) {
	ctx, cancel := context.WithCancel(b.Context())
	j.Log, j.Suite = b.log, "s"
	if j.NewScorer == nil {
		j.NewScorer = passWithAFrame
	}
	var running sync.WaitGroup
	running.Go(func() { j.Run(ctx) })
	b.Cleanup(running.Wait)
	return func() { cancel(); running.Wait() }
}

func (b *bench) append(topic bus.Topic, message []byte) {
	b.Helper()
	if _, err := b.log.Append(b.Context(), b.part, topic, message); err != nil {
		b.Fatal(err)
	}
}

func (b *bench) send(topic bus.Topic, h bus.Header) {
	b.Helper()
	message, _ := bus.Encode(bus.Batch{Header: h, Events: b.queued[h.Follower]})
	b.queued[h.Follower] = nil
	b.append(topic, message)
}

// play queues a case with one frame in it, and sends what the given writers have queued.
func (b *bench) play(id string, writers ...bus.Header) {
	b.now += 10
	b.stimulus.Emit(event.Event{Time: b.now, Kind: event.KindCase, Bound: &event.Bound{Case: id, Phase: event.Precondition, Sources: []string{"link"}}})
	b.link.Emit(event.Event{Time: b.now + 1, Kind: event.KindFrame})
	b.stimulus.Emit(event.Event{Time: b.now + 2, Kind: event.KindCase, Bound: &event.Bound{Case: id, Phase: event.Finished}})
	b.link.Emit(event.Event{Time: b.now + 3, Kind: event.KindHeartbeat})
	for _, h := range writers {
		b.send(bus.Events, h)
	}
}

// expect reads reports until they add up to as many words as want has, such as "a:pass closed", and returns the last verdict.
func (b *bench) expect(want string) (last judge.Scored) {
	b.Helper()
	var got []string
	for len(got) < len(strings.Fields(want)) {
		select {
		case e := <-b.reports:
			r, _ := service.ReadReport(e)
			for _, last = range r.Verdicts {
				got = append(got, fmt.Sprintf("%s:%s", last.Subject, last.Verdict))
			}
			got = append(got, strings.Fields(string(r.State))...)
		case <-time.After(time.Minute):
			b.Fatalf("got only %q, want %q", got, want)
		}
	}
	if strings.Join(got, " ") != want {
		b.Fatalf("got %q, want %q", got, want)
	}
	return last
}

func TestAJudgeThatTakesOverRepeatsNoVerdict(t *testing.T) {
	b := newBench(t)
	stop := b.judge(service.Judge{})
	b.play("a", leader, follower)
	b.expect("a:pass")
	stop()
	b.play("b", leader, follower)
	b.judge(service.Judge{})
	b.expect("b:pass")
	b.play("c", leaderDone, followerDone)
	b.expect("c:pass closed")
}

func TestASilentSourceIsNamedAndItsReturnMendsTheVerdict(t *testing.T) {
	b := newBench(t)
	b.play("a", leader, follower)
	b.play("b", leaderDone)
	b.judge(service.Judge{Patience: 200 * time.Millisecond})
	if v := b.expect("a:pass b:inconc settled"); !strings.HasSuffix(v.Reason, "from link") {
		t.Errorf("the reason is %q", v.Reason)
	}
	b.send(bus.Events, followerDone)
	b.expect("b:pass closed")
}

func TestACaseDoesNotWaitForTheEndOfTheRunToNameASilentSource(t *testing.T) {
	b := newBench(t)
	w, err := b.log.Write(bus.WriterOptions{Part: b.part, Opened: true}) // the leader's signs of life
	if err != nil {
		t.Fatal(err)
	}
	b.play("a", leader)
	b.judge(service.Judge{Patience: 2 * time.Second})
	b.expect("a:inconc")
	b.play("b", leader, followerDone)
	b.expect("a:pass b:pass")
	if err := w.Close(t.Context()); err != nil {
		t.Fatal(err)
	}
	b.expect("closed")
}

func TestADeadLeadersOpenCaseIsInconclusive(t *testing.T) {
	b := newBench(t)
	b.play("a", follower)
	b.queued[""] = b.queued[""][:1]
	b.send(bus.Events, leader)
	b.judge(service.Judge{Patience: 200 * time.Millisecond})
	if v := b.expect("a:inconc"); !strings.Contains(v.Reason, "stimulus") {
		t.Errorf("the reason is %q", v.Reason)
	}
}

func TestAMalformedMessageCostsOnlyTheCaseThatItHeld(t *testing.T) {
	b := newBench(t)
	b.append(bus.Verdicts, []byte(`{"v":1,"body":{"verdicts":[{"run":"r"}],"state":"closed"}}`))
	b.judge(service.Judge{})
	b.play("a", leader)
	b.queued["link"] = b.queued["link"][1:]
	b.append(bus.Events, []byte("what is left of the frame"))
	b.play("b", leaderDone, followerDone)
	b.expect("a:inconc b:pass closed")
}

func TestAScorerThatFailsGivesErrors(t *testing.T) {
	t.Run("by panic", func(t *testing.T) {
		b := newBench(t)
		b.judge(service.Judge{})
		b.play("a", leader, follower)
		b.play("panics", leaderDone, followerDone)
		if v := b.expect("a:pass panics:error closed"); !strings.Contains(v.Reason, "a bug") {
			t.Errorf("the reason is %q", v.Reason)
		}
	})
	t.Run("from the start", func(t *testing.T) {
		b := newBench(t)
		b.judge(service.Judge{NewScorer: func(event.Info) (judge.Scorer, error) { return nil, errors.New("unknown setting") }})
		b.play("a", leaderDone, followerDone)
		b.expect("a:error closed")
	})
}

func TestAVerdictTooLargeForTheBusIsAnError(t *testing.T) {
	b := newBench(t)
	b.play("huge", leader, follower)
	b.play("small", leaderDone, followerDone)
	b.judge(service.Judge{NewScorer: func(event.Info) (judge.Scorer, error) {
		return judge.NewCaseScorer(func(trace judge.Trace) judge.Outcome {
			o := judge.Outcome{Verdict: judge.Pass}
			for i := uint64(0); trace.Case == "huge" && i < 200_000; i++ {
				o.Assumptions = append(o.Assumptions, fmt.Sprintf("%x", i*i*0x9e3779b97f4a7c15))
			}
			return o
		}), nil
	}})
	b.expect("huge:error small:pass closed")
}
