package selftest

import (
	"compress/gzip"
	"encoding/json"
	"os"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// The file holds simulated traces of the first edition, by case and fault: one for each way in which its stimulus differs.
func TestVehicleTracesOfTheFirstEditionKeepTheirWorth(t *testing.T) {
	file, err := os.Open("testdata/vehicle_edition1.json.gz")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	var traces map[string][]event.Event
	if err := json.NewDecoder(unzipped).Decode(&traces); err != nil {
		t.Fatal(err)
	}

	for want, names := range map[judge.Verdict][]string{
		judge.Pass: {
			"CmSlacParm_002", "CmSlacParm_003", "CmSlacParm_010", "CmSlacParm_013", "Atten_004", "Atten_012", "CmValidate_008", "CmSlacMatch_012",
			"PLCLinkStatus_008", "AC_PLCLinkStatus_002", "AC_PLCLinkStatus_003", "AC_PLCLinkStatus_004", "AC_PLCLinkStatus_005", "AC_PLCLinkStatus_006",
		},
		judge.Fail: {
			"CmSlacParm_001 wrong-parm-req-security-type", "Atten_001 wrong-start-atten-char-ind-time-out", "CmValidate_001 misses-validate-cnf",
			"CmValidate_015 silent-match-req", "PLCLinkStatus_006 rematches-at-once", "CmAmpMap_001 late-amp-map-cnf", "CmAmpMap_002 empty-amp-map",
		},
		// These ended before the oscillator, listened too briefly, or cannot tell the step's effect from the vehicle's timer.
		judge.Inconc: {"CmSlacParm_001", "CmAmpMap_005", "AC_PLCLinkStatus_005 slow"},
	} {
		for _, name := range names {
			if o := scored(t, traces[name]); o.Verdict != want || o.NeedsNewRun != (want == judge.Inconc) {
				t.Errorf("%s: %v (%s), needs a new run: %v; want %v", name, o.Verdict, o.Reason, o.NeedsNewRun, want)
			}
		}
	}
}
