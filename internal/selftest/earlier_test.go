package selftest

import (
	"os"
	"slices"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/judge"
)

// The files are runs of the first edition of the cases, on reference devices with one fault each.
func TestRunsOfTheFirstEditionKeepTheirWorth(t *testing.T) {
	outdated := []string{
		"TC_SECC_CMN_VTB_CmSlacMatch_006", // it asked after 10 s, which says nothing about 650 ms
	}
	for _, name := range []string{"testdata/charger.slacrun", "testdata/vehicle.slacrun"} {
		file, events := readRun(t, name)
		outcomes, err := Score(events)
		if err != nil || len(outcomes) != len(file.Verdicts) {
			t.Fatalf("%s: %d outcomes, %v", name, len(outcomes), err)
		}
		for _, o := range outcomes {
			stored := file.Outcome(o.Subject).Verdict
			switch {
			case slices.Contains(outdated, o.Subject):
				if !o.NeedsNewRun || o.Verdict != judge.Inconc || o.Printed.Verdict != judge.Unknown {
					t.Errorf("%s should need a new run, and is %v: %s", o.Subject, o.Verdict, o.Reason)
				}
			case o.Verdict != stored:
				t.Errorf("%s was %v, and is now %v: %s", o.Subject, stored, o.Verdict, o.Reason)
			}
			// That edition began to sound 100 ms sooner than the printed case does.
			if o.Subject == "TC_SECC_CMN_VTB_AttenuationCharacterization_001" && o.Printed.Verdict != judge.Unknown {
				t.Errorf("%s tells the printed verdict %v", o.Subject, o.Printed.Verdict)
			}
		}
	}
}

func readRun(t *testing.T, name string) (*runfile.Reader, []event.Event) {
	f, err := os.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	file, err := runfile.NewReader(f)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var events []event.Event
	err = file.Events(func(e event.Event) error {
		events = append(events, e)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return file, events
}
