package selftest

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// edge is one bound of one timing assertion.
type edge struct {
	assertion
	upper  bool
	millis float64
}

func duration(millis float64) time.Duration { return time.Duration(math.Round(millis * 1e6)) }

func edges(sut event.SUT, f judge.Finding) (found []edge) {
	if f.Timing == nil || f.Side == judge.Tester {
		return nil
	}
	if f.Min != nil {
		found = append(found, edge{assertion{sut, f.Rule}, false, *f.Min})
	}
	if f.Max != nil {
		found = append(found, edge{assertion{sut, f.Rule}, true, *f.Max})
	}
	return found
}

// retimed returns traces in which what a finding measured comes after another time: with all that follows it, and alone.
// A change of the link is moved by rewriting the modem's reports, as if it were polled just before and after.
func retimed(events []event.Event, f judge.Finding, to time.Duration) [][]event.Event {
	at, target := f.Time+int64(duration(*f.Measured)), f.Time+int64(to)
	if len(f.Frames) > 0 && !endsExactly(events, f) {
		return relinked(events, f, target)
	}
	alone := slices.Clone(events)
	for i := range alone {
		if alone[i].Time == at {
			alone[i].Time = target
		}
	}
	later := shifted(alone, max(at, target)+1, 10*time.Millisecond) // the tester stays to see it
	return [][]event.Event{shifted(events, at, time.Duration(target-at)), resequenced(alone), later}
}

// endsExactly reports whether what a finding measured is an event, and not a change between two polls.
func endsExactly(events []event.Event, f judge.Finding) bool {
	at := f.Time + int64(duration(*f.Measured))
	return f.Uncertainty <= 0.001 || slices.ContainsFunc(events, func(e event.Event) bool { return e.Time == at })
}

func relinked(events []event.Event, f judge.Finding, target int64) [][]event.Event {
	last := slices.IndexFunc(events, func(e event.Event) bool { return e.Frame.Number == f.Frames[len(f.Frames)-1] })
	question, answer := events[last-1], events[last]
	before, ok := opposite(answer)
	if !ok {
		return nil
	}
	// Reports from the anchor on say the opposite until the target, and nothing else happens until after it.
	rest := shifted(events[last+1:], 0, time.Duration(max(0, target+1000-answer.Time)))
	trace := without(events[:last-1], func(e event.Event) bool { return e.Time >= target-1000 && e.Source == answer.Source })
	for at := answer.Time; at < target-1000; at += int64(time.Second) {
		question.Time, before.Time = at, at+1
		trace = append(trace, question, before)
	}
	question.Time, before.Time, answer.Time = target-1000, target-999, target+1000
	return [][]event.Event{resequenced(slices.Concat(trace, []event.Event{question, before, answer}, rest))}
}

// opposite turns a modem's report on its link into the contrary one.
func opposite(report event.Event) (event.Event, bool) {
	msg, _ := mme.Parse(report.Frame.Data)
	up, ok := msg.Linked()
	if !ok {
		return report, false
	}
	field, value := mme.LinkStatus, 1
	if msg.Type == mme.NwStatsCnf {
		field = mme.NumStations
	}
	if up {
		value = 0
	}
	report.Frame.Data = msg.With(field.Is(value)).Bytes()
	return report, true
}

// Each bound of each timing assertion is tried with the device 50 µs inside it and 50 µs outside.
func TestEveryLimitJustInsideAndJustOutside(t *testing.T) {
	var all coverage[edge]
	t.Run("cases", func(t *testing.T) {
		eachCase(t, func(t *testing.T, l Line) {
			for _, fault := range append([]string{""}, l.faults...) {
				events := recorded(t, l.trial(fault))
				for _, f := range scored(t, events).Findings {
					for _, e := range edges(l.sut, f) {
						if !all.done(e) {
							all.note(e, l.ID, f.Measured != nil && flips(t, events, f, e))
						}
					}
				}
			}
		})
	})
	all.audit(t, "has no pair of traces on its two sides")
}

func flips(t *testing.T, events []event.Event, f judge.Finding, e edge) bool {
	outward := 50 * time.Microsecond
	if !e.upper {
		outward = -outward
	}
	gives := func(measured time.Duration, pass bool) bool {
		return slices.ContainsFunc(retimed(events, f, measured), func(trace []event.Event) bool {
			return slices.ContainsFunc(scored(t, trace).Findings, func(again judge.Finding) bool {
				return again.Time == f.Time && slices.Contains(edges(e.sut, again), e) && (again.Verdict == judge.Pass) == pass &&
					(again.Measured == nil || (duration(*again.Measured)-measured).Abs() < 5*time.Microsecond)
			})
		})
	}
	bound := duration(e.millis)
	if endsExactly(events, f) { // the anchor's uncertainty stays, and is taken off what passes
		bound -= duration(f.Uncertainty) * (outward / outward.Abs())
	}
	return gives(bound-outward, true) && gives(bound+outward, false)
}
