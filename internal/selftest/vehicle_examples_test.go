package selftest

import (
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
)

// inCases puts one device through several cases. Each word of ids is a case less "EVCC_CMN_VTB_", or a whole one less "TC_".
func inCases(ids string, x Example) (all []Example) {
	for _, id := range strings.Fields(strings.ReplaceAll(ids, "Atten_", "AttenuationCharacterization_")) {
		x.Case = id
		if !strings.Contains(id, "_VTB_") {
			x.Case = "EVCC_CMN_VTB_" + id
		}
		all = append(all, x)
	}
	return all
}

// agreed is a device on which both readings give one verdict.
func agreed(fault string, verdict judge.Verdict, says string) Example {
	return Example{Fault: fault, Ours: verdict, Printed: verdict, Says: says}
}

// mended is a conforming device that the printed case does not pass.
func mended(habit string, printed judge.Verdict) Example {
	return Example{Fault: habit, Ours: judge.Pass, Printed: printed}
}

const (
	countedRequests = `CmSlacParm_002 CmSlacParm_003 CmSlacParm_004 CmSlacParm_005 CmSlacParm_006 CmSlacParm_007 CmSlacParm_008
		CmSlacParm_010 CmSlacParm_011`
	rejectedCharger = "CmValidate_008 CmValidate_010 CmValidate_011 CmValidate_012 CmValidate_013 CmValidate_019"
	twoChargers     = "CmValidate_007 CmValidate_009 " + rejectedCharger
)

var vehicleExamples = slices.Concat(
	// The stimulus and the windows are as long as printed.
	inCases(countedRequests, agreed("short-matching-pause", judge.Fail, "TT_matching_rate")),
	inCases("CmAmpMap_005 SECC_CMN_VTB_CmAmpMap_005", agreed("confirms-empty-amp-map", judge.Fail, "the invalid amlen 0")),
	inCases("CmSlacParm_001 CmSlacParm_002 CmSlacParm_012 EVCC_AC_VTB_CmSlacParm_001 EVCC_AC_VTB_CmSlacParm_002",
		agreed("mute-with-oscillator", judge.Fail, "once the charger was ready")),

	// What the printed case watches is watched.
	inCases(rejectedCharger, agreed("matches-rejected-charger", judge.Fail, "CM_SLAC_MATCH.REQ to ")),
	inCases("SECC_CMN_VTB_CmAmpMap_001 SECC_CMN_VTB_CmAmpMap_002 CmAmpMap_003 CmAmpMap_007", agreed("amp-map-version-2", judge.Fail, "version 2")),
	inCases("CmValidate_001", agreed("early-toggles", judge.Fail, "the first toggle")),
	inCases("Atten_002 CmSlacMatch_012 "+twoChargers, agreed("unicast-sounds", judge.Fail, "a broadcast, which both chargers hear")),
	inCases("CmSlacParm_009", agreed("wrong-repeat", judge.Fail, "security_type")),
	inCases(countedRequests, agreed("starts-after-19900-ms", judge.Fail, "after the plug-in")),
	inCases("CmAmpMap_003 CmAmpMap_004", agreed("no-matching-pause", judge.Fail, "CM_SLAC_PARM.REQ")),
	inCases("Atten_003", agreed("eleven-sounds", judge.Fail, "CM_MNBC_SOUND.IND")),
	inCases("EVCC_AC_VTB_PLCLinkStatus_006", agreed("rematches-after-terminate", judge.Fail, "the session is terminated")),

	// The precondition ends where the print ends it.
	inCases("CmSlacMatch_012", agreed("acknowledges-first-charger", judge.Fail, "CM_ATTEN_CHAR.RSP went to the wrong charger")),
	inCases("CmSlacMatch_012", agreed("acknowledges-last-charger", judge.Fail, "CM_ATTEN_CHAR.RSP went to the wrong charger")),
	inCases("Atten_002 CmValidate_008", agreed("acknowledges-first-charger", judge.Fail, "CM_ATTEN_CHAR.RSP went to the wrong charger")),
	inCases("PLCLinkStatus_006 PLCLinkStatus_008", agreed("state-c-when-linked", judge.Fail, "observed state C")),
	inCases(twoChargers, agreed("acknowledges-one-report", judge.Fail, "no CM_ATTEN_CHAR.RSP to")),
	inCases("CmValidate_020 CmValidate_021", agreed("never-validates", judge.Fail, "expected CM_VALIDATE.REQ")),
	inCases("CmSlacParm_009 Atten_002", agreed("silent-parm-req", judge.Fail, "no CM_SLAC_PARM.REQ")),

	// A second trial neither excuses a fault nor adds one, and the vehicle's haste is not the tester's lateness.
	inCases("Atten_012 CmValidate_020 PLCLinkStatus_003", agreed("ignores-pilot", judge.Fail, "went on with its matching in state E")),
	inCases("CmSlacMatch_012", agreed("ignores-pilot", judge.Pass, "")),
	inCases("PLCLinkStatus_001 PLCLinkStatus_006 CmAmpMap_006", agreed("doubles-match-req", judge.Pass, "")),
	inCases("CmSlacMatch_004 PLCLinkStatus_001 PLCLinkStatus_003 PLCLinkStatus_004", agreed("matches-before-count", judge.Pass, "to its toggles")),

	// A new address excuses nothing, and is no fault.
	inCases("CmSlacParm_002 CmSlacParm_003 CmSlacParm_010", agreed("new-address-no-pause", judge.Fail, "TT_matching_rate")),
	inCases("CmValidate_009 CmValidate_010", agreed("new-address-no-pause", judge.Fail, "that ends the validation")),
	inCases("PLCLinkStatus_006", agreed("new-address-no-pause", judge.Fail, "must wait for state E")),
	inCases("CmSlacParm_002 CmSlacParm_003 CmSlacParm_010 CmSlacMatch_012 PLCLinkStatus_006", agreed("new-address", judge.Pass, "")),

	// What the printed case does not mind is an advisory at most.
	inCases("Atten_002 Atten_004 EVCC_AC_VTB_Atten_001 CmValidate_008 CmSlacMatch_003 PLCLinkStatus_001",
		agreed("wrong-start-atten-char-ind-time-out", judge.Pass, "time_out")),
	inCases("Atten_003 CmSlacMatch_002", agreed("wrong-start-atten-char-ind-num-sounds", judge.Pass, "num_sounds")),
	inCases("Atten_002 CmSlacMatch_002", agreed("eleven-sounds", judge.Pass, "the number of sounds")),
	inCases("CmValidate_002 CmSlacMatch_001", agreed("wrong-validate-req-result", judge.Pass, "result")),
	inCases("CmSlacMatch_003 PLCLinkStatus_001", agreed("matches-when-ready", judge.Pass, "expected the second CM_VALIDATE.REQ")),
	inCases("Atten_001", agreed("unicast-sounds", judge.Pass, "expected a broadcast")),
	inCases("CmAmpMap_002 SECC_CMN_VTB_CmAmpMap_002", agreed("slow-amp-map", judge.Pass, "expected at most 200 ms")),
	inCases("CmValidate_010", agreed("four-toggles", judge.Pass, "the number of toggles")),
	inCases("CmValidate_007", agreed("interleaves-validations", judge.Pass, "the other charger")),
	inCases("CmValidateOrCmSlacMatch_001 CmSlacMatch_003 PLCLinkStatus_001", agreed("validates-twice", judge.Pass, "a new proposal")),
	inCases("CmValidateOrCmSlacMatch_001", Example{Fault: "validates-twice", Pace: device.Fast, Ours: judge.Pass, Printed: judge.Pass, Says: "a new proposal"}),
	inCases("CmAmpMap_003 CmAmpMap_004", agreed("brief-matching-pause", judge.Pass, "CM_SLAC_PARM.REQ")),
	inCases("CmSlacParm_001", agreed("starts-after-19900-ms", judge.Pass, "")),
	inCases("CmValidate_016", agreed("long-toggle-window", judge.Pass, "the window")),
	inCases("CmAmpMap_003", agreed("empty-amp-map", judge.Pass, "amlen")),
	inCases("PLCLinkStatus_008", agreed("toggles-after-link-loss", judge.Pass, "")),
	inCases("PLCLinkStatus_005", agreed("long-matching-pause", judge.Inconc, "once the charger was ready")),
	inCases("CmValidate_004 CmValidate_005 CmValidate_006", agreed("matches-after-unanswered-validation", judge.Pass, "CM_SLAC_MATCH.REQ")),
	inCases("CmValidate_008 CmValidate_009", agreed("only-first-charger", judge.Inconc, "CM_VALIDATE.REQ to the other charger")),
	inCases("CmSlacMatch_012", agreed("validates-silent-charger", judge.Inconc, "a new matching")),

	// Further devices for departures that have several sides.
	inCases("Atten_001", Example{Fault: "eleven-sounds", Ours: judge.Fail, Printed: judge.Pass, Says: "the number of sounds"}),
	inCases("Atten_001", Example{Fault: "late-atten-char-rsp", Pace: device.Slow, Ours: judge.Fail, Printed: judge.Pass, Says: "at most 200 ms"}),
	inCases("CmSlacMatch_001 CmValidateOrCmSlacMatch_001", Example{Fault: "matches-before-count", Ours: judge.Fail, Printed: judge.Pass, Says: "to its toggles"}),
	inCases("CmValidate_001", Example{Fault: "misses-validate-cnf", Ours: judge.Fail, Printed: judge.Inconc, Says: "10 copies"}),
	inCases("EVCC_AC_VTB_PLCLinkStatus_008", Example{Fault: "ignores-step-in-resetup", Ours: judge.Fail, Printed: judge.Pass}),
	inCases("CmSlacParm_010", Example{Pace: device.Slow, Ours: judge.Pass, Printed: judge.Fail}), // its period starts at its late first request
	inCases("CmSlacParm_002 CmSlacParm_004 CmSlacParm_010", mended("short-timeout", judge.Fail)),
	inCases("CmSlacParm_002 CmSlacParm_010", mended("starts-after-900-ms", judge.Fail)),
	inCases("CmValidate_015 PLCLinkStatus_001", mended("loses-first-answers", judge.Inconc)),
	inCases("CmAmpMap_007 SECC_CMN_VTB_CmAmpMap_006", mended("late-link-detection", judge.Fail)),
	inCases("CmAmpMap_005", agreed("amp-map-window", judge.Pass, "")),
	inCases("SECC_CMN_VTB_CmAmpMap_001", agreed("amp-map-window", judge.Pass, "")),
	inCases("SECC_CMN_VTB_CmAmpMap_004", mended("full-amp-map-timeout", judge.Fail)),

	// Sessions as other stacks have them.
	inCases("EVCC_DC_VTB_PLCLinkStatus_001", agreed("pauses-when-asked", judge.Pass, "")),
	inCases("EVCC_DC_VTB_PLCLinkStatus_003", agreed("closes-after-5-s", judge.Pass, "")),
)
