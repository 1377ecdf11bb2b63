package evcc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/internal/session"
)

// sessionCases are those that need a V2G session.
var sessionCases = []script.Case{
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_001",
		Objective: "Stays in state B through a pause; woken by the oscillator, it has its link back in time and starts SDP.",
		Covers:    "M07-19 M07-21 M07-22 M07-23 M07-29 M07-30 M09-16 M12-01",
		When:      script.When(pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(resumesWhenWoken),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_002",
		Objective: "Ends a pause with a BCB toggle, has its link back in time, and starts SDP.",
		Covers:    "M07-19 M07-21 M07-28 M07-29 M09-16 M12-01",
		When:      script.When(pauses, script.Combined, script.DeviceWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(wakesByItself(session.Constant)),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_006",
		Objective: "Closes the connection and leaves the network after it has terminated a session.",
		Covers:    "M09-17 A09-121",
		When:      script.When(terminates, script.Combined),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(leavesAfterTerminate),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_009",
		Objective: "Sleeps through a schedule's first entry of 0 W, then wakes the charger and resumes.",
		Covers:    "M07-19 M07-21 M07-28 M07-29 M09-16 M12-01",
		When:      script.When(offered(session.ZeroFirst), script.Combined, zeroEndsFirst),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(wakesByItself(session.ZeroFirst)),
	},
	{
		ID:        "TC_EVCC_AC_VTB_PLCLinkStatus_010",
		Objective: "Charges, sleeps through a schedule's second entry of 0 W, then wakes the charger and resumes.",
		Covers:    "M07-19 M07-21 M07-28 M07-29 M09-16 M12-01",
		When:      script.When(offered(session.ZeroSecond), script.Combined, zeroEndsFirst),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(wakesByItself(session.ZeroSecond)),
	},
	{
		ID:        "TC_EVCC_DC_VTB_PLCLinkStatus_001",
		Objective: "Stays in state B through a pause; woken by the oscillator, it has its link back in time and starts SDP.",
		Covers:    "M07-19 M07-21 M07-22 M07-23 M07-29 M07-30 M09-16 M12-01",
		When:      script.When(pauses, script.Combined, script.TesterWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(resumesWhenWoken),
	},
	{
		ID:        "TC_EVCC_DC_VTB_PLCLinkStatus_002",
		Objective: "Ends a pause with a BCB toggle, has its link back in time, and starts SDP.",
		Covers:    "M07-19 M07-21 M07-28 M07-29 M12-01",
		When:      script.When(pauses, script.Combined, script.DeviceWakes),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(wakesByItself(session.Constant)),
	},
	{
		ID:        "TC_EVCC_DC_VTB_PLCLinkStatus_003",
		Objective: "Closes the connection and leaves the network after it has terminated a session.",
		Covers:    "M09-17 A09-121",
		When:      script.When(terminates, script.Combined),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(leavesAfterTerminate),
	},
	{
		ID:        "TC_EVCC_DC_VTB_PLCLinkStatus_004",
		Objective: "Sleeps through a schedule's first entry of 0 W, then wakes the charger and resumes.",
		Covers:    "M07-19 M07-21 M07-28 M07-29 M09-16 M12-01",
		When:      script.When(offered(session.ZeroFirst), script.Combined, zeroEndsFirst),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(wakesByItself(session.ZeroFirst)),
	},
	{
		ID:        "TC_EVCC_DC_VTB_PLCLinkStatus_005",
		Objective: "Charges, sleeps through a schedule's second entry of 0 W, then wakes the charger and resumes.",
		Covers:    "M07-19 M07-21 M07-28 M07-29 M09-16 M12-01",
		When:      script.When(offered(session.ZeroSecond), script.Combined, zeroEndsFirst),
		Needs:     script.Needs{event.CanV2G},
		Behaviour: asEVSE(wakesByItself(session.ZeroSecond)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_008",
		Objective: "Starts SDP with the carriers of an amplitude map turned down.",
		Covers:    "A09-106 A09-110 A09-115 A09-101 A09-01 A09-17",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Needs:     script.Needs{event.CanV2G, event.CanPSD},
		Behaviour: asEVSE(searchesAfterAmpMap),
	},
}
