package recorded_test

import (
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// The model is silent from 3 to 6 s after a key, so the shorter waits put the matching into its restart.
func TestARestartOfTheModemFailsNoReplay(t *testing.T) {
	replays, _ := attempts(t, pcap(matching()))
	undecided := 0
	for _, sut := range []event.SUT{event.SECC, event.EVCC} {
		for wait := time.Second; wait <= 7*time.Second; wait += 250 * ms {
			b := testenv.Must(bench.Simulated(sut, profile.Profile{}, "", 1))
			b.Imitate(emulated.Model{Name: "qca7420"}, sut)
			b.About.ModemRestart = wait
			info := event.Info{Mode: event.ModeReplay, SUT: sut, Bench: b.About, Replay: &replays[0]}
			var events []event.Event
			if err := b.Play(t.Context(), bench.Plan{Run: "r", Info: info, Cases: []string{event.ReplayCase}, Sink: func(e event.Event) { events = append(events, e) }}); err != nil {
				t.Fatal(err)
			}
			testenv.Must(judge.Score(trace.Of(events), suites.Scorers(), func(o judge.Outcome) {
				if o.Verdict == judge.Inconc && wait < 6*time.Second && strings.Contains(o.Reason, "the tester's modem (qca7420)") {
					undecided++
				} else if o.Verdict != judge.Pass {
					t.Errorf("%s, after a wait of %v: %v: %s", sut, wait, o.Verdict, o.Reason)
				}
			}))
		}
	}
	if undecided == 0 {
		t.Error("no restart met a matching")
	}
}
