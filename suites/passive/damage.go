package passive

import (
	"slices"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Some recorders, such as a log sent over a serial line, flip single bits. Such an error comes once,
// and the receiver is not disturbed, since it got the frame whole. A device's error comes each time.
// A flipped bit in a message's type is not recognised.

const (
	flippedBit     = "one bit is off, once, and the receiver went on undisturbed, so the recorder seems to have flipped it"
	maxWrongFields = 1024
)

// bitError is a field that may have been damaged by the recorder.
type bitError struct {
	frame *frame
	check *check
}

// wrongField is one station's error in one field.
type wrongField struct {
	sender   mme.MAC
	check    *check
	observed string
}

// flipped reports whether a field's error is put down to the recorder.
func (ac *attemptChecker) flipped(f *frame, c *check) bool {
	ac.findBitErrors()
	return slices.Contains(ac.bitErrors, bitError{f, c})
}

// findBitErrors fills bitErrors, once for an attempt, if there are enough of them to suspect the recorder:
// in frames of both sides, in three frames, or in a recording that has shown damage before.
func (ac *attemptChecker) findBitErrors() {
	if ac.searched {
		return
	}
	ac.searched = true
	found := ac.adoptRun()
	certain := len(found) > 0
	for i := range ac.frames {
		ac.frames[i].runFlipped = false
	}
	for k := range kinds {
		for i := range fieldChecks[k] {
			found = ac.appendBitErrors(found, k, &fieldChecks[k][i])
		}
	}
	found = ac.appendCounterErrors(found)

	var sides [2]bool
	var frames []*frame
	for _, e := range found {
		sides[sideIndex(e.frame.side)] = true
		if !slices.Contains(frames, e.frame) {
			frames = append(frames, e.frame)
		}
	}
	if !certain && !ac.recording.damaged && sides != [2]bool{true, true} && len(frames) < 3 {
		return
	}
	ac.bitErrors, ac.recording.damaged = found, true
	for _, e := range found {
		e.frame.runFlipped = e.frame.runFlipped || e.check == runChecks[e.frame.kind] || e.frame.kind == parmReq && e.frame.run != ac.run
	}
}

// adoptRun handles a flipped bit in the request's identifier, which shows when both sides go on with one that is a bit away.
func (ac *attemptChecker) adoptRun() []bitError {
	request, answer, next := &ac.frames[0], ac.firstOf(parmCnf), ac.sounding()
	if request.kind != parmReq || answer == nil || next == nil || ac.count[parmReq] > 1 ||
		answer.run != next.run || !answer.hasRun || bitsApart(request.run[:], answer.run[:]) != 1 {
		return nil
	}
	ac.run = answer.run
	return []bitError{{request, runChecks[parmCnf]}}
}

// appendBitErrors adds the frames of a kind in which a field is off by one bit, in a way that it is nowhere else.
func (ac *attemptChecker) appendBitErrors(found []bitError, k kind, c *fieldCheck) []bitError {
	var frames []*frame
	var values []string
	for i := ac.first[k]; ac.count[k] > 0 && i <= ac.latest[k]; i++ {
		f := &ac.frames[i]
		if f.kind != k {
			continue
		}
		if r := c.test(ac, f); r.verdict == judge.Fail && r.oneBit {
			frames, values = append(frames, f), append(values, r.observed)
		}
	}
	for i, f := range frames {
		once := slices.Index(values, values[i]) == i && !slices.Contains(values[i+1:], values[i])
		if ac.firstOfItsKind(wrongField{f.Src, c.check, values[i]}) && once && ac.undisturbed(f) {
			found = append(found, bitError{f, c.check})
		}
	}
	return found
}

// firstOfItsKind notes an error, and reports whether no other attempt has shown the same.
func (ac *attemptChecker) firstOfItsKind(w wrongField) bool {
	r := ac.recording
	if subject, seen := r.wrongFields[w]; seen {
		return subject == ac.subject
	}
	if r.wrongFields == nil || len(r.wrongFields) == maxWrongFields {
		r.wrongFields = map[wrongField]string{}
	}
	r.wrongFields[w] = ac.subject
	return true
}

// appendCounterErrors adds the sounds whose counter is one bit from what their place demands, if most of a full set are right.
func (ac *attemptChecker) appendCounterErrors(found []bitError) []bitError {
	if ac.count[sound] != ac.limits.sounds {
		return found
	}
	for _, top := range [...]int{ac.limits.sounds - 1, ac.limits.sounds} {
		var off []bitError
		want, explained := top, true
		for i := range ac.frames {
			f := &ac.frames[i]
			if f.kind != sound {
				continue
			}
			if f.counter != want {
				off = append(off, bitError{f, soundCounter})
				explained = explained && oneBitApart(f.counter, want) && ac.undisturbed(f)
			}
			want--
		}
		if explained && 3*len(off) < ac.count[sound] {
			return append(found, off...)
		}
	}
	return found
}

// undisturbed reports whether the matching went on after a frame as if it were valid.
func (ac *attemptChecker) undisturbed(f *frame) bool {
	switch f.kind {
	case start, sound:
		return ac.reached > sound
	case validateReq, validateCnf, ampReq, ampCnf: // these come several times in any case
		return ac.reached >= matchCnf
	}
	repeated := slices.ContainsFunc(ac.frames, func(g frame) bool { return g.kind == f.kind && g.evse == f.evse && g.clock > f.clock })
	return !repeated && (ac.reached > f.kind || f.kind == matchCnf && ac.lastOf(matchReq) != nil && ac.lastOf(matchReq).clock <= f.clock)
}

func oneBitApart(a, b int) bool { return bitsApart([]byte{byte(a)}, []byte{byte(b)}) == 1 }

// damagedSender returns the attempt that a frame is part of but for one bit of its source address, or nil.
// Such a frame would otherwise make a vehicle that does not exist.
func (s *scorer) damagedSender(f *frame) *attempt {
	if f.side != judge.EV || f.kind == parmReq || !f.hasRun {
		return nil
	}
	named, hasName := f.namedEV()
	return s.newest(func(a *attempt) bool {
		return a.run == f.run && bitsApart(a.ev[:], f.Src[:]) == 1 && (named == a.ev || !hasName) && a.awaits(f)
	})
}
