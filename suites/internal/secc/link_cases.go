package secc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
)

var linkCases = []script.Case{
	{
		ID:        "TC_SECC_CMN_VTB_PLCLinkStatus_001",
		Objective: "Forms the network within TT_match_join.",
		Covers:    "A09-105",
		When:      script.When(script.NoAmpMap),
		Behaviour: asEV(formsNetwork),
	},
	{
		ID:        "TC_SECC_CMN_VTB_PLCLinkStatus_002",
		Objective: "Leaves the network within TP_match_leave of the unplugging.",
		Covers:    "M09-19",
		When:      script.When(script.InvalidStates),
		Behaviour: asEV(leavesWhenUnplugged),
	},
	{
		ID:        "TC_SECC_CMN_VTB_PLCLinkStatus_003",
		Objective: "Answers no parameter request while it is matched.",
		Covers:    "A09-118 A09-03",
		Behaviour: asEV(ignoresRequestsWhenMatched),
	},
	{
		ID:        "TC_SECC_CMN_VTB_PLCLinkStatus_004",
		Objective: "Measures five vehicles at once, and forms its network with the first.",
		Covers:    "A09-04 A09-11 A09-15 A09-18 M09-01 M08-01 M06-11 M07-01 A09-03 A09-01 A09-17",
		Needs:     script.Needs{event.CanMulti},
		Behaviour: asEV(servesFiveVehicles),
	},
	{
		ID:        "TC_SECC_CMN_VTB_PLCLinkStatus_005",
		Objective: "After losing the link, cannot be reached with the old key.",
		Covers:    "M07-03 M07-34 M12-01",
		When:      script.When(script.AC, script.InvalidStates),
		Behaviour: asEV(dropsItsKey),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_001",
		Objective: "Authorised during matching at 5 % duty, pauses its oscillator and offers nominal duty.",
		Covers:    "A09-105 M06-06",
		When:      script.When(startsAt5, script.EIM, eimDuringSlac),
		Needs:     script.Needs{event.CanEIM},
		Behaviour: asEV(authorisedDuringMatching),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_005",
		Objective: "After losing the link at 5 % duty, stops its oscillator and steps through E or F.",
		Covers:    "M07-03 M07-05 M07-06 M07-07 M07-08 M07-09",
		When:      script.When(script.InvalidStates, startsAt5),
		Behaviour: asEV(resetsAfterLoss(atInitialDuty)),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_006",
		Objective: "After losing the link at nominal duty, stops its oscillator and steps through E or F (option A).",
		Covers:    "M07-03 M07-05 M07-06 M07-07 M07-08 M07-09 M07-34 M07-10 M07-11",
		When:      script.When(script.InvalidStates, startsAt5, optionA, script.EIM, eimAfterPlugIn),
		Needs:     script.Needs{event.CanEIM},
		Behaviour: asEV(resetsAfterLoss(atNominalDuty)),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_007",
		Objective: "After losing the link at nominal duty, keeps the pilot and takes a new matching (option B).",
		Covers:    "M07-03 M07-34 M07-10 M07-12",
		When:      script.When(script.InvalidStates, startsAt5, optionB, script.EIM, eimAfterPlugIn),
		Needs:     script.Needs{event.CanEIM},
		Behaviour: asEV(keepsPilotAfterLoss),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_009",
		Objective: "Authorised during matching at 100 % duty, goes straight to nominal duty.",
		Covers:    "A09-105",
		When:      script.When(startsAt100, script.EIM, eimDuringSlac),
		Needs:     script.Needs{event.CanEIM},
		Behaviour: asEV(authorisedDuringMatching),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_011",
		Objective: "After losing the link at 100 % duty, steps through E or F.",
		Covers:    "M07-03 M07-04 M07-08 M07-09",
		When:      script.When(script.InvalidStates, startsAt100),
		Behaviour: asEV(resetsFromSteadyAfterLoss),
	},
	{
		ID:        "TC_SECC_DC_VTB_PLCLinkStatus_004",
		Objective: "After losing the link, stops its oscillator and steps through E or F.",
		Covers:    "M07-03 M07-05 M07-06 M07-07 M07-08 M07-09",
		When:      script.When(script.InvalidStates),
		Behaviour: asEV(resetsAfterLoss(atInitialDuty)),
	},
}
