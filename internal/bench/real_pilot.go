package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/device"
	"github.com/slacjudge/slacjudge/hal/evacharge"
	"github.com/slacjudge/slacjudge/hal/relay"
	"github.com/slacjudge/slacjudge/hal/stdio"
	"github.com/slacjudge/slacjudge/hal/yeti"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func (a *assembly) addPilot() error {
	if err := a.addGuard(); err != nil {
		return err
	}
	return a.openPilot()
}

func (a *assembly) openPilot() (err error) {
	relays := a.file.Relays()
	released := relays.Release() // first, so that the guard does it even if the board has gone
	var driver relay.Board
	switch config := a.file.Pilot; config.Driver {
	case benchfile.EVAcharge:
		driver, err = evacharge.Open(config.Port, testerEnd(a.sut))
	case benchfile.Yeti:
		driver, err = yeti.Open(config.Port, testerEnd(a.sut))
	case benchfile.Stdio:
		driver, err = a.openStdio(config)
	default:
		return nil
	}
	if err != nil {
		return errors.Join(released, err)
	}
	if testerEnd(a.sut) == hal.Charger && len(relays.Giving) > 0 {
		driver = relay.Add(driver, relays)
	}
	a.onClose(driver.Close)
	a.Ports.Pilot, a.Taps["pilot"] = driver, driver
	a.About.Can = append(a.About.Can, capabilities(driver.Traits(), testerEnd(a.sut))...)
	if !a.file.DevicePilot() { // a software device tells every change
		a.About.PilotBlind = driver.Traits().Latency
	}
	return released
}

func (a *assembly) openStdio(config benchfile.Pilot) (*stdio.Pilot, error) {
	traits := hal.PilotTraits{
		States: slices.DeleteFunc(stdio.States(testerEnd(a.sut)), func(s pilot.State) bool {
			return !slices.Contains(config.States, s)
		}),
		Proximity: config.Proximity && testerEnd(a.sut) == hal.Vehicle,
		Duty:      config.Duty, DutyStep: config.DutyStep, Latency: config.Latency,
	}
	if testerEnd(a.sut) == hal.Vehicle && (len(traits.States) < 3 || traits.States[2] != pilot.C) {
		return nil, errors.New("to test a charger, the states under [pilot] must include A, B and C")
	}
	program := cmp.Or(a.program, new(device.Program)) // doctor goes on without a device that it cannot find
	if config.Command != nil {
		program = &device.Program{Command: config.Command, Dir: a.file.Dir, Log: a.log, Within: a.atDevice}
	}
	driver := stdio.New(testerEnd(a.sut), traits, program.Output())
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

// watchPilot is doctor's look at the pilot.
func (a *assembly) watchPilot(ctx context.Context) (string, error) {
	driver, ok := a.Ports.Pilot.(relay.Board)
	if !ok {
		return "none, so the plug-in is assumed", nil
	}
	var mu sync.Mutex
	var reading pilot.Reading
	var lost string
	stop := driver.Listen(func(o hal.Observation) {
		mu.Lock()
		defer mu.Unlock()
		if o.Pilot != nil {
			reading = *o.Pilot
		} else if o.Lost != "" {
			lost = o.Lost
		}
	})
	err := a.Ports.Clock.Wait(ctx, time.Now().Add(500*time.Millisecond), nil)
	stop()
	mu.Lock()
	defer mu.Unlock()
	if lost != "" {
		err = errors.New(lost)
	}
	detail := fmt.Sprintf("%s as %s reads %s, within %v of a change", a.About.Pilot, testerEnd(a.sut), reading, driver.Traits().Latency.Round(time.Millisecond))
	if withRelays, ok := driver.(*relay.Pilot); ok && err == nil {
		tried, err := withRelays.Try(reading.State != pilot.A)
		return detail + "; " + tried, err
	}
	return detail, err
}
