package sim

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	firstPort   = 49152
	segmentSize = 1440
)

var errNoConnection = errors.New("there is no connection")

// Network is a hal.Network that puts IPv6 frames on a simulated cable. The cable keeps their
// order and loses them only with the link, so it needs no neighbour discovery and repeats nothing.
// It has no TLS, and runs on the virtual clock's goroutine.
type Network struct {
	hal.Fanout // never tells anything

	link   hal.Link
	mac    mme.MAC
	linked func() bool
	ports  uint16 // how many it has used

	stop       func() // nil while it is not open
	receiver   hal.Receiver
	udp, tcp   uint16 // tcp is the port that a charger listens on
	neighbours map[netip.Addr][6]byte
	conn       *connection
}

// connection is one end of a TCP connection.
type connection struct {
	local, remote v2g.Endpoint
	sent, taken   uint32 // the next sequence number of each direction
	ready, hungUp bool
	waiting       []func() // for it to be ready
}

// NewNetwork returns the sockets of the station mac on a link. Frames pass only while linked says so.
func NewNetwork(link hal.Link, mac mme.MAC, linked func() bool) *Network {
	return &Network{link: link, mac: mac, linked: linked}
}

// Open implements hal.Network.
func (n *Network) Open(end hal.End, r hal.Receiver) (netip.AddrPort, error) {
	n.Reset()
	n.stop, n.receiver, n.neighbours = n.link.Listen(n.hear), r.Filled(), map[netip.Addr][6]byte{}
	if end == hal.Vehicle {
		n.udp, n.tcp = n.newPort(), 0
		return netip.AddrPort{}, nil
	}
	n.udp, n.tcp = v2g.SDPPort, n.newPort()
	return n.at(n.tcp).Addr, nil
}

// Secure implements hal.Network.
func (*Network) Secure(hal.End) bool { return false }

// Reset implements hal.Network.
func (n *Network) Reset() {
	if n.stop != nil {
		n.stop()
	}
	n.stop, n.conn = nil, nil
}

func (n *Network) newPort() uint16 {
	n.ports++
	return firstPort + n.ports%(1<<16-firstPort)
}

func (n *Network) at(port uint16) v2g.Endpoint {
	return v2g.Endpoint{MAC: n.mac, Addr: netip.AddrPortFrom(v2g.LinkLocal(n.mac), port)}
}

// peer addresses a station that has been heard, and otherwise all of them.
func (n *Network) peer(to netip.AddrPort) v2g.Endpoint {
	mac, known := n.neighbours[to.Addr()]
	if !known {
		mac = v2g.SDPMulticast().MAC
	}
	return v2g.Endpoint{MAC: mac, Addr: to}
}

// SendTo implements hal.Network.
func (n *Network) SendTo(to netip.AddrPort, datagram []byte) error {
	return n.send(v2g.Frame{Src: n.at(n.udp), Dst: n.peer(to), Payload: datagram})
}

func (n *Network) send(f v2g.Frame) error {
	data, err := f.Marshal()
	switch {
	case err != nil:
		return err
	case n.stop == nil:
		return errors.New("the sockets are not open")
	case !n.linked():
		return nil
	}
	return n.link.Send(data)
}

// Connect implements hal.Network.
func (n *Network) Connect(to netip.AddrPort, tls bool) error {
	if tls {
		return errors.New("the simulated network has no TLS")
	}
	n.conn = newConnection(n.at(n.newPort()), n.peer(to))
	return n.segment(n.conn, v2g.SYN, nil)
}

func newConnection(local, remote v2g.Endpoint) *connection {
	return &connection{local: local, remote: remote, sent: uint32(local.Addr.Port()) << 16}
}

func (n *Network) segment(c *connection, flags v2g.TCPFlags, payload []byte) error {
	f := v2g.Frame{Src: c.local, Dst: c.remote, TCP: true, Seq: c.sent, Ack: c.taken, Flags: flags, Payload: payload}
	c.sent += span(f)
	return n.send(f)
}

// span is how many sequence numbers a segment takes.
func span(f v2g.Frame) uint32 {
	if f.Flags&(v2g.SYN|v2g.FIN) != 0 {
		return uint32(len(f.Payload)) + 1
	}
	return uint32(len(f.Payload))
}

// Write implements hal.Network.
func (n *Network) Write(data []byte) error {
	return n.whenReady(func(c *connection) {
		for part := range slices.Chunk(data, segmentSize) {
			_ = n.segment(c, v2g.PSH|v2g.ACK, part) // what could fail here did so at the handshake
		}
	})
}

// HangUp implements hal.Network.
func (n *Network) HangUp() error {
	return n.whenReady(func(c *connection) {
		c.hungUp = true
		_ = n.segment(c, v2g.FIN|v2g.ACK, nil)
	})
}

func (n *Network) whenReady(act func(*connection)) error {
	c := n.conn
	if c == nil {
		return errNoConnection
	}
	unlessHungUp := func() {
		if !c.hungUp {
			act(c)
		}
	}
	if c.ready {
		unlessHungUp()
	} else {
		c.waiting = append(c.waiting, unlessHungUp)
	}
	return nil
}

func (n *Network) hear(o hal.Observation) {
	f, ok := v2g.ParseFrame(o.Frame)
	to := f.Dst.Addr
	if !ok || o.Outbound || !n.linked() || to.Addr() != v2g.LinkLocal(n.mac) && !to.Addr().IsMulticast() {
		return
	}
	n.neighbours[f.Src.Addr.Addr()] = f.Src.MAC
	switch c := n.conn; {
	case !f.TCP:
		if to.Port() == n.udp {
			n.receiver.Datagram(f.Src.Addr, f.Payload)
		}
	case c != nil && c.local.Addr == to && c.remote.Addr == f.Src.Addr:
		n.take(c, f)
	case f.Flags == v2g.SYN && to.Port() == n.tcp:
		n.conn = newConnection(n.at(n.tcp), f.Src)
		n.conn.taken, n.conn.ready = f.Seq+1, true
		_ = n.segment(n.conn, v2g.SYN|v2g.ACK, nil)
		n.receiver.Accepted()
	case f.Flags == v2g.SYN:
		_ = n.send(v2g.Frame{Src: n.at(to.Port()), Dst: f.Src, TCP: true, Ack: f.Seq + 1, Flags: v2g.RST | v2g.ACK})
	}
}

// take acknowledges a segment of the connection, and passes on what it brings.
func (n *Network) take(c *connection, f v2g.Frame) {
	switch {
	case f.Flags&v2g.RST != 0:
		c.hungUp = true
		n.receiver.Closed()
		return
	case span(f) == 0, c.ready && f.Seq != c.taken:
		return
	}
	c.taken, c.ready = f.Seq+span(f), true
	_ = n.segment(c, v2g.ACK, nil)
	for _, act := range c.waiting {
		act()
	}
	c.waiting = nil
	if len(f.Payload) > 0 {
		n.receiver.Data(f.Payload)
	}
	if f.Flags&v2g.FIN != 0 {
		n.receiver.Closed()
	}
}
