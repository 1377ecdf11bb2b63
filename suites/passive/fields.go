package passive

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// result is what one frame shows of a field rule. The zero value means that the rule cannot be judged.
type result struct {
	verdict            judge.Verdict
	expected, observed string
	anchor             *frame // the frame that says what is expected, if another does
	oneBit             bool   // the value is one bit from a right one
}

var good = result{verdict: judge.Pass}

func bad(expected, observed string) result {
	return result{verdict: judge.Fail, expected: expected, observed: observed}
}

// badBytes is bad for values whose bytes can be compared.
func badBytes(expected, observed string, want, got []byte) result {
	r := bad(expected, observed)
	r.oneBit = len(want) == len(got) && bitsApart(want, got) == 1
	return r
}

type fieldTest func(*attemptChecker, *frame) result

// fieldCheck is a rule on the content of one message.
type fieldCheck struct {
	*check
	test  fieldTest
	fixed bool // it demands one value
}

// The field rules that need more than one frame.
var (
	soundCounter = newField(sound, "count", "9 down to 0, or 10 down to 1")
	togglesSeen  = newField(validateCnf, "toggle_num", "0, then the toggles on the pilot")
)

// runChecks holds the check of each message's run identifier.
var runChecks [kinds]*check

var fieldChecks = func() (checks [kinds][]fieldCheck) {
	add := func(k kind, name, limit string, test fieldTest) {
		checks[k] = append(checks[k], fieldCheck{check: newField(k, name, limit), test: test})
	}
	const vehicle = "the vehicle's address"
	for k := range kinds {
		add(k, "header", headerLimit(k), testHeader)
		add(k, "length", "no field missing", testLength)
		for _, v := range messages[k].Fixed() {
			add(k, v.Name(), show(v), testFixed(v))
			checks[k][len(checks[k])-1].fixed = true
		}
		if _, has := mme.RunID.Get(mme.New(messages[k].Type, mme.MAC{}, mme.MAC{})); has && k != parmReq {
			add(k, "run_id", "that of CM_SLAC_PARM.REQ", testRunID)
			runChecks[k] = checks[k][len(checks[k])-1].check
		}
		switch k {
		case parmCnf, start:
			add(k, "forwarding_sta", vehicle, testVehicle(mme.ForwardingSTA))
		case attenInd, attenRsp:
			add(k, "source_address", vehicle, testVehicle(mme.SourceAddress))
		case matchReq, matchCnf:
			add(k, "pev_mac", vehicle, testVehicle(mme.PEVMAC))
			add(k, "evse_mac", "the charger's address", testCharger)
		}
		switch k {
		case attenInd:
			add(k, "num_sounds", "1 to the sounds sent", testSoundsAveraged)
		case validateCnf:
			add(k, "result", "0 to 4; success only after the toggles", testValidateResult)
		case ampReq:
			add(k, "amlen", "at least 1", testAmpLength)
		case ampCnf:
			add(k, "result", "0", testAmpResult)
		}
	}
	return checks
}()

// pattern is the bytes that a message's fixed fields demand, as runs. It tests them all at once.
type pattern []struct {
	offset int
	bytes  string
}

var patterns = func() (all [kinds]pattern) {
	for k := range kinds {
		ruler := mme.New(messages[k].Type, mme.MAC{}, mme.MAC{})
		for i := range ruler.Body {
			ruler.Body[i] = byte(i)
		}
		for _, v := range messages[k].Fixed() {
			place, _ := ruler.Lookup(v)
			offset := int(place.Bytes()[0])
			if n := len(all[k]) - 1; n >= 0 && all[k][n].offset+len(all[k][n].bytes) == offset {
				all[k][n].bytes += string(v.Bytes())
			} else {
				all[k] = append(all[k], pattern{{offset, string(v.Bytes())}}...)
			}
		}
	}
	return all
}()

func (p pattern) matches(body []byte) bool {
	for _, run := range p {
		if end := run.offset + len(run.bytes); end > len(body) || string(body[run.offset:end]) != run.bytes {
			return false
		}
	}
	return true
}

func newField(k kind, name, limit string) *check {
	what := name + " of " + k.String()
	r := newRule(k.String()+"/"+name, k.sender(), fixedLimit(limit), "The "+what+" is right.")
	r.field = true
	return r.at("the "+what, messages[k].requirements)
}

// checkFields gives one finding for each field of each kind of message, however often that was sent.
func (ac *attemptChecker) checkFields() {
	for k := range kinds {
		if ac.count[k] == 0 {
			continue
		}
		frames := ac.framesOf(k, k)
		numbers := ac.numbersOf(frames)
		usual := !slices.ContainsFunc(frames, func(f *frame) bool { return !patterns[k].matches(f.Body) })
		for i := range fieldChecks[k] {
			if c := &fieldChecks[k][i]; c.fixed && usual || c.holds(ac, frames) && len(ac.bitErrors) == 0 {
				ac.appendFinding(c.check, frames[0].side, judge.Pass, frames[0].Time, numbers)
			} else {
				ac.checkField(c, frames, numbers)
			}
		}
	}
}

// holds reports whether every frame passes, which is the common case.
func (c *fieldCheck) holds(ac *attemptChecker, frames []*frame) bool {
	for _, f := range frames {
		if c.test(ac, f).verdict != judge.Pass {
			return false
		}
	}
	return true
}

func (ac *attemptChecker) checkField(c *fieldCheck, frames []*frame, numbers []int) {
	ac.findBitErrors()
	var worst result
	var first *frame
	var offenders []int
	for _, f := range frames {
		r := c.test(ac, f)
		if ac.flipped(f, c.check) || r.verdict == judge.Pass && ac.flipped(&ac.frames[0], c.check) {
			r = damaged
		}
		if r.verdict > worst.verdict {
			worst, first, offenders = r, f, nil
			if r.anchor != nil {
				offenders = append(offenders, r.anchor.number)
			}
		}
		if r.verdict > judge.Pass && r.verdict == worst.verdict && f.side == first.side {
			offenders = append(offenders, f.number)
		}
		f.invalid = f.invalid || r.verdict > judge.Pass && !f.cut && r != rewritten && r != damaged
	}
	switch worst.verdict {
	case judge.Pass:
		ac.record(c.check, first.side, judge.Pass, &first.mark, numbers, "")
	case judge.Inconc:
		ac.record(c.check, first.side, judge.Inconc, &first.mark, offenders, worst.observed)
	case judge.Fail:
		ac.failValue(c.check, first.side, &first.mark, offenders, worst.expected, worst.observed)
	}
}

// show prints a value, and a long run of zeros briefly.
func show(v mme.Value) string {
	if text := v.String(); len(text) < 2 || strings.Trim(text, "0") != "" {
		return text
	}
	return "all zeros"
}

func headerLimit(k kind) string {
	switch {
	case k >= ampReq:
		return "version 1 or 2, one fragment"
	case k == validateReq:
		return "version 1, one fragment"
	case k.broadcast():
		return "version 1, one fragment, broadcast"
	}
	return "version 1, one fragment, unicast"
}

func testHeader(ac *attemptChecker, f *frame) result {
	switch {
	case f.Version != 1 && (f.Version != 2 || f.kind < ampReq):
		return badBytes("version 1", fmt.Sprintf("version %d", f.Version), []byte{1}, []byte{f.Version})
	case f.FMI != 0:
		return badBytes("one fragment", fmt.Sprintf("fragment %d of %d", f.FMI&15+1, f.FMI>>4+1), []byte{0}, []byte{f.FMI})
	case f.noDestination || f.kind == validateReq || f.kind >= ampReq:
	case f.kind.broadcast() && f.Dst != mme.Broadcast:
		return badBytes("a broadcast", "destination "+f.Dst.String(), mme.Broadcast[:], f.Dst[:])
	case !f.kind.broadcast() && f.Dst == mme.Broadcast:
		return bad("one destination", "a broadcast")
	case f.toAll():
		return bad("one destination", "destination "+f.Dst.String())
	case f.side == judge.EVSE && f.Dst != ac.ev:
		return badBytes("destination "+ac.ev.String(), "destination "+f.Dst.String(), ac.ev[:], f.Dst[:])
	}
	return good
}

func testLength(_ *attemptChecker, f *frame) result {
	if f.Version == 0 {
		return result{}
	}
	if f.cut {
		return result{verdict: judge.Inconc, observed: "the capture's snap length cuts the message short"}
	}
	if f.missing > 0 {
		r := bad(fmt.Sprintf("a body of %d bytes", len(f.Body)+f.missing), fmt.Sprintf("%d bytes", len(f.Body)))
		r.oneBit = f.kind == attenInd && oneBitApart(mme.NumGroups.Of(f.Frame), mme.Groups) // that count gives the length
		return r
	}
	return good
}

func testFixed(want mme.Value) fieldTest {
	groups := want.Name() == mme.NumGroups.Name()
	return func(_ *attemptChecker, f *frame) result {
		got, ok := f.Lookup(want)
		switch {
		case !ok:
			return result{}
		case string(got.Bytes()) == string(want.Bytes()):
			return good
		case groups && mme.NumSounds.Of(f.Frame) == 0: // nothing was measured
			return result{}
		}
		return badBytes(show(want), show(got), want.Bytes(), got.Bytes())
	}
}

func testRunID(ac *attemptChecker, f *frame) result {
	switch {
	case ac.foreign(f):
		r := badBytes(ac.run.String(), f.run.String(), ac.run[:], f.run[:])
		r.anchor = &ac.frames[slices.IndexFunc(ac.frames, func(g frame) bool { return g.hasRun })]
		return r
	case !f.hasRun || f == &ac.frames[0]:
		return result{}
	}
	return good
}

func testVehicle(field mme.Field[mme.MAC]) fieldTest {
	return func(ac *attemptChecker, f *frame) result { return ac.testAddress(field, f, ac.ev) }
}

func testCharger(ac *attemptChecker, f *frame) result { return ac.testAddress(mme.EVSEMAC, f, f.evse) }

func (ac *attemptChecker) testAddress(field mme.Field[mme.MAC], f *frame, want mme.MAC) result {
	got, ok := field.Get(f.Frame)
	switch {
	case !ok || want == mme.MAC{}:
		return result{}
	case got == want:
		return good
	case ac.readdressed():
		return rewritten
	}
	return badBytes(want.String(), got.String(), want[:], got[:])
}

var damaged = result{verdict: judge.Inconc, observed: flippedBit}

var rewritten = result{verdict: judge.Inconc, observed: "both sides name the vehicle by another address than its frames carry, so the capture's addresses seem rewritten"}

// readdressed reports whether both sides name the vehicle in their messages, and always by one address that is not its frames'.
func (ac *attemptChecker) readdressed() bool {
	var names [2]mme.MAC
	for i := range ac.frames {
		f := &ac.frames[i]
		if named, ok := f.namedEV(); ok {
			name := &names[sideIndex(f.side)]
			if named == ac.ev || *name != (mme.MAC{}) && *name != named {
				return false
			}
			*name = named
		}
	}
	return names[0] == names[1] && names[0] != mme.MAC{} && names[0] != mme.Broadcast
}

func testSoundsAveraged(ac *attemptChecker, f *frame) result {
	n, ok := mme.NumSounds.Get(f.Frame)
	if !ok {
		return result{}
	}
	most := ac.limits.sounds
	for i := ac.latest[sound]; ac.count[sound] > 0 && i >= 0 && ac.exceeds(&f.mark, &ac.frames[i].mark, maybeCopy); i-- {
		if ac.frames[i].kind == sound {
			most--
		}
	}
	switch {
	case n == 0:
		return result{verdict: judge.Inconc, observed: "the charger heard no sound, so the vehicle is to ignore its report"}
	case n > most && ac.count[sound] <= ac.limits.sounds:
		return badBytes(fmt.Sprintf("at most %d, the sounds sent by then", most), strconv.Itoa(n), []byte{byte(most)}, []byte{byte(n)})
	}
	return good
}

func testValidateResult(ac *attemptChecker, f *frame) result {
	n, ok := mme.Result.Get(f.Frame)
	switch {
	case !ok:
		return result{}
	case n > mme.NotRequired:
		return bad("0 to 4", strconv.Itoa(n))
	case n == mme.Success && ac.answersFirstStep(f):
		return bad("0, 1, 3 or 4 before the toggles", strconv.Itoa(n))
	}
	return good
}

func testAmpLength(_ *attemptChecker, f *frame) result {
	n, ok := mme.AmpLength.Get(f.Frame)
	switch {
	case !ok:
		return result{}
	case n == 0:
		return bad("at least 1", "0")
	}
	return good
}

func testAmpResult(_ *attemptChecker, f *frame) result {
	n, ok := mme.Result.Get(f.Frame)
	switch {
	case !ok:
		return result{}
	case n == 1:
		return result{verdict: judge.Inconc, observed: "the map was refused, and the trace cannot show whether rightly"}
	case n > 1:
		return bad("0", strconv.Itoa(n))
	}
	return good
}
