// Package hal declares the ports through which the tester touches the world.
// Each sub-package is a driver for one or more of them.
package hal

import (
	"context"
	"time"

	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Clock is the only way to learn the time or to wait.
type Clock interface {
	Now() time.Time
	// After calls f once, d from now, unless cancel is called first.
	// The calls of one clock never overlap.
	After(d time.Duration, f func()) (cancel func())
	// Wait returns at the deadline, or earlier when it can take a value from wake
	// or when ctx ends, which is its only error.
	Wait(ctx context.Context, deadline time.Time, wake <-chan struct{}) error
}

// Observation is something that a port saw. With only a Time, it says that
// everything before that time has been reported.
type Observation struct {
	// The true instant lies within Uncertainty of Time.
	Time        time.Time
	Uncertainty time.Duration

	Frame     []byte // an Ethernet frame, which nobody may modify
	ClearText []byte // bytes of a TLS connection, taken above the encryption
	Outbound  bool   // this end sent them

	Pilot     *pilot.Reading   // the first reading, then each change
	Proximity *pilot.Proximity // likewise
	Report    *Report          // equipment has finished a request

	Lost      string        // what the port missed, and why
	ClockStep time.Duration // the system clock jumped by this much
}

// Late begins Observation.Lost where the cause is the tester's own lateness, so that another try may succeed.
const Late = "the tester was late: "

// Tap is a port that can be listened to, by any number of listeners.
type Tap interface {
	// Listen passes each observation to hear, in order, until stop is called. hear must not block.
	Listen(hear func(Observation)) (stop func())
}

// Link sends Ethernet frames, from any source address, and observes both directions.
type Link interface {
	Tap
	Send(frame []byte) error
}

// Modem asks things of the tester's own powerline modem. The answers arrive on the link, where capture sees them.
type Modem interface {
	SetKey(key mme.Key, nid []byte) error
	// AskLink asks whether the modem has a link.
	AskLink() error
	// AskStations asks for the other stations of its network.
	AskStations() error
}

// Pilot drives one end of the control pilot and the proximity pin, and observes both.
// A new listener is first told the current readings.
type Pilot interface {
	Tap
	Drive(d pilot.Drive) error
	SetProximity(p pilot.Proximity) error
}

// PilotTraits is what a pilot driver declares about itself in one role.
type PilotTraits struct {
	States    []pilot.State // those that Drive accepts
	Proximity bool          // SetProximity works
	Duty      bool          // readings carry the duty cycle
	Frequency bool          // readings carry the frequency
	DutyStep  float64       // resolution, in percentage points
	Latency   time.Duration // the longest from a change on the line to its report
}

// Equipment is the lab around the device: whoever authorises a session, inserts the
// attenuator or checks the spectrum. Requests run in the background, since the
// device does not wait, and each ends in one observation with a Report.
type Equipment interface {
	Tap
	Start(r Request) error
}

// Request is one job for equipment.
type Request struct {
	Name string
	// Value is the attenuation in dB for Attenuate; 0 takes the attenuator out.
	Value float64
	// Data is the amplitude map for CheckSpectrum, four bits per carrier.
	Data []byte
}

// The names of requests.
const (
	Authorise     = "eim"
	Attenuate     = "attenuator"
	CheckSpectrum = "psd"
)

// Report is the end of a request.
type Report struct {
	Name   string
	OK     bool // it was done; for CheckSpectrum, the notches are there
	Detail string
	Error  string // why there is no result
}

// Device is a device under test that the tester can start afresh for each case.
type Device interface {
	// Start returns when the device is ready.
	Start(ctx context.Context) error
	// Stop does nothing to a device that is not running.
	Stop() error
}

// Bench is the set of ports that the tester has. Clock, Link and Modem are never nil.
type Bench struct {
	Clock     Clock
	Link      Link
	Modem     Modem
	Pilot     Pilot
	Equipment Equipment
	Device    Device
	Network   Network
	Contract  Contract
}
