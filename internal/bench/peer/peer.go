// Package peer runs a reference device in real time on a network interface, for others to develop against.
package peer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/hal/sockets"
	"github.com/slacjudge/slacjudge/internal/pki"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/sim/charger"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/internal/sim/vehicle"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// Config describes a peer.
type Config struct {
	Kind        event.SUT
	Interface   string
	Profile     profile.Profile
	Fault       string
	Seed        uint64
	Credentials sockets.Credentials
	// Contract is a vehicle's for Plug and Charge, and ContractRoots are those that a charger accepts.
	Contract      hal.Contract
	ContractRoots pki.Roots

	// PilotIn and PilotOut carry the stdio pilot. Without them the cable is plugged in from the start.
	PilotIn  io.Reader
	PilotOut io.Writer
	// Replug has a charger with no pilot plugged in anew when a vehicle asks in vain.
	Replug bool
	// Notify is told what happens, from any goroutine.
	Notify func(string)
}

// Run runs the device until ctx or the pilot's input ends.
func Run(ctx context.Context, c Config) error {
	cable, err := afpacket.Open(c.Interface)
	if err != nil {
		return err
	}
	defer cable.Close()
	clock := &realtime.Clock{}
	link := newModemLink(clock, cable, cable.MAC(), c.Notify)
	defer link.Listen(logMessages(c.Notify))()

	line := sim.NewPilotLine(clock)
	own, far, plugged := hal.Pilot(line.Charger), line.Vehicle, pilot.Drive{State: pilot.B}
	if c.Kind == event.EVCC {
		own, far, plugged = line.Vehicle, line.Charger, pilot.Drive{Duty: 5}
	}
	if c.PilotIn != nil {
		own = announcing{own, c.PilotOut}
	}
	config := device.Config{Clock: clock, Link: link, MAC: cable.MAC(), Pilot: own, Settings: c.Profile.Declared(), Fault: c.Fault, Seed: c.Seed,
		Contract: c.Contract, ContractRoots: c.ContractRoots}
	switch network, err := sockets.New(c.Interface, c.Credentials); {
	case err == nil:
		defer network.Close()
		config.Network = network
	case !errors.Is(err, sockets.ErrNoAddress): // without one it only matches
		return err
	}

	var d hal.Device = vehicle.New(config)
	if c.Kind == event.SECC {
		d = charger.New(config)
	}
	if err := d.Start(ctx); err != nil {
		return err
	}
	ended := make(chan error, 1)
	if c.PilotIn != nil {
		go func() { ended <- followPilot(c.PilotIn, far) }()
	} else if err := far.Drive(plugged); err != nil {
		return err
	}
	if evse, ok := d.(*charger.Charger); ok {
		link.Listen(authoriseSessions(evse))
		if c.Replug && c.PilotIn == nil {
			link.Listen(replugWhenAskedInVain(clock, far, c.Notify))
		}
	}
	select {
	case <-ctx.Done():
	case err = <-ended:
	}
	return errors.Join(err, cable.Close(), d.Stop()) // in this order, so that no listener calls a device that stops
}

func logMessages(notify func(string)) func(hal.Observation) {
	var linked atomic.Bool
	return func(o hal.Observation) {
		msg, err := mme.Parse(o.Frame)
		up, isReport := msg.Linked()
		switch {
		case err != nil:
		case isReport && linked.Swap(up) != up:
			notify(map[bool]string{true: "the link is up", false: "the link is down"}[up])
		case msg.Type.SLAC() && o.Outbound:
			notify(fmt.Sprintf("sent %v to %v", msg.Type, msg.Dst))
		case msg.Type.SLAC():
			notify(fmt.Sprintf("got  %v from %v", msg.Type, msg.Src))
		}
	}
}

// authoriseSessions stands in for the user who pays, as soon as a vehicle's session begins.
func authoriseSessions(evse *charger.Charger) func(hal.Observation) {
	answers := 0
	return func(o hal.Observation) {
		switch f, _ := v2g.ParseFrame(o.Frame); {
		case f.Flags&v2g.SYN != 0:
			answers = 0
		case f.TCP && o.Outbound && len(f.Payload) > 0:
			answers++
			if answers == 2 { // by SessionSetupRes it is in a session, and keeps its pilot as it is
				evse.Authorise()
			}
		}
	}
}

// replugWhenAskedInVain lets one charger serve a vehicle that is started again and again.
// A charger that has matched, or has waited too long, listens again only after a new plug-in.
func replugWhenAskedInVain(clock hal.Clock, vehicleEnd hal.Pilot, notify func(string)) func(hal.Observation) {
	const patience, unplugged = time.Second, 200 * time.Millisecond
	var waiting, starting atomic.Bool
	return func(o hal.Observation) {
		switch msg, _ := mme.Parse(o.Frame); {
		case msg.Type == mme.SlacParmCnf && o.Outbound:
			waiting.Store(false)
			starting.Store(false)
		case msg.Type == mme.SlacParmReq && !o.Outbound && !starting.Load() && waiting.CompareAndSwap(false, true):
			clock.After(patience, func() {
				if waiting.Swap(false) {
					notify("a vehicle asks in vain, so it is plugged in anew")
					starting.Store(true)
					clock.After(device.ReadyTime, func() { starting.Store(false) })
					_ = vehicleEnd.Drive(pilot.Drive{State: pilot.A}) // a simulated line takes any drive
					clock.After(unplugged, func() { _ = vehicleEnd.Drive(pilot.Drive{State: pilot.B}) })
				}
			})
		}
	}
}
