// Package session is the tester's side of an ISO 15118-2 session, with external identification or Plug and Charge,
// AC or DC, as a vehicle or as a charger. It moves no energy.
//
// A session only brings the device to a pause or an end. ISO 15118-4 judges how it gets there,
// so this package asks little of the device and waits longer than ISO 15118-2 does.
package session

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// Ending is how a vehicle ends a session.
type Ending string

// The two endings.
const (
	Pause     Ending = "Pause"
	Terminate Ending = "Terminate"
)

const (
	setupTimeout script.Timer = "par_V2G_CommunicationSetup_Timeout"
	closeTimeout script.Timer = "par_CMN_TCP_Connection_Termination_Timeout"
)

func within(rule string, d time.Duration) script.Limit {
	return script.Limit{Rule: rule, Limit: judge.Limit{Max: d}}
}

var ownSession = script.Declare(script.Departure{
	ID:         "v2g-session",
	Printed:    "SDP, the session, its end and the sleeping phase are functions of ISO 15118-4, which are not printed.",
	Here:       "The tester has [its own](v2g.md#what-is-ours). The device has 10 s to close the connection, TP_match_leave counts from the later of the two closes, and a device may wake from 5 s before its time.",
	Why:        "The objectives name these checks, and give them no times.",
	OneReading: true,
})

// Require makes a case inconclusive, before it touches the device, unless the tester can carry its session.
// Discovery alone does not need it.
func Require(t *script.T) {
	t.Note(ownSession)
	t.Need(event.CanV2G)
	if !t.Is(script.EIM) {
		t.NeedPlugAndCharge()
	}
}

// paymentOption is the only one that the tester offers or chooses.
func paymentOption(t *script.T) string {
	if t.Is(script.EIM) {
		return "ExternalPayment"
	}
	return "Contract"
}

// decode reads a message of the session.
func decode(t *script.T, p script.Packet) v2g.Message {
	msg, err := p.Message()
	if err != nil {
		t.Fail("V2G/message", fmt.Sprintf("the device's %s cannot be read: %v", p.What, err), p.Mark)
	}
	return msg
}

// notBefore returns m, with the time of floor if that is later. It keeps an interval from being negative
// when its start was noticed late, as a polled link or decrypted text is.
func notBefore(m, floor script.Mark) script.Mark {
	if m.Time < floor.Time {
		m.Instant = floor.Instant
	}
	return m
}

// End is the SessionStopRes of a session.
type End struct {
	script.Mark
	request script.Mark
}

func volts(name string, v int16) v2g.Element { return v2g.Physical(name, v, 0, "V") }
func amps(name string, a int16) v2g.Element  { return v2g.Physical(name, a, 0, "A") }

func kilowatts(name string, kW int16) v2g.Element { return v2g.Physical(name, kW, 3, "W") }
