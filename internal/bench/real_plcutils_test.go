package bench_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
)

// plcUtils is a bench for evse or pev of Debian's plc-utils-extra, two SLAC stacks that we did not write.
func plcUtils(t testing.TB, sut event.SUT) map[string]string {
	program, keys := "evse", "response type = 1\nnumber of sounds = 10\ntime to sound = 6\nstation identifier = "
	if sut == event.EVCC {
		program, keys = "pev", "msound pause = 25\nattenuation threshold = 40\nvehicle identifier = "
	}
	return map[string]string{
		"bench.toml": emulatedLink + "[device]\ncommand = ['" + testenv.Tool(t, program) + "', '-i', '" + testnet.Device + "', '-p', 'device.ini']",
		"device.ini": "[default]\nsettle time = 0\ncharge time = 0\n" + keys + strings.Repeat("0", 34) + "\n",
	}
}

func TestDebiansStacksGetTheirKnownVerdicts(t *testing.T) {
	t.Parallel()
	// Each case has a pattern for the reason of its fail, or none if it passes.
	together(t, map[string]string{
		"TC_SECC_CMN_VTB_CmSlacParm_001":                  "",
		"TC_SECC_CMN_VTB_AttenuationCharacterization_001": "",
		"TC_SECC_CMN_VTB_CmSlacMatch_001":                 "",
		"TC_SECC_CMN_VTB_CmSlacParm_005":                  `^CM_SLAC_PARM.CNF came .* invalid application_type`,
		"TC_SECC_CMN_VTB_CmSlacParm_006":                  `^CM_SLAC_PARM.CNF came .* invalid security_type`,
		"TC_SECC_CMN_VTB_AttenuationCharacterization_004": `^no repeat 1 of CM_ATTEN_CHAR.IND`,
		"TC_SECC_CMN_VTB_CmSlacMatch_003":                 `^no CM_SLAC_MATCH.CNF within .* of the repeated`,
		"TC_SECC_CMN_VTB_CmSlacMatch_015":                 `^CM_SLAC_MATCH.CNF came .* invalid pev_mac`, // it goes to that address
		"TC_EVCC_CMN_VTB_CmSlacParm_001":                  "",
		"TC_EVCC_CMN_VTB_CmSlacParm_002":                  `^(no )?CM_SLAC_PARM.REQ .* unanswered request 1`,
		"TC_EVCC_CMN_VTB_AttenuationCharacterization_001": `number of CM_START_ATTEN_CHAR.IND: expected 3, observed 1`,
	}, func(t *testing.T, id, reason string) {
		want := judge.Fail
		if reason == "" {
			want = judge.Pass
		}
		o := verdict(t, open(t, sutOf(id), plcUtils(t, sutOf(id))), id, settings(t))
		if o.Verdict != want || !regexp.MustCompile(reason).MatchString(o.Reason) {
			t.Errorf("got %s: %s", o.Verdict, o.Reason)
		}
	})
}
