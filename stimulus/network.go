package stimulus

import (
	"crypto/rand"
	"encoding/binary"
	"net/netip"
	"time"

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

// challenge does not come from the run's seed. A vehicle signs it, so an anonymized trace must keep it, and it would give the seed away.
func challenge(now time.Time) []byte {
	data := make([]byte, 16)
	_, _ = rand.Read(data) // it never fails
	return binary.BigEndian.AppendUint64(data, uint64(now.Unix()))
}
