// Package anonymize replaces the addresses and keys in a trace.
//
// The judge compares values with each other and never looks into them, so it cannot tell as
// long as equal values stay equal, unequal ones unequal, and a NID belongs to its key.
// A case is replayed from its recorded draws, so these change with the frames made from them.
package anonymize

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"maps"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Trace returns a run under a new id, with its addresses and keys replaced.
// The replacements come from a secret that is drawn anew and kept nowhere.
func Trace(original trace.Trace) (trace.Trace, error) {
	a := &anonymizer{names: newNames([]byte(rand.Text()))}
	if err := a.survey(original); err != nil {
		return nil, err
	}
	run := "anon-" + hex.EncodeToString(a.derive("run", nil)[:6])
	return func(each func(event.Event) error) error {
		return original(func(e event.Event) error {
			e.Run = run
			a.event(&e)
			return each(e)
		})
	}, nil
}

// anonymizer goes over a trace twice in the same way. The first time it only learns the values that
// stand in known places; the second time it also finds them where nothing says what a byte means.
type anonymizer struct {
	*names
	tester []mme.MAC
	seams  map[eventID][]byte // for a piece of a stream, the bits to flip in values that it holds a part of
}

type eventID struct {
	source string
	seq    uint64
}

func (a *anonymizer) survey(original trace.Trace) error {
	var (
		sessions sessions
		pieces   bool
	)
	err := original.Visit(func(e *event.Event) {
		if e.Info != nil {
			a.tester = append(a.tester, e.Info.Bench.Stations...)
		}
		sessions.feed(e)
		_, payload := streamOf(e)
		pieces = pieces || isPiece(payload)
		a.event(e)
	})
	if err != nil {
		return err
	}
	a.finish(sessions.vehicles)
	if pieces {
		a.seams, err = a.findSeams(original)
	}
	return err
}

// event rewrites e, and leaves alone the memory that e shares with its original.
func (a *anonymizer) event(e *event.Event) {
	e.Note = a.text(e.Note)
	if e.Kind == event.KindClearText {
		e.Frame.Data = a.payload(e.Frame.Data, a.seams[eventID{e.Source, e.Seq}])
	} else {
		e.Frame.Data = a.frame(e.Frame.Data, a.seams[eventID{e.Source, e.Seq}])
	}
	if e.Info != nil {
		e.Info = a.info(*e.Info)
	}
	if e.Step != nil {
		e.Step = a.step(*e.Step)
	}
	if e.Action != nil {
		e.Action = new(*e.Action)
		e.Action.Detail, e.Action.Error = a.text(e.Action.Detail), a.text(e.Action.Error)
	}
	if e.Bound != nil {
		e.Bound = new(*e.Bound)
		e.Bound.Reason = a.text(e.Bound.Reason)
	}
	if e.Clock != nil && e.Clock.Host != "" {
		e.Clock = new(*e.Clock)
		e.Clock.Host = "host-" + hex.EncodeToString(a.derive("host", []byte(e.Clock.Host))[:6])
	}
}

func (a *anonymizer) info(info event.Info) *event.Info {
	info.Path, info.Seed = "", 0 // the seed would give the tester's keys again
	info.Device = a.text(info.Device)
	if labels := info.Labels; labels != nil {
		info.Labels = map[string]string{}
		for _, key := range slices.Sorted(maps.Keys(labels)) {
			info.Labels[a.text(key)] = a.text(labels[key])
		}
	}
	bench := &info.Bench
	bench.Interface, bench.DeviceMAC = a.text(bench.Interface), a.mac(bench.DeviceMAC)
	bench.Stations = slices.Clone(bench.Stations)
	for i, station := range bench.Stations {
		bench.Stations[i] = a.mac(station)
	}
	return &info
}

func (a *anonymizer) step(step event.Step) *event.Step {
	step.Name, step.Error = a.text(step.Name), a.text(step.Error)
	switch op := step.Op; {
	case step.Data == nil:
	case op == event.OpSend:
		step.Data = a.frame(step.Data, nil)
	case (op == event.OpSetKey || op == event.OpRandom) && len(step.Data) == len(mme.Key{}):
		step.Data = a.key(mme.Key(step.Data))
	case op == event.OpRandom:
		step.Data = a.draw(step.Data)
	case op == event.OpSockets:
		step.Data = []byte(a.text(string(step.Data)))
	case op == event.OpDatagram:
		step.Data = a.datagram(step.Data)
	case op == event.OpEquipment: // a spectrum, which the case builds
	default:
		step.Data = a.payload(step.Data, nil)
	}
	return &step
}

// frame rewrites an Ethernet frame, however short.
func (a *anonymizer) frame(original, seam []byte) []byte {
	const macLen, macsLen = 6, 12
	frame := bytes.Clone(original)
	for at := 0; at < min(len(frame), macsLen); at += macLen {
		if len(frame) < at+macLen {
			clear(frame[at:])
			return frame
		}
		mac := a.mac(mme.MAC(frame[at:]))
		copy(frame[at:], mac[:])
	}
	if msg, err := mme.Parse(frame); err == nil {
		a.message(msg, slices.Contains(a.tester, mme.MAC(original[macLen:])))
	} else if ip := findIPv6(frame); ip != nil {
		a.ipv6(ip, seam)
	} else if len(frame) > macsLen {
		a.known.replace(frame[macsLen:])
	}
	return frame
}
