package selftest

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// mustCatch lists, for each case less its "TC_<device>_", the faults that break its own objective.
// An entry of the form NAME=VALUE is a setting that they need, beyond those that select the case.
var mustCatch = map[event.SUT]map[string]string{event.SECC: chargerFaults, event.EVCC: vehicleFaults}

// Line is the result for one case.
type Line struct {
	ID string `json:"id"`
	// Verdict is that of the conforming device; Reason explains it unless it is pass.
	Verdict judge.Verdict `json:"verdict"`
	Reason  string        `json:"reason,omitempty"`
	// Set holds the settings under which the case ran.
	Set    []string `json:"set"`
	Caught []string `json:"caught"`
	// Missed holds the faults that the case should have failed and did not.
	Missed []string `json:"missed"`
	// Witnessed holds the departures from the printed text whose witness ran on this case and showed what it should.
	// One that did not is under Missed.
	Witnessed []string `json:"witnessed,omitempty"`

	sut    event.SUT
	faults []string
}

// OK reports whether the case is proven: it passes, and it can fail.
func (l Line) OK() bool { return l.Verdict == judge.Pass && len(l.Caught) > 0 && len(l.Missed) == 0 }

func (l Line) trial(fault string) Trial {
	return Trial{SUT: l.sut, Case: l.ID, Set: l.Set, Fault: fault}
}

// Conforming returns a trial on the conforming device for every case, in each charging mode that selects the case.
func Conforming() (trials []Trial) {
	for _, l := range planned() {
		trial := l.trial("")
		trials = append(trials, trial)
		trial.Set = append(slices.Clone(l.Set), dc)
		if !slices.Contains(l.Set, dc) && trial.selected() {
			trials = append(trials, trial)
		}
	}
	return trials
}

// plan returns a line for every case, not yet run.
func plan() (lines []Line) {
	for _, sut := range []event.SUT{event.SECC, event.EVCC} {
		for _, c := range iso5.Select(sut, profile.Profile{}) {
			l := Line{ID: c.ID, Set: append([]string{}, c.Set...), Caught: []string{}, Missed: []string{}, sut: sut}
			for _, word := range strings.Fields(mustCatch[sut][c.ID[len("TC_SECC_"):]]) {
				if strings.Contains(word, "=") {
					l.Set = append(l.Set, word)
				} else {
					l.faults = append(l.faults, word)
				}
			}
			lines = append(lines, l)
		}
	}
	return lines
}

// Run tries every case, on all cores.
func Run(ctx context.Context) ([]Line, error) {
	lines := plan()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range lines {
		group.Go(func() error { return lines[i].run(ctx) })
	}
	return lines, group.Wait()
}

func (l *Line) run(ctx context.Context) error {
	for _, fault := range append([]string{""}, l.faults...) {
		o, err := l.trial(fault).Run(ctx)
		switch {
		case err != nil:
			return fmt.Errorf("%s: %w", l.ID, err)
		case fault == "":
			l.Verdict, l.Reason = o.Verdict, o.Reason
		case o.Verdict == judge.Fail:
			l.Caught = append(l.Caught, fault)
		default:
			l.Missed = append(l.Missed, fault)
		}
	}
	for _, w := range Witnesses() {
		if w.id() != l.ID {
			continue
		}
		mismatch, err := w.check(ctx)
		switch {
		case err != nil:
			return fmt.Errorf("%s: %w", l.ID, err)
		case mismatch != "":
			l.Missed = append(l.Missed, fmt.Sprintf("the witness of %s (%s)", w.Departure, mismatch))
		default:
			l.Witnessed = append(l.Witnessed, w.Departure)
		}
	}
	return nil
}
