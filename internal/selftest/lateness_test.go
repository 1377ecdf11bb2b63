package selftest

import (
	"context"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// These tests make the tester or its equipment slow. A device must never get the blame.

// stall holds the tester up at its n-th chance.
type stall struct {
	clock hal.Clock
	n     int
	d     time.Duration
}

func (s *stall) chance() {
	s.n--
	if s.n == 0 {
		_ = s.clock.Wait(context.Background(), s.clock.Now().Add(s.d), nil)
	}
}

type slowLink struct {
	hal.Link
	*stall
	kind mme.Type
}

func (l slowLink) Send(frame []byte) error {
	if msg, _ := mme.Parse(frame); msg.Type == l.kind {
		l.chance()
	}
	return l.Link.Send(frame)
}

type slowModem struct {
	hal.Modem
	*stall
}

func (m slowModem) SetKey(key mme.Key, nid []byte) error {
	m.chance()
	return m.Modem.SetKey(key, nid)
}

type slowPilot struct {
	hal.Pilot
	*stall
	drive pilot.Drive
}

func (p slowPilot) Drive(d pilot.Drive) error {
	if d == p.drive {
		p.chance()
	}
	return p.Pilot.Drive(d)
}

func lateDrive(drive pilot.Drive, n int, d time.Duration) func(*bench.Bench) {
	return func(r *bench.Bench) { r.Ports.Pilot = slowPilot{r.Ports.Pilot, &stall{r.Ports.Clock, n, d}, drive} }
}

// operator is equipment that takes its time.
type operator struct {
	hal.Equipment
	clock hal.Clock
	d     time.Duration
}

func (o operator) Start(r hal.Request) error {
	o.clock.After(o.d, func() { _ = o.Equipment.Start(r) })
	return nil
}

func withOperator(d time.Duration) func(*bench.Bench) {
	return func(r *bench.Bench) { r.Ports.Equipment = operator{r.Ports.Equipment, r.Ports.Clock, d} }
}

func TestALateTesterFailsNoDevice(t *testing.T) {
	for name, c := range map[string]struct {
		id    string
		pace  device.Pace
		set   []string
		alter func(*bench.Bench)
	}{
		"a frame, so that the charger resets the pilot": {"SECC_CMN_VTB_AttenuationCharacterization_001", device.Slow, nil, func(r *bench.Bench) {
			r.Ports.Link = slowLink{r.Ports.Link, &stall{r.Ports.Clock, 1, 2 * time.Second}, mme.StartAttenCharInd}
		}},
		"the charger's key": {"SECC_CMN_VTB_PLCLinkStatus_001", device.Typical, nil, func(r *bench.Bench) {
			r.Ports.Modem = slowModem{r.Ports.Modem, &stall{r.Ports.Clock, 2, 12 * time.Second}}
		}},
		"the oscillator after a pause": {"EVCC_DC_VTB_PLCLinkStatus_001", device.Typical, nil, lateDrive(pilot.Drive{Duty: 5}, 2, time.Minute)},
		"the authorisation": {"SECC_AC_VTB_CmSlacParm_001", device.Fast,
			[]string{"par_SECC_waitForEIMAuthorization=60"}, withOperator(35 * time.Second)},
		"the step through E": {"EVCC_AC_VTB_PLCLinkStatus_005", device.Typical, []string{"PIXIT_EVCC_AC_TconnResetup=0.5"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			trial := trialOf(c.id, "", c.set...)
			trial.Pace, trial.alter = c.pace, c.alter
			expectVerdict(t, trial, judge.Inconc, "the stimulus was mistimed")
		})
	}
}

// lateReport is equipment that does its job at once, and tells of it much later.
type lateReport struct {
	hal.Equipment
	tap   hal.Tap
	clock hal.Clock
}

func (l lateReport) Listen(hear func(hal.Observation)) (stop func()) {
	return l.tap.Listen(func(o hal.Observation) {
		if o.Report == nil {
			hear(o)
			return
		}
		l.clock.After(time.Minute, func() { hear(hal.Observation{Time: l.clock.Now(), Report: o.Report}) })
	})
}

// The charger gives its link up when no session begins.
func TestASlowSpectrumCheckFailsNoCharger(t *testing.T) {
	for _, c := range []struct {
		id, fault string
		want      judge.Verdict
		reason    string
	}{
		{"CmAmpMap_008", "", judge.Pass, ""},
		{"CmAmpMap_008", "ignores-amp-map", judge.Inconc, "spectrum"},
		{"CmAmpMap_001", "ignores-amp-map", judge.Inconc, "the link was gone"},
	} {
		trial := trialOf("SECC_CMN_VTB_"+c.id, c.fault, "PICS_CMN_CMN_ChargingMode=dC")
		trial.alter = func(r *bench.Bench) {
			r.Taps["equipment"] = lateReport{nil, r.Taps["equipment"], r.Ports.Clock}
			r.Ports.Equipment = lateReport{r.Ports.Equipment, r.Ports.Equipment, r.Ports.Clock}
		}
		expectVerdict(t, trial, c.want, c.reason)
	}
}

func TestASlowBoardStillLeavesTheVehicleTimeToSeeStateE(t *testing.T) {
	trial := trialOf("EVCC_CMN_VTB_CmValidate_020", "slow-pilot-reading")
	trial.alter = lateDrive(pilot.Drive{State: pilot.E}, 5, 99*time.Millisecond) // that of the second trial
	events := recorded(t, trial)
	var down, answer event.Event
	for _, e := range events[:boundAt(events, event.Postcondition)] {
		switch {
		case e.Pilot != nil && e.Pilot.State == pilot.E:
			down = e
		case e.Frame.Direction == event.Out:
			answer = e
		}
	}
	if left := time.Duration(answer.Time - down.Time); left < 50*time.Millisecond || scored(t, events).Verdict != judge.Pass {
		t.Errorf("the answer left %v after state E: %s", left, explain(trial, scored(t, events)))
	}
}
