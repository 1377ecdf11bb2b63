package secc

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var validateCases = []script.Case{
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_001",
		Objective: "Offers validation, and counts the toggles right.",
		Covers:    "M09-12 A09-52 A09-54 A09-75 A09-79 A09-85 A09-86 A09-87 A08-01 M09-10 A09-56 A09-58 A09-59 A09-61 A09-01 A09-17",
		When:      script.When(validates),
		Behaviour: asEV(countsToggles),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_002",
		Objective: "Offers validation again when the first request is repeated.",
		Covers:    "M09-12 A09-54 A09-75 A09-79 A09-77 A09-01 A09-17",
		When:      script.When(validates),
		Behaviour: asEV(offersAgain),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_003",
		Objective: "Repeats its offer twice when no toggles are announced, and then gives the matching up.",
		Covers:    "M09-12 A09-54 A09-75 A09-79 A09-82 A09-83 A08-01 A09-01 A09-17",
		When:      script.When(script.Timeouts, validates),
		Behaviour: asEV(repeatsOffer()),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_004",
		Objective: "Takes an announcement with an invalid signal type for none, and repeats its offer twice.",
		Covers:    "M09-12 A09-54 A09-75 A09-76 A09-79 A09-82 A09-83 A08-01 A09-01 A09-17",
		When:      script.When(script.InvalidFields, validates),
		Behaviour: asEV(repeatsOffer(mme.SignalType.Is(0xff))),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_005",
		Objective: "Falls silent when the second request has the result 'not ready'.",
		Covers:    "M09-12 A09-54 A09-75 A09-76 A09-79 A08-01 A09-84 A09-01 A09-17",
		When:      script.When(script.InvalidFields, validates),
		Behaviour: asEV(stopsValidating(mme.NotReady)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_006",
		Objective: "Falls silent when the second request has the result 'success'.",
		Covers:    "M09-12 A09-54 A09-75 A09-76 A09-79 A08-01 A09-84 A09-01 A09-17",
		When:      script.When(script.InvalidFields, validates),
		Behaviour: asEV(stopsValidating(mme.Success)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_007",
		Objective: "Falls silent when the second request has the result 'failure'.",
		Covers:    "M09-12 A09-54 A09-75 A09-76 A09-79 A08-01 A09-84 A09-01 A09-17",
		When:      script.When(script.InvalidFields, validates),
		Behaviour: asEV(stopsValidating(mme.Failure)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_008",
		Objective: "Falls silent when the second request has the result 'not required'.",
		Covers:    "M09-12 A09-54 A09-75 A09-76 A09-79 A08-01 A09-84 A09-01 A09-17",
		When:      script.When(script.InvalidFields, validates),
		Behaviour: asEV(stopsValidating(mme.NotRequired)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_009",
		Objective: "Tells a second vehicle that it is not ready while it validates the first.",
		Covers:    "M09-12 A09-52 A09-54 A09-75 A09-79 A09-85 A09-86 A09-87 A08-01 M09-13 A09-56 A09-58 A09-78 A09-01 A09-17",
		When:      script.When(script.InvalidFields, validates),
		Needs:     script.Needs{event.CanMulti},
		Behaviour: asEV(validatesOneAtATime),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_010",
		Objective: "Answers 'failure' if it cannot count toggles.",
		Covers:    "M09-12 A09-54 A09-75 A08-01 A09-53 A09-56 A09-58 A09-80 A09-01 A09-17",
		When:      script.When(script.InvalidFields, cannotValidate),
		Behaviour: asEV(saysOfValidation("A09-80", mme.Failure, (*ev).givesUp)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_011",
		Objective: "Says that validation is not required, and still counts toggles.",
		Covers:    "M09-12 A09-52 A09-54 A09-75 A09-79 A09-85 A09-86 A09-87 A08-01 M09-10 A09-56 A09-58 A09-59 A09-61 A09-81 A09-01 A09-17",
		When:      script.When(validates, needsNoValidation),
		Behaviour: asEV(saysOfValidation("A09-81", mme.NotRequired, (*ev).togglesAnyway)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_012",
		Objective: "Says that validation is not required, and lets the vehicle skip it.",
		Covers:    "M09-12 A09-52 A09-54 A09-75 A09-79 A09-85 A09-86 A09-87 A08-01 M09-10 A09-56 A09-58 A09-59 A09-61 A09-81 A09-01 A09-17",
		When:      script.When(validates, needsNoValidation),
		Behaviour: asEV(saysOfValidation("A09-81", mme.NotRequired, (*ev).skipsToggles)),
	},
	{
		ID:        "TC_SECC_CMN_VTB_CmValidate_013",
		Objective: "Offers no validation after the vehicle is unplugged.",
		Covers:    "A09-126",
		When:      script.When(script.InvalidStates, validates),
		Behaviour: asEV(ignoresValidationUnplugged),
	},
}
