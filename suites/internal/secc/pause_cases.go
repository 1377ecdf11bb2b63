package secc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
)

// sessionCases are those that need a V2G session.
var sessionCases = []script.Case{
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_002",
		Objective: "Keeps the pilot up through a pause, and has its link back in time after a BCB toggle.",
		Covers:    "M07-20 M07-21 M07-22 M07-23 M07-26 M07-31 M12-01 M07-32",
		When:      script.When(pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(rejoinsWhenWoken),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_003",
		Objective: "Ends a pause by starting its oscillator, has its link back in time, and answers SDP.",
		Covers:    "M07-20 M07-24 M07-31 M09-16 M12-01 M07-32 M07-33",
		When:      script.When(pauses, script.Combined, script.DeviceWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(wakesByItself),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_004",
		Objective: "Steps through E or F and matches anew when the link does not return after a pause.",
		Covers:    "M07-27 M07-31 M07-08 M07-32",
		When:      script.When(script.InvalidStates, pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(resetsWithoutLink),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_008",
		Objective: "Closes the connection and leaves the network after a terminated session.",
		Covers:    "M09-17 A09-121",
		When:      script.When(cannotPause, script.Combined),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEV(leavesAfterTerminate),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_010",
		Objective: "Starts its oscillator and answers SDP when a BCB toggle ends a pause.",
		Covers:    "M07-20 M07-25 M07-31 M09-16 M12-01 M07-32",
		When:      script.When(pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(resumesWhenWoken),
	},
	{
		ID:        "TC_SECC_AC_VTB_PLCLinkStatus_012",
		Objective: "Keeps its oscillator off for T_step_X1 although a BCB toggle comes sooner.",
		Covers:    "M07-20 M07-25 M07-31 M09-16 M12-01 M07-32 M07-33",
		When:      script.When(pauses, script.Combined, wakesSoon, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(completesStepX1),
	},
	{
		ID:        "TC_SECC_DC_VTB_PLCLinkStatus_001",
		Objective: "Keeps the pilot up through a pause, and has its link back in time after a BCB toggle.",
		Covers:    "M07-20 M07-21 M07-22 M07-23 M07-26 M07-31 M12-01 M07-32",
		When:      script.When(pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(rejoinsWhenWoken),
	},
	{
		ID:        "TC_SECC_DC_VTB_PLCLinkStatus_002",
		Objective: "Ends a pause by starting its oscillator, has its link back in time, and answers SDP.",
		Covers:    "M07-20 M07-24 M07-31 M09-16 M12-01 M07-32 M07-33",
		When:      script.When(pauses, script.Combined, script.DeviceWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(wakesByItself),
	},
	{
		ID:        "TC_SECC_DC_VTB_PLCLinkStatus_003",
		Objective: "Steps through E or F and matches anew when the link does not return after a pause.",
		Covers:    "M07-27 M07-31 M07-08 M07-32",
		When:      script.When(script.InvalidStates, pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(resetsWithoutLink),
	},
	{
		ID:        "TC_SECC_DC_VTB_PLCLinkStatus_005",
		Objective: "Closes the connection and leaves the network after a terminated session.",
		Covers:    "M09-17 A09-121",
		When:      script.When(cannotPause, script.Combined),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEV(leavesAfterTerminate),
	},
	{
		ID:        "TC_SECC_DC_VTB_PLCLinkStatus_006",
		Objective: "Starts its oscillator and answers SDP when a BCB toggle ends a pause.",
		Covers:    "M07-20 M07-25 M07-31 M09-16 M12-01 M07-32",
		When:      script.When(pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(resumesWhenWoken),
	},
	{
		ID:        "TC_SECC_DC_VTB_PLCLinkStatus_007",
		Objective: "Keeps its oscillator off for T_step_X1 although a BCB toggle comes sooner.",
		Covers:    "M07-20 M07-25 M07-31 M09-16 M12-01 M07-32 M07-33",
		When:      script.When(pauses, script.Combined, wakesSoon, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: inPause(completesStepX1),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_008",
		Objective: "Answers SDP with the carriers of an amplitude map turned down.",
		Covers:    "A09-106 A09-110 A09-115 A09-01 A09-17",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Needs:     script.Needs{event.CanV2G, event.CanPSD},
		Behaviour: asEV(foundAfterAmpMap),
	},
}
