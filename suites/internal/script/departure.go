package script

import (
	"cmp"
	"slices"
)

// Departure is a place where the cases do not follow the printed text. Each field after ID is one or two sentences.
type Departure struct {
	ID      string
	Printed string // what the printed case does
	Here    string // what is done here; results quote it on its own
	Why     string
	// OneReading is set where the print is lost or cannot run, or the bench forces a substitute.
	OneReading bool
	// AnyCase is set where it depends on the bench or the device, not on the case, whether the departure applies.
	AnyCase bool
}

var departures []*Departure

// Declare makes a departure known. Call it once for each, to initialise a variable beside the code that it governs.
func Declare(d Departure) *Departure {
	if slices.ContainsFunc(departures, func(known *Departure) bool { return known.ID == d.ID }) {
		panic("script: two departures are called " + d.ID)
	}
	departures = append(departures, &d)
	return &d
}

// Departures returns all that are declared, by identifier.
func Departures() []*Departure {
	return slices.SortedFunc(slices.Values(departures), func(a, b *Departure) int { return cmp.Compare(a.ID, b.ID) })
}

// Departs reports whether the behaviour is to take a departure, which it is unless it runs in the printed reading.
func (t *T) Departs(d *Departure) bool {
	t.Note(d)
	return d.OneReading || t.takes(d)
}

// Note says that a departure applies to the case. It is for those with one reading, which leave nothing to decide.
func (t *T) Note(d *Departure) {
	if !slices.Contains(t.met, d) {
		t.met = append(t.met, d)
	}
}

// choice says which departures a reading takes.
type choice func(*Departure) bool

func everyDeparture(*Departure) bool { return true }
func noDeparture(*Departure) bool    { return false }

// chosen is the reading in which a run is played and judged. --graceful holds even as printed, since the user asked for it.
func chosen(asPrinted bool) choice {
	if asPrinted {
		return func(d *Departure) bool { return d == graceful }
	}
	return everyDeparture
}

var graceful = Declare(Departure{
	ID:      "graceful",
	Printed: "Any deviation in the precondition ends the case as inconclusive.",
	Here:    "With --graceful, the precondition carries on past a wrong field or a late message, and lists it as tolerated.",
	Why:     "One deviation early in the matching would hide every later case. It applies only when asked for.",
	AnyCase: true,
})
