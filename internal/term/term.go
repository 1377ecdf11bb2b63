// Package term writes results for a person at a terminal.
package term

import (
	"fmt"
	"io"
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
	fmt.Fprintf(w, "%-6s  %s\n", o.Verdict, Safe(title))
	explained := false
	for _, f := range o.Findings {
		if f.Verdict != judge.Pass {
			Finding(w, f.Verdict.String(), f)
			explained = true
		}
	}
	if !explained && o.Verdict != judge.Pass {
		fmt.Fprintf(w, "        %s\n", Safe(o.Reason))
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

// Finding writes the side, the rule, the frames, the message and the requirements.
func Finding(w io.Writer, label string, f judge.Finding) {
	fmt.Fprintf(w, "        %s: %s, %s%s\n          %s\n", label, f.Side, Safe(f.Rule), frames(f.Frames), Safe(f.Message))
	if len(f.Requirements) > 0 {
		fmt.Fprintf(w, "          requirements: %s\n", Safe(strings.Join(f.Requirements, ", ")))
	}
}

func frames(numbers []int) string {
	const most = 8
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
