// Package probe asks a modem about itself: its make, firmware and role, and how it takes a key.
// It reads the modem's configuration and never writes it.
package probe

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/modem"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	qualcommVersionReq mme.Type = 0xa000 // VS_SW_VER
	moduleReq          mme.Type = 0xa0b0 // VS_MODULE_OPERATION
	lumissilVersionReq mme.Type = 0xac6c // NSCM_GET_VERSION

	tries      = 3
	answerTime = 200 * time.Millisecond
	ouiSize    = 3
)

var le = binary.LittleEndian

// Probe talks to the modem on a link.
type Probe struct {
	Clock hal.Clock
	Link  hal.Link
	Host  mme.MAC
}

// exchange sends a request, and waits up to a time for an answer that is wanted.
func (p Probe) exchange(ctx context.Context, send func() error, within time.Duration, wanted func(mme.Frame) bool) (mme.Frame, bool) {
	answers, wake := make(chan mme.Frame, 1), make(chan struct{}, 1)
	var first sync.Once
	defer p.Link.Listen(func(o hal.Observation) {
		if msg, err := mme.Parse(o.Frame); err == nil && !o.Outbound && msg.Dst == p.Host && wanted(msg) {
			first.Do(func() {
				answers <- msg
				wake <- struct{}{}
			})
		}
	})()
	if send() != nil || p.Clock.Wait(ctx, p.Clock.Now().Add(within), wake) != nil || len(answers) == 0 {
		return mme.Frame{}, false
	}
	return <-answers, true
}

// insist is exchange, tried several times.
func (p Probe) insist(ctx context.Context, send func() error, wanted func(mme.Frame) bool) (answer mme.Frame, ok bool) {
	for try := 0; try < tries && !ok; try++ {
		answer, ok = p.exchange(ctx, send, answerTime, wanted)
	}
	return answer, ok
}

// ask makes a request in the form of a vendor's request for the link, and returns what follows the OUI in the answer.
func (p Probe) ask(ctx context.Context, like, t mme.Type, payload []byte) ([]byte, bool) {
	req := mme.New(like, p.Host, mme.LocalModem)
	oui := req.Body[:ouiSize]
	req.Type, req.Body = t, slices.Concat(req.Body, payload)
	cnf, ok := p.insist(ctx, func() error { return p.Link.Send(req.Bytes()) }, func(msg mme.Frame) bool {
		return msg.Type == t+1 && bytes.HasPrefix(msg.Body, oui)
	})
	return bytes.TrimPrefix(cnf.Body, oui), ok
}

func reportsLink(msg mme.Frame) bool {
	_, ok := msg.Linked()
	return ok
}

// Answers asks for the link as one make's modem is asked, and returns the address that answers.
func (p Probe) Answers(ctx context.Context, vendor modem.Vendor) (mme.MAC, bool) {
	m := modem.Attach(p.Link, vendor, p.Host)
	defer m.Close()
	answer, ok := p.insist(ctx, m.AskLink, reportsLink)
	return answer.Src, ok
}

// Firmware returns the modem's version, or "" if it tells none.
func (p Probe) Firmware(ctx context.Context, vendor modem.Vendor) string {
	switch vendor {
	case modem.Qualcomm:
		body, _ := p.ask(ctx, mme.LinkStatusReq, qualcommVersionReq, nil)
		return qualcommVersion(body)
	case modem.Lumissil:
		body, _ := p.ask(ctx, mme.LumissilLinkReq, lumissilVersionReq, nil)
		return lumissilVersion(body)
	}
	return ""
}

func qualcommVersion(body []byte) string {
	const status, length, text = 0, 2, 3
	if len(body) < text || body[status] != 0 {
		return ""
	}
	version, _, _ := bytes.Cut(body[text:min(text+int(body[length]), len(body))], []byte{0})
	return string(bytes.ToValidUTF8(version, []byte("?")))
}

func lumissilVersion(body []byte) string {
	const headerSize = 19
	if len(body) < headerSize+8 {
		return ""
	}
	v := body[headerSize:]
	return fmt.Sprintf("%d.%d.%d build %d", le.Uint16(v), le.Uint16(v[2:]), le.Uint16(v[4:]), le.Uint16(v[6:]))
}

// Role is how a Qualcomm modem is set up.
type Role struct {
	// End is the one for which it does SLAC, or "" if it does none.
	End hal.End
	// Coordinates is false if it is set never to be its network's coordinator.
	Coordinates bool
}

// Role reads two bytes of a Qualcomm modem's parameter block. It leaves the rest, which holds keys, unread.
func (p Probe) Role(ctx context.Context) (Role, error) {
	return roleIn(func(offset, length int) ([]byte, error) { return p.readParameters(ctx, offset, length) })
}

func (p Probe) readParameters(ctx context.Context, offset, length int) ([]byte, error) {
	const specSize, parameters, dataAt = 18, 0x7002, 9 + 18
	req := make([]byte, 5+specSize) // the operation is 0, a read
	req[4] = 1                      // there is one
	le.PutUint16(req[7:], specSize)
	le.PutUint16(req[13:], parameters)
	le.PutUint16(req[17:], uint16(length))
	le.PutUint32(req[19:], uint32(offset))
	body, ok := p.ask(ctx, mme.LinkStatusReq, moduleReq, req)
	switch {
	case !ok:
		return nil, errors.New("it does not answer a read of its parameters")
	case len(body) < dataAt+length || le.Uint16(body) != 0 || le.Uint32(body[dataAt-4:]) != uint32(offset):
		return nil, errors.New("it refuses a read of its parameters")
	}
	return body[dataAt:][:length], nil
}

// roleIn walks a chain of images, each after its header, to the parameter block.
func roleIn(read func(offset, length int) ([]byte, error)) (Role, error) {
	const headerSize, version, block, mostImages, longest = 96, 1<<16 | 1, 0x0f, 16, 1 << 20
	const coordinator, never, slacRole = 0xf4, 1, 0x1653
	for at, images := 0, 0; images < mostImages; images++ {
		header, err := read(at, headerSize)
		if err != nil {
			return Role{}, err
		}
		length := le.Uint32(header[16:])
		if le.Uint32(header) != version || length > longest {
			break
		}
		at += headerSize
		if le.Uint32(header[36:]) != block {
			at += int(length)
			continue
		}
		if length <= slacRole {
			break
		}
		first, err := read(at+coordinator, 4)
		if err != nil {
			return Role{}, err
		}
		second, err := read(at+slacRole-3, 4) // reads are of whole words
		if err != nil {
			return Role{}, err
		}
		return Role{End: map[byte]hal.End{1: hal.Vehicle, 2: hal.Charger}[second[3]], Coordinates: first[0] != never}, nil
	}
	return Role{}, errors.New("its parameters are in an unknown form")
}

// Restart is the time after a key in which a modem left questions unanswered. It is zero if it left none.
type Restart struct{ From, To time.Duration }

// Restart gives the modem a random key, as every case does, and then asks it for its link for a time, or until it answers again.
func (p Probe) Restart(ctx context.Context, m hal.Modem, watch time.Duration) (r Restart, err error) {
	const pause, longest = 100 * time.Millisecond, time.Minute
	var key mme.Key
	_, _ = rand.Read(key[:]) // it never fails
	if _, ok := p.insist(ctx, func() error { return m.SetKey(key, key.NID()) }, func(msg mme.Frame) bool { return msg.Type == mme.SetKeyCnf }); !ok {
		return r, errors.New("it does not confirm a key")
	}
	keyed, silent, restarted := p.Clock.Now(), false, false
	for asked := keyed; silent || asked.Sub(keyed) < watch; asked = p.Clock.Now() {
		_, answered := p.exchange(ctx, m.AskLink, pause, reportsLink)
		if !answered && !restarted {
			r.From, restarted = asked.Sub(keyed), true
		}
		if answered && silent {
			r.To = p.Clock.Now().Sub(keyed)
		}
		silent = !answered
		if err := p.Clock.Wait(ctx, asked.Add(pause), nil); err != nil {
			return r, err
		}
		if silent && asked.Sub(keyed) > longest {
			return r, fmt.Errorf("it still does not answer %v after a key", longest)
		}
	}
	return r, nil
}
