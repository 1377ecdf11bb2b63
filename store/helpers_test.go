package store

import (
	"fmt"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const epoch = 1_700_000_000_000_000_000 // 2023-11-14 22:13:20 UTC

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openAt(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(t.Context(), dir, nil)
	must(t, err)
	return s
}

// sampleRun is a KindRun event, some requests from one vehicle, and a KindEnd event.
func sampleRun(run string, frames int) []event.Event {
	info := &event.Info{Mode: event.ModeImport, Device: "car", Labels: map[string]string{"firmware": "1.2"}}
	events := []event.Event{{Run: run, Source: "run", Seq: 1, Time: epoch, Kind: event.KindRun, Info: info}}
	request := mme.New(mme.SlacParmReq, mme.MAC{2, 0, 0, 0, 0, 0xab}, mme.Broadcast, mme.RunID.Is(mme.Run{1, 2, 3, 4, 5, 6, 7, 8})).Bytes()
	for i := 1; i <= frames; i++ {
		events = append(events, event.Event{Run: run, Source: "link", Seq: uint64(i), Time: epoch + int64(i)*1e6,
			Kind: event.KindFrame, Frame: event.Frame{Data: request, Number: i}})
	}
	return append(events, event.Event{Run: run, Source: "run", Seq: 2, Time: epoch + 1e12, Kind: event.KindEnd})
}

// sampleOutcome is an attempt with one steady finding and one that gives the verdict.
func sampleOutcome(subject string, v judge.Verdict) judge.Outcome {
	timing := judge.NewTiming(&judge.Interval{Measured: 30 * time.Millisecond, Uncertainty: time.Millisecond}, judge.Limit{Max: 100 * time.Millisecond})
	return judge.Outcome{
		Subject: subject, Verdict: v, Reason: "because " + v.String(), From: epoch, To: epoch + 1,
		Findings: []judge.Finding{
			{Rule: "steady", Verdict: judge.Pass, Side: judge.EVSE, Requirements: []string{"R1", "R2"}, Frames: []int{1, 2}, Message: "in time", Time: epoch, Timing: timing},
			{Rule: "moving", Verdict: v, Side: judge.EV, Requirements: []string{}, Frames: []int{}, Message: v.String(), Expected: "0", Observed: "1"},
		},
		Attempt: &judge.Attempt{EV: "02:00:00:00:00:ab", RunID: "0102030405060708", EVSEs: []string{"02:00:00:00:00:01"}, Matched: true, NotObserved: []string{}, Sounds: 10},
	}
}

func scored(run, subject string, v judge.Verdict) []judge.Scored {
	return []judge.Scored{{Run: run, Suite: "s1", Outcome: sampleOutcome(subject, v)}}
}

func traceOf(t testing.TB, s *Store, run string) (events []event.Event) {
	t.Helper()
	must(t, s.Trace(t.Context(), run, func(e event.Event) error {
		events = append(events, e)
		return nil
	}))
	return events
}

// printRows gives a query's result as "[[a b] [c d]]".
func printRows(t testing.TB, s *Store, query string) string {
	t.Helper()
	var table [][]any
	must(t, s.Read(t.Context(), func(snapshot *Snapshot) error {
		rows, err := snapshot.Query(query)
		if err != nil {
			return err
		}
		defer rows.Close()
		columns, _ := rows.Columns()
		for rows.Next() {
			row, targets := make([]any, len(columns)), make([]any, len(columns))
			for i := range row {
				targets[i] = &row[i]
			}
			must(t, rows.Scan(targets...))
			table = append(table, row)
		}
		return rows.Err()
	}))
	return fmt.Sprint(table)
}

func expectRows(t testing.TB, s *Store, query, want string) {
	t.Helper()
	if got := printRows(t, s, query); got != want {
		t.Errorf("%s\n got %s\nwant %s", query, got, want)
	}
}
