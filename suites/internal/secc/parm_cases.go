package secc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

var parmCases = []script.Case{
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_001",
		Objective: "Answers a parameter request in state B.",
		Covers:    "A09-04 A09-11 A09-15 A09-18 M06-11 M07-01 A09-03 A09-01 A09-17",
		Behaviour: asEV(answersRequest(pilot.B)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_002",
		Objective: "Answers a parameter request in state C.",
		Covers:    "A09-04 A09-11 A09-15 A09-18 M06-11 M07-01 A09-03 A09-01 A09-17",
		Behaviour: asEV(answersRequest(pilot.C)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_003",
		Objective: "Answers a parameter request in state D.",
		Covers:    "A09-04 A09-11 A09-15 A09-18 M06-11 M07-01 A09-03 A09-01 A09-17",
		Behaviour: asEV(answersRequest(pilot.D)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_004",
		Objective: "Answers no request once TT_EVSE_SLAC_init has run out.",
		Covers:    "A09-18 A09-12 A09-13 A08-01 M06-11",
		When:      script.When(script.Timeouts),
		Behaviour: asEV(stopsListening()),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_005",
		Objective: "Ignores a request with an invalid application type, and lets TT_EVSE_SLAC_init run out.",
		Covers:    "A09-18 A09-12 A09-13 A09-14 A08-01 M06-11",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(stopsListening(badApplication)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_006",
		Objective: "Ignores a request with an invalid security type, and lets TT_EVSE_SLAC_init run out.",
		Covers:    "A09-18 A09-12 A09-13 A09-14 A08-01 M06-11",
		When:      script.When(script.InvalidFields),
		Behaviour: asEV(stopsListening(badSecurity)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_007",
		Objective: "Answers no request after the vehicle is unplugged.",
		Covers:    "A09-126 A09-03",
		When:      script.When(script.InvalidStates),
		Behaviour: asEV(ignoresUnplugged),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_008",
		Objective: "Wakes on plug-in, and answers a request within T_conn_max_comm.",
		Covers:    "A09-04 A09-11 A09-15 A09-18 M06-11 M07-01 A09-03 A09-01 A09-17",
		Behaviour: asEV(wakesForRequests),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmSlacParm_009",
		Objective: "Wakes on plug-in, shows 5 % duty, and answers the first request after that.",
		Covers:    "A09-04 A09-11 A09-15 A09-18 M06-11 M07-01 M07-02 A09-03 A09-01 A09-17",
		Behaviour: asEV(readyOnceOffering),
	},
	{
		ID:        "TC_SECC_AC_VTB_CmSlacParm_001",
		Objective: "Authorised at 5 % duty, steps through E or F to nominal duty, and matches.",
		Covers:    "A09-18 M06-11 M07-01 M06-05 M06-09 A09-01 A09-17 M06-04 M06-08 M07-08",
		When:      script.When(startsAt5, script.EIM, eimAfterPlugIn),
		Needs:     script.Needs{event.CanEIM},
		Behaviour: asEV(authorisedAfterPlugIn),
	},
	{
		ID:        "TC_SECC_AC_VTB_CmSlacParm_002",
		Objective: "With no request, restarts by way of E or F twice, and then stops its oscillator.",
		Covers:    "A09-18 M06-11 M07-01 M06-07 M06-09 A09-01 A09-17 M06-04 M07-08",
		When:      script.When(script.Timeouts, startsAt5, script.EIM),
		Behaviour: asEV(restartsThenGivesUp),
	},
	{
		ID:        "TC_SECC_AC_VTB_CmSlacParm_003",
		Objective: "Authorised at 100 % duty, steps through E or F to nominal duty, and matches.",
		Covers:    "A09-18 M06-11 M07-01 M06-09 A09-01 A09-17 M06-04 M06-08 M07-08",
		When:      script.When(startsAt100, script.EIM, eimAfterPlugIn),
		Needs:     script.Needs{event.CanEIM},
		Behaviour: asEV(authorisedAfterPlugIn),
	},
	{
		ID:        "TC_SECC_AC_VTB_CmSlacParm_004",
		Objective: "Authorised before plug-in, offers nominal duty at once, and matches.",
		Covers:    "A09-18 M06-11 M07-01 A09-01 A09-17 M06-04",
		When:      script.When(script.EIM, eimBeforePlugIn),
		Needs:     script.Needs{event.CanEIM},
		Behaviour: asEV(authorisedBeforePlugIn),
	},
}
