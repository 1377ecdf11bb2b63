package evcc

import (
	"github.com/slacjudge/slacjudge/suites/internal/script"
)

var linkCases = []script.Case{
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_001",
		Objective: "Joins the charger's network within TT_match_join.",
		Covers:    "A09-101",
		When:      script.When(script.NoAmpMap),
		Behaviour: asEVSE(joinsNetwork),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_002",
		Objective: "Leaves the network within TP_match_leave of state E.",
		Covers:    "M09-19",
		When:      script.When(script.InvalidStates),
		Behaviour: asEVSE(leavesInStateE),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_003",
		Objective: "Does not join the network in state E.",
		Covers:    "A09-127",
		When:      script.When(script.InvalidStates),
		Behaviour: asEVSE(doesNotJoin.in(stateE)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_004",
		Objective: "Does not join the network in state F.",
		Covers:    "A09-127",
		When:      script.When(script.InvalidStates),
		Behaviour: asEVSE(doesNotJoin.in(stateF)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_005",
		Objective: "Joins the network of a charger that takes 7.5 s to show 5 % duty.",
		Covers:    "A09-101",
		Behaviour: asEVSE(joinsSlowCharger),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_006",
		Objective: "Having lost the link, matches again after state E and 5 % duty.",
		Covers:    "M07-03 M07-13",
		When:      script.When(script.InvalidStates),
		Behaviour: asEVSE(rematchesAfter(stateE, digital, "M07-13")),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_007",
		Objective: "Having lost the link, matches again after state F and 5 % duty.",
		Covers:    "M07-03 M07-13",
		When:      script.When(script.InvalidStates),
		Behaviour: asEVSE(rematchesAfter(stateF, digital, "M07-13")),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_PLCLinkStatus_008",
		Objective: "Having lost the link, leaves the network.",
		Covers:    "M07-03 M07-34 M12-01",
		When:      script.When(script.AC, script.InvalidStates),
		Behaviour: asEVSE(dropsKey),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_003",
		Objective: "Having lost the link, matches again after state E and nominal duty (option A).",
		Covers:    "M07-03 M07-14 M07-15",
		When:      script.When(script.InvalidStates, optionA),
		Behaviour: asEVSE(rematchesAfter(stateE, nominal, "M07-15")),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_004",
		Objective: "Having lost the link, matches again by itself after T_conn_resetup (option B).",
		Covers:    "M07-03 M07-14 M07-16 M07-17",
		When:      script.When(script.InvalidStates, optionB),
		Behaviour: asEVSE(rematchesByItself),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_005",
		Objective: "Matches again after state E during T_conn_resetup (option B).",
		Covers:    "M07-03 M07-14 M07-16 M07-17 M07-18",
		When:      script.When(script.InvalidStates, optionB),
		Behaviour: asEVSE(rematchesSooner(stateE)),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_007",
		Objective: "Having lost the link, matches again after state F and nominal duty (option A).",
		Covers:    "M07-03 M07-14 M07-15",
		When:      script.When(script.InvalidStates, optionA),
		Behaviour: asEVSE(rematchesAfter(stateF, nominal, "M07-15")),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_008",
		Objective: "Matches again after state F during T_conn_resetup (option B).",
		Covers:    "M07-03 M07-14 M07-16 M07-17 M07-18",
		When:      script.When(script.InvalidStates, optionB),
		Behaviour: asEVSE(rematchesSooner(stateF)),
	},
}
