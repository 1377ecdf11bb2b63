package sequence

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var car, otherCar, charger, modem = mme.MAC{2, 1}, mme.MAC{2, 2}, mme.MAC{2, 3}, mme.MAC{2, 4}

// lines gives the sequence of an attempt of car in a capture of frames that lie 1 ms apart.
func lines(last int, findings []judge.Finding, frames ...[]byte) (all []string) {
	o := judge.Outcome{From: 1e6, Findings: findings,
		Attempt: &judge.Attempt{EV: car.String(), EVSEs: []string{charger.String()}, FirstFrame: 1, LastFrame: last, Matched: true}}
	trace := New(event.Info{Mode: event.ModeImport})
	trace.AddAttempt(o.Attempt)
	for i, data := range frames {
		trace.Add(event.Event{Kind: event.KindFrame, Time: int64(i+1) * 1e6, Frame: event.Frame{Data: data, Number: i + 1}})
	}
	trace.Close()
	for _, r := range trace.Rows(o) {
		all = append(all, strings.Join(strings.Fields(fmt.Sprintln(r.Offset, r.Side, r.Name, r.Text(), r.Marks)), " "))
	}
	return all
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

var request = mme.New(mme.SlacParmReq, car, mme.Broadcast).Bytes()

func TestNeighboursCopiesAndPollsStayOutOfTheWay(t *testing.T) {
	tagged := slices.Concat(request[:12], []byte{0x81, 0, 0, 7}, request[12:])
	report := func(up int) []byte { return mme.New(mme.LinkStatusCnf, modem, charger, mme.LinkStatus.Is(up)).Bytes() }
	expect(t, lines(5, nil, request, tagged, mme.New(mme.SlacParmReq, otherCar, mme.Broadcast).Bytes(), request,
		mme.New(mme.SlacParmCnf, charger, car, mme.TimeOut.Is(9)).Bytes(),
		mme.New(mme.LinkStatusReq, charger, mme.LocalModem).Bytes(), report(0), report(0), report(0), report(1)),
		"0 ev CM_SLAC_PARM.REQ []", "3 ev CM_SLAC_PARM.REQ []", "4 evse CM_SLAC_PARM.CNF time_out=9 []",
		"6 evse link report no link ×3 in 2 ms []", "9 evse link report link up []")
}

func TestWhatNeverCameIsMarkedAtItsDeadline(t *testing.T) {
	overdue := judge.Finding{Rule: "wait", Verdict: judge.Fail, Frames: []int{1}, Time: 1e6, Message: "no answer",
		Timing: judge.NewTiming(nil, judge.Limit{Max: 200 * time.Millisecond})}
	expect(t, lines(1, []judge.Finding{overdue}, request), "0 ev CM_SLAC_PARM.REQ []", "200 wait ends [{fail wait no answer}]")
}

func TestALongRunOfRepeatsIsFoldedUpToTheFrameThatFailed(t *testing.T) {
	wrong := judge.Finding{Rule: "order", Verdict: judge.Fail, Frames: []int{40}, Message: "out of turn"}
	const req, cnf = " ev CM_SLAC_PARM.REQ ", " evse CM_SLAC_PARM.CNF "
	expect(t, lines(40, []judge.Finding{wrong}, slices.Repeat([][]byte{request, mme.New(mme.SlacParmCnf, charger, car).Bytes()}, 20)...),
		"0"+req+"[]", "1"+cnf+"[]", "2"+req+"[]", "3"+cnf+"[]", "4"+req+"×18 in 34 ms []", "5"+cnf+"×17 in 32 ms []", "39"+cnf+"[{fail order out of turn}]")
}

func TestALongSequenceKeepsItsFindings(t *testing.T) {
	wrong := judge.Finding{Rule: "order", Verdict: judge.Fail, Frames: []int{450}, Message: "out of turn"}
	start, sound := mme.New(mme.StartAttenCharInd, car, mme.Broadcast).Bytes(), mme.New(mme.MnbcSoundInd, car, mme.Broadcast).Bytes()
	got := lines(500, []judge.Finding{wrong}, slices.Repeat([][]byte{start, sound, request}, 167)[:500]...)
	expect(t, got[mostRows:], "400 rows left out: 49 []", "449 ev CM_SLAC_PARM.REQ [{fail order out of turn}]", "450 rows left out: 50 []")
}

func FuzzRows(f *testing.F) {
	f.Add(request, mme.New(mme.AttenCharInd, charger, car).Bytes()[:70])
	f.Add(request[:17], mme.New(mme.SlacMatchCnf, charger, car).Bytes())
	f.Fuzz(func(t *testing.T, a, b []byte) {
		if got := lines(3, nil, request, a, b); len(got) == 0 || len(got) > 3 {
			t.Errorf("three frames give %q", got)
		}
	})
}

// ofCase gives the rows of a case in a run of some events.
func ofCase(info event.Info, o judge.Outcome, events ...event.Event) (all []string) {
	trace := New(info)
	for _, e := range events {
		trace.Add(e)
	}
	trace.Close()
	for _, r := range trace.Rows(o) {
		all = append(all, strings.TrimSpace(r.Name+" "+r.Text()))
	}
	return all
}

func sent(source string, at int64, from mme.MAC) event.Event {
	return event.Event{Source: source, Time: at, Kind: event.KindFrame, Frame: event.Frame{Data: mme.New(mme.SlacParmReq, from, mme.Broadcast).Bytes()}}
}

func TestTwoStationsNeverPrintAlike(t *testing.T) {
	expect(t, ofCase(event.Info{Mode: event.ModeSuite}, judge.Outcome{To: 9},
		sent("link", 1, mme.MAC{0x12, 5: 0xcf}), sent("link", 2, mme.MAC{0x22, 5: 0xcf}), sent("link", 3, mme.MAC{0x22, 5: 0xd0})),
		"CM_SLAC_PARM.REQ from 12:00:00:00:00:cf", "CM_SLAC_PARM.REQ from 22:00:00:00:00:cf", "CM_SLAC_PARM.REQ from …00:d0")
}

func TestACaseShowsNothingOfThoseThatRanBesideIt(t *testing.T) {
	begins := func(source, id string, at int64) event.Event {
		return event.Event{Source: source, Time: at, Kind: event.KindCase, Bound: &event.Bound{Case: id, Phase: event.Precondition}}
	}
	expect(t, ofCase(event.Info{Mode: event.ModeSuite, Bench: event.Bench{Private: true}}, judge.Outcome{Subject: "b", From: 2, To: 9},
		begins("stimulus@0001", "a", 1), sent("link@0001", 3, car), begins("stimulus#2@0001", "b", 2), sent("link#2@0001", 4, otherCar)),
		"precondition", "CM_SLAC_PARM.REQ")
}
