package script

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// watch holds what was valid on the pilot at each step, to check every reading against (ISO 15118-5, 7.7.7).
type watch struct {
	allowed   []period[Signal]
	cited     []period[string]
	drives    []period[pilot.Drive]
	resistors []period[float64]
	counts    bool  // a violation fails the case even in the precondition
	checked   int64 // readings up to here have been judged
}

type period[V any] struct {
	from, to int64
	value    V
}

// during returns the values that were in force at any time at which a mark may lie.
func during[V any](periods []period[V], m Mark) (values []V) {
	for _, p := range periods {
		if p.from <= min(p.to, m.latest()) && p.to >= m.earliest() {
			values = append(values, p.value)
		}
	}
	return values
}

// Allow says what the device may change the pilot to from now on. The first call starts the watch.
// A change to anything else is a deviation; that a change does come is for ExpectPilot to assert.
func (t *T) Allow(signals ...Signal) {
	w := &t.watch
	if w.allowed == nil {
		w.checked = t.now
	}
	for i := range w.allowed {
		w.allowed[i].to = min(w.allowed[i].to, t.now)
	}
	w.allowed = append(w.allowed, period[Signal]{t.now, math.MaxInt64, Either(signals...)})
}

// AllowFrom allows one more signal from d after an anchor, until the next Allow.
func (t *T) AllowFrom(anchor Mark, d time.Duration, s Signal) {
	t.watch.allowed = append(t.watch.allowed, period[Signal]{anchor.earliest() + int64(d), math.MaxInt64, s})
}

// PilotCounts makes the pilot part of the behaviour although the precondition is not over.
func (t *T) PilotCounts() { t.watch.counts = true }

// CiteForPilot names the requirement that the device breaks if, from now on, it shows what Allow does not allow.
func (t *T) CiteForPilot(requirement string) {
	w := &t.watch
	if n := len(w.cited); n > 0 {
		w.cited[n-1].to = t.now
	}
	w.cited = append(w.cited, period[string]{t.now, math.MaxInt64, requirement})
}

// Unwatch judges the pilot up to now, and no further until the next Allow.
func (t *T) Unwatch() {
	t.stopOnWatch()
	t.watch.allowed, t.watch.counts = nil, false
}

func (t *T) stopOnWatch() {
	if !t.checkWatch() {
		panic(stop{})
	}
}

// checkWatch judges the readings since it last did, and reports whether the case can go on.
// It gives one finding per rule: the first violation, or a pass.
func (t *T) checkWatch() bool {
	w := &t.watch
	if w.allowed == nil {
		return true
	}
	next := Mark{Instant: t.backend.nextMove()}
	var findings []judge.Finding
	var own *judge.Finding // the first sign that the tester's own end was wrong
	t.past(t.now, func(_ int, o *judge.Observation) {
		if o.At.Time <= w.checked || (Mark{Instant: o.At}).latest() > next.latest() {
			return // judged already, or perhaps the effect of the tester's next move
		}
		for _, f := range t.watched(o) {
			if w.counts {
				f.Phase = event.Behaviour
			}
			if f.Phase == event.Behaviour && f.Side != judge.Tester {
				f.Requirements = t.citation(strings.Join(during(w.cited, Mark{Instant: o.At}), " "))
			}
			i := slices.IndexFunc(findings, func(known judge.Finding) bool { return known.Rule == f.Rule })
			switch {
			case f.Side == judge.Tester:
				if own == nil {
					own = &f
				}
			case i < 0:
				findings = append(findings, f)
			case f.Verdict > findings[i].Verdict:
				findings[i] = f
			}
		}
	})
	w.checked = t.now

	// A violation came before whatever ended the case, and is the likelier cause.
	last := slices.IndexFunc(t.outcome.Findings, func(f judge.Finding) bool { return f.Verdict != judge.Pass })
	var ending []judge.Finding
	if last >= 0 {
		t.outcome.Findings, ending = t.outcome.Findings[:last:last], t.outcome.Findings[last:]
	}
	goOn := t.recordAndContinue(findings...)
	t.outcome.Findings = append(t.outcome.Findings, ending...)
	if own != nil {
		t.discredit(own.Rule, own.Message, Mark{Instant: judge.Instant{Time: own.Time}})
	}
	return goOn && own == nil
}

// watched judges one observation.
func (t *T) watched(o *judge.Observation) []judge.Finding {
	m := Mark{Instant: o.At}
	mine := func(rule, format string, args ...any) []judge.Finding {
		return []judge.Finding{t.finding(rule, judge.Inconc, judge.Tester, fmt.Sprintf(format, args...), m)}
	}
	if o.Kind == event.KindProximity && o.Proximity != nil {
		set := during(t.watch.resistors, m)
		if set != nil && !slices.ContainsFunc(set, func(ohms float64) bool { return math.Abs(o.Proximity.Ohms-ohms) <= 0.4*ohms }) {
			return mine("pilot/proximity", "proximity read %.0f ohms while the tester presented %.0f", o.Proximity.Ohms, set[len(set)-1])
		}
	}
	seen, ok := reading(o)
	if !ok {
		return nil
	}
	r, drives := seen.Pilot, during(t.watch.drives, m)
	switch {
	case r.State == pilot.Invalid:
		return mine("pilot/state", "the pilot read %.2f V, which is no state; either end may be the cause", r.Volts)
	case drives != nil && !slices.ContainsFunc(drives, func(d pilot.Drive) bool { return t.reflects(r, d) }):
		return mine("pilot/state", "the pilot read %s while the tester applied %s", r, drives[len(drives)-1])
	}
	inTune := r.Frequency >= pilot.MinFrequency && r.Frequency <= pilot.MaxFrequency
	measured := r.Oscillating() && !r.NoFrequency
	allowed := Either(during(t.watch.allowed, m)...)

	if t.info.SUT == event.EVCC {
		if measured && !inTune {
			return mine("pilot/frequency", "the tester's oscillator ran at %.0f Hz", r.Frequency)
		}
		if r.State.Down() || r.State == pilot.A && slices.Contains(drives, pilot.Drive{State: pilot.A}) {
			return nil // the vehicle's load cannot be seen
		}
		return []judge.Finding{t.comparison("pilot/state", allowed.shows(r), "the pilot's state", allowed.name, r.String(), m)}
	}
	rule, what := "pilot/duty", "the pilot's duty cycle"
	if r.State.Down() {
		rule, what = "pilot/state", "the pilot's state"
	}
	findings := []judge.Finding{t.comparison(rule, allowed.shows(r), what, allowed.name, r.String(), m)}
	if measured {
		findings = append(findings, t.comparison("pilot/frequency", inTune, "the pilot's frequency",
			fmt.Sprintf("%d to %d Hz", pilot.MinFrequency, pilot.MaxFrequency), fmt.Sprintf("%.0f Hz", r.Frequency), m))
	}
	return findings
}
