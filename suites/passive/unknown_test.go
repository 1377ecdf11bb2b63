package passive_test

import (
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

func TestAPilotOfUnknownStateIsNoFault(t *testing.T) {
	blind := func(at time.Duration) trace {
		return reads(at, pilot.Reading{NoVolts: true, NoDuty: true, NoFrequency: true})
	}
	for name, recorded := range map[string]trace{
		"a gap before the attempt":   join(plugged(-3*sec), blind(-2*sec), state(-sec, pilot.B, 5), clean()),
		"a trace that begins again":  join(blind(-20*sec), state(-15*sec, pilot.B, 5), clean()),
		"an end during the link":     join(plugged(-sec), clean(), link(2*sec, car, true), blind(30*sec), reportUntil(40*sec, true)),
		"an end in a pause":          join(stop("Pause"), blind(time.Minute), beat(2*time.Minute)),
		"a gap among the toggles":    join(complete(), blind(toggled+60*ms), state(toggled+70*ms, pilot.C, 5)),
		"a digital trace that rests": join(reads(-sec, pilot.Reading{NoVolts: true}), clean()),
	} {
		t.Run(name, func(t *testing.T) { recorded.judge().expect(t, "pass") })
	}
}

func TestADigitalTraceShowsTheOscillator(t *testing.T) {
	j := join(reads(-sec, pilot.Reading{NoVolts: true, Duty: 7.5, Frequency: 1100}), clean()).judge()
	if want := []string{"evse pilot/duty", "evse pilot/frequency"}; !slices.Equal(j.failed(), want) {
		t.Errorf("want %v, got %v", want, j)
	}
}
