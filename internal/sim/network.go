package sim

import (
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"slices"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/pki"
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
// It runs on the virtual clock's goroutine.
type Network struct {
	hal.Fanout

	link   hal.Link
	mac    mme.MAC
	linked func() bool
	tls    TLS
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
	established   bool   // TCP's handshake is over
	ready         bool   // and so is any of TLS
	hungUp        bool
	waiting       []func() // for it to be ready

	handshake func(net.Conn) (net.Conn, error) // nil if it is sure to be plain
	pipe      *pipe                            // takes what arrives, if there is a handshake
	tls       pki.Stream                       // nil on a plain connection
}

func (c *connection) becomeReady() {
	c.ready = true
	for _, act := range c.waiting {
		act()
	}
	c.waiting = nil
}

// TLS is what a Network needs for TLS. The bytes of such a connection differ from run to run, but its times do not.
type TLS struct {
	Clock       hal.Clock
	Certificate *tls.Certificate // as a charger
	Roots       pki.Roots        // as a vehicle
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

// UseTLS lets the network make and take TLS connections.
func (n *Network) UseTLS(with TLS) { n.tls = with }

// Secure implements hal.Network.
func (n *Network) Secure(end hal.End) bool {
	if end == hal.Charger {
		return n.tls.Certificate != nil
	}
	return n.tls.Roots.Pool != nil
}

// Reset implements hal.Network.
func (n *Network) Reset() {
	if n.stop != nil {
		n.stop()
	}
	n.stop = nil
	n.replace(nil)
}

// replace drops the connection for another.
func (n *Network) replace(c *connection) {
	if n.conn != nil {
		n.conn.pipe.drop()
	}
	n.conn = c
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
	if tls && !n.Secure(hal.Vehicle) {
		return errors.New("TLS needs a trust anchor")
	}
	n.replace(newConnection(n.at(n.newPort()), n.peer(to)))
	if tls {
		n.conn.handshake = func(c net.Conn) (net.Conn, error) { return pki.Client(c, n.tls.Roots) }
	}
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
		if c.tls == nil {
			n.transmit(c, data)
			return
		}
		n.observe(hal.Observation{ClearText: data, Outbound: true})
		_, _ = c.tls.Write(data) // on a broken connection the data is lost
	})
}

func (n *Network) transmit(c *connection, data []byte) {
	for part := range slices.Chunk(data, segmentSize) {
		_ = n.segment(c, v2g.PSH|v2g.ACK, part) // what could fail here did so at the handshake
	}
}

// HangUp implements hal.Network.
func (n *Network) HangUp() error {
	return n.whenReady(func(c *connection) {
		if c.tls != nil {
			_ = c.tls.CloseWrite()
		}
		n.finish(c)
	})
}

func (n *Network) finish(c *connection) {
	c.hungUp = true
	_ = n.segment(c, v2g.FIN|v2g.ACK, nil)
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
		n.accept(f)
	case f.Flags == v2g.SYN:
		_ = n.send(v2g.Frame{Src: n.at(to.Port()), Dst: f.Src, TCP: true, Ack: f.Seq + 1, Flags: v2g.RST | v2g.ACK})
	}
}

func (n *Network) accept(syn v2g.Frame) {
	c := newConnection(n.at(n.tcp), syn.Src)
	n.replace(c)
	c.taken = syn.Seq + 1
	if n.Secure(hal.Charger) {
		c.handshake = func(conn net.Conn) (net.Conn, error) { return pki.Accept(conn, n.tls.Certificate) }
	}
	_ = n.segment(c, v2g.SYN|v2g.ACK, nil)
	n.receiver.Accepted()
	n.establish(c)
}

func (n *Network) establish(c *connection) {
	c.established = true
	if c.handshake == nil {
		c.becomeReady()
	} else {
		n.secure(c)
	}
}

// take acknowledges a segment of the connection, and passes on what it brings.
func (n *Network) take(c *connection, f v2g.Frame) {
	switch {
	case f.Flags&v2g.RST != 0:
		c.hungUp = true
		n.peerClosed(c)
		return
	case span(f) == 0, c.established && f.Seq != c.taken:
		return
	}
	c.taken = f.Seq + span(f)
	_ = n.segment(c, v2g.ACK, nil)
	switch {
	case !c.established:
		n.establish(c)
	case c.pipe != nil:
		c.pipe.feed(f.Payload)
	case len(f.Payload) > 0:
		n.receiver.Data(f.Payload)
	}
	if f.Flags&v2g.FIN != 0 {
		n.peerClosed(c)
	}
}

func (n *Network) peerClosed(c *connection) {
	if c.pipe != nil {
		c.pipe.end()
	} else {
		n.receiver.Closed()
	}
}
