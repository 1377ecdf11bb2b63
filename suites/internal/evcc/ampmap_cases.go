package evcc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
)

var ampMapCases = []script.Case{
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_001",
		Objective: "Confirms the charger's amplitude map, and turns those carriers down.",
		Covers:    "A09-106 A09-110 A09-115 A09-101 A09-01 A09-17",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Needs:     script.Needs{event.CanPSD},
		Behaviour: asEVSE(onceLinked(ampmap.Applies)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_002",
		Objective: "Sends its own amplitude map once the link is up.",
		Covers:    "A09-106 A09-109 A09-111 A09-101 A09-01 A09-17",
		When:      script.When(script.DeviceMaps, script.AmpMap),
		Behaviour: asEVSE(onceLinked(ampmap.Requests)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_003",
		Objective: "Repeats an unanswered amplitude map twice, and no more.",
		Covers:    "A09-106 A09-109 A09-111 A09-112",
		When:      script.When(script.Timeouts, script.DeviceMaps, script.AmpMap),
		Behaviour: asEVSE(onceLinked(ampmap.RepeatsUnanswered)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_004",
		Objective: "Sends its amplitude map twice more, and no more, when the answer has an invalid result.",
		Covers:    "A09-106 A09-109 A09-111 A09-112 A09-114",
		When:      script.When(script.InvalidFields, script.DeviceMaps, script.AmpMap),
		Behaviour: asEVSE(onceLinked(ampmap.RepeatsAfterInvalid)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_005",
		Objective: "Does not confirm an amplitude map of length zero.",
		Covers:    "A09-106 A09-115 A09-113",
		When:      script.When(script.InvalidFields, script.TesterMaps, script.AmpMap),
		Behaviour: asEVSE(onceLinked(ampmap.IgnoresEmpty)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_006",
		Objective: "Confirms an amplitude map that is sent a second time.",
		Covers:    "A09-106 A09-110 A09-115 A09-116",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Behaviour: asEVSE(onceLinked(ampmap.ConfirmsAgain)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmAmpMap_007",
		Objective: "Confirms each of three amplitude maps in a burst.",
		Covers:    "A09-106 A09-110 A09-115 A09-116",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Behaviour: asEVSE(onceLinked(ampmap.ConfirmsEach)),
	},
}
