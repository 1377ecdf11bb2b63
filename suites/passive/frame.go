package passive

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// mark is the place of an event in the trace.
type mark struct {
	judge.Instant
	// clock is Time with the clock's steps taken out. It orders and groups events, and never gives a measurement.
	clock time.Duration
	// epoch counts the stretches between steps from 1, so the zero mark is no event.
	epoch  int
	number int // of the frame; 0 for a reading from an instrument
}

func (m *mark) seen() bool { return m.epoch != 0 }

// since is the rough time from an earlier mark.
func (m *mark) since(earlier *mark) time.Duration { return m.clock - earlier.clock }

// kind is a message of the matching. The kinds are in protocol order.
type kind uint8

const (
	parmReq kind = iota
	parmCnf
	start
	sound
	attenInd
	attenRsp
	validateReq
	validateCnf
	matchReq
	matchCnf
	ampReq
	ampCnf
	kinds
)

var messages = [kinds]struct {
	mme.Type
	requirements string // on its content
}{
	parmReq:     {mme.SlacParmReq, "A09-04 A09-05"},
	parmCnf:     {mme.SlacParmCnf, "A09-04 A09-11 A09-15"},
	start:       {mme.StartAttenCharInd, "A09-23 A09-25"},
	sound:       {mme.MnbcSoundInd, "A09-23 A09-28"},
	attenInd:    {mme.AttenCharInd, "A09-23 A09-44 A09-45"},
	attenRsp:    {mme.AttenCharRsp, "A09-23 A09-37"},
	validateReq: {mme.ValidateReq, "A09-54 A09-56 A09-57"},
	validateCnf: {mme.ValidateCnf, "A09-54 A09-56 A09-58"},
	matchReq:    {mme.SlacMatchReq, "A09-91"},
	matchCnf:    {mme.SlacMatchCnf, "A09-91 A09-99"},
	ampReq:      {mme.AmpMapReq, "A09-106 A09-109"},
	ampCnf:      {mme.AmpMapCnf, "A09-106 A09-110"},
}

func (k kind) String() string { return messages[k].String() }

func (k kind) sender() judge.Side { return judge.Sender(messages[k].Type) }

// broadcast reports whether the message goes to every charger.
func (k kind) broadcast() bool { return k == parmReq || k == start || k == sound }

func kindOf(t mme.Type) (kind, bool) {
	for k := range kinds {
		if messages[k].Type == t {
			return k, true
		}
	}
	return 0, false
}

// frame is one message of an attempt.
type frame struct {
	mark
	mme.Frame
	side judge.Side
	run  mme.Run
	// evse is the charger that sent it or that it is for; zero where that is unknown.
	evse mme.MAC
	tag  uint32 // its outer VLAN tag
	kind kind

	missing int // bytes that its body lacks
	counter int // of a sound
	copies  int // that were dropped, and had its own tag

	hasCounter    bool
	hasRun        bool
	cut           bool // a snap length took part of the message
	noDestination bool
	runFlipped    bool // its run identifier differs from the attempt's only by the recorder's fault
	doubtful      bool // it may be a copy of the frame before
	invalid       bool // its receiver is to ignore it
}

// parse reads a frame. One that ends just after its type is a message with no body.
func (f *frame) parse(data []byte) bool {
	var err error
	f.Frame, err = mme.Parse(data)
	if err == nil {
		return true
	}
	f.Frame, err = mme.Parse(append(bytes.Clone(data), 0, 0))
	f.Body = nil
	return err == nil && f.Version != 0
}

// describe fills in what follows from the message alone.
func (f *frame) describe(k kind, captured *event.Frame) {
	f.kind, f.side = k, k.sender()
	if f.Version == 0 { // its body may begin at either of two places, so only its header is judged
		f.Body = nil
	}
	f.run, f.hasRun = mme.RunID.Get(f.Frame)
	f.missing = f.Missing()
	f.cut = f.missing > 0 && f.missing <= captured.Cut
	if k == sound {
		f.counter, f.hasCounter = mme.Count.Get(f.Frame)
	}
	if binary.BigEndian.Uint16(captured.Data[12:]) != mme.EtherType {
		f.tag = binary.BigEndian.Uint32(captured.Data[12:])
	}
	switch {
	case f.side == judge.EVSE:
		f.evse = f.Src
	case !k.broadcast() && f.unicast():
		f.evse = f.Dst
	}
}

// unicast reports whether the capture shows one station as the destination.
func (f *frame) unicast() bool { return !f.noDestination && isStation(f.Dst) }

// toAll reports whether a charger has sent a message by broadcast or to the zero address, which it never should.
func (f *frame) toAll() bool {
	return f.side == judge.EVSE && !f.noDestination && !isStation(f.Dst)
}

// namedEV is the vehicle that the body of a message names.
func (f *frame) namedEV() (mme.MAC, bool) {
	switch f.kind {
	case parmCnf, start:
		return mme.ForwardingSTA.Get(f.Frame)
	case attenInd, attenRsp:
		return mme.SourceAddress.Get(f.Frame)
	}
	return mme.PEVMAC.Get(f.Frame)
}

// repeats reports whether two frames hold one message, whatever their tags and padding.
func (f *frame) repeats(g *frame) bool {
	n := min(len(f.Body), len(g.Body))
	return f.kind == g.kind && f.Src == g.Src && f.evse == g.evse && bytes.Equal(f.Body[:n], g.Body[:n])
}

func other(side judge.Side) judge.Side {
	if side == judge.EV {
		return judge.EVSE
	}
	return judge.EV
}

func sideName(side judge.Side) string {
	if side == judge.EV {
		return "vehicle"
	}
	return "charger"
}
