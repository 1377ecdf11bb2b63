// Package afpacket sends and captures Ethernet frames through Linux packet sockets.
//
// A Link observes both directions, its own frames too, with the kernel's timestamps.
// It keeps HomePlug frames and IPv6 UDP and TCP, for any address, with their VLAN tags.
package afpacket

import (
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Link is a hal.Link on a network interface. Each Link has its own sockets.
type Link struct {
	hal.Fanout
	mac        mme.MAC
	port       port
	unfiltered bool
}

// port is the part of a Link that depends on the system.
type port interface {
	send(frame []byte) error
	close() error
	hardwareTime() bool
}

// Open starts to observe the named interface, which must be up.
func Open(name string) (*Link, error) { return opened(&Link{}, name) }

// OpenUnfiltered is Open for a Link that keeps frames of every protocol, in order to pass them on.
func OpenUnfiltered(name string) (*Link, error) { return opened(&Link{unfiltered: true}, name) }

func opened(l *Link, name string) (*Link, error) {
	if err := l.open(name); err != nil {
		return nil, err
	}
	return l, nil
}

// MAC returns the interface's own address.
func (l *Link) MAC() mme.MAC { return l.mac }

// HardwareTime reports whether the card's own clock stamps the frames that it receives.
func (l *Link) HardwareTime() bool { return l.port.hardwareTime() }

// Send implements hal.Link.
func (l *Link) Send(frame []byte) error { return l.port.send(frame) }

// Close reports the frames that still wait, and releases the interface. A listener must not call it.
func (l *Link) Close() error { return l.port.close() }
