package store_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

// Reading a store takes its data folder, as given to --data. Other processes may be using it meanwhile.
func Example() {
	ctx := context.Background()
	data := folderWithOneRun(ctx)
	defer os.RemoveAll(data)

	s, err := store.Open(ctx, data, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	err = s.Runs(ctx, store.Filter{Device: "Wallbox 3"}, func(run store.Run) error {
		outcomes, err := s.Outcomes(ctx, run.ID)
		for _, o := range outcomes {
			fmt.Println(run.ID, o.Subject, o.Verdict)
		}
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// 683d TC_SECC_CMN_VTB_CmSlacParm_001 pass
}

// folderWithOneRun stands in for the data folder that slacjudge has filled.
func folderWithOneRun(ctx context.Context) string {
	data, err := os.MkdirTemp("", "slacjudge")
	if err != nil {
		log.Fatal(err)
	}
	s, err := store.Open(ctx, data, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	head := event.Event{Run: "683d", Source: "stimulus", Seq: 1, Kind: event.KindRun, Info: &event.Info{Mode: event.ModeSuite, Device: "Wallbox 3"}}
	verdict := judge.Scored{Run: "683d", Suite: "1", Outcome: judge.Outcome{Subject: "TC_SECC_CMN_VTB_CmSlacParm_001", Verdict: judge.Pass}}
	if err := s.Append(ctx, []event.Event{head}, []judge.Scored{verdict}); err != nil {
		log.Fatal(err)
	}
	return data
}
