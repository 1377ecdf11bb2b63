package yeti

import (
	"math"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// states are in the order of both firmwares' codes.
var states = []pilot.State{pilot.A, pilot.B, pilot.C, pilot.D, pilot.E, pilot.F}

// firmware is one of the two protocols, with what it has learnt of the line. Only their framing is the same.
type firmware interface {
	traits() hal.PilotTraits
	greeting() [][]byte
	keepAlive() []byte
	// drive returns the message for d, which it takes as sent.
	drive(d pilot.Drive) []byte
	hear(message fields) news
	// lacksDrive reports whether the board has dropped the drive, and would take it again now.
	lacksDrive() bool
	// forget drops what was learnt of the line.
	forget()
	reading() (pilot.Reading, bool)
}

// news is what a message says beyond the line's state.
type news int

const (
	nothing   news = iota
	upToDate       // every change before this message has been sent
	restarted      // the board has lost its settings
	noDiode        // the board reports no state until the vehicle's diode is back or the PWM stops
)

// chargerFirmware reports the state when it changes, and never the duty. In state A it stops its PWM, and does not start it again.
type chargerFirmware struct {
	state        pilot.State // "" while unknown
	guess        pilot.State // from the last telemetry
	wanted, duty float64     // what the tester drives, and what the board gives
	inFault      bool        // state F is commanded
	diodeFault   bool
}

const (
	// steadyFor is how long a state must last for the charger's firmware to take it: 50 samples, a millisecond apart.
	steadyFor = 49 * time.Millisecond
	// chargerLatency adds the loop's sleep of 50 ms, 20 ms for the messages that go first, and a USB adapter's 16 ms.
	chargerLatency = steadyFor + (50+20+16)*time.Millisecond
)

// The fields of the charger's firmware.
const (
	toChargerKeepAlive = 100
	toChargerDuty      = 103
	chargerKeepAlive   = 3
	chargerReset       = 101
	chargerState       = 102
	chargerFaults      = 104
	chargerTelemetry   = 105
)

func (*chargerFirmware) traits() hal.PilotTraits {
	return hal.PilotTraits{States: []pilot.State{pilot.F}, Duty: true, DutyStep: 0.01, Latency: chargerLatency}
}

func (*chargerFirmware) greeting() [][]byte { return nil }

func (*chargerFirmware) keepAlive() []byte { return nested(toChargerKeepAlive, nil) }

func (c *chargerFirmware) drive(d pilot.Drive) []byte {
	c.inFault = d.State == pilot.F
	if c.inFault {
		return varint(toChargerDuty, 0)
	}
	c.wanted, c.duty = d.Duty, d.Duty
	if c.state == pilot.A { // a duty would run for an unknown part of the firmware's loop
		c.duty = 100
	}
	return varint(toChargerDuty, uint64(max(1, math.Round(c.duty*100))))
}

func (c *chargerFirmware) lacksDrive() bool {
	return c.state.Connected() && !c.inFault && c.duty != c.wanted
}

func (c *chargerFirmware) enter(s pilot.State) {
	c.state, c.diodeFault = s, false
	if s == pilot.A {
		c.duty = 100
	}
}

func (c *chargerFirmware) hear(message fields) news {
	if f, ok := message[chargerState]; ok {
		state := pilot.Invalid
		if f.number < uint64(len(states)) {
			state = states[f.number]
		}
		c.enter(state)
		return upToDate
	}
	if f, ok := message[chargerFaults]; ok && parse(f.inner)[1].number != 0 { // it has just reported that as state F
		c.diodeFault = true
		return noDiode
	}
	if f, ok := message[chargerTelemetry]; ok && c.state == "" && !c.diodeFault {
		// The state cannot be asked for, so one that was missed comes from two levels in a row.
		// They are whole volts, cut short, and cannot be negative.
		guess := pilot.StateAt(float64(parse(f.inner)[1].number) + 0.5)
		if c.inFault {
			guess = pilot.F
		}
		if guess == c.guess {
			c.enter(guess)
		}
		c.guess = guess
	}
	if _, ok := message[chargerReset]; ok {
		return restarted
	}
	if _, ok := message[chargerKeepAlive]; ok {
		return upToDate
	}
	return nothing
}

func (c *chargerFirmware) forget() { c.state, c.guess = "", "" }

func (c *chargerFirmware) reading() (pilot.Reading, bool) {
	r := pilot.Reading{State: c.state, Duty: c.duty, DutyStep: 0.01, NoVolts: true, NoFrequency: true}
	if c.state.Down() {
		r.Duty = 0
	}
	return r, c.state != ""
}

// vehicleFirmware sends measurements at a pace of its own.
type vehicleFirmware struct {
	measured pilot.Reading // its State is "" while unknown
}

// The fields of the vehicle's firmware.
const (
	toVehicleEnable     = 6
	toVehicleKeepAlive  = 13
	toVehicleMode       = 25
	vehicleMeasurements = 5
	vehicleReset        = 7
)

func (*vehicleFirmware) traits() hal.PilotTraits {
	return hal.PilotTraits{States: slices.Clone(states[:4]), Duty: true, DutyStep: 0.1, Latency: 120 * time.Millisecond}
}

func (*vehicleFirmware) greeting() [][]byte { return [][]byte{nested(toVehicleEnable, nil)} }

func (*vehicleFirmware) keepAlive() []byte { return nested(toVehicleKeepAlive, nil) }

func (*vehicleFirmware) drive(d pilot.Drive) []byte {
	if mode := slices.Index(states, d.State); mode > 0 {
		return nested(toVehicleMode, varint(1, uint64(mode)))
	}
	return nested(toVehicleMode, nil)
}

// hear leaves the firmware's state events aside: beside an older duty, they would make a reading that never was.
func (v *vehicleFirmware) hear(message fields) news {
	if _, ok := message[vehicleReset]; ok {
		return restarted
	}
	f, ok := message[vehicleMeasurements]
	if !ok {
		return nothing
	}
	m := parse(f.inner)
	float := func(f field, scale float64) float64 {
		return math.Round(float64(math.Float32frombits(uint32(f.number)))*scale*1000) / 1000
	}
	duty, high, low := float(m[1], 100), float(m[2], 1), float(m[3], 1)
	if sum := duty + high + low; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nothing
	}
	running := m[4].number != 0 && duty > 0 && duty < 100
	if !running && pilot.StateAt(high) == pilot.E && pilot.StateAt(low) == pilot.F {
		high = low
	}
	r := pilot.Reading{State: pilot.StateAt(high), Volts: high, Duty: math.Round(duty*10) / 10, DutyStep: 0.1, NoFrequency: true}
	if r.State.Down() {
		r.Duty = 0
	} else if !running {
		r.Duty = 100
	}
	if v.measured.State == "" || !v.measured.Alike(r) {
		v.measured = r
	}
	return upToDate
}

func (*vehicleFirmware) lacksDrive() bool { return false }

func (v *vehicleFirmware) forget() { v.measured = pilot.Reading{} }

func (v *vehicleFirmware) reading() (pilot.Reading, bool) { return v.measured, v.measured.State != "" }
