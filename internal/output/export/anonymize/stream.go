package anonymize

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// sessions collects the EVCCIDs of a trace, which need not be addresses that occur elsewhere.
type sessions struct {
	frames   v2g.Reassembler
	clear    map[stream]*v2g.Splitter
	vehicles map[string]bool
}

func (s *sessions) feed(e *event.Event) {
	switch e.Kind {
	case event.KindV2G:
		for _, c := range s.frames.Feed(0, e.Frame.Data) {
			s.packet(c.Packet)
		}
	case event.KindClearText:
		at, data := streamOf(e)
		if s.clear == nil {
			s.clear = map[stream]*v2g.Splitter{}
		}
		if s.clear[at.stream] == nil {
			s.clear[at.stream] = new(v2g.Splitter)
		}
		packets, err := s.clear[at.stream].Feed(data)
		if err != nil {
			delete(s.clear, at.stream)
		}
		for _, p := range packets {
			s.packet(p)
		}
	}
}

func (s *sessions) packet(p v2g.Packet) {
	if p.Kind == v2g.KindDIN { // its SessionSetupReq differs from ISO's in nothing but the code of the root element
		p.Kind = v2g.KindISO2
		p.Payload[1] &^= 2
	}
	if p.Name() != "SessionSetupReq" {
		return
	}
	if m, err := p.Message(); err == nil {
		if s.vehicles == nil {
			s.vehicles = map[string]bool{}
		}
		s.vehicles[string(m.Get("EVCCID").Bytes())] = true
	}
}

// stream is one direction of a TCP connection, or of a source's clear text.
type stream struct {
	from, to  netip.AddrPort
	source    string
	direction event.Direction
}

// place is where bytes stand in a stream. Clear text has no numbers: each piece follows the last.
type place struct {
	stream
	seq uint32
}

// streamOf returns the bytes of a stream that an event holds, if any.
func streamOf(e *event.Event) (place, []byte) {
	if e.Kind == event.KindClearText {
		return place{stream: stream{source: e.Source, direction: e.Frame.Direction}}, e.Frame.Data
	}
	if f, ok := v2g.ParseFrame(e.Frame.Data); ok && f.TCP {
		return place{stream{from: f.Src.Addr, to: f.Dst.Addr}, f.Seq}, f.Payload
	}
	return place{}, nil
}

// isPiece reports whether bytes of a stream are anything but one whole V2GTP packet, so that a value may go on beyond them.
func isPiece(data []byte) bool {
	whole := len(data) >= v2gtpLen && bytes.HasPrefix(data, sdpResponse[:2]) && int(binary.BigEndian.Uint32(data[4:])) == len(data)-v2gtpLen
	return len(data) > 0 && !whole
}

type piece struct {
	id   eventID
	seq  uint32
	data []byte
}

// findSeams finds the values that are split among pieces of a stream, in whatever order those were captured.
func (a *anonymizer) findSeams(original trace.Trace) (map[eventID][]byte, error) {
	const maxStreams, maxPieces = 256, 64
	seams, recent := map[eventID][]byte{}, map[stream][]piece{}
	return seams, original.Visit(func(e *event.Event) {
		at, data := streamOf(e)
		if !isPiece(data) {
			return
		}
		pieces := recent[at.stream]
		if pieces == nil && len(recent) == maxStreams {
			clear(recent)
		}
		if n := len(pieces); e.Kind == event.KindClearText && n > 0 {
			at.seq = pieces[n-1].seq + uint32(len(pieces[n-1].data))
		}
		pieces = append(pieces[max(0, len(pieces)+1-maxPieces):], piece{eventID{e.Source, e.Seq}, at.seq, data})
		recent[at.stream] = pieces
		a.mend(seams, pieces, at.seq)
		a.mend(seams, pieces, at.seq+uint32(len(data)))
	})
}

// mend joins the pieces around one place in their stream, and notes what is to change in each.
func (a *anonymizer) mend(seams map[eventID][]byte, pieces []piece, seq uint32) {
	const reach = 40 // more than the longest value: a key in hex
	joined := bytes.Repeat([]byte{0xa5}, 2*reach)
	overlap := func(p piece) (offset, from, to int) {
		offset = int(int32(p.seq - seq + reach))
		return offset, max(0, -offset), min(len(p.data), len(joined)-offset)
	}
	for _, p := range pieces {
		if offset, from, to := overlap(p); from < to {
			copy(joined[offset+from:], p.data[from:to])
		}
	}
	mask := a.known.flips(joined)
	for i := 0; mask != nil && i < len(pieces); i++ {
		p := pieces[i]
		// A piece of an earlier connection may have the same numbers, but has other bytes.
		if offset, from, to := overlap(p); from < to && bytes.Equal(joined[offset+from:offset+to], p.data[from:to]) {
			if seams[p.id] == nil {
				seams[p.id] = make([]byte, len(p.data))
			}
			for at := from; at < to; at++ {
				seams[p.id][at] |= mask[offset+at]
			}
		}
	}
}
