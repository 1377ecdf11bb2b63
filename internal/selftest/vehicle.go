package selftest

var vehicleFaults = map[string]string{
	"CMN_VTB_CmSlacParm_001": "silent-parm-req late-parm-req wrong-parm-req-application-type wrong-parm-req-security-type",
	"CMN_VTB_CmSlacParm_002": "no-retry too-many-retries no-matching-pause",
	"CMN_VTB_CmSlacParm_003": "accepts-parm-cnf-msound-target no-retry too-many-retries",
	"CMN_VTB_CmSlacParm_004": "accepts-parm-cnf-time-out",
	"CMN_VTB_CmSlacParm_005": "accepts-parm-cnf-resp-type",
	"CMN_VTB_CmSlacParm_006": "accepts-parm-cnf-application-type",
	"CMN_VTB_CmSlacParm_007": "accepts-parm-cnf-security-type",
	"CMN_VTB_CmSlacParm_008": "accepts-parm-cnf-run-id",
	"CMN_VTB_CmSlacParm_009": "answers-as-charger wrong-repeat",
	"CMN_VTB_CmSlacParm_010": "no-repetition endless-repetition no-matching-pause no-retry too-many-retries",
	"CMN_VTB_CmSlacParm_011": "accepts-parm-cnf-forwarding-sta",
	"CMN_VTB_CmSlacParm_012": "stuck-after-f",
	"CMN_VTB_CmSlacParm_013": "needs-5-percent",
	"CMN_VTB_CmSlacParm_014": "needs-5-percent stuck-after-f",
	"AC_VTB_CmSlacParm_001":  "needs-5-percent",
	"AC_VTB_CmSlacParm_002":  "needs-5-percent stuck-after-f",

	"CMN_VTB_AttenuationCharacterization_001": `one-start nine-sounds eleven-sounds announces-eleven-sounds counts-up slow-sounds early-state-c
		silent-start-atten-char-ind late-start-atten-char-ind wrong-start-atten-char-ind-application-type
		wrong-start-atten-char-ind-security-type wrong-start-atten-char-ind-num-sounds wrong-start-atten-char-ind-time-out
		wrong-start-atten-char-ind-resp-type wrong-start-atten-char-ind-forwarding-sta wrong-start-atten-char-ind-run-id
		silent-mnbc-sound-ind late-mnbc-sound-ind wrong-mnbc-sound-ind-application-type wrong-mnbc-sound-ind-security-type
		wrong-mnbc-sound-ind-source-id wrong-mnbc-sound-ind-count wrong-mnbc-sound-ind-run-id
		silent-atten-char-rsp late-atten-char-rsp wrong-atten-char-rsp-application-type wrong-atten-char-rsp-security-type
		wrong-atten-char-rsp-source-address wrong-atten-char-rsp-run-id wrong-atten-char-rsp-source-id
		wrong-atten-char-rsp-resp-id wrong-atten-char-rsp-result`,
	"CMN_VTB_AttenuationCharacterization_002": "ignores-unconfirmed-charger unicast-sounds",
	"CMN_VTB_AttenuationCharacterization_003": "no-results-timeout early-results-timeout matches-without-report",
	"CMN_VTB_AttenuationCharacterization_004": "accepts-atten-char-ind-application-type no-results-timeout",
	"CMN_VTB_AttenuationCharacterization_005": "accepts-atten-char-ind-security-type",
	"CMN_VTB_AttenuationCharacterization_006": "accepts-atten-char-ind-source-address",
	"CMN_VTB_AttenuationCharacterization_007": "accepts-atten-char-ind-run-id",
	"CMN_VTB_AttenuationCharacterization_008": "accepts-atten-char-ind-source-id",
	"CMN_VTB_AttenuationCharacterization_009": "accepts-atten-char-ind-resp-id",
	"CMN_VTB_AttenuationCharacterization_010": "accepts-atten-char-ind-num-groups",
	"CMN_VTB_AttenuationCharacterization_011": "accepts-atten-char-ind-num-sounds",
	"CMN_VTB_AttenuationCharacterization_012": "ignores-state-e",
	"CMN_VTB_AttenuationCharacterization_013": "ignores-state-f",
	"AC_VTB_AttenuationCharacterization_001":  "stops-at-nominal",
	"AC_VTB_AttenuationCharacterization_002":  "stops-at-nominal",

	"CMN_VTB_CmValidate_001": `never-validates slow-decision no-toggles four-toggles slow-toggles long-toggle-window
		wrong-validate-req-signal-type wrong-validate-req-timer wrong-validate-req-result misses-validate-cnf`,
	"CMN_VTB_CmValidate_002": "stops-at-nominal",
	"CMN_VTB_CmValidate_003": "stops-at-nominal",
	"CMN_VTB_CmValidate_004": "no-retry too-many-retries",
	"CMN_VTB_CmValidate_005": "accepts-validate-cnf-signal-type too-many-retries",
	"CMN_VTB_CmValidate_006": "accepts-validate-cnf-toggle-num",
	"CMN_VTB_CmValidate_007": "only-first-charger no-retry too-many-retries",
	"CMN_VTB_CmValidate_008": "ignores-readiness matches-unvalidated",
	"CMN_VTB_CmValidate_009": "ignores-toggle-result",
	"CMN_VTB_CmValidate_010": "ignores-toggle-result",
	"CMN_VTB_CmValidate_011": "ignores-toggle-result",
	"CMN_VTB_CmValidate_012": "ignores-toggle-result",
	"CMN_VTB_CmValidate_013": "ignores-readiness matches-unvalidated",
	"CMN_VTB_CmValidate_014": "ignores-readiness matches-unvalidated",
	"CMN_VTB_CmValidate_015": "ignores-readiness needs-ready silent-match-req late-match-req wrong-match-req-run-id",
	"CMN_VTB_CmValidate_016": "needs-ready matches-unvalidated",
	"CMN_VTB_CmValidate_017": "ignores-readiness needs-ready",
	"CMN_VTB_CmValidate_018": "ignores-readiness matches-unvalidated",
	"CMN_VTB_CmValidate_019": "insists-on-charger ignores-readiness",
	"CMN_VTB_CmValidate_020": "ignores-state-e",
	"CMN_VTB_CmValidate_021": "ignores-state-f",

	"CMN_VTB_CmValidateOrCmSlacMatch_001": "slow-decision wrong-match-req-run-id",

	"CMN_VTB_CmSlacMatch_001": "miscounts-toggles silent-match-req wrong-match-req-evse-mac",
	"CMN_VTB_CmSlacMatch_002": `always-validates slow-decision wrong-match-req-application-type wrong-match-req-security-type
		wrong-match-req-mvf-length wrong-match-req-pev-id wrong-match-req-pev-mac wrong-match-req-evse-id wrong-match-req-evse-mac
		wrong-match-req-run-id`,
	"CMN_VTB_CmSlacMatch_003": "no-retry too-many-retries",
	"CMN_VTB_CmSlacMatch_004": "accepts-match-cnf-application-type too-many-retries",
	"CMN_VTB_CmSlacMatch_005": "accepts-match-cnf-security-type",
	"CMN_VTB_CmSlacMatch_006": "accepts-match-cnf-mvf-length",
	"CMN_VTB_CmSlacMatch_007": "accepts-match-cnf-pev-id",
	"CMN_VTB_CmSlacMatch_008": "accepts-match-cnf-pev-mac",
	"CMN_VTB_CmSlacMatch_009": "accepts-match-cnf-evse-id",
	"CMN_VTB_CmSlacMatch_010": "accepts-match-cnf-evse-mac",
	"CMN_VTB_CmSlacMatch_011": "accepts-match-cnf-run-id",
	"CMN_VTB_CmSlacMatch_012": "no-results-timeout acknowledges-first-charger acknowledges-last-charger",

	"CMN_VTB_PLCLinkStatus_001": "never-joins slow-join",
	"CMN_VTB_PLCLinkStatus_002": "ignores-state-e keeps-key slow-leave",
	"CMN_VTB_PLCLinkStatus_003": "ignores-state-e",
	"CMN_VTB_PLCLinkStatus_004": "ignores-state-f",
	"CMN_VTB_PLCLinkStatus_005": "never-joins",
	"CMN_VTB_PLCLinkStatus_006": "matches-once rematches-at-once rematches-at-steady rematches-in-e-or-f late-state-b",
	"CMN_VTB_PLCLinkStatus_007": "matches-once stuck-after-f",
	"CMN_VTB_PLCLinkStatus_008": "keeps-key",
	"AC_VTB_PLCLinkStatus_003":  "matches-once rematches-at-once",
	"AC_VTB_PLCLinkStatus_004":  "matches-once rematches-at-once",
	"AC_VTB_PLCLinkStatus_005":  "matches-once rematches-at-once ignores-step-in-resetup",
	"AC_VTB_PLCLinkStatus_007":  "matches-once stuck-after-f",
	"AC_VTB_PLCLinkStatus_008":  "matches-once stuck-after-f ignores-step-in-resetup",
}
