package session

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// A vehicle repeats its discovery request as ISO 15118-2 lets it.
const (
	searches   = 50
	searchWait = 250 * time.Millisecond
)

var asksForTLS = script.Is("PIXIT_SECC_CMN_TLS", "true")

// FindCharger asserts that the charger answers discovery, and returns its answer. It is free to choose TLS or not.
func FindCharger(t *script.T) v2g.SDPResponse {
	t.Stage("SDP")
	t.Note(ownSession)
	t.OpenSockets()
	search := v2g.SDPRequest{TLS: t.Is(asksForTLS) || !t.Is(script.EIM)}.Marshal()
	var first, req script.Packet
	for i := range searches {
		req = t.SendDatagram(v2g.SDPMulticast().Addr, search)
		if i == 0 {
			first = req
		}
		for p, ok := t.Receive(req.Mark, searchWait); ok; p, ok = t.Receive(req.Mark, searchWait) {
			if p.Kind == v2g.KindSDPRes && p.To.Port() == req.From.Port() && p.Time >= first.Time {
				return checkResponse(t, p)
			}
		}
	}
	t.Fail("SDP response", fmt.Sprintf("no response to any of %d SDP requests, %s apart", searches, judge.Span(searchWait)), first.Mark, req.Mark)
	return v2g.SDPResponse{}
}

func checkResponse(t *script.T, p script.Packet) v2g.SDPResponse {
	res, err := p.SDPResponse()
	if err != nil {
		t.Fail("SDP response/format", "the SDP response is malformed: "+err.Error(), p.Mark)
	}
	ip := res.Addr.Addr()
	if ip.Is4In6() || !ip.IsLinkLocalUnicast() && !ip.IsGlobalUnicast() || res.Addr.Port() == 0 {
		t.Fail("SDP response/address", fmt.Sprintf("the SDP response announces %v, where no vehicle can connect", res.Addr), p.Mark)
	}
	overTCP(t, p, res.UDP)
	return res
}

func overTCP(t *script.T, p script.Packet, udp bool) {
	t.Assert(p.What+"/transport", !udp, "the transport protocol in the "+p.What, "TCP", "UDP", p.Mark)
}

// Searches asserts that the vehicle looks for a charger: after one mark, and within the setup timeout of another.
func Searches(t *script.T, since, linked script.Mark) {
	t.Note(ownSession)
	limit := t.Max(setupTimeout)
	for {
		p, ok := t.Receive(linked, limit.Max)
		if !ok {
			t.Overdue("SDP request", limit, linked)
		}
		if p.Kind == v2g.KindSDPReq && p.Time >= since.Time {
			t.Within(limit, linked, notBefore(p.Mark, linked)) // the vehicle may know of the link before the tester does
			checkRequest(t, p)
			return
		}
	}
}

func checkRequest(t *script.T, p script.Packet) v2g.SDPRequest {
	req, err := p.SDPRequest()
	if err != nil {
		t.Fail("SDP request/format", "the SDP request is malformed: "+err.Error(), p.Mark)
	}
	t.Assert("SDP request/port", p.To.Port() == v2g.SDPPort, "the port of the SDP request", fmt.Sprint(v2g.SDPPort), fmt.Sprint(p.To.Port()), p.Mark)
	overTCP(t, p, req.UDP)
	return req
}
