// Package sockets carries V2G sessions over the kernel's IPv6 sockets on one interface.
package sockets

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	beatEvery = 50 * time.Millisecond
	// connectWait lets the kernel repeat a lost SYN once.
	connectWait = 2 * time.Second
	// ISO 15118-2 takes every port but the one for discovery from the dynamic range, which is not Linux's default.
	firstPort = 49152
)

// ErrNoAddress says that an interface cannot carry a session.
var ErrNoAddress = errors.New("no IPv6 link-local address")

var (
	errNotOpen      = errors.New("the sockets are not open")
	errNoConnection = errors.New("there is no connection")
)

// Network is a hal.Network. Every socket is made on the goroutine that asks for it, and so in its network namespace.
type Network struct {
	name        string
	index       int
	credentials Credentials
	stopBeats   func()

	telling sync.Mutex // keeps observations in the order of their times
	tap     hal.Fanout

	mu       sync.Mutex
	local    netip.Addr
	receiver hal.Receiver
	udp      net.PacketConn // nil while it is not open
	listener net.Listener
	conn     *connection
}

// New returns the network of an interface. No socket is open until Open.
func New(name string, credentials Credentials) (*Network, error) {
	iface, _, err := linkLocal(name)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	n := &Network{name: name, index: iface.Index, credentials: credentials, stopBeats: stop}
	go n.beat(ctx)
	return n, nil
}

func linkLocal(name string) (*net.Interface, netip.Addr, error) {
	iface, err := net.InterfaceByName(name)
	if err != nil {
		return nil, netip.Addr{}, fmt.Errorf("interface %s: %w", name, err)
	}
	addrs, err := iface.Addrs()
	if err != nil {
		return nil, netip.Addr{}, fmt.Errorf("interface %s: %w", name, err)
	}
	for _, a := range addrs {
		if p, err := netip.ParsePrefix(a.String()); err == nil && p.Addr().Is6() && p.Addr().IsLinkLocalUnicast() {
			return iface, p.Addr(), nil
		}
	}
	return nil, netip.Addr{}, fmt.Errorf("interface %s has %w", name, ErrNoAddress)
}

// Close drops the sockets and ends the tap.
func (n *Network) Close() error {
	n.Reset()
	n.stopBeats()
	return nil
}

// Listen implements hal.Tap.
func (n *Network) Listen(hear func(hal.Observation)) (stop func()) { return n.tap.Listen(hear) }

func (n *Network) beat(ctx context.Context) {
	for ticks := time.Tick(beatEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			n.tell(hal.Observation{})
		}
	}
}

func (n *Network) tell(o hal.Observation) {
	n.telling.Lock()
	defer n.telling.Unlock()
	o.Time = time.Now()
	n.tap.Tell(o)
}

// Secure implements hal.Network.
func (n *Network) Secure(end hal.End) bool {
	if end == hal.Charger {
		return n.credentials.Certificate != nil
	}
	return n.credentials.Anchors != nil
}

// Open implements hal.Network.
func (n *Network) Open(end hal.End, r hal.Receiver) (listening netip.AddrPort, err error) {
	n.Reset()
	n.mu.Lock()
	defer n.mu.Unlock()
	_, n.local, err = linkLocal(n.name)
	if err != nil {
		return listening, err
	}
	n.receiver = r.Filled()
	config := net.ListenConfig{Control: bindTo(n.name)}
	config.SetMultipathTCP(false)
	openUDP := func(port uint16) (net.PacketConn, error) {
		return config.ListenPacket(context.Background(), "udp6", netip.AddrPortFrom(netip.IPv6Unspecified(), port).String())
	}
	if end == hal.Vehicle {
		n.udp, err = onFreePort(openUDP)
	} else {
		n.udp, err = openUDP(v2g.SDPPort)
	}
	if err == nil && end != hal.Vehicle {
		n.listener, err = onFreePort(func(port uint16) (net.Listener, error) {
			listening = netip.AddrPortFrom(n.local, port)
			return config.Listen(context.Background(), "tcp6", n.zoned(listening).String())
		})
	}
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("interface %s: %w", n.name, err)
	}
	go receive(n.udp, n.receiver)
	if n.listener != nil {
		n.conn = newConnection() // capture may show a request, and get it answered, before Accept has returned
		go n.accept(n.listener)
	}
	return listening, nil
}

func onFreePort[S io.Closer](open func(port uint16) (S, error)) (socket S, err error) {
	for range 20 {
		socket, err = open(firstPort + rand.N[uint16](1<<16-firstPort))
		if !errors.Is(err, syscall.EADDRINUSE) {
			break
		}
	}
	return socket, err
}

// zoned names the interface by number, since the standard library remembers names across namespaces.
func (n *Network) zoned(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().WithZone(strconv.Itoa(n.index)), a.Port())
}

func receive(udp net.PacketConn, r hal.Receiver) {
	buffer := make([]byte, 1<<16)
	for {
		size, from, err := udp.ReadFrom(buffer)
		if err != nil {
			return
		}
		peer := from.(*net.UDPAddr).AddrPort()
		r.Datagram(netip.AddrPortFrom(peer.Addr().WithZone(""), peer.Port()), bytes.Clone(buffer[:size]))
	}
}

func (n *Network) accept(listener net.Listener) {
	for {
		tcp, err := listener.Accept()
		if err != nil {
			return
		}
		n.mu.Lock()
		if n.listener == listener {
			if n.conn.drop() {
				n.conn = newConnection()
			}
			n.receiver.Accepted()
			n.serve(tcp.(*net.TCPConn), n.asServer)
		} else {
			_ = tcp.Close()
		}
		n.mu.Unlock()
	}
}

// SendTo implements hal.Network.
func (n *Network) SendTo(to netip.AddrPort, datagram []byte) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.udp == nil {
		return errNotOpen
	}
	_, err := n.udp.WriteTo(datagram, net.UDPAddrFromAddrPort(n.zoned(to)))
	return err
}

// Connect implements hal.Network. It waits for TCP's handshake, but not for that of TLS.
func (n *Network) Connect(to netip.AddrPort, tls bool) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case n.udp == nil:
		return errNotOpen
	case tls && !n.Secure(hal.Vehicle):
		return errors.New("TLS needs a trust anchor")
	}
	n.conn.drop()
	n.conn = newConnection()
	tcp, err := onFreePort(func(port uint16) (net.Conn, error) {
		from := net.TCPAddrFromAddrPort(n.zoned(netip.AddrPortFrom(n.local, port)))
		dialer := net.Dialer{Timeout: connectWait, LocalAddr: from, Control: bindTo(n.name)}
		return dialer.Dial("tcp6", n.zoned(to).String())
	})
	switch {
	case err != nil:
		n.receiver.Closed()
	case tls:
		n.serve(tcp.(*net.TCPConn), n.asClient)
	default:
		n.serve(tcp.(*net.TCPConn), plain)
	}
	return nil
}

// Write implements hal.Network.
func (n *Network) Write(data []byte) error { return n.enqueue(append([]byte{}, data...)) }

// HangUp implements hal.Network.
func (n *Network) HangUp() error { return n.enqueue(nil) }

func (n *Network) enqueue(data []byte) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.conn == nil {
		return errNoConnection
	}
	select {
	case n.conn.outbox <- data:
	default: // the connection was never made, or is stalled
	}
	return nil
}

// Reset implements hal.Network.
func (n *Network) Reset() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, socket := range []io.Closer{n.udp, n.listener} {
		if socket != nil {
			_ = socket.Close()
		}
	}
	n.conn.drop()
	n.udp, n.listener, n.conn = nil, nil, nil
}
