package suites

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// lineChecked is the setting by which a profile vouches for the line.
const lineChecked = "LAB_LineChecked"

// lineGuard holds verdicts back until the line is known to work. A modem that has the wrong role, or is not
// coupled to the pilot, answers its host and passes no SLAC, so that every device looks silent.
type lineGuard struct {
	judge.Scorer
	info  event.Info
	works bool
	held  []judge.Outcome // given as inconclusive so far
}

// newCaseScorer is judge.NewCaseScorer behind a lineGuard.
func newCaseScorer(info event.Info, p profile.Profile, score func(judge.Trace) judge.Outcome) judge.Scorer {
	// A simulated device always speaks to its emulated modem, though the trace leaves that out.
	g := &lineGuard{info: info, works: p.Get(lineChecked) == "true" || info.Bench.Simulated && info.Bench.ModemFault == ""}
	g.Scorer = judge.NewCaseScorer(func(trace judge.Trace) judge.Outcome {
		o := score(trace)
		if g.works || !restsOnLine(trace, info.SUT, o) {
			return o
		}
		o.Subject, o.From, o.To = trace.Case, trace.Script[0].At.Time, trace.Script[len(trace.Script)-1].At.Time
		g.held = append(slices.DeleteFunc(g.held, func(h judge.Outcome) bool { return h.Subject == o.Subject }), o)
		return o.Overruled(judge.Inconc, lineRule, unheard(info))
	})
	return g
}

// lineRule names the finding of a case that is held back.
const lineRule = "line"

// Add implements judge.Scorer. The first sign of the device releases what was held back.
func (g *lineGuard) Add(e event.Event) (outcomes []judge.Outcome) {
	if !g.works && g.hearsDevice(&e) {
		g.works, outcomes, g.held = true, g.held, nil
	}
	for _, o := range g.Scorer.Add(e) {
		if len(o.Findings) == 0 || o.Findings[0].Rule != lineRule { // a later try replaces one that is held
			g.held = slices.DeleteFunc(g.held, func(h judge.Outcome) bool { return h.Subject == o.Subject })
		}
		outcomes = append(outcomes, o)
	}
	return outcomes
}

func (g *lineGuard) hearsDevice(e *event.Event) bool {
	if e.Kind != event.KindFrame || e.Frame.Direction != event.In {
		return false
	}
	bench := g.info.Bench
	msg, err := mme.Parse(e.Frame.Data)
	if err != nil || slices.Contains(bench.Stations, msg.Src) || bench.DeviceMAC != (mme.MAC{}) && msg.Src != bench.DeviceMAC {
		return false
	}
	const direction, request = 3, 0 // the lowest two bits of a type
	asksModem := bench.Modem == "emulated" && bench.ModemFault == "" && msg.Type&direction == request
	return asksModem || judge.Sender(msg.Type) == script.Side(g.info.SUT)
}

// restsOnLine reports whether an outcome could be the work of a dead line.
// Any pass could, since it may rest on silence. A charger that was sent nothing has failed by its pilot alone.
func restsOnLine(trace judge.Trace, sut event.SUT, o judge.Outcome) bool {
	cause := slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict == o.Verdict })
	switch {
	case o.Verdict == judge.Pass:
		return true
	case cause >= 0 && o.Findings[cause].Side == judge.Tester:
		return false
	}
	return sut == event.EVCC || slices.ContainsFunc(trace.Script, func(s judge.Observation) bool { return s.Step != nil && s.Step.Op == event.OpSend })
}

func unheard(info event.Info) string {
	const silent = "the device was not heard in this run, so its silence proves nothing: "
	bench := info.Bench
	if bench.Modem == "emulated" && bench.ModemFault == "" {
		return silent + "it did not even speak to its modem. Emulated modems need no role or coupling, so check that it uses the right interface"
	}
	role := "vehicle"
	if info.SUT == event.EVCC {
		role = "charger"
	}
	return silent + fmt.Sprintf("check that the tester's modem (%s) has the role of a %s, and its coupling to the pilot. If the line is known to work, set %s",
		cmp.Or(bench.Model, bench.Modem), role, lineChecked)
}
