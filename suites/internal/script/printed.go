package script

import (
	"slices"

	"github.com/slacjudge/slacjudge/judge"
)

// printedVerdict replays the trace that ours was judged on in the printed reading.
func printedVerdict(r recording, ours *T) *judge.Printed {
	// Ours may have accepted the times of an earlier edition. The printed case has only its own.
	in := func(takes choice) judge.Printed {
		t := r.newT(takes)
		t.earlier, t.compared = false, ours.dues
		return t.replay().asPrinted(ours)
	}
	own := ours.asPrinted(ours)
	taken := slices.DeleteFunc(slices.Clone(ours.met), func(d *Departure) bool { return d.OneReading || !ours.takes(d) })
	if len(taken) == 0 && !ours.earlier {
		return &own
	}
	printed := in(noDeparture)
	if printed.Verdict == own.Verdict {
		return &printed
	}

	// A departure separates the two if leaving it out alone changes our verdict, or taking it alone changes the printed one.
	// A change to unknown shows only that the departure made a step, so it counts only if no departure does more.
	base := in(ours.takes).Verdict
	var addSteps []string
	for _, d := range taken {
		without := func(other *Departure) bool { return other != d && ours.takes(other) }
		only := func(other *Departure) bool { return other == d }
		left, alone := in(without).Verdict, in(only).Verdict
		switch {
		case left != base && (left != judge.Unknown || left == printed.Verdict), alone != printed.Verdict && alone != judge.Unknown:
			printed.Departures = append(printed.Departures, d.ID)
		case left != base, alone != printed.Verdict:
			addSteps = append(addSteps, d.ID)
		}
	}
	if len(printed.Departures) == 0 {
		printed.Departures = append(printed.Departures, addSteps...)
	}
	return &printed
}

// asPrinted gives a finished replay's result as a printed verdict.
func (t *T) asPrinted(ours *T) judge.Printed {
	printed := judge.Printed{Verdict: judge.PrintedVerdict(t.outcome.Verdict), Departures: []string{}}
	cause := firstCause(t.outcome)
	// A stimulus that is not the printed one leaves the verdict open, unless the device had failed before it.
	if t.outcome.Verdict == judge.Error || t.outcome.Verdict == judge.Inconc && (t.mismatched || t.mistimed || cause.Rule == stimulusRule) {
		printed.Verdict = judge.Unknown
	} else if cause.Message != ours.outcome.Reason {
		printed.Reason = cause.Message
	}
	return printed
}

// compareDue ends the replay of another reading at the first step that it would have made at another time.
func (t *T) compareDue(made Mark) {
	n := len(t.dues)
	t.dues = append(t.dues, t.now)
	if t.compared == nil {
		return
	}
	if n < len(t.compared) && timeFrom(t.compared[n], t.now).Abs() > 2*overrun ||
		n >= len(t.compared) && timeFrom(t.now, made.earliest()) > t.Time(SequenceTime)+t.slack {
		t.traceMismatch(made.What + " was due at another time")
	}
}
