package suites_test

import (
	"fmt"
	"log"
	"os"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
)

// Judging a capture takes its events, after one that describes the run, and the suite's scorers.
func Example() {
	file, err := os.Open("../docs/example.pcapng")
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	events := func(add func(event.Event) error) error {
		err := add(event.Event{Source: "example", Seq: 1, Kind: event.KindRun, Info: &event.Info{Mode: event.ModeImport}})
		if err == nil {
			_, err = capture.Read(file, capture.Options{}, add)
		}
		return err
	}
	_, err = judge.Score(events, suites.Scorers("TP_match_response.max=0.15"), func(o judge.Outcome) {
		for _, f := range o.Findings {
			if f.Verdict == judge.Fail {
				fmt.Println(f.Verdict, f.Side, f.Rule)
			}
		}
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// fail evse CM_SLAC_PARM.CNF/run_id
}
