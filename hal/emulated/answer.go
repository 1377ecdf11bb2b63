package emulated

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// Requests that SLAC stacks make of their modem. The cases have no use for them.
const (
	getKeyReq          mme.Type = 0x600c
	networkInfoReq     mme.Type = 0x6038
	versionReq         mme.Type = 0xa000
	resetReq           mme.Type = 0xa01c
	vendorNetworkReq   mme.Type = 0xa038
	attributesReq      mme.Type = 0xa068
	moduleReq          mme.Type = 0xa0b0
	lumissilVersionReq mme.Type = 0xac6c
	lumissilResetReq   mme.Type = 0xac70
)

const (
	qualcommOUI = "\x00\xb0\x52"
	lumissilOUI = "\x00\x16\xe8"
	megabits    = 9 // the rate of a link
)

// answers returns what the modems say to a request from the host of one of them. Over a link the far modem
// answers too when it is asked for its version or key, which is how some stacks learn that they have joined.
func (p *Pair) answers(own, far *station, req mme.Frame) (replies []mme.Frame) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if req.Missing() > 0 || !own.understands(req) || own == &p.tester && p.restarting() {
		return nil
	}
	if req.Dst != far.mac {
		if cnf, ok := p.answer(own, far, req); ok {
			replies = append(replies, cnf)
		}
	}
	if !p.linked() || req.Dst != mme.Broadcast && req.Dst != far.mac {
		return replies
	}
	switch req.Type {
	case versionReq:
		if far.understands(req) {
			replies = append(replies, far.version(mme.New(req.Type+1, far.mac, req.Src)))
		}
	case getKeyReq: // a modem tells its key only to its own host
		replies = append(replies, keyReport(far, req).With(mme.Result.Is(1)))
	}
	return replies
}

// answer is what a modem says to its own host.
func (p *Pair) answer(own, far *station, req mme.Frame) (mme.Frame, bool) {
	cnf := mme.New(req.Type+1, own.mac, req.Src)
	switch req.Type {
	case mme.SetKeyReq:
		p.takeKey(own, mme.NMK.Of(req))
		own.nid = bytes.Clone(mme.NID.Of(req))
		// Result 1 is what Qualcomm hardware answers, and some stacks take 0 for a refusal.
		cnf = cnf.With(mme.Result.Is(1), mme.YourNonce.Is(mme.MyNonce.Of(req)), mme.PMN.Is(0xff))
	case getKeyReq:
		cnf = keyReport(own, req).With(mme.EKS.Is(1), mme.NMK.Is(own.key))
	case mme.LinkStatusReq, mme.LumissilLinkReq:
		cnf.Version = req.Version
		if p.seesLink(own) {
			cnf = cnf.With(mme.LinkStatus.Is(1))
		}
	case mme.NwStatsReq:
		if p.seesLink(own) {
			cnf = cnf.With(mme.NumStations.Is(1), mme.Stations.Is(append(far.mac[:], megabits, megabits)))
		}
	case networkInfoReq:
		cnf.Body = p.networkInfo(own)
	case vendorNetworkReq:
		cnf.Version, cnf.Body = req.Version, p.vendorNetworkInfo(own, far, req.Version)
	case mme.AmpMapReq:
		own.ampMap = bytes.Clone(mme.AmpData.Of(req))
	case versionReq:
		own.qualcomm, cnf = true, own.version(cnf)
	case attributesReq:
		own.qualcomm, cnf.Version, cnf.Body = true, 0, attributes(req.Body)
	case moduleReq:
		cnf.Version, cnf.Body = 0, own.readParameters(req.Body)
	case resetReq:
		p.keyedAt = p.clock.Now()
		cnf.Version, cnf.Body = 0, []byte(qualcommOUI+"\x00")
	case lumissilVersionReq:
		const headerSize, versionSize = 19, 10
		cnf.Version, cnf.Body = req.Version, append([]byte(lumissilOUI), make([]byte, headerSize+versionSize)...)
		return cnf, !own.qualcomm // a stack that tries both makes must find one
	case lumissilResetReq: // it has no confirmation
		p.keyedAt = p.clock.Now()
		return cnf, false
	default:
		return cnf, false
	}
	return cnf, true
}

// keyReport is CM_GET_KEY.CNF without the key.
func keyReport(s *station, req mme.Frame) mme.Frame {
	cnf := mme.New(mme.GetKeyCnf, s.mac, req.Src, mme.NID.Is(s.nid))
	const requestNonce, echoedNonce, size = 9, 6, 4
	if len(req.Body) >= requestNonce+size {
		copy(cnf.Body[echoedNonce:], req.Body[requestNonce:][:size])
	}
	return cnf
}

// version fills in VS_SW_VER.CNF.
func (s *station) version(cnf mme.Frame) mme.Frame {
	const textSize = 254
	cnf.Version, cnf.Body = 0, append([]byte(qualcommOUI), 0, s.chip, byte(len(s.firmware)))
	cnf.Body = append(append(cnf.Body, s.firmware...), make([]byte, textSize-len(s.firmware))...)
	return cnf
}

// attributes is the body of VS_OP_ATTRIBUTES.CNF, which echoes the request's cookie.
func attributes(req []byte) []byte {
	const reportSize = 118
	body := make([]byte, 12+reportSize)
	copy(body, qualcommOUI)
	if len(req) >= 7 {
		copy(body[5:], req[3:7])
	}
	binary.LittleEndian.PutUint16(body[10:], reportSize)
	copy(body[12:], "QCA7000")
	copy(body[28:], "emulated")
	return body
}

// place gives a modem's number in the network and its role. The tester's is the coordinator, and has number 1.
func (s *station) place() (number, role byte) {
	if s.mac == testerModem {
		return 1, 2
	}
	return 2, 0
}

// networkInfo is the body of CM_NW_INFO.CNF.
func (p *Pair) networkInfo(own *station) []byte {
	if !p.linked() {
		return []byte{0}
	}
	number, role := own.place()
	return slices.Concat([]byte{1}, own.nid, []byte{1, number, role}, testerModem[:], []byte{0, 0})
}

// vendorNetworkInfo is the body of VS_NW_INFO.CNF, which at version 1 has gaps between its fields.
func (p *Pair) vendorNetworkInfo(own, far *station, version uint8) []byte {
	gap := func(n int) []byte { return make([]byte, n*int(min(version, 1))) }
	networks := []byte{0}
	if p.linked() {
		number, role := own.place()
		farNumber, _ := far.place()
		networks = slices.Concat([]byte{1}, own.nid, gap(2), []byte{1, number}, gap(4), []byte{role}, testerModem[:], []byte{1}, gap(3), []byte{1}, gap(5),
			far.mac[:], []byte{farNumber}, gap(3), mme.Broadcast[:], []byte{megabits}, gap(3), []byte{megabits}, gap(3))
	}
	if version == 0 {
		return append([]byte(qualcommOUI), networks...)
	}
	return slices.Concat([]byte(qualcommOUI), gap(2), binary.LittleEndian.AppendUint16(nil, uint16(1+len(networks))), gap(1), networks)
}
