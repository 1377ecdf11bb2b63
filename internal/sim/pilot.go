package sim

import (
	"sync"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// PilotLine is a control pilot and a proximity pin between a charger and a vehicle. It is safe for concurrent use.
type PilotLine struct {
	Charger, Vehicle *PilotEnd

	clock     hal.Clock
	mu        sync.Mutex
	frequency float64
	proximity pilot.Proximity
}

// PilotEnd is one party's hal.Pilot.
type PilotEnd struct {
	fanout  hal.Fanout
	line    *PilotLine
	drive   pilot.Drive
	reading pilot.Reading
}

// NewPilotLine returns a line on which the charger shows a steady level and no vehicle is connected.
func NewPilotLine(clock hal.Clock) *PilotLine {
	l := &PilotLine{clock: clock, frequency: pilot.Frequency}
	l.Charger = &PilotEnd{line: l, drive: pilot.Drive{Duty: 100}}
	l.Vehicle = &PilotEnd{line: l, drive: pilot.Drive{State: pilot.A}}
	l.update()
	return l
}

// update tells each end of a change in what it reads.
func (l *PilotLine) update() {
	r := pilot.Line(l.Charger.drive, l.Vehicle.drive)
	if r.Oscillating() {
		r.Frequency = l.frequency
	}
	for _, end := range []*PilotEnd{l.Charger, l.Vehicle} {
		if r != end.reading {
			end.reading = r
			end.fanout.Tell(hal.Observation{Time: l.clock.Now(), Pilot: &r})
		}
	}
}

// Listen implements hal.Tap. hear must not call back into the line.
func (e *PilotEnd) Listen(hear func(hal.Observation)) (stop func()) {
	l := e.line
	l.mu.Lock()
	defer l.mu.Unlock()
	reading, proximity := e.reading, l.proximity
	hear(hal.Observation{Time: l.clock.Now(), Pilot: &reading})
	hear(hal.Observation{Time: l.clock.Now(), Proximity: &proximity})
	return e.fanout.Listen(hear)
}

// Drive implements hal.Pilot.
func (e *PilotEnd) Drive(d pilot.Drive) error {
	e.line.mu.Lock()
	defer e.line.mu.Unlock()
	e.drive = d
	e.line.update()
	return nil
}

// Detune sets the frequency of the oscillator from its next start, as a faulty charger might.
func (e *PilotEnd) Detune(hertz float64) {
	e.line.mu.Lock()
	defer e.line.mu.Unlock()
	e.line.frequency = hertz
}

// SetProximity implements hal.Pilot.
func (e *PilotEnd) SetProximity(p pilot.Proximity) error {
	l := e.line
	l.mu.Lock()
	defer l.mu.Unlock()
	if p != l.proximity {
		l.proximity = p
		for _, end := range []*PilotEnd{l.Charger, l.Vehicle} {
			end.fanout.Tell(hal.Observation{Time: l.clock.Now(), Proximity: &p})
		}
	}
	return nil
}
