package script

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Seen is a message from the device.
type Seen struct {
	Mark
	Msg mme.Frame
}

// inbox tracks which observations the script has dealt with.
type inbox struct {
	read     map[int]bool
	sent     int // the index after the last frame that capture confirmed
	only     []mme.MAC
	repeated *repeatedRequest // of the last Ask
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
// It may be as late as ISO 15118-3 lets any sender be.
func (t *T) Send(msg mme.Frame) Mark {
	data := msg.Bytes()
	due, slack := t.Now().As("it was due"), t.slack
	made, _ := t.do(event.Step{Op: event.OpSend, Data: data})
	sent := t.confirm(made, msg.Type.String(), func(s Seen) bool { return s.Msg.Type.SLAC() && t.ours(s.Msg.Src) })
	if !bytes.Equal(sent.Msg.Bytes(), data) {
		t.Inconc(stimulusRule, "the stimulus went out wrong: frame %d is not the %v that the case demands", sent.Number, msg.Type)
	}
	t.Timely(t.Max(SequenceTime).Under(stimulusRule).Plus(slack), due, sent.Mark)
	t.useLine(sent.Time, sent.Time, false)
	return sent.Mark
}

// confirm finds in capture the tester's next frame of some kind, which a step has just sent.
func (t *T) confirm(made Mark, what string, kind func(Seen) bool) Seen {
	deadline := made.latest() + int64(grace)
	for i := t.messages.sent; ; i++ {
		o, ok := t.backend.observed(i, deadline)
		if !ok || o.At.Time > deadline {
			t.Inconc(stimulusRule, "capture did not see the tester's %s leave", what)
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

// Check asserts that a message is whole and holds the given values, and its type's fixed values for other fields.
func (t *T) Check(s Seen, values ...mme.Value) { t.CheckExcept(s, nil, values...) }

// CheckExcept is Check that skips the fields of some names.
func (t *T) CheckExcept(s Seen, unchecked []string, values ...mme.Value) {
	name := s.Msg.Type.String()
	size := len(s.Msg.Body)
	findings := []judge.Finding{t.comparison(name+"/length", s.Msg.Missing() == 0, "the body of "+name,
		fmt.Sprintf("%d bytes", size+s.Msg.Missing()), fmt.Sprintf("%d bytes", size), s.Mark)}
	findings = append(findings, t.comparison(name+"/header", s.Msg.Version == 1 && s.Msg.FMI == 0 && s.Msg.FMSN == 0, "the header of "+name,
		"version 1, fragment 0, sequence 0", fmt.Sprintf("version %d, fragment %d, sequence %d", s.Msg.Version, s.Msg.FMI, s.Msg.FMSN), s.Mark))
	if s.Msg.Dst == nowhere {
		findings = append(findings, t.comparison(name+"/header", false, "the destination of "+name, "a station", nowhere.String(), s.Mark))
	}

	fixed := slices.DeleteFunc(slices.Clone(s.Msg.Type.Fixed()), func(v mme.Value) bool {
		return slices.ContainsFunc(values, func(given mme.Value) bool { return given.Name() == v.Name() })
	})
	for _, want := range slices.Concat(values, fixed) {
		if got, ok := s.Msg.Lookup(want); ok && !slices.Contains(unchecked, want.Name()) {
			findings = append(findings, t.comparison(name+"/"+want.Name(), s.Msg.Has(want),
				want.Name()+" in "+name, want.String(), got.String(), s.Mark))
		}
	}
	t.recordOrStop(findings...)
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
// A fail may rest on a request from a new address, unless the old one was in the middle of a matching and may have gone on.
func (t *T) checkNeighbours() {
	var heard []mme.MAC
	var last Seen
	found := false
	t.past(t.now, func(_ int, o *judge.Observation) {
		s, ok := t.fromDevice(o)
		if !ok || found {
			return
		}
		if heard != nil && s.Msg.Src != last.Msg.Src && !t.changedAddress(last, s, heard) {
			found = true
			t.discredit("crosstalk", fmt.Sprintf("two stations were heard, %v and %v: give the device's address in the bench file",
				last.Msg.Src, s.Msg.Src), last.Mark, s.Mark)
		}
		if !slices.Contains(heard, s.Msg.Src) {
			heard = append(heard, s.Msg.Src)
		}
		last = s
	})
}

// changedAddress reports whether a message from another address than the last can be taken for the device's.
func (t *T) changedAddress(last, s Seen, heard []mme.MAC) bool {
	if t.info.SUT != event.EVCC || s.Msg.Type != mme.SlacParmReq || slices.Contains(heard, s.Msg.Src) {
		return false
	}
	blamed := slices.ContainsFunc(t.outcome.Findings, func(f judge.Finding) bool {
		return f.Verdict == judge.Fail && (s.Number == 0 || slices.Contains(f.Frames, s.Number)) // a bench numbers no frames
	})
	if !blamed {
		return true
	}
	midMatching := slices.Contains([]mme.Type{mme.StartAttenCharInd, mme.MnbcSoundInd, mme.AttenCharRsp, mme.ValidateReq}, last.Msg.Type)
	if midMatching && !t.staysSilent(last.Msg.Src, s.Mark) {
		return false
	}
	t.Assume(fmt.Sprintf("the request from %v is taken for the vehicle's, which fell silent at %v", s.Msg.Src, last.Msg.Src))
	return true
}

// longestGap is more than a vehicle is silent for within a matching, even over its longest toggle window.
const longestGap = 5 * time.Second

// staysSilent reports whether an address, left alone, sends nothing for longer than a matching allows. A bench waits to see.
func (t *T) staysSilent(address mme.MAC, since Mark) bool {
	until := since.Time + int64(longestGap)
	_, _, heard := t.lookFor(0, until, func(_ int, o *judge.Observation) bool {
		s, ok := t.fromDevice(o)
		return ok && s.Msg.Src == address && s.Time > since.Time
	})
	return !heard && t.backend.nextMove().Time >= until
}
