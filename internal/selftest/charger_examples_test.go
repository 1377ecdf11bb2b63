package selftest

import "github.com/slacjudge/slacjudge/judge"

var chargerExamples = []Example{
	// The stimulus and the windows are the printed ones.
	{Case: "SECC_CMN_VTB_AttenuationCharacterization_001", Fault: "short-sequence-timeout", Ours: judge.Fail, Printed: judge.Fail, Says: "no CM_ATTEN_CHAR.IND"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_006", Fault: "long-wait-after-validation", Ours: judge.Fail, Printed: judge.Fail, Says: "par_TT_match_sequence"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_008", Fault: "long-wait-after-validation", Ours: judge.Fail, Printed: judge.Fail, Says: "par_TT_match_sequence"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_022", Fault: "long-wait-after-validation", Ours: judge.Fail, Printed: judge.Fail, Says: "par_TT_match_sequence"},
	{Case: "SECC_CMN_VTB_CmValidate_003", Fault: "ignores-first-validate-req", Ours: judge.Fail, Printed: judge.Fail, Says: "no CM_VALIDATE.CNF"},
	{Case: "SECC_CMN_VTB_CmValidate_004", Fault: "ignores-first-validate-req", Ours: judge.Fail, Printed: judge.Fail, Says: "no CM_VALIDATE.CNF"},
	{Case: "SECC_CMN_VTB_CmValidate_005", Fault: "ignores-first-validate-req", Ours: judge.Fail, Printed: judge.Fail, Says: "no CM_VALIDATE.CNF"},
	{Case: "SECC_CMN_VTB_CmValidate_008", Fault: "ignores-first-validate-req", Ours: judge.Fail, Printed: judge.Fail, Says: "no CM_VALIDATE.CNF"},
	{Case: "SECC_CMN_VTB_CmValidate_001", Fault: "ignores-first-validate-req", Ours: judge.Pass, Printed: judge.Pass},

	// What the printed case watches is watched.
	{Case: "SECC_CMN_VTB_CmSlacParm_001", Fault: "bad-second-parm-cnf", Ours: judge.Fail, Printed: judge.Fail, Says: "num_sounds"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_001", Fault: "stray-parm-cnf", Ours: judge.Fail, Printed: judge.Fail, Says: "CM_SLAC_PARM.CNF"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_005", Fault: "stray-parm-cnf", Ours: judge.Fail, Printed: judge.Fail, Says: "CM_SLAC_PARM.CNF"},
	{Case: "SECC_CMN_VTB_CmValidate_001", Fault: "stray-parm-cnf", Ours: judge.Fail, Printed: judge.Fail, Says: "CM_SLAC_PARM.CNF"},
	{Case: "SECC_DC_VTB_PLCLinkStatus_004", Fault: "stops-oscillator-when-linked", Ours: judge.Fail, Printed: judge.Fail, Says: "the oscillator on"},
	{Case: "SECC_AC_VTB_PLCLinkStatus_005", Fault: "stops-oscillator-when-linked", Ours: judge.Fail, Printed: judge.Fail, Says: "the oscillator on"},
	{Case: "SECC_AC_VTB_CmSlacParm_001", Fault: "brief-nominal", Ours: judge.Fail, Printed: judge.Fail, Says: "expected nominal duty"},
	{Case: "SECC_AC_VTB_CmSlacParm_003", Fault: "brief-nominal", Ours: judge.Fail, Printed: judge.Fail, Says: "expected nominal duty"},
	{Case: "SECC_AC_VTB_CmSlacParm_004", Fault: "brief-nominal", Ours: judge.Fail, Printed: judge.Fail, Says: "expected nominal duty"},
	{Case: "SECC_AC_VTB_PLCLinkStatus_009", Fault: "brief-nominal", Ours: judge.Fail, Printed: judge.Fail, Says: "nominal duty to stay"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_023", Fault: "unasked-validate-cnf", Ours: judge.Fail, Printed: judge.Fail, Says: "CM_VALIDATE.CNF"},
	{Case: "SECC_CMN_VTB_PLCLinkStatus_005", Fault: "unasked-parm-cnf", Ours: judge.Inconc, Printed: judge.Inconc, Says: "CM_SLAC_PARM.CNF"},
	{Case: "SECC_DC_VTB_PLCLinkStatus_004", Fault: "unasked-parm-cnf", Ours: judge.Fail, Printed: judge.Fail, Says: "CM_SLAC_PARM.CNF"},

	// The precondition ends where the printed one does.
	{Case: "SECC_AC_VTB_CmSlacParm_002", Fault: "no-oscillator", Ours: judge.Fail, Printed: judge.Fail, Says: "no 5 % duty"},
	{Case: "SECC_AC_VTB_PLCLinkStatus_001", Fault: "silent-match-cnf", Ours: judge.Inconc, Printed: judge.Inconc, Says: "precondition"},
	{Case: "SECC_AC_VTB_PLCLinkStatus_009", Fault: "silent-match-cnf", Ours: judge.Inconc, Printed: judge.Inconc, Says: "precondition"},

	// No real failure is excused, or blamed on the tester.
	{Case: "SECC_CMN_VTB_CmSlacParm_005", Fault: "invalid-request-stops-init-timeout", Ours: judge.Fail, Printed: judge.Fail, Says: "TT_EVSE_SLAC_init ran out"},
	{Case: "SECC_CMN_VTB_CmSlacParm_006", Fault: "invalid-request-stops-init-timeout", Set: dc, Ours: judge.Fail, Printed: judge.Fail, Says: "TT_EVSE_SLAC_init ran out"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_001", Fault: "slow-first-match-cnf", Ours: judge.Pass, Printed: judge.Pass, Says: "had to be repeated"},
	{Case: "SECC_CMN_VTB_CmSlacParm_004", Fault: "restarts-in-dc", Set: dc, Ours: judge.Fail, Printed: judge.Fail, Says: "TT_EVSE_SLAC_init ran out"},
	{Case: "SECC_CMN_VTB_CmSlacParm_005", Fault: "restarts-in-dc", Set: dc, Ours: judge.Fail, Printed: judge.Fail, Says: "TT_EVSE_SLAC_init ran out"},
	{Case: "SECC_CMN_VTB_CmSlacParm_006", Fault: "restarts-in-dc", Set: dc, Ours: judge.Fail, Printed: judge.Fail, Says: "TT_EVSE_SLAC_init ran out"},
	{Case: "SECC_CMN_VTB_CmValidate_009", Fault: "one-vehicle", Ours: judge.Fail, Printed: judge.Fail, Says: "no answer"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_014", Fault: "early-toggle-count", Graceful: true, Ours: judge.Fail, Printed: judge.Inconc, Says: "TT_match_sequence ran out"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_022", Fault: "early-toggle-count", Graceful: true, Ours: judge.Fail, Printed: judge.Inconc, Says: "TT_match_sequence ran out"},

	// No case is harsher than printed without need.
	{Case: "SECC_CMN_VTB_CmSlacParm_007", Fault: "unasked-parm-cnf", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_DC_VTB_PLCLinkStatus_004", Fault: "stray-match-cnf", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_AC_VTB_PLCLinkStatus_007", Fault: "stray-match-cnf", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_PLCLinkStatus_003", Fault: "stray-match-cnf", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_CmSlacParm_007", Fault: "needs-long-rest", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_AttenuationCharacterization_013", Fault: "needs-long-rest", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_CmValidate_013", Fault: "needs-long-rest", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_CmSlacMatch_005", Fault: "needs-long-rest", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_CmSlacMatch_001", Fault: "wrong-match-cnf-nid", Ours: judge.Pass, Printed: judge.Pass, Says: "derived from its nmk"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_004", Fault: "wrong-match-cnf-nid", Ours: judge.Pass, Printed: judge.Pass, Says: "derived from its nmk"},
	{Case: "SECC_CMN_VTB_PLCLinkStatus_004", Fault: "reports-newest-first", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_AC_VTB_PLCLinkStatus_002", Fault: "tardy-resume", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_DC_VTB_PLCLinkStatus_001", Fault: "tardy-resume", Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_AttenuationCharacterization_001", Fault: "late-parm-cnf", Ours: judge.Pass, Printed: judge.Pass, Says: "CM_SLAC_PARM.CNF"},
	{Case: "SECC_CMN_VTB_CmSlacMatch_001", Fault: "late-parm-cnf", Ours: judge.Pass, Printed: judge.Pass, Says: "CM_SLAC_PARM.CNF"},
	{Case: "SECC_CMN_VTB_CmSlacParm_001", Fault: "slow-to-listen", Set: dc, Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_CmSlacParm_005", Fault: "slow-to-listen", Set: dc, Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_CmSlacParm_007", Fault: "slow-to-listen", Set: dc, Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_PLCLinkStatus_004", Fault: "slow-to-listen", Set: dc, Ours: judge.Pass, Printed: judge.Pass},
	{Case: "SECC_CMN_VTB_CmAmpMap_005", Fault: "amp-map-window", Ours: judge.Pass, Printed: judge.Pass},

	// A late answer is named as the cause of what follows from it.
	{Case: "SECC_CMN_VTB_CmValidate_001", Fault: "late-validate-cnf", Ours: judge.Fail, Printed: judge.Fail, Says: "expected at most 200 ms"},
	{Case: "SECC_CMN_VTB_PLCLinkStatus_001", Fault: "late-match-cnf", Ours: judge.Pass, Printed: judge.Pass, Says: "expected at most 200 ms"},

	// The printed case contradicts the standard.
	{Case: "SECC_CMN_VTB_CmSlacParm_005", Ours: judge.Pass, Printed: judge.Fail},
	{Case: "SECC_CMN_VTB_CmSlacParm_006", Ours: judge.Pass, Printed: judge.Fail},

	// A finding names the invalid field.
	{Case: "SECC_CMN_VTB_AttenuationCharacterization_008", Fault: "accepts-atten-char-rsp-run-id", Ours: judge.Fail, Printed: judge.Fail, Says: "CM_ATTEN_CHAR.RSP with the invalid run_id"},
	{Case: "SECC_CMN_VTB_AttenuationCharacterization_016", Fault: "accepts-start-atten-char-ind-time-out", Ours: judge.Fail, Printed: judge.Fail, Says: "CM_START_ATTEN_CHAR.IND with the invalid time_out 0"},
}
