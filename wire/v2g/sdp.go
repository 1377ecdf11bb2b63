package v2g

import (
	"encoding/binary"
	"fmt"
	"net/netip"
)

// SDPPort is the UDP port on which a charger listens for discovery requests.
const SDPPort = 15118

const (
	sdpRequestLen  = 2
	sdpResponseLen = 20

	securityTLS  = 0x00
	securityNone = 0x10
	transportTCP = 0x00
	transportUDP = 0x10
)

// SDPMulticast returns where a car sends its discovery request: all nodes of the link, at [SDPPort].
func SDPMulticast() Endpoint {
	return Endpoint{
		MAC:  [6]byte{0x33, 0x33, 0, 0, 0, 1},
		Addr: netip.AddrPortFrom(netip.IPv6LinkLocalAllNodes(), SDPPort),
	}
}

// SDPRequest is a car's search for a charger. The zero value asks for plain TCP.
type SDPRequest struct {
	TLS bool // the car asks for TLS
	UDP bool // the car asks for UDP in place of TCP, which ISO 15118-2 has a code but no use for
}

// SDPResponse is a charger's answer to an [SDPRequest].
type SDPResponse struct {
	Addr netip.AddrPort // where the charger listens; an IPv6 zone is not sent
	TLS  bool           // the charger expects TLS there
	UDP  bool           // the charger expects UDP in place of TCP
}

// Marshal returns the request as a V2GTP packet, which is a whole UDP payload.
func (r SDPRequest) Marshal() []byte { return wrap(typeSDPReq, appendOptions(nil, r.TLS, r.UDP)) }

// Marshal returns the response as a V2GTP packet, which is a whole UDP payload.
func (r SDPResponse) Marshal() []byte {
	ip := r.Addr.Addr().As16()
	payload := binary.BigEndian.AppendUint16(ip[:], r.Addr.Port())
	return wrap(typeSDPRes, appendOptions(payload, r.TLS, r.UDP))
}

// SDPRequest decodes a packet of [KindSDPReq].
func (p Packet) SDPRequest() (SDPRequest, error) {
	tls, udp, err := p.sdpOptions(KindSDPReq, sdpRequestLen)
	return SDPRequest{TLS: tls, UDP: udp}, err
}

// SDPResponse decodes a packet of [KindSDPRes].
func (p Packet) SDPResponse() (SDPResponse, error) {
	tls, udp, err := p.sdpOptions(KindSDPRes, sdpResponseLen)
	if err != nil {
		return SDPResponse{}, err
	}
	addr := netip.AddrPortFrom(netip.AddrFrom16([16]byte(p.Payload)), binary.BigEndian.Uint16(p.Payload[16:]))
	return SDPResponse{Addr: addr, TLS: tls, UDP: udp}, nil
}

func appendOptions(b []byte, tls, udp bool) []byte {
	security, transport := byte(securityNone), byte(transportTCP)
	if tls {
		security = securityTLS
	}
	if udp {
		transport = transportUDP
	}
	return append(b, security, transport)
}

// sdpOptions checks the packet's kind and size, and reads the two bytes that end both SDP messages.
func (p Packet) sdpOptions(kind Kind, size int) (tls, udp bool, err error) {
	if p.Kind != kind {
		return false, false, fmt.Errorf("v2g: got %v, want an %v", p.Kind, kind)
	}
	if len(p.Payload) != size {
		return false, false, fmt.Errorf("v2g: the %v has %d bytes, want %d", kind, len(p.Payload), size)
	}
	security, transport := p.Payload[size-2], p.Payload[size-1]
	if security != securityTLS && security != securityNone {
		return false, false, fmt.Errorf("v2g: the %v has the reserved security code %#02x", kind, security)
	}
	if transport != transportTCP && transport != transportUDP {
		return false, false, fmt.Errorf("v2g: the %v has the reserved transport code %#02x", kind, transport)
	}
	return security == securityTLS, transport == transportUDP, nil
}
