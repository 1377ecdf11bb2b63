package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/hal/device"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/equipment"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/internal/bench/netns"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Options is what a real bench needs beside its file.
type Options struct {
	// Overrides describe a software device in place of the file, or on top of it.
	benchfile.Overrides
	// Profile is the run's.
	Profile profile.Profile
	// The operator reads prompts on Stderr and answers on Stdin. Without Stdin, nobody answers.
	Stdin  io.Reader
	Stderr io.Writer
}

// Open returns the real bench that a file describes, set up to test one kind of device.
// With a command in the options, benchFile may be "". Its Close leaves the pilot safe.
func Open(benchFile string, sut event.SUT, opts Options) (b *Bench, err error) {
	file, err := load(benchFile, sut, opts)
	if err != nil {
		return nil, err
	}
	if file.Private() {
		b, err = openPrivate(order{File: file, SUT: sut, Settings: settings(opts.Profile)})
	} else {
		a := newAssembly(file, sut, opts)
		b, err = a.Bench, a.assemble()
	}
	if err != nil {
		return nil, err
	}
	b.About.Skips = needlessWaits(file, sut, opts.Profile)
	return b, nil
}

// load reads a bench file. Unless that gives the modem's restart, a profile that sets the standard's wait for it does.
func load(benchFile string, sut event.SUT, opts Options) (benchfile.Bench, error) {
	file, err := benchfile.Load(benchFile, opts.Overrides)
	if timer := readyTimer(sut); opts.Profile.Sets(timer) && !file.Link.Restart.Given && !file.Link.Ideal() {
		file.Link.Restart = benchfile.OptionalTime{Time: opts.Profile.Duration(timer), Given: true}
	}
	return file, err
}

// SettingsVariable is in the environment of a software device, and holds the case's profile as NAME=VALUE words.
const SettingsVariable = "SLACJUDGE_SETTINGS"

func settings(p profile.Profile) string {
	var words []string
	for name, value := range p.Declared() {
		words = append(words, name+"="+value)
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

// needlessWaits names the timers that wait for something that cannot happen on this bench, less those that the profile sets.
func needlessWaits(file benchfile.Bench, sut event.SUT, p profile.Profile) (timers []string) {
	if file.Device.Command != nil && sut == event.SECC {
		timers = append(timers, "par_SECC_waitForPlugin")
	}
	if file.Link.Ideal() {
		timers = append(timers, readyTimer(sut))
	}
	return slices.DeleteFunc(timers, p.Sets)
}

// assembly is a real bench while it is put together.
type assembly struct {
	*Bench
	file     benchfile.Bench
	sut      event.SUT
	opts     Options
	settings string

	// Set in a worker.
	network   *netns.Network
	logPrefix string

	cable   *afpacket.Link // the stimulus's own sockets
	log     io.Writer      // for the output of programs
	closers []func() error
}

func newAssembly(file benchfile.Bench, sut event.SUT, opts Options) *assembly {
	a := &assembly{file: file, sut: sut, opts: opts, settings: settings(opts.Profile), log: io.Discard, Bench: &Bench{
		Ports: hal.Bench{Clock: &realtime.Clock{}},
		About: event.Bench{Interface: file.Link.Interface, Modem: file.Link.Modem, Pilot: file.Pilot.Driver, DeviceMAC: file.Device.Address},
		Taps:  map[string]hal.Tap{},
	}}
	a.Close = sync.OnceValue(func() (err error) {
		for _, release := range slices.Backward(a.closers) {
			err = errors.Join(err, release())
		}
		return err
	})
	return a
}

// assemble adds every part. If one fails, it closes the others.
func (a *assembly) assemble() error {
	for _, add := range []func() error{a.addLink, a.addNetwork, a.addDevice, a.addEquipment, a.addPilot} {
		if err := add(); err != nil {
			return errors.Join(err, a.Close())
		}
	}
	return nil
}

func (a *assembly) onClose(release func() error) { a.closers = append(a.closers, release) }

// atDevice starts a program where a software device runs.
func (a *assembly) atDevice(start func() error) error {
	if a.network == nil {
		return start()
	}
	return a.network.AtDevice(start)
}

// openLink opens an interface for as long as the bench lasts.
func (a *assembly) openLink(name string) (*afpacket.Link, error) {
	open := afpacket.Open
	if a.network != nil {
		open = afpacket.OpenUnfiltered // the modems relay all that the two ends send
	}
	link, err := open(name)
	if err == nil {
		a.onClose(link.Close)
	}
	return link, err
}

func (a *assembly) addLink() (err error) {
	name := a.file.Link.Interface
	if a.network != nil {
		name = netns.Cable
	}
	a.cable, err = a.openLink(name)
	if err != nil {
		return err
	}
	a.About.Stations = stations(a.cable.MAC(), a.file.Link.Addresses)
	a.About.Can = append(a.About.Can, event.CanMulti)
	if a.file.Link.Modem == benchfile.Emulated {
		err = a.addEmulatedModems()
	} else {
		a.Ports.Link = a.cable
		a.Taps["link"], err = a.openLink(name)
	}
	if err != nil {
		return err
	}
	a.attachModem(a.file.Link, a.sut)
	a.onClose(func() error { a.modem.Close(); return nil })
	return nil
}

func (a *assembly) addEmulatedModems() error {
	a.modems = emulated.New(a.Ports.Clock, a.cable)
	a.modems.SetAttenuation(a.file.Link.Attenuation)
	a.Ports.Link, a.Taps["link"], a.Taps["modem"] = a.modems, a.modems.Cable(), a.modems.Local()
	if a.network != nil {
		host, err := a.openLink(netns.Host)
		if err != nil {
			return err
		}
		a.modems.Relay(host)
	}
	a.onClose(func() error { a.modems.Close(); return nil })
	return nil
}

// stations fills the given addresses up with locally administered ones that end like the first.
func stations(own mme.MAC, given []mme.MAC) []mme.MAC {
	all := slices.Clone(given)
	if len(all) == 0 {
		all = append(all, own)
	}
	for next, i := all[0], byte(1); len(all) < benchfile.Stations; i++ {
		next[0] = i<<4 | 0x02
		if !slices.Contains(all, next) {
			all = append(all, next)
		}
	}
	return all
}

func (a *assembly) addDevice() error {
	d := a.file.Device
	if d.Log != "" {
		log, err := os.OpenFile(d.Log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
		if err != nil {
			return fmt.Errorf("the log under [device]: %w", err)
		}
		a.onClose(log.Close)
		a.log = log
		if a.logPrefix != "" {
			lines := &prefixed{prefix: a.logPrefix, log: log}
			a.onClose(lines.Close)
			a.log = lines
		}
	}
	if d.Command == nil {
		return nil
	}
	if err := find("the device's command", d.Dir, d.Command); err != nil {
		return err
	}
	a.program = &device.Program{Command: d.Command, Dir: d.Dir, Env: []string{SettingsVariable + "=" + a.settings},
		Log: a.log, Within: a.atDevice, Wait: d.Wait, Boot: d.Boot}
	if a.Ports.Modem != nil { // doctor goes on without a link
		a.program.Cable = a.cable
		a.stalls = &stalls{clock: a.Ports.Clock}
		a.cable.Listen(a.stalls.hear)
		a.Taps["link"] = taps{a.Taps["link"], a.stalls}
	}
	a.onClose(a.program.Stop)
	a.Ports.Device = a.program
	a.setUp = func(_ context.Context, p profile.Profile) bool {
		a.program.Env = []string{SettingsVariable + "=" + settings(p)}
		return true
	}
	return nil
}

func (a *assembly) addEquipment() error {
	jobs := a.file.Equipment.Jobs
	builtin := map[string]func(hal.Request){}
	if _, named := jobs[hal.Attenuate]; a.modems != nil && !named {
		builtin[hal.Attenuate] = func(r hal.Request) { a.modems.SetAttenuation(a.file.Link.Attenuation + int(r.Value)) }
		a.About.Can = append(a.About.Can, event.CanAttenuator)
	}
	for _, name := range slices.Sorted(maps.Keys(jobs)) {
		if command := jobs[name]; command != nil {
			if err := find(name+" under [equipment]", a.file.Dir, command); err != nil {
				return err
			}
		}
		a.About.Can = append(a.About.Can, event.Capability(name))
	}
	prompts := cmp.Or(a.opts.Stderr, io.Discard)
	tools := equipment.New(equipment.Config{Jobs: jobs, Builtin: builtin, Dir: a.file.Dir, Within: a.atDevice, Timeout: a.file.Equipment.Timeout,
		Prompts: prompts, Answers: cmp.Or[io.Reader](a.opts.Stdin, strings.NewReader(""))})
	a.onClose(tools.Close)
	if len(jobs)+len(builtin) > 0 {
		a.Ports.Equipment, a.Taps["equipment"] = tools, tools
	}
	if a.program == nil {
		a.leaveSetUpTo(tools, prompts)
	}
	return nil
}

// find makes sure of a program before the run, rather than in the middle of it.
func find(what, dir string, command []string) error {
	path := command[0]
	if filepath.Base(path) != path && !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	_, err := exec.LookPath(path)
	if err == nil {
		return nil
	}
	if _, beside := exec.LookPath(filepath.Join(dir, path)); beside == nil {
		return fmt.Errorf(`%s: write "./%s" for the program in %s`, what, path, dir)
	}
	return fmt.Errorf("%s cannot be run: %w", what, err)
}

// start runs a program that lasts as long as the bench.
func (a *assembly) start(p *device.Program) error {
	a.onClose(func() error {
		_ = p.Stop() // it may end with its input, and an earlier death was reported as a loss
		return nil
	})
	return p.Start(context.Background())
}
