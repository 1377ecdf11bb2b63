package recorded_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/pipeline/recorded"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const ms = time.Millisecond

var (
	ev, evse = mme.MAC{2, 0, 0, 0, 0, 1}, mme.MAC{2, 0, 0, 0, 0, 2}
	run      = mme.RunID.Is(mme.Run{2, 0, 0, 0, 0, 1, 0, 7}) // made from the address, as many vehicles do
	key      = mme.Key{9, 9, 9}
)

// step is a frame, and the time since the one before.
type step struct {
	after time.Duration
	mme.Frame
}

// The places in a matching.
const request, confirm, firstStart, firstSound, report, ack, matchRequest, matchConfirm = 0, 1, 2, 5, 15, 16, 17, 18

func matching(edits ...func([]step) []step) []step {
	steps := []step{
		{0, mme.New(mme.SlacParmReq, ev, mme.Broadcast, run)},
		{7 * ms, mme.New(mme.SlacParmCnf, evse, ev, run, mme.ForwardingSTA.Is(ev))},
	}
	for i := range 13 {
		msg := mme.New(mme.StartAttenCharInd, ev, mme.Broadcast, run, mme.ForwardingSTA.Is(ev))
		if i >= 3 {
			msg = mme.New(mme.MnbcSoundInd, ev, mme.Broadcast, run, mme.Count.Is(12-i))
		}
		steps = append(steps, step{time.Duration(22+i) * ms, msg})
	}
	ends := []mme.Value{run, mme.PEVMAC.Is(ev), mme.EVSEMAC.Is(evse)}
	steps = append(steps,
		step{9 * ms, mme.New(mme.AttenCharInd, evse, ev, run, mme.SourceAddress.Is(ev), mme.Attenuation.Is(bytes.Repeat([]byte{21}, mme.Groups)))},
		step{13 * ms, mme.New(mme.AttenCharRsp, ev, evse, run, mme.SourceAddress.Is(ev))},
		step{311 * ms, mme.New(mme.SlacMatchReq, ev, evse, ends...)},
		step{17 * ms, mme.New(mme.SlacMatchCnf, evse, ev, append(ends, mme.NMK.Is(key), mme.NID.Is(key.NID()))...)})
	for _, edit := range edits {
		steps = edit(steps)
	}
	return steps
}

func delayed(at int, d time.Duration) func([]step) []step {
	return func(steps []step) []step { steps[at].after = d; return steps }
}

func with(at int, v mme.Value) func([]step) []step {
	return func(steps []step) []step { steps[at].Frame = steps[at].With(v); return steps }
}

func until(at int) func([]step) []step { return func(steps []step) []step { return steps[:at+1] } }

func asksFiveTimes(steps []step) []step {
	return slices.Insert(steps, 1, slices.Repeat([]step{{204 * ms, steps[0].Frame}}, 4)...)
}

func beginsAgain(steps []step) []step { return append(steps, matching(delayed(request, 1300*ms))...) }

func pcap(steps []step) []byte {
	file := testenv.Hex("d4c3b2a1 02000400 00000000 00000000 ffff0000 01000000")
	at := 1_700_000_000 * time.Second
	for _, s := range steps {
		at += s.after
		for _, word := range []int{int(at / time.Second), int(at % time.Second / 1000), len(s.Bytes()), len(s.Bytes())} {
			file = binary.LittleEndian.AppendUint32(file, uint32(word))
		}
		file = append(file, s.Bytes()...)
	}
	return file
}

func attempts(t *testing.T, file []byte) ([]event.Replay, string) {
	t.Helper()
	replays, warnings, err := recorded.Attempts(t.Context(), importer.Input{Content: bytes.NewReader(file)})
	if err != nil {
		t.Fatal(err)
	}
	return replays, strings.Join(warnings, "\n")
}

// played is a replay against a reference device.
type played struct {
	info   event.Info
	events []event.Event
}

func play(t *testing.T, r event.Replay, sut event.SUT, fault string) played {
	t.Helper()
	b := testenv.Must(bench.Simulated(sut, profile.Profile{}, fault, 1))
	p := played{info: event.Info{Mode: event.ModeReplay, SUT: sut, Bench: b.About, Replay: &r}}
	if err := b.Play(t.Context(), bench.Plan{Run: "r", Info: p.info, Cases: []string{event.ReplayCase}, Sink: func(e event.Event) { p.events = append(p.events, e) }}); err != nil {
		t.Fatal(err)
	}
	return p
}

// result is the verdict, whether it matched, and the rule of the first cause.
func (p played) result(t *testing.T) (text string) {
	t.Helper()
	scorer, device := suites.NewScorer(p.info, profile.Profile{}), map[event.SUT]judge.Side{event.SECC: judge.EVSE, event.EVCC: judge.EV}[p.info.SUT]
	var outcomes []judge.Outcome
	for _, e := range p.events {
		outcomes = append(outcomes, scorer.Add(e)...)
	}
	for _, o := range append(outcomes, scorer.Close()...) {
		if i := slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Side != device && f.Side != judge.Tester }); i >= 0 {
			t.Errorf("the played side is judged: %+v", o.Findings[i])
		}
		cause, _, _ := strings.Cut(o.Reason, ":")
		text += strings.TrimSpace(fmt.Sprintf("%s %s %s", o.Verdict, map[bool]string{true: "matched", false: "unmatched"}[o.Attempt.Matched], cause))
	}
	return text
}

// slac returns the SLAC messages among events.
func slac(events []event.Event) (steps []step) {
	var last int64
	for _, e := range events {
		if msg, err := mme.Parse(e.Frame.Data); err == nil && judge.Sender(msg.Type) != "" {
			steps, last = append(steps, step{time.Duration(e.Time - last), msg}), e.Time
		}
	}
	return steps
}

// habits lists what a vehicle sends, with each delay that is its own: from its message before, or from the answer that it waited for.
func habits(steps []step) (types []mme.Type, delays []time.Duration) {
	var now, own, answer time.Duration
	for _, s := range steps {
		now += s.after
		if judge.Sender(s.Type) == judge.EVSE {
			answer = now
			continue
		}
		switch {
		case len(types) == 0:
			own = now
		case s.Type == mme.AttenCharRsp, s.Type == mme.StartAttenCharInd && types[len(types)-1] == mme.SlacParmReq:
			own = answer
		}
		types, delays, own = append(types, s.Type), append(delays, now-own), now
	}
	return types, delays
}

func wantHabits(t *testing.T, got, want []step) {
	t.Helper()
	gotTypes, gotDelays := habits(got)
	wantTypes, wantDelays := habits(want)
	if !slices.Equal(gotTypes, wantTypes) || !slices.EqualFunc(gotDelays, wantDelays, func(a, b time.Duration) bool { return (a - b).Abs() <= 2*ms }) {
		t.Errorf("\n got %v after %v\nwant %v after %v", gotTypes, gotDelays, wantTypes, wantDelays)
	}
}

func TestAVehicleKeepsItsHabitsAndTakesUpTheLiveCharger(t *testing.T) {
	steps := matching(delayed(firstSound, 108*ms), with(firstSound, mme.Count.Is(0)), with(firstSound, mme.Reserved.Is([]byte{0xaa})), asksFiveTimes)
	replays, _ := attempts(t, pcap(steps))
	p := play(t, replays[0], event.SECC, "")
	live := slac(p.events)
	wantHabits(t, live, steps)
	sound := live[slices.IndexFunc(live, func(s step) bool { return s.Type == mme.MnbcSoundInd })]
	asked, given := live[len(live)-2], live[len(live)-1]
	if !bytes.Equal(sound.Body, steps[firstSound+4].Body) || !asked.Has(run, mme.PEVMAC.Is(p.info.Bench.Stations[0]), mme.EVSEMAC.Is(given.Src)) || asked.Dst != given.Src {
		t.Errorf("it sends %v and %v", sound.Values(), asked.Values())
	}
	if got := p.result(t); got != "pass matched" {
		t.Error(got)
	}
	if slices.ContainsFunc(replays[0].Frames, func(f event.RecordedFrame) bool { return bytes.Contains(f.Data, key[:]) }) {
		t.Error("the recorded key is in the run's description")
	}
}

func TestAChargerKeepsItsDelaysAndTakesUpTheLiveVehicle(t *testing.T) {
	replays, _ := attempts(t, pcap(matching(delayed(confirm, 179*ms), delayed(matchConfirm, 3*ms))))
	p := play(t, replays[0], event.EVCC, "")
	live := slac(p.events)
	for at, want := range map[int]time.Duration{confirm: 179 * ms, report: 9 * ms, matchConfirm: 3 * ms} {
		if s := live[at]; judge.Sender(s.Type) != judge.EVSE || s.after.Round(time.Microsecond) != want || !s.Has(mme.RunID.Is(mme.RunID.Of(live[0].Frame))) || s.Dst != live[0].Src {
			t.Errorf("%v after %v, want %v: %v", s.Type, s.after, want, s.Values())
		}
	}
	if got := p.result(t); got != "pass matched" || mme.NMK.Of(live[matchConfirm].Frame) == key {
		t.Error(got, live[matchConfirm].Values())
	}
}

func TestVerdicts(t *testing.T) {
	wrongRun := with(confirm, mme.RunID.Is(mme.Run{1}))
	for _, c := range []struct {
		name        string
		steps       []step
		sut         event.SUT
		fault, want string
	}{
		{"a slow vehicle", matching(delayed(firstSound, 400*ms)), event.SECC, "", "pass matched"},
		{"which provokes a fault", matching(delayed(firstSound, 400*ms)), event.SECC, "needs-all-sounds", "fail unmatched evse, TT_EV_atten_results"},
		{"that a quick one does not", matching(), event.SECC, "needs-all-sounds", "pass matched"},
		{"a restart", matching(until(ack), beginsAgain), event.SECC, "", "pass unmatched"},
		{"a restart that is ignored", matching(until(ack), beginsAgain), event.SECC, "no-restart", "fail unmatched evse, TT_match_response"},
		{"a vehicle that the recorded charger stopped", matching(wrongRun, until(confirm)), event.SECC, "", "pass matched"},
		{"or left without a report", matching(until(report - 1)), event.SECC, "", "pass matched"},
		{"an invalid request may be ignored", matching(with(matchRequest, mme.SecurityType.Is(1))), event.SECC, "", "pass unmatched"},
		{"so may a late start", matching(delayed(firstStart, 450*ms)), event.SECC, "", "pass unmatched"},
		{"and an invalid first request", matching(with(request, mme.SecurityType.Is(1))), event.SECC, "", "pass unmatched"},
		{"no answer", matching(), event.SECC, "silent-parm-cnf", "fail unmatched evse, TT_match_response"},
		{"a late answer", matching(), event.SECC, "late-parm-cnf", "fail matched evse, TP_match_response"},
		{"a wrong answer", matching(), event.SECC, "wrong-parm-cnf-run-id", "fail unmatched evse, CM_SLAC_PARM.CNF/run_id"},
		{"no key", matching(), event.SECC, "silent-match-cnf", "fail unmatched evse, TT_match_response"},
		{"no link", matching(), event.SECC, "wrong-match-cnf-nmk", "fail unmatched evse, TT_match_join"},

		{"a charger with another RunID", matching(wrongRun, until(confirm)), event.EVCC, "", "pass unmatched"},
		{"a charger that is slow to wake", matching(asksFiveTimes), event.EVCC, "", "pass matched"},
		{"which provokes a fault", matching(asksFiveTimes), event.EVCC, "too-many-retries", "fail matched ev, C_EV_match_retry"},
		{"that a ready one does not", matching(), event.EVCC, "too-many-retries", "pass matched"},
		{"a charger that was never sounded", matching(until(confirm)), event.EVCC, "", "pass matched"},
		{"a charger that never reports", matching(until(report - 1)), event.EVCC, "", "pass unmatched"},
		{"a far charger", matching(with(report, mme.Attenuation.Is(bytes.Repeat([]byte{58}, mme.Groups)))), event.EVCC, "", "pass unmatched"},
		{"no choice", matching(), event.EVCC, "silent-match-req", "inconc unmatched ev, TP_EV_match_session"},
		{"no request", matching(), event.EVCC, "silent-parm-req", "fail unmatched ev, TP_EV_SLAC_init"},
		{"no link", matching(), event.EVCC, "never-joins", "fail unmatched ev, TT_match_join"},
	} {
		replays, _ := attempts(t, pcap(c.steps))
		if got := play(t, replays[0], c.sut, c.fault).result(t); got != c.want {
			t.Errorf("%s, %s %s: %s, want %s", c.name, c.sut, c.fault, got, c.want)
		}
	}
}

func TestTheTestersOwnTroubleFailsNoDevice(t *testing.T) {
	replays, _ := attempts(t, pcap(matching()))
	late := func(e *event.Event) {
		if e.Step != nil && e.Step.Op == event.OpSend && !e.Step.Done {
			e.Step.Value += 0.006
		}
	}
	muteModem := func(e *event.Event) {
		if msg, _ := mme.Parse(e.Frame.Data); msg.Type == mme.LinkStatusCnf {
			e.Kind, e.Frame = event.KindHeartbeat, event.Frame{}
		}
	}
	for _, c := range []struct {
		fault string
		spoil func(*event.Event)
		want  string
	}{
		{"", late, "inconc matched tester, replay/timing"},
		{"silent-atten-char-ind", late, "inconc unmatched tester, replay/timing"},
		{"wrong-parm-cnf-time-out", late, "fail matched evse, CM_SLAC_PARM.CNF/time_out"},
		{"", muteModem, "inconc unmatched tester, modem"},
	} {
		p := play(t, replays[0], event.SECC, c.fault)
		for i := range p.events {
			c.spoil(&p.events[i])
		}
		if got := p.result(t); got != c.want {
			t.Errorf("%s: %s, want %s", c.fault, got, c.want)
		}
	}
}

func TestWhichAttemptsArePlayed(t *testing.T) {
	other := mme.MAC{2, 0, 0, 0, 0, 3}
	twice := func(steps []step) (doubled []step) {
		for _, s := range steps {
			doubled = append(doubled, s, step{50 * time.Microsecond, s.Frame})
		}
		return doubled
	}
	secondCharger := func(steps []step) []step {
		answer := steps[confirm]
		answer.Src = other
		return slices.Insert(steps, confirm, answer)
	}
	var text []byte
	for _, s := range matching() {
		text = fmt.Appendf(text, "%x\n", s.Bytes())
	}
	for want, file := range map[string][]byte{
		"1: 19 frames; ":                pcap(matching(twice)),
		"1: 19 frames;  ":               pcap(matching(secondCharger)),
		"1: 18 frames; 18: 19 frames; ": pcap(matching(until(ack), beginsAgain)),
		"":                              pcap(matching(until(request))),
		"not replayed, because the capture lacks the first request or its answer: the attempt at frame 1": pcap(matching()[firstStart:]),
		"not replayed, because the frames have no times: the attempt at frame 1":                          text,
	} {
		replays, got := attempts(t, file)
		for _, r := range replays {
			got += fmt.Sprintf("%d: %d frames; ", r.FirstFrame, len(r.Frames))
			if slices.ContainsFunc(r.Frames, func(f event.RecordedFrame) bool { return bytes.Contains(f.Data, other[:]) }) {
				t.Errorf("%s: a frame is the other charger's", want)
			}
		}
		if strings.TrimSpace(got) != strings.TrimSpace(want) {
			t.Errorf("%q, want %q", got, want)
		}
	}
}

func TestEveryRecordedCarReplaysWithItsGaps(t *testing.T) {
	provoking := map[string][]string{}
	for _, path := range testenv.Must(filepath.Glob(testenv.Shared(t, "captures/cars") + "/*/*.pcap")) {
		file := testenv.Must(os.ReadFile(path))
		var events []event.Event
		testenv.Must(capture.Read(bytes.NewReader(file), capture.Options{}, func(e event.Event) error {
			events = append(events, e)
			return nil
		}))
		replays, _ := attempts(t, file)
		matched := false
		for _, r := range replays {
			name := fmt.Sprint(filepath.Base(path), " ", r.FirstFrame)
			first := slices.IndexFunc(events, func(e event.Event) bool { return e.Frame.Number == r.FirstFrame })
			p := play(t, r, event.SECC, "")
			t.Run(name, func(t *testing.T) { wantHabits(t, slac(p.events), slac(events[first:])[:len(r.Frames)]) })
			result := p.result(t)
			if !strings.HasPrefix(result, "pass") {
				t.Errorf("%s: %s", name, result)
			}
			matched = matched || result == "pass matched"
			for _, fault := range []string{"needs-all-sounds", "no-restart"} {
				if !strings.HasPrefix(play(t, r, event.SECC, fault).result(t), "pass") {
					provoking[fault] = append(provoking[fault], name)
				}
			}
		}
		if !matched {
			t.Errorf("%s: no replay matches", path)
		}
	}
	// One car sends only nine sounds, one takes over 600 ms for ten, and one begins again while the charger waits for its choice.
	const want = "map[needs-all-sounds:[Atto3_dinspec-DC.pcap 5 131827.pcap 17] no-restart:[Atto3_153040.pcap 5]]"
	if got := fmt.Sprint(provoking); got != want {
		t.Errorf("%s, want %s", got, want)
	}
}

func FuzzReplay(f *testing.F) {
	f.Add(pcap(matching()))
	f.Add(pcap(matching(until(ack), beginsAgain)))
	f.Add(pcap(matching(asksFiveTimes, until(5))))
	f.Fuzz(func(t *testing.T, file []byte) {
		replays, _, _ := recorded.Attempts(t.Context(), importer.Input{Content: bytes.NewReader(file)})
		for _, r := range replays[:min(len(replays), 2)] {
			for _, sut := range []event.SUT{event.SECC, event.EVCC} {
				if play(t, r, sut, "").result(t) == "" {
					t.Fatal("no outcome")
				}
			}
		}
	})
}
