package secc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var attenCases = []script.Case{
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_001",
		Objective: "Reports the attenuation of ten sounds.",
		Covers:    "A09-23 A09-44 A09-45 A09-18 M09-02 M09-04 A09-01 A09-17",
		Behaviour: asEV(reportsAttenuation(0)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_002",
		Objective: "Starts anew on a parameter request that follows its report.",
		Covers:    "A09-23 A09-16 A09-01 A09-17",
		Behaviour: asEV(restartsOnRequest),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_003",
		Objective: "Reports the attenuation although the last sound is missing.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 M09-02 M09-04 A09-01 A09-17",
		Behaviour: asEV(reportsAttenuation(1)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_004",
		Objective: "Repeats an unanswered report twice, and then gives the matching up.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A08-01 A09-01 A09-17",
		When:      script.When(script.Timeouts),
		Behaviour: asEV(repeatsReport()),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_005",
		Objective: "Takes a response with an invalid application type for none, and repeats its report twice.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A09-47 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(repeatsReport(badApplication)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_006",
		Objective: "Takes a response with an invalid security type for none, and repeats its report twice.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A09-47 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(repeatsReport(badSecurity)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_007",
		Objective: "Takes a response with a zero source address for none, and repeats its report twice.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A09-47 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(repeatsReport(mme.SourceAddress.Is(mme.MAC{}))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_008",
		Objective: "Takes a response with a foreign RunID for none, and repeats its report twice.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A09-47 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(repeatsReport(foreignRun)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_009",
		Objective: "Takes a response with a non-zero source ID for none, and repeats its report twice.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A09-47 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(repeatsReport(mme.SourceID.Is(nonZeroID))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_010",
		Objective: "Takes a response with a non-zero responder ID for none, and repeats its report twice.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A09-47 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(repeatsReport(mme.RespID.Is(nonZeroID))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_011",
		Objective: "Takes a response with an undefined result for none, and repeats its report twice.",
		Covers:    "A09-23 A09-42 A09-43 A09-44 A09-45 A09-46 A09-47 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(repeatsReport(mme.Result.Is(0xff))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_012",
		Objective: "Reports nothing on sounds that start after TT_match_sequence.",
		Covers:    "A09-23 A09-39 A09-40",
		When:      script.When(script.Timeouts),
		Behaviour: asEV(ignoresLateSounds),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_013",
		Objective: "Reports nothing after start messages with an invalid application type.",
		Covers:    "A09-23 A09-41",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(ignoresInvalidStart(badApplication)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_014",
		Objective: "Reports nothing after start messages with an invalid security type.",
		Covers:    "A09-23 A09-41",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(ignoresInvalidStart(badSecurity)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_015",
		Objective: "Reports nothing after start messages with a sound count of zero.",
		Covers:    "A09-23 A09-41",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(ignoresInvalidStart(mme.NumSounds.Is(0))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_016",
		Objective: "Reports nothing after start messages with a timeout of zero.",
		Covers:    "A09-23 A09-41",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(ignoresInvalidStart(mme.TimeOut.Is(0))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_017",
		Objective: "Reports nothing after start messages with an invalid response type.",
		Covers:    "A09-23 A09-41",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(ignoresInvalidStart(mme.RespType.Is(0))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_018",
		Objective: "Reports nothing after start messages with a foreign RunID.",
		Covers:    "A09-23 A09-41",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(ignoresInvalidStart(foreignRun)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_019",
		Objective: "Reports nothing after the vehicle is unplugged.",
		Covers:    "A09-126",
		When:      script.When(script.InvalidStates),
		Behaviour: asEV(ignoresSoundsUnplugged),
	},
	{
		ID:        "TC_SECC_CMN_VTB_AttenuationCharacterization_020",
		Objective: "Reports more attenuation when a 10 dB attenuator is in the line.",
		Covers:    "A09-23 A09-44 A09-45 A09-18 M09-02 M09-04 A09-01 A09-17",
		Needs:     script.Needs{event.CanAttenuator},
		Behaviour: asEV(measuresTheLine),
	},
}
