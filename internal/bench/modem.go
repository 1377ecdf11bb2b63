package bench

import (
	"cmp"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/modem"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
)

// What a real modem is allowed unless the bench file says otherwise.
const (
	// UsualRestart is what open-plc-utils and pyslac wait after a key.
	UsualRestart = 10 * time.Second
	// usualLag is the longest join that is recorded, of a QCA7420. No figure is known for noticing that a peer has left.
	usualLag = 8 * time.Second
)

// readyTimer is the standard's wait for the tester's modem to take a key.
func readyTimer(sut event.SUT) string {
	return "par_" + strings.ToUpper(string(sut)) + "_PLCNodeReady_delay"
}

// attachModem gives the bench its modem on Ports.Link, and notes what the cases must allow for it. A model gets what a real modem would.
func (b *Bench) attachModem(link benchfile.Link, sut event.SUT) {
	vendor := modem.Vendor(link.Modem)
	if link.Modem == benchfile.Emulated {
		vendor = emulatedVendor(link.Model)
		b.modems.Imitate(link.Model, testerEnd(sut))
		b.About.Model, b.About.ModemFault = link.Model.Name, link.Model.Fault
	}
	var restart, lag time.Duration
	if !link.Ideal() {
		restart, lag, b.About.Attenuation = UsualRestart, usualLag, link.Attenuation
	}
	b.About.ModemRestart, b.About.ModemLag = link.Restart.Or(restart), link.Lag.Or(lag)
	b.modem = modem.Attach(b.Ports.Link, vendor, b.About.Stations[0])
	b.modem.FollowUp(b.Ports.Clock, b.About.ModemRestart)
	b.Ports.Modem = b.modem
}

func emulatedVendor(model emulated.Model) modem.Vendor {
	return cmp.Or(modem.Vendor(model.Maker()), modem.Qualcomm)
}

// testerEnd is the end of the cable that the tester plays against a kind of device.
func testerEnd(sut event.SUT) hal.End {
	if sut == event.EVCC {
		return hal.Charger
	}
	return hal.Vehicle
}

// Imitate gives the simulated bench a model of a real modem.
func (b *Bench) Imitate(model emulated.Model, sut event.SUT) {
	b.modem.Close()
	b.attachModem(benchfile.Link{Modem: benchfile.Emulated, Model: model, Attenuation: emulated.DefaultAttenuation}, sut)
}
