package bench

import (
	"context"
	"encoding/gob"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/modem"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Part is a piece of a real bench, and how it was found.
type Part struct {
	Name   string
	Detail string
	Err    error
}

// Examine tries each part of a real bench, going on past those that fail, and describes what is left.
// It sends the device nothing, and runs no command of the equipment.
func Examine(ctx context.Context, benchFile string, sut event.SUT, opts Options) ([]Part, event.Bench, error) {
	file, err := benchfile.Load(benchFile, opts.Overrides)
	if err != nil {
		return nil, event.Bench{}, err
	}
	if file.Private() {
		parts, about := examinePrivate(ctx, order{File: file, SUT: sut, Settings: settings(opts.Profile)})
		return parts, about, ctx.Err()
	}
	a := newAssembly(file, sut, opts)
	var parts []Part
	try := func(name string, err error, look func(context.Context) (string, error)) {
		part := Part{Name: name, Err: err}
		if err == nil {
			part.Detail, part.Err = look(ctx)
		}
		parts = append(parts, part)
	}
	try("interface", a.addLink(), a.describeLink)
	if a.Ports.Modem != nil {
		try("modem", nil, a.askModem)
		try("v2g", a.addNetwork(), a.describeNetwork)
	}
	deviceErr := a.addDevice()
	try("pilot", a.addPilot(), a.watchPilot)
	if a.file.Device.Command != nil || deviceErr != nil {
		try("device", deviceErr, a.tryDevice)
	}
	try("equipment", a.addEquipment(), a.describeEquipment)
	if err := a.Close(); err != nil {
		parts = append(parts, Part{Name: "closing", Err: err})
	}
	return parts, a.About, ctx.Err()
}

func examinePrivate(ctx context.Context, o order) ([]Part, event.Bench) {
	b, err := openPrivate(o)
	if err != nil {
		return []Part{{Name: "bench", Err: err}}, event.Bench{}
	}
	device := Part{Name: "device"}
	device.Err = b.Do(ctx, deviceTask{}, func(e event.Event) { device.Detail = e.Note })
	return []Part{{Name: "bench", Detail: "each case gets a private network, with emulated modems"}, device}, b.About
}

func init() { gob.Register(deviceTask{}) }

// deviceTask starts a software device once, and tells of it in a note.
type deviceTask struct{}

func (deviceTask) Name() string { return "doctor" }

func (deviceTask) Do(ctx context.Context, b *Bench, sink func(event.Event)) error {
	detail, err := b.tryDevice(ctx)
	sink(event.Event{Kind: event.KindNote, Note: detail})
	return err
}

func (a *assembly) describeLink(context.Context) (string, error) {
	stamps := "the kernel's"
	if a.cable.HardwareTime() {
		stamps = "the card's"
	}
	return fmt.Sprintf("%s (%v) is up, raw Ethernet is allowed, timestamps are %s", a.About.Interface, a.cable.MAC(), stamps), nil
}

func (a *assembly) askModem(ctx context.Context) (string, error) {
	if a.About.Modem == benchfile.Emulated {
		return fmt.Sprintf("both modems are emulated, with %d dB between them", a.file.Link.Attenuation), nil
	}
	if mac, ok := a.answers(ctx, a.Ports.Modem); ok {
		return fmt.Sprintf("a %s modem answers from %v", a.About.Modem, mac), nil
	}
	other := modem.Qualcomm
	if a.About.Modem == string(other) {
		other = modem.Lumissil
	}
	m := modem.Attach(a.Ports.Link, other, a.About.Stations[0])
	defer m.Close()
	if _, ok := a.answers(ctx, m); ok {
		return "", fmt.Errorf("the modem answers as another make: set modem = %q", other)
	}
	return "", fmt.Errorf(`no %s modem answers on %s: check its power and cable, or set modem = "emulated" for a device on plain Ethernet`, a.About.Modem, a.About.Interface)
}

// answers asks a modem for its link status, and returns its address.
func (a *assembly) answers(ctx context.Context, m hal.Modem) (mme.MAC, bool) {
	from := make(chan mme.MAC, 1)
	defer a.Ports.Link.Listen(func(o hal.Observation) {
		if msg, err := mme.Parse(o.Frame); err == nil && !o.Outbound && len(from) == 0 {
			if _, ok := msg.Linked(); ok {
				from <- msg.Src
			}
		}
	})()
	for try := 0; try < 3 && ctx.Err() == nil && m.AskLink() == nil; try++ {
		select {
		case mac := <-from:
			return mac, true
		case <-time.After(400 * time.Millisecond):
		}
	}
	return mme.MAC{}, false
}

func (b *Bench) tryDevice(ctx context.Context) (string, error) {
	start := time.Now()
	if err := b.program.Start(ctx); err != nil {
		return "", err
	}
	took := time.Since(start)
	detail := fmt.Sprintf("%s is ready after %v", b.program.Command[0], took.Round(time.Millisecond))
	if took >= b.program.Wait+b.program.Boot {
		detail = fmt.Sprintf("%s runs, but gave its modem no key and began no matching in %v", b.program.Command[0], b.program.Wait)
	}
	return detail, b.program.Stop()
}

func (a *assembly) describeEquipment(context.Context) (string, error) {
	var jobs []string
	for _, name := range slices.Sorted(maps.Keys(a.file.Equipment.Jobs)) {
		who := "the operator"
		if command := a.file.Equipment.Jobs[name]; command != nil {
			who = command[0]
		}
		jobs = append(jobs, name+" by "+who)
	}
	if jobs == nil {
		return "none", nil
	}
	return strings.Join(jobs, ", "), nil
}
