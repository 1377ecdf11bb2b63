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
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Part is a piece of a real bench, and how it was found.
type Part struct {
	Name   string
	Detail string
	Err    error
	// Warning says that the part may be at fault, although there is no Err.
	Warning bool
}

// Examination is what was found of a bench.
type Examination struct {
	Parts []Part
	About event.Bench // of the parts that work
	// Seen is what passed between the tester and its modem, less any key.
	Seen []event.Event
}

// Examine tries each part of a real bench, going on past those that fail, and describes what is left.
// It sends the device nothing, and runs no command of the equipment. The modem is left with a random key.
func Examine(ctx context.Context, benchFile string, sut event.SUT, opts Options) (Examination, error) {
	file, err := load(benchFile, sut, opts)
	if err != nil {
		return Examination{}, err
	}
	if file.Private() {
		parts, about := examinePrivate(ctx, order{File: file, SUT: sut, Settings: settings(opts.Profile)})
		return Examination{Parts: parts, About: about}, ctx.Err()
	}
	a := newAssembly(file, sut, opts)
	var parts []Part
	var seen backlog
	try := func(name string, err error, look func(context.Context) (string, error)) {
		part := Part{Name: name, Err: err}
		if err == nil {
			part.Detail, part.Err = look(ctx)
		}
		parts = append(parts, part)
	}
	try("interface", a.addLink(), a.describeLink)
	if a.Ports.Modem != nil {
		stop := a.Ports.Link.Listen(func(o hal.Observation) {
			if a.showsModem(o) {
				seen.add(capture.Event(o))
			}
		})
		parts = append(parts, a.ExamineModem(ctx, sut)...)
		stop()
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
	return Examination{parts, a.About, seen.take()}, ctx.Err()
}

// showsModem reports whether an observation is of the tester's own modem, and holds no key.
func (b *Bench) showsModem(o hal.Observation) bool {
	msg, err := mme.Parse(o.Frame)
	_, hasKey := mme.NMK.Get(msg)
	host := b.About.Stations[0]
	return o.Lost != "" || err == nil && !hasKey && !msg.Type.SLAC() && (msg.Src == host || msg.Dst == host || msg.Dst == mme.Broadcast)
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
