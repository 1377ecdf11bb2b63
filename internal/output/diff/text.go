package diff

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/slacjudge/slacjudge/internal/output/report/page"
	"github.com/slacjudge/slacjudge/internal/output/term"
)

// Title names the run, its device and its basis.
func (r Run) Title() string {
	return r.After(term.Safe(strings.TrimSuffix(r.ID+", "+r.Device, ", ")))
}

// Summary counts the changes.
func (d *Diff) Summary() string {
	text := fmt.Sprintf("%d worse, %d better, %d the same", len(d.Worse), len(d.Better), d.Same)
	if len(d.OnlyOne) > 0 {
		text += fmt.Sprintf(", %d in one run only", len(d.OnlyOne))
	}
	return text
}

// WriteText writes the changes for a terminal.
func (d *Diff) WriteText(out io.Writer) error {
	fmt.Fprintf(out, "from  %s\nto    %s\n", d.From.Title(), d.To.Title())
	for i, changes := range [][]Change{d.Worse, d.Better} {
		if len(changes) > 0 {
			fmt.Fprintf(out, "\n%s\n", []string{"Worse", "Better"}[i])
		}
		for _, c := range changes {
			fmt.Fprintf(out, "  %s -> %s  %s\n        %s%s\n", c.From, c.To, term.Safe(c.ID), []string{"", "was: "}[i], term.Safe(c.Reason))
		}
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(d.Margins) > 0 {
		fmt.Fprintln(w, "\nMARGIN\tFROM\tTO\tIN")
	}
	for _, m := range d.Margins {
		fmt.Fprintf(w, "%s (%s)\t%s\t%s\t%s\n", term.Safe(m.Rule), m.Side, page.Margin(m.From), page.Margin(m.To), term.Safe(m.In))
	}
	fmt.Fprintf(w, "\n%s\n", d.Summary())
	return w.Flush()
}
