package v2g

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
)

// What one stream may hold on to.
const (
	maxSpans      = 64
	maxPieces     = 64
	maxPieceBytes = 2 * (headerLen + maxPayload)
)

// stream is one direction of a TCP connection, as an observer sees it. An
// observer cannot ask for a lost segment, so the stream never waits for one:
// it keeps every run of loose bytes and takes out packets wherever they are whole.
//
// Offsets are sequence numbers, extended so that they do not wrap.
type stream struct {
	src, dst netip.AddrPort
	latest   int64   // the offset of the last segment
	seen     []span  // sorted, and no two touch
	pieces   []piece // seen, but not yet part of a whole packet; oldest first
	clear    bool    // V2GTP has been seen
	tls      bool
}

type span struct{ from, to int64 }

type piece struct {
	from    int64
	data    []byte
	scanned int // no packet starts before this index
}

func (p piece) to() int64 { return p.from + int64(len(p.data)) }

func (s *stream) feed(seq uint32, data []byte, emit func(Packet)) {
	s.latest += int64(int32(seq - uint32(s.latest)))
	segment := span{s.latest, s.latest + int64(len(data))}
	var room [4]span
	fresh := s.unseen(room[:0], segment)
	if len(fresh) == 0 {
		return
	}
	s.markSeen(segment)

	if len(data) >= headerLen && startsPacket(data) {
		s.clear, s.tls = true, false
	} else if !s.clear && startsTLSRecord(data) {
		s.tls, s.pieces = true, nil
	}
	if s.tls {
		emit(Packet{Kind: KindTLS})
		return
	}
	for _, f := range fresh {
		s.add(f.from, data[f.from-segment.from:f.to-segment.from], emit)
	}
}

// unseen appends the parts of a segment that no earlier one covered.
func (s *stream) unseen(parts []span, segment span) []span {
	for _, old := range s.seen {
		if old.to <= segment.from || old.from >= segment.to {
			continue
		}
		if old.from > segment.from {
			parts = append(parts, span{segment.from, old.from})
		}
		segment.from = old.to
	}
	if segment.from < segment.to {
		parts = append(parts, segment)
	}
	return parts
}

func (s *stream) markSeen(add span) {
	first := 0
	for first < len(s.seen) && s.seen[first].to < add.from {
		first++
	}
	last := first
	for ; last < len(s.seen) && s.seen[last].from <= add.to; last++ {
		add = span{min(add.from, s.seen[last].from), max(add.to, s.seen[last].to)}
	}
	s.seen = slices.Replace(s.seen, first, last, add)
	if len(s.seen) > maxSpans {
		farthest := 0
		if first < maxSpans/2 {
			farthest = maxSpans
		}
		s.seen = slices.Delete(s.seen, farthest, farthest+1)
	}
}

// add joins new bytes to the pieces next to them, and takes out the packets that are now whole.
func (s *stream) add(from int64, data []byte, emit func(Packet)) {
	p, owned := piece{from: from, data: slices.Clip(data)}, false
	if before, ok := s.take(func(q piece) bool { return q.to() == from }); ok {
		p, owned = piece{before.from, append(before.data, data...), before.scanned}, true
	}
	if after, ok := s.take(func(q piece) bool { return q.from == p.to() }); ok {
		p.data, owned = append(p.data, after.data...), true
	}
	for {
		start, end := findPacket(p.data, p.scanned)
		if end > len(p.data) {
			p.scanned = start
			break
		}
		s.clear = true
		emit(unwrap(p.data[start:end]))
		s.keep(piece{p.from, bytes.Clone(p.data[:start]), start})
		p, owned = piece{from: p.from + int64(end), data: p.data[end:]}, false
	}
	// Bytes this far before any header cannot be the tail of a packet.
	if p.scanned > headerLen+maxPayload {
		p, owned = piece{from: p.from + int64(p.scanned), data: p.data[p.scanned:]}, false
	}
	if !owned {
		p.data = bytes.Clone(p.data)
	}
	s.keep(p)
}

func (s *stream) take(match func(piece) bool) (piece, bool) {
	i := slices.IndexFunc(s.pieces, match)
	if i < 0 {
		return piece{}, false
	}
	p := s.pieces[i]
	s.pieces = slices.Delete(s.pieces, i, i+1)
	return p, true
}

// keep stores a piece, and gives up the oldest ones to stay within bounds.
func (s *stream) keep(p piece) {
	if len(p.data) == 0 {
		return
	}
	s.pieces = append(s.pieces, p)
	total := 0
	for _, q := range s.pieces {
		total += len(q.data)
	}
	for len(s.pieces) > maxPieces || total > maxPieceBytes {
		total -= len(s.pieces[0].data)
		s.pieces = slices.Delete(s.pieces, 0, 1)
	}
}

// findPacket returns the bounds of the first packet that starts, or may yet
// prove to start, at index from or later. If it is not whole, end lies past the data.
func findPacket(data []byte, from int) (start, end int) {
	for start = from; ; start++ {
		i := bytes.IndexByte(data[start:], magic[0])
		if i < 0 {
			return len(data), len(data) + headerLen
		}
		start += i
		if len(data)-start < headerLen {
			return start, start + headerLen
		}
		if header := data[start:]; startsPacket(header) {
			return start, start + headerLen + int(binary.BigEndian.Uint32(header[4:]))
		}
	}
}

// startsPacket reports whether headerLen bytes look like a V2GTP header.
// Every payload type that is not reserved has its top bit set.
func startsPacket(header []byte) bool {
	return string(header[:len(magic)]) == magic && payloadType(header) >= 0x8000 &&
		binary.BigEndian.Uint32(header[4:]) <= maxPayload
}

// startsTLSRecord looks for one of the four record types, and a version from SSL 3.0 to TLS 1.3.
func startsTLSRecord(data []byte) bool {
	return len(data) >= 5 && data[0] >= 20 && data[0] <= 23 && data[1] == 3 && data[2] <= 4
}
