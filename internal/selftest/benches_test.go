package selftest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// lacking takes capabilities from a bench.
func lacking(lost ...event.Capability) func(*bench.Bench) {
	return func(r *bench.Bench) {
		r.About.Can = slices.DeleteFunc(r.About.Can, func(c event.Capability) bool { return slices.Contains(lost, c) })
	}
}

func withoutPilot(r *bench.Bench) {
	lacking(event.CanPilot, event.CanDuty, event.CanStateD, event.CanStateE, event.CanStateF, event.CanOpenLine, event.CanProximity)(r)
	r.Ports.Pilot = nil
	delete(r.Taps, "pilot")
}

// polled is a pilot board that is asked every period, and misses what comes and goes in between.
type polled struct {
	hal.Pilot
	tap    hal.Tap
	clock  hal.Clock
	period time.Duration
	duty   bool // it measures the duty cycle
}

func (p polled) Listen(hear func(hal.Observation)) (stop func()) {
	var latest, told pilot.Reading
	return p.tap.Listen(func(o hal.Observation) {
		if o.Pilot == nil {
			hear(o)
			return
		}
		latest = *o.Pilot
		if !p.duty {
			latest.Duty, latest.Frequency, latest.NoDuty, latest.NoFrequency = 0, 0, true, true
		}
		poll := o.Time.Truncate(p.period).Add(p.period)
		p.clock.After(poll.Sub(o.Time), func() {
			if reading := latest; reading != told {
				told = reading
				hear(hal.Observation{Time: poll.Add(-p.period / 2), Uncertainty: p.period / 2, Pilot: &reading})
			}
		})
	})
}

func withPolledPilot(period time.Duration, duty bool) func(*bench.Bench) {
	return func(r *bench.Bench) {
		if !duty {
			lacking(event.CanDuty)(r)
		}
		r.About.PilotBlind = period
		r.Taps["pilot"] = polled{nil, r.Taps["pilot"], r.Ports.Clock, period, duty}
		r.Ports.Pilot = polled{r.Ports.Pilot, r.Ports.Pilot, r.Ports.Clock, period, duty}
	}
}

// A poorer bench leaves inconclusive only the vehicle cases whose objective needs what it lacks.
func TestTheConformingVehiclePassesOnPoorerBenches(t *testing.T) {
	const needE = `CMN_VTB_CmSlacParm_013 AC_VTB_CmSlacParm_001 Characterization_012 CmValidate_020 CMN_VTB_PLCLinkStatus_002
		PLCLinkStatus_003 CMN_VTB_PLCLinkStatus_006 AC_VTB_PLCLinkStatus_005 `
	const needF = `CmSlacParm_012 CmSlacParm_014 AC_VTB_CmSlacParm_002 Characterization_013 CmValidate_021 CMN_VTB_PLCLinkStatus_004
		PLCLinkStatus_007 AC_VTB_PLCLinkStatus_008 `
	const needPilot = `AC_VTB_Atten CmValidate_001 CmValidate_002 CmValidate_003 CmValidate_009 CmValidate_010 CmValidate_011 CmValidate_012
		CMN_VTB_CmSlacMatch_001 CMN_VTB_PLCLinkStatus_005 AC_VTB_PLCLinkStatus_004`
	benches := []struct {
		name, inconclusive string
		alter              func(*bench.Bench)
	}{
		{"a polled board", "", withPolledPilot(40*time.Millisecond, false)},
		{"no state E", needE, lacking(event.CanStateE)},
		{"only an open line", needE + needF, lacking(event.CanStateE, event.CanStateF, event.CanProximity)},
		{"no pilot", needE + needF + needPilot, withoutPilot},
	}
	eachCase(t, func(t *testing.T, l Line) {
		if l.sut != event.EVCC || slices.Contains(choice(t, l.trial("")).Needs, event.CanV2G) {
			return
		}
		for _, bench := range benches {
			want := judge.Pass
			if slices.ContainsFunc(strings.Fields(bench.inconclusive), func(part string) bool { return strings.Contains(l.ID, part) }) {
				want = judge.Inconc
			}
			for seed, pace := range []device.Pace{device.Typical, device.Fast} {
				trial := l.trial("")
				trial.alter, trial.Pace, trial.Seed = bench.alter, pace, uint64(seed)
				if o := judged(t, trial); o.Verdict != want {
					t.Errorf("with %s: %s (%s), want %s", bench.name, o.Verdict, o.Reason, want)
				}
			}
		}
	})
}

// A board cannot tell a charger that skips its oscillator's stop from one that makes it briefly.
// What must last longer than the board is blind, it can still hold against the device.
func TestAPolledBoardFailsNoDeviceForWhatItMayHaveMissed(t *testing.T) {
	const quick, slow, missed = 100 * time.Millisecond, 500 * time.Millisecond, "the pilot board can miss a state"
	for _, c := range []struct {
		id, fault string
		period    time.Duration
		want      judge.Verdict
		reason    string
	}{
		{"SECC_AC_VTB_PLCLinkStatus_005", "", slow, judge.Inconc, missed},
		{"SECC_DC_VTB_PLCLinkStatus_004", "", slow, judge.Inconc, missed},
		{"SECC_AC_VTB_PLCLinkStatus_006", "skips-x1", quick, judge.Inconc, missed},
		{"SECC_AC_VTB_PLCLinkStatus_001", "skips-x1", quick, judge.Inconc, missed},
		{"SECC_AC_VTB_PLCLinkStatus_005", "short-step-ef", slow, judge.Fail, "came 2 s"},
		{"SECC_AC_VTB_CmSlacParm_001", "skips-step-ef", quick, judge.Fail, "state E or F first"},
		{"EVCC_CMN_VTB_CmValidate_001", "", slow, judge.Inconc, missed},
		{"EVCC_CMN_VTB_CmValidate_001", "no-toggles", quick, judge.Fail, "no state C"},
	} {
		trial := trialOf(c.id, c.fault)
		trial.Pace, trial.alter = device.Fast, withPolledPilot(c.period, true)
		expectVerdict(t, trial, c.want, c.reason)
	}
}
