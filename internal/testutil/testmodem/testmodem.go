// Package testmodem gives a test a modem on its cable.
package testmodem

import (
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
)

// Attach puts a model of a real modem at the far end of the cable, so that the tester takes it for hardware.
// It returns the link for a device behind the second modem.
func Attach(t testing.TB, model emulated.Model, end hal.End) hal.Link {
	t.Helper()
	cable, err := afpacket.Open(testnet.Device)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cable.Close() })
	clock := &realtime.Clock{}
	line, device := sim.NewCable(clock)
	pair := emulated.New(clock, line)
	pair.Imitate(model, end)
	cable.Listen(func(o hal.Observation) {
		if o.Frame != nil && !o.Outbound {
			_ = pair.Send(o.Frame)
		}
	})
	pair.Listen(func(o hal.Observation) {
		if o.Frame != nil && !o.Outbound {
			_ = cable.Send(o.Frame)
		}
	})
	return device
}
