package sim

import (
	"bytes"
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
)

// jobTime is how long the simulated equipment takes over a request.
const jobTime = 150 * time.Millisecond

// Equipment is the equipment of the simulated bench. It is a hal.Equipment.
type Equipment struct {
	hal.Fanout
	Clock  hal.Clock
	Modems *emulated.Pair
	// Authorise presents a card to the charger; it is nil for a vehicle.
	Authorise func()
}

// Start implements hal.Equipment.
func (l *Equipment) Start(r hal.Request) error {
	l.Clock.After(jobTime, func() {
		report := hal.Report{Name: r.Name, OK: true}
		switch {
		case r.Name == hal.Authorise && l.Authorise != nil:
			l.Authorise()
		case r.Name == hal.Attenuate:
			l.Modems.SetAttenuation(emulated.DefaultAttenuation + int(r.Value))
		case r.Name == hal.CheckSpectrum:
			report.OK = bytes.Equal(l.Modems.DeviceAmpMap(), r.Data)
			if !report.OK {
				report.Detail = "the device transmits on carriers that the map turns down"
			}
		default:
			report = hal.Report{Name: r.Name, Error: fmt.Sprintf("the simulated bench has no %s for this device", r.Name)}
		}
		l.Tell(hal.Observation{Time: l.Clock.Now(), Report: &report})
	})
	return nil
}
