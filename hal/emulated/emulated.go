// Package emulated plays the powerline modems of both ends, so that a device on a
// plain Ethernet cable or a veth pair can be tested with no powerline hardware.
//
//	tester ── Pair.Send, Pair.Listen ── [our modem ═ the device's modem] ── cable ── device
package emulated

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/ether"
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

	keyTime = 45 * time.Millisecond // to confirm a key; open-plc-utils gives up after 50 ms
)

// Pair is the two modems. To the tester it is a hal.Link with a Qualcomm or Lumissil modem behind it.
type Pair struct {
	hal.Fanout
	local, crossed hal.Fanout

	clock hal.Clock
	cable hal.Link
	stop  func()

	mu             sync.Mutex
	tester, device station
	host           hal.Link // see Relay; nil without it
	stopRelay      func()
	keyedAt        time.Time
	attenuation    int

	faulty     bool        // the line carries nothing
	restarts   []time.Time // when those of the tester's modem begin
	staleUntil time.Time   // up to then it has not noticed that its peer has left
}

// station is one modem's state.
type station struct {
	traits
	role   byte // in its parameters; with 0 it has none to read
	mac    mme.MAC
	key    mme.Key
	nid    []byte
	ampMap []byte
	// qualcomm says that its host has had a Qualcomm's description of it.
	qualcomm bool
}

// New puts a pair of modems between the tester and the device at the other end of cable.
func New(clock hal.Clock, cable hal.Link) *Pair {
	p := &Pair{clock: clock, cable: cable, attenuation: DefaultAttenuation}
	p.tester, p.device = station{traits: ideal, mac: testerModem}, station{traits: ideal, mac: deviceModem}
	p.stop = cable.Listen(p.fromCable)
	return p
}

// Close lets go of the cable and the host, which stay open.
func (p *Pair) Close() {
	p.stop()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.host != nil {
		p.stopRelay()
	}
}

// Local observes the frames between the tester and its own modem, which are not on the cable.
// With Cable it gives all that the tester hears.
func (p *Pair) Local() hal.Tap { return &p.local }

// Cable observes the cable, less the device's frames that are lost on the line.
func (p *Pair) Cable() hal.Tap { return &p.crossed }

// Relay puts the tester's IP stack behind the modems too, at the other end of host.
// Frames of other protocols than HomePlug then pass between host and the cable while there is a link.
func (p *Pair) Relay(host hal.Link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.host = host
	p.stopRelay = host.Listen(func(o hal.Observation) {
		if _, err := mme.Parse(o.Frame); !o.Outbound && errors.Is(err, mme.ErrNotMME) {
			p.reportLoss("pass on the tester's frame", p.Send(o.Frame))
		}
	})
}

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

// loses takes the result of parsing a frame, and reports whether the line would lose it now.
func (p *Pair) loses(msg mme.Frame, err error) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if needsLink(msg, err) {
		return !p.linked()
	}
	return err == nil && crosses(msg) && !p.carries()
}

// Send implements hal.Link.
func (p *Pair) Send(frame []byte) error {
	frame = bytes.Clone(frame)
	frame = append(frame, make([]byte, max(0, 60-len(frame)))...)
	msg, err := mme.Parse(frame)
	switch {
	case err == nil && !crosses(msg):
		p.tellLocal(frame, true)
		for _, reply := range p.answers(&p.tester, &p.device, msg) {
			p.tellLocal(reply.Bytes(), false)
		}
		return nil
	case p.loses(msg, err):
		if recorded(frame) {
			p.tellLocal(frame, true)
		}
		return nil
	}
	if err := p.cable.Send(frame); err != nil {
		return err
	}
	if msg.Type == mme.MnbcSoundInd {
		return p.cable.Send(p.measure(&p.device, msg).Bytes())
	}
	return nil
}

func (p *Pair) fromCable(o hal.Observation) {
	if o.Frame == nil {
		p.crossed.Tell(o)
		p.Tell(o)
		p.local.Tell(o) // a frame that the modems missed is one that they did not answer
		return
	}
	msg, err := mme.Parse(o.Frame)
	if !o.Outbound && p.loses(msg, err) {
		return
	}
	otherProtocol := errors.Is(err, mme.ErrNotMME)
	if recorded(o.Frame) {
		p.crossed.Tell(o)
		if otherProtocol || err == nil && crosses(msg) {
			p.Tell(o)
		}
	}
	switch {
	case o.Outbound:
	case otherProtocol:
		p.toHost(o.Frame)
	case err != nil:
	case !crosses(msg):
		for _, reply := range p.answers(&p.device, &p.tester, msg) {
			p.reportLoss("answer the device", p.cable.Send(reply.Bytes()))
		}
		if now := p.clock.Now(); msg.Type == mme.SetKeyReq && now.Sub(o.Time) > keyTime {
			p.local.Tell(hal.Observation{Time: now, Lost: fmt.Sprintf("%sthe emulated modem took %d ms to confirm the device's key", hal.Late, now.Sub(o.Time).Milliseconds())})
		}
	case msg.Type == mme.MnbcSoundInd:
		p.tellLocal(p.measure(&p.tester, msg).Bytes(), false)
	}
}

func (p *Pair) toHost(frame []byte) {
	p.mu.Lock()
	host := p.host
	p.mu.Unlock()
	if host != nil {
		p.reportLoss("pass on the device's frame", host.Send(frame))
	}
}

func (p *Pair) reportLoss(job string, err error) {
	if err != nil {
		p.local.Tell(hal.Observation{Time: p.clock.Now(), Lost: "the emulated modem could not " + job + ": " + err.Error()})
	}
}

// crosses reports whether a message goes over the line, rather than between a host and its own modem.
func crosses(msg mme.Frame) bool {
	return msg.Type.SLAC() && msg.Dst != mme.LocalModem && msg.Dst != testerModem && msg.Dst != deviceModem && msg.Src != deviceModem
}

// needsLink takes the result of parsing a frame. Only the messages of matching cross the line without a link.
func needsLink(msg mme.Frame, err error) bool {
	return errors.Is(err, mme.ErrNotMME) || err == nil && crosses(msg) && (msg.Type == mme.AmpMapReq || msg.Type == mme.AmpMapCnf)
}

// recorded leaves out of the trace what a relay carries besides a session, such as neighbour discovery.
func recorded(frame []byte) bool {
	const nextHeader, tcp, udp = 6, 6, 17
	protocol, payload := ether.Payload(frame)
	return protocol == ether.HomePlug || protocol == ether.IPv6 && len(payload) > nextHeader && (payload[nextHeader] == tcp || payload[nextHeader] == udp)
}

func (p *Pair) tellLocal(frame []byte, outbound bool) {
	o := hal.Observation{Time: p.clock.Now(), Frame: frame, Outbound: outbound}
	p.local.Tell(o)
	p.Tell(o)
}

// measure is a modem's report on one sound: the mean, with a ripple over groups and sounds.
func (p *Pair) measure(modem *station, sound mme.Frame) mme.Frame {
	p.mu.Lock()
	defer p.mu.Unlock()
	groups := make([]byte, mme.Groups)
	for i := range groups {
		ripple := i%5 - 2 + (i+mme.Count.Of(sound))%3 - 1
		groups[i] = byte(min(max(p.attenuation+ripple, 1), 255))
	}
	if modem.emptyProfiles {
		groups = nil
	}
	return mme.New(mme.AttenProfileInd, modem.mac, mme.Broadcast, mme.PEVMAC.Is(sound.Src), mme.NumGroups.Is(len(groups)), mme.Attenuation.Is(groups))
}
