package selftest

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// These tests record each case once, alter the trace, and judge it again.

func recorded(t *testing.T, trial Trial) []event.Event {
	t.Helper()
	events, err := trial.Record(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return events
}

func scored(t *testing.T, events []event.Event) judge.Outcome {
	t.Helper()
	if len(events) == 0 || events[0].Info == nil {
		return judge.Outcome{}
	}
	outcomes, err := Score(events)
	if err != nil {
		t.Fatal(err)
	}
	if outcomes == nil {
		return judge.Outcome{}
	}
	if outcomes[0].Verdict == judge.Error {
		t.Errorf("the judge broke down: %s", outcomes[0].Reason)
	}
	return outcomes[0]
}

// resequenced hides what was done to a trace: each source is in time order, and has no gaps.
func resequenced(events []event.Event) []event.Event {
	slices.SortStableFunc(events, func(a, b event.Event) int { return cmp.Compare(a.Time, b.Time) })
	next := map[string]uint64{}
	for i := range events {
		next[events[i].Source]++
		events[i].Seq = next[events[i].Source]
	}
	return events
}

func without(events []event.Event, drop func(event.Event) bool) []event.Event {
	return slices.DeleteFunc(slices.Clone(events), drop)
}

func boundAt(events []event.Event, phase event.Phase) int {
	return slices.IndexFunc(events, func(e event.Event) bool { return e.Bound != nil && e.Bound.Phase == phase })
}

func TestIncompleteTracesNeverPass(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		events := recorded(t, l.trial(""))
		notPass := func(what string, altered []event.Event) {
			t.Helper()
			if scored(t, altered).Verdict == judge.Pass {
				t.Errorf("passes %s", what)
			}
		}
		start, end := boundAt(events, event.Precondition), boundAt(events, event.Finished)
		for cut := end + 1; cut >= 0; cut -= 1 + end/12 {
			notPass("when cut short", events[:cut])
		}
		for i := start; i <= end; i += 1 + end/12 {
			notPass("with an event lost", slices.Delete(slices.Clone(events), i, i+1))
		}
		for _, kind := range []event.Kind{event.KindFrame, event.KindPilot, event.KindStep} {
			notPass("with no "+string(kind), resequenced(without(events, func(e event.Event) bool { return e.Kind == kind })))
		}
		// The behaviour is taken out, and the bounds are moved up so that the trace looks whole.
		from, to := events[boundAt(events, event.Behaviour)].Time, events[boundAt(events, event.Postcondition)].Time
		if to-from > int64(time.Millisecond) {
			hollow := without(events, func(e event.Event) bool { return e.Time > from && e.Time < to })
			notPass("with its behaviour cut out", shifted(hollow, to, time.Duration(from+1-to)))
		}
	})
}

// shifted moves everything from a time on.
func shifted(events []event.Event, from int64, by time.Duration) []event.Event {
	events = slices.Clone(events)
	for i := range events {
		if events[i].Time >= from {
			events[i].Time += int64(by)
		}
	}
	return resequenced(events)
}

func TestWrongStimulusIsInconclusive(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		events := recorded(t, l.trial(""))
		for i, e := range slices.Backward(events) {
			if msg, err := mme.Parse(e.Frame.Data); err != nil || !msg.Type.SLAC() || e.Frame.Direction != event.Out {
				continue
			}
			events[i].Frame.Data = bytes.Clone(e.Frame.Data)
			events[i].Frame.Data[20] ^= 0x55
			if o := scored(t, events); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, "went out wrong") {
				t.Errorf("with frame %d altered: %v, %s", e.Frame.Number, o.Verdict, o.Reason)
			}
			return
		}
	})
}

// spoil alters the evidence of a passing finding on a message or a pilot reading. It reports false for other findings.
func spoil(events []event.Event, f judge.Finding) ([]event.Event, bool) {
	name, field, _ := strings.Cut(f.Rule, "/")
	events = slices.Clone(events)
	for i := range events {
		e := &events[i]
		if e.Time == f.Time && e.Pilot != nil && f.Rule == "pilot/frequency" {
			reading := *e.Pilot
			reading.Frequency, e.Pilot = 1021, &reading
			return events, true
		}
		msg, err := mme.Parse(bytes.Clone(e.Frame.Data))
		if err != nil || msg.Type.String() != name || !slices.Contains(f.Frames, e.Frame.Number) {
			continue
		}
		at := slices.IndexFunc(msg.Values(), func(v mme.Value) bool { return v.Name() == field })
		switch {
		case field == "length":
			e.Frame.Data = e.Frame.Data[:19]
			return events, true
		case field == "header":
			msg.FMI = 0x10
		case at >= 0:
			for j := range msg.Values()[at].Bytes() {
				msg.Values()[at].Bytes()[j] ^= 0xf0
			}
		default:
			return nil, false
		}
		e.Frame.Data = msg.Bytes()
		return events, true
	}
	return nil, false
}

// assertion names one kind of check on one kind of device.
type assertion struct {
	sut  event.SUT
	rule string
}

// coverage gathers, over all cases, which assertions were made and which were proven.
type coverage[K comparable] struct {
	mu     sync.Mutex
	made   map[K]string
	proven map[K]bool
}

func (l *coverage[K]) note(key K, where string, proven bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.made == nil {
		l.made, l.proven = map[K]string{}, map[K]bool{}
	}
	l.made[key], l.proven[key] = where, l.proven[key] || proven
}

func (l *coverage[K]) done(key K) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.proven[key]
}

func (l *coverage[K]) audit(t *testing.T, lacks string) {
	for key, where := range l.made {
		if !l.proven[key] {
			t.Errorf("%+v, as in %s, %s", key, where, lacks)
		}
	}
}

func deviates(o judge.Outcome, rule string) bool {
	return slices.ContainsFunc(o.Findings, func(f judge.Finding) bool { return f.Rule == rule && f.Verdict != judge.Pass && f.Side != judge.Tester })
}

// Timing assertions are failed by TestEveryLimitJustInsideAndJustOutside.
func TestEveryAssertionHasATraceThatFailsIt(t *testing.T) {
	var all coverage[assertion]
	t.Run("cases", func(t *testing.T) {
		eachCase(t, func(t *testing.T, l Line) {
			events := recorded(t, l.trial(""))
			for _, f := range scored(t, events).Findings {
				key := assertion{l.sut, f.Rule}
				if f.Side == judge.Tester || f.Timing != nil || all.done(key) {
					continue
				}
				spoilt, ok := spoil(events, f)
				all.note(key, l.ID, ok && deviates(scored(t, spoilt), f.Rule))
			}
			for _, fault := range l.faults {
				o := judged(t, l.trial(fault))
				for _, f := range o.Findings {
					if deviates(o, f.Rule) {
						all.note(assertion{l.sut, f.Rule}, l.ID, true)
					}
				}
			}
		})
	})
	all.audit(t, "has no trace that fails it")
}
