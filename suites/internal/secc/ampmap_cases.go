package secc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
)

var ampMapCases = []script.Case{
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_001",
		Objective: "Confirms an amplitude map, and turns those carriers down.",
		Covers:    "A09-106 A09-110 A09-115 A09-01 A09-17",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Needs:     script.Needs{event.CanPSD},
		Behaviour: asEV(onceLinked(ampmap.Applies)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_002",
		Objective: "Sends its amplitude map when the link is up.",
		Covers:    "A09-106 A09-109 A09-111 A09-01 A09-17",
		When:      script.When(script.DeviceMaps, script.AmpMap),
		Behaviour: asEV(onceLinked(ampmap.Requests)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_003",
		Objective: "Repeats an unconfirmed amplitude map twice.",
		Covers:    "A09-106 A09-109 A09-111 A09-112",
		When:      script.When(script.Timeouts, script.DeviceMaps, script.AmpMap),
		Behaviour: asEV(onceLinked(ampmap.RepeatsUnanswered)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_004",
		Objective: "Takes a confirmation with an undefined result for none, and repeats its map twice.",
		Covers:    "A09-106 A09-109 A09-111 A09-112 A09-114",
		When:      script.When(script.InvalidFields, script.DeviceMaps, script.AmpMap),
		Behaviour: asEV(onceLinked(ampmap.RepeatsAfterInvalid)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_005",
		Objective: "Confirms no amplitude map of length zero.",
		Covers:    "A09-106 A09-115 A09-113",
		When:      script.When(script.InvalidFields, script.TesterMaps, script.AmpMap),
		Behaviour: asEV(onceLinked(ampmap.IgnoresEmpty)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_006",
		Objective: "Confirms an amplitude map that is sent again.",
		Covers:    "A09-106 A09-110 A09-115 A09-116",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Behaviour: asEV(onceLinked(ampmap.ConfirmsAgain)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmAmpMap_007",
		Objective: "Confirms each of three amplitude maps sent in a burst.",
		Covers:    "A09-106 A09-110 A09-115 A09-116",
		When:      script.When(script.TesterMaps, script.AmpMap),
		Behaviour: asEV(onceLinked(ampmap.ConfirmsEach)),
	},
}
