package selftest

import "github.com/slacjudge/slacjudge/judge"

// vehicleWitnesses justify the departures of the vehicle's cases, and of the amplitude map for both devices.
var vehicleWitnesses = []Example{
	{Departure: "pilot-of-objective", Case: "EVCC_CMN_VTB_CmSlacParm_013", Fault: "needs-5-percent", Set: "PICS_CMN_CMN_ChargingMode=dC",
		Ours: judge.Fail, Printed: judge.Pass, Says: "no CM_SLAC_PARM.REQ"},
	{Departure: "shortest-pause", Case: "EVCC_CMN_VTB_CmSlacParm_002", Fault: "shortest-matching-pause", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "count-from-mid-round", Case: "EVCC_CMN_VTB_CmSlacParm_003", Fault: "starts-after-900-ms", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "declared-repetition", Case: "EVCC_CMN_VTB_CmSlacParm_010", Set: "PIXIT_EVCC_CMN_TTMatchingRepetition=15",
		Ours: judge.Pass, Printed: judge.Fail},

	{Departure: "whole-message", Case: "EVCC_CMN_VTB_AttenuationCharacterization_001", Fault: "wrong-start-atten-char-ind-time-out",
		Ours: judge.Fail, Printed: judge.Pass, Says: "time_out in CM_START_ATTEN_CHAR.IND"},
	{Departure: "lost-answer", Case: "EVCC_CMN_VTB_AttenuationCharacterization_001", Fault: "loses-first-answers", Ours: judge.Pass, Printed: judge.Fail},

	{Departure: "whole-message", Case: "EVCC_CMN_VTB_CmValidate_001", Fault: "wrong-validate-req-result",
		Ours: judge.Fail, Printed: judge.Pass, Says: "result in CM_VALIDATE.REQ"},
	{Departure: "whole-validation", Case: "EVCC_CMN_VTB_CmValidateOrCmSlacMatch_001", Fault: "matches-when-ready",
		Ours: judge.Fail, Printed: judge.Pass, Says: "expected the second CM_VALIDATE.REQ"},
	{Departure: "endless-wait", Case: "EVCC_CMN_VTB_CmValidate_004", Fault: "stalls-in-validation",
		Ours: judge.Fail, Printed: judge.Inconc, Says: "no repeat of CM_VALIDATE.REQ"},
	{Departure: "leaves-refusing-charger", Case: "EVCC_CMN_VTB_CmValidate_019", Fault: "insists-on-charger",
		Ours: judge.Fail, Printed: judge.Pass, Says: "nothing more to that charger"},
	{Departure: "time-to-see-e-or-f", Case: "EVCC_CMN_VTB_CmValidate_020", Fault: "slow-pilot-reading", Ours: judge.Pass, Printed: judge.Fail},

	{Departure: "pilot-of-objective", Case: "EVCC_CMN_VTB_PLCLinkStatus_007", Fault: "stuck-after-f",
		Ours: judge.Fail, Printed: judge.Pass, Says: "the end of state F"},
	{Departure: "vehicle-old-key", Case: "EVCC_CMN_VTB_PLCLinkStatus_008", Fault: "keeps-key",
		Ours: judge.Fail, Printed: judge.Pass, Says: "the return of the old key"},
	{Departure: "option-b-at-nominal-duty", Case: "EVCC_AC_VTB_PLCLinkStatus_004", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "step-during-resetup", Case: "EVCC_AC_VTB_PLCLinkStatus_005", Fault: "ignores-step-in-resetup",
		Ours: judge.Fail, Printed: judge.Pass, Says: "there is no matching in state E"},

	{Departure: "oscillator-after-toggle", Case: "EVCC_DC_VTB_PLCLinkStatus_002", Fault: "waits-for-oscillator", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "zero-power-from-schedule", Case: "EVCC_DC_VTB_PLCLinkStatus_005", Fault: "slow-to-end-session", Ours: judge.Pass, Printed: judge.Fail},

	{Departure: "amp-map-length", Case: "SECC_CMN_VTB_CmAmpMap_002", Fault: "empty-amp-map", Ours: judge.Fail, Printed: judge.Pass, Says: "amlen"},
	{Departure: "control-exchange", Case: "EVCC_CMN_VTB_CmAmpMap_005", Fault: "silent-amp-map-cnf",
		Ours: judge.Inconc, Printed: judge.Pass, Says: "silence proves nothing"},
	{Departure: "amp-map-repeat-margin", Case: "EVCC_CMN_VTB_CmAmpMap_003", Fault: "full-amp-map-timeout", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "amp-map-first-request", Case: "EVCC_CMN_VTB_CmAmpMap_006", Fault: "late-link-detection", Ours: judge.Pass, Printed: judge.Fail},
}
