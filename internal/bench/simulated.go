package bench

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/internal/pki"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/sim/charger"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/internal/sim/vehicle"
	"github.com/slacjudge/slacjudge/internal/textfile"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Faults lists the faults of the reference device of a kind.
func Faults(sut event.SUT) []device.Fault {
	if sut == event.EVCC {
		return vehicle.Faults
	}
	return charger.Faults
}

// Simulated returns the simulated bench, with the reference device that a profile describes. fault may be empty.
func Simulated(sut event.SUT, p profile.Profile, fault string, seed uint64) (*Bench, error) {
	return SimulatedAt(device.Typical, sut, p, fault, seed)
}

// SimulatedAt is Simulated with the device's pace.
func SimulatedAt(pace device.Pace, sut event.SUT, p profile.Profile, fault string, seed uint64) (*Bench, error) {
	if err := CheckFault(sut, fault); err != nil {
		return nil, err
	}
	clock := sim.NewClock(time.Now().Truncate(time.Second))
	testerEnd, deviceEnd := sim.NewCable(clock)
	modems := emulated.New(clock, testerEnd)
	line := sim.NewPilotLine(clock)
	tools := &sim.Equipment{Clock: clock, Modems: modems}

	about := event.Bench{Simulated: true, Fault: fault, Modem: "emulated", Pilot: "simulated", Can: []event.Capability{
		event.CanPilot, event.CanDuty, event.CanStateD, event.CanStateE, event.CanStateF, event.CanOpenLine,
		event.CanProximity, event.CanMulti, event.CanEIM, event.CanAttenuator, event.CanPSD, event.CanV2G,
	}}
	for i := range byte(5) {
		about.Stations = append(about.Stations, mme.MAC{0x02, 0, 0, 0, 0x7e, i + 1})
	}
	ports := hal.Bench{Clock: clock, Link: modems, Equipment: tools}
	config := device.Config{Clock: clock, Link: deviceEnd, MAC: mme.MAC{0x02, 0, 0, 0, 0xde, 0x01},
		Settings: p.Declared(), Fault: fault, Pace: pace, Seed: seed}
	// The tester's capture is on the host's side of its modem, so it is the device's end that a missing link cuts off.
	near, far := sim.NewNetwork(modems, about.Stations[0], func() bool { return true }), sim.NewNetwork(deviceEnd, config.MAC, modems.Linked)
	ports.Network, config.Network = near, far
	beats := new(hal.Fanout)
	sources := map[string]hal.Tap{}
	if declaresTLS(sut, config.Settings) {
		made, err := simulatedPKI()
		if err != nil {
			return nil, err
		}
		credentials := sim.TLS{Clock: clock, Certificate: made.Charger, Roots: made.V2GRoot}
		near.UseTLS(credentials)
		far.UseTLS(credentials)
		ports.Contract, config.Contract, config.ContractRoots = made.Contract, made.Contract, made.ContractRoot
		sources["tls"], about.Can = taps{near, beats}, append(about.Can, event.CanTLS, event.CanContract)
	}
	if sut == event.EVCC {
		ports.Pilot, config.Pilot = line.Charger, line.Vehicle
		ports.Device = vehicle.New(config)
	} else {
		ports.Pilot, config.Pilot = line.Vehicle, line.Charger
		evse := charger.New(config)
		ports.Device, tools.Authorise = evse, evse.Authorise
	}

	sources["link"], sources["pilot"], sources["equipment"] = taps{modems, beats}, taps{ports.Pilot, beats}, taps{tools, beats}
	b := &Bench{
		Ports: ports, About: about, Close: func() error { return nil }, modems: modems,
		Taps:      sources,
		flushTaps: func() { beats.Tell(hal.Observation{Time: clock.Now()}) },
		setUp: func(_ context.Context, p profile.Profile) bool {
			maps.Copy(config.Settings, p.Declared()) // the device has this very map, and is off
			return true
		},
	}
	b.attachModem(benchfile.Link{Modem: benchfile.Emulated}, sut)
	return b, nil
}

// simulatedPKI is made once, and is never written to a file.
var simulatedPKI = sync.OnceValues(pki.NewTest)

// declaresTLS reports whether a profile has its sessions use TLS.
func declaresTLS(sut event.SUT, settings map[string]string) bool {
	return settings["PICS_CMN_CMN_IdentificationMode"] == "pnC" || sut == event.SECC && settings["PIXIT_SECC_CMN_TLS"] == "true"
}

// CheckFault refuses a name that is not among Faults. It takes "".
func CheckFault(sut event.SUT, fault string) error {
	var names []string
	for _, f := range Faults(sut) {
		names = append(names, f.Name)
	}
	if fault == "" || slices.Contains(names, fault) {
		return nil
	}
	return fmt.Errorf("the simulated %s has no fault %.80q; did you mean %s? (see slacjudge faults)", sut, fault, textfile.Nearest(fault, names))
}

// taps is several taps heard as one.
type taps []hal.Tap

func (all taps) Listen(hear func(hal.Observation)) (stop func()) {
	var stops []func()
	for _, tap := range all {
		stops = append(stops, tap.Listen(hear))
	}
	return func() {
		for _, stop := range stops {
			stop()
		}
	}
}
