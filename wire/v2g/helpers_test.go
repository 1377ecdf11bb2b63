package v2g_test

import (
	"net/netip"
	"strings"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

var (
	car     = endpoint([6]byte{2, 0, 0, 0, 0, 1}, 50000)
	charger = endpoint([6]byte{2, 0, 0, 0, 0, 2}, 61341)
)

func endpoint(mac [6]byte, port uint16) v2g.Endpoint {
	return v2g.Endpoint{MAC: mac, Addr: netip.AddrPortFrom(v2g.LinkLocal(mac), port)}
}

// fromBits packs the ones and zeros of s, up to a # on each line.
func fromBits(s string) []byte {
	var data []byte
	n := 0
	for line := range strings.Lines(s) {
		line, _, _ = strings.Cut(line, "#")
		for _, c := range strings.Join(strings.Fields(line), "") {
			if n%8 == 0 {
				data = append(data, 0)
			}
			data[n/8] |= byte(c-'0') << (7 - n%8)
			n++
		}
	}
	return data
}

func message(body v2g.Element) v2g.Message { return v2g.NewMessage([]byte{0xab}, body) }

func segment(seq uint32, payload []byte) []byte {
	return testenv.Must(v2g.Frame{Src: car, Dst: charger, TCP: true, Seq: seq, Flags: v2g.ACK, Payload: payload}.Marshal())
}

func sdpRequestFrame() []byte {
	return testenv.Must(v2g.Frame{Src: car, Dst: v2g.SDPMulticast(), Payload: v2g.SDPRequest{}.Marshal()}.Marshal())
}

func tagged(frame []byte, vlan byte) []byte {
	return append(append(frame[:12:12], 0x81, 0, 0, vlan), frame[12:]...)
}
