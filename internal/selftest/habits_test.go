package selftest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// These tests give a device a habit that must neither hide its fault nor be taken for one.

func trialOf(id, fault string, set ...string) Trial {
	lines := plan()
	trial := lines[slices.IndexFunc(lines, func(l Line) bool { return l.ID == "TC_"+id })].trial(fault)
	trial.Set = append(trial.Set, set...)
	return trial
}

// A slow charger resets the pilot after a failed matching, and a slow vehicle waits for more reports before it goes on.
func TestASlowDeviceCannotHideItsFault(t *testing.T) {
	for _, c := range []struct{ id, fault, reason string }{
		{"SECC_CMN_VTB_CmSlacParm_007", "ignores-unplug", "the vehicle is unplugged"},
		{"EVCC_CMN_VTB_AttenuationCharacterization_001", "late-atten-char-rsp", "expected at most 200 ms"},
	} {
		trial := trialOf(c.id, c.fault)
		trial.Pace = device.Slow
		expectVerdict(t, trial, judge.Fail, c.reason)
	}
}

func TestALostReportFailsNoVehicle(t *testing.T) {
	for _, id := range []string{"001", "002"} {
		trial := trialOf("EVCC_CMN_VTB_AttenuationCharacterization_"+id, "")
		trial.Pace, trial.alter = device.Slow, (&lossyLink{kind: mme.AttenCharInd, n: 1}).attach
		expectVerdict(t, trial, judge.Pass, "")
	}
}

func TestLongPausesBetweenMatchingsAreNoFault(t *testing.T) {
	for _, rate := range []string{"5", "12"} {
		trial := trialOf("EVCC_CMN_VTB_PLCLinkStatus_005", "", "PIXIT_EVCC_CMN_TTMatchingRepetitionConfig=true", "PIXIT_EVCC_CMN_TTMatchingRate="+rate)
		if o := judged(t, trial); o.Verdict == judge.Fail {
			t.Error(explain(trial, o))
		}
	}
}

func TestStateBMayTakeItsTimeAtAnyDuty(t *testing.T) {
	for _, id := range []string{"EVCC_CMN_VTB_PLCLinkStatus_006", "EVCC_AC_VTB_PLCLinkStatus_003"} {
		expectVerdict(t, trialOf(id, "late-state-b", "par_CMN_HAL_Timeout=3"), judge.Pass, "")
	}
}

func TestAReportOnNoSoundsDoesNotPass(t *testing.T) {
	events := recorded(t, chargerTrial("AttenuationCharacterization_001", ""))
	for i, e := range events {
		if msg, _ := mme.Parse(e.Frame.Data); msg.Type == mme.AttenCharInd {
			events[i].Frame.Data = msg.With(mme.NumSounds.Is(0)).Bytes()
		}
	}
	if o := scored(t, events); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, "no sound") {
		t.Errorf("%v: %s", o.Verdict, o.Reason)
	}
}

// Another vehicle asks some time after the first sound.
func TestANeighboursRequestFailsNoDevice(t *testing.T) {
	for id, after := range map[string]time.Duration{
		"SECC_CMN_VTB_AttenuationCharacterization_001": time.Millisecond,
		"EVCC_CMN_VTB_AttenuationCharacterization_003": 600 * time.Millisecond,
	} {
		events := recorded(t, trialOf(id, ""))
		request := events[slices.IndexFunc(events, func(e event.Event) bool {
			msg, _ := mme.Parse(e.Frame.Data)
			return msg.Type == mme.MnbcSoundInd
		})]
		request.Time += int64(after)
		request.Frame = event.Frame{Number: 999, Direction: event.In, Data: mme.New(mme.SlacParmReq, mme.MAC{2, 9, 9, 9, 9, 9}, mme.Broadcast).Bytes()}
		if o := scored(t, resequenced(append(events, request))); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, "two stations") {
			t.Errorf("%s: %v: %s", id, o.Verdict, o.Reason)
		}
	}
}

// The request that follows a refused validation too soon is a neighbour's if the vehicle then speaks from its old address.
func TestAnOldAddressThatGoesOnShowsANeighbour(t *testing.T) {
	events := recorded(t, trialOf("EVCC_CMN_VTB_CmValidate_010", "new-address-no-pause"))
	var announcement event.Event
	for _, e := range events {
		if msg, _ := mme.Parse(e.Frame.Data); msg.Type == mme.ValidateReq {
			announcement = e
		}
	}
	announcement.Time, announcement.Frame.Number = announcement.Time+int64(4*time.Second), 999
	if o := scored(t, resequenced(append(events, announcement))); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, "two stations") {
		t.Errorf("%v: %s", o.Verdict, o.Reason)
	}
}
