package iso5

import (
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/profile"
)

const vehiclePause = "PIXIT_EVCC_CMN_Pause"

// Complete is Select for a test in every configuration of Tables 12 to 15 that the profile's declarations allow.
// A case that is not excluded is played once, with its Set on top of the profile.
// The order is that of Select, but the cases with a SetUp come last, those with the same one together.
func Complete(sut event.SUT, p profile.Profile) []Choice {
	var choices []Choice
	for _, row := range rows(sut) {
		chosen, configured := meeting(row, p, func(setting string) bool { return testerMay(setting, p) })
		choice := choose(row, configured)
		if choice.Excluded == "" {
			choice.Set = chosen
			if setUp := SetUp(sut, configured); setUp != SetUp(sut, p) {
				choice.SetUp = setUp
			}
		}
		choices = append(choices, choice)
	}
	slices.SortStableFunc(choices, func(a, b Choice) int { return strings.Compare(a.SetUp, b.SetUp) })
	return choices
}

// testerMay reports whether a setting is the tester's to make, given what a profile declares of the device.
// The tester may leave an ability of the device unused, but never counts on one that is not declared.
func testerMay(setting string, p profile.Profile) bool {
	switch name, value, _ := strings.Cut(setting, "="); name {
	case "PICS_SECC_CMN_EIMDone", "PICS_EVCC_CMN_PmaxSchedulewithZeroPow", "PICS_CMN_CMN_InitiateCmAmpMap", string(script.TesterWakeUp):
		return true
	case "PIXIT_CMN_CMN_CmAmpMap", "PICS_SECC_CMN_Pause":
		return value == "false"
	case vehiclePause:
		return p.Get(name) == "pause"
	}
	return false
}

// SetUp says what the device must do of its own accord under a profile, as far as Complete varies that.
// It goes on from "the device is set up".
func SetUp(sut event.SUT, p profile.Profile) string {
	setUp := "to send no amplitude map"
	if script.AmpMap.Holds(p) && script.DeviceMaps.Holds(p) {
		setUp = "to send an amplitude map"
	}
	if sut == event.EVCC {
		setUp += map[string]string{"pause": " and to pause its session", "none_": " and to terminate its session"}[p.Get(vehiclePause)]
	}
	return setUp
}
