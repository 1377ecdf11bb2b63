// Package emulated plays the powerline modems of both ends, so that a device on a
// plain Ethernet cable or a veth pair can be tested with no powerline hardware.
//
//	tester ── Pair.Send, Pair.Listen ── [our modem ═ the device's modem] ── cable ── device
package emulated

import (
	"bytes"
	"errors"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// The addresses from which the two modems answer.
var (
	testerModem = mme.MAC{0x02, 0xb0, 0x52, 0x00, 0x00, 0x01}
	deviceModem = mme.MAC{0x02, 0xb0, 0x52, 0x00, 0x00, 0x02}
)

const (
	// DefaultAttenuation is the mean attenuation of the emulated line, in dB.
	DefaultAttenuation = 20

	joinTime = 300 * time.Millisecond // from sharing a key to having a link
)

// Pair is the two modems. To the tester it is a hal.Link with a Qualcomm or Lumissil modem behind it.
type Pair struct {
	hal.Fanout
	local hal.Fanout

	clock hal.Clock
	cable hal.Link
	stop  func()

	mu             sync.Mutex
	tester, device station
	keyedAt        time.Time
	attenuation    int
}

// station is one modem's state.
type station struct {
	mac    mme.MAC
	key    mme.Key
	ampMap []byte
}

// New puts a pair of modems between the tester and the device at the other end of cable.
func New(clock hal.Clock, cable hal.Link) *Pair {
	p := &Pair{clock: clock, cable: cable, attenuation: DefaultAttenuation}
	p.tester.mac, p.device.mac = testerModem, deviceModem
	p.stop = cable.Listen(p.fromCable)
	return p
}

// Close lets go of the cable, which stays open.
func (p *Pair) Close() { p.stop() }

// Local observes the frames between the tester and its own modem, which are not on the cable.
// With a tap on the cable it gives all that the tester hears.
func (p *Pair) Local() hal.Tap { return &p.local }

// SetAttenuation sets the mean attenuation, in dB, that both modems measure from now on.
func (p *Pair) SetAttenuation(dB int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.attenuation = dB
}

// DeviceAmpMap returns the amplitude map that the device last gave its modem.
func (p *Pair) DeviceAmpMap() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.device.ampMap
}

// Linked reports whether the two modems are in one network.
func (p *Pair) Linked() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.linked()
}

func (p *Pair) linked() bool {
	return p.tester.key == p.device.key && p.tester.key != mme.Key{} && p.clock.Now().Sub(p.keyedAt) >= joinTime
}

// Send implements hal.Link.
func (p *Pair) Send(frame []byte) error {
	frame = bytes.Clone(frame)
	frame = append(frame, make([]byte, max(0, 60-len(frame)))...)
	msg, err := mme.Parse(frame)
	if err == nil && !crosses(msg) {
		p.tellLocal(frame, true)
		if reply, ok := p.answer(&p.tester, &p.device, msg); ok {
			p.tellLocal(reply.Bytes(), false)
		}
		return nil
	}
	if err := p.cable.Send(frame); err != nil {
		return err
	}
	if msg.Type == mme.MnbcSoundInd {
		return p.cable.Send(p.measure(deviceModem, msg).Bytes())
	}
	return nil
}

func (p *Pair) fromCable(o hal.Observation) {
	if o.Frame == nil {
		p.Tell(o)
		p.local.Tell(o) // a frame that the modems missed is one that they did not answer
		return
	}
	msg, err := mme.Parse(o.Frame)
	switch {
	case errors.Is(err, mme.ErrNotMME), err == nil && crosses(msg):
		p.Tell(o)
		if msg.Type == mme.MnbcSoundInd && !o.Outbound {
			p.tellLocal(p.measure(testerModem, msg).Bytes(), false)
		}
	case err == nil && !o.Outbound:
		if reply, ok := p.answer(&p.device, &p.tester, msg); ok {
			if err := p.cable.Send(reply.Bytes()); err != nil {
				p.local.Tell(hal.Observation{Time: p.clock.Now(), Lost: "the emulated modem could not answer the device: " + err.Error()})
			}
		}
	}
}

// crosses reports whether a message goes over the line, rather than between a host and its own modem.
func crosses(msg mme.Frame) bool {
	return msg.Type.SLAC() && msg.Dst != mme.LocalModem && msg.Dst != testerModem && msg.Dst != deviceModem && msg.Src != deviceModem
}

func (p *Pair) tellLocal(frame []byte, outbound bool) {
	o := hal.Observation{Time: p.clock.Now(), Frame: frame, Outbound: outbound}
	p.local.Tell(o)
	p.Tell(o)
}

// measure is a modem's report on one sound: the mean, with a ripple over groups and sounds.
func (p *Pair) measure(modem mme.MAC, sound mme.Frame) mme.Frame {
	p.mu.Lock()
	defer p.mu.Unlock()
	groups := make([]byte, mme.Groups)
	for i := range groups {
		ripple := i%5 - 2 + (i+mme.Count.Of(sound))%3 - 1
		groups[i] = byte(min(max(p.attenuation+ripple, 1), 255))
	}
	return mme.New(mme.AttenProfileInd, modem, mme.Broadcast, mme.PEVMAC.Is(sound.Src), mme.Attenuation.Is(groups))
}
