package selftest

var chargerFaults = map[string]string{
	"CMN_VTB_CmSlacParm_001": `silent-parm-cnf late-parm-cnf wrong-parm-cnf-run-id wrong-parm-cnf-msound-target wrong-parm-cnf-num-sounds
		wrong-parm-cnf-time-out wrong-parm-cnf-resp-type wrong-parm-cnf-forwarding-sta wrong-parm-cnf-application-type wrong-parm-cnf-security-type`,
	"CMN_VTB_CmSlacParm_002": "only-state-b",
	"CMN_VTB_CmSlacParm_003": "only-state-b",
	"CMN_VTB_CmSlacParm_004": "no-init-timeout",
	"CMN_VTB_CmSlacParm_005": "accepts-parm-req-application-type no-init-timeout",
	"CMN_VTB_CmSlacParm_006": "accepts-parm-req-security-type no-init-timeout",
	"CMN_VTB_CmSlacParm_007": "ignores-unplug",
	"CMN_VTB_CmSlacParm_008": "slow-wake-up",
	"CMN_VTB_CmSlacParm_009": "slow-wake-up late-parm-cnf wrong-duty off-frequency",
	"AC_VTB_CmSlacParm_001":  "ignores-eim skips-step-ef short-step-ef silent-match-cnf",
	"AC_VTB_CmSlacParm_002":  "no-init-timeout early-init-timeout short-step-ef too-many-restarts",
	"AC_VTB_CmSlacParm_003":  "ignores-eim skips-step-ef short-step-ef",
	"AC_VTB_CmSlacParm_004":  "ignores-eim",
}
