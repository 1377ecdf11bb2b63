package passive

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// tell gives the connection as users see it.
func (c *connection) tell() *judge.Connection {
	first, last, decisive := &c.first, &c.last, &c.furthest
	if last.worked() {
		decisive = last
	}
	told := &judge.Connection{
		Outcome: decisive.ending, Verdict: c.verdict, Advice: decisive.advice,
		Chargers: append([]judge.Charger{}, c.chargers...), CapturedAt: c.capturedAt,
		Attempts: c.subjects, Tries: len(c.subjects), From: first.from.Time, To: last.to.Time, FirstFrame: first.from.number, LastFrame: last.to.number,
		Deviations: publish(c.deviations), Remarks: append([]string{}, c.remarks...),
	}
	if isStation(first.ev) {
		told.EV = first.ev.String()
	}
	if last.link.seen() {
		told.To = last.link.Time
		if first.fromStart && rough(&first.from, &last.link) != "" {
			told.TimeToLink = new(float64(last.link.since(&first.from)) / float64(time.Millisecond))
		}
	}
	// In a connection that worked, the cause is that of the delay.
	failed := decisive
	if last.worked() && c.furthest.cause != "" {
		failed = &c.furthest
		if told.Outcome == judge.Linked {
			told.Advice = failed.advice
		}
	}
	told.Cause, told.Side = failed.cause, failed.side
	switch {
	case failed.worked() && failed.cause != "":
		told.Step = steps[parmReq]
	case !failed.worked() && failed.ending != judge.Stray:
		told.Step = steps[failed.reached]
	}
	sentences := []string{c.headline(told, decisive), c.otherTries(decisive), attenuations(told.Chargers), broken(told.Deviations, judge.Tolerated)}
	if told.Outcome != judge.Stray {
		sentences = append(sentences, broken(told.Deviations, ""))
	}
	told.Story = strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
	return told
}

// headline says what came of the connection, and why.
func (c *connection) headline(told *judge.Connection, t *try) string {
	vehicle, tries := "Vehicle "+told.EV, counted(told.Tries, "try")
	within := ""
	if c.last.to.clock > c.first.from.clock {
		within = prefixed(" in ", rough(&c.first.from, &c.last.to))
	}
	lasted := tries + within
	with := ""
	if i := slices.IndexFunc(told.Chargers, func(charger judge.Charger) bool { return charger.Chosen }); i >= 0 {
		with = " with charger " + told.Chargers[i].EVSE
	}
	if len(told.Chargers) == 1 {
		with = " with charger " + told.Chargers[0].EVSE + onlyAttenuation(&told.Chargers[0])
	}
	took := func(until *mark) string {
		duration := ""
		if c.first.fromStart {
			duration = rough(&c.first.from, until)
		}
		switch {
		case told.Tries == 1:
			return prefixed(" after ", duration) + ", at the first try"
		case duration == "":
			return " after " + tries
		}
		return " after " + duration + " and " + tries
	}
	switch t.ending {
	case judge.Linked:
		return vehicle + " linked" + with + took(&t.link) + "."
	case judge.Matched:
		return vehicle + " matched" + with + took(&t.to) + ", but no link is seen."
	case judge.Unanswered:
		text := fmt.Sprintf("%s was never answered: %s%s (%s).", vehicle, counted(c.requests, "request"), within, tries)
		switch {
		case t.why == "":
			return text
		case t.cause == "no_answer":
			return strings.TrimSuffix(text, ".") + ", though " + t.why + "."
		}
		return text + " " + upperFirst(t.why) + "."
	case judge.Overheard:
		return fmt.Sprintf("%s was overheard from another cable: %s. %s.", vehicle, lasted, upperFirst(t.why))
	case judge.CutShort:
		return fmt.Sprintf("%s made %s%s, with no known result. %s.", vehicle, lasted, with, upperFirst(t.why))
	case judge.Stray:
		return upperFirst(t.why) + "."
	}
	return fmt.Sprintf("%s failed%s at the %s step, after %s. %s.", vehicle, with, steps[t.reached], lasted, upperFirst(t.why))
}

// otherTries says what became of the tries besides the decisive one.
func (c *connection) otherTries(decisive *try) string {
	var parts []string
	if decisive.worked() && c.furthestAt > 0 && c.furthest.reached > parmReq {
		parts = append(parts, fmt.Sprintf("In try %d %s.", c.furthestAt, c.furthest.why))
	}
	if c.unanswered > 0 && decisive.reached > parmReq {
		which := "other try"
		if decisive.worked() {
			which = "earlier try"
		}
		text := fmt.Sprintf("No charger answered %s (%s)", counted(c.unanswered, which), counted(c.requests, "request"))
		if c.furthest.cause == "no_answer" {
			text += prefixed(", though ", c.furthest.why)
		}
		parts = append(parts, text+".")
	}
	if decisive.worked() && decisive.why != "" {
		parts = append(parts, "At first "+decisive.why+".")
	}
	return strings.Join(parts, " ")
}

// onlyAttenuation gives the report of a connection's only charger.
func onlyAttenuation(c *judge.Charger) string {
	switch {
	case c.Attenuation == nil:
		return ""
	case c.Chosen:
		return fmt.Sprintf(" (attenuation %g dB)", *c.Attenuation)
	}
	return fmt.Sprintf(" (attenuation %g dB, not chosen)", *c.Attenuation)
}

// attenuations gives the reports of several chargers, and the vehicle's choice.
func attenuations(chargers []judge.Charger) string {
	if len(chargers) < 2 {
		return ""
	}
	parts, end := make([]string, len(chargers)), "; none was chosen."
	for i, c := range chargers {
		parts[i] = "none from " + c.EVSE
		if c.Attenuation != nil {
			parts[i] = fmt.Sprintf("%g dB at %s", *c.Attenuation, c.EVSE)
		}
		if c.Chosen {
			parts[i], end = parts[i]+" (chosen)", "."
		}
	}
	return "The attenuation reports were " + enumerate(parts) + end
}

// broken names the rules that each side broke without stopping the connection.
func broken(deviations []judge.Deviation, effect judge.Effect) string {
	var parts []string
	for _, side := range [...]judge.Side{judge.EV, judge.EVSE} {
		var rules []string
		for _, d := range deviations {
			if d.Verdict == judge.Fail && d.Effect == effect && d.Side == side && !slices.Contains(rules, d.Rule) {
				rules = append(rules, d.Rule)
			}
		}
		if len(rules) > 3 {
			rules = append(rules[:2], counted(len(rules)-2, "more rule"))
		}
		switch {
		case rules == nil:
		case effect == judge.Tolerated:
			parts = append(parts, fmt.Sprintf("The %s broke %s, which the %s tolerated.", sideName(side), enumerate(rules), sideName(other(side))))
		default:
			parts = append(parts, fmt.Sprintf("Apart from that, the %s broke %s.", sideName(side), enumerate(rules)))
		}
	}
	return strings.Join(parts, " ")
}

// neverAsked tells the stay of a vehicle that began no matching.
func neverAsked(o *judge.Outcome, deviations []deviation) *judge.Connection {
	told := &judge.Connection{
		Outcome: judge.NeverAsked, Verdict: o.Verdict, Cause: "no_request", Step: steps[parmReq], From: o.From, To: o.To,
		Story:    "A vehicle was plugged in and never asked for a matching: no CM_SLAC_PARM.REQ is in the trace.",
		Advice:   "Check that the vehicle supports SLAC, the roles of both modems, and " + adviceCoupling + ".",
		Chargers: []judge.Charger{}, Attempts: []string{}, Deviations: publish(deviations), Remarks: []string{},
	}
	if worst := told.Deviations[0]; worst.Verdict == judge.Fail {
		told.Cause, told.Side = worst.Rule, worst.Side
		told.Story += " The charger's pilot broke " + worst.Rule + ", which may be why."
		told.Advice = "Mend the pilot; then " + lowerFirst(told.Advice)
	}
	return told
}

// enumerate gives "a, b and c".
func enumerate(parts []string) string {
	n := len(parts) - 1
	if n == 0 {
		return parts[0]
	}
	return strings.Join(parts[:n], ", ") + " and " + parts[n]
}
