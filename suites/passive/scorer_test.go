package passive_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func twoChargers() trace {
	second := pair{car, secondCharger, runID}
	return join(clean(), second.sends(9*ms, mme.SlacParmCnf), second.sends(reported+2*ms, mme.AttenCharInd), second.sends(responded+3*ms, mme.AttenCharRsp))
}

// conforming are traces of devices that do everything right.
var conforming = map[string]trace{
	"plain":               clean(),
	"complete":            complete(),
	"two chargers":        twoChargers(),
	"two vehicles":        join(clean(), join(pair{secondCar, charger, secondRunID}.sounded(), pair{secondCar, charger, secondRunID}.match(chosen)).shift(13*ms)),
	"one identifier":      join(clean(), clean().shift(5*sec)),
	"step through E":      stepped(30*sec, 5*sec),
	"pause and resume":    join(stop("Pause"), state(time.Minute, pilot.C, 100), state(time.Minute+300*ms, pilot.B, 100), state(61*sec, pilot.B, 5), sdp(63*sec)),
	"state F after a end": join(stop("Terminate"), state(time.Minute, pilot.F, 0)),
	"trailers":            clean().edit(mme.AttenCharInd, func(f mme.Frame) []byte { return append(f.Bytes(), 1, 2, 3) }),
	"counter from ten": clean().edit(mme.MnbcSoundInd, func(f mme.Frame) []byte {
		return f.With(mme.Count.Is(mme.Count.Of(f) + 1)).Bytes()
	}),
	"at the vehicle's end":    linkedAtCar(),
	"key set after the match": join(setKey(-sec, charger, otherKey), clean(), setKey(matched+ms, charger, key), sdp(3*sec)),
	"idle key before":         join(setKey(-sec, car, otherKey), clean(), beat(time.Minute)),
	"key dropped later":       join(setKey(-sec, charger, key), clean(), setKey(10*sec, charger, otherKey), beat(time.Minute)),
	"one host, two modems":    join(sent(-2*sec, mme.New(mme.SetKeyReq, charger, modem, mme.NMK.Is(key))), setKey(-sec, charger, otherKey), clean(), sdp(3*sec)),
	"a good shot":             join(clean(), shot(200*ms, 1000)),
	"map to the own modem":    join(clean(), sent(sec, mme.New(mme.AmpMapReq, car, mme.LocalModem))),
}

func TestConformingTracesPass(t *testing.T) {
	for name, tr := range conforming {
		j := tr.judge()
		if len(j.outcomes) == 0 || len(j.warnings) > 0 || slices.ContainsFunc(j.outcomes, func(o judge.Outcome) bool { return o.Verdict != judge.Pass || !o.Attempt.Matched }) {
			t.Errorf("%s: %v", name, j)
		}
		if cooked := tr.cooked().judge(); cooked.verdicts() != j.verdicts() && name != "map to the own modem" {
			t.Errorf("%s without destinations: %v", name, cooked)
		}
	}
}

// A test case breaks the rules on purpose. The device that rightly ignores that must not be blamed.
func TestTheSideThatRightlyIgnoresAFaultDoesNotFail(t *testing.T) {
	invalid := mme.SecurityType.Is(0xff)
	second := pair{secondCar, charger, secondRunID}
	for name, c := range map[string]struct {
		innocent string
		trace    trace
	}{
		"invalid request":      {"evse", join(plugged(-sec), thrice(0, mme.SlacParmReq).with(mme.SlacParmReq, invalid))},
		"late request":         {"evse", join(plugged(-51*sec), thrice(0, mme.SlacParmReq))},
		"request when matched": {"evse", join(clean(), thrice(5*sec, mme.SlacParmReq))},
		"invalid start":        {"evse", join(clean().until(lastSound).with(mme.StartAttenCharInd, invalid), beat(9*sec))},
		"late start":           {"evse", join(clean().until(lastSound).delay(firstStart, 500*ms), beat(9*sec))},
		"late sounds":          {"evse", clean().delay(lastSound, 400*ms)},
		"invalid match":        {"evse", join(usual.sounded(), thrice(chosen, mme.SlacMatchReq).with(mme.SlacMatchReq, invalid))},
		"late match":           {"evse", join(usual.sounded(), thrice(11*sec, mme.SlacMatchReq))},
		"unplugged":            {"evse", join(plugged(-sec), usual.sounded(), state(650*ms, pilot.A, 100), thrice(chosen, mme.SlacMatchReq))},
		"taken by another":     {"evse", join(usual.sounded(), second.sounded(), second.match(650*ms), thrice(chosen, mme.SlacMatchReq))},
		"invalid acknowledgements": {"evse", join(usual.sounded(), usual.sends(reported+205*ms, mme.AttenCharInd),
			usual.sends(reported+410*ms, mme.AttenCharInd)).with(mme.AttenCharRsp, invalid)},
		"repeats for the run before": {"evse", join(clean().until(lastSound), thrice(reported+100*ms, mme.AttenCharInd),
			pair{car, charger, secondRunID}.sounded().shift(1010*ms))},
		"peer notices late": {"evse", join(plugged(-sec), clean(), link(2*sec, car, true), state(30*sec, pilot.A, 100),
			setKey(30*sec+ms, charger, otherKey), link(32*sec, car, true))},
		"key withheld":                   {"evse", join(clean(), link(20*sec, car, false))},
		"invalid answers":                {"ev", join(thrice(0, mme.SlacParmReq), thrice(5*ms, mme.SlacParmCnf).with(mme.SlacParmCnf, invalid))},
		"invalid report":                 {"ev", join(clean().until(lastSound), thrice(reported, mme.AttenCharInd).with(mme.AttenCharInd, invalid))},
		"empty report":                   {"ev", join(clean().until(lastSound), thrice(900*ms, mme.AttenCharInd).with(mme.AttenCharInd, mme.NumSounds.Is(0)))},
		"late report":                    {"ev", join(clean().until(lastSound), thrice(1500*ms, mme.AttenCharInd))},
		"invalid key":                    {"ev", join(setKey(-sec, charger, key), clean().with(mme.SlacMatchCnf, invalid), link(20*sec, charger, false))},
		"state E":                        {"ev", join(plugged(-sec), setKey(-sec, charger, key), clean(), state(chosen+ms, pilot.E, 0), link(20*sec, charger, false))},
		"another's pilot":                {"evse", join(state(-time.Minute, pilot.A, 100), clean())},
		"new identifier for each repeat": {"ev", join(pair{car, charger, secondRunID}.sends(-205*ms, mme.SlacParmReq), clean())},
	} {
		j := c.trace.judge()
		if len(j.outcomes) == 0 || slices.ContainsFunc(j.failed(), func(f string) bool { return strings.HasPrefix(f, c.innocent+" ") }) {
			t.Errorf("%s: %v", name, j)
		}
	}
}

// Each of these is odd, and either a device or the capture may be the cause.
func TestWhatTheCaptureMayExplainIsInconclusive(t *testing.T) {
	for name, c := range map[string]struct {
		reason string
		trace  trace
	}{
		"first request held":        {"ev, TT_match_response", join(requests(-20*ms), clean())},
		"answer before its request": {"evse, TP_match_response", join(clean().without(matched, matched), usual.sends(chosen-3*ms, mme.SlacMatchCnf))},
		"lost sound":                {"ev, C_EV_match_MNBC", clean().without(firstStart+5*gap, firstStart+5*gap)},
		"toggles when not ready":    {"not ready", join(validated().without(readied, readied), usual.sends(readied, mme.ValidateCnf, mme.Result.Is(mme.NotReady)))},
		"match without a count":     {"result 4", validatedAs(mme.Result.Is(mme.NotRequired))},
		"addresses rewritten": {"seem rewritten", clean().each(func(e *event.Event) {
			header := strings.NewReplacer(string(car[:]), string(secondCar[:]), string(charger[:]), string(secondCharger[:])).Replace(string(e.Frame.Data[:12]))
			e.Frame.Data = append([]byte(header), e.Frame.Data[12:]...)
		})},
	} {
		if j := c.trace.judge(); j.verdicts() != "inconc" || !strings.Contains(j.outcomes[0].Reason, c.reason) || !j.outcomes[0].Attempt.Matched {
			t.Errorf("%s: %s\n%v", name, j.outcomes[0].Reason, j)
		}
	}
}

func TestTheReasonIsTheFirstCause(t *testing.T) {
	j := clean().move(firstStart, 450*ms).judge().expect(t, "fail")
	if reason := j.outcomes[0].Reason; !strings.HasPrefix(reason, "ev, TP_match_sequence") {
		t.Errorf("a late start is explained by the timeout that follows: %s", reason)
	}
	j = join(usual.sounded(), thrice(chosen, mme.SlacMatchReq), usual.sends(chosen+615*ms, mme.SlacMatchReq), beat(3*sec)).judge()
	if reason := j.outcomes[0].Reason; !strings.HasPrefix(reason, "evse, TT_match_response") {
		t.Errorf("silence is explained by the repeats that follow: %s", reason)
	}
	found := clean().with(mme.SlacMatchCnf, mme.RunID.Is(secondRunID)).judge().findings("CM_SLAC_MATCH.CNF/run_id")
	if !slices.Equal(found[0].Frames, []int{1, len(clean())}) {
		t.Errorf("a wrong identifier does not cite the request first: %v", found[0].Frames)
	}
}

func TestAHeldFrameIsInconclusive(t *testing.T) {
	held := func(n int, by time.Duration) trace {
		release := int64(zero + firstStart + time.Duration(n)*gap + by)
		return clean().each(func(e *event.Event) {
			if e.Time >= int64(zero+firstStart+time.Duration(n)*gap) && e.Time < release {
				e.Time = release
				release += int64(1500 * time.Microsecond)
			}
		})
	}
	for n := 1; n < 12; n++ {
		for _, by := range []time.Duration{15 * ms, 25 * ms, 60 * ms, 115 * ms} {
			if j := held(n, by).judge(); j.verdicts() != "inconc" {
				t.Errorf("frame %d held for %v: %v", n, by, j)
			}
		}
	}
}

func TestACoarseClockIsNoticed(t *testing.T) {
	for _, tick := range []time.Duration{4 * ms, 10 * ms, 15625 * time.Microsecond, 100 * ms, sec} {
		for offset := time.Duration(0); offset < tick; offset += tick / 7 {
			j := clean().shift(offset).each(func(e *event.Event) { e.Time -= e.Time % int64(tick) }).judge()
			if len(j.failed()) > 0 || !j.warns("coarse") {
				t.Errorf("tick %v, offset %v: %v", tick, offset, j)
			}
		}
	}
}

func TestNoIntervalIsMeasuredAcrossAStepBack(t *testing.T) {
	for _, e := range clean()[1:] {
		j := clean().delay(time.Duration(e.Time)-zero, -time.Hour).judge().expect(t, "inconc")
		if !j.outcomes[0].Attempt.Matched || !j.warns("clock steps") {
			t.Errorf("got %v", j)
		}
		for _, f := range j.findings("") {
			if f.Timing != nil && f.Measured != nil && *f.Measured < 0 {
				t.Errorf("%s measures %v ms", f.Rule, *f.Measured)
			}
		}
	}
}

func TestHeartbeatsShowAStepBack(t *testing.T) {
	if j := slices.Concat(beat(0), beat(10*sec), beat(5*sec)).judge(); !j.warns("clock steps") {
		t.Errorf("got %v", j)
	}
}

func TestJoinedRecordings(t *testing.T) {
	j := slices.Concat(complete(), complete(), requests(0, 205*ms, 410*ms), requests(0), clean().shift(-sec), clean().shift(48*time.Hour)).judge()
	j.expect(t, "pass pass inconc inconc pass pass")
	if len(j.findings("pilot/duty")) != 2 {
		t.Error("a pilot reading outlives its recording")
	}
}

func TestLostEventsMakeTheirAttemptInconclusive(t *testing.T) {
	three := join(clean(), clean().move(matched, sec).shift(time.Minute), clean().shift(2*time.Minute))
	three.judge().expect(t, "pass fail pass")

	loss := trace{{Kind: event.KindLoss, Time: int64(zero + time.Minute + 300*ms), Note: "the kernel dropped 3"}}
	if j := join(three, loss).judge().expect(t, "pass inconc pass"); !j.warns("the kernel dropped 3") || len(j.failed()) > 0 {
		t.Errorf("got %v", j)
	}
	gapped := join(three, beat(time.Minute+300*ms)).stamped().without(time.Minute+300*ms, time.Minute+300*ms)
	if j := score(gapped).expect(t, "pass inconc pass"); !j.warns("missing") {
		t.Errorf("got %v", j)
	}
}

func TestASnapLengthIsNoWrongField(t *testing.T) {
	for snap := 12; snap < 129; snap++ {
		j := complete().each(func(e *event.Event) {
			if n := len(e.Frame.Data); n > snap {
				e.Frame.Data, e.Frame.Cut = e.Frame.Data[:snap], n-snap
			}
		}).judge()
		if len(j.failed()) > 0 || strings.Contains(j.verdicts(), "pass") || len(j.warnings) == 0 {
			t.Errorf("snap length %d: %v", snap, j)
		}
	}
}

func TestATraceWithoutAnAttemptSaysSo(t *testing.T) {
	note := trace{{Kind: event.KindNote, Note: "cut short"}}
	if j := note.judge().expect(t, ""); !j.warns("no SLAC") || !j.warns("cut short") {
		t.Errorf("got %v", j)
	}
	if j := plugged(0).judge().expect(t, ""); !j.warns("pilot readings but no SLAC") {
		t.Errorf("got %v", j)
	}
}

func TestHeartbeatsEndAConnection(t *testing.T) {
	s := passive.NewScorer(profile.Profile{})
	var given []judge.Outcome
	for _, e := range join(requests(0), beat(sec), beat(4*sec), beat(46*sec)).stamped() {
		if len(given) > 0 {
			t.Fatal("the attempt was given while its connection could still go on")
		}
		given = s.Add(e)
	}
	if len(given) != 1 || len(s.Close()) != 0 {
		t.Errorf("got %v", given)
	}
}

func TestListeningGivesAVerdictAtTheLinkAndAgainIfItChanges(t *testing.T) {
	listen := trace{{Kind: event.KindRun, Info: &event.Info{Mode: event.ModeListen}}}
	join(listen, stop("Pause")).judge().expect(t, "pass pass")
	join(listen, stop("Terminate")).judge().expect(t, "pass")
	j := join(listen, stop("Pause"), state(time.Minute, pilot.F, 0)).judge().expect(t, "pass fail")
	if j.outcomes[0].Subject != j.outcomes[1].Subject {
		t.Errorf("the subjects differ: %v", j)
	}
}

func TestSessionEventsAloneKeepTheClock(t *testing.T) {
	j := slices.Concat(sdp(-3*sec), sdp(-2*sec), sdp(-sec), sdp(-time.Minute), clean()).judge().expect(t, "pass")
	if !j.warns("clock steps") {
		t.Errorf("got %v", j)
	}
	if j := join(plugged(-2*time.Hour), sdp(-time.Hour/2), sdp(-sec), clean()).judge(); len(j.findings("pilot/duty")) > 0 {
		t.Errorf("a pilot reading outlives a long silence: %v", j)
	}
}

func TestLimitsOnMemory(t *testing.T) {
	var crowd, flood, endless trace
	for i := range 1000 {
		at := time.Duration(i) * ms
		crowd = append(crowd, pair{mme.MAC{2, 0, 0, 1, byte(i >> 8), byte(i)}, charger, runID}.sends(at, mme.SlacParmReq)...)
		flood = append(flood, usual.sends(at, mme.MnbcSoundInd, mme.Count.Is(i))...)
		endless = append(endless, requests(205*at)...)
	}
	if j := crowd.judge(); len(j.outcomes) != 1000 || j.outcomes[0].Verdict != judge.Error || !j.warns("256 attempts") {
		t.Errorf("too many attempts: %q", j.warnings)
	}
	if j := flood.judge().expect(t, "error"); !j.warns("512 frames") {
		t.Errorf("too many frames: %q", j.warnings)
	}
	if j := endless.judge(); strings.Contains(j.verdicts(), "error") || !reflect.DeepEqual(j.failed(), []string{"ev C_EV_match_retry"}) {
		t.Errorf("endless requests: %v", j.failed())
	}
}

func BenchmarkAttempt(b *testing.B) {
	one := clean()
	for i := range 10 {
		one = join(one, sent(firstStart+time.Duration(3+i)*gap+ms, mme.New(mme.AttenProfileInd, modem, charger)))
	}
	one = join(one, sdp(3*sec))
	s := passive.NewScorer(profile.Profile{})
	var seq uint64
	var offset int64
	outcomes := 0
	b.ReportAllocs()
	for b.Loop() {
		offset += int64(time.Minute)
		for _, e := range one {
			seq++
			e.Seq, e.Frame.Number, e.Time = seq, int(seq), e.Time+offset
			outcomes += len(s.Add(e))
		}
	}
	outcomes += len(s.Close())
	if outcomes != b.N {
		b.Fatalf("%d outcomes of %d attempts", outcomes, b.N)
	}
}

// Most of a capture is the session that follows the match.
func BenchmarkSessionEvent(b *testing.B) {
	s := passive.NewScorer(profile.Profile{})
	var e event.Event
	for _, e = range join(clean(), sdp(3*sec)).stamped() {
		s.Add(e)
	}
	b.ReportAllocs()
	for b.Loop() {
		e.Seq, e.Time = e.Seq+1, e.Time+int64(30*ms)
		s.Add(e)
	}
}
