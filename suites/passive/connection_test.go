package passive_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// standing returns the last outcome of each subject.
func (j judged) standing() (last []judge.Outcome) {
	for i, o := range j.outcomes {
		if !slices.ContainsFunc(j.outcomes[i+1:], func(later judge.Outcome) bool { return later.Subject == o.Subject }) {
			last = append(last, o)
		}
	}
	return last
}

func (j judged) connections() (found []*judge.Connection) {
	for _, o := range j.standing() {
		if o.Connection != nil {
			found = append(found, o.Connection)
		}
	}
	return found
}

// endings gives "outcome/tries cause side" for each connection.
func (j judged) endings() string {
	var all []string
	for _, c := range j.connections() {
		all = append(all, strings.TrimSpace(fmt.Sprintf("%s/%d %s %s", c.Outcome, c.Tries, c.Cause, c.Side)))
	}
	return strings.Join(all, ", ")
}

// told is all the wording of the connections.
func (j judged) told() (text string) {
	for _, c := range j.connections() {
		text += c.Story + " " + c.Advice + " " + strings.Join(c.Remarks, " ") + "\n"
		for _, d := range c.Deviations {
			text += fmt.Sprintf("%v %s %s %s %v x%d %s\n", d.Verdict, d.Effect, d.Side, d.Rule, d.Frames, d.Count, d.Message)
		}
	}
	return text
}

func attenuation(dB byte) mme.Value { return mme.Attenuation.Is(bytes.Repeat([]byte{dB}, mme.Groups)) }

// afterEachSound has the charger's modem send a frame for each sound.
func afterEachSound(f mme.Frame) (t trace) {
	for i := range 10 {
		t = append(t, sent(firstStart+time.Duration(3+i)*gap+ms, f)...)
	}
	return t
}

func profiles(values ...mme.Value) trace {
	return afterEachSound(mme.New(mme.AttenProfileInd, modem, mme.Broadcast, append(values, mme.PEVMAC.Is(car))...))
}

func every(interval time.Duration, n int, one func(at time.Duration) trace) (t trace) {
	for i := range n {
		t = join(t, one(time.Duration(i)*interval))
	}
	return t
}

func request(at time.Duration) trace { return requests(at) }

// only keeps the frames of one station.
func (t trace) only(station mme.MAC) trace {
	return slices.DeleteFunc(slices.Clone(t), func(e event.Event) bool { return mme.MAC(e.Frame.Data[6:12]) != station })
}

func linked() trace { return join(clean(), sdp(3*sec), sdpAnswer(3*sec+5*ms)) }

var (
	later     = beat(5 * time.Minute)
	atCharger = setKey(-5*sec, charger, key)
)

var stories = []struct {
	name, endings, says string
	trace               trace
}{
	{"linked", "linked/1", "linked with charger 02:00:00:00:01:01 (attenuation 25 dB) after 3.00 s, at the first try", linked().with(mme.AttenCharInd, attenuation(25))},
	{"linked, by a modem's report", "linked/1", "after 2.00 s", join(clean(), link(2*sec, charger, true))},
	{"linked, with another address for IP", "linked/1", "after 3.00 s", join(clean(), sdp(3*sec).each(func(e *event.Event) {
		e.Frame.Data = slices.Concat(e.Frame.Data[:6], make([]byte, 6), e.Frame.Data[12:])
	}))},
	{"linked, as a far modem shows", "linked/1", "left the first SDP request (frame 23) unanswered", join(clean(), setKey(sec, car, key),
		sent(sec+ms, mme.New(mme.SetKeyCnf, modem, car)), sent(5*sec, mme.New(0xa001, mme.MAC{2, 9}, car)), sdp(6*sec), later)},
	{"no link seen", "matched/1", "If the capture was not filtered", join(clean(), later)},
	{"own SDP request only", "matched/1", "SDP request, captured at its own end, got no answer", join(clean(), setKey(sec, car, key), sdp(3*sec), later)},
	{"two sessions", "linked/1, linked/1", "", join(linked(), linked().shift(20*sec))},
	{"two sessions, filtered", "matched/1, matched/1", "", join(clean(), clean().shift(time.Minute))},

	{"restart after the wait for the link", "failed/2 no_link", "began again after 13.0 s", join(clean(), thrice(matched+13*sec, mme.SlacParmReq))},
	{"restart, then a link", "linked/2 no_link", "In try 1 the charger sent its key, but no link followed", join(clean(), linked().shift(25*sec))},
	{"early restart, where links show", "linked/2 no_link", "began again after 4.30 s", join(clean(), linked().shift(5*sec))},
	{"early restart after a report of no link", "failed/2 no_link", "", join(clean(), link(2*sec, charger, false), requests(5*sec), later)},
	{"restart after an unanswered SDP request", "failed/2 no_link", "", join(clean(), setKey(sec, car, key), sdp(3*sec), requests(25*sec), later)},
	{"restart under another address", "failed/1 no_link, linked/1", "no link shows in 33 s", join(atCharger, clean(),
		join(pair{secondCar, charger, secondRunID}.sounded(), pair{secondCar, charger, secondRunID}.match(chosen),
			packet(3*sec, v2g.Frame{Src: endpoint(secondCar), Dst: v2g.SDPMulticast(), Payload: v2g.SDPRequest{}.Marshal()})).shift(14*sec), later)},
	{"restart despite a short shot", "failed/2 no_link", "", join(clean(), shot(200*ms, 1000), requests(14*sec), later)},
	{"no link by the modem's word", "failed/1 no_link ev", "", join(atCharger, clean(), link(14*sec, charger, false))},
	{"charger's key differs", "failed/1 key_mismatch evse", "fail stopped evse key/mismatch [1 20]", join(setKey(-sec, charger, otherKey), clean(), later)},
	{"vehicle's key differs", "failed/1 key_mismatch ev", "[19 20]", join(clean(), setKey(sec, car, otherKey), later)},
	{"key differs, and the trace ends", "failed/1 key_mismatch evse", "inconc  evse key/mismatch", join(setKey(-sec, charger, otherKey), clean())},
	{"the right key was lost", "linked/1", "", join(setKey(-sec, charger, otherKey), linked())},
	{"a neighbour's key", "linked/1, overheard/1, stray/1 key/foreign ev", "key/foreign [23 24]",
		join(linkedAtCar(), neighbourMatches(time.Minute), setKey(time.Minute+2*ms, car, otherKey))},
	{"a neighbour's key, left alone", "linked/1, overheard/1", "", join(linkedAtCar(), neighbourMatches(time.Minute), setKey(time.Minute+2*ms, car, key))},

	{"never answered", "unanswered/40 no_answer", "never answered: 40 requests in 39.0 s (40 tries)", join(every(sec, 40, request), later)},
	{"never answered at the charger's end", "linked/1, unanswered/1 no_answer evse", "", join(atCharger, linked(), thrice(time.Minute, mme.SlacParmReq), later)},
	{"answered at last", "linked/41 no_answer", "No charger answered 40 earlier tries", join(every(sec, 40, request), linked().shift(41*sec))},
	{"gave up, and came back", "unanswered/1 no_answer, linked/1", "", join(thrice(0, mme.SlacParmReq), linked().shift(time.Minute))},
	{"unplugged in between", "unanswered/1 no_answer, linked/1", "", join(plugged(-sec), thrice(0, mme.SlacParmReq), plugged(9*sec), linked().shift(10*sec))},
	{"ignored by a running charger", "linked/1 no_answer evse", "13 sent, 1 answered, after 2.46 s; the charger was running", join(
		every(205*ms, 12, func(at time.Duration) trace { return join(requests(at), setKey(at+ms, charger, key)) }), linked().shift(12*205*ms))},
	{"ignored for good", "unanswered/1 no_answer evse", "3 sent, 0 answered", join(
		every(205*ms, 3, func(at time.Duration) trace { return join(requests(at), setKey(at+ms, charger, key)) }), later)},
	{"answer not heard", "failed/1 no_sounding", "answered 1 of 3 requests", join(thrice(0, mme.SlacParmReq), usual.sends(5*ms, mme.SlacParmCnf), later)},
	{"wrong answer", "failed/1 CM_SLAC_PARM.CNF/run_id evse", "fail stopped evse", join(clean().until(7*ms).with(mme.SlacParmCnf, mme.RunID.Is(secondRunID)), later)},
	{"late answer", "linked/1", "The charger broke TP_match_response, which the vehicle tolerated.", linked().move(matched, sec)},

	{"vendor reports only", "failed/1 no_profile evse", "0 CM_ATTEN_PROFILE.IND from its modem for 10 sounds, only the vendor message 0xA14E",
		join(clean().until(lastSound), afterEachSound(mme.New(0xa14e, modem, mme.Broadcast)))},
	{"vendor reports only, and a slow vehicle", "failed/1 no_profile evse", "Apart from that, the vehicle broke TP_EV_batch_msg_interval",
		join(paced(55*ms, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0), atCharger, later)},
	{"an answer too late for the vehicle", "failed/1 TP_match_response evse", "fail stopped", join(requests(0), usual.sends(250*ms, mme.SlacParmCnf), later)},
	{"an answer a little late", "failed/1 no_sounding ev", "Apart from that", join(requests(0), usual.sends(150*ms, mme.SlacParmCnf), later)},
	{"a silent modem", "failed/1 no_profile evse", "0 CM_ATTEN_PROFILE.IND", join(atCharger, clean().until(lastSound), later)},
	{"empty profiles", "failed/1 no_profile evse", "only empty", join(clean().until(lastSound), profiles(mme.NumGroups.Is(0)), later)},
	{"profiles, but no report", "failed/1 no_report evse", "its modem measured 10", join(clean().until(lastSound), profiles(), later)},
	{"no report, at the vehicle's end", "failed/1 no_report evse", "", join(setKey(-sec, car, key), clean().until(lastSound),
		afterEachSound(mme.New(0xa14e, modem, mme.Broadcast)), later)},
	{"report never repeated", "failed/1 no_acknowledgement ev", "inconc  evse C_EV_match_retry [16]", join(clean().until(reported), later)},
	{"match request never repeated", "failed/1 no_key evse", "inconc  ev C_EV_match_retry [18]", join(clean().until(chosen), later)},
	{"match request never answered", "failed/1 no_key evse", "fail stopped evse TT_match_response", join(usual.sounded(), thrice(chosen, mme.SlacMatchReq))},
	{"too weak", "failed/1 attenuation", "(attenuation 58 dB, not chosen)", join(usual.sounded().with(mme.AttenCharInd, attenuation(58)), later)},
	{"strong, and not chosen", "failed/1 no_choice ev", "", join(usual.sounded().with(mme.AttenCharInd, attenuation(8)), later)},
	{"the weaker of two", "matched/1", "30 dB at 02:00:00:00:01:01 (chosen) and 10 dB at 02:00:00:00:01:02", twoChargers().edit(mme.AttenCharInd, func(f mme.Frame) []byte {
		return f.With(attenuation(map[mme.MAC]byte{charger: 30, secondCharger: 10}[f.Src])).Bytes()
	})},
	{"validation fails", "failed/1 validation", "result 3", join(validatedAs(mme.Result.Is(mme.Failure)).until(counted), later)},
	{"plug pulled", "failed/1 pilot_lost", "state A", join(plugged(-sec), clean().until(400*ms), state(410*ms, pilot.A, 100), later)},
	{"the trace ends", "cut_short/1", "recording ends at CM_ATTEN_CHAR.IND", clean().until(reported)},

	{"a map without the key", "cut_short/1", "lacks CM_SLAC_MATCH.CNF", join(complete().without(counted+23*ms, counted+23*ms), later)},
	{"one direction", "cut_short/1", "Only the vehicle is heard", join(clean().only(car), later)},
	{"crosstalk at the charger", "overheard/1, overheard/1", "another charger", join(setKey(-sec, secondCharger, key), profiles(), clean().only(car),
		thrice(time.Minute, mme.SlacParmReq), later)},
	{"broadcast to nobody", "linked/1, stray/1 CM_ATTEN_CHAR.IND/header evse", "", join(linked(), broadcastReport(20*sec, mme.Broadcast))},
	{"broadcast for a run that is over", "linked/1, stray/1 CM_ATTEN_CHAR.IND/header evse", "", join(linked(), broadcastReport(20*sec, car))},
	{"broadcast alone", "stray/1 CM_ATTEN_CHAR.IND/header evse", "", broadcastReport(0, mme.MAC{})},
	{"report to the zero address", "linked/1, stray/1 CM_ATTEN_CHAR.IND/header evse", "", join(linked(), pair{mme.MAC{}, charger, runID}.sends(20*sec, mme.AttenCharInd))},
	{"a shot long after the match", "matched/1", "", join(clean(), shot(2*time.Minute, 800), later)},
	{"never asked", "never_asked/0 no_request", "plugged in and never asked", join(plugged(0), later)},
	{"never asked, after a short step", "never_asked/0 T_step_EF evse", "", join(plugged(0), state(30*sec, pilot.F, 0), state(30200*ms, pilot.B, 5), beat(31*sec))},
	{"charging without SLAC", "", "", join(state(-sec, pilot.A, 100), state(0, pilot.B, 53), state(sec, pilot.C, 53), later)},
	{"a session whose matching is not in the trace", "", "", join(plugged(0), sdp(20*sec), later)},

	{"a nonce", "linked/1", "nonce aaaaaaaa", join(atCharger.with(mme.SetKeyReq, mme.MyNonce.Is([]byte{0xaa, 0xaa, 0xaa, 0xaa})), linked())},
	{"on the limit", "cut_short/1", "x12 the gap between two sounding messages sits on the limit: 20.1 ms against a minimum of 20 ms; " +
		"the recording is good to ±1 ms, and an uncertainty of ±0.099 ms would decide it",
		paced(20100*time.Microsecond, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0).each(func(e *event.Event) { e.Uncertainty = ms / 2 })},
	{"no times", "linked/1, linked/1", "dB), at the first try.", slices.Concat(linked(), linked()).untimed()},
	{"no times, and a wrong answer", "failed/1 CM_SLAC_PARM.CNF/run_id evse", "", clean().until(7*ms).with(mme.SlacParmCnf, mme.RunID.Is(secondRunID)).untimed()},
	{"no times, and a lost request", "linked/2 no_choice ev", "", slices.Concat(usual.sounded(), join(pair{car, charger, secondRunID}.sounded()[2:],
		pair{car, charger, secondRunID}.match(chosen), sdp(3*sec))).untimed()},
}

func broadcastReport(at time.Duration, named mme.MAC) trace {
	f := usual.message(mme.AttenCharInd, mme.SourceAddress.Is(named))
	f.Dst = mme.Broadcast
	return join(sent(at, f), sent(at+310*ms, f))
}

func TestStories(t *testing.T) {
	listen := trace{{Kind: event.KindRun, Info: &event.Info{Mode: event.ModeListen}}}
	for _, c := range stories {
		t.Run(c.name, func(t *testing.T) {
			j := c.trace.judge()
			if j.endings() != c.endings || !strings.Contains(j.told(), c.says) {
				t.Fatalf("want %s, saying %q; got %s:\n%s", c.endings, c.says, j.endings(), j.told())
			}
			j.expectWholeConnections(t)
			for _, o := range j.outcomes {
				if c := o.Connection; c != nil && c.Outcome == judge.Failed && c.Verdict == judge.Pass {
					t.Errorf("a failed connection passes: %s", c.Story)
				}
			}
			sorted := func(j judged) []string { return slices.Sorted(strings.SplitSeq(j.endings(), ", ")) }
			if live := slices.Concat(listen, c.trace).judge(); !slices.Equal(sorted(live), sorted(j)) {
				t.Errorf("live, it gives %s", live.endings())
			}
		})
	}
}

// expectWholeConnections checks that each attempt is in exactly one connection, whose last attempt carries it.
func (j judged) expectWholeConnections(t interface{ Errorf(string, ...any) }) {
	var subjects, connected []string
	for _, o := range j.outcomes {
		if o.Attempt == nil {
			continue
		}
		subjects = append(subjects, o.Subject)
		if o.Attempt.EV == mme.Broadcast.String() {
			t.Errorf("%s has a vehicle that cannot exist", o.Subject)
		}
		if c := o.Connection; c != nil {
			connected = append(connected, c.Attempts...)
			if c.Attempts[c.Tries-1] != o.Subject || c.Verdict < o.Verdict || strings.Contains(c.Story, " .") {
				t.Errorf("%s carries %+v", o.Subject, c)
			}
		}
	}
	slices.Sort(subjects)
	slices.Sort(connected)
	if !slices.Equal(subjects, connected) {
		t.Errorf("the attempts are %q, and the connections hold %q", subjects, connected)
	}
}

func TestAnyMixOfTracesGivesWholeConnections(t *testing.T) {
	var all []trace
	for _, c := range stories {
		all = append(all, c.trace)
	}
	for _, f := range faults {
		all = append(all, f.trace)
	}
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		var mixed trace
		for range 3 {
			one := all[rapid.IntRange(0, len(all)-1).Draw(t, "trace")]
			mixed = join(mixed, thinned(t, one).shift(time.Duration(rapid.IntRange(0, 60_000).Draw(t, "shift"))*ms))
		}
		mixed.judge().expectWholeConnections(t)
		listen := trace{{Kind: event.KindRun, Info: &event.Info{Mode: event.ModeListen}}}
		live := slices.Concat(listen, mixed).judge()
		live.outcomes = live.standing()
		live.expectWholeConnections(t)
	})
}

func TestAConnectionsFigures(t *testing.T) {
	j := join(atCharger, requests(0), linked().shift(2*sec).with(mme.AttenCharInd, attenuation(31))).judge()
	got := *j.connections()[0]
	got.Story, got.Advice, got.Deviations = "", "", nil
	want := judge.Connection{
		Outcome: judge.Linked, Verdict: judge.Inconc, Cause: "no_answer", Side: judge.EVSE, Step: "parameters", EV: car.String(), CapturedAt: judge.EVSE,
		Chargers: []judge.Charger{{EVSE: charger.String(), Attenuation: new(31.0), Chosen: true}},
		Attempts: []string{"attempt at frame 2", "attempt at frame 3"}, Tries: 2, From: int64(zero), To: int64(zero + 5*sec),
		FirstFrame: 2, LastFrame: 21, TimeToLink: new(5000.0), Remarks: []string{},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf(" got %+v\nwant %+v", got, want)
	}
}

func TestAnEndlessConnectionIsCut(t *testing.T) {
	var endless trace
	for i := range 1500 {
		endless = append(endless, requests(time.Duration(i)*sec)...)
	}
	if got := endless.judge().endings(); got != "unanswered/1000 no_answer, unanswered/500 no_answer" {
		t.Error(got)
	}
}

func TestALiveConnectionIsToldAtTheLink(t *testing.T) {
	listen := trace{{Kind: event.KindRun, Info: &event.Info{Mode: event.ModeListen}}}
	j := slices.Concat(listen, join(plugged(-sec), usual.sounded(), linked().shift(2*sec), later)).judge().expect(t, "inconc pass")
	if c := j.outcomes[1].Connection; c == nil || c.Tries != 2 || c.Outcome != judge.Linked {
		t.Errorf("got %+v", c)
	}
}

func TestTheFarSideIsAllowedTwoCrossings(t *testing.T) {
	atCar := setKey(-sec, car, otherKey)
	slowCharger := func(d time.Duration) trace { return clean().move(matched, chosen+d) }
	slowCar := func(d time.Duration) trace { return clean().move(responded, reported+d) }
	for _, c := range []struct {
		end     judge.Side
		verdict string
		trace   trace
	}{
		{judge.EV, "inconc", join(atCar, slowCharger(104*ms))},
		{judge.EV, "fail", join(atCar, slowCharger(105*ms))},
		{judge.EV, "fail", join(atCar, slowCar(101*ms))},
		{judge.EVSE, "inconc", join(atCharger, slowCar(104*ms))},
		{judge.EVSE, "inconc", join(profiles(), slowCar(104*ms))},
		{judge.EVSE, "fail", join(profiles(), slowCharger(101*ms))},
		{"", "fail", join(atCar, atCharger, slowCar(101*ms))},
	} {
		if j := c.trace.judge(); j.verdicts() != c.verdict || j.connections()[0].CapturedAt != c.end {
			t.Errorf("want %s at the end %q, got %v at %q", c.verdict, c.end, j, j.connections()[0].CapturedAt)
		}
	}
	join(atCar, slowCharger(110*ms)).judge("line_round_trip.max=0.012").expect(t, "inconc")
}

func TestAPilotTraceThatDecidesNothingGetsAWarning(t *testing.T) {
	const warning = "decides nothing"
	if j := join(shot(-time.Minute, 800), linked()).judge().expect(t, "pass"); !j.warns(warning) {
		t.Errorf("got %v", j)
	}
	if j := join(shot(200*ms, 1000), linked()).judge().expect(t, "pass"); j.warns(warning) {
		t.Errorf("got %v", j)
	}
}
