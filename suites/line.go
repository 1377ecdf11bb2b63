package suites

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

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
//
// Each part of a resumed run stands alone, since the bench may have been mended or broken in between.
// The live judge reads one part at a time, and so gives the same verdicts as a reading of the whole run.
type lineGuard struct {
	judge.Scorer
	info  event.Info
	works map[string]bool // by part
	held  []heldOutcome   // given as inconclusive so far
}

type heldOutcome struct {
	judge.Outcome
	part string
}

// part returns the part of a run that a source belongs to: "2" for "link#2@0007", and "" in the first.
func part(source string) string {
	source, _, _ = strings.Cut(source, "@")
	_, number, _ := strings.Cut(source, "#")
	return number
}

// newCaseScorer is judge.NewCaseScorer behind a lineGuard.
func newCaseScorer(info event.Info, p profile.Profile, score func(judge.Trace) judge.Outcome) judge.Scorer {
	// A simulated device always speaks to its emulated modem, though the trace leaves that out.
	if p.Get(lineChecked) == "true" || info.Bench.Simulated && info.Bench.ModemFault == "" {
		return judge.NewCaseScorer(score)
	}
	g := &lineGuard{info: info, works: map[string]bool{}}
	g.Scorer = judge.NewCaseScorer(func(trace judge.Trace) judge.Outcome {
		o, first := score(trace), trace.Script[0]
		if g.works[part(first.Source)] || !restsOnLine(trace, info.SUT, o) {
			return o
		}
		o.Subject, o.From, o.To = trace.Case, first.At.Time, trace.Script[len(trace.Script)-1].At.Time
		g.forget(o.Subject)
		g.held = append(g.held, heldOutcome{o, part(first.Source)})
		return o.Overruled(judge.Inconc, lineRule, unheard(info))
	})
	return g
}

// lineRule names the finding of a case that is held back.
const lineRule = "line"

// Add implements judge.Scorer. The first sign of the device releases what was held back.
func (g *lineGuard) Add(e event.Event) (released []judge.Outcome) {
	if heard := part(e.Source); !g.works[heard] && g.hearsDevice(&e) {
		g.works[heard] = true
		for _, h := range g.held {
			if h.part == heard {
				released = append(released, h.Outcome)
			}
		}
	}
	outcomes := g.Scorer.Add(e)
	for _, o := range judge.Latest(outcomes) {
		if len(o.Findings) == 0 || o.Findings[0].Rule != lineRule { // a later try replaces one that is held
			g.forget(o.Subject)
		}
	}
	return append(released, outcomes...)
}

func (g *lineGuard) forget(subject string) {
	g.held = slices.DeleteFunc(g.held, func(h heldOutcome) bool { return h.Subject == subject })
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
