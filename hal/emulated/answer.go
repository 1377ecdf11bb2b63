package emulated

import (
	"bytes"
	"encoding/binary"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// Qualcomm requests that some SLAC stacks make at start-up. The tester has no other use for them.
const (
	resetReq      mme.Type = 0xa01c
	attributesReq mme.Type = 0xa068
)

// answer is what a modem says to a request from its host.
func (p *Pair) answer(own, peer *station, req mme.Frame) (mme.Frame, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if req.Missing() > 0 {
		return mme.Frame{}, false
	}
	cnf := mme.New(req.Type+1, own.mac, req.Src)
	switch req.Type {
	case mme.SetKeyReq:
		if key := mme.NMK.Of(req); key != own.key {
			own.key, own.ampMap, p.keyedAt = key, nil, p.clock.Now()
		}
		// Result 1 is what Qualcomm hardware answers, and some stacks take 0 for a refusal.
		cnf = cnf.With(mme.Result.Is(1), mme.YourNonce.Is(mme.MyNonce.Of(req)), mme.PMN.Is(0xff))
	case mme.LinkStatusReq, mme.LumissilLinkReq:
		cnf.Version = req.Version
		if p.linked() {
			cnf = cnf.With(mme.LinkStatus.Is(1))
		}
	case mme.NwStatsReq:
		if p.linked() {
			const megabits = 9
			cnf = cnf.With(mme.NumStations.Is(1), mme.Stations.Is(append(peer.mac[:], megabits, megabits)))
		}
	case mme.AmpMapReq:
		own.ampMap = bytes.Clone(mme.AmpData.Of(req))
	case resetReq:
		p.keyedAt = p.clock.Now()
		cnf.Version, cnf.Body = 0, []byte{0x00, 0xb0, 0x52, 0}
	case attributesReq:
		cnf.Version, cnf.Body = 0, attributes(req.Body)
	default:
		return mme.Frame{}, false
	}
	return cnf, true
}

// attributes is the body of VS_OP_ATTRIBUTES.CNF, which echoes the request's cookie.
func attributes(req []byte) []byte {
	const reportSize = 118
	body := make([]byte, 12+reportSize)
	copy(body, []byte{0x00, 0xb0, 0x52})
	if len(req) >= 7 {
		copy(body[5:], req[3:7])
	}
	binary.LittleEndian.PutUint16(body[10:], reportSize)
	copy(body[12:], "QCA7000")
	copy(body[28:], "emulated")
	return body
}
