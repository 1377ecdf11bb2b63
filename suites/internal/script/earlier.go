package script

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

// A stored trace may have been played by an earlier edition of the cases. It keeps its worth wherever its
// stimulus still tests the objective, and a behaviour says how far that holds with the methods in this file.

// Recorded returns how long the tester is to wait after an anchor before its next move. That is d, but for a trace
// of an earlier edition it is the time that the tester then took, if that lies from least to most.
func (t *T) Recorded(anchor Mark, d, least, most time.Duration) time.Duration {
	if !t.earlier {
		return d
	}
	took := timeFrom(anchor.latest(), t.backend.nextMove().Time)
	if took < least-skew-2*anchor.margin() || took > most {
		return d
	}
	return took
}

// RecordedLimit is Recorded for a window that may have been up to more longer.
func (t *T) RecordedLimit(anchor Mark, window Limit, more time.Duration) Limit {
	return window.Plus(t.Recorded(anchor, window.Max, window.Max, window.Max+more) - window.Max)
}

// Pause lets d pass from an anchor before the tester's next move, or on a trace of an earlier edition what Recorded gives.
func (t *T) Pause(anchor Mark, d, least, most time.Duration) {
	t.SleepUntil(anchor, t.Recorded(anchor, d, least, most))
}

// RecordedNext reports whether the trace is of an earlier edition, and its next step is of some kind.
func (t *T) RecordedNext(op event.Op) bool { return t.earlier && t.backend.nextOp() == op }

// Earlier reports whether the trace is of an earlier edition. Use it only where that edition made other steps.
func (t *T) Earlier() bool { return t.earlier }
