package device

import (
	"bytes"
	"time"

	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	ampMapTime    = 100 * time.Millisecond // TP_amp_map_exchange
	ampMapTimeout = 200 * time.Millisecond // TT_amp_map_exchange
	carriers      = 917

	// repeatTime is a little short of TT_match_response, so that a repeat reaches the peer within it.
	repeatTime = ReplyTimeout - 5*time.Millisecond
)

var (
	ampMapFaults Catalogue

	ignoresAmpMap    = ampMapFaults.Add("ignores-amp-map", "confirms an amplitude map but does not turn the carriers down")
	ampMapOnce       = ampMapFaults.Add("amp-map-once", "confirms only the first amplitude map of a link")
	emptyAmpMap      = ampMapFaults.Add("empty-amp-map", "sends an amplitude map with no entries")
	slowAmpMap       = ampMapFaults.Add("slow-amp-map", "sends its amplitude map 300 ms after the link is up")
	noAmpMapRetry    = ampMapFaults.Add("no-retry-amp-map-req", "never repeats CM_AMP_MAP.REQ")
	extraAmpMapRetry = ampMapFaults.Add("too-many-amp-map-req", "repeats CM_AMP_MAP.REQ three times")
	confirmsEmptyMap = ampMapFaults.Add("confirms-empty-amp-map", "confirms an amplitude map with no entries after 150 ms")
	ampMapVersion2   = ampMapFaults.Add("amp-map-version-2", "sends the amplitude map's messages with header version 2")

	fullAmpMapTimeout  = ampMapFaults.Habit("full-amp-map-timeout", "waits all of TT_match_response before it repeats its amplitude map")
	closesAmpMapWindow = ampMapFaults.Habit("amp-map-window", "takes an amplitude map only within TT_amp_map_exchange of the link")
	lateLinkDetection  = ampMapFaults.Habit("late-link-detection", "learns of the link 150 ms late, and takes no amplitude map before")
)

// AmpMap declares the faults of the amplitude map exchange.
func (c *Catalogue) AmpMap() {
	c.Sends(mme.AmpMapReq)
	c.Sends(mme.AmpMapCnf, "result")
	c.Checks(mme.AmpMapReq, "amlen")
	c.Checks(mme.AmpMapCnf, "result")
	*c = append(*c, ampMapFaults...)
}

// AmpMap is the amplitude map exchange on one link, at either end. A nil one does nothing.
type AmpMap struct {
	base     *Base
	peer     mme.MAC
	timer    Timer
	ready    func() // set while the device waits for its own map to be confirmed
	answered bool
	deaf     bool // the device takes no map for now
	stopped  bool
}

// NewAmpMap prepares the exchange with the peer that the device has just matched.
// The peer may know of the link first, so its map is taken from now on.
func (b *Base) NewAmpMap(peer mme.MAC) *AmpMap {
	return &AmpMap{base: b, peer: peer, deaf: b.Has(lateLinkDetection)}
}

func (a *AmpMap) supported() bool { return a.base.Is("PIXIT_CMN_CMN_CmAmpMap", "true") }

// Start is called when the link is up. It calls ready when the link can be used,
// or failed if the device has a map of its own and the peer never confirms it.
func (a *AmpMap) Start(ready, failed func()) {
	b := a.base
	switch {
	case b.Has(lateLinkDetection):
		b.After(150*time.Millisecond, func() { a.deaf = false })
	case b.Has(closesAmpMapWindow):
		b.After(ampMapTimeout, func() { a.deaf = true })
	}
	if !a.supported() || b.Is("PICS_CMN_CMN_InitiateCmAmpMap", "true") {
		b.Set(&a.timer, ampMapTimeout, ready)
		return
	}
	retries := Retries
	switch {
	case b.Has(noAmpMapRetry):
		retries = 0
	case b.Has(extraAmpMapRetry):
		retries++
	}
	delay := b.Pick(0, ampMapTime)
	if b.Has(slowAmpMap) {
		delay = 3 * ampMapTime
	}
	b.Set(&a.timer, delay, func() {
		a.ready = ready
		a.request(retries, failed)
	})
}

// Stop ends the exchange, as when the device leaves the network.
func (a *AmpMap) Stop() {
	if a != nil {
		a.stopped = true
		a.timer.Stop()
	}
}

func (a *AmpMap) request(retries int, failed func()) {
	b := a.base
	entries := append(bytes.Repeat([]byte{0x33}, 40), make([]byte, (carriers+1)/2-40)...) // spares the lowest carriers
	req := mme.New(mme.AmpMapReq, b.MAC, a.peer, mme.AmpLength.Is(carriers), mme.AmpData.Is(entries))
	if b.Has(emptyAmpMap) {
		req = mme.New(mme.AmpMapReq, b.MAC, a.peer)
	}
	a.send(req)
	timeout := repeatTime
	if b.Has(fullAmpMapTimeout) {
		timeout = ReplyTimeout + time.Millisecond/2
	}
	b.Set(&a.timer, timeout, func() {
		if retries == 0 {
			a.Stop()
			failed()
			return
		}
		a.request(retries-1, failed)
	})
}

// OnMessage may be given every message that the device hears.
func (a *AmpMap) OnMessage(msg mme.Frame) {
	if a == nil || a.stopped || msg.Src != a.peer || !a.supported() {
		return
	}
	b := a.base
	switch {
	case msg.Type == mme.AmpMapReq && a.deaf:
	case msg.Type == mme.AmpMapReq && b.Has(confirmsEmptyMap) && mme.AmpLength.Of(msg) == 0:
		b.After(150*time.Millisecond, a.confirm)
	case msg.Type == mme.AmpMapReq && b.Valid(msg) && (mme.AmpLength.Of(msg) > 0 || b.Overlooks(msg.Type, "amlen")):
		a.apply(msg)
	case msg.Type == mme.AmpMapCnf && a.ready != nil && b.Valid(msg, mme.Result.Is(0)):
		b.Set(&a.timer, ampMapTimeout, a.ready)
		a.ready = nil
	}
}

// apply hands the peer's map to the device's modem, and confirms it.
func (a *AmpMap) apply(req mme.Frame) {
	b := a.base
	if a.answered && b.Has(ampMapOnce) {
		return
	}
	a.answered = true
	if !b.Has(ignoresAmpMap) {
		req.Src, req.Dst = b.MAC, mme.LocalModem
		b.Send(req)
	}
	b.After(b.Pick(0, ReplyTime), a.confirm)
}

func (a *AmpMap) confirm() { a.send(mme.New(mme.AmpMapCnf, a.base.MAC, a.peer, mme.Result.Is(0))) }

func (a *AmpMap) send(msg mme.Frame) {
	if a.base.Has(ampMapVersion2) {
		msg.Version = 2
	}
	a.base.Send(msg)
}
