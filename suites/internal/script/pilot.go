package script

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// readingDelay is how long after a change the tester may hear of it from a pilot board.
const readingDelay = 150 * time.Millisecond

// Signal is something that the device can show on the pilot.
type Signal struct {
	name  string
	duty  bool // it takes a duty measurement to see it
	shows func(pilot.Reading) bool
	least []Timer // if the signal comes and goes, how long the standard has it last
}

func dutyBetween(name string, low, high float64) Signal {
	return Signal{name: name, duty: true, shows: func(r pilot.Reading) bool {
		return !r.State.Down() && (r.NoDuty || r.Duty >= low-r.DutyStep/2 && r.Duty <= high+r.DutyStep/2)
	}}
}

// What a charger can show.
var (
	Steady  = dutyBetween("a steady pilot", 100, 100)
	Digital = dutyBetween("5 % duty", 3, 7)
	Nominal = dutyBetween("nominal duty", 10, 96)
	Down    = Signal{name: "state E or F", shows: func(r pilot.Reading) bool { return r.State.Down() }}.Lasting(StepEFMin)
	Up      = Signal{name: "the end of state E or F", shows: func(r pilot.Reading) bool { return r.State.Connected() || r.State == pilot.A }}
)

// State is the signal of a state, such as those that a vehicle shows.
func State(s pilot.State) Signal {
	return Signal{name: "state " + string(s), shows: func(r pilot.Reading) bool { return r.State == s }}
}

// Lasting is the signal where it comes and goes, and must last for a timer. A board that sees all states of that length
// can hold its absence against the device, which has deviated either way. On a slower board, to wait for it is inconclusive.
func (s Signal) Lasting(least Timer) Signal {
	s.least = []Timer{least}
	return s
}

// Either is shown when any of the signals is.
func Either(signals ...Signal) Signal {
	var either Signal
	var all []string
	for _, s := range signals {
		all, either.duty, either.least = append(all, s.name), either.duty || s.duty, append(either.least, s.least...)
	}
	either.name = strings.Join(slices.Compact(all), " or ")
	either.shows = func(r pilot.Reading) bool {
		return slices.ContainsFunc(signals, func(s Signal) bool { return s.shows(r) })
	}
	return either
}

// Reading is a pilot reading with its moment.
type Reading struct {
	Mark
	Pilot pilot.Reading
}

func reading(o *judge.Observation) (Reading, bool) {
	if o.Kind != event.KindPilot || o.Pilot == nil {
		return Reading{}, false
	}
	return Reading{Mark{Instant: o.At, What: o.Pilot.String()}, *o.Pilot}, true
}

// firstShowing returns the reading that held at a mark if it matches, else the first later one that does.
func (t *T) firstShowing(match func(pilot.Reading) bool, since Mark, deadline int64, extra time.Duration) (Reading, bool) {
	start := 0
	t.past(since.Time, func(i int, o *judge.Observation) {
		if o.Kind == event.KindPilot {
			start = i
		}
	})
	o, _, ok := t.find(start, deadline, extra, func(_ int, o *judge.Observation) bool {
		r, ok := reading(o)
		return ok && match(r.Pilot)
	})
	r, _ := reading(&o)
	if ok {
		t.reach(r.Time, readingDelay)
	}
	return r, ok
}

// readingBefore returns the last reading that surely came before a mark: a polled one may be dated earlier than its cause.
func (t *T) readingBefore(m Mark) (before Reading) {
	t.past(m.earliest(), func(_ int, o *judge.Observation) {
		if r, ok := reading(o); ok && r.latest() <= m.earliest() {
			before = r
		}
	})
	return before
}

// Shows reports whether the pilot shows a signal now, whatever the next step will bring about.
func (t *T) Shows(s Signal) bool { return s.shows(t.readingBefore(t.Now()).Pilot) }

// AwaitPilot returns when the pilot shows a signal: at a mark already, or within d of it. It asserts nothing.
func (t *T) AwaitPilot(s Signal, since Mark, d time.Duration) (Reading, bool) {
	return t.awaitPilot(s, since, since.latest()+int64(d), 0)
}

func (t *T) awaitPilot(s Signal, since Mark, deadline int64, extra time.Duration) (Reading, bool) {
	t.Need(event.CanPilot)
	if s.duty {
		t.Need(event.CanDuty)
	}
	for _, least := range s.least {
		if t.canMiss(t.Time(least)) {
			t.Inconc("bench", "%s, and %s need last only %s", t.blindness(), s.name, judge.Span(t.Time(least)))
		}
	}
	return t.firstShowing(s.shows, since, deadline, extra)
}

// canMiss reports whether the bench's pilot board can miss a state that lasts for d.
func (t *T) canMiss(d time.Duration) bool {
	blind := t.info.Bench.PilotBlind
	return blind > 0 && blind >= d
}

func (t *T) blindness() string {
	return "the pilot board can miss a state of up to " + judge.Span(t.info.Bench.PilotBlind.Round(time.Millisecond))
}

// AssertShown is Assert for a signal that the device had to show on its way to a reading, however briefly.
// A polled board cannot prove that it did not.
func (t *T) AssertShown(shown bool, what, expected, observed string, next Mark) {
	f := t.comparison("pilot/sequence", shown, what, expected, observed, next)
	if !shown && t.canMiss(0) {
		f = t.finding(f.Rule, judge.Inconc, judge.Tester, fmt.Sprintf("%s; but %s", f.Message, t.blindness()), next)
	}
	t.recordOrStop(f)
}

// ExpectPilot asserts that the pilot shows a signal within a limit after an anchor.
func (t *T) ExpectPilot(s Signal, anchor Mark, limit Limit) Reading {
	return t.ExpectPilotSince(s, anchor, anchor, limit)
}

// ExpectPilotSince is ExpectPilot for a signal that may have come and gone between an earlier mark and the anchor.
func (t *T) ExpectPilotSince(s Signal, since, anchor Mark, limit Limit) Reading {
	r, ok := t.awaitPilot(s, since, anchor.latest()+int64(limit.Max), grace)
	// What comes late, and only with the tester's next move, may be that move's doing.
	if !ok || r.earliest() > anchor.latest()+int64(limit.Max) && r.latest() >= t.backend.nextMove().Time {
		t.Overdue(strings.TrimPrefix(strings.TrimPrefix(s.name, "the "), "a "), limit, anchor)
	}
	if r.Time < since.Time {
		r.Instant = since.Instant // it was there already
	}
	t.Within(limit, anchor, r.Mark)
	return r
}

// Drive sets the tester's end of the pilot, and returns the moment at which capture saw the change.
func (t *T) Drive(d pilot.Drive) Mark {
	t.Need(event.CanPilot)
	if need, ok := t.driveNeeds(d); ok {
		t.Need(need)
	}
	made, _ := t.do(event.Step{Op: event.OpPilot, Drive: d})
	t.watch.drives = append(t.watch.drives, period[pilot.Drive]{made.earliest(), math.MaxInt64, d})
	before := t.readingBefore(made).Mark
	r, ok := t.firstShowing(func(r pilot.Reading) bool { return t.reflects(r, d) }, before, made.latest()+int64(t.Time(HALTimeout)), 0)
	if !ok {
		t.Inconc(stimulusRule, "the tester applied %s, but no reading of the pilot confirms it", d)
	}
	if r.latest() < made.earliest() { // nothing to see: it was so already, or the charger holds the pilot down
		r.Mark = made
	}
	t.reach(made.latest(), readingDelay)
	if n := len(t.watch.drives); n > 1 {
		t.watch.drives[n-2].to = t.now
	}
	return r.As(d.String())
}

// CanDrive reports whether Drive would work on this bench.
func (t *T) CanDrive(d pilot.Drive) bool {
	need, ok := t.driveNeeds(d)
	return t.Can(event.CanPilot) && (!ok || t.Can(need))
}

func (t *T) driveNeeds(d pilot.Drive) (event.Capability, bool) {
	need, ok := map[pilot.State]event.Capability{pilot.D: event.CanStateD, pilot.E: event.CanStateE, pilot.F: event.CanStateF}[d.State]
	if d.State == pilot.A && t.info.SUT == event.EVCC {
		return event.CanOpenLine, true
	}
	return need, ok
}

// reflects reports whether a reading agrees with what the tester drives.
func (t *T) reflects(r pilot.Reading, d pilot.Drive) bool {
	if d.State != "" {
		return r.State == d.State || t.info.SUT == event.SECC && r.State.Down()
	}
	return !r.State.Down() && (r.NoDuty || math.Abs(r.Duty-d.Duty) <= 1)
}

var _ = Declare(Departure{
	ID:         "no-pilot",
	Printed:    "Every case drives and watches the pilot.",
	Here:       "On a bench with no pilot the plug-in is assumed, and a charger is not validated unless the case is about that. A case that needs the pilot is inconclusive.",
	Why:        "Many benches have only a link. The result lists the assumption.",
	OneReading: true,
	AnyCase:    true,
})

// Plug is Drive for the plug-in that any case starts with. On a bench with no pilot it is assumed.
func (t *T) Plug(d pilot.Drive) Mark {
	if t.Can(event.CanPilot) {
		return t.Drive(d)
	}
	t.Assume("the bench has no pilot, so the plug-in is assumed and the pilot is not checked")
	made, _ := t.do(event.Step{Op: event.OpPlug})
	t.reach(made.latest(), 0)
	return made.As("the assumed plug-in")
}

// Proximity puts the cable's resistor on the proximity pin, or takes it off. A bench that cannot does without.
func (t *T) Proximity(plugged bool) {
	if !t.Can(event.CanProximity) {
		if t.Can(event.CanPilot) {
			t.Assume("the bench cannot set the proximity resistor, so the cable's own is assumed right")
		}
		return
	}
	var ohms float64
	if plugged {
		ohms = CableOhms(t.Profile)
	}
	made, _ := t.do(event.Step{Op: event.OpProximity, Value: ohms})
	t.reach(made.latest(), 0)
	if n := len(t.watch.resistors); n > 0 {
		t.watch.resistors[n-1].to = made.latest() + int64(readingDelay)
	}
	t.watch.resistors = append(t.watch.resistors, period[float64]{made.earliest(), math.MaxInt64, ohms})
}

// CableOhms is the proximity resistor of IEC 61851-1 for the profile's plug and cable.
func CableOhms(p profile.Profile) float64 {
	switch {
	case p.Get("PICS_CMN_CMN_PlugType") == "type1":
		return 150
	case p.Get("PICS_CMN_CMN_ChargingMode") == "dC":
		return 1500
	}
	return map[string]float64{"capability13A": 1500, "capability20A": 680, "capability32A": 220, "capability63A": 100, "capability70A": 100}[p.Get("PICS_CMN_AC_CableCapability")]
}
