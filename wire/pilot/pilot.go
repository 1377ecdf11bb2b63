// Package pilot holds the physical values of the IEC 61851-1 control pilot.
package pilot

import (
	"fmt"
	"math"
)

// State is the level of the pilot's positive plateau.
type State string

// The pilot states. The vehicle's load selects A to D; the charger causes E and F.
const (
	A State = "A" // 12 V: no vehicle
	B State = "B" // 9 V: vehicle connected
	C State = "C" // 6 V: vehicle ready to charge
	D State = "D" // 3 V: ready, and needs ventilation
	E State = "E" // 0 V
	F State = "F" // -12 V

	// Invalid is a level between the bands of two states.
	Invalid State = "invalid"
)

// The oscillator's frequency and its tolerance, in hertz.
const (
	Frequency    = 1000
	MinFrequency = 980
	MaxFrequency = 1020
)

var levels = [...]struct {
	state State
	volts float64
}{{A, 12}, {B, 9}, {C, 6}, {D, 3}, {E, 0}, {F, -12}}

// StateAt returns the state whose band, 1 V either side of nominal, holds volts.
func StateAt(volts float64) State {
	for _, l := range levels {
		if math.Abs(volts-l.volts) <= 1 {
			return l.state
		}
	}
	return Invalid
}

// Volts returns the state's nominal level, or 0 for Invalid.
func (s State) Volts() float64 {
	for _, l := range levels {
		if l.state == s {
			return l.volts
		}
	}
	return 0
}

// Connected reports whether a vehicle's load is on a live pilot: B, C or D.
func (s State) Connected() bool { return s == B || s == C || s == D }

// Down reports whether the charger has taken the pilot away: E or F.
func (s State) Down() bool { return s == E || s == F }

// Reading is one measurement of the pilot. A steady positive level has a duty
// of 100 and a frequency of 0; E and F have a duty of 0.
type Reading struct {
	State     State   `json:"state"`
	Volts     float64 `json:"volts"`
	Duty      float64 `json:"duty"`      // percent
	Frequency float64 `json:"frequency"` // hertz

	// DutyStep is the instrument's resolution in percentage points; 0 is exact.
	DutyStep float64 `json:"duty_step,omitempty"`

	// These mark what the instrument does not measure.
	NoVolts     bool `json:"no_volts,omitempty"`
	NoDuty      bool `json:"no_duty,omitempty"`
	NoFrequency bool `json:"no_frequency,omitempty"`
}

// Oscillating reports whether the reading shows pulse-width modulation.
func (r Reading) Oscillating() bool {
	return !r.NoDuty && !r.State.Down() && r.Duty > 0 && r.Duty < 100
}

// Digital reports whether the duty asks for digital communication (3 to 7 %).
func (r Reading) Digital() bool { return r.Oscillating() && r.Duty >= 3 && r.Duty <= 7 }

// AllowedDuty reports whether a charger may give a duty cycle: 3 to 7 %, 8 to 97 %, or a steady level.
func AllowedDuty(percent float64) bool {
	return percent >= 3 && percent <= 7 || percent >= 8 && percent <= 97 || percent >= 100
}

// Alike reports whether a later reading is r again, but for an instrument's noise. A level on the edge of a band
// stays in the state in which it was first seen. A duty or frequency that crosses a limit is always a change.
func (r Reading) Alike(later Reading) bool {
	const volts, duty, hertz = 0.3, 0.5, 10 // the noise
	if r.NoVolts != later.NoVolts || r.NoDuty != later.NoDuty || r.Oscillating() != later.Oscillating() {
		return false
	}
	inBand := func(f float64) bool { return f >= MinFrequency && f <= MaxFrequency }
	sameLevel := r.State == later.State || r.State != "" && !r.NoVolts && math.Abs(r.Volts-later.Volts) <= volts
	sameDuty := math.Abs(r.Duty-later.Duty) <= max(duty, r.DutyStep/2, later.DutyStep/2) &&
		r.Digital() == later.Digital() && AllowedDuty(r.Duty) == AllowedDuty(later.Duty)
	sameFrequency := later.NoFrequency ||
		!r.NoFrequency && math.Abs(r.Frequency-later.Frequency) <= hertz && inBand(r.Frequency) == inBand(later.Frequency)
	return sameLevel && sameDuty && sameFrequency
}

func (r Reading) String() string {
	if r.State == "" {
		r.State = "unknown"
	}
	switch {
	case r.NoDuty || r.State.Down():
		return "state " + string(r.State)
	case !r.Oscillating():
		return fmt.Sprintf("state %s, steady", r.State)
	case r.NoFrequency:
		return fmt.Sprintf("state %s, %.4g %%", r.State, r.Duty)
	}
	return fmt.Sprintf("state %s, %.4g %%, %.0f Hz", r.State, r.Duty, r.Frequency)
}

// Drive is what one end of the cable does to the pilot.
//
// A vehicle sets State to A, B, C or D and leaves Duty alone. A charger either
// leaves State empty and sets Duty (100 is steady +12 V), or sets State to E, F,
// or A to open the line as if the plug were pulled.
type Drive struct {
	State State   `json:"state,omitempty"`
	Duty  float64 `json:"duty,omitempty"`
}

func (d Drive) String() string {
	switch {
	case d.State != "":
		return "state " + string(d.State)
	case d.Duty >= 100:
		return "steady +12 V"
	}
	return fmt.Sprintf("%.4g %% duty", d.Duty)
}

// Line returns the ideal reading that a charger's and a vehicle's drive give together.
func Line(charger, vehicle Drive) Reading {
	switch {
	case charger.State.Down():
		return Reading{State: charger.State, Volts: charger.State.Volts()}
	case charger.State == A:
		return Reading{State: A, Volts: A.Volts(), Duty: 100}
	}
	r := Reading{State: vehicle.State, Volts: vehicle.State.Volts(), Duty: charger.Duty}
	if r.Oscillating() {
		r.Frequency = Frequency
	}
	return r
}

// Proximity is the resistance between the proximity pin and earth.
type Proximity struct {
	Ohms float64 `json:"ohms"` // 0 is an open pin: no plug
}
