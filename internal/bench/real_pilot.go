package bench

import (
	"cmp"
	"errors"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/device"
	"github.com/slacjudge/slacjudge/hal/evacharge"
	"github.com/slacjudge/slacjudge/hal/stdio"
	"github.com/slacjudge/slacjudge/hal/yeti"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// pilotDriver is what every pilot driver offers.
type pilotDriver interface {
	hal.Pilot
	Traits() hal.PilotTraits
	Close() error
}

// end is the end of the cable that the tester plays.
func (a *assembly) end() hal.End {
	if a.sut == event.EVCC {
		return hal.Charger
	}
	return hal.Vehicle
}

func (a *assembly) addPilot() error {
	if err := a.addGuard(); err != nil {
		return err
	}
	return a.openPilot()
}

func (a *assembly) openPilot() (err error) {
	var driver pilotDriver
	switch config := a.file.Pilot; config.Driver {
	case benchfile.EVAcharge:
		driver, err = evacharge.Open(config.Port, a.end())
	case benchfile.Yeti:
		driver, err = yeti.Open(config.Port, a.end())
	case benchfile.Stdio:
		driver, err = a.openStdio(config)
	default:
		return nil
	}
	if err != nil {
		return err
	}
	a.onClose(driver.Close)
	a.Ports.Pilot, a.Taps["pilot"] = driver, driver
	a.About.Can = append(a.About.Can, capabilities(driver.Traits(), a.end())...)
	return nil
}

func (a *assembly) openStdio(config benchfile.Pilot) (*stdio.Pilot, error) {
	traits := hal.PilotTraits{
		States: slices.DeleteFunc(stdio.States(a.end()), func(s pilot.State) bool {
			return !slices.Contains(config.States, s)
		}),
		Proximity: config.Proximity && a.end() == hal.Vehicle,
		Duty:      config.Duty, DutyStep: config.DutyStep, Latency: config.Latency,
	}
	if a.end() == hal.Vehicle && (len(traits.States) < 3 || traits.States[2] != pilot.C) {
		return nil, errors.New("to test a charger, the states under [pilot] must include A, B and C")
	}
	program := cmp.Or(a.program, new(device.Program)) // doctor goes on without a device that it cannot find
	if config.Command != nil {
		program = &device.Program{Command: config.Command, Dir: a.file.Dir, Log: a.log, Within: a.atDevice}
	}
	driver := stdio.New(a.end(), traits, program.Output())
	program.Console = driver
	if config.Command == nil {
		return driver, nil
	}
	err := find("the command under [pilot]", a.file.Dir, config.Command)
	if err == nil {
		err = a.start(program)
	}
	if err != nil {
		_ = driver.Close() // no program is there to be made safe
	}
	return driver, err
}

func capabilities(traits hal.PilotTraits, end hal.End) []event.Capability {
	drives := func(s pilot.State) bool { return slices.Contains(traits.States, s) }
	can := []event.Capability{event.CanPilot}
	for c, able := range map[event.Capability]bool{
		event.CanDuty:      traits.Duty,
		event.CanProximity: traits.Proximity,
		event.CanStateD:    drives(pilot.D),
		event.CanStateE:    drives(pilot.E),
		event.CanStateF:    drives(pilot.F),
		event.CanOpenLine:  drives(pilot.A) && end == hal.Charger,
	} {
		if able {
			can = append(can, c)
		}
	}
	slices.Sort(can[1:])
	return can
}
