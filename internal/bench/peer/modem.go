package peer

import (
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// modemWait is how long a modem has to answer at the start.
const modemWait = 300 * time.Millisecond

// modemLink is a link that surely has a modem. While none answers on the cable, it plays those of both ends.
// It asks again whenever a matching begins, since a tester that plays them itself may have come meanwhile.
type modemLink struct {
	hal.Fanout
	cable  hal.Link
	own    mme.MAC
	notify func(string)
	found  chan struct{} // closed once a modem has answered

	mu      sync.Mutex
	pair    *emulated.Pair // nil unless it plays the modems
	lastKey []byte         // the device's last CM_SET_KEY.REQ
}

func newModemLink(clock hal.Clock, cable hal.Link, own mme.MAC, notify func(string)) *modemLink {
	l := &modemLink{cable: cable, own: own, notify: notify, found: make(chan struct{})}
	cable.Listen(l.fromCable)
	l.askForModem()
	select {
	case <-l.found:
	case <-time.After(modemWait):
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.hasModem() {
		notify("no modem answers, so the modems of both ends are emulated")
		l.pair = emulated.New(clock, cable)
		l.pair.Listen(l.Tell)
	}
	return l
}

func (l *modemLink) hasModem() bool {
	select {
	case <-l.found:
		return true
	default:
		return false
	}
}

func (l *modemLink) askForModem() {
	_ = l.cable.Send(mme.New(mme.LinkStatusReq, l.own, mme.LocalModem).Bytes()) // it is asked again
}

func (l *modemLink) fromCable(o hal.Observation) {
	switch msg, _ := mme.Parse(o.Frame); {
	case l.hasModem():
		l.Tell(o)
	case o.Outbound:
	case msg.Type == mme.SlacParmReq:
		l.askForModem()
	case msg.Type == mme.LinkStatusCnf && msg.Dst == l.own:
		l.notify("a modem answers from " + msg.Src.String())
		l.useModem()
	}
}

// useModem ends any emulation, and gives the modem the key that it has missed.
func (l *modemLink) useModem() {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.found)
	if l.pair != nil {
		l.pair.Close()
		l.pair = nil
	}
	if l.lastKey != nil {
		_ = l.cable.Send(l.lastKey) // the peer notices a link that does not come
	}
}

// Send implements hal.Link.
func (l *modemLink) Send(frame []byte) error {
	msg, _ := mme.Parse(frame)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pair == nil {
		return l.cable.Send(frame)
	}
	switch msg.Type {
	case mme.SetKeyReq:
		l.lastKey = frame
	case mme.SlacParmReq: // the question goes first, so that of two peers only the vehicle gives up its modems
		l.askForModem()
	}
	return l.pair.Send(frame)
}
