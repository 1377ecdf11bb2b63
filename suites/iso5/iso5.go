// Package iso5 is the conformance suite of ISO 15118-5: which cases there are, how to play one, and how to judge it.
package iso5

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/stimulus"
	"github.com/slacjudge/slacjudge/suites/internal/evcc"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/internal/secc"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// role is the tester's part opposite one kind of device.
type role struct {
	cases         []script.Case
	postcondition func(*script.T)
	rest          script.Timer
}

var roles = map[event.SUT]role{
	event.SECC: {secc.Cases, secc.Postcondition, secc.Rest},
	event.EVCC: {evcc.Cases, evcc.Postcondition, evcc.Rest},
}

func find(sut event.SUT, id string) (script.Case, bool) {
	cases := roles[sut].cases
	if i := slices.IndexFunc(cases, func(c script.Case) bool { return c.ID == id }); i >= 0 {
		return cases[i], true
	}
	return script.Case{}, false
}

// Case describes a test case.
type Case struct {
	ID           string   `json:"id"`
	Objective    string   `json:"objective"`
	Requirements []string `json:"requirements"`
	// Needs lists the equipment that it takes beyond a link and a pilot.
	Needs []event.Capability `json:"needs"`
}

// Choice is a case, and what a profile makes of it.
type Choice struct {
	Case
	// Excluded says why the profile leaves the case out, and is empty if it selects it.
	Excluded string `json:"excluded,omitempty"`
	// Set holds the settings that select it, on top of the profile.
	Set []string `json:"set,omitempty"`
	// SetUp says how the device must be set up for it in a complete test, if not as the profile declares.
	SetUp string `json:"set_up,omitempty"`
}

// Select returns all the cases for a kind of device, in execution order.
func Select(sut event.SUT, p profile.Profile) []Choice {
	var choices []Choice
	for _, row := range rows(sut) {
		choices = append(choices, choose(row, p))
	}
	return choices
}

// rows returns a device's cases in execution order.
func rows(sut event.SUT) (all []script.Case) {
	for _, id := range order(sut) {
		if row, ok := find(sut, id); ok {
			all = append(all, row)
		}
	}
	return all
}

func choose(row script.Case, p profile.Profile) Choice {
	var reasons []string
	for _, condition := range guard(row) {
		if why, _ := condition.Unmet(p); why != "" {
			reasons = append(reasons, why)
		}
	}
	set, _ := meeting(row, p, func(string) bool { return true })
	described := Case{row.ID, row.Objective, row.Requirements(), append([]event.Capability{}, row.Needs...)}
	return Choice{Case: described, Excluded: strings.Join(reasons, "; "), Set: set}
}

// guard returns a row's conditions, with the charging mode that its identifier implies.
func guard(row script.Case) []script.Condition {
	switch {
	case strings.Contains(row.ID, "_AC_"):
		return append(script.When(script.AC), row.When...)
	case strings.Contains(row.ID, "_DC_"):
		return append(script.When(script.DC), row.When...)
	}
	return row.When
}

// meeting returns those settings that a row needs and that are allowed, and the profile with them.
func meeting(row script.Case, p profile.Profile, allowed func(setting string) bool) (settings []string, with profile.Profile) {
	for _, condition := range guard(row) {
		if _, setting := condition.Unmet(p); setting != "" && allowed(setting) {
			settings = append(settings, setting)
			p, _ = p.With(setting) // a time that is out of range leaves the condition unmet
		}
	}
	return settings, p
}

// Departure describes a departure from the printed text in one sentence. It gives "" for an identifier that it does not know.
func Departure(id string) string {
	for _, d := range script.Departures() {
		if d.ID == id {
			return d.Here
		}
	}
	return ""
}

// Play drives the device through a case, up to the end of its postcondition.
// It returns how long the device must rest before the next.
func Play(ctx context.Context, tester *stimulus.Tester, id string, info event.Info, p profile.Profile) (rest time.Duration, err error) {
	row, ok := find(info.SUT, id)
	if !ok {
		return 0, fmt.Errorf("there is no case %s for the %s", id, info.SUT)
	}
	role := roles[info.SUT]
	touched, err := script.Play(ctx, tester, row, role.postcondition, info, p)
	if touched {
		rest = p.Duration(string(role.rest))
	}
	return rest, err
}

// Judge gives the verdict on the trace of a case.
func Judge(trace judge.Trace, info event.Info, p profile.Profile) judge.Outcome {
	row, ok := find(info.SUT, trace.Case)
	if !ok {
		row = script.Case{Behaviour: func(t *script.T) {
			t.Inconc("suite", "this version of the suite has no such case for the %s", info.SUT)
		}}
	}
	return script.Judge(trace, row, info, p)
}
