package passive

import (
	"encoding/hex"
	"math/bits"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// keyDelay is how soon after CM_SLAC_MATCH.CNF a host gives its modem that key, if it has not yet. Real ones take under 50 ms.
const keyDelay = 2 * time.Second

// setKey takes a CM_SET_KEY.REQ.
func (s *scorer) setKey(f *frame) {
	key, whole := mme.NMK.Get(f.Frame)
	if !whole || mme.KeyType.Of(f.Frame) != 1 { // 1 is a network key
		return
	}
	host := s.recording.station(f.Src)
	setting := keySetting{f.mark, f.Dst, key, [7]byte(mme.NID.Of(f.Frame))}
	if value := mme.MyNonce.Of(f.Frame); host.nonce == "" && [4]byte(value) != [4]byte{} {
		host.nonce = hex.EncodeToString(value)
	}
	kept := len(host.keys) > 0 && host.keys[len(host.keys)-1].key == key
	if host.side == judge.EV && key != host.granted && !kept {
		s.findForeignKey(f.Src, &setting)
	}
	host.addKey(setting)
	asking := s.newest(func(a *attempt) bool { return a.last().kind == parmReq && f.since(&a.last().mark) < answerWait })
	if asking != nil && asking.ev != f.Src && host.side != judge.EV {
		asking.keysWhileAsked++
	}
}

// findForeignKey looks for the source of a vehicle's new key among the matches of other vehicles.
// The vehicle's own attempt may be long over, so the fault gets an attempt of its own.
func (s *scorer) findForeignKey(vehicle mme.MAC, setting *keySetting) {
	neighbour := s.newest(func(a *attempt) bool {
		cnf := a.lastOf(matchCnf)
		return cnf != nil && a.ev != vehicle && mme.PEVMAC.Of(cnf.Frame) != vehicle &&
			mme.NMK.Of(cnf.Frame) == setting.key && setting.key != mme.Key{} && setting.since(&cnf.mark) < s.limits.join
	})
	if neighbour == nil {
		return
	}
	cnf := *neighbour.lastOf(matchCnf)
	a := s.newAttempt(vehicle, &setting.mark)
	a.add(&cnf)
	a.stray, a.foreignKey = true, setting.mark
	s.close(a)
	s.releaseClosed()
}

func (ac *attemptChecker) checkForeignKey() {
	cnf := &ac.frames[0]
	ac.record(foreignKey, judge.EV, judge.Fail, &ac.foreignKey, ac.numbersAt(&cnf.mark, &ac.foreignKey),
		"it is from a CM_SLAC_MATCH.CNF that "+cnf.Src.String()+" sent to another vehicle, "+mme.PEVMAC.Of(cnf.Frame).String())
}

// keysOf returns the keys that a side gave its modem before the attempt's first match, and since.
func (ac *attemptChecker) keysOf(side judge.Side) (before, after []keySetting) {
	keys, cnf := ac.host(side).keys, ac.firstOf(matchCnf)
	for len(keys) > 0 && keys[len(keys)-1].clock > ac.end.clock {
		keys = keys[:len(keys)-1]
	}
	i := slices.IndexFunc(keys, func(k keySetting) bool { return k.clock > cnf.clock || k.clock == cnf.clock && k.number >= cnf.number })
	if i < 0 {
		return keys, nil
	}
	return keys[:i], keys[i:]
}

// matchKey reports whether a key is that of a CM_SLAC_MATCH.CNF of the attempt.
func (ac *attemptChecker) matchKey(k keySetting) bool {
	return slices.ContainsFunc(ac.framesOf(matchCnf, matchCnf), func(f *frame) bool { return mme.NMK.Of(f.Frame) == k.key })
}

// keyInUse returns the setting that decides whether a side can join, or nil if the trace shows none.
func (ac *attemptChecker) keyInUse(side judge.Side) *keySetting {
	before, after := ac.keysOf(side)
	cnf := ac.lastOf(matchCnf)
	if i := slices.IndexFunc(after, ac.matchKey); i >= 0 && after[i].since(&cnf.mark) < ac.limits.join {
		return &after[i]
	}
	// One host may serve several modems, so the last key of each counts.
	for i, k := range before {
		if ac.matchKey(k) && !slices.ContainsFunc(before[i+1:], func(later keySetting) bool { return later.modem == k.modem }) {
			return &before[i]
		}
	}
	switch {
	case len(after) > 0 && after[0].since(&cnf.mark) < keyDelay && cnf.Uncertainty < untimed && len(after) < maxKeys:
		return &after[0]
	case len(before) > 0 && side == judge.EVSE: // a vehicle's older key is only its idle one
		return &before[len(before)-1]
	}
	return nil
}

// checkKey compares the key that a side gave its modem with that of the match.
func (ac *attemptChecker) checkKey(side judge.Side) {
	cnf, k := ac.lastOf(matchCnf), ac.keyInUse(side)
	if k == nil || cnf.invalid || cnf.missing > 0 || cnf.Version == 0 {
		return
	}
	at, frames := &cnf.mark, ac.numbersAt(&k.mark, &cnf.mark)
	if k.clock > cnf.clock {
		at, frames = &k.mark, ac.numbersAt(&cnf.mark, &k.mark)
	}
	right, linked := ac.matchKey(*k), ac.linkShown() != nil
	switch {
	case right && (linked || k.nid == [7]byte(mme.NID.Of(cnf.Frame))):
		ac.record(keyMatches, side, judge.Pass, at, frames, "")
	case right:
		ac.record(keyMatches, side, judge.Inconc, at, frames, "the keys agree, but their NIDs differ, and no link is seen")
	case linked || ac.pilot.brokenUntil(at.clock+keyDelay):
		// The capture has lost the right key, or the side had a reason to leave.
	case ac.recording.damaged && bitsApart(k.key[:], keyBytes(cnf)) == 1:
		ac.record(keyMatches, side, judge.Inconc, at, frames, flippedBit)
	case !ac.exceeds(at, &ac.end, keyDelay) && !ac.restart.seen() && at.Uncertainty < untimed:
		ac.linked = false
		ac.record(keyMatches, side, judge.Inconc, at, frames, "the keys differ, but the trace ends before the right one could follow")
	default:
		ac.linked = false
		ac.record(keyMatches, side, judge.Fail, at, frames, "the keys differ, and no link is seen")
	}
}

func keyBytes(f *frame) []byte {
	key := mme.NMK.Of(f.Frame)
	return key[:]
}

// sideWithoutKey names the side that would be to blame for a missing link, and reports whether the keys prove it.
func (ac *attemptChecker) sideWithoutKey() (side judge.Side, sure bool) {
	holds := func(side judge.Side) bool {
		k := ac.keyInUse(side)
		return k != nil && ac.matchKey(*k) && ac.newKey(side, k.clock) == nil
	}
	if holds(judge.EV) {
		return judge.EVSE, !holds(judge.EVSE)
	}
	return judge.EV, holds(judge.EVSE)
}

// newKey returns when a side, at or after a time, first gave its modem a key other than the match's, or nil.
func (ac *attemptChecker) newKey(side judge.Side, from time.Duration) *mark {
	_, after := ac.keysOf(side)
	for i, k := range after {
		if k.clock >= from && !ac.matchKey(k) {
			return &after[i].mark
		}
	}
	return nil
}

// bitsApart counts the bits in which two values of one length differ.
func bitsApart(a, b []byte) (n int) {
	for i := range a {
		n += bits.OnesCount8(a[i] ^ b[i])
	}
	return n
}
