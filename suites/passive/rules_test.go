package passive_test

import (
	"bytes"
	"os"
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
)

// repeating declares what TT_matching_repetition needs. No other rule depends on it.
const repeating = "PIXIT_EVCC_CMN_TTMatchingRepetitionConfig=true"

// noCrossing takes away the allowance for the far side, so that a limit is exact at either end.
const noCrossing = "line_round_trip.max=0.000001"

// bound is one end of a timing rule's limit, and a trace in which the interval is as long as asked.
type bound struct {
	fault string        // "side rule"
	limit time.Duration // negative for a lower bound
	trace func(d time.Duration) trace
}

func moved(t func() trace, anchor, frame time.Duration) func(time.Duration) trace {
	return func(d time.Duration) trace { return t().move(frame, anchor+d) }
}

func requests(times ...time.Duration) trace {
	var t trace
	for _, at := range times {
		t = append(t, usual.sends(at, mme.SlacParmReq)...)
	}
	return t
}

// stepped has the charger wait at 5 % for so long, then step through E for so long, before a clean attempt.
func stepped(wait, step time.Duration) trace {
	return join(plugged(-sec-step-wait), state(-sec-step, pilot.E, 0), state(-sec, pilot.B, 5), clean())
}

func withMap(told mme.MAC) func(time.Duration) trace {
	return func(d time.Duration) trace {
		return join(clean(), link(2*sec, told, true), usual.sends(2*sec+d, mme.AmpMapReq), usual.sends(2*sec+d+ms, mme.AmpMapCnf))
	}
}

// reportUntil has a modem say one thing up to a time, and the opposite just after.
func reportUntil(at time.Duration, up bool) trace {
	return join(link(at, car, up), link(at+time.Microsecond, car, !up))
}

var bounds = []bound{
	{"evse TP_match_response", 100 * ms, func(d time.Duration) trace { return join(clean().without(7*ms, 7*ms), usual.sends(d, mme.SlacParmCnf)) }},
	{"ev TP_match_response", 100 * ms, moved(clean, reported, responded)},
	{"evse TP_match_response", 100 * ms, moved(validated, chosen, readied)},
	{"evse TP_match_response", 100 * ms, moved(clean, chosen, matched)},
	{"evse TP_match_response", 100 * ms, moved(complete, 4050*ms, 4060*ms)},
	{"ev TP_match_sequence", 300 * ms, moved(clean, 0, firstStart)},
	{"ev TP_match_sequence", 100 * ms, moved(validated, readied, toggled)},
	{"ev TT_match_sequence", 400 * ms, moved(clean, 7*ms, firstStart)},
	{"ev TT_matching_rate", -400 * ms, func(d time.Duration) trace { return join(usual.sounded(), clean().shift(responded+d)) }},
	{"ev TT_matching_repetition", -10 * sec, func(d time.Duration) trace {
		var t trace
		for at := d - 600*ms; at > 0; at -= 2 * sec {
			t = append(t, requests(at)...)
		}
		return join(plugged(-sec), requests(0), t, beat(time.Minute))
	}},
	{"ev TP_EV_batch_msg_interval", 50 * ms, moved(clean, firstStart, firstStart+gap)},
	{"ev TP_EV_batch_msg_interval", 50 * ms, moved(clean, lastSound-gap, lastSound)},
	{"ev TP_EV_batch_msg_interval", -20 * ms, moved(clean, firstStart+2*gap, firstStart+3*gap)},
	{"evse TT_EVSE_match_MNBC", -600 * ms, func(d time.Duration) trace {
		return clean().without(lastSound, lastSound).with(mme.AttenCharInd, mme.NumSounds.Is(9)).move(reported, firstStart+d)
	}},
	{"evse TP_EVSE_avg_atten_calc", 700 * ms, moved(clean, firstStart, reported)},
	{"evse TT_EV_atten_results", 1200 * ms, moved(clean, firstStart, reported)},
	{"ev TP_EV_match_session", 1700 * ms, moved(clean, firstStart, chosen)},
	{"ev TP_EV_match_session", 500 * ms, moved(validated, counted, counted+20*ms)},
	{"ev TT_EVSE_match_session", 10 * sec, moved(clean, responded, chosen)},
	{"evse TT_EVSE_vald_toggle", 2100 * ms, moved(validated, toggled, counted)},
	{"ev TP_EV_vald_state_duration", 400 * ms, func(d time.Duration) trace { return join(plugged(-sec), validated(), toggles(d, 300*ms, 300*ms)) }},
	{"ev TP_EV_vald_state_duration", -200 * ms, func(d time.Duration) trace { return join(plugged(-sec), validated(), toggles(300*ms, d, 300*ms)) }},
	{"evse TT_match_join", 12 * sec, func(d time.Duration) trace {
		return join(clean(), setKey(sec, car, key), reportUntil(matched+d, false))
	}},
	{"ev TT_match_join", 12 * sec, func(d time.Duration) trace {
		return join(setKey(-sec, charger, key), clean(), reportUntil(matched+d, false))
	}},
	{"ev TP_amp_map_exchange", 100 * ms, withMap(car)},
	{"ev TT_amp_map_exchange", 200 * ms, withMap(charger)},
	{"ev TP_link_ready_notification", -200 * ms, func(d time.Duration) trace { return join(clean(), reportUntil(2*sec, false), sdp(2*sec+d)) }},
	{"ev V2G_SECC_CommunicationSetup", 33 * sec, func(d time.Duration) trace { return join(clean(), link(2*sec, car, true), sdp(matched+d)) }},
	{"evse TP_match_leave", sec, func(d time.Duration) trace {
		return join(plugged(-sec), clean(), link(2*sec, car, true), state(30*sec, pilot.A, 100), reportUntil(30*sec+d, true))
	}},
	{"ev TP_match_leave", sec, func(d time.Duration) trace {
		return join(plugged(-sec), clean(), link(2*sec, car, true), state(30*sec, pilot.F, 0), reportUntil(30*sec+d, true))
	}},
	{"evse T_step_X1", -3 * sec, func(d time.Duration) trace { return join(stop("Pause"), state(asleep+d, pilot.B, 5)) }},
	{"evse T_conn_resume", 6 * sec, func(d time.Duration) trace {
		return join(stop("Pause"), setKey(sec, car, key), state(time.Hour/2, pilot.C, 100), state(time.Hour/2+300*ms, pilot.B, 100),
			reportUntil(time.Hour/2+300*ms+d, false))
	}},
	{"ev TP_EV_SLAC_init", 10 * sec, func(d time.Duration) trace { return join(plugged(-d), clean()) }},
	{"evse TT_EVSE_SLAC_init", 50 * sec, func(d time.Duration) trace { return join(plugged(-d), clean()) }},
	{"evse TT_EVSE_SLAC_init", 50 * sec, func(d time.Duration) trace { return stepped(d, 5*sec) }},
	{"evse T_step_EF", -4 * sec, func(d time.Duration) trace { return stepped(30*sec, d) }},
}

func TestTimingRulesAtTheirBounds(t *testing.T) {
	for _, b := range bounds {
		side, rule, _ := strings.Cut(b.fault, " ")
		t.Run(b.fault, func(t *testing.T) {
			worst := func(tr trace) judge.Verdict {
				found := slices.DeleteFunc(tr.judge(repeating, noCrossing).findings(rule), func(f judge.Finding) bool {
					return f.Verdict != judge.Pass && string(f.Side) != side
				})
				if len(found) == 0 {
					return 0
				}
				return judge.Worst(found)
			}
			const hair = 10 * time.Microsecond
			inside, outside := b.trace((b.limit - hair).Abs()), b.trace((b.limit + hair).Abs())
			blurred := outside.each(func(e *event.Event) { e.Uncertainty = ms / 2 })
			if v := worst(inside); v != judge.Pass {
				t.Errorf("just inside gives %v: %v", v, inside.judge(repeating))
			}
			if v := worst(outside); v != judge.Fail {
				t.Errorf("just outside gives %v: %v", v, outside.judge(repeating))
			}
			if v := worst(blurred); v == judge.Pass || v == judge.Fail {
				t.Errorf("inside the uncertainty gives %v", v)
			}
		})
	}
}

// thrice sends a message three times, as its sender does when nobody answers.
func thrice(at time.Duration, typ mme.Type) trace {
	return join(usual.sends(at, typ), usual.sends(at+205*ms, typ), usual.sends(at+410*ms, typ), beat(at+sec))
}

func ready(at time.Duration) trace { return usual.sends(at, mme.ValidateCnf, mme.Result.Is(mme.Ready)) }

// paced is a sounding at a steady rate, whose sounds have the counts given.
func paced(every time.Duration, counts ...int) trace {
	t := clean().until(7 * ms)
	for i := range 3 {
		t = append(t, usual.sends(firstStart+time.Duration(i)*every, mme.StartAttenCharInd)...)
	}
	for i, n := range counts {
		t = append(t, usual.sends(firstStart+time.Duration(3+i)*every, mme.MnbcSoundInd, mme.Count.Is(n))...)
	}
	return t
}

// validatedAs has the charger end the validation with the values given.
func validatedAs(values ...mme.Value) trace {
	return join(validated().without(counted, counted), usual.sends(counted, mme.ValidateCnf, values...))
}

// burst sends the three start messages within a millisecond.
func burst() trace {
	return clean().move(firstStart+2*gap, firstStart+gap+ms/2).move(firstStart+gap, firstStart+ms/4)
}

// shot is 50 ms of the pilot from an oscilloscope.
func shot(at time.Duration, hertz float64) trace {
	return join(reads(at, pilot.Reading{State: pilot.B, Duty: 5, Frequency: hertz}), reads(at+50*ms, pilot.Reading{NoVolts: true, NoDuty: true, NoFrequency: true}))
}

// linkedAtCar is a connection that works, captured at the vehicle's end.
func linkedAtCar() trace {
	return join(clean(), setKey(matched+10*ms, car, key), sdp(2*sec), sdpAnswer(2*sec+7*ms))
}

func neighbourMatches(at time.Duration) trace {
	return pair{secondCar, secondCharger, secondRunID}.sends(at, mme.SlacMatchCnf, mme.NMK.Is(otherKey))
}

// faults are traces that fail just the rules named.
var faults = []struct {
	name, failed string
	trace        trace
}{
	{"start after a sound", "ev message_order", join(clean().without(firstStart+2*gap, firstStart+3*gap),
		usual.sends(firstStart+2*gap, mme.MnbcSoundInd, mme.Count.Is(9)), usual.sends(firstStart+3*gap, mme.StartAttenCharInd))},
	{"key before the request", "evse message_order", join(clean().without(matched, matched), usual.sends(chosen-30*ms, mme.SlacMatchCnf))},
	{"match after no toggle was counted", "ev message_order", validated().with(mme.ValidateCnf, mme.ToggleNum.Is(0))},
	{"match never answered", "evse TT_match_response", join(usual.sounded(), thrice(chosen, mme.SlacMatchReq))},
	{"validation never answered", "evse TT_match_response", join(usual.sounded(), thrice(chosen, mme.ValidateReq))},
	{"report never acknowledged", "ev TT_match_response", join(clean().until(lastSound), thrice(reported, mme.AttenCharInd))},
	{"map never answered", "evse TT_match_response", join(clean(), link(2*sec, car, true), thrice(2*sec+ms, mme.AmpMapReq))},
	{"four requests", "ev C_EV_match_retry", join(requests(-630*ms, -420*ms, -210*ms), clean())},
	{"four reports", "evse C_EV_match_retry", join(usual.sounded(), thrice(reported+205*ms, mme.AttenCharInd))},
	{"four match requests", "ev C_EV_match_retry", join(usual.sounded(), thrice(chosen, mme.SlacMatchReq), usual.match(chosen+615*ms))},
	{"ready four times", "evse C_EV_match_retry", join(validated().until(readied), ready(1100*ms), ready(1500*ms), ready(1900*ms))},
	{"new identifier without a pause", "ev TT_matching_rate", join(requests(0, 205*ms, 410*ms), pair{car, charger, secondRunID}.sends(615*ms, mme.SlacParmReq))},
	{"four starts", "ev C_EV_start_atten_char_inds", join(clean(), usual.sends(firstStart-gap, mme.StartAttenCharInd))},
	{"one start, at once", "ev C_EV_start_atten_char_inds", clean().without(firstStart, firstStart+gap).move(firstStart+2*gap, 11*ms)},
	{"eleven sounds", "ev C_EV_match_MNBC", join(clean().delay(firstStart+3*gap, gap), usual.sends(firstStart+3*gap, mme.MnbcSoundInd, mme.Count.Is(10)))},
	{"five sounds", "ev C_EV_match_MNBC", clean().without(firstStart+3*gap, firstStart+7*gap).delay(firstStart+8*gap, -5*gap).until(lastSound - 5*gap)},
	{"nine sounds at a slow, steady rate", "ev C_EV_match_MNBC", paced(45*ms, 8, 7, 6, 5, 4, 3, 2, 1, 0)},
	{"a count skipped at that rate", "ev C_EV_match_MNBC", paced(45*ms, 9, 8, 7, 6, 4, 3, 2, 1, 0)},
	{"requests in a burst", "ev TT_match_response", join(requests(-100*ms, -50*ms), clean())},
	{"report repeated at once", "evse TT_match_response", join(clean().delay(reported, 30*ms), usual.sends(reported, mme.AttenCharInd))},
	{"match request repeated at once", "ev TT_match_response", join(clean().delay(chosen, 30*ms), usual.sends(chosen, mme.SlacMatchReq))},
	{"match before the acknowledgement", "ev message_order", join(clean().until(reported), usual.match(reported+5*ms), usual.sends(reported+20*ms, mme.AttenCharRsp))},
	{"late answer that delays the vehicle", "evse TP_match_response", clean().move(7*ms, 150*ms)},
	{"late report that delays the vehicle", "evse TP_EVSE_avg_atten_calc", clean().move(chosen, 1450*ms).move(reported, firstStart+1100*ms)},
	{"answer after the report", "evse TP_match_response", join(clean().without(7*ms, 7*ms), usual.sends(650*ms, mme.SlacParmCnf))},
	{"version 0", "ev CM_SLAC_PARM.REQ/header", clean().edit(mme.SlacParmReq, func(f mme.Frame) []byte {
		return slices.Replace(f.Bytes(), 14, 15, 0)
	})},
	{"count before the window ends", "evse TT_EVSE_vald_toggle", validated().move(counted, toggled+500*ms)},
	{"match after a failed validation", "ev message_order", validatedAs(mme.Result.Is(mme.Failure))},
	{"match after too many toggles were counted", "ev message_order", validatedAs(mme.Result.Is(mme.Success), mme.ToggleNum.Is(7))},
	{"stuck counter", "ev CM_MNBC_SOUND.IND/count", clean().with(mme.MnbcSoundInd, mme.Count.Is(9))},
	{"report on sounds yet to come", "evse CM_ATTEN_CHAR.IND/num_sounds", join(clean().until(lastSound), usual.sends(lastSound-2*gap+ms, mme.AttenCharInd))},
	{"short window", "ev TP_EV_vald_toggle", join(validated().until(readied), usual.sends(toggled, mme.ValidateReq, mme.Timer.Is(4)))},
	{"long window", "ev TP_EV_vald_toggle", join(validated().until(readied), usual.sends(toggled, mme.ValidateReq, mme.Timer.Is(35)))},
	{"four toggles", "ev C_EV_vald_nb_toggles", join(plugged(-sec), validated().until(toggled), toggles(slices.Repeat([]time.Duration{250 * ms}, 7)...), beat(4*sec))},
	{"toggles miscounted", "ev message_order, evse CM_VALIDATE.CNF/toggle_num", join(plugged(-sec), validated(), toggles(300*ms))},
	{"success before the toggles", "evse CM_VALIDATE.CNF/result", validated().until(readied).with(mme.ValidateCnf, mme.Result.Is(mme.Success))},
	{"empty map", "ev CM_AMP_MAP.REQ/amlen", complete().with(mme.AmpMapReq, mme.AmpLength.Is(0))},
	{"supply off in a pause", "evse pause/pilot", join(stop("Pause"), state(time.Minute, pilot.F, 0))},
	{"state C in a pause", "ev pause/pilot", join(stop("Pause"), state(time.Minute, pilot.C, 100), beat(2*time.Minute))},
	{"charger goes on unplugged", "evse pilot/state", join(plugged(-sec), clean(), state(300*ms, pilot.A, 100))},
	{"vehicle goes on in state E", "ev pilot/state", join(plugged(-sec), clean(), state(300*ms, pilot.E, 0))},
	{"meaningless duty", "evse pilot/duty", join(state(-sec, pilot.B, 7.5), clean())},
	{"slow oscillator", "evse pilot/frequency", join(reads(-sec, pilot.Reading{State: pilot.B, Duty: 5, Frequency: 979}), clean())},
	{"vendor pilot frame", "evse pilot/frequency", join(clean(), sent(-sec, mme.NewPilotReport(charger, mme.Broadcast, pilot.Reading{State: pilot.B, Duty: 5, Frequency: 1021})))},
	{"deaf after plug-in", "evse T_conn_max_comm", join(plugged(-9*sec), requests(-420*ms, -210*ms), clean())},
	{"charger sets another key", "evse key/mismatch", join(setKey(-sec, charger, otherKey), clean(), beat(20*sec))},
	{"charger sets another key after the match", "evse key/mismatch", join(clean(), setKey(matched+5*ms, charger, otherKey), beat(20*sec))},
	{"vehicle sets another key", "ev key/mismatch", join(setKey(-sec, charger, key), clean(), setKey(matched+5*ms, car, otherKey), beat(20*sec))},
	{"vehicle takes a neighbour's key", "ev key/foreign", join(linkedAtCar(), neighbourMatches(time.Minute), setKey(time.Minute+2*ms, car, otherKey))},
	{"unlinked vehicle takes a neighbour's key", "ev key/foreign", join(requests(0), neighbourMatches(sec), setKey(sec+2*ms, car, otherKey))},
	{"link stays after a new key", "evse TP_match_leave", join(plugged(-sec), clean(), link(2*sec, charger, true), state(30*sec, pilot.A, 100),
		setKey(30*sec+50*ms, charger, otherKey), link(32*sec, charger, true))},
	{"vehicle's link stays after a new key", "ev TP_match_leave", join(plugged(-sec), clean(), link(2*sec, car, true), state(30*sec, pilot.F, 0),
		setKey(30*sec+50*ms, car, otherKey), link(32*sec, car, true))},
	{"link stays until the next plug-in", "evse TP_match_leave", join(plugged(-sec), clean(), link(2*sec, charger, true), state(30*sec, pilot.A, 100),
		link(32*sec, charger, true), state(32500*ms, pilot.B, 5), link(33*sec, charger, true))},
	{"starts in a burst", "ev TP_EV_batch_msg_interval", burst()},
	{"starts in a burst, and a lost sound", "ev TP_EV_batch_msg_interval", burst().without(lastSound-3*gap, lastSound-3*gap+ms)},
	{"two starts at once", "ev TP_EV_batch_msg_interval", clean().move(firstStart+gap, firstStart+ms/2)},
	{"short shot during the matching", "evse pilot/frequency", join(clean(), shot(200*ms, 800))},
	{"short shot after the match", "evse pilot/frequency", join(clean(), shot(2*sec, 800), sdp(3*sec))},
	{"short shot just before", "evse pilot/frequency", join(setKey(-5*sec, charger, key), shot(-2*sec, 1200), clean())},
	{"short shot and no SLAC", "evse pilot/frequency", join(shot(0, 800), beat(sec))},
	{"short step and no SLAC", "evse T_step_EF", join(plugged(0), state(30*sec, pilot.F, 0), state(30200*ms, pilot.B, 5), beat(31*sec))},
	{"short step, unplugged, then a matching", "evse T_step_EF", join(plugged(-time.Minute), state(-30*sec, pilot.E, 0), state(-29*sec, pilot.B, 5),
		plugged(-sec), clean())},
	{"gives up early", "evse TT_EVSE_SLAC_init", stepped(11*sec, 5*sec)},
	{"three steps", "evse C_sequ_retry", join(plugged(-106*sec), stepped(30*sec, 5*sec).without(-time.Hour, -7*sec),
		state(-76*sec, pilot.E, 0), state(-71*sec, pilot.B, 5), state(-41*sec, pilot.F, 0), state(-36*sec, pilot.B, 5))},
}

func TestFaults(t *testing.T) {
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			for _, tr := range []trace{f.trace, f.trace.cooked()} {
				if j := tr.judge(); strings.Join(j.failed(), ", ") != f.failed && (f.name != "map never answered" || !tr[0].Frame.NoDestination) {
					t.Errorf("want %s, got %v", f.failed, j)
				}
			}
		})
	}
}

// spoilt returns a complete trace in which a field is wrong, for a rule named after message and field.
func spoilt(rule string) trace {
	message, field, _ := strings.Cut(rule, "/")
	for _, e := range complete() {
		f, err := mme.Parse(e.Frame.Data)
		if err != nil || f.Type.String() != message {
			continue
		}
		return complete().edit(f.Type, func(f mme.Frame) []byte {
			f.Body = bytes.Clone(f.Body)
			for _, v := range f.Values() {
				if v.Name() == field {
					v.Bytes()[0] ^= 0x10
				}
			}
			switch field {
			case "header":
				f.Version = 3
			case "length":
				return f.Bytes()[:19]
			}
			return f.Bytes()
		})
	}
	return nil
}

func TestEveryRuleHasATraceThatFailsIt(t *testing.T) {
	var failed []string
	for _, b := range bounds {
		failed = append(failed, b.trace((b.limit+ms).Abs()).judge(repeating, noCrossing).failed()...)
	}
	for _, f := range faults {
		failed = append(failed, f.trace.judge().failed()...)
	}
	for _, r := range passive.Rules(profile.Profile{}) {
		if strings.HasPrefix(r.Name, "CM_") && r.Name != "CM_AMP_MAP.REQ/amlen" {
			j := spoilt(r.Name).judge()
			if len(j.outcomes) != 1 || !strings.Contains(j.outcomes[0].Reason, r.Name) {
				t.Errorf("%s is not the first cause: %v", r.Name, j)
			}
			for _, f := range j.findings("") {
				if f.Verdict == judge.Fail && r.Side != "either" && string(f.Side) != r.Side && !strings.HasSuffix(r.Name, "toggle_num") {
					t.Errorf("%s is blamed on the other side too: %v", r.Name, j)
				}
			}
			failed = append(failed, j.failed()...)
		}
		if !slices.Contains(failed, r.Side+" "+r.Name) && (r.Side != "either" || !slices.Contains(failed, "ev "+r.Name) && !slices.Contains(failed, "evse "+r.Name)) {
			t.Errorf("no trace fails %s", r.Name)
		}
	}
}

func TestEveryRuleIsFoundOrNotObserved(t *testing.T) {
	for _, tr := range []trace{clean(), complete(), requests(0)} {
		j := tr.judge()
		for _, r := range passive.Rules(profile.Profile{}) {
			if found := len(j.findings(r.Name)) > 0; found == slices.Contains(j.outcomes[0].Attempt.NotObserved, r.Name) {
				t.Errorf("%s: found is %v, and so is not observed", r.Name, found)
			}
		}
	}
}

func TestRequirementsAreThoseOfTheStandardsCases(t *testing.T) {
	cases := string(testenv.Must(os.ReadFile(testenv.Shared(t, "standard/cases.tsv"))))
	known := strings.FieldsFunc(cases, func(r rune) bool { return r == ',' || r == '\t' })
	for _, r := range passive.Rules(profile.Profile{}) {
		if len(r.Requirements) == 0 {
			t.Errorf("%s has no requirement", r.Name)
		}
		for _, id := range r.Requirements {
			if !slices.Contains(known, id) {
				t.Errorf("%s cites %s, which no case does", r.Name, id)
			}
		}
	}
}
