package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites"
)

// fact is a line of the run's description.
type fact struct{ Name, Value string }

// facts describes the run, in the same words for every format.
func (r *Report) facts() []fact {
	facts := []fact{{"Run", r.Run}, {"Device", r.Device}, {"Labels", pairs(r.Labels)}, {"File", r.Path}}
	if r.Mode == event.ModeSuite {
		calibrated := "not calibrated (LAB_SignalCalibrated=false)"
		if r.SignalCalibrated {
			calibrated = "declared calibrated (LAB_SignalCalibrated=true)"
		}
		facts = append(facts, fact{"Bench", r.bench()}, fact{"Signal", calibrated})
	} else if r.Bench.Interface != "" || r.Mode == event.ModeReplay {
		facts = append(facts, fact{"Bench", r.bench()})
	}
	var timers []string
	for _, c := range r.ChangedTimers {
		timers = append(timers, c.String())
	}
	facts = append(facts,
		fact{"Started", strings.TrimPrefix(r.Started.Format(time.DateTime)+" UTC", "0001-01-01 00:00:00 UTC")},
		fact{"Profile", cmp.Or(pairs(r.declared), "the defaults")},
		fact{"Changed timers", cmp.Or(strings.Join(timers, ", "), "none")},
		fact{"Rejudged with", strings.Join(r.Overrides, ", ")},
		fact{"Evidence", r.shortDigest()},
		fact{"Suite version", r.Suite},
		fact{"Recorded by", strings.TrimSpace("slacjudge " + r.Program)})
	return slices.DeleteFunc(facts, func(f fact) bool { return f.Value == "" })
}

func pairs(values map[string]string) string {
	var all []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		all = append(all, key+"="+values[key])
	}
	return strings.Join(all, ", ")
}

// shortDigest is as much of the digest as import needs to check a run.
func (r *Report) shortDigest() string {
	if r.Digest == "" {
		return ""
	}
	return "SHA-256 begins " + r.Digest[:len(r.Digest)/2]
}

func (r *Report) bench() string {
	b := r.Bench
	link := "interface " + cmp.Or(b.Interface, "none")
	if b.Private {
		link = "a private network for each case"
	}
	text := fmt.Sprintf("%s, modem %s, pilot %s", link, cmp.Or(b.Modem, "none"), cmp.Or(b.Pilot, "none"))
	if b.Simulated {
		text = fmt.Sprintf("simulated, fault %s, seed %d", cmp.Or(b.Fault, "none"), r.Seed)
	}
	if modem := r.Imitating(); modem != "" {
		text += "; the modem imitates " + modem
	}
	if b.ModemRestart+b.ModemLag > 0 {
		text += fmt.Sprintf("; the modem is allowed %s to restart and %s to show a link", judge.Span(b.ModemRestart), judge.Span(b.ModemLag))
	}
	return text
}

// what says what kind of run it was.
func (r *Report) what() string {
	switch {
	case r.Mode == event.ModeReplay && r.SUT == event.SECC:
		return "Replay of a recorded vehicle against a charger (SECC), judged by the limits of ISO 15118-3"
	case r.Mode == event.ModeReplay:
		return "Replay of a recorded charger against a vehicle (EVCC), judged by the limits of ISO 15118-3"
	case r.SUT == event.SECC:
		return "ISO 15118-5 test of a charger (SECC)"
	case r.SUT == event.EVCC:
		return "ISO 15118-5 test of a vehicle (EVCC)"
	case r.Mode == event.ModeListen:
		return "Live capture, judged by the limits of ISO 15118-3"
	}
	return "Capture, judged by the limits of ISO 15118-3"
}

// summary counts the verdicts of the whole run.
func (r *Report) summary() string {
	all := r.tally.Total()
	switch {
	case r.Mode == event.ModeSuite && len(r.NotRun) > 0 && !r.Partial:
		return fmt.Sprintf("%s: %s, %d not run", term.Counted(all+len(r.NotRun), "case"), r.tally, len(r.NotRun))
	case r.Mode == event.ModeSuite:
		return fmt.Sprintf("%s: %s", term.Counted(all, "case"), r.tally)
	case all == 0:
		return "no matching attempt"
	case len(r.Attempts) == 0 && !r.Partial:
		return "no matching attempt: " + r.tally.String()
	}
	return fmt.Sprintf("%s, %d matched: %s", term.Counted(all-len(r.PlugIns), "attempt"), r.matched, r.tally)
}

// caveats lists what a reader must know before relying on the verdicts.
func (r *Report) caveats() (all []string) {
	say := func(when bool, text string) {
		if when {
			all = append(all, text)
		}
	}
	graceful := 0
	for _, s := range r.Cases {
		if s.Graceful {
			graceful++
		}
	}
	say(r.Simulated, "Simulated bench: no hardware was tested.")
	say(r.Bench.Modem == "emulated" && !r.Simulated, "The modems were emulated: no powerline was tested.")
	say(!r.Ended, "The run has no end: it is still going on, or was cut off.")
	say(len(r.NotRun) > 0, fmt.Sprintf("Planned but never run: %s.", term.Counted(len(r.NotRun), "case")))
	say(len(r.LeftOut) > 0, LeftOutNote(len(r.LeftOut), r.planned))
	say(r.Complete, "Run with --complete: a case that names settings was played and judged with them, on top of the profile.")
	say(r.AsPrinted, "Played and judged as printed, with none of our departures.")
	say(r.Printed.String() != "", r.Printed.String())
	say(r.outdated > 0, fmt.Sprintf("A new run is needed for %s, whose stimulus has changed since: `slacjudge run --failed %s` plays them.", term.Counted(r.outdated, "case"), r.Run))
	say(len(r.ChangedTimers) > 0, fmt.Sprintf("Not judged by the standard's values: %s changed.", term.Counted(len(r.ChangedTimers), "timer")))
	say(r.Graceful, fmt.Sprintf("Run with --graceful: %s carried on past a deviation in a precondition.", term.Counted(graceful, "case")))
	say(r.Suite != "" && r.Suite != suites.Version, "Judged by another version of the suite: `slacjudge rejudge` applies this one.")
	say(r.Partial, "Only some of the run's cases or attempts are shown.")
	return append(all, r.Warnings...)
}

// party names a side, and in a suite run who played it.
func (r *Report) party(side judge.Side) string {
	name := map[judge.Side]string{judge.EV: "vehicle", judge.EVSE: "charger", judge.Tester: "tester"}[side]
	if r.SUT == event.SECC && side == judge.EV || r.SUT == event.EVCC && side == judge.EVSE {
		return "tester as " + name
	}
	return name
}
