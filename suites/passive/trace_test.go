package passive_test

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	ms  = time.Millisecond
	sec = time.Second

	// zero is the time of a trace's first request.
	zero = 1_700_000_000 * sec
)

var (
	car, secondCar         = mme.MAC{2, 0, 0, 0, 0, 1}, mme.MAC{2, 0, 0, 0, 0, 2}
	charger, secondCharger = mme.MAC{2, 0, 0, 0, 1, 1}, mme.MAC{2, 0, 0, 0, 1, 2}
	modem                  = mme.MAC{2, 0, 0, 0, 2, 1}
	runID, secondRunID     = mme.Run{1, 2, 3, 4, 5, 6, 7, 8}, mme.Run{8, 7, 6, 5, 4, 3, 2, 1}
	key, otherKey          = mme.Key{1, 2, 3}, mme.Key{9, 9, 9}
)

// trace is a made-up recording. Its methods return changed copies.
type trace []event.Event

// pair is a vehicle and a charger in one run.
type pair struct {
	ev, evse mme.MAC
	run      mme.Run
}

var usual = pair{car, charger, runID}

// message builds a valid message of the pair, then sets the values given.
func (p pair) message(t mme.Type, values ...mme.Value) mme.Frame {
	src, dst := p.ev, p.evse
	switch t {
	case mme.SlacParmReq, mme.StartAttenCharInd, mme.MnbcSoundInd:
		dst = mme.Broadcast
	case mme.SlacParmCnf, mme.AttenCharInd, mme.ValidateCnf, mme.SlacMatchCnf, mme.AmpMapCnf:
		src, dst = dst, src
	}
	f := mme.New(t, src, dst)
	for _, v := range []mme.Value{
		mme.RunID.Is(p.run), mme.ForwardingSTA.Is(p.ev), mme.SourceAddress.Is(p.ev), mme.PEVMAC.Is(p.ev), mme.EVSEMAC.Is(p.evse),
		mme.NMK.Is(key), mme.AmpLength.Is(120), mme.AmpData.Is(make([]byte, 60)),
	} {
		if _, has := f.Lookup(v); has || t == mme.AmpMapReq && v.Name() == mme.AmpData.Name() {
			f = f.With(v)
		}
	}
	return f.With(values...)
}

func sent(at time.Duration, f mme.Frame) trace {
	return trace{{Kind: event.KindFrame, Time: int64(zero + at), Frame: event.Frame{Data: f.Bytes()}}}
}

func (p pair) sends(at time.Duration, t mme.Type, values ...mme.Value) trace {
	return sent(at, p.message(t, values...))
}

// The times of a clean matching.
const (
	firstStart = 230 * ms
	gap        = 31 * ms
	lastSound  = firstStart + 12*gap
	reported   = 620 * ms
	responded  = 627 * ms
	chosen     = 700 * ms
	matched    = 703 * ms
)

// sounded is a clean attempt up to the acknowledged report.
func (p pair) sounded() trace {
	t := join(p.sends(0, mme.SlacParmReq), p.sends(7*ms, mme.SlacParmCnf))
	for i := range 13 {
		if at := firstStart + time.Duration(i)*gap; i < 3 {
			t = append(t, p.sends(at, mme.StartAttenCharInd)...)
		} else {
			t = append(t, p.sends(at, mme.MnbcSoundInd, mme.Count.Is(12-i))...)
		}
	}
	return join(t, p.sends(reported, mme.AttenCharInd), p.sends(responded, mme.AttenCharRsp))
}

func (p pair) match(at time.Duration) trace {
	return join(p.sends(at, mme.SlacMatchReq), p.sends(at+3*ms, mme.SlacMatchCnf))
}

func clean() trace { return join(usual.sounded(), usual.match(chosen)) }

// The times of a clean validation, whose window is two seconds.
const (
	readied = chosen + 5*ms
	toggled = chosen + 20*ms
	counted = toggled + 2010*ms
)

// validated is a clean attempt with a validation of two toggles, which the pilot does not show.
func validated() trace {
	return join(usual.sounded(),
		usual.sends(chosen, mme.ValidateReq), usual.sends(readied, mme.ValidateCnf, mme.Result.Is(mme.Ready)),
		usual.sends(toggled, mme.ValidateReq, mme.Timer.Is(19)),
		usual.sends(counted, mme.ValidateCnf, mme.Result.Is(mme.Success), mme.ToggleNum.Is(2)),
		usual.match(counted+20*ms))
}

// toggles holds C, B, C… for the times given, from shortly after the window opens.
func toggles(times ...time.Duration) trace {
	at := toggled + 50*ms
	t := state(at, pilot.C, 5)
	for i, d := range times {
		at += d
		t = append(t, state(at, [...]pilot.State{pilot.B, pilot.C}[i%2], 5)...)
	}
	return t
}

// complete has every kind of message, and a pilot.
func complete() trace {
	return join(plugged(-2*sec), validated(), toggles(300*ms, 300*ms, 300*ms), link(4*sec, car, true),
		usual.sends(4050*ms, mme.AmpMapReq), usual.sends(4060*ms, mme.AmpMapCnf), sdp(5*sec))
}

func reads(at time.Duration, r pilot.Reading) trace {
	return trace{{Kind: event.KindPilot, Time: int64(zero + at), Pilot: &r}}
}

func state(at time.Duration, s pilot.State, duty float64) trace {
	if s.Down() {
		return reads(at, pilot.Line(pilot.Drive{State: s}, pilot.Drive{}))
	}
	return reads(at, pilot.Line(pilot.Drive{Duty: duty}, pilot.Drive{State: s}))
}

// plugged goes from A to B at 5 %.
func plugged(at time.Duration) trace {
	return join(state(at-sec, pilot.A, 100), state(at, pilot.B, 5))
}

func link(at time.Duration, host mme.MAC, up bool) trace {
	return sent(at, mme.New(mme.LinkStatusCnf, modem, host, mme.LinkStatus.Is(map[bool]int{true: 1}[up])))
}

func setKey(at time.Duration, host mme.MAC, k mme.Key) trace {
	return sent(at, mme.New(mme.SetKeyReq, host, mme.LocalModem, mme.NMK.Is(k)))
}

func endpoint(mac mme.MAC) v2g.Endpoint {
	return v2g.Endpoint{MAC: mac, Addr: netip.AddrPortFrom(v2g.LinkLocal(mac), 50000)}
}

func packet(at time.Duration, f v2g.Frame) trace {
	return trace{{Kind: event.KindV2G, Time: int64(zero + at), Frame: event.Frame{Data: testenv.Must(f.Marshal())}}}
}

func sdp(at time.Duration) trace {
	return packet(at, v2g.Frame{Src: endpoint(car), Dst: v2g.SDPMulticast(), Payload: v2g.SDPRequest{}.Marshal()})
}

func sdpAnswer(at time.Duration) trace {
	return packet(at, v2g.Frame{Src: endpoint(charger), Dst: endpoint(car), TCP: true, Seq: 1, Flags: v2g.ACK})
}

const (
	stopped = 20 * sec
	asleep  = stopped + sec
)

// stop is a clean attempt whose session ends in "Pause" or "Terminate", after which the oscillator goes off.
func stop(how string) trace {
	say := func(at time.Duration, src, dst mme.MAC, body v2g.Element) trace {
		return packet(at, v2g.Frame{Src: endpoint(src), Dst: endpoint(dst), TCP: true, Seq: 1, Flags: v2g.ACK,
			Payload: testenv.Must(v2g.NewMessage([]byte{1}, body).Marshal())})
	}
	return join(plugged(-sec), clean(), sdp(3*sec),
		say(stopped-10*ms, car, charger, v2g.E("SessionStopReq", v2g.V("ChargingSession", how))),
		say(stopped, charger, car, v2g.E("SessionStopRes", v2g.V("ResponseCode", "OK"))),
		state(asleep, pilot.B, 100))
}

func beat(at time.Duration) trace { return trace{{Kind: event.KindHeartbeat, Time: int64(zero + at)}} }

// join merges traces by time.
func join(traces ...trace) trace {
	t := slices.Concat(traces...)
	slices.SortStableFunc(t, func(a, b event.Event) int { return cmp.Compare(a.Time, b.Time) })
	return t
}

// delay moves every event from a time on.
func (t trace) delay(from, by time.Duration) trace {
	t = slices.Clone(t)
	for i := range t {
		if t[i].Time >= int64(zero+from) {
			t[i].Time += int64(by)
		}
	}
	return t
}

// move puts the event at one time at another, and all later ones with it.
func (t trace) move(from, to time.Duration) trace { return t.delay(from, to-from) }

func (t trace) shift(by time.Duration) trace { return t.delay(-time.Hour, by) }

// without drops the events from one time up to and including another.
func (t trace) without(from, to time.Duration) trace {
	return slices.DeleteFunc(slices.Clone(t), func(e event.Event) bool { return e.Time >= int64(zero+from) && e.Time <= int64(zero+to) })
}

func (t trace) until(at time.Duration) trace { return t.without(at+1, time.Hour) }

// edit rewrites every message of a type.
func (t trace) edit(typ mme.Type, change func(mme.Frame) []byte) trace {
	t = slices.Clone(t)
	for i := range t {
		if f, err := mme.Parse(t[i].Frame.Data); err == nil && f.Type == typ {
			t[i].Frame.Data = change(f)
		}
	}
	return t
}

func (t trace) with(typ mme.Type, values ...mme.Value) trace {
	return t.edit(typ, func(f mme.Frame) []byte { return f.With(values...).Bytes() })
}

// each changes every event.
func (t trace) each(change func(*event.Event)) trace {
	t = slices.Clone(t)
	for i := range t {
		change(&t[i])
	}
	return t
}

// cooked takes the destinations away, as tcpdump -i any does.
func (t trace) cooked() trace {
	return t.each(func(e *event.Event) {
		if len(e.Frame.Data) > 6 {
			e.Frame.Data, e.Frame.NoDestination = append(make([]byte, 6), e.Frame.Data[6:]...), true
		}
	})
}

// untimed takes the times away, as a hex dump does.
func (t trace) untimed() trace {
	return t.each(func(e *event.Event) { e.Time, e.Uncertainty = int64(zero), time.Hour })
}

// stamped numbers the events and the frames.
func (t trace) stamped() trace {
	var seq uint64
	frames := 0
	return t.each(func(e *event.Event) {
		seq++
		e.Seq = seq
		if e.Frame.Data != nil {
			frames++
			e.Frame.Number = frames
		}
	})
}

// judged is all that a scorer said.
type judged struct {
	outcomes []judge.Outcome
	warnings []string
}

func score(events []event.Event, settings ...string) judged {
	s := passive.NewScorer(testenv.Must(profile.Profile{}.With(settings...)))
	var j judged
	for _, e := range events {
		j.outcomes = append(j.outcomes, s.Add(e)...)
	}
	j.outcomes = append(j.outcomes, s.Close()...)
	j.warnings = s.Warnings()
	return j
}

func (t trace) judge(settings ...string) judged { return score(t.stamped(), settings...) }

// findings returns those of a rule, or of all rules if it is "".
func (j judged) findings(rule string) []judge.Finding {
	var found []judge.Finding
	for _, o := range j.outcomes {
		for _, f := range o.Findings {
			if rule == "" || f.Rule == rule {
				found = append(found, f)
			}
		}
	}
	return found
}

// failed lists the failures as "side rule", each once.
func (j judged) failed() []string {
	var names []string
	for _, f := range j.findings("") {
		if name := string(f.Side) + " " + f.Rule; f.Verdict == judge.Fail && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

func (j judged) verdicts() string {
	var words []string
	for _, o := range j.outcomes {
		words = append(words, o.Verdict.String())
	}
	return strings.Join(words, " ")
}

func (j judged) warns(text string) bool {
	return slices.ContainsFunc(j.warnings, func(w string) bool { return strings.Contains(w, text) })
}

func (j judged) String() string {
	text := fmt.Sprintf("verdicts [%s], warnings %q", j.verdicts(), j.warnings)
	for _, f := range j.findings("") {
		if f.Verdict != judge.Pass {
			text += fmt.Sprintf("\n  %v %s %s %v %s", f.Verdict, f.Side, f.Rule, f.Frames, f.Message)
		}
	}
	return text
}

func (j judged) expect(t *testing.T, verdicts string) judged {
	t.Helper()
	if j.verdicts() != verdicts {
		t.Fatalf("want [%s], got %v", verdicts, j)
	}
	return j
}
