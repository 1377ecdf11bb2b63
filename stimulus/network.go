package stimulus

import (
	"net/netip"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
)

// onNetwork carries out a step of a V2G session. The tester hears the answers as it hears everything, from the ports' taps.
func onNetwork(network hal.Network, step event.Step) ([]byte, error) {
	switch step.Op {
	case event.OpSockets:
		addr, err := network.Open(hal.End(step.Name), hal.Receiver{})
		if err != nil {
			return nil, err
		}
		return addr.MarshalText()
	case event.OpDatagram, event.OpConnect:
		to, err := netip.ParseAddrPort(step.Name)
		switch {
		case err != nil:
			return nil, err
		case step.Op == event.OpConnect:
			return nil, network.Connect(to, step.Value != 0)
		}
		return nil, network.SendTo(to, step.Data)
	case event.OpWrite:
		return nil, network.Write(step.Data)
	case event.OpHangUp:
		return nil, network.HangUp()
	}
	return nil, impossible(step)
}
