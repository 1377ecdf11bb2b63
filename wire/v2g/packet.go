package v2g

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// The V2GTP header: version, its complement, payload type, payload length.
const (
	magic     = "\x01\xfe"
	headerLen = 8
	// maxPayload is the longest payload accepted. A message with two full
	// certificate chains, the longest in practice, takes about 9 KiB.
	maxPayload = 64 << 10
)

// V2GTP payload types.
const (
	typeEXI         = 0x8001
	typeISO20First  = 0x8002 // common messages; then AC, DC and ACD pantograph
	typeISO20Last   = 0x8006 // wireless power transfer
	typeISO20Side   = 0x8101 // the side streams: schedule renegotiation, metering,
	typeISO20SideTo = 0x8104 // ACD system status and parking status
	typeSDPReq      = 0x9000
	typeSDPRes      = 0x9001
)

// Kind says what a [Packet] carries.
type Kind uint8

// The kinds of packet. Each is told from the packet alone, so a missed handshake does no harm.
const (
	KindUnknown      Kind = iota // V2GTP with some other payload
	KindSDPReq                   // read it with Packet.SDPRequest
	KindSDPRes                   // read it with Packet.SDPResponse
	KindHandshakeReq             // read it with Packet.Message
	KindHandshakeRes             // read it with Packet.Message
	KindISO2                     // read it with Packet.Message
	KindDIN                      // DIN 70121 or a dialect of it; not decoded
	KindISO20                    // ISO 15118-20; not decoded
	KindTLS                      // an encrypted TCP segment; only a Reassembler gives these
)

var kindNames = [...]string{
	KindUnknown:      "unknown V2GTP payload",
	KindSDPReq:       "SDP request",
	KindSDPRes:       "SDP response",
	KindHandshakeReq: "supportedAppProtocolReq",
	KindHandshakeRes: "supportedAppProtocolRes",
	KindISO2:         "ISO 15118-2",
	KindDIN:          "DIN 70121",
	KindISO20:        "ISO 15118-20",
	KindTLS:          "TLS",
}

// String returns the kind's name, such as "SDP request" or "DIN 70121".
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		return fmt.Sprintf("Kind(%d)", uint8(k))
	}
	return kindNames[k]
}

// Packet is one V2GTP packet, not yet decoded.
type Packet struct {
	Kind Kind
	// Payload is a copy of what follows the V2GTP header. It is nil for KindTLS.
	Payload []byte
}

// Name returns the name of an ISO 15118-2 message, such as "SessionStopReq",
// and otherwise the name of the kind. It reads no further than the name, so it
// is far cheaper than [Packet.Message] and does not vouch for the rest.
func (p Packet) Name() string {
	if p.Kind == KindISO2 {
		if name := peekName(p.Payload); name != "" {
			return name
		}
	}
	return p.Kind.String()
}

// Message decodes a handshake or ISO 15118-2 message, as [Decode] does.
func (p Packet) Message() (Message, error) {
	if p.Kind != KindISO2 && p.Kind != KindHandshakeReq && p.Kind != KindHandshakeRes {
		return Message{}, fmt.Errorf("v2g: got %v, want a handshake or ISO 15118-2 message", p.Kind)
	}
	return Decode(p.Payload)
}

// Parse reads the V2GTP packet at the start of data, such as a UDP datagram.
func Parse(data []byte) (Packet, error) {
	size, err := packetSize(data)
	if err != nil {
		return Packet{}, err
	}
	if len(data) < size {
		return Packet{}, fmt.Errorf("v2g: the V2GTP packet has %d of its %d bytes", len(data), size)
	}
	return unwrap(data[:size]), nil
}

var errNotV2GTP = errors.New("v2g: not V2GTP version 1")

func errTooLong(n uint64) error {
	return fmt.Errorf("v2g: a payload of %d bytes is over the limit of %d", n, maxPayload)
}

// packetSize returns how many bytes the packet that data begins takes: all of
// it, or just the header while that is incomplete.
func packetSize(data []byte) (int, error) {
	if n := min(len(data), len(magic)); string(data[:n]) != magic[:n] {
		return 0, errNotV2GTP
	}
	if len(data) < headerLen {
		return headerLen, nil
	}
	n := binary.BigEndian.Uint32(data[4:])
	if n > maxPayload {
		return 0, errTooLong(uint64(n))
	}
	return headerLen + int(n), nil
}

func payloadType(header []byte) uint16 { return binary.BigEndian.Uint16(header[2:]) }

func wrap(typ uint16, payload []byte) []byte {
	b := append(make([]byte, 0, headerLen+len(payload)), magic...)
	b = binary.BigEndian.AppendUint16(b, typ)
	b = binary.BigEndian.AppendUint32(b, uint32(len(payload)))
	return append(b, payload...)
}

// unwrap takes exactly one whole packet.
func unwrap(packet []byte) Packet {
	p := Packet{Payload: bytes.Clone(packet[headerLen:])}
	switch typ := payloadType(packet); {
	case typ == typeEXI:
		if top := rootOf(p.Payload); top != nil {
			p.Kind = top.kind
		}
	case typ == typeSDPReq:
		p.Kind = KindSDPReq
	case typ == typeSDPRes:
		p.Kind = KindSDPRes
	case typeISO20First <= typ && typ <= typeISO20Last, typeISO20Side <= typ && typ <= typeISO20SideTo:
		p.Kind = KindISO20
	}
	return p
}

// Splitter cuts the bytes of one direction of a TCP connection into packets.
// It holds at most one incomplete packet, of up to 64 KiB. The zero value is ready to use.
type Splitter struct {
	partial []byte
	err     error
}

// Feed takes the next bytes of the stream and returns the packets they complete.
// At a bad header it returns the packets before it and an error, which it then
// repeats for good: the stream has lost its framing.
func (s *Splitter) Feed(data []byte) ([]Packet, error) {
	var packets []Packet
	for s.err == nil {
		var size int
		size, s.err = packetSize(s.partial)
		if s.err != nil {
			break
		}
		if len(s.partial) == size {
			packets = append(packets, unwrap(s.partial))
			s.partial = s.partial[:0]
			continue
		}
		if len(data) == 0 {
			break
		}
		n := min(size-len(s.partial), len(data))
		s.partial, data = append(s.partial, data[:n]...), data[n:]
	}
	return packets, s.err
}
