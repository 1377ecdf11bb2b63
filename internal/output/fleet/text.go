package fleet

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/slacjudge/slacjudge/internal/output/term"
)

const nothing = "No verdicts in these runs."

// WriteText writes the tables, each with at most top rows, or with all for 0.
func (f *Fleet) WriteText(out io.Writer, top int) error {
	v, w := f.view(top), tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s; %s\n", term.Safe(v.Heading), v.Summary)
	for _, warning := range f.Warnings {
		fmt.Fprintln(w, "!", warning)
	}
	if len(f.Groups) == 0 {
		fmt.Fprintln(w, nothing)
		return w.Flush()
	}
	group := func(name string, g *Group) string {
		return fmt.Sprintf("%s\t%d\t%d\t%s\t%s\t%d\t%s\t%d\t%d\t%d\t%d\t%d\t%s", name, g.Runs, g.Connections.Count, g.Connections.Rate(), g.Connections.TimeToLink(),
			g.Attempts, g.Rates()[0], g.Cases, g.Pass, g.Inconc, g.Fail, g.Error, g.Rates()[1])
	}
	table(w, "GROUP\tRUNS\tCONNECTIONS\tSUCCEEDED\tTO LINK\tATTEMPTS\tMATCHED\tCASES\tPASS\tINCONC\tFAIL\tERROR\tPASS RATE", v.Groups, func(g *Group) string { return group(g.Title(), g) })
	if len(f.Groups) > 1 {
		fmt.Fprintln(w, group("(all)", f.Total))
	}
	if c := f.Comparison; c != nil {
		writeComparison(w, v)
	}
	blamed := func(b blame) string {
		return fmt.Sprintf("%s\t%d of %d\t%s", term.Safe(strings.TrimSuffix(b.Name+" ("+string(b.Side)+")", " ()")), b.Failed, b.Of, b.Groups)
	}
	table(w, "WHY CONNECTIONS FAIL\tFAILED\tIN", v.Causes, blamed)
	table(w, "MOST-FAILED RULE\tFAILED\tIN", v.Rules, blamed)
	table(w, "MOST-FAILED CASE\tFAILED\tIN", v.Cases, blamed)
	for _, c := range v.Charts {
		heading := fmt.Sprintf("%s (%s): %s\n  GROUP\tN\tP50 (ms)\tP95\tWORST\tMARGIN\tSTANDING", term.Safe(c.Rule), c.Side, c.Allowed())
		table(w, heading, c.shown, func(b bar) string {
			return fmt.Sprintf("  %s\t%d\t%.3f\t%.3f\t%.3f\t%+.3f\t%s", b.Group, b.Count, b.P50, b.P95, b.Worst, b.Margin,
				strings.TrimSuffix(string(b.Standing)+": "+b.Counts(), ": "))
		})
	}
	return w.Flush()
}

func writeComparison(w io.Writer, v view) {
	c := v.Comparison
	fmt.Fprintf(w, "\nFrom %s to %s; regressions: %d, improvements: %d\n",
		term.Safe(c.Label+"="+c.Baseline), term.Safe(c.Candidate), len(c.Regressions), len(c.Improvements))
	change := func(c Change) string {
		return fmt.Sprintf("%s\t%s\t%s\t%s%s", term.Safe(c.What()), c.Where(), c.Figures()[0], c.Figures()[1], map[bool]string{false: ", may be chance"}[c.Significant])
	}
	table(w, "REGRESSION\tIN\tFROM\tTO", v.Worse, change)
	table(w, "IMPROVEMENT\tIN\tFROM\tTO", v.Better, change)
}

// table writes nothing if there is no row.
func table[T any](w io.Writer, heading string, rows shown[T], line func(T) string) {
	if len(rows.Rows) == 0 {
		return
	}
	fmt.Fprintf(w, "\n%s\n", heading)
	for _, row := range rows.Rows {
		fmt.Fprintln(w, line(row))
	}
	if rows.More > 0 {
		fmt.Fprintf(w, "… %d more (--top 0)%s\n", rows.More, strings.Repeat("\t", strings.Count(heading, "\t")))
	}
}
