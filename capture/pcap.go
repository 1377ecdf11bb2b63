package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"math/bits"
	"time"
)

// The readers of pcap and pcapng are ours because gopacket's pcapgo hides what
// a verdict depends on: the byte offset of damage, declared check sequences,
// and the blocks that take a frame number without being packets. On pcapng,
// moreover, its parsing alone takes about as long as all of Read.

// maxPacket is the longest packet in a file, as in libpcap and Wireshark.
const maxPacket = 256 << 10

// The first word of a pcap file.
const (
	pcapMicro    = 0xa1b2c3d4
	pcapNano     = 0xa1b23c4d
	pcapModified = 0xa1b2cd34 // written by some routers: eight more bytes in each record's header
)

// order is a file's byte order. As a binary.ByteOrder it would cost a call for each word.
type order struct{ big bool }

func (o order) u16(b []byte) uint16 {
	v := binary.LittleEndian.Uint16(b)
	if o.big {
		return bits.ReverseBytes16(v)
	}
	return v
}

func (o order) u32(b []byte) uint32 {
	v := binary.LittleEndian.Uint32(b)
	if o.big {
		return bits.ReverseBytes32(v)
	}
	return v
}

func (o order) u64(b []byte) uint64 {
	v := binary.LittleEndian.Uint64(b)
	if o.big {
		return bits.ReverseBytes64(v)
	}
	return v
}

func isPcap(head []byte) bool {
	if len(head) < magicLen {
		return false
	}
	magic := order{big: head[0] == 0xa1}.u32(head)
	return magic == pcapMicro || magic == pcapNano || magic == pcapModified
}

// readPcap reads a pcap file. It returns nil where another capture begins, and io.EOF where the bytes end.
func (f *file) readPcap() error {
	const headerLen = 24
	head := f.in.peek(headerLen)
	if head == nil {
		return io.EOF
	}
	o := order{big: head[0] == 0xa1}
	if major := o.u16(head[4:]); major != 2 {
		return damaged("pcap version %d is unknown", major)
	}
	tick, recordLen := time.Microsecond, 16
	switch o.u32(head) {
	case pcapNano:
		tick = time.Nanosecond
	case pcapModified:
		recordLen = 24
	}
	kind := o.u32(head[20:])
	l := f.newLink(uint16(kind), tick)
	if kind&(1<<26) != 0 {
		l.fcs = 2 * int(kind>>28)
	}
	if err := l.check(); err != nil && f.number == 0 {
		return fmt.Errorf("the capture %w", err)
	}
	f.in.skip(headerLen)
	f.out.holdBack(false)

	p := packet{fcs: l.fcs}
	for f.out.err == nil {
		record := f.in.peek(recordLen)
		if record == nil {
			return io.EOF
		}
		seconds, fraction := o.u32(record), time.Duration(o.u32(record[4:]))*tick
		size, length := o.u32(record[8:]), o.u32(record[12:])
		if size == 0 || size > maxPacket || length > maxPacket || fraction > time.Second {
			switch {
			case isPcap(record), isPcapng(record):
				return nil
			case size > maxPacket || length > maxPacket:
				return tooLong(max(size, length))
			case fraction > time.Second:
				return damage("its timestamp is impossible")
			case length == 0 && seconds == 0:
				return damage("it is all zeros")
			}
		}
		record = f.in.peek(recordLen + int(size))
		if record == nil {
			return io.EOF
		}
		p.time, p.data, p.length = int64(seconds)*1e9+int64(fraction), record[recordLen:], int(length)
		f.packet(l, &p)
		f.in.skip(len(record))
	}
	return f.out.err
}

func tooLong(size uint32) error {
	return damaged("it claims a packet of %d bytes, and the limit is %d", size, maxPacket)
}
