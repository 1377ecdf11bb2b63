package event

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// Mode says how a run came about.
type Mode string

// The modes.
const (
	ModeSuite  Mode = "suite"  // test cases drove a device
	ModeImport Mode = "import" // a capture file
	ModeListen Mode = "listen" // a live capture with no test cases
	ModeReplay Mode = "replay" // one side of a capture was played against a device
)

// SUT is the kind of device under test.
type SUT string

// The two kinds of device.
const (
	SECC SUT = "secc" // a charger
	EVCC SUT = "evcc" // a vehicle
)

// Info is everything besides the observations that is needed to judge a run again.
type Info struct {
	Mode    Mode              `json:"mode"`
	Program string            `json:"program"` // the version that recorded it
	Device  string            `json:"device,omitempty"`
	Labels  map[string]string `json:"labels,omitempty"`
	// Profile holds settings by name, as --set spells them. Others have their defaults.
	Profile map[string]string `json:"profile,omitempty"`

	// Sources names the sources whose observations must be merged by time, in a live capture that has several.
	Sources []string `json:"sources,omitempty"`

	// For a suite run, and for a replay.
	SUT      SUT      `json:"sut,omitempty"`
	Cases    []string `json:"cases,omitempty"` // as planned, in order
	Bench    Bench    `json:"bench,omitzero"`
	Seed     uint64   `json:"seed,omitempty"`
	Graceful bool     `json:"graceful,omitempty"`
	// AsPrinted says that the cases were played, and are judged, with no departure from the printed text.
	AsPrinted bool `json:"as_printed,omitempty"`
	// Complete says that the cases were chosen from every configuration that Profile allows.
	Complete bool `json:"complete,omitempty"`
	// CaseSettings holds, by case, the settings (each NAME=VALUE) with which it is played and judged on top of Profile.
	CaseSettings map[string][]string `json:"case_settings,omitempty"`

	// Path is the capture of an import or a replay.
	Path   string  `json:"path,omitempty"`
	Replay *Replay `json:"replay,omitempty"`
}

// Bench describes the equipment of a run.
type Bench struct {
	Simulated bool   `json:"simulated,omitempty"`
	Fault     string `json:"fault,omitempty"` // of the simulated device
	Interface string `json:"interface,omitempty"`
	Modem     string `json:"modem,omitempty"`
	Pilot     string `json:"pilot,omitempty"`
	// PilotBlind is the longest state of the pilot that a polled board can miss. With 0, it misses none.
	PilotBlind time.Duration `json:"pilot_blind,omitempty"`

	// Model is the real modem that an emulated one imitates, and ModemFault what it gets wrong.
	Model      string `json:"model,omitempty"`
	ModemFault string `json:"modem_fault,omitempty"`
	// ModemRestart is how long after a new key the tester's modem may still restart.
	ModemRestart time.Duration `json:"modem_restart,omitempty"`
	// ModemLag is the longest that it takes to join a network, or to notice that its peer has left.
	ModemLag time.Duration `json:"modem_lag,omitempty"`
	// Attenuation, in dB, is reported to a vehicle whose sounds that modem does not measure.
	Attenuation int `json:"attenuation,omitempty"`

	// Stations are the addresses that the tester uses, its main one first.
	Stations []mme.MAC `json:"stations,omitempty"`
	// DeviceMAC, if set, tells the device under test from neighbours that are heard too.
	DeviceMAC mme.MAC `json:"device_mac,omitzero"`
	// Can lists what the bench is able to do.
	Can []Capability `json:"can,omitempty"`
	// Skips names the timers whose waits are left out, because nothing on this bench needs them.
	Skips []string `json:"skips,omitempty"`
	// Private says that each try of a case had a network and a device of its own, so that cases may overlap in time.
	Private bool `json:"private,omitempty"`
}

// Has reports whether the bench has a capability.
func (b Bench) Has(c Capability) bool { return slices.Contains(b.Can, c) }

// Capability is something that a case may need from the bench.
type Capability string

// The capabilities.
const (
	CanPilot      Capability = "pilot"      // drive the pilot and read its state
	CanDuty       Capability = "duty"       // read the duty cycle
	CanStateD     Capability = "state_d"    // as vehicle
	CanStateE     Capability = "state_e"    // as charger
	CanStateF     Capability = "state_f"    // as charger
	CanOpenLine   Capability = "open_line"  // as charger, disconnect the pilot from the vehicle
	CanProximity  Capability = "proximity"  // set the proximity resistor
	CanMulti      Capability = "multi"      // be several stations at once
	CanEIM        Capability = "eim"        // authorise a session at the charger
	CanAttenuator Capability = "attenuator" // weaken the signal
	CanPSD        Capability = "psd"        // check the transmitted spectrum
	CanV2G        Capability = "v2g"        // carry an ISO 15118-2 session
	CanTLS        Capability = "tls"        // carry it over TLS
	CanContract   Capability = "contract"   // as vehicle, sign with a contract for Plug and Charge
)
