// Package event is the vocabulary of a trace: what was observed, what the tester
// did, and the bounds of runs and cases. Package bus describes the encoding and the sources.
package event

import (
	"time"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Kind says which part of an Event is filled.
type Kind string

// The kinds of event.
const (
	KindRun       Kind = "run"       // Info: the first event of a run
	KindEnd       Kind = "end"       // the run is over; Note says why if it was cut short
	KindFrame     Kind = "frame"     // Frame: a HomePlug management frame
	KindV2G       Kind = "v2g"       // Frame: an SDP datagram or a TCP segment
	KindClearText Kind = "cleartext" // Frame: decrypted bytes of the tester's TLS connection
	KindPilot     Kind = "pilot"     // Pilot
	KindProximity Kind = "proximity" // Proximity
	KindAction    Kind = "action"    // Action: what equipment or the operator reported
	KindStep      Kind = "step"      // Step: the intent or the outcome of a stimulus
	KindCase      Kind = "case"      // Bound: a case begins, changes phase or ends
	KindHeartbeat Kind = "heartbeat" // the source has reported everything before Time
	KindLoss      Kind = "loss"      // the source missed something; Note says what
	KindClock     Kind = "clock"     // Clock: how the source's clock stands or moved
	KindNote      Kind = "note"      // Note: a warning about the trace; no data was lost
)

// Event is one entry in a run's log. Run, Source and Seq identify it.
type Event struct {
	Run    string `json:"run"`
	Source string `json:"source"`
	Seq    uint64 `json:"seq"` // counts from 1 per source, without gaps

	// The true instant lies within Uncertainty of Time, in nanoseconds since 1970 on the source's clock.
	Time        int64         `json:"time"`
	Uncertainty time.Duration `json:"uncertainty,omitempty"`

	Kind      Kind             `json:"kind"`
	Frame     Frame            `json:"frame,omitzero"`
	Pilot     *pilot.Reading   `json:"pilot,omitempty"`
	Proximity *pilot.Proximity `json:"proximity,omitempty"`
	Action    *Action          `json:"action,omitempty"`
	Step      *Step            `json:"step,omitempty"`
	Bound     *Bound           `json:"bound,omitempty"`
	Clock     *Clock           `json:"clock,omitempty"`
	Info      *Info            `json:"info,omitempty"`
	Note      string           `json:"note,omitempty"`
}

// Frame is an Ethernet frame as it was captured.
type Frame struct {
	Data []byte `json:"data"`

	// Number is the frame's number in its file, as Wireshark counts, or in its run.
	Number int `json:"number,omitempty"`
	// Direction is seen from the capturing host, and empty where unknown.
	Direction Direction `json:"direction,omitempty"`
	// Cut is how many bytes a snap length took off the end.
	Cut int `json:"cut,omitempty"`
	// NoDestination says that the capture lacks the destination address, so Data holds a stand-in.
	NoDestination bool `json:"no_destination,omitempty"`
}

// Direction says whether the capturing host received or sent a frame.
type Direction string

// The directions.
const (
	In  Direction = "in"
	Out Direction = "out"
)

// Action is the report of a piece of equipment, or of the operator who stands in for it.
type Action struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"` // it was done; for a check, the device passed it
	Detail string `json:"detail,omitempty"`
	// Error says why there is no result.
	Error string `json:"error,omitempty"`
}

// Clock relates a source's clock to the run's reference clock. It holds until the source's next one.
type Clock struct {
	// Host names the clock. Times of one host compare directly; "" is the reference clock.
	Host string `json:"host,omitempty"`
	// Offset is this clock minus the reference, known to within Bound.
	Offset time.Duration `json:"offset,omitempty"`
	Bound  time.Duration `json:"bound,omitempty"`
	// Step is set, alone, when the clock has just jumped by that much.
	Step time.Duration `json:"step,omitempty"`
}
