package bench_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/internal/testutil/testcert"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// private opens a private bench with the reference device, which a line of shell may prepare for.
func private(t *testing.T, s sample, p profile.Profile, before string) *bench.Bench {
	testnet.NeedsUserNamespaces(t)
	command := append([]string{"sh", "-c", before + "\n" + `exec "$@"`, "sh"}, deviceCommand(t, s, "{interface}", testcert.Files{})...)
	b, err := bench.Open("", sutOf(s.id), bench.Options{Overrides: benchfile.Overrides{Command: command, StdioPilot: true}, Profile: p})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestAPrivateNetworkCarriesSessionsMapsAndAnAttenuator(t *testing.T) {
	t.Parallel()
	for _, id := range []string{
		"TC_SECC_DC_VTB_PLCLinkStatus_005", "TC_EVCC_AC_VTB_PLCLinkStatus_006",
		"TC_SECC_CMN_VTB_CmAmpMap_002", "TC_SECC_CMN_VTB_AttenuationCharacterization_020",
	} {
		t.Run(id, func(t *testing.T) {
			t.Parallel()
			p := settings(t, append(selecting(id), "par_EVCC_chargeTime=0")...)
			if o := verdict(t, private(t, sample{id: id}, p, ""), id, p); o.Verdict != judge.Pass {
				t.Errorf("%s: %s", o.Verdict, o.Reason)
			}
		})
	}
}

func TestATryInAStalledWorkerIsPlayedAgain(t *testing.T) {
	t.Parallel()
	const id = "TC_SECC_CMN_VTB_AttenuationCharacterization_001"
	stallOnce := fmt.Sprintf(`mkdir %q/once 2>/dev/null && { (trap '' TERM; while kill -0 $$; do kill -STOP $PPID; sleep 0.15; kill -CONT $PPID; sleep 0.1; done) >/dev/null & }`, t.TempDir())
	events, err := record(t.Context(), private(t, sample{id: id}, settings(t), stallOnce), settings(t), 2*bench.Tries, id)
	if got := verdictsOfTries(t, events); err != nil || len(got) < 2 || got[0] != judge.Inconc || got[len(got)-1] != judge.Pass {
		t.Errorf("the tries give %v, and the run %v", got, err)
	}
}

func TestOnlyWaitsThatTheProfileLeavesAloneAreSkipped(t *testing.T) {
	for set, want := range map[string][]string{
		"PICS_CMN_CMN_ChargingMode=dC": {"par_SECC_waitForPlugin", "par_SECC_PLCNodeReady_delay"},
		"par_SECC_waitForPlugin=600":   {"par_SECC_PLCNodeReady_delay"}, // which is its default
	} {
		p, err := profile.Profile{}.With(set)
		if err != nil {
			t.Fatal(err)
		}
		if about := private(t, sample{id: firstCase}, p, "").About; !slices.Equal(about.Skips, want) || !about.Private || !about.Has(event.CanV2G) {
			t.Errorf("with %s: %+v", set, about)
		}
	}
}

func TestOneBadStartSpoilsOneCaseButABadSetUpEndsTheRun(t *testing.T) {
	t.Parallel()
	const nonsense, other = `{ echo '{"drive":{"duty":-1}}'; exec sleep 60; }`, "TC_SECC_CMN_VTB_CmSlacParm_002"
	once := private(t, sample{id: firstCase}, settings(t), fmt.Sprintf("mkdir %q/once 2>/dev/null && ", t.TempDir())+nonsense)
	events, err := record(t.Context(), once, settings(t), 2*bench.Tries, firstCase, other)
	if got := verdictsOfTries(t, events); err != nil || !slices.Contains(got, judge.Inconc) || !slices.Contains(got, judge.Pass) {
		t.Errorf("the tries give %v, and the run %v", got, err)
	}
	always := private(t, sample{id: firstCase}, settings(t), nonsense)
	if _, err := record(t.Context(), always, settings(t), 1, firstCase, other); err == nil || !strings.Contains(err.Error(), "the pilot program wrote") {
		t.Errorf("got %v", err)
	}
}
