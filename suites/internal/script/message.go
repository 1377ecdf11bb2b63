package script

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// sendSlack is how late a frame may leave: the time that ISO 15118-3 gives any sender.
const sendSlack = 100 * time.Millisecond

// Seen is a message from the device.
type Seen struct {
	Mark
	Msg mme.Frame
}

// inbox tracks which observations the script has dealt with.
type inbox struct {
	read    map[int]bool
	sent    int // the index after the last frame that capture confirmed
	ignored []mme.Type
	only    []mme.MAC
}

// frame decodes an observation that is a management message in one direction.
func frame(o *judge.Observation, direction event.Direction) (Seen, bool) {
	if o.Kind != event.KindFrame || o.Frame.Direction != direction {
		return Seen{}, false
	}
	msg, err := mme.Parse(o.Frame.Data)
	return Seen{Mark{o.At, o.Frame.Number, msg.Type.String()}, msg}, err == nil
}

func (t *T) ours(mac mme.MAC) bool { return slices.Contains(t.info.Bench.Stations, mac) }

// nowhere is the invalid address that cases put into fields. A device that accepts it may send its answer there.
var nowhere mme.MAC

// incoming decodes a message that has reached one of the tester's stations, or that went nowhere.
func (t *T) incoming(o *judge.Observation) (Seen, bool) {
	s, ok := frame(o, event.In)
	return s, ok && !t.ours(s.Msg.Src) && (s.Msg.Dst == mme.Broadcast || s.Msg.Dst == nowhere || t.ours(s.Msg.Dst))
}

// fromDevice decodes a SLAC message from the device under test.
func (t *T) fromDevice(o *judge.Observation) (Seen, bool) {
	s, ok := t.incoming(o)
	device := t.info.Bench.DeviceMAC
	return s, ok && s.Msg.Type.SLAC() && (device == mme.MAC{} || s.Msg.Src == device)
}

// Send puts a message on the link, and returns the moment at which capture saw it leave.
func (t *T) Send(msg mme.Frame) Mark {
	data := msg.Bytes()
	due, slack := t.Now().As("it was due"), t.slack
	made, _ := t.do(event.Step{Op: event.OpSend, Data: data})
	sent := t.confirm(made, msg.Type.String(), func(s Seen) bool { return s.Msg.Type.SLAC() && t.ours(s.Msg.Src) })
	if !bytes.Equal(sent.Msg.Bytes(), data) {
		t.Inconc("stimulus", "the stimulus went out wrong: frame %d is not the %v that the case demands", sent.Number, msg.Type)
	}
	t.Timely(Limit{"stimulus", judge.Limit{Max: sendSlack + slack}}, due, sent.Mark)
	return sent.Mark
}

// confirm finds in capture the tester's next frame of some kind, which a step has just sent.
func (t *T) confirm(made Mark, what string, kind func(Seen) bool) Seen {
	deadline := made.latest() + int64(grace)
	for i := t.messages.sent; ; i++ {
		o, ok := t.backend.observed(i, deadline)
		if !ok || o.At.Time > deadline {
			t.Inconc("stimulus", "capture did not see the tester's %s leave", what)
		}
		if s, ok := frame(&o, event.Out); ok && kind(s) {
			if s.Msg.Type.SLAC() {
				t.messages.sent = i + 1
			} else if s.latest()+int64(skew) < made.earliest() {
				continue // a request to the modem from an earlier step
			}
			t.reach(s.Time, 0)
			return s
		}
	}
}

// Reply sends the answer to a message, which must leave within the time that the device may count on.
func (t *T) Reply(to Seen, msg mme.Frame) Mark {
	sent := t.Send(msg)
	t.Timely(t.Max(ReplyTime), to.Mark, sent)
	return sent
}

// Ignore passes over messages of these types from now on, in place of those ignored before,
// except where they are asked for by type.
func (t *T) Ignore(types ...mme.Type) { t.messages.ignored = types }

// Listen attends only to broadcasts and to what is sent to these stations; the rest stays queued.
// With none, it attends to all.
func (t *T) Listen(stations ...mme.MAC) { t.messages.only = stations }

// Discard drops the messages that came up to a mark.
func (t *T) Discard(until Mark) {
	t.past(until.Time, func(i int, _ *judge.Observation) { t.messages.consume(i) })
}

func (b *inbox) consume(i int) {
	if b.read == nil {
		b.read = map[int]bool{}
	}
	b.read[i] = true
}

// next takes the device's next message that is wanted or not ignored.
func (t *T) next(deadline int64, extra time.Duration, wanted []mme.Type) (s Seen, ok bool) {
	box := &t.messages
	_, _, ok = t.find(0, deadline, extra, func(i int, o *judge.Observation) bool {
		var ok bool
		s, ok = t.fromDevice(o)
		if !ok || box.read[i] {
			return false
		}
		if box.only != nil && s.Msg.Dst != mme.Broadcast && !slices.Contains(box.only, s.Msg.Dst) {
			return false
		}
		box.consume(i)
		return slices.Contains(wanted, s.Msg.Type) || !slices.Contains(box.ignored, s.Msg.Type)
	})
	if !ok {
		return Seen{}, false
	}
	t.reach(s.Time, 0)
	return s, true
}

// Next takes the device's next message, queued or coming within d of an anchor. It asserts nothing.
func (t *T) Next(anchor Mark, d time.Duration) (Seen, bool) {
	return t.next(anchor.latest()+int64(d), 0, nil)
}

// Await is Next for a message that must be of one of the types. That none comes is for the caller to judge.
func (t *T) Await(anchor Mark, d time.Duration, types ...mme.Type) (Seen, bool) {
	return t.await(anchor.latest()+int64(d), 0, types)
}

func (t *T) await(deadline int64, extra time.Duration, types []mme.Type) (Seen, bool) {
	for {
		s, ok := t.next(deadline, extra, types)
		switch {
		case !ok || slices.Contains(types, s.Msg.Type):
			return s, ok
		case s.earliest() > deadline:
			return Seen{}, false // the timeout came first
		}
		t.Unexpected(s, names(types))
	}
}

// Unexpected holds a message against the device, which should have sent something else or nothing.
func (t *T) Unexpected(s Seen, expected string) {
	t.Assert("order", false, "the next message", expected, s.What, s.Mark)
}

func names(types []mme.Type) string {
	var all []string
	for _, t := range types {
		all = append(all, t.String())
	}
	if all == nil {
		return "message"
	}
	return strings.Join(all, " or ")
}

// Expect asserts that the device's next message is of a type, comes after an anchor
// and within a limit, and holds the type's fixed values and the given ones.
func (t *T) Expect(want mme.Type, anchor Mark, limit Limit, values ...mme.Value) Seen {
	s := t.ExpectOneOf(anchor, limit, want)
	t.Check(s, values...)
	return s
}

// ExpectOneOf is Expect for a choice of types. The caller then checks the fields.
func (t *T) ExpectOneOf(anchor Mark, limit Limit, types ...mme.Type) Seen {
	for {
		s, ok := t.await(anchor.latest()+int64(limit.Max), grace, types)
		if !ok {
			t.Overdue(names(types), limit, anchor)
		}
		if s.latest() >= anchor.earliest() {
			t.Within(limit, anchor, s.Mark)
			return s
		}
		t.Assert("order", false, s.What, "after "+anchor.What, "before it", anchor, s.Mark)
	}
}

// Check asserts that a message is whole and holds the given values, and its type's fixed values for other fields.
func (t *T) Check(s Seen, values ...mme.Value) {
	name := s.Msg.Type.String()
	size := len(s.Msg.Body)
	findings := []judge.Finding{t.comparison(name+"/length", s.Msg.Missing() == 0, "the body of "+name,
		fmt.Sprintf("%d bytes", size+s.Msg.Missing()), fmt.Sprintf("%d bytes", size), s.Mark)}
	// HomePlug AV 2.0 stacks send the amplitude map under their own version.
	versionOK := s.Msg.Version == 1 || s.Msg.Version == 2 && (s.Msg.Type == mme.AmpMapReq || s.Msg.Type == mme.AmpMapCnf)
	findings = append(findings, t.comparison(name+"/header", versionOK && s.Msg.FMI == 0 && s.Msg.FMSN == 0, "the header of "+name,
		"version 1, fragment 0, sequence 0", fmt.Sprintf("version %d, fragment %d, sequence %d", s.Msg.Version, s.Msg.FMI, s.Msg.FMSN), s.Mark))
	if s.Msg.Dst == nowhere {
		findings = append(findings, t.comparison(name+"/header", false, "the destination of "+name, "a station", nowhere.String(), s.Mark))
	}

	fixed := slices.DeleteFunc(slices.Clone(s.Msg.Type.Fixed()), func(v mme.Value) bool {
		return slices.ContainsFunc(values, func(given mme.Value) bool { return given.Name() == v.Name() })
	})
	for _, want := range slices.Concat(values, fixed) {
		if got, ok := s.Msg.Lookup(want); ok {
			findings = append(findings, t.comparison(name+"/"+want.Name(), s.Msg.Has(want),
				want.Name()+" in "+name, want.String(), got.String(), s.Mark))
		}
	}
	t.recordOrStop(findings...)
}

// Silence asserts that the device sends no message of the given types, nor any that is not ignored,
// until a limit after an anchor. because completes "expected none:".
func (t *T) Silence(anchor Mark, window Limit, because string, types ...mme.Type) {
	if s, ok := t.next(anchor.latest()+int64(window.Max), 0, types); ok {
		t.forbid(names(types), window, anchor, &s.Mark, because)
		t.SleepUntil(anchor, window.Max)
		return
	}
	t.forbid(names(types), window, anchor, nil, because)
}

// Profiles returns the measurements that the tester's modem made of a vehicle's sounds between two marks.
func (t *T) Profiles(vehicle mme.MAC, from, to Mark) (profiles []mme.Frame) {
	t.SleepUntil(to, overrun)
	t.past(to.Time, func(_ int, o *judge.Observation) {
		s, ok := t.incoming(o)
		if ok && s.Time >= from.Time && s.Msg.Type == mme.AttenProfileInd && s.Msg.Missing() == 0 && s.Msg.Has(mme.PEVMAC.Is(vehicle)) {
			profiles = append(profiles, s.Msg)
		}
	})
	return profiles
}

// checkNeighbours discredits a case in which a second station joined in, since its messages were taken for the device's.
// A vehicle may change its address between attempts, but does not go back to an old one.
// A fail that rests on the first request from a new address is discredited too.
func (t *T) checkNeighbours() {
	var senders []Seen
	t.past(t.now, func(_ int, o *judge.Observation) {
		if s, ok := t.fromDevice(o); ok && (senders == nil || senders[len(senders)-1].Msg.Src != s.Msg.Src) {
			senders = append(senders, s)
		}
	})
	for i, s := range senders[min(1, len(senders)):] {
		known := slices.ContainsFunc(senders[:i+1], func(earlier Seen) bool { return earlier.Msg.Src == s.Msg.Src })
		blamed := slices.ContainsFunc(t.outcome.Findings, func(f judge.Finding) bool {
			return f.Verdict == judge.Fail && slices.Contains(f.Frames, s.Number)
		})
		if known || blamed || s.Msg.Type != mme.SlacParmReq || t.info.SUT != event.EVCC {
			t.discredit("crosstalk", fmt.Sprintf("two stations were heard, %v and %v: give the device's address in the bench file",
				senders[i].Msg.Src, s.Msg.Src), senders[i].Mark, s.Mark)
			return
		}
	}
}
