package v2g

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"

	"github.com/slacjudge/slacjudge/internal/ether"
)

const (
	macsLen = 12
	ipv6Len = 40
	udpLen  = 8
	tcpLen  = 20

	protoHopByHop    = 0
	protoTCP         = 6
	protoUDP         = 17
	protoRouting     = 43
	protoDestOptions = 60
)

// Endpoint is one end of a UDP or TCP exchange on the link.
type Endpoint struct {
	MAC  [6]byte
	Addr netip.AddrPort
}

// LinkLocal returns the IPv6 link-local address that modified EUI-64 gives a MAC address.
func LinkLocal(mac [6]byte) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]})
}

// TCPFlags is a set of TCP control bits.
type TCPFlags uint8

// The TCP control bits.
const (
	FIN TCPFlags = 1 << iota
	SYN
	RST
	PSH
	ACK
)

// Frame is an Ethernet frame that carries a UDP datagram or a TCP segment over IPv6.
type Frame struct {
	Src, Dst Endpoint
	TCP      bool     // false for UDP
	Seq, Ack uint32   // TCP only
	Flags    TCPFlags // TCP only
	Payload  []byte
}

// Marshal returns the frame's bytes with a valid checksum and no VLAN tag.
// It does not split a payload to fit an MTU, and fails only on
// a payload that IPv6 cannot carry or an address that is not IPv6.
func (f Frame) Marshal() ([]byte, error) {
	src, dst := f.Src.Addr.Addr(), f.Dst.Addr.Addr()
	if !src.Is6() || !dst.Is6() {
		return nil, fmt.Errorf("v2g: a frame from %v to %v needs two IPv6 addresses", src, dst)
	}
	proto, size, checksumAt := byte(protoUDP), udpLen+len(f.Payload), 6
	if f.TCP {
		proto, size, checksumAt = protoTCP, tcpLen+len(f.Payload), 16
	}
	if size > math.MaxUint16 {
		return nil, fmt.Errorf("v2g: a payload of %d bytes does not fit an IPv6 packet", len(f.Payload))
	}
	be := binary.BigEndian
	b := make([]byte, 0, macsLen+2+ipv6Len+size)
	b = append(append(b, f.Dst.MAC[:]...), f.Src.MAC[:]...)
	b = be.AppendUint16(b, ether.IPv6)
	b = be.AppendUint16(append(b, 6<<4, 0, 0, 0), uint16(size))
	b = append(b, proto, 255)
	addressesAt := len(b)
	b = append(append(b, src.AsSlice()...), dst.AsSlice()...)
	checksumAt += len(b)
	b = be.AppendUint16(be.AppendUint16(b, f.Src.Addr.Port()), f.Dst.Addr.Port())
	if f.TCP {
		b = be.AppendUint32(be.AppendUint32(b, f.Seq), f.Ack)
		b = append(b, tcpLen/4<<4, byte(f.Flags), 0xff, 0xff, 0, 0, 0, 0)
	} else {
		b = append(be.AppendUint16(b, uint16(size)), 0, 0)
	}
	b = append(b, f.Payload...)
	sum := checksum(uint32(proto)+uint32(size), b[addressesAt:])
	if sum == 0 && !f.TCP {
		sum = 0xffff // to UDP, zero means no checksum
	}
	be.PutUint16(b[checksumAt:], sum)
	return b, nil
}

// checksum is the Internet checksum of data, starting from sum.
func checksum(sum uint32, data []byte) uint16 {
	for i, b := range data {
		sum += uint32(b) << (8 * (1 - i%2))
	}
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}

// layers is a frame cut into its parts, each a slice of it.
type layers struct {
	tags, ip, transport, payload []byte
	tcp                          bool
}

// cut finds the layers of a UDP or TCP frame, and reports whether it is one.
func (l *layers) cut(frame []byte) bool {
	be := binary.BigEndian
	protocol, ip := ether.Payload(frame)
	if protocol != ether.IPv6 || len(ip) < ipv6Len {
		return false
	}
	l.tags, l.ip = frame[macsLen:len(frame)-len(ip)-2], ip
	if l.ip[0]>>4 != 6 {
		return false
	}
	proto, rest := l.ip[6], l.ip[ipv6Len:]
	rest = rest[:min(len(rest), int(be.Uint16(l.ip[4:])))]
	for proto == protoHopByHop || proto == protoRouting || proto == protoDestOptions {
		if len(rest) < 2 || len(rest) < 8+8*int(rest[1]) {
			return false
		}
		proto, rest = rest[0], rest[8+8*int(rest[1]):]
	}
	l.transport, l.tcp = rest, proto == protoTCP
	switch {
	case proto == protoUDP && len(rest) >= udpLen:
		l.payload = rest[udpLen:]
	case l.tcp && len(rest) >= tcpLen:
		size := 4 * int(rest[12]>>4)
		if size < tcpLen || size > len(rest) {
			return false
		}
		l.payload = rest[size:]
	default:
		return false
	}
	return true
}

// frame reads the fields of the frame that l was cut from.
func (l *layers) frame(data []byte) Frame {
	be := binary.BigEndian
	endpoint := func(mac, ip, port []byte) Endpoint {
		return Endpoint{[6]byte(mac), netip.AddrPortFrom(netip.AddrFrom16([16]byte(ip)), be.Uint16(port))}
	}
	f := Frame{
		Src:     endpoint(data[6:], l.ip[8:], l.transport),
		Dst:     endpoint(data, l.ip[24:], l.transport[2:]),
		TCP:     l.tcp,
		Payload: l.payload,
	}
	if l.tcp {
		f.Seq, f.Ack, f.Flags = be.Uint32(l.transport[4:]), be.Uint32(l.transport[8:]), TCPFlags(l.transport[13])
	}
	return f
}

// isSDP goes by content alone, so that it also finds an answer sent from the wrong port.
func (l *layers) isSDP() bool {
	p := l.payload
	return !l.tcp && len(p) >= headerLen && string(p[:len(magic)]) == magic &&
		(payloadType(p) == typeSDPReq || payloadType(p) == typeSDPRes)
}

// ParseFrame reads an Ethernet frame, and reports whether it is UDP or TCP over
// IPv6. It passes over VLAN tags, extension headers and padding, and refuses IP
// fragments. Checksums go unchecked: a capture on the sending host often has
// none yet. The Payload is a slice of data.
func ParseFrame(data []byte) (Frame, bool) {
	var l layers
	if !l.cut(data) {
		return Frame{}, false
	}
	return l.frame(data), true
}

// Class says whether a frame can carry V2G traffic.
type Class uint8

// The classes of frame. A [Reassembler] needs none of ClassOther.
const (
	ClassOther   Class = iota // neither of the two below
	ClassSDP                  // a discovery request or response
	ClassTCPData              // a TCP segment over IPv6, with a payload
)

// Classify tells the class of an Ethernet frame. It does not allocate.
func Classify(frame []byte) Class {
	var l layers
	switch {
	case !l.cut(frame):
		return ClassOther
	case l.isSDP():
		return ClassSDP
	case l.tcp && len(l.payload) > 0:
		return ClassTCPData
	}
	return ClassOther
}
