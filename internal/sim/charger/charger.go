// Package charger is the reference charger: the EVSE side of ISO 15118-3.
package charger

import (
	"context"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Charger is a hal.Device: each Start is a power-on.
type Charger struct {
	config  device.Config
	running *evse
}

var _ hal.Device = (*Charger)(nil)

// New returns a charger that is switched off.
func New(c device.Config) *Charger { return &Charger{config: c} }

// Start implements hal.Device.
func (c *Charger) Start(context.Context) error {
	e := &evse{Base: device.NewBase(c.config), matchings: map[mme.MAC]*matching{}}
	c.running = e
	e.After(0, e.powerOn)
	e.Run(device.Handlers{Message: e.onMessage, Pilot: e.readPilot})
	return nil
}

// Stop implements hal.Device.
func (c *Charger) Stop() error {
	if c.running == nil {
		return nil
	}
	c.running.PowerOff()
	c.running = nil
	return c.config.Pilot.Drive(steady)
}

// Authorise is a user paying by card or app (EIM).
func (c *Charger) Authorise() {
	if e := c.running; e != nil {
		e.After(0, e.onAuthorised)
	}
}

// evse is the state of a running charger.
type evse struct {
	*device.Base

	// The pilot side.
	line       pilot.Reading
	plugged    bool
	asleep     bool
	authorised bool
	restarts   int
	deafUntil  time.Time
	sequence   device.Timer // the next step of the pilot

	// The matching side.
	listening bool // it takes new matching requests
	slacInit  device.Timer
	matchings map[mme.MAC]*matching
	toggles   int
	reports   []*matching // that wait to be sent, if it sends one at a time

	// The network side.
	key    mme.Key
	keying device.Timer // the modem's next change of key
	link   *link        // nil until a vehicle has been given the key

	// The V2G side.
	session *session
	pause   *pause
}

func (e *evse) powerOn() {
	e.newKey(0)
	e.idle()
}
