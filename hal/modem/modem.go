// Package modem talks to the tester's own powerline modem over its Ethernet link.
package modem

import (
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Vendor is a modem's maker, who decides how it is addressed and asked.
type Vendor string

// The supported makers.
const (
	Qualcomm Vendor = "qualcomm"
	Lumissil Vendor = "lumissil"
	// Standard is any other maker. Its modem is asked for the link by HomePlug's own CM_NW_STATS.
	Standard Vendor = "standard"
)

const (
	// followUpPause is the time between two requests that follow a key.
	followUpPause = 200 * time.Millisecond
	// patience is how long past its restart time a modem that does not answer is still asked.
	patience = 10 * time.Second
)

// Modem implements hal.Modem.
type Modem struct {
	link    hal.Link
	host    mme.MAC
	linkReq mme.Frame
	stop    func()

	clock   hal.Clock // nil without FollowUp
	restart time.Duration

	keying sync.Mutex // held while a key is sent, so that a repeat cannot overtake a newer key
	mu     sync.Mutex
	key    *keyChange // the latest
}

// keyChange is a key, and how the modem has taken it.
type keyChange struct {
	request    mme.Frame
	confirmed  bool
	unanswered bool      // the last question for the link is
	until      time.Time // when the modem should have restarted
}

// Attach addresses the modem on link as host, and acknowledges its host-action requests until Close.
func Attach(link hal.Link, vendor Vendor, host mme.MAC) *Modem {
	m := &Modem{link: link, host: host}
	switch vendor {
	case Lumissil:
		m.linkReq = m.request(mme.LumissilLinkReq)
	case Standard:
		m.linkReq = m.request(mme.NwStatsReq)
	default:
		m.linkReq = m.request(mme.LinkStatusReq)
	}
	m.stop = link.Listen(m.hear)
	return m
}

// FollowUp makes SetKey repeat its request until the modem confirms it. For the time in which the modem
// may then restart, it is asked for its link again and again, so that capture shows when it was out of action.
// Call it before the first key.
func (m *Modem) FollowUp(clock hal.Clock, restart time.Duration) { m.clock, m.restart = clock, restart }

// Close stops listening. The link stays open.
func (m *Modem) Close() {
	m.stop()
	m.follow(nil)
}

// SetKey implements hal.Modem.
func (m *Modem) SetKey(key mme.Key, nid []byte) error {
	change := &keyChange{request: m.request(mme.SetKeyReq, mme.NID.Is(nid), mme.NMK.Is(key))}
	m.keying.Lock()
	defer m.keying.Unlock()
	if m.clock != nil {
		change.until = m.clock.Now().Add(m.restart)
		m.follow(change)
		m.clock.After(followUpPause, func() { m.followUp(change) })
	}
	return m.send(change.request)
}

func (m *Modem) follow(change *keyChange) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.key = change
}

func (m *Modem) followUp(change *keyChange) {
	m.keying.Lock()
	defer m.keying.Unlock()
	if req, ok := m.nextRequest(change); ok {
		_ = m.send(req) // capture shows whether it left
		m.clock.After(followUpPause, func() { m.followUp(change) })
	}
}

func (m *Modem) nextRequest(change *keyChange) (mme.Frame, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch over := m.clock.Now().Sub(change.until); {
	case m.key != change, over > patience, over > 0 && change.confirmed && !change.unanswered:
		return mme.Frame{}, false
	case !change.confirmed:
		return change.request, true
	}
	change.unanswered = true
	return m.linkReq, true
}

// AskLink implements hal.Modem.
func (m *Modem) AskLink() error { return m.send(m.linkReq) }

// AskStations implements hal.Modem.
func (m *Modem) AskStations() error { return m.send(m.request(mme.NwStatsReq)) }

func (m *Modem) request(t mme.Type, values ...mme.Value) mme.Frame {
	return mme.New(t, m.host, mme.LocalModem, values...)
}

func (m *Modem) send(f mme.Frame) error { return m.link.Send(f.Bytes()) }

func (m *Modem) hear(o hal.Observation) {
	msg, err := mme.Parse(o.Frame)
	if err != nil || o.Outbound {
		return
	}
	if msg.Type == mme.HostActionReq { // a Qualcomm modem repeats this notice after a restart
		_ = m.send(mme.New(mme.HostActionRsp, m.host, msg.Src, mme.HostAction.Is(mme.HostAction.Of(msg)),
			mme.SessionID.Is(mme.SessionID.Of(msg)), mme.OutstandingRetries.Is(mme.OutstandingRetries.Of(msg))))
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	switch change := m.key; {
	case change == nil || msg.Dst != m.host && msg.Dst != mme.Broadcast:
	case msg.Type == mme.SetKeyCnf && !change.confirmed:
		change.confirmed, change.until = true, o.Time.Add(m.restart)
	case msg.Type == m.linkReq.Type+1:
		change.unanswered = false
	}
}
