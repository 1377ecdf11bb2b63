package anonymize

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/slacjudge/slacjudge/internal/ether"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	ipv6Len, addressLen = 40, 16
	v2gtpLen            = 8

	protoHopByHop, protoTCP, protoUDP, protoRouting, protoICMP, protoDestOptions = 0, 6, 17, 43, 58, 60
)

// findIPv6 returns the IPv6 packet in an Ethernet frame, or nil. Unlike v2g.ParseFrame it takes one that is cut anywhere.
func findIPv6(frame []byte) []byte {
	protocol, payload := ether.Payload(frame)
	if protocol != ether.IPv6 {
		return nil
	}
	return payload
}

// ipv6 rewrites a packet in place. The checksum is computed afresh: one that the
// sender left to its hardware is the sum of the addresses, and an update would keep that.
func (a *anonymizer) ipv6(ip, seam []byte) {
	if len(ip) < ipv6Len {
		clear(ip[min(len(ip), 8):])
		return
	}
	a.addressAt(ip[8:])
	a.addressAt(ip[8+addressLen:])
	end := ipv6Len + int(binary.BigEndian.Uint16(ip[4:]))
	cut := end > len(ip)
	end = min(end, len(ip))
	a.blank(ip[end:]) // padding, or a check sequence

	proto, rest := ip[6], ip[ipv6Len:end]
	for (proto == protoHopByHop || proto == protoRouting || proto == protoDestOptions) && len(rest) >= 2 && len(rest) >= 8+8*int(rest[1]) {
		size := 8 + 8*int(rest[1])
		a.known.replace(rest[2:size])
		proto, rest = rest[0], rest[size:]
	}
	var checksumAt int
	switch {
	case proto == protoTCP && len(rest) >= 18:
		checksumAt = 16
		payload := rest[min(len(rest), max(20, 4*int(rest[12]>>4))):]
		copy(payload, a.payload(payload, seam))
	case proto == protoUDP && len(rest) >= 8:
		checksumAt = 6
		copy(rest[8:], a.datagram(rest[8:]))
	case proto == protoICMP && len(rest) >= 4:
		checksumAt = 2
		a.known.replace(rest[4:])
	default:
		a.known.replace(rest)
		return
	}
	clear(rest[checksumAt : checksumAt+2])
	if !cut {
		binary.BigEndian.PutUint16(rest[checksumAt:], checksum(ip[8:ipv6Len], proto, rest))
	}
}

// addressAt replaces the IPv6 address that data begins with, or clears what there is of it.
func (a *anonymizer) addressAt(data []byte) {
	if len(data) < addressLen {
		clear(data)
		return
	}
	copy(data, a.address(netip.AddrFrom16([addressLen]byte(data))).AsSlice())
}

func checksum(addresses []byte, proto byte, transport []byte) uint16 {
	sum := uint64(proto) + uint64(len(transport))
	for _, part := range [][]byte{addresses, transport} {
		for i, b := range part {
			sum += uint64(b) << (8 * (1 - i%2))
		}
	}
	sum %= 0xffff
	if sum == 0 && proto != protoUDP { // to UDP, zero means no checksum
		return 0
	}
	return ^uint16(sum)
}

// sdpResponse begins the header of an SDP response.
var sdpResponse = v2g.SDPResponse{}.Marshal()[:4]

func (a *anonymizer) datagram(original []byte) []byte {
	data := bytes.Clone(original)
	if len(data) > v2gtpLen && bytes.Equal(data[2:4], sdpResponse[2:]) {
		a.addressAt(data[v2gtpLen:])
		a.known.replace(data[min(len(data), v2gtpLen+addressLen):])
	} else {
		a.known.replace(data)
	}
	return data
}

// payload returns bytes of a stream with the known values replaced, at any bit, and with the bits of a seam flipped.
func (a *anonymizer) payload(original, seam []byte) []byte {
	data, mask := bytes.Clone(original), a.known.flips(original)
	for i := range data {
		var flip byte
		if i < len(mask) {
			flip = mask[i]
		}
		if i < len(seam) {
			flip |= seam[i]
		}
		data[i] ^= flip
	}
	return data
}
