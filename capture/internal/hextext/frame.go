package hextext

import (
	"bytes"
	"encoding/binary"
	"net"
	"regexp"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/ether"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The link types of pcap that a packet may have.
const (
	linkEthernet = 1
	linkCooked   = 113
	linkCooked2  = 276
)

const (
	ethernetLen = 14
	ipv6Len     = 40
	// maxPrefix is how many bytes may precede a frame, such as the header of the QCA7000's SPI protocol.
	maxPrefix = 16
	// maxNeighbours is how many IPv6 addresses are remembered.
	maxNeighbours = 1024

	typeIPv4, typeARP = 0x0800, 0x0806
)

var be = binary.BigEndian

// carries reports whether a payload begins as HomePlug or IPv6 does, if the protocol is one of them.
func carries(protocol uint16, payload []byte) bool {
	return len(payload) > 0 && (protocol == ether.HomePlug || protocol == ether.IPv6 && payload[0]>>4 == 6)
}

// isEthernet reports whether data begins with the header of a frame that a charging session has.
func isEthernet(data []byte) bool {
	protocol, payload := ether.Payload(data)
	return carries(protocol, payload) || len(payload) > 1 && (protocol == typeIPv4 && payload[0] == 0x45 || protocol == typeARP && payload[1] == 1)
}

// findFrame returns where in data a frame begins.
func findFrame(data []byte) (skip int, ok bool) {
	if isEthernet(data) {
		return 0, true
	}
	for skip := 1; skip <= min(maxPrefix, len(data)); skip++ {
		protocol, payload := ether.Payload(data[skip:])
		if carries(protocol, payload) && (protocol != ether.HomePlug || payload[0] <= 2) { // HomePlug's version
			return skip, true
		}
	}
	return 0, false
}

// cookedLink recognises the headers of tcpdump -i any. It returns 0 for anything else.
func cookedLink(data []byte) uint16 {
	const hardwareEthernet, addressLen = 1, 6
	switch {
	case len(data) > 16 && be.Uint16(data) <= 4 && be.Uint16(data[2:]) == hardwareEthernet && be.Uint16(data[4:]) == addressLen:
		return linkCooked
	case len(data) > 20 && be.Uint16(data[2:]) == 0 && be.Uint16(data[8:]) == hardwareEthernet && data[11] == addressLen && carries(be.Uint16(data), data[20:]):
		return linkCooked2
	}
	return 0
}

// missing returns how many more bytes a frame's own headers call for.
func missing(frame []byte) int {
	switch protocol, payload := ether.Payload(frame); protocol {
	case ether.IPv6:
		if len(payload) < ipv6Len {
			return ipv6Len
		}
		return max(0, ipv6Len+int(be.Uint16(payload[4:]))-len(payload))
	case ether.HomePlug:
		if f, err := mme.Parse(frame); err == nil {
			return f.Missing()
		}
		return 1
	}
	return 0
}

const macPattern = `((?:[0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}|Broadcast)(?: \(oui [^)]*\))?`

var (
	addressesPattern = regexp.MustCompile(`^` + macPattern + ` > ` + macPattern + `,`)
	cookedPattern    = regexp.MustCompile(`^(?:\S+\s+)?(In|B|M|P|Out)\s+(?:ifindex \d+ )?` + macPattern)
	vlanPattern      = regexp.MustCompile(`vlan (\d{1,4}), p (\d)`)
)

func parseMAC(text string) []byte {
	mac, err := net.ParseMAC(text)
	if err != nil {
		return mme.Broadcast[:]
	}
	return mac
}

// linker puts back the link-level header, which tcpdump's -x and -X leave out of the dump.
type linker struct {
	neighbours map[[16]byte]mme.MAC
	vehicle    mme.MAC // the last to ask for a match
}

// restore fills in a packet from a dump and tcpdump's line above it. It leaves Data nil for a packet that is of no use.
func (l *linker) restore(p *Packet, line string, data []byte) {
	addresses := addressesPattern.FindStringSubmatch(line)
	if addresses != nil && len(data) >= 12 && bytes.Equal(data[6:12], parseMAC(addresses[1])) && bytes.Equal(data[:6], parseMAC(addresses[2])) ||
		addresses == nil && isEthernet(data) {
		p.Data = data
		return
	}
	if link := cookedLink(data); link != 0 && addresses == nil {
		p.Link, p.Data = link, data
		return
	}
	var protocol []byte
	switch {
	case strings.Contains(line, "(0x88e1)"):
		protocol = be.AppendUint16(nil, ether.HomePlug)
	case (strings.Contains(line, "(0x86dd)") || strings.Contains(line, "IP6 ") || strings.Contains(line, " IPv6,")) && len(data) >= ipv6Len && data[0]>>4 == 6:
		protocol = be.AppendUint16(nil, ether.IPv6)
	default:
		return
	}
	switch cooked := cookedPattern.FindStringSubmatch(line); {
	case addresses != nil:
		p.Data = slices.Concat(parseMAC(addresses[2]), parseMAC(addresses[1]), vlanTags(line), protocol, data)
	case cooked != nil:
		how := slices.Index([]string{"In", "B", "M", "P", "Out"}, cooked[1])
		p.Link, p.Data = linkCooked, slices.Concat([]byte{0, byte(how), 0, 1, 0, 6}, parseMAC(cooked[2]), []byte{0, 0}, protocol, data)
		if strings.Contains(line, "ifindex") {
			p.Length -= 4 // its own header was the longer, second version
		}
	case be.Uint16(protocol) == ether.IPv6:
		from, to := l.addresses(data)
		p.Data = slices.Concat(to[:], from[:], protocol, data)
	default:
		p.Lost = "tcpdump shows names in place of its addresses; print it with -n or -xx"
	}
}

func vlanTags(line string) (tags []byte) {
	for _, m := range vlanPattern.FindAllStringSubmatch(line, 8) {
		tags = be.AppendUint16(append(tags, 0x81, 0), uint16(atoi(m[2])<<13|atoi(m[1])))
	}
	return tags
}

// observe notes which vehicle is about to start a session.
func (l *linker) observe(frame []byte) {
	if f, err := mme.Parse(frame); err == nil && f.Type == mme.SlacMatchReq {
		l.vehicle = f.Src
	}
}

// addresses works out the Ethernet addresses of an IPv6 packet. One that cannot be known is zero.
func (l *linker) addresses(packet []byte) (from, to mme.MAC) {
	const protoUDP, protoICMP, solicitation, advertisement, optionAt, sdpPort = 17, 58, 135, 136, 24, 15118
	source, destination, body := [16]byte(packet[8:]), [16]byte(packet[24:]), packet[ipv6Len:]
	if l.neighbours == nil || len(l.neighbours) == maxNeighbours {
		l.neighbours = map[[16]byte]mme.MAC{}
	}
	switch {
	case packet[6] == protoICMP && len(body) >= optionAt+8 && body[0] == solicitation && body[optionAt] == 1:
		l.neighbours[source] = mme.MAC(body[optionAt+2:])
	case packet[6] == protoICMP && len(body) >= optionAt+8 && body[0] == advertisement && body[optionAt] == 2:
		l.neighbours[[16]byte(body[8:])] = mme.MAC(body[optionAt+2:])
	case packet[6] == protoUDP && len(body) >= 4 && be.Uint16(body[2:]) == sdpPort && l.lookUp(source) == mme.MAC{}:
		l.neighbours[source] = l.vehicle
	}
	return l.lookUp(source), l.lookUp(destination)
}

func (l *linker) lookUp(ip [16]byte) mme.MAC {
	mac, known := l.neighbours[ip]
	switch {
	case known:
	case ip[0] == 0xff:
		mac = mme.MAC{0x33, 0x33, ip[12], ip[13], ip[14], ip[15]}
	case ip[11] == 0xff && ip[12] == 0xfe: // made from the Ethernet address, as ISO 15118-2 asks
		mac = mme.MAC{ip[8] ^ 2, ip[9], ip[10], ip[13], ip[14], ip[15]}
	}
	return mac
}
