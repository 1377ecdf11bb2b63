package evcc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var attenCases = []script.Case{
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_001",
		Objective: "Sends three start messages and ten sounds, and acknowledges the report.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-37 M09-02 M09-03 A09-01 A09-17",
		Behaviour: asEVSE(soundsTheLine),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_002",
		Objective: "Acknowledges the report of a charger that never confirmed its request.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-37 A09-33 M09-02 M09-03 A09-01 A09-17",
		Needs:     script.Needs{event.CanMulti},
		Behaviour: asEVSE(hearsUnconfirmedCharger),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_003",
		Objective: "Ignores a report that comes after TT_EV_atten_results.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-01 A09-17",
		When:      script.When(script.Timeouts),
		Behaviour: asEVSE(ignoresLateReport()),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_004",
		Objective: "Ignores a report with an invalid application type, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(badApplication)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_005",
		Objective: "Ignores a report with an invalid security type, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(badSecurity)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_006",
		Objective: "Ignores a report with an invalid source address, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(mme.SourceAddress.Is(mme.MAC{}))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_007",
		Objective: "Ignores a report with another RunID, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(foreignRun)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_008",
		Objective: "Ignores a report with an invalid source identifier, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(mme.SourceID.Is(nonZeroID))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_009",
		Objective: "Ignores a report with an invalid responder identifier, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(mme.RespID.Is(nonZeroID))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_010",
		Objective: "Ignores a report with no groups, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(mme.NumGroups.Is(0))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_011",
		Objective: "Ignores a report with no sounds, and a valid one that comes too late.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-30 A09-31 A09-32 A09-35 A09-36 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresLateReport(mme.NumSounds.Is(0))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_012",
		Objective: "Does not sound the line in state E.",
		Covers:    "A09-127",
		When:      script.When(script.InvalidStates),
		Behaviour: asEVSE(doesNotSound.in(stateE)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_AttenuationCharacterization_013",
		Objective: "Does not sound the line in state F.",
		Covers:    "A09-127",
		When:      script.When(script.InvalidStates),
		Behaviour: asEVSE(doesNotSound.in(stateF)),
	},
	{
		ID:        "TC_EVCC_AC_VTB_AttenuationCharacterization_001",
		Objective: "Carries on with the sounding when the duty cycle changes to 10 %.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-37 M06-15 A09-01 A09-17",
		When:      script.When(script.EIM),
		Behaviour: asEVSE(soundsAtDuty(10)),
	},
	{
		ID:        "TC_EVCC_AC_VTB_AttenuationCharacterization_002",
		Objective: "Carries on with the sounding when the duty cycle changes to 96 %.",
		Covers:    "A09-18 A09-23 A09-25 A09-28 A09-37 M06-15 A09-01 A09-17",
		When:      script.When(script.EIM),
		Behaviour: asEVSE(soundsAtDuty(96)),
	},
}
