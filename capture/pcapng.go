package capture

import (
	"fmt"
	"io"
	"iter"
	"math"
	"math/bits"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

const (
	maxBlock      = 16 << 20 // as in libpcap
	maxInterfaces = 4096     // in one section
)

// The kinds of pcapng block.
const (
	blockSection    = 0x0a0d0d0a
	blockInterface  = 1
	blockOldPacket  = 2
	blockSimple     = 3
	blockStatistics = 5
	blockPacket     = 6

	// Wireshark gives these a frame number too.
	blockJournal      = 9
	blockSysdig       = 0x204
	blockSysdig2      = 0x216
	blockSysdigLarge  = 0x221
	blockCustom       = 0xbad
	blockCustomNoCopy = 0x40000bad
)

// Option codes, by the block that has them.
const (
	interfaceResolution = 9
	interfaceFCS        = 13
	interfaceOffset     = 14

	packetFlags = 2
	packetDrops = 4

	statisticsInterfaceDrops = 5
	statisticsSystemDrops    = 7
)

const errShortBlock = damage("the block is too short for what it holds")

func isPcapng(head []byte) bool { return len(head) >= magicLen && order{}.u32(head) == blockSection }

// section is the part of a pcapng file under one header.
type section struct {
	order
	*file
	interfaces []*pcapngInterface
}

type pcapngInterface struct {
	*link
	snap      uint32
	perSecond uint64 // timestamp ticks
	offset    int64  // seconds

	// Drops are reported with packets, in statistics, or both.
	dropsWithPackets, dropsInStatistics uint64
}

// readPcapng reads a pcapng file. It returns nil where a pcap file begins, and io.EOF where the bytes end.
func (f *file) readPcapng() error {
	const framing = 12 // type and length before the body, length again after it
	s := section{file: f}
	for f.out.err == nil {
		head := f.in.peek(framing)
		if head == nil {
			return io.EOF
		}
		kind := s.u32(head)
		if kind == blockSection {
			s = section{file: f, order: order{big: head[8] == 0x1a}}
			if s.u32(head[8:]) != 0x1a2b3c4d {
				return damage("the section has no byte-order mark")
			}
		} else if kind != blockPacket && isPcap(head) {
			return nil
		}
		size := s.u32(head[4:])
		if size > maxBlock {
			return damaged("it claims a block of %d bytes, and the limit is %d", size, maxBlock)
		} else if size < framing {
			return damaged("it claims a block of only %d bytes", size)
		}
		block := f.in.peek(padded(int(size)))
		if block == nil {
			return io.EOF
		}
		if again := s.u32(block[len(block)-4:]); padded(int(again)) != len(block) {
			return damaged("the block's two lengths, %d and %d, differ", size, again)
		}
		if err := s.block(kind, block[8:len(block)-4]); err != nil {
			return err
		}
		f.in.skip(len(block))
	}
	return f.out.err
}

func padded(n int) int { return (n + 3) &^ 3 }

func (s *section) block(kind uint32, body []byte) error {
	switch kind {
	case blockPacket, blockOldPacket:
		return s.timedPacket(body, kind == blockOldPacket)
	case blockSimple:
		return s.simplePacket(body)
	case blockInterface:
		return s.addInterface(body)
	case blockStatistics:
		return s.statistics(body)
	case blockSection:
		if len(body) < 16 {
			return errShortBlock
		}
		if major := s.u16(body[4:]); major != 1 {
			return damaged("pcapng version %d is unknown", major)
		}
		s.out.holdBack(false)
	case blockJournal, blockSysdig, blockSysdig2, blockSysdigLarge, blockCustom, blockCustomNoCopy:
		s.number++
	}
	return nil
}

// options goes through a block's options, as far as they are whole.
func (o order) options(b []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(b) >= 4 {
			code, size := o.u16(b), int(o.u16(b[2:]))
			if code == 0 || 4+padded(size) > len(b) || !yield(code, b[4:4+size]) {
				return
			}
			b = b[4+padded(size):]
		}
	}
}

func (s *section) addInterface(body []byte) error {
	if len(body) < 8 {
		return errShortBlock
	}
	if len(s.interfaces) == maxInterfaces {
		return damaged("the section has more than the limit of %d interfaces", maxInterfaces)
	}
	i := &pcapngInterface{snap: s.u32(body[4:]), perSecond: 1e6}
	fcs := 0
	for code, value := range s.options(body[8:]) {
		switch {
		case code == interfaceResolution && len(value) == 1:
			switch exponent := value[0] & 0x7f; {
			case value[0] != exponent && exponent < 64:
				i.perSecond = 1 << exponent
			case exponent < 20:
				i.perSecond = uint64(math.Pow10(int(exponent)))
			default:
				return damage("the interface's timestamp resolution is impossible")
			}
		case code == interfaceOffset && len(value) == 8:
			i.offset = int64(s.u64(value))
		case code == interfaceFCS && len(value) == 1:
			fcs = int(value[0])
			if fcs >= 8 { // some write bits, some bytes
				fcs /= 8
			}
		}
	}
	i.link = s.newLink(s.u16(body), time.Duration(1e9/i.perSecond))
	i.fcs = fcs
	s.interfaces = append(s.interfaces, i)
	s.out.holdBack(len(s.interfaces) > 1)
	return nil
}

func (s *section) lookup(id uint32) (*pcapngInterface, error) {
	if id >= uint32(len(s.interfaces)) {
		return nil, damaged("it names interface %d, which the file does not describe", id)
	}
	return s.interfaces[id], nil
}

// nanoseconds converts a timestamp. It reports false for one outside 1970 to 2106, the years that pcap can hold.
func (i *pcapngInterface) nanoseconds(ticks uint64) (int64, bool) {
	var seconds, nanos uint64
	switch i.perSecond { // dividing by a constant is far cheaper
	case 1e6:
		seconds, nanos = ticks/1e6, ticks%1e6*1e3
	case 1e9:
		seconds, nanos = ticks/1e9, ticks%1e9
	default:
		high, low := bits.Mul64(ticks%i.perSecond, 1e9)
		nanos, _ = bits.Div64(high, low, i.perSecond)
		seconds = ticks / i.perSecond
	}
	seconds += uint64(i.offset)
	return int64(seconds*1e9 + nanos), seconds <= math.MaxUint32
}

func (s *section) timedPacket(body []byte, old bool) error {
	const headerLen = 20
	if len(body) < headerLen {
		return errShortBlock
	}
	id, drops := s.u32(body), uint64(0)
	if old {
		id, drops = uint32(s.u16(body)), uint64(s.u16(body[2:]))%math.MaxUint16 // all ones means unknown
	}
	i, err := s.lookup(id)
	if err != nil {
		return err
	}
	size, length := s.u32(body[12:]), s.u32(body[16:])
	if size > uint32(len(body)-headerLen) {
		return errShortBlock
	}
	at, ok := i.nanoseconds(uint64(s.u32(body[4:]))<<32 | uint64(s.u32(body[8:])))
	if !ok {
		return damage("its timestamp is impossible")
	}
	p := packet{time: at, data: body[headerLen : headerLen+size], length: int(length), fcs: i.fcs}
	for code, value := range s.options(body[headerLen+padded(int(size)):]) {
		switch {
		case code == packetFlags && len(value) == 4:
			flags := s.u32(value)
			p.direction = [4]event.Direction{1: event.In, 2: event.Out}[flags&3]
			p.garbled = flags&(1<<24) != 0
			if fcs := int(flags >> 5 & 15); fcs > 0 {
				p.fcs = fcs
			}
		case code == packetDrops && len(value) == 8:
			drops = s.u64(value)
		}
	}
	if drops > 0 && i.check() == nil {
		i.dropsWithPackets += drops
		s.out.remark(event.KindLoss, fmt.Sprintf("the capture dropped %d packets just before frame %d", drops, s.number+1))
	}
	s.packet(i.link, &p)
	return nil
}

func (s *section) simplePacket(body []byte) error {
	if len(body) < 4 {
		return errShortBlock
	}
	i, err := s.lookup(0)
	if err != nil {
		return err
	}
	length := s.u32(body)
	size := min(length, uint32(len(body)-4))
	if i.snap > 0 {
		size = min(size, i.snap)
	}
	s.packet(i.link, &packet{untimed: true, data: body[4 : 4+size], length: int(length), fcs: i.fcs})
	return nil
}

func (s *section) statistics(body []byte) error {
	if len(body) < 12 {
		return errShortBlock
	}
	i, err := s.lookup(s.u32(body))
	if err != nil {
		return err
	}
	var total uint64
	for code, value := range s.options(body[12:]) {
		if (code == statisticsInterfaceDrops || code == statisticsSystemDrops) && len(value) == 8 && s.u64(value) != math.MaxUint64 {
			total += s.u64(value)
		}
	}
	if known := max(i.dropsWithPackets, i.dropsInStatistics); total > known && i.check() == nil {
		i.dropsInStatistics = total
		s.out.remark(event.KindLoss, fmt.Sprintf("the capture dropped %d packets somewhere before frame %d", total-known, s.number+1))
	}
	return nil
}
