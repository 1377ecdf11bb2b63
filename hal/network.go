package hal

import "net/netip"

// Network is one party's IPv6 link-local sockets for a V2G session: a UDP socket
// for discovery, and one TCP connection at a time. Addresses carry no zone.
//
// Its traffic is observed on the Link, like any other. As a Tap it observes only what the
// Link cannot: the clear text of a TLS connection, and a Report named TLS on a failed handshake.
type Network interface {
	Tap
	// Open resets the network and starts afresh. A charger takes datagrams at the discovery port and
	// connections, plain or TLS, at the address returned; each connection replaces the one before.
	Open(end End, r Receiver) (netip.AddrPort, error)
	// Secure reports whether one end has what it needs for TLS.
	Secure(end End) bool

	SendTo(to netip.AddrPort, datagram []byte) error
	// Connect makes a vehicle's connection. If that fails, it is as if the peer had closed it.
	Connect(to netip.AddrPort, tls bool) error
	// Write sends data once the connection is ready. On a broken one the data is lost.
	Write(data []byte) error
	// HangUp closes this end of the connection, after what was written.
	HangUp() error
	// Reset drops every socket at once, and may be called at any time.
	Reset()
}

// Receiver takes what arrives on a Network. Each function may be nil, and none may block or call the Network.
type Receiver struct {
	Datagram func(from netip.AddrPort, data []byte)
	Accepted func()            // a charger has a new connection
	Data     func(data []byte) // the next bytes of the connection
	Closed   func()            // the peer has closed its end
}

// Filled returns r with functions that do nothing in place of the nil ones.
func (r Receiver) Filled() Receiver {
	if r.Datagram == nil {
		r.Datagram = func(netip.AddrPort, []byte) {}
	}
	if r.Accepted == nil {
		r.Accepted = func() {}
	}
	if r.Data == nil {
		r.Data = func([]byte) {}
	}
	if r.Closed == nil {
		r.Closed = func() {}
	}
	return r
}

// TLS is the name of a Network's Report.
const TLS = "tls"

// Contract is what a vehicle identifies itself with for Plug and Charge. Its key stays behind it.
type Contract interface {
	// Chain returns the contract certificate and then its sub-CAs, in DER.
	Chain() [][]byte
	// Sign signs a SHA-256 digest, and returns ECDSA's r and s in 32 bytes each.
	Sign(digest []byte) ([]byte, error)
}
