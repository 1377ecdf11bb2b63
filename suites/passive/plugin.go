package passive

import (
	"slices"
	"strconv"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// maxIdleReadings is how much is kept of a pilot while no vehicle asks.
const maxIdleReadings = 64

// endPlugIn judges a stay of a vehicle that ends with no attempt. It gives an outcome, with no Attempt,
// if the pilot breaks a rule or the charger offered 5 % in vain. Charging without SLAC is no failure.
func (s *scorer) endPlugIn(l *pilotLine) {
	log, asked := l.idle, l.asked
	l.idle, l.asked = nil, false
	if asked || len(log) == 0 || s.recording.traffic >= log[0].Time && s.recording.traffic != 0 {
		return // V2G traffic shows a matching that the trace lacks
	}
	s.warnings.neverAsked = s.warnings.neverAsked || slices.ContainsFunc(log, func(r reading) bool { return r.State.Connected() })

	ac, first, end := &s.checker, &log[0].mark, s.now
	ac.reset(&attempt{end: end})
	idle := pilotLine{log: log, steps: l.steps}
	ac.checkOscillator(&idle, never, pilotDuty, dutyVerdict)
	ac.checkOscillator(&idle, never, pilotFrequency, frequencyVerdict)
	ac.checkSteps(&idle)
	offered := false
	for i := range log {
		r := &log[i]
		offered = offered || l.plugged.seen() && r.Digital() && r.State == pilot.B && ac.exceeds(&r.mark, idle.endOf(i, &end), s.limits.evInit)
	}
	if !offered && ac.cause.verdict < judge.Fail {
		return
	}
	ac.record(evInit, judge.EV, judge.Inconc, &end, ac.numbersAt(first),
		"no request is in the trace; the vehicle may not support SLAC, or the capture lacks its frames")

	s.plugIns++
	s.warnings.pilotJudged = true
	o := judge.Outcome{
		Subject: "plug-in " + strconv.Itoa(s.plugIns), Verdict: judge.Worst(ac.findings), Reason: ac.reason(),
		Findings: ac.findings, From: first.Time, To: end.Time,
	}
	o.Connection = neverAsked(&o, ac.deviations(nil))
	s.outcomes = append(s.outcomes, o)
}

// keepIdle adds a reading to those of the stay in progress.
func (l *pilotLine) keepIdle(r reading) {
	shows := r.State.Connected() || r.State == "" && r.Oscillating()
	if !l.asked && (shows || len(l.idle) > 0) && len(l.idle) < maxIdleReadings {
		l.idle = append(l.idle, r)
	}
}
