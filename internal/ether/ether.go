// Package ether finds the payload of an Ethernet frame.
package ether

import "encoding/binary"

// The protocols of the frames that carry a charging session.
const (
	HomePlug = 0x88e1
	IPv6     = 0x86dd
)

// The types that mark a VLAN tag: IEEE 802.1Q, 802.1ad, and the outer tag from before 802.1ad.
const tag, outerTag, oldOuterTag = 0x8100, 0x88a8, 0x9100

// Payload returns a frame's protocol and what follows it, past any VLAN tags.
// For a frame that ends before its protocol, the payload is nil.
func Payload(frame []byte) (protocol uint16, payload []byte) {
	for at := 14; at <= len(frame); at += 4 {
		protocol = binary.BigEndian.Uint16(frame[at-2:])
		if protocol != tag && protocol != outerTag && protocol != oldOuterTag {
			return protocol, frame[at:]
		}
	}
	return 0, nil
}
