// Package mme encodes and decodes the HomePlug management messages that SLAC uses.
//
// Messages are bytes with a layout, not structs, so that any field of any
// message can be read, compared or overridden in the same way:
//
//	req := mme.New(mme.SlacParmReq, ev, mme.Broadcast, mme.RunID.Is(id))
//	bad := req.With(mme.SecurityType.Is(0xff))
//	id, ok := mme.RunID.Get(reply)
package mme

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/slacjudge/slacjudge/internal/ether"
)

// EtherType marks a HomePlug management frame.
const EtherType = ether.HomePlug

// minFrame is Ethernet's shortest frame, less its check sequence.
const minFrame = 60

var (
	// ErrNotMME is returned for an Ethernet frame of another protocol.
	ErrNotMME = errors.New("not a HomePlug management frame")
	// errShortHeader is returned for a frame that ends inside its headers.
	errShortHeader = errors.New("frame ends inside its header")
)

// Message is a management message: its header, and its body as raw bytes.
// The body may be shorter or longer than the type's layout.
type Message struct {
	Version uint8
	Type    Type
	FMI     uint8 // fragment count and index; absent at version 0
	FMSN    uint8 // fragment sequence number; absent at version 0
	Body    []byte

	layout  *layout // caches layouts[laidOut]
	laidOut Type
}

// Frame is a message with its Ethernet addresses.
type Frame struct {
	Dst, Src MAC
	Message
}

// New builds a message with the values that the protocol prescribes, then the given ones.
func New(t Type, src, dst MAC, values ...Value) Frame {
	f := Frame{Dst: dst, Src: src, Message: Message{Version: 1, Type: t}}
	l := f.lay()
	if l == nil {
		return f
	}
	f.Version, f.Body = l.version, make([]byte, l.size)
	for _, p := range l.parts {
		copy(f.Body[p.offset:], p.preset)
	}
	f = f.With(values...)
	if n := len(l.parts); n > 0 && len(f.Body) == l.size { // a list that was not given is zeros
		f.Body = fit(f.Body, l.size+f.listSize(l.parts[n-1]))
	}
	return f
}

// Parse reads an Ethernet frame, with or without VLAN tags. The result shares raw's memory.
// A short body is no error: see Missing.
func Parse(raw []byte) (Frame, error) {
	var f Frame
	switch protocol, payload := ether.Payload(raw); {
	case payload == nil:
		return f, errShortHeader
	case protocol != EtherType:
		return f, ErrNotMME
	default:
		f.Dst, f.Src = MAC(raw[:6]), MAC(raw[6:12])
		err := f.decode(payload)
		return f, err
	}
}

func (m *Message) decode(data []byte) error {
	if len(data) < 3 || (data[0] > 0 && len(data) < 5) {
		return errShortHeader
	}
	t := Type(binary.LittleEndian.Uint16(data[1:]))
	*m = Message{Version: data[0], Type: t, Body: data[3:], layout: layouts[t], laidOut: t}
	if m.Version > 0 {
		m.FMI, m.FMSN, m.Body = data[3], data[4], data[5:]
	}
	return nil
}

func (m *Message) encode(out []byte) []byte {
	out = binary.LittleEndian.AppendUint16(append(out, m.Version), uint16(m.Type))
	if m.Version > 0 {
		out = append(out, m.FMI, m.FMSN)
	}
	return append(out, m.Body...)
}

// Bytes encodes the frame, padded to Ethernet's minimum.
func (f Frame) Bytes() []byte {
	out := make([]byte, 0, max(minFrame, 19+len(f.Body)))
	out = append(append(out, f.Dst[:]...), f.Src[:]...)
	out = f.encode(binary.BigEndian.AppendUint16(out, EtherType))
	return out[:max(len(out), minFrame)]
}

func (m *Message) lay() *layout {
	if m.layout != nil && m.laidOut == m.Type {
		return m.layout
	}
	return layouts[m.Type]
}

// listSize gives the size of a list from its counter, and 0 for any other part.
func (m *Message) listSize(p part) int {
	if p.bits == 0 {
		return 0
	}
	counter, _ := m.field(p.counter)
	return (Count.decode(counter)*p.bits + 7) / 8
}

func (m *Message) field(id fieldID) ([]byte, bool) {
	l := m.lay()
	if l == nil || !l.byID[id].known {
		return nil, false
	}
	p := &l.byID[id]
	end := p.offset + p.size
	if p.bits > 0 {
		end += m.listSize(*p)
	}
	if end > len(m.Body) {
		return nil, false
	}
	return m.Body[p.offset:end:end], true
}

// With returns a copy with the fields overridden. Setting a list leaves its
// counter alone. It panics on a field that the type lacks, which is a bug in the caller.
func (f Frame) With(values ...Value) Frame {
	f.Body = bytes.Clone(f.Body)
	l := f.lay()
	for _, v := range values {
		if l == nil || !l.byID[v.id].known {
			panic(fmt.Sprintf("mme: %v has no field %s", f.Type, v.Name()))
		}
		p := l.byID[v.id]
		if p.bits > 0 {
			f.Body = append(fit(f.Body, p.offset), v.bytes...)
			continue
		}
		if end := p.offset + p.size; end > len(f.Body) {
			f.Body = fit(f.Body, end)
		}
		copy(f.Body[p.offset:], fit(v.bytes, p.size))
	}
	return f
}

// Values returns the fields that the message holds in full, in wire order.
func (f Frame) Values() []Value {
	var values []Value
	if l := f.lay(); l != nil {
		for _, p := range l.parts {
			if b, ok := f.field(p.id); ok {
				values = append(values, Value{p.id, b})
			}
		}
	}
	return values
}

// Missing returns how many bytes the body lacks to fill its layout.
func (f Frame) Missing() int {
	l := f.lay()
	if l == nil || len(l.parts) == 0 {
		return 0
	}
	return max(0, l.size+f.listSize(l.parts[len(l.parts)-1])-len(f.Body))
}

// Lookup returns the message's own value for the field that like names.
func (f Frame) Lookup(like Value) (Value, bool) {
	b, ok := f.field(like.id)
	return Value{like.id, b}, ok
}

// Has reports whether the message holds all the given values.
func (f Frame) Has(values ...Value) bool {
	for _, v := range values {
		got, ok := f.field(v.id)
		if !ok || !sameExtended(got, v.bytes) {
			return false
		}
	}
	return true
}

// sameExtended compares as if the shorter were padded with zeros, as With pads it.
func sameExtended(a, b []byte) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	for _, extra := range b[len(a):] {
		if extra != 0 {
			return false
		}
	}
	return bytes.Equal(a, b[:len(a)])
}
