package evcc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var matchCases = []script.Case{
	{
		ID:        "TC_EVCC_CMN_VTB_CmValidateOrCmSlacMatch_001",
		Objective: "Asks for the charger's network, with or without a validation first.",
		Covers:    "A09-38 A09-52 A09-91 A09-01 A09-17",
		When:      script.When(mayValidate),
		Behaviour: asEVSE(choosesCharger),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_001",
		Objective: "Asks for the charger's network after a validation.",
		Covers:    "A09-38 A09-52 A09-91 A09-73 A09-74 A09-01 A09-17",
		When:      script.When(validates),
		Behaviour: asEVSE(matchesAfterValidation),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_002",
		Objective: "Asks for the charger's network without a validation.",
		Covers:    "A09-38 A09-52 A09-91 A09-01 A09-17",
		When:      script.When(neverValidates),
		Behaviour: asEVSE(matchesDirectly),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_003",
		Objective: "Repeats an unanswered match request twice, and no more.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-01 A09-17",
		When:      script.When(script.Timeouts),
		Behaviour: asEVSE(repeatsMatchRequest()),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_004",
		Objective: "Asks for the network twice more, and no more, when the answer has an invalid application type.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(badApplication)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_005",
		Objective: "Asks for the network twice more, and no more, when the answer has an invalid security type.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(badSecurity)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_006",
		Objective: "Asks for the network twice more, and no more, when the answer has an invalid length.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(mme.MVFLength.Is(0))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_007",
		Objective: "Asks for the network twice more, and no more, when the answer has an invalid vehicle identifier.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(mme.PEVID.Is(nonZeroID))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_008",
		Objective: "Asks for the network twice more, and no more, when the answer has an invalid vehicle address.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(mme.PEVMAC.Is(mme.MAC{}))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_009",
		Objective: "Asks for the network twice more, and no more, when the answer has an invalid charger identifier.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(mme.EVSEID.Is(nonZeroID))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_010",
		Objective: "Asks for the network twice more, and no more, when the answer has an invalid charger address.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(mme.EVSEMAC.Is(mme.MAC{}))),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_011",
		Objective: "Asks for the network twice more, and no more, when the answer has another RunID.",
		Covers:    "A09-38 A09-52 A09-91 A08-01 A09-94 A09-95 A09-01 A09-17",
		When:      script.When(script.InvalidFields),
		Behaviour: asEVSE(repeatsMatchRequest(foreignRun)),
	},
	{
		ID:        "TC_EVCC_CMN_VTB_CmSlacMatch_012",
		Objective: "Matches with the charger that reported when another that confirmed does not.",
		Covers:    "A09-38 A09-52 A09-91 A09-34 A09-01 A09-17",
		Needs:     script.Needs{event.CanMulti},
		Behaviour: asEVSE(outwaitsSilentCharger),
	},
}
