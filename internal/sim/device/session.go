package device

import (
	"net/netip"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The times of a pause.
const (
	ResumeTime = 6 * time.Second // T_conn_resume
	// RejoinTime is what a modem may need for its link once it has the key again.
	RejoinTime = 350 * time.Millisecond
)

// Session is how a device hears of its V2G peer. Like Handlers, these run one at a time.
type Session struct {
	Discovery func(from netip.AddrPort, p v2g.Packet)
	Message   func(v2g.Message)
	Closed    func() // the peer has closed the connection
}

// OpenSockets starts the device's IP stack afresh, and returns where a charger listens.
// It reports false for a device that has none.
func (b *Base) OpenSockets(end hal.End, s Session) (netip.AddrPort, bool) {
	if b.Network == nil {
		return netip.AddrPort{}, false
	}
	var stream v2g.Splitter
	addr, err := b.Network.Open(end, hal.Receiver{
		Datagram: func(from netip.AddrPort, data []byte) {
			if p, err := v2g.Parse(data); err == nil {
				b.After(0, func() { s.Discovery(from, p) })
			}
		},
		Accepted: func() { b.After(0, func() { stream = v2g.Splitter{} }) },
		Data: func(data []byte) {
			b.After(0, func() {
				packets, _ := stream.Feed(data)
				for _, p := range packets {
					if msg, err := p.Message(); err == nil {
						s.Message(msg)
					}
				}
			})
		},
		Closed: func() { b.After(0, s.Closed) },
	})
	return addr, err == nil
}

// CloseSockets drops the IP stack's sockets.
func (b *Base) CloseSockets() {
	if b.Network != nil {
		b.Network.Reset()
	}
}

// Say sends a message on the connection.
func (b *Base) Say(msg v2g.Message) {
	data, err := msg.Marshal()
	if err != nil {
		panic("device: " + err.Error())
	}
	_ = b.Network.Write(data) // a lost message is the peer's to notice
}

// DeclaresPlugAndCharge reports whether the device is to identify the vehicle by its contract.
func (b *Base) DeclaresPlugAndCharge() bool { return b.Is("PICS_CMN_CMN_IdentificationMode", "pnC") }
