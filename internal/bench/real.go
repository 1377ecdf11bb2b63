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
	"github.com/slacjudge/slacjudge/hal/modem"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Options is what a real bench needs beside its file.
type Options struct {
	// The operator reads prompts on Stderr and answers on Stdin. Without Stdin, nobody answers.
	Stdin  io.Reader
	Stderr io.Writer
}

// Open returns the real bench that a file describes, set up to test one kind of device.
// Its Close leaves the pilot safe.
func Open(benchFile string, sut event.SUT, opts Options) (*Bench, error) {
	a, err := newAssembly(benchFile, sut, opts)
	if err != nil {
		return nil, err
	}
	for _, add := range []func() error{a.addLink, a.addNetwork, a.addDevice, a.addEquipment, a.addPilot} {
		if err := add(); err != nil {
			return nil, errors.Join(err, a.Close())
		}
	}
	return a.Bench, nil
}

// assembly is a real bench while it is put together.
type assembly struct {
	*Bench
	file benchfile.Bench
	sut  event.SUT
	opts Options

	cable   *afpacket.Link // the stimulus's own sockets
	program *device.Program
	log     io.Writer // for the output of programs
	closers []func() error
}

func newAssembly(benchFile string, sut event.SUT, opts Options) (*assembly, error) {
	file, err := benchfile.Load(benchFile)
	if err != nil {
		return nil, err
	}
	a := &assembly{file: file, sut: sut, opts: opts, log: io.Discard, Bench: &Bench{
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
	return a, nil
}

func (a *assembly) onClose(release func() error) { a.closers = append(a.closers, release) }

func (a *assembly) addLink() error {
	capture, err := afpacket.Open(a.file.Link.Interface)
	if err != nil {
		return err
	}
	a.onClose(capture.Close)
	a.cable, err = afpacket.Open(a.file.Link.Interface)
	if err != nil {
		return err
	}
	a.onClose(a.cable.Close)
	a.Ports.Link, a.Taps["link"] = a.cable, capture
	a.About.Stations = stations(a.cable.MAC(), a.file.Link.Addresses)
	a.About.Can = append(a.About.Can, event.CanMulti)

	vendor := modem.Vendor(a.file.Link.Modem)
	if vendor == benchfile.Emulated {
		pair := emulated.New(a.Ports.Clock, a.cable)
		pair.SetAttenuation(a.file.Link.Attenuation)
		a.onClose(func() error { pair.Close(); return nil })
		vendor, a.Ports.Link, a.Taps["modem"] = modem.Qualcomm, pair, pair.Local()
	}
	m := modem.Attach(a.Ports.Link, vendor, a.About.Stations[0])
	a.onClose(func() error { m.Close(); return nil })
	a.Ports.Modem = m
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
	}
	if d.Command == nil {
		return nil
	}
	if err := a.find("the command under [device]", d.Command); err != nil {
		return err
	}
	a.program = &device.Program{Command: d.Command, Dir: a.file.Dir, Log: a.log, Wait: d.Wait}
	if a.cable != nil {
		a.program.Cable = a.cable
	}
	a.onClose(a.program.Stop)
	a.Ports.Device = a.program
	return nil
}

func (a *assembly) addEquipment() error {
	jobs := a.file.Equipment.Jobs
	if len(jobs) == 0 {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(jobs)) {
		if command := jobs[name]; command != nil {
			if err := a.find(name+" under [equipment]", command); err != nil {
				return err
			}
		}
		a.About.Can = append(a.About.Can, event.Capability(name))
	}
	tools := equipment.New(equipment.Config{Jobs: jobs, Dir: a.file.Dir, Timeout: a.file.Equipment.Timeout,
		Prompts: cmp.Or(a.opts.Stderr, io.Discard), Answers: cmp.Or[io.Reader](a.opts.Stdin, strings.NewReader(""))})
	a.onClose(tools.Close)
	a.Ports.Equipment, a.Taps["equipment"] = tools, tools
	return nil
}

// find makes sure of a program before the run, rather than in the middle of it.
func (a *assembly) find(what string, command []string) error {
	path := command[0]
	if filepath.Base(path) != path && !filepath.IsAbs(path) {
		path = filepath.Join(a.file.Dir, path)
	}
	_, err := exec.LookPath(path)
	if err == nil {
		return nil
	}
	if _, beside := exec.LookPath(filepath.Join(a.file.Dir, path)); beside == nil {
		return fmt.Errorf(`%s: write "./%s" for the program beside the bench file`, what, path)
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
