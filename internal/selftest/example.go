package selftest

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
)

// Example is a simulated device in one case, with our verdict and that of the printed case.
type Example struct {
	// Departure is set if the device is the witness of one: the printed case goes wrong on it, and the departure mends that.
	Departure string
	Case      string // less its "TC_"
	Fault     string // or habit
	Set       string // settings beyond those that select the case
	Pace      device.Pace
	Graceful  bool

	Ours, Printed judge.Verdict
	// Says is a part of our reason, or for a pass of an advisory.
	Says string
}

// Witnesses returns the devices that justify the departures.
func Witnesses() []Example { return slices.Concat(chargerWitnesses, vehicleWitnesses) }

func (x Example) id() string { return "TC_" + x.Case }

var planned = sync.OnceValue(plan)

// Trial returns the example's ordinary run.
func (x Example) Trial() Trial {
	lines := planned()
	trial := lines[slices.IndexFunc(lines, func(l Line) bool { return l.ID == x.id() })].trial(x.Fault)
	trial.Set, trial.Pace, trial.Graceful = slices.Concat(trial.Set, strings.Fields(x.Set)), x.Pace, x.Graceful
	return trial
}

// check runs the example in both readings, and describes the first result that is not as it should be.
func (x Example) check(ctx context.Context) (mismatch string, err error) {
	trial := x.Trial()
	ours, err := trial.Run(ctx)
	if err != nil {
		return "", err
	}
	trial.AsPrinted, trial.Graceful = true, false
	printed, err := trial.Run(ctx)
	if err != nil {
		return "", err
	}

	said := ours.Reason
	if ours.Verdict == judge.Pass {
		for _, f := range ours.Advisories {
			said += f.Message + "; "
		}
	}
	told := ours.Printed
	switch {
	case ours.Verdict != x.Ours || !strings.Contains(said, x.Says):
		return fmt.Sprintf("want %v (%s), got %v (%s)", x.Ours, x.Says, ours.Verdict, said), nil
	case printed.Verdict != x.Printed:
		return fmt.Sprintf("want %v as printed, got %v (%s)", x.Printed, printed.Verdict, printed.Reason), nil
	case told.Verdict != judge.Unknown && judge.Verdict(told.Verdict) != x.Printed:
		return fmt.Sprintf("the ordinary run tells %v (%s) for the printed %v", told.Verdict, told.Reason, x.Printed), nil
	case x.Departure != "" && (x.Ours == x.Printed || !slices.Contains(told.Departures, x.Departure)):
		return fmt.Sprintf("the verdicts are separated by %v", told.Departures), nil
	}
	return "", nil
}
