package mme

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Linked reads a modem's report on its link, in any of the three forms.
// It reports ok false for other messages, and for a report of the modem's own failure.
func (f Frame) Linked() (up, ok bool) {
	var n int
	switch f.Type {
	case LinkStatusCnf:
		n, ok = LinkStatus.Get(f)
		ok = ok && Result.Of(f) == 0
	case LumissilLinkCnf:
		n, ok = LinkStatus.Get(f)
	case NwStatsCnf:
		n, ok = NumStations.Get(f)
	}
	ok = ok && f.Has(f.Type.Fixed()...) // another vendor may use the same type for something else
	return ok && n > 0, ok
}

// Vendor messages that carry a pilot reading.
const (
	stPilot      Type = 0xa22e
	spidcomPilot Type = 0xa10e
)

var (
	stOUI      = []byte{0x00, 0x80, 0xe1}
	spidcomOUI = []byte{0x00, 0x13, 0xd7}

	stStates = map[byte]pilot.State{1: pilot.A, 3: pilot.B, 5: pilot.C, 7: pilot.D, 9: pilot.E, 10: pilot.F}
)

// Pilot reads the pilot measurement in an ST/IoTecha or SPIDCOM vendor message.
func (f Frame) Pilot() (pilot.Reading, bool) {
	word := func(at int) float64 { return float64(int16(binary.LittleEndian.Uint16(f.Body[at:]))) }
	switch {
	case f.Type == stPilot && len(f.Body) >= 14 && bytes.HasPrefix(f.Body, stOUI):
		state, ok := stStates[f.Body[8]]
		if !ok {
			state = pilot.Invalid
		}
		r := pilot.Reading{State: state, Duty: float64(f.Body[9]), DutyStep: 1, Frequency: word(10), Volts: word(12) / 1000}
		readSupplement(&r, f.Body[14:])
		return r, true
	case f.Type == spidcomPilot && len(f.Body) >= 10 && bytes.HasPrefix(f.Body, spidcomOUI):
		volts := word(8) / 1000
		return pilot.Reading{State: pilot.StateAt(volts), Duty: word(6) / 10, DutyStep: 0.1, Frequency: word(4), Volts: volts}, true
	}
	return pilot.Reading{}, false
}

// NewPilotReport puts a reading into the ST vendor message that Wireshark decodes.
// What that message has no room for, such as a fraction of a percent, goes into its padding.
func NewPilotReport(src, dst MAC, r pilot.Reading) Frame {
	body := fit(stOUI, 10)
	for code, state := range stStates {
		if state == r.State {
			body[8] = code
		}
	}
	body[9] = byte(math.Round(r.Duty))
	body = binary.LittleEndian.AppendUint16(body, uint16(math.Round(r.Frequency)))
	body = binary.LittleEndian.AppendUint16(body, uint16(int16(math.Round(r.Volts*1000))))
	f := Frame{Dst: dst, Src: src, Message: Message{Version: 1, Type: stPilot, Body: body}}
	if plain, _ := f.Pilot(); plain != r {
		f.Body = appendSupplement(body, r)
	}
	return f
}
