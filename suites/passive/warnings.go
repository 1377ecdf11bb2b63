package passive

import (
	"fmt"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// Why an attempt could not be judged.
var (
	tooManyAttempts = fmt.Sprintf("more than %d attempts are open at once", maxAttempts)
	tooManyFrames   = fmt.Sprintf("the attempt has more than %d frames, or as many pilot or link changes", maxFrames)
	tooManyEVSEs    = fmt.Sprintf("more than %d chargers take part in the attempt", maxEVSEs)
)

// pilotRules are those that need a pilot.
var pilotRules = []*rule{pilotState, pilotDuty.rule, pilotFrequency.rule, evInit.rule, stepLength.rule, linkLeave.rule, pausePilot, toggleCount.rule}

const maxNotes = 100

// traceWarnings gathers what is to be said of the trace as a whole, in bounded memory.
type traceWarnings struct {
	notes        []string
	unshownNotes int

	steps, gaps, unreadable, strays           tally
	evOnly, evseOnly, cut, coarse, overflowed tally
	tick                                      time.Duration // the coarsest
	overflow                                  string
	damaged                                   tally

	pilot       bool    // there are readings
	instrument  reading // the first from an instrument, as opposed to a station
	pilotJudged bool    // a rule on the pilot has a finding
	neverAsked  bool    // a vehicle was plugged in, and no attempt followed
}

// tally counts one kind of trouble, and keeps the frame at which it first showed.
type tally struct{ n, first int }

func (t *tally) count(frame int) {
	t.n++
	if t.n == 1 {
		t.first = frame
	}
}

func (t tally) of(noun string) string {
	text := "1 " + noun
	if t.n > 1 {
		text = fmt.Sprintf("%d %ss", t.n, noun)
	}
	switch {
	case t.first == 0:
		return text
	case t.n == 1:
		return fmt.Sprintf("%s, at frame %d", text, t.first)
	}
	return fmt.Sprintf("%s, the first at frame %d", text, t.first)
}

func (r *traceWarnings) note(text string) {
	if len(r.notes) < maxNotes {
		r.notes = append(r.notes, text)
	} else {
		r.unshownNotes++
	}
}

func (r *traceWarnings) attempt(ac *attemptChecker) {
	a, tick := ac.attempt, ac.coarse
	first := a.frames[0].number
	for _, e := range ac.bitErrors {
		r.damaged.count(e.frame.number)
	}
	for range a.flippedSources {
		r.damaged.count(first)
	}
	r.pilotJudged = r.pilotJudged || slices.ContainsFunc(pilotRules, ac.observed.has)
	switch {
	case a.stray:
	case len(a.evses) == 0:
		r.evOnly.count(first)
	case a.lastFrom(judge.EV) == nil:
		r.evseOnly.count(first)
	}
	for i := range a.frames {
		if a.frames[i].cut {
			r.cut.count(a.frames[i].number)
		}
	}
	if tick > 0 {
		r.coarse.count(first)
		r.tick = max(r.tick, tick)
	}
	if a.overflow != "" {
		r.overflowed.count(first)
		r.overflow = a.overflow
	}
}

func (s *scorer) Warnings() []string {
	r := &s.warnings
	warnings := append([]string{}, slices.Clip(r.notes)...)
	for _, w := range []struct {
		tally
		noun, text string
	}{
		{tally{n: r.unshownNotes}, "note", "further notes on the trace are not shown"},
		{r.gaps, "place", "events are missing from the log, so the attempts there are inconclusive"},
		{r.steps, "step", "the clock steps, or recordings are joined; no interval is measured across a step"},
		{r.coarse, "attempt", "the clock is coarse: timestamps move in steps of about " + judge.Span(r.tick) + ", which is taken as their uncertainty"},
		{r.evOnly, "attempt", "only one side, the vehicle, is heard: no charger answered, it is crosstalk, or the capture lacks that direction"},
		{r.evseOnly, "attempt", "only one side, the charger, is heard: it is crosstalk, or the capture lacks the other direction"},
		{r.damaged, "field", "the recording is damaged: single bits are flipped, while both sides go on undisturbed, so those fields are inconclusive"},
		{r.cut, "frame", "the snap length cuts messages short, so their last fields are not judged"},
		{r.unreadable, "frame", "a HomePlug frame ends before its message type"},
		{r.strays, "frame", "a charger's message names no vehicle and fits no attempt"},
		{r.overflowed, "attempt", "not judged, because " + r.overflow},
	} {
		if w.n > 0 {
			warnings = append(warnings, w.text+" ("+w.of(w.noun)+")")
		}
	}
	if s.merger.overrun {
		warnings = append(warnings, fmt.Sprintf("one recorder lags more than %d events behind the others, which were judged without it", maxWaiting))
	}
	switch {
	case s.begun > 0 && r.instrument.seen() && !r.pilotJudged:
		warnings = append(warnings, "the pilot trace decides nothing: it shows no state, duty or frequency of a connected vehicle during a matching; "+
			"check its offset (its first reading is "+r.instrument.String()+")")
	case s.begun > 0:
	case r.neverAsked:
		warnings = append(warnings, "the trace holds pilot readings but no SLAC: a vehicle was plugged in and never asked for a matching")
	case r.pilot:
		warnings = append(warnings, "the trace holds pilot readings but no SLAC, so there is no matching attempt to judge")
	default:
		warnings = append(warnings, "the trace holds no SLAC, so there is no matching attempt to judge")
	}
	return warnings
}
