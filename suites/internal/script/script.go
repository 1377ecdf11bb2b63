// Package script is the language in which test cases are written.
//
// A behaviour is one function that says what the tester does and what the device
// must do, and it is run twice. On the bench (Play), its steps are carried out and
// its findings are thrown away. In the judge (Judge), each step is looked up in the
// recorded trace and confirmed from capture, and its findings are the verdict. So the
// stimulus cannot drift from the assertions, and a trace that a changed behaviour no longer fits is noticed.
//
// A behaviour follows the printed text, but for its departures, for each of which it asks
// Departs. Taking none is the printed reading, which the judge replays on the same trace.
//
// A behaviour must be a pure function of what T tells it: no clock, no
// random source and no state of its own beyond one call.
package script

import (
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// T is one run of a behaviour. Its methods end the behaviour, as t.Fatal does, when there is no going on.
type T struct {
	Receiver
	Profile profile.Profile

	backend  backend
	info     event.Info
	row      Case
	outcome  judge.Outcome
	phase    event.Phase
	stage    string
	control  bool // what is left of the case only shows that the device can answer
	cleanups []func(*T)
	begun    bool          // the start of the behaviour is logged
	stepped  bool          // the tester has done something
	began    int64         // when the case did
	now      int64         // how far the script has come
	slack    time.Duration // how much later than now the tester may have learnt of that
	messages inbox
	watch    watch
	traffic  traffic
	uses     []lineUse
	releases []int64 // when the tester gave the device cause to leave the network
	doubt    string  // if set, the tester's modem may be the cause of a failure, for this reason

	cited    string // the requirement that is at stake
	advising bool   // findings on the device are advisories

	takes      choice       // the departures of this reading
	met        []*Departure // those that the behaviour has come to
	earlier    bool         // the trace is of an earlier edition
	mismatched bool         // it has another stimulus than the behaviour asks for
	mistimed   bool         // the tester missed one of its own limits
	overdue    func()       // judges a late answer, should the trace lack the repeat of its request
	dues       []int64      // when each step was due
	compared   []int64      // the same in the reading that was played, if this is another
}

func newT(b backend, c Case, info event.Info, p profile.Profile, start int64) *T {
	t := &T{Profile: p, backend: b, info: info, row: c, phase: event.Precondition, stage: "set-up", began: start, now: start, takes: chosen(info.AsPrinted)}
	t.Receiver = Receiver{t: t}
	return t
}

// stop unwinds a behaviour that has its verdict.
type stop struct{}

// run calls f until it returns or stops.
func (t *T) run(f func(*T)) {
	defer func() {
		if r := recover(); r != nil && r != (stop{}) {
			panic(r)
		}
	}()
	f(t)
}

// Stage names the part of the precondition that follows, for the reason of an inconclusive verdict.
func (t *T) Stage(name string) { t.stage = name }

// Behaviour ends the precondition. From here on, a deviation of the device fails the case.
func (t *T) Behaviour() {
	t.stopOnWatch()
	if !t.begun {
		t.backend.enter(event.Behaviour)
	}
	t.begun = true
	t.phase, t.control = event.Behaviour, false
}

// Control ends the behaviour of a case in which the device had to stay silent. What follows is a valid exchange,
// to show that it could have answered. Any answer will do, and with none the case is inconclusive.
func (t *T) Control() {
	t.stopOnWatch()
	t.phase, t.control = event.Precondition, true
}

// Cleanup has something undone after the postcondition, however the case ends. It is not judged.
func (t *T) Cleanup(undo func(*T)) { t.cleanups = append(t.cleanups, undo) }

// Station returns one of the tester's addresses. 0 is its main one.
func (t *T) Station(i int) mme.MAC {
	if i > 0 {
		t.Need(event.CanMulti)
	}
	if i >= len(t.info.Bench.Stations) {
		t.Inconc("bench", "the bench has %d addresses, and the case needs %d", len(t.info.Bench.Stations), i+1)
	}
	return t.info.Bench.Stations[i]
}

// Can reports whether the bench has a capability.
func (t *T) Can(c event.Capability) bool { return t.info.Bench.Has(c) }

var lacks = map[event.Capability]string{
	event.CanPilot:      "has no pilot",
	event.CanDuty:       "cannot measure the duty cycle",
	event.CanStateD:     "cannot present state D",
	event.CanStateE:     "cannot present state E",
	event.CanStateF:     "cannot present state F",
	event.CanOpenLine:   "cannot open the pilot line",
	event.CanProximity:  "cannot set the proximity resistor",
	event.CanMulti:      "cannot act as several stations",
	event.CanEIM:        "has no way to authorise a session (eim)",
	event.CanAttenuator: "has no attenuator",
	event.CanPSD:        "has no spectrum check (psd)",
	event.CanV2G:        "cannot carry a V2G session (its interface has no IPv6 link-local address)",
	event.CanTLS:        "has no trust anchor for TLS under [v2g]",
}

// Need makes the case inconclusive unless the bench has the capabilities.
// Every step does this for itself; call it first where a long wait would come before that step.
func (t *T) Need(capabilities ...event.Capability) {
	for _, c := range capabilities {
		if !t.Can(c) {
			t.Inconc("bench", "the bench %s, which this case needs", lacks[c])
		}
	}
}

// Assume records something that the verdict takes on trust.
func (t *T) Assume(what string) {
	if !slices.Contains(t.outcome.Assumptions, what) {
		t.outcome.Assumptions = append(t.outcome.Assumptions, what)
	}
}

// Is reports whether a PICS or PIXIT has a value.
func (t *T) Is(c Condition) bool { return c.Holds(t.Profile) }

// do makes a step, and returns the time in which it was made and its outcome's data.
func (t *T) do(step event.Step) (Mark, []byte) {
	intent, outcome, ok := t.backend.do(step)
	if !ok {
		if step.Op == event.OpRandom {
			t.traceMismatch("the tester was to begin a new exchange here")
		}
		t.traceMismatch("the next step was to be " + describe(step))
	}
	t.stepped = true
	if step.Op != event.OpRandom {
		t.overdue = nil
	}
	if outcome.Step.Error != "" {
		t.end(t.finding("bench", judge.Error, judge.Tester, fmt.Sprintf("%s failed: %s", describe(step), outcome.Step.Error)))
	}
	half := time.Duration(outcome.At.Time-intent.At.Time) / 2
	at := judge.Instant{Time: intent.At.Time + int64(half), Uncertainty: half, Clock: intent.At.Clock}
	made := Mark{Instant: at, What: describe(step)}
	if step.Op != event.OpRandom {
		t.compareDue(made)
	}
	if step.Op == event.OpHangUp || step.Op == event.OpPilot && step.Drive.State == pilot.A {
		t.releases = append(t.releases, made.earliest())
	}
	return made, outcome.Step.Data
}

func describe(step event.Step) string {
	switch step.Op {
	case event.OpSend:
		msg, _ := mme.Parse(step.Data)
		return "sending " + msg.Type.String()
	case event.OpPilot:
		return "applying " + step.Drive.String()
	case event.OpProximity:
		return fmt.Sprintf("setting proximity to %g ohms", step.Value)
	case event.OpSetKey:
		return "setting a key in the tester's modem"
	case event.OpRandom:
		return "drawing a random value"
	case event.OpEquipment:
		return "asking for " + step.Name
	case event.OpSockets:
		return "opening the tester's sockets"
	case event.OpDatagram:
		return "sending a datagram to " + step.Name
	case event.OpConnect:
		return "connecting to " + step.Name
	case event.OpWrite:
		return "sending a V2G message"
	case event.OpHangUp:
		return "closing the connection"
	case event.OpContract:
		return "reading the tester's contract"
	case event.OpSign:
		return "signing with the tester's contract"
	case event.OpChallenge:
		return "drawing a challenge"
	}
	return string(step.Op)
}

// Random returns bytes that differ from run to run, and in the judge are those that the run drew.
func (t *T) Random(n int) []byte {
	_, data := t.do(event.Step{Op: event.OpRandom, Value: float64(n)})
	if len(data) != n {
		t.traceMismatch("a random value has the wrong size")
	}
	return data
}

// NewRunID draws a RunID.
func (t *T) NewRunID() mme.Run { return mme.Run(t.Random(len(mme.Run{}))) }

// NewKey draws a network key.
func (t *T) NewKey() mme.Key { return mme.Key(t.Random(len(mme.Key{}))) }
