package v2g

import (
	"bytes"
	"net/netip"
	"slices"
)

// maxStreams is how many directions of TCP connections a Reassembler follows
// at once. A charging session has two; the longest idle one makes room.
const maxStreams = 64

// Captured is a packet that a [Reassembler] found.
type Captured struct {
	Packet
	Frame    int // the number of the frame that completed it
	Src, Dst Endpoint
}

// Reassembler finds the V2G packets in Ethernet frames. What it gives depends
// only on the frames it was fed, and its memory is bounded (about 20 MiB at
// worst, a few KiB on real traffic). The zero value is ready to use.
//
// A packet sent over TCP is given once, as soon as all its bytes have been
// seen, however they were split, joined, repeated or reordered. A lost segment
// costs only the packets it was part of, and the start of the connection need
// not be in the capture. A TLS connection gives one [KindTLS] packet for each
// segment with new bytes.
//
// Every SDP packet is given, since a retry equals the request before it. Only a
// copy of the last one under another VLAN tag is dropped.
type Reassembler struct {
	streams []*stream // the most recently used first
	lastSDP [2]sighting
}

// sighting is an SDP packet, with the VLAN tags it was seen under.
type sighting struct {
	src, dst      Endpoint
	tags, payload []byte
}

// Feed takes the next frame of a capture, under a number of the caller's
// choice, and returns the packets it completes. It ignores frames that carry
// none, and keeps no reference to data.
func (r *Reassembler) Feed(number int, data []byte) []Captured {
	var l layers
	if !l.cut(data) {
		return nil
	}
	f := l.frame(data)
	var found []Captured
	emit := func(p Packet) { found = append(found, Captured{p, number, f.Src, f.Dst}) }
	switch {
	case l.isSDP():
		r.feedSDP(f, l.tags, emit)
	case f.TCP:
		r.feedTCP(f, emit)
	}
	return found
}

func (r *Reassembler) feedSDP(f Frame, tags []byte, emit func(Packet)) {
	p, err := Parse(f.Payload)
	if err != nil {
		return
	}
	last := &r.lastSDP[p.Kind-KindSDPReq]
	if last.src == f.Src && last.dst == f.Dst && bytes.Equal(last.payload, p.Payload) && !bytes.Equal(last.tags, tags) {
		return
	}
	*last = sighting{f.Src, f.Dst, bytes.Clone(tags), bytes.Clone(p.Payload)}
	// A car that searches starts afresh, and a small TCP stack may then use its
	// old ports and sequence numbers again. Its SYN may not be among the frames fed.
	if p.Kind == KindSDPReq {
		car := f.Src.Addr.Addr()
		r.streams = slices.DeleteFunc(r.streams, func(s *stream) bool { return s.src.Addr() == car || s.dst.Addr() == car })
	}
	emit(p)
}

func (r *Reassembler) feedTCP(f Frame, emit func(Packet)) {
	// The payload of a reset is a diagnostic, not part of the stream.
	if f.Flags&RST != 0 || (f.Flags&SYN == 0 && len(f.Payload) == 0) {
		return
	}
	s := r.stream(f.Src.Addr, f.Dst.Addr)
	if f.Flags&SYN != 0 {
		*s = stream{src: s.src, dst: s.dst}
		f.Seq++
	}
	if len(f.Payload) > 0 {
		s.feed(f.Seq, f.Payload, emit)
	}
}

// stream finds or starts a stream, and moves it to the front.
func (r *Reassembler) stream(src, dst netip.AddrPort) *stream {
	i := slices.IndexFunc(r.streams, func(s *stream) bool { return s.src == src && s.dst == dst })
	if i < 0 {
		i = min(len(r.streams), maxStreams-1)
		r.streams = append(r.streams[:i], &stream{src: src, dst: dst})
	}
	s := r.streams[i]
	copy(r.streams[1:], r.streams[:i])
	r.streams[0] = s
	return s
}
