package iso5

import (
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/profile"
)

var Condense = condense

// Met returns the departures that a case meets on a trace.
func Met(trace judge.Trace, info event.Info, p profile.Profile) []*script.Departure {
	row, _ := find(info.SUT, trace.Case)
	return script.Met(trace, row, info, p)
}
