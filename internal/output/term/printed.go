package term

import (
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/suites/iso5"

	"github.com/slacjudge/slacjudge/judge"
)

// printedDiffers reports whether the printed case is known to give another verdict.
func printedDiffers(o judge.Outcome) bool {
	return o.Printed != nil && o.Printed.Verdict != judge.Unknown && judge.Verdict(o.Printed.Verdict) != o.Verdict
}

// Printed says in a sentence what a lab that runs the printed case will find, if that is not the outcome's verdict.
func Printed(o judge.Outcome) string {
	if !printedDiffers(o) {
		return ""
	}
	text := "A lab that runs the case as printed gets " + o.Printed.Verdict.String()
	if o.Printed.Reason != "" {
		text += " (" + o.Printed.Reason + ")"
	}
	text += "."
	for _, id := range o.Printed.Departures {
		text += strings.TrimSuffix(" Our departure "+id+": "+iso5.Departure(id), ": ")
	}
	return text
}

// PrintedTally counts the cases whose printed verdict is not known to be ours.
type PrintedTally struct {
	Differs int `json:"differs"`
	Unknown int `json:"unknown"`
}

// Add counts a case.
func (t *PrintedTally) Add(o judge.Outcome) {
	switch {
	case printedDiffers(o):
		t.Differs++
	case o.Printed != nil && o.Printed.Verdict == judge.Unknown:
		t.Unknown++
	}
}

// String is empty if nothing was counted.
func (t PrintedTally) String() string {
	var parts []string
	if t.Differs > 0 {
		parts = append(parts, fmt.Sprintf("%s would get another verdict", Counted(t.Differs, "case")))
	}
	if t.Unknown > 0 {
		parts = append(parts, fmt.Sprintf("the verdict of %s is unknown (run --as-printed tells it)", Counted(t.Unknown, "case")))
	}
	if parts == nil {
		return ""
	}
	return "As printed, at a lab, " + strings.Join(parts, ", and ") + "."
}
