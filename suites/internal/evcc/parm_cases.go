package evcc

import (
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var parmCases = []script.Case{
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_001",
		Objective: "Starts matching after a plug-in with 5 % duty.",
		Covers:    "A09-04 A09-05 A09-18 M06-13 A09-01 A09-17",
		Behaviour: asEVSE(startsMatching),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_002",
		Objective: "Repeats an unanswered parameter request twice, and no more.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.Timeouts),
		Behaviour: asEVSE(repeatsRequest()),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_003",
		Objective: "Asks twice more, and no more, when the confirmation has an invalid sound target.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-09 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsRequest(mme.SoundTarget.Is(mme.MAC{}))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_004",
		Objective: "Asks twice more, and no more, when the confirmation has an invalid timeout.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-09 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsRequest(mme.TimeOut.Is(0))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_005",
		Objective: "Asks twice more, and no more, when the confirmation has an invalid response type.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-09 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsRequest(mme.RespType.Is(0))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_006",
		Objective: "Asks twice more, and no more, when the confirmation has an invalid application type.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-09 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsRequest(badApplication)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_007",
		Objective: "Asks twice more, and no more, when the confirmation has an invalid security type.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-09 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsRequest(badSecurity)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_008",
		Objective: "Asks twice more, and no more, when the confirmation has another RunID.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-09 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsRequest(foreignRun)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_009",
		Objective: "Answers none of another vehicle's messages.",
		Covers:    "A09-04 A06-05 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(ignoresVehicles),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_010",
		Objective: "Repeats a failed matching for as long as it declares, and then stops.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-10 M06-13 A09-122 A09-123 A09-124 A09-125 A09-01 A09-17",
		When:      script.When(script.Timeouts, declaresRepetition),
		Behaviour: asEVSE(repeatsMatching),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_011",
		Objective: "Asks twice more, and no more, when the confirmation has an invalid forwarding station.",
		Covers:    "A09-04 A09-05 A09-18 A08-01 A09-07 A09-08 A09-09 A09-10 M06-13 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsRequest(mme.ForwardingSTA.Is(mme.MAC{}))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_012",
		Objective: "Starts matching when the pilot goes from state F to 5 % duty.",
		Covers:    "A09-04 A09-05 A09-18 M06-13 A09-01 A09-17",
		Behaviour: asEVSE(startsMatchingAfter(stateF, digital)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_013",
		Objective: "Starts matching when the pilot goes from state E to a steady level.",
		Covers:    "A09-04 A09-05 A09-18 M06-13 A09-01 A09-17",
		Behaviour: asEVSE(startsMatchingAfter(stateE, steady)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacParm_014",
		Objective: "Starts matching when the pilot goes from state F to a steady level.",
		Covers:    "A09-04 A09-05 A09-18 M06-13 A09-01 A09-17",
		Behaviour: asEVSE(startsMatchingAfter(stateF, steady)),
	},
	{
		ID:        "TC_EVCC_AC_VTB_CmSlacParm_001",
		Objective: "Starts matching when the pilot goes from state E to nominal duty.",
		Covers:    "A09-04 A09-05 A09-18 M06-13 A09-01 A09-17",
		Behaviour: asEVSE(startsMatchingAfter(stateE, nominal)),
	},
	{
		ID:        "TC_EVCC_AC_VTB_CmSlacParm_002",
		Objective: "Starts matching when the pilot goes from state F to nominal duty.",
		Covers:    "A09-04 A09-05 A09-18 M06-13 A09-01 A09-17",
		Behaviour: asEVSE(startsMatchingAfter(stateF, nominal)),
	},
}
