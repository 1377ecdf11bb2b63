package selftest

import "github.com/slacjudge/slacjudge/judge"

const dc = "PICS_CMN_CMN_ChargingMode=dC"

var chargerWitnesses = []Example{
	// The printed case does not pass a charger that conforms.
	{Departure: "charger-may-reset", Case: "SECC_CMN_VTB_AttenuationCharacterization_004", Fault: "resets-after-failure", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-may-reset", Case: "SECC_CMN_VTB_CmSlacMatch_005", Fault: "resets-after-failure", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-report-timer", Case: "SECC_CMN_VTB_AttenuationCharacterization_004", Fault: "unhurried-reports", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-get-ready", Case: "SECC_DC_VTB_PLCLinkStatus_004", Fault: "late-oscillator", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-steady-between", Case: "SECC_AC_VTB_CmSlacParm_001", Fault: "steady-around-step", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-learn", Case: "SECC_CMN_VTB_CmSlacParm_007", Fault: "polls-pilot", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-learn", Case: "SECC_CMN_VTB_CmSlacMatch_023", Fault: "polls-pilot", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-learn", Case: "SECC_CMN_VTB_CmSlacParm_004", Fault: "polls-pilot", Set: dc, Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-init-restarts", Case: "SECC_CMN_VTB_CmSlacParm_004", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-get-ready", Case: "SECC_CMN_VTB_CmSlacParm_008", Fault: "wakes-at-deadline", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-starts-steady", Case: "SECC_CMN_VTB_CmSlacParm_009", Set: "PIXIT_SECC_AC_InitialDutyCyle=dc100", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-get-ready", Case: "SECC_AC_VTB_CmSlacParm_004", Fault: "slow-to-listen", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-get-ready", Case: "SECC_AC_VTB_PLCLinkStatus_007", Fault: "polls-link-slowly", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-learn", Case: "SECC_CMN_VTB_PLCLinkStatus_003", Fault: "polls-link-slowly", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-time-to-get-ready", Case: "SECC_AC_VTB_PLCLinkStatus_011", Fault: "polls-link-slowly", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-pause-to-nominal", Case: "SECC_AC_VTB_PLCLinkStatus_001", Fault: "long-pause-to-nominal", Ours: judge.Pass, Printed: judge.Fail},
	{Departure: "charger-link-holds", Case: "SECC_DC_VTB_PLCLinkStatus_004", Fault: "poor-line", Ours: judge.Inconc, Printed: judge.Fail},
	{Departure: "charger-not-required", Case: "SECC_CMN_VTB_CmValidate_001", Set: "PIXIT_SECC_CMN_ArchitectureValidationNotRequired=true", Ours: judge.Pass, Printed: judge.Inconc},
	{Departure: "graceful", Case: "SECC_CMN_VTB_CmSlacMatch_001", Fault: "wrong-parm-cnf-num-sounds", Graceful: true, Ours: judge.Pass, Printed: judge.Inconc},

	// It passes one that breaks the objective, or on which the objective was never tried.
	{Departure: "late-answer", Case: "SECC_CMN_VTB_CmSlacParm_001", Fault: "late-parm-cnf", Ours: judge.Fail, Printed: judge.Pass},
	{Departure: "late-answer", Case: "SECC_CMN_VTB_CmSlacMatch_001", Fault: "late-match-cnf", Ours: judge.Fail, Printed: judge.Pass},
	{Departure: "charger-not-yet-listening", Case: "SECC_CMN_VTB_CmSlacParm_005", Fault: "deaf-then-lax", Set: dc, Ours: judge.Fail, Printed: judge.Pass},
	{Departure: "charger-awaits-count", Case: "SECC_CMN_VTB_CmValidate_005", Fault: "accepts-validate-req-result", Ours: judge.Fail, Printed: judge.Pass},
	{Departure: "charger-start-during-toggle", Case: "SECC_DC_VTB_PLCLinkStatus_007", Fault: "short-x1", Set: "PICS_CMN_CMN_WakeUp=2.2", Ours: judge.Fail, Printed: judge.Pass},
	{Departure: "charger-report-too-soon", Case: "SECC_CMN_VTB_AttenuationCharacterization_001", Fault: "reports-before-sounds", Ours: judge.Fail, Printed: judge.Pass},
	{Departure: "charger-old-key", Case: "SECC_CMN_VTB_PLCLinkStatus_005", Fault: "never-leaves", Ours: judge.Fail, Printed: judge.Pass},
	{Departure: "control-exchange", Case: "SECC_CMN_VTB_AttenuationCharacterization_013", Fault: "silent-atten-char-ind", Ours: judge.Inconc, Printed: judge.Pass},
	{Departure: "charger-nothing-shown", Case: "SECC_CMN_VTB_CmValidate_005", Fault: "misstates-validation", Ours: judge.Inconc, Printed: judge.Pass},
	{Departure: "charger-nothing-shown", Case: "SECC_CMN_VTB_AttenuationCharacterization_001", Fault: "reports-no-sounds", Ours: judge.Inconc, Printed: judge.Pass},
	{Departure: "charger-nothing-shown", Case: "SECC_DC_VTB_PLCLinkStatus_007", Fault: "short-x1", Set: "PICS_CMN_CMN_WakeUp=2.9", Ours: judge.Inconc, Printed: judge.Pass},
}
