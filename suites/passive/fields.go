package passive

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// result is what one frame shows of a field rule. With no verdict, it shows nothing.
type result struct {
	verdict            judge.Verdict
	expected, observed string
	anchor             *frame // the frame that says what is expected, if another does
}

var good = result{verdict: judge.Pass}

func bad(expected, observed string) result {
	return result{verdict: judge.Fail, expected: expected, observed: observed}
}

type fieldTest func(*sheet, *frame) result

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
	r := newRule(k.String()+"/"+name, k.sender(), words(limit), "The "+what+" is right.")
	r.field = true
	return r.at("the "+what, messages[k].requirements)
}

// checkFields gives one finding for each field of each kind of message, however often that was sent.
func (s *sheet) checkFields() {
	for k := range kinds {
		if s.count[k] == 0 {
			continue
		}
		frames := s.all(k, k)
		numbers := s.list(frames)
		usual := !slices.ContainsFunc(frames, func(f *frame) bool { return !patterns[k].matches(f.Body) })
		for i := range fieldChecks[k] {
			if c := &fieldChecks[k][i]; c.fixed && usual || c.holds(s, frames) {
				s.add(c.check, frames[0].side, judge.Pass, frames[0].Time, numbers)
			} else {
				s.checkField(c, frames, numbers)
			}
		}
	}
}

// holds reports whether every frame passes, which is the common case.
func (c *fieldCheck) holds(s *sheet, frames []*frame) bool {
	for _, f := range frames {
		if c.test(s, f).verdict != judge.Pass {
			return false
		}
	}
	return true
}

func (s *sheet) checkField(c *fieldCheck, frames []*frame, numbers []int) {
	var worst result
	var first *frame
	var offenders []int
	for _, f := range frames {
		r := c.test(s, f)
		if r.verdict > worst.verdict {
			if worst, first, offenders = r, f, nil; r.anchor != nil {
				offenders = append(offenders, r.anchor.number)
			}
		}
		if r.verdict > judge.Pass && r.verdict == worst.verdict && f.side == first.side {
			offenders = append(offenders, f.number)
		}
		f.invalid = f.invalid || r.verdict > judge.Pass && !f.cut && r != rewritten
	}
	switch worst.verdict {
	case judge.Pass:
		s.note(c.check, first.side, judge.Pass, &first.mark, numbers, "")
	case judge.Inconc:
		s.note(c.check, first.side, judge.Inconc, &first.mark, offenders, worst.observed)
	case judge.Fail:
		s.wrong(c.check, first.side, &first.mark, offenders, worst.expected, worst.observed)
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

func testHeader(s *sheet, f *frame) result {
	switch {
	case f.Version != 1 && (f.Version != 2 || f.kind < ampReq):
		return bad("version 1", fmt.Sprintf("version %d", f.Version))
	case f.FMI != 0:
		return bad("one fragment", fmt.Sprintf("fragment %d of %d", f.FMI&15+1, f.FMI>>4+1))
	case f.noDestination || f.kind == validateReq || f.kind >= ampReq:
	case f.kind.broadcast() && f.Dst != mme.Broadcast:
		return bad("a broadcast", "destination "+f.Dst.String())
	case !f.kind.broadcast() && f.Dst == mme.Broadcast:
		return bad("one destination", "a broadcast")
	case f.side == judge.EVSE && f.Dst != s.ev:
		return bad("destination "+s.ev.String(), "destination "+f.Dst.String())
	}
	return good
}

func testLength(_ *sheet, f *frame) result {
	if f.Version == 0 {
		return result{}
	}
	if f.cut {
		return result{verdict: judge.Inconc, observed: "the capture's snap length cuts the message short"}
	}
	if f.missing > 0 {
		return bad(fmt.Sprintf("a body of %d bytes", len(f.Body)+f.missing), fmt.Sprintf("%d bytes", len(f.Body)))
	}
	return good
}

func testFixed(want mme.Value) fieldTest {
	groups := want.Name() == mme.NumGroups.Name()
	return func(_ *sheet, f *frame) result {
		got, ok := f.Lookup(want)
		switch {
		case !ok:
			return result{}
		case string(got.Bytes()) == string(want.Bytes()):
			return good
		case groups && mme.NumSounds.Of(f.Frame) == 0: // nothing was measured
			return result{}
		}
		return bad(show(want), show(got))
	}
}

func testRunID(s *sheet, f *frame) result {
	switch {
	case s.foreign(f):
		r := bad(s.run.String(), f.run.String())
		r.anchor = &s.frames[slices.IndexFunc(s.frames, func(g frame) bool { return g.hasRun })]
		return r
	case !f.hasRun || f == &s.frames[0]:
		return result{}
	}
	return good
}

func testVehicle(field mme.Field[mme.MAC]) fieldTest {
	return func(s *sheet, f *frame) result { return s.testAddress(field, f, s.ev) }
}

func testCharger(s *sheet, f *frame) result { return s.testAddress(mme.EVSEMAC, f, f.evse) }

func (s *sheet) testAddress(field mme.Field[mme.MAC], f *frame, want mme.MAC) result {
	got, ok := field.Get(f.Frame)
	switch {
	case !ok || want == mme.MAC{}:
		return result{}
	case got == want:
		return good
	case s.readdressed():
		return rewritten
	}
	return bad(want.String(), got.String())
}

var rewritten = result{verdict: judge.Inconc, observed: "both sides name the vehicle by another address than its frames carry, so the capture's addresses seem rewritten"}

// readdressed reports whether both sides name the vehicle in their messages, and always by one address that is not its frames'.
func (s *sheet) readdressed() bool {
	var names [2]mme.MAC
	for i := range s.frames {
		f := &s.frames[i]
		if named, ok := f.namedEV(); ok {
			name := &names[index(f.side)]
			if named == s.ev || *name != (mme.MAC{}) && *name != named {
				return false
			}
			*name = named
		}
	}
	return names[0] == names[1] && names[0] != mme.MAC{} && names[0] != mme.Broadcast
}

func testSoundsAveraged(s *sheet, f *frame) result {
	n, ok := mme.NumSounds.Get(f.Frame)
	if !ok {
		return result{}
	}
	most := s.limits.sounds
	for i := s.latest[sound]; s.count[sound] > 0 && i >= 0 && s.exceeds(&f.mark, &s.frames[i].mark, maybeCopy); i-- {
		if s.frames[i].kind == sound {
			most--
		}
	}
	switch {
	case n == 0:
		return result{verdict: judge.Inconc, observed: "the charger heard no sound, so the vehicle is to ignore its report"}
	case n > most && s.count[sound] <= s.limits.sounds:
		return bad(fmt.Sprintf("at most %d, the sounds sent by then", most), strconv.Itoa(n))
	}
	return good
}

func testValidateResult(s *sheet, f *frame) result {
	n, ok := mme.Result.Get(f.Frame)
	switch {
	case !ok:
		return result{}
	case n > mme.NotRequired:
		return bad("0 to 4", strconv.Itoa(n))
	case n == mme.Success && s.answersFirstStep(f):
		return bad("0, 1, 3 or 4 before the toggles", strconv.Itoa(n))
	}
	return good
}

func testAmpLength(_ *sheet, f *frame) result {
	n, ok := mme.AmpLength.Get(f.Frame)
	switch {
	case !ok:
		return result{}
	case n == 0:
		return bad("at least 1", "0")
	}
	return good
}

func testAmpResult(_ *sheet, f *frame) result {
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
