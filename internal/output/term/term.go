// Package term writes results for a person at a terminal.
package term

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/slacjudge/slacjudge/judge"
)

// Safe makes a user's text harmless to a terminal: control and direction characters become escapes.
func Safe(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

// Outcome writes a line for a case or attempt, then what kept it from passing.
func Outcome(w io.Writer, title string, o judge.Outcome) {
	if o.NeedsNewRun {
		title += " (needs a new run)"
	}
	fmt.Fprintf(w, "%-6s  %s\n", o.Verdict, Safe(title))
	explained := deviations(w, o.Findings)
	if !explained && o.Verdict != judge.Pass {
		fmt.Fprintf(w, "        %s\n", Safe(o.Reason))
	}
	if printed := Printed(o); printed != "" {
		fmt.Fprintf(w, "        %s\n", Safe(printed))
	}
	for _, f := range o.Tolerated {
		Finding(w, "tolerated by --graceful", f)
	}
	for _, f := range o.Advisories {
		Finding(w, "advisory", f)
	}
	for _, a := range o.Assumptions {
		fmt.Fprintf(w, "        assumed: %s\n", Safe(a))
	}
}

// With goes after the name of a case that has settings of its own, and names them.
func With(settings []string) string {
	if len(settings) == 0 {
		return ""
	}
	return " (with " + strings.Join(settings, ", ") + ")"
}

// deviations writes the findings that did not pass, and reports whether there are any.
// Where one rule gives many alike, it writes the first few and the frames of the rest.
func deviations(w io.Writer, findings []judge.Finding) bool {
	const most = 2
	var groups [][]judge.Finding
	for _, f := range findings {
		if f.Verdict == judge.Pass {
			continue
		}
		i := slices.IndexFunc(groups, func(g []judge.Finding) bool {
			return g[0].Rule == f.Rule && g[0].Side == f.Side && g[0].Verdict == f.Verdict
		})
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], f)
	}
	for _, group := range groups {
		var rest []int
		for i, f := range group {
			if i < most || len(group) == most+1 {
				Finding(w, f.Verdict.String(), f)
			} else {
				rest = append(rest, f.Frames...)
			}
		}
		if len(group) > most+1 {
			fmt.Fprintf(w, "          and %d more of this rule%s\n", len(group)-most, frames(rest))
		}
	}
	return groups != nil
}

// Finding writes the side, the rule, the frames, the message and the requirements.
func Finding(w io.Writer, label string, f judge.Finding) {
	fmt.Fprintf(w, "        %s: %s, %s%s\n          %s\n", label, f.Side, Safe(f.Rule), frames(f.Frames), Safe(f.Message))
	if len(f.Requirements) > 0 {
		fmt.Fprintf(w, "          requirements: %s\n", Safe(strings.Join(f.Requirements, ", ")))
	}
}

func frames(numbers []int) string {
	const most = 8
	numbers = slices.Compact(slices.Clone(numbers))
	var shown []string
	for _, n := range numbers[:min(len(numbers), most)] {
		shown = append(shown, strconv.Itoa(n))
	}
	switch {
	case len(numbers) == 0:
		return ""
	case len(numbers) == 1:
		return ", frame " + shown[0]
	case len(numbers) > most:
		shown[most-1] = "… " + strconv.Itoa(numbers[len(numbers)-1])
	}
	return ", frames " + strings.Join(shown, ", ")
}

// JSONEncoder writes indented JSON. A value's lines after the first begin with prefix.
func JSONEncoder(w io.Writer, prefix string) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent(prefix, "  ")
	return encoder
}

// Counted gives "1 case" or "2 cases".
func Counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Tally counts verdicts.
type Tally map[judge.Verdict]int

// Worst returns the worst verdict counted. With none it is Inconc: nothing is not a pass.
func (t Tally) Worst() judge.Verdict {
	for v := judge.Error; v >= judge.Pass; v-- {
		if t[v] > 0 {
			return v
		}
	}
	return judge.Inconc
}

// Total counts all verdicts.
func (t Tally) Total() (n int) {
	for _, count := range t {
		n += count
	}
	return n
}

// String gives "3 pass, 1 fail".
func (t Tally) String() string {
	var parts []string
	for v := judge.Pass; v <= judge.Error; v++ {
		if t[v] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", t[v], v))
		}
	}
	if parts == nil {
		return "no verdicts"
	}
	return strings.Join(parts, ", ")
}
