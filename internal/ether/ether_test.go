package ether

import (
	"bytes"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// FuzzPayload compares the walk over the tags with gopacket's.
func FuzzPayload(f *testing.F) {
	for _, rest := range []string{"\x88\xe1slac", "\x81\x00\x00\x05\x86\xddip", "\x88\xa8\x00\x01\x81\x00\x00\x02\x88\xe1slac", "\x81\x00\x00"} {
		f.Add([]byte("dst---src---" + rest))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		protocol, payload := Payload(frame)
		if !bytes.HasSuffix(frame, payload) {
			t.Fatalf("%x is not the end of %x", payload, frame)
		}
		for _, layer := range gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Default).Layers() {
			var next layers.EthernetType
			switch l := layer.(type) {
			case *layers.Ethernet:
				next = l.EthernetType
			case *layers.Dot1Q:
				next = l.Type
			default:
				return
			}
			if (next == HomePlug || next == IPv6) && (uint16(next) != protocol || !bytes.Equal(payload, layer.LayerPayload())) {
				t.Fatalf("%x carries %04x %x, not %04x %x", frame, uint16(next), layer.LayerPayload(), protocol, payload)
			}
			if next != layers.EthernetTypeDot1Q && next != layers.EthernetTypeQinQ {
				return
			}
		}
	})
}
