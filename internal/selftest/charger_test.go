package selftest

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// These tests give the charger cases what a real bench does: lost frames, polled pilot boards, or no pilot.

// eachChargerCase runs a parallel subtest for every charger case that needs no session.
func eachChargerCase(t *testing.T, test func(*testing.T, Line)) {
	for _, l := range plan() {
		if l.sut == event.SECC && !slices.Contains(choice(t, l.trial("")).Needs, event.CanV2G) {
			t.Run(l.ID, func(t *testing.T) {
				t.Parallel()
				test(t, l)
			})
		}
	}
}

func chargerTrial(id, fault string) Trial { return trialOf("SECC_CMN_VTB_"+id, fault) }

func expectVerdict(t *testing.T, trial Trial, want judge.Verdict, reason string) {
	t.Helper()
	if o := judged(t, trial); o.Verdict != want || !strings.Contains(o.Reason, reason) {
		t.Errorf("want %v (%s), got %s", want, reason, explain(trial, o))
	}
}

func TestMuteChargerPassesNoCaseThatAsksItAnything(t *testing.T) {
	eachChargerCase(t, func(t *testing.T, l Line) {
		trial := l.trial("silent-parm-cnf")
		if o := judged(t, trial); o.Verdict == judge.Pass && l.ID != "TC_SECC_AC_VTB_CmSlacParm_002" {
			t.Error(explain(trial, o))
		}
	})
}

func TestSilenceOfAChargerThatNeverAnswersProvesNothing(t *testing.T) {
	for id, fault := range map[string]string{
		"CmSlacParm_005": "silent-parm-cnf", "CmSlacParm_007": "silent-parm-cnf", "AttenuationCharacterization_013": "silent-atten-char-ind",
		"CmValidate_013": "silent-validate-cnf", "CmSlacMatch_007": "silent-match-cnf", "CmAmpMap_005": "silent-amp-map-cnf",
	} {
		expectVerdict(t, chargerTrial(id, fault), judge.Inconc, "silence proves nothing")
	}
}

// The charger that is slow to wake listens from 9 s after the plug-in.
func TestLastRequestLeavesAtTheEndOfThePeriod(t *testing.T) {
	for period, want := range map[string]judge.Verdict{"8.99": judge.Fail, "9": judge.Pass} {
		trial := chargerTrial("CmSlacParm_008", "slow-wake-up")
		trial.Set = append(trial.Set, "par_T_conn_max_comm="+period)
		expectVerdict(t, trial, want, "")
	}
}

func TestAttenuatorIsTakenOutAfterAFail(t *testing.T) {
	var asked []float64
	for _, e := range recorded(t, chargerTrial("AttenuationCharacterization_020", "canned-attenuation")) {
		if e.Step != nil && !e.Step.Done && e.Step.Name == hal.Attenuate {
			asked = append(asked, e.Step.Value)
		}
	}
	if !slices.Equal(asked, []float64{10, 0}) {
		t.Errorf("the attenuator was set to %v dB", asked)
	}
}

// tapFunc is a function as a hal.Tap.
type tapFunc func(hear func(hal.Observation)) (stop func())

func (f tapFunc) Listen(hear func(hal.Observation)) (stop func()) { return f(hear) }

func merged(a, b hal.Tap) hal.Tap {
	return tapFunc(func(hear func(hal.Observation)) func() {
		stopA, stopB := a.Listen(hear), b.Listen(hear)
		return func() { stopA(); stopB() }
	})
}

// lossyLink loses the n-th frame of a type after capture has seen it leave.
type lossyLink struct {
	hal.Tap
	ports hal.Bench
	lost  hal.Fanout
	kind  mme.Type
	n     int
}

func (l *lossyLink) attach(r *bench.Bench) {
	l.ports, l.Tap = r.Ports, merged(r.Ports.Link, &l.lost)
	r.Ports.Link, r.Taps["link"] = l, merged(r.Taps["link"], &l.lost)
}

func (l *lossyLink) Send(frame []byte) error {
	if msg, _ := mme.Parse(frame); msg.Type == l.kind {
		l.n--
		if l.n == 0 {
			l.lost.Tell(hal.Observation{Time: l.ports.Clock.Now(), Frame: frame, Outbound: true})
			return nil
		}
	}
	return l.ports.Link.Send(frame)
}

func TestOneLostFrameFailsNoCharger(t *testing.T) {
	for _, c := range []struct {
		id   string
		kind mme.Type
		n    int
	}{
		{"CmSlacParm_001", mme.SlacParmReq, 1}, {"AttenuationCharacterization_001", mme.StartAttenCharInd, 1},
		{"CmSlacMatch_001", mme.AttenCharRsp, 1}, {"CmSlacMatch_001", mme.SlacMatchReq, 1}, {"CmValidate_001", mme.ValidateReq, 1},
		{"CmValidate_009", mme.ValidateReq, 3}, {"PLCLinkStatus_004", mme.SlacParmReq, 4}, {"PLCLinkStatus_004", mme.AttenCharRsp, 1},
		{"CmAmpMap_001", mme.AmpMapReq, 1}, {"CmAmpMap_005", mme.AmpMapReq, 2}, {"CmAmpMap_006", mme.AmpMapReq, 1},
	} {
		link := &lossyLink{kind: c.kind, n: c.n}
		trial := chargerTrial(c.id, "")
		trial.alter = link.attach
		expectVerdict(t, trial, judge.Pass, "")
		if link.n > 0 {
			t.Errorf("%s: no %v was lost", c.id, c.kind)
		}
	}
}

func TestChargerCasesOnAPolledPilotBoard(t *testing.T) {
	eachChargerCase(t, func(t *testing.T, l Line) {
		trial := l.trial("")
		trial.alter = withPolledPilot(100*time.Millisecond, true)
		expectVerdict(t, trial, judge.Pass, "")

		trial.alter = withPolledPilot(10*time.Millisecond, false)
		passesUnlessItNeeds(t, trial, "duty cycle")
	})
}

func passesUnlessItNeeds(t *testing.T, trial Trial, what string) {
	t.Helper()
	if o := judged(t, trial); o.Verdict != judge.Pass && (o.Verdict != judge.Inconc || !strings.Contains(o.Reason, what)) {
		t.Error(explain(trial, o))
	}
}

// pluggedAtStart is a charger that has a vehicle whenever it runs.
type pluggedAtStart struct {
	hal.Device
	plug hal.Pilot
}

func (d pluggedAtStart) Start(ctx context.Context) error {
	if err := d.plug.Drive(pilot.Drive{State: pilot.B}); err != nil {
		return err
	}
	return d.Device.Start(ctx)
}

func TestChargerCasesWithNoPilot(t *testing.T) {
	eachChargerCase(t, func(t *testing.T, l Line) {
		trial := l.trial("")
		trial.alter = func(r *bench.Bench) {
			r.Ports.Device = pluggedAtStart{r.Ports.Device, r.Ports.Pilot}
			withoutPilot(r)
		}
		passesUnlessItNeeds(t, trial, "pilot")
	})
}

func TestTheTesterJoinsWithTheChargersOwnNID(t *testing.T) {
	events := recorded(t, Trial{SUT: event.SECC, Case: "TC_SECC_CMN_VTB_PLCLinkStatus_001", Fault: "wrong-match-cnf-nid"})
	last := map[mme.Type]mme.Frame{}
	for _, e := range events {
		msg, _ := mme.Parse(e.Frame.Data)
		last[msg.Type] = msg
	}
	given := mme.NID.Is(mme.NID.Of(last[mme.SlacMatchCnf]))
	if set := last[mme.SetKeyReq]; !set.Has(given) || set.Has(mme.NID.Is(mme.NMK.Of(set).NID())) {
		t.Errorf("the charger gave %v, and the tester set %x", given, mme.NID.Of(set))
	}
}
