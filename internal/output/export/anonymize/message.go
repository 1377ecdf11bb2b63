package anonymize

import (
	"bytes"
	"crypto/sha256"

	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	ouiLen = 3
	// pilotLen is the most that a vendor's pilot reading takes.
	pilotLen = 14

	firstVendorType, lastVendorType mme.Type = 0xa000, 0xbfff
	// Qualcomm's answers that name the firmware, which is worth keeping.
	versionCnf, attributesCnf mme.Type = 0xa001, 0xa069
)

// message rewrites the body of a management message in place. What the tester
// sent gets nothing but replacements, so that it stays what its case builds.
func (a *anonymizer) message(msg mme.Frame, fromTester bool) {
	_, isPilot := msg.Pilot()
	switch laidOut := mme.New(msg.Type, msg.Src, msg.Dst).Body != nil; {
	case laidOut:
		a.fields(msg, fromTester)
	case isPilot:
		a.known.replace(msg.Body[min(len(msg.Body), pilotLen):])
	case (msg.Type == versionCnf || msg.Type == attributesCnf) && bytes.HasPrefix(msg.Body, mme.LocalModem[:ouiLen]):
		a.known.replace(msg.Body[ouiLen:])
	case firstVendorType <= msg.Type && msg.Type <= lastVendorType:
		a.blank(msg.Body[min(len(msg.Body), ouiLen):])
	default: // these are mostly counted lists, in which a lone replacement would be read as a count
		clear(msg.Body)
	}
}

func (a *anonymizer) fields(msg mme.Frame, fromTester bool) {
	unknown := a.scramble
	if fromTester && msg.Type.SLAC() {
		unknown = func(data []byte) { a.known.replace(data) }
	}
	rest := msg.Body
	for _, v := range msg.Values() {
		field := v.Bytes()
		if len(field) == 0 {
			continue
		}
		gap := 0
		for &rest[gap] != &field[0] {
			gap++
		}
		unknown(rest[:gap])
		rest = rest[gap+len(field):]

		switch v.Name() {
		case mme.SoundTarget.Name(), mme.ForwardingSTA.Name(), mme.SourceAddress.Name(), mme.PEVMAC.Name(), mme.EVSEMAC.Name(), mme.Stations.Name():
			const stationLen = 8 // in a list, each address is followed by two rates
			for at := 0; at < len(field); at += stationLen {
				mac := a.mac(mme.MAC(field[at:]))
				copy(field[at:], mac[:])
			}
		case mme.NMK.Name():
			copy(field, a.key(mme.Key(field)))
		case mme.NID.Name():
			copy(field, a.nid([nidLen]byte(field)))
		case mme.RunID.Name():
			copy(field, a.runID(field))
		case mme.Random.Name():
			a.known.replace(field)
		case mme.SourceID.Name(), mme.RespID.Name(), mme.PEVID.Name(), mme.EVSEID.Name(), mme.Reserved.Name():
			unknown(field)
		}
	}
	unknown(rest)
}

// blank keeps nothing of data but the replacements of known values. A message of unknown layout may hold any secret.
func (a *anonymizer) blank(data []byte) {
	a.around(data, func(from, to int) { clear(data[from:to]) })
}

// scramble replaces known values, and turns every other byte but zero into another that is not zero. Trailers hold scraps
// of earlier frames, and an ID may be a VIN. Two inputs that agree up to some byte still do, as the judge's test for a repeat needs.
func (a *anonymizer) scramble(data []byte) {
	var state [sha256.Size + 3]byte
	copy(state[:], a.secret)
	a.around(data, func(from, to int) {
		for i := from; i < to; i++ {
			if data[i] == 0 {
				continue
			}
			state[sha256.Size], state[sha256.Size+1] = byte(i), byte(i>>8)
			digest := sha256.Sum256(state[:])
			copy(state[:], digest[:])
			state[sha256.Size+2] = data[i]
			data[i] = byte(1 + (int(data[i])+int(digest[0]))%255)
		}
	})
}

// around replaces the known values in data, and calls other for the stretches around them.
func (a *anonymizer) around(data []byte, other func(from, to int)) {
	from := 0
	for bit, e := range a.known.find(data, 8) {
		other(from, bit/8)
		from = bit/8 + copy(data[bit/8:], e.replacement)
	}
	other(from, len(data))
}
