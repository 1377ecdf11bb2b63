// Package modem talks to the tester's own powerline modem over its Ethernet link.
package modem

import (
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Vendor is a modem's maker, who decides how it is addressed and asked.
type Vendor string

// The supported makers.
const (
	Qualcomm Vendor = "qualcomm"
	Lumissil Vendor = "lumissil"
)

// Modem implements hal.Modem.
type Modem struct {
	link    hal.Link
	host    mme.MAC
	linkReq mme.Type
	stop    func()
}

// Attach addresses the modem on link as host, and acknowledges its host-action requests until Close.
func Attach(link hal.Link, vendor Vendor, host mme.MAC) *Modem {
	m := &Modem{link: link, host: host, linkReq: mme.LinkStatusReq}
	if vendor == Lumissil {
		m.linkReq = mme.LumissilLinkReq
	}
	m.stop = link.Listen(m.acknowledge)
	return m
}

// Close stops listening. The link stays open.
func (m *Modem) Close() { m.stop() }

// SetKey implements hal.Modem.
func (m *Modem) SetKey(key mme.Key, nid []byte) error {
	return m.ask(mme.SetKeyReq, mme.NID.Is(nid), mme.NMK.Is(key))
}

// AskLink implements hal.Modem.
func (m *Modem) AskLink() error { return m.ask(m.linkReq) }

// AskStations implements hal.Modem.
func (m *Modem) AskStations() error { return m.ask(mme.NwStatsReq) }

func (m *Modem) ask(t mme.Type, values ...mme.Value) error {
	return m.link.Send(mme.New(t, m.host, mme.LocalModem, values...).Bytes())
}

// acknowledge answers the notice that a Qualcomm modem repeats after a restart.
func (m *Modem) acknowledge(o hal.Observation) {
	req, err := mme.Parse(o.Frame)
	if err != nil || o.Outbound || req.Type != mme.HostActionReq {
		return
	}
	rsp := mme.New(mme.HostActionRsp, m.host, req.Src, mme.HostAction.Is(mme.HostAction.Of(req)),
		mme.SessionID.Is(mme.SessionID.Of(req)), mme.OutstandingRetries.Is(mme.OutstandingRetries.Of(req)))
	_ = m.link.Send(rsp.Bytes()) // the modem asks again if this is lost
}
