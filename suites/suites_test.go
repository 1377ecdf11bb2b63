package suites

import (
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func TestACaseWithASettingThatIsUnknownGetsNoVerdictOnTheDevice(t *testing.T) {
	const id = "TC_SECC_CMN_VTB_CmSlacParm_001"
	info := event.Info{Mode: event.ModeSuite, SUT: event.SECC, CaseSettings: map[string][]string{id: {"PICS_of_a_later_version=1"}}}
	o := judgeCase(judge.Trace{Case: id}, info, profile.Profile{})
	if o.Verdict != judge.Error || !strings.Contains(o.Reason, `unknown setting "PICS_of_a_later_version"`) {
		t.Errorf("got %s: %s", o.Verdict, o.Reason)
	}
}
