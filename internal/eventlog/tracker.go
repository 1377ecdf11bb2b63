package eventlog

import (
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

var unknown = pilot.Reading{NoVolts: true, NoDuty: true, NoFrequency: true}

// tracker follows the pilot through the rows of a log.
type tracker struct {
	changes []Change
	state   pilot.State // empty while unknown. E stands for E or F, unless the charger says that it sets F
	duty    float64     // that the charger has set; 0 while unknown
}

func (t *tracker) take(r row) {
	switch r.message {
	case "session started: evconnected", "event carpluggedin":
		if !t.state.Connected() {
			t.state, t.duty = pilot.A, 100
			t.report(r.at.Add(-time.Millisecond))
			t.state = pilot.B
		}
	case "event carunplugged":
		t.state, t.duty = pilot.A, 100
	case "event carrequestedpower":
		t.retractIf(t.state == pilot.E)
		t.state = pilot.C
	case "event carrequestedstoppower":
		if !t.state.Down() { // it also comes with a change into E
			t.state = pilot.B
		}
	case "event bcdtoef", "event bcdtoe":
		if t.state != pilot.F {
			t.state, t.duty = pilot.E, 0 // some versions stop the oscillator now, and do not log it
		}
	case "event eftobcd":
		t.leaveEF()
	case "slac matching":
		t.retractIf(t.state == pilot.E)
	case "set pwm f":
		t.state, t.duty = pilot.F, 0
	case "set pwm off":
		t.setDuty(100)
	case "":
		t.state, t.duty = "", 0
	default:
		if strings.HasPrefix(r.message, "set pwm on") {
			t.setDuty(r.duty)
		}
	}
	t.report(r.at)
}

func (t *tracker) setDuty(duty float64) {
	t.duty = duty
	if duty == 0 {
		t.state = pilot.F
	} else if t.state == pilot.F {
		t.state = pilot.B // or else the next row says that the vehicle has left
	}
}

// leaveEF takes the board's word that the pilot is back from E or F.
func (t *tracker) leaveEF() {
	n := len(t.changes)
	followsF := n >= 2 && t.changes[n-2].Reading.State == pilot.F // the charger's own row came first
	t.retractIf(t.state.Connected() && !followsF)
	t.state = pilot.B
}

// retractIf makes the pilot unknown since its last change. It is for a row that shows that the log has left a change out.
func (t *tracker) retractIf(leftOut bool) {
	if leftOut {
		t.state = ""
		t.add(t.changes[len(t.changes)-1].At, unknown)
	}
}

func (t *tracker) report(at time.Time) {
	r := unknown
	r.State = t.state
	if t.state.Down() {
		r.NoDuty = false
	} else if t.state != "" && t.duty > 0 {
		r.NoDuty, r.Duty = false, t.duty
	}
	t.add(at, r)
}

func (t *tracker) add(at time.Time, r pilot.Reading) {
	last := Change{Reading: unknown}
	if n := len(t.changes); n > 0 {
		last = t.changes[n-1]
	}
	if at.Before(last.At) {
		at = last.At
	}
	if r != last.Reading {
		t.changes = append(t.changes, Change{at, r})
	}
}
