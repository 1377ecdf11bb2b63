package service

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/judge"
)

var errRival = errors.New("someone else has written a verdict")

// partJudge is one judge's work on one part. Any error ends it, and the part is handed out again.
type partJudge struct {
	Judge
	part bus.Part

	// What the log holds of verdicts. Each write is conditional on previous, so if two judges work on a part, only one of them succeeds.
	previous  uint64
	published map[string][sha256.Size]byte
	state     State

	live        *judge.Scoring
	writers     writers
	newest      time.Time // of the events, by the server's clock
	lastSilence string    // the silence that was last dealt with
}

func (s *partJudge) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s.published, s.writers, s.live = map[string][sha256.Size]byte{}, writers{}, judge.NewScoring(s.NewScorer)

	// Read what the log holds before publishing, so that only the last outcome of each subject is sent.
	var outcomes []judge.Outcome
	var at uint64
	err := s.Log.Replay(ctx, bus.Filter{Part: s.part}, func(e bus.Entry) error {
		at = e.Seq
		if e.Topic == bus.Verdicts {
			s.recall(e)
		}
		outcomes = append(outcomes, s.take(e)...)
		return nil
	})
	if err != nil || s.state == Closed || !s.live.Started() { // a part never starts if its opening is malformed; the archiver sets that aside
		return err
	}
	s.Notify("judging run " + s.part.Run)

	entries := s.Log.Follow(ctx, bus.Filter{Part: s.part}, at)
	tick := time.NewTicker(s.Patience / 4)
	defer tick.Stop()
	for err == nil && s.state != Closed {
		if s.writers.allDone() {
			outcomes = append(outcomes, s.live.Close()...)
			return s.publish(ctx, outcomes, s.live.Warnings(), Closed)
		}
		if err := s.publish(ctx, outcomes, nil, ""); err != nil {
			return err
		}
		outcomes = nil
		select {
		case e, ok := <-entries:
			switch {
			case !ok:
				return ctx.Err()
			case e.Topic == bus.Verdicts && e.Seq > s.previous:
				return errRival
			}
			outcomes = s.take(e)
		case <-tick.C:
			err = s.timeOutSilentWriters(ctx)
		}
	}
	return err
}

// recall notes a report of an earlier judge.
func (s *partJudge) recall(e bus.Entry) {
	s.previous = e.Seq
	report, _ := ReadReport(e) // a malformed one is empty
	for _, v := range report.Verdicts {
		s.published[v.Subject] = digest(v)
	}
	if report.State != "" && s.state != Closed {
		s.state = report.State
	}
}

// take scores an entry. A malformed one is passed over: if it held events, the gap shows in their numbers.
func (s *partJudge) take(e bus.Entry) []judge.Outcome {
	b, _ := e.Batch()
	if b == nil {
		return nil
	}
	s.writers.note(b, e.Seq)
	s.newest = e.At
	return addAll(s.live, b)
}

func addAll(scoring *judge.Scoring, b *bus.Batch) (outcomes []judge.Outcome) {
	for i := range b.Events {
		outcomes = append(outcomes, scoring.Add(&b.Events[i])...)
	}
	return outcomes
}

// timeOutSilentWriters gives the verdict inconc to what waits for a silent writer. It closes a second scorer
// to learn what that is, so that the live one can go on if the writer returns.
func (s *partJudge) timeOutSilentWriters(ctx context.Context) error {
	quiet := s.writers.silent(s.Patience)
	var state State
	switch {
	case len(quiet.writers) == 0:
		s.lastSilence = ""
		return nil
	case time.Since(s.newest) > abandonAfter:
		state = Closed
	case quiet.total && s.writers.leaderDone():
		state = Settled
	}
	waiting := s.live.Waiting()
	situation := fmt.Sprint(quiet.sources, quiet.total, state, waiting)
	if situation == s.lastSilence || !quiet.total && len(waiting) == 0 {
		return nil
	}

	second, spoke := judge.NewScoring(s.NewScorer), false
	err := s.Log.Replay(ctx, bus.Filter{Part: s.part}, func(e bus.Entry) error {
		if b, _ := e.Batch(); b != nil {
			addAll(second, b)
			spoke = spoke || slices.Contains(quiet.writers, b.Follower) && e.Seq > s.writers[b.Follower].seq
		}
		return nil
	})
	if err != nil || spoke { // if a writer has spoken since, it is this judge that lags
		return err
	}
	s.lastSilence = situation
	reason := "the trace is incomplete: nothing more has come from " + quiet.sources
	s.Notify(fmt.Sprintf("run %s: %s", s.part.Run, reason))
	var outcomes []judge.Outcome
	for _, o := range second.Close() {
		if quiet.total || slices.Contains(waiting, o.Subject) {
			outcomes = append(outcomes, o.Overruled(judge.Inconc, "silent_source", reason))
		}
	}
	return s.publish(ctx, outcomes, append(second.Warnings(), reason), state)
}

// publish writes those of the outcomes that the log does not hold yet, and then the state if there is one.
func (s *partJudge) publish(ctx context.Context, outcomes []judge.Outcome, warnings []string, state State) error {
	report := Report{Verdicts: []judge.Scored{}, State: state}
	if state != "" {
		report.Warnings = warnings
	}
	for _, o := range judge.Latest(outcomes) {
		v := judge.Scored{Run: s.part.Run, Suite: s.Suite, Outcome: o}
		if sum := digest(v); sum != s.published[o.Subject] {
			report.Verdicts, s.published[o.Subject] = append(report.Verdicts, v), sum
		}
	}
	if len(report.Verdicts) == 0 && state == "" {
		return nil
	}
	return s.write(ctx, report)
}

// write sends a report, in pieces if it must.
func (s *partJudge) write(ctx context.Context, r Report) error {
	message, err := bus.Encode(r)
	switch n := len(r.Verdicts); {
	case err == nil:
		s.previous, err = s.Log.AppendAfter(ctx, s.part, bus.Verdicts, s.previous, message)
		s.state = r.State
		return err
	case n > 1, n == 1 && r.State != "":
		if err := s.write(ctx, Report{Verdicts: r.Verdicts[:(n+1)/2]}); err != nil {
			return err
		}
		r.Verdicts = r.Verdicts[(n+1)/2:]
	case n == 1:
		v := &r.Verdicts[0]
		v.Outcome = judge.Outcome{Subject: v.Subject[:min(len(v.Subject), 256)], From: v.From, To: v.To}.Overruled(judge.Error, "judge",
			fmt.Sprintf("the findings cannot be sent (%v); rejudge gives them", err))
	default:
		r.Warnings = []string{fmt.Sprintf("the warnings cannot be sent (%v)", err)}
	}
	return s.write(ctx, r)
}

func digest(v judge.Scored) [sha256.Size]byte {
	data, _ := json.Marshal(v) // what cannot be encoded is dealt with by write
	return sha256.Sum256(data)
}
