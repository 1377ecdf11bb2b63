package script

import (
	"net/netip"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// Packet is a V2G packet, from captured frames or from the clear text of a TLS connection.
type Packet struct {
	Mark
	v2g.Packet
	From, To netip.AddrPort // unknown for clear text
}

// Encrypted reports whether the packet came from the clear text of a TLS connection.
func (p Packet) Encrypted() bool { return !p.From.IsValid() }

// traffic is the V2G side of what has been observed. It is worked out as the script reads on.
type traffic struct {
	frames            v2g.Reassembler
	clearIn, clearOut v2g.Splitter
	found             [][]*carried // for each observation so far, the packets that it completed

	server   netip.AddrPort // the charger's end of the connection
	received int            // no packet before this observation waits for the script
	sent     int            // nor for a step to be confirmed
}

type carried struct {
	Packet
	direction event.Direction
	taken     bool
}

// packets returns those that the i-th observation completed.
func (t *T) packets(i int) []*carried {
	for net := &t.traffic; len(net.found) <= i; {
		o, _ := t.backend.observed(len(net.found), 0)
		net.found = append(net.found, net.extract(&o))
	}
	return t.traffic.found[i]
}

func (net *traffic) extract(o *judge.Observation) (found []*carried) {
	direction := o.Frame.Direction
	add := func(p v2g.Packet, from, to netip.AddrPort) {
		found = append(found, &carried{Packet: Packet{Mark{o.At, o.Frame.Number, p.Name()}, p, from, to}, direction: direction})
	}
	switch o.Kind {
	case event.KindV2G:
		for _, c := range net.frames.Feed(o.Frame.Number, o.Frame.Data) {
			add(c.Packet, c.Src.Addr, c.Dst.Addr)
		}
	case event.KindClearText:
		stream := &net.clearIn
		if direction == event.Out {
			stream = &net.clearOut
		}
		packets, _ := stream.Feed(o.Frame.Data) // what cannot be framed counts as not sent
		for _, p := range packets {
			add(p, netip.AddrPort{}, netip.AddrPort{})
		}
	}
	return found
}

// belongs reports whether a packet is discovery or part of the session. Some cars open other connections beside it.
func (net *traffic) belongs(p Packet) bool {
	return p.Kind == v2g.KindSDPReq || p.Kind == v2g.KindSDPRes || p.Encrypted() || p.From == net.server || p.To == net.server
}

// take finds, among the packets of the i-th observation, the first in a direction that is wanted and was not taken before.
func (t *T) take(i int, direction event.Direction, wanted func(Packet) bool) (Packet, bool) {
	for _, c := range t.packets(i) {
		if !c.taken && c.direction == direction && t.traffic.belongs(c.Packet) && wanted(c.Packet) {
			c.taken = true
			return c.Packet, true
		}
	}
	return Packet{}, false
}

// flagged matches a segment of the session's connection, in a direction, that has one of the flags.
func (t *T) flagged(direction event.Direction, flags v2g.TCPFlags, since Mark) matcher {
	return func(_ int, o *judge.Observation) bool {
		if o.Kind != event.KindV2G || o.Frame.Direction != direction || o.At.Time+int64(skew) < since.earliest() {
			return false
		}
		f, ok := v2g.ParseFrame(o.Frame.Data)
		return ok && f.TCP && f.Flags&flags != 0 && (f.Src.Addr == t.traffic.server || f.Dst.Addr == t.traffic.server)
	}
}
