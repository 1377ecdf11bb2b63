package capture

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/ether"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The link types that can carry HomePlug frames.
const (
	linkEthernet = 1
	linkCooked   = 113 // tcpdump -i any
	linkCooked2  = 276
)

const (
	ethernetLen = 14

	// untimedUncertainty is wider than any limit, so that no timing rule can be decided.
	untimedUncertainty = time.Hour
)

// link is an interface on which packets were captured.
type link struct {
	kind        uint16
	fcs         int           // bytes of check sequence that end each packet
	uncertainty time.Duration // of one timestamp
	clock       linkClock
}

func (f *file) newLink(kind uint16, tick time.Duration) *link {
	return &link{kind: kind, uncertainty: (max(f.uncertainty, tick) + 1) / 2}
}

func (l *link) supported() bool {
	return l.kind == linkEthernet || l.kind == linkCooked || l.kind == linkCooked2
}

// check says why the link's packets cannot be read. The caller puts a subject before the message.
func (l *link) check() error {
	if l.supported() {
		return nil
	}
	return fmt.Errorf("has link type %d, which is neither Ethernet nor Linux cooked", l.kind)
}

// packet is one record of a file. Its data points into the read buffer, which the next record overwrites.
type packet struct {
	time      int64
	data      []byte
	length    int // before the snap length cut it
	fcs       int
	direction event.Direction
	untimed   bool
	garbled   bool // the capturing hardware found its check sequence wrong
}

// packet numbers a record, and emits it if the judge has a use for it.
func (f *file) packet(l *link, p *packet) {
	f.number++
	if !l.supported() {
		if f.unsupported == nil {
			f.unsupported = fmt.Errorf("the capture %w", l.check())
			f.out.remark(event.KindNote, fmt.Sprintf("the interface of frame %d %v; all such packets are passed over", f.number, l.check()))
		}
		return
	}
	f.readable = true

	length := max(0, max(p.length, len(p.data))-p.fcs)
	var frame event.Frame
	frame.Data, frame.Number, frame.Direction = p.data[:min(len(p.data), length)], f.number, p.direction
	frame.Cut = length - len(frame.Data)
	if l.kind != linkEthernet {
		uncook(&frame, l.kind)
	}
	uncertainty := l.uncertainty
	if p.untimed {
		f.warnOnce("untimed", cmp.Or(f.noTimes, "packets in simple packet blocks have no timestamp, so their timing cannot be judged"))
		p.time, uncertainty = f.out.latest, untimedUncertainty
	} else {
		f.out.advance(l, p.time, frame.Data)
	}

	switch etherType, payload := ether.Payload(frame.Data); {
	case p.garbled:
		f.out.remark(event.KindLoss, fmt.Sprintf("frame %d was received with a wrong check sequence", f.number))
	case etherType == mme.EtherType:
		if p.fcs == 0 && frame.Cut == 0 {
			frame.Data = trimFCS(frame.Data)
		}
		frame.Data = f.homePlug.keep(frame.Data)
		f.out.frame(event.KindFrame, p.time, uncertainty, &frame)
	case etherType == ether.IPv6 && isV2G(&frame, payload):
		frame.Data = f.v2g.keep(frame.Data)
		f.out.frame(event.KindV2G, p.time, uncertainty, &frame)
	case etherType == 0 && frame.Cut > 0 && len(frame.Data) > 0:
		f.warnOnce("snap", "the snap length cuts packets before their protocol shows; capture again with -s 0")
	}
}

// isV2G picks SDP, and TCP segments that are more than an acknowledgement.
// A packet that the snap length has cut is picked if it may have been either.
func isV2G(frame *event.Frame, ip []byte) bool {
	const ipLen, tcpLen, protoTCP, protoUDP, sdpPort = 40, 20, 6, 17, 15118
	be := binary.BigEndian
	if len(ip) >= ipLen+tcpLen && ip[6] == protoTCP { // nearly every packet, so spare it the full parse
		return int(be.Uint16(ip[4:])) > 4*int(ip[ipLen+12]>>4) || v2g.TCPFlags(ip[ipLen+13])&(v2g.SYN|v2g.FIN|v2g.RST) != 0
	}
	if frame.Cut > 0 {
		return len(ip) < 7 || ip[6] == protoTCP ||
			ip[6] == protoUDP && (len(ip) < ipLen+4 || be.Uint16(ip[ipLen:]) == sdpPort || be.Uint16(ip[ipLen+2:]) == sdpPort)
	}
	if v2g.Classify(frame.Data) != v2g.ClassOther {
		return true
	}
	parsed, _ := v2g.ParseFrame(frame.Data)
	return parsed.Flags&(v2g.SYN|v2g.FIN|v2g.RST) != 0
}

// trimFCS removes a check sequence that the file does not declare, so that it is not read as the end of a short message.
func trimFCS(frame []byte) []byte {
	n := len(frame) - crc32.Size
	if n >= ethernetLen && crc32.ChecksumIEEE(frame[:n]) == binary.LittleEndian.Uint32(frame[n:]) {
		return frame[:n]
	}
	return frame
}

// uncook rewrites a Linux cooked header, in place, as an Ethernet header. That
// header keeps the source, and of the destination only whether a received frame was a broadcast.
func uncook(frame *event.Frame, kind uint16) {
	const broadcast, outgoing = 1, 4
	headerLen, howAt, addressAt, protocolAt := 16, 1, 6, 14
	if kind == linkCooked2 {
		headerLen, howAt, addressAt, protocolAt = 20, 10, 12, 0
	}
	data := frame.Data
	if len(data) < headerLen {
		frame.Data = data[:min(len(data), 1)]
		return
	}
	var header [ethernetLen]byte
	if addressLen := data[addressAt-1]; addressLen == 6 {
		copy(header[6:12], data[addressAt:])
	}
	copy(header[12:], data[protocolAt:])
	frame.Direction, frame.NoDestination = event.In, true
	switch data[howAt] {
	case broadcast:
		copy(header[:], mme.Broadcast[:])
		frame.NoDestination = false
	case outgoing:
		frame.Direction = event.Out
	}
	frame.Data = data[headerLen-ethernetLen:]
	copy(frame.Data, header[:])
}
