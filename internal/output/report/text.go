package report

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
)

// WriteText writes the run for a terminal: facts, then verdicts with the worst first.
// The worst get their sequences, or with all every one.
func (r *Report) WriteText(out io.Writer, all bool) error {
	w := bufio.NewWriter(out)
	fmt.Fprintln(w, r.what())
	for _, f := range r.facts() {
		fmt.Fprintf(w, "  %-15s %s\n", f.Name, term.Safe(f.Value))
	}
	for _, c := range r.caveats() {
		fmt.Fprintf(w, "  ! %s\n", term.Safe(c))
	}
	fmt.Fprintln(w)
	for _, c := range r.Connections {
		term.Story(w, c.Connection)
		for _, remark := range c.Remarks {
			term.Remark(w, remark)
		}
		fmt.Fprintln(w)
	}
	subjects, featured := r.worstFirst(), r.featured()
	written := 0
	err := r.inFull(subjects, func(s *Subject) error {
		title := s.Title() + term.With(s.Set)
		if s.Attempt != nil {
			title += ": " + s.About()
		}
		if s.Graceful {
			title += " (graceful)"
		}
		term.Outcome(w, title, s.outcome())
		if all || written < featured {
			r.writeSequence(w, r.rows(s))
		}
		written++
		return w.Flush()
	})
	if err != nil {
		return err
	}
	for _, id := range r.NotRun {
		fmt.Fprintf(w, "not run %s\n", term.Safe(id))
	}
	if !all && featured < len(subjects) {
		fmt.Fprintf(w, "\n%s or --all shows the other sequences.\n", map[bool]string{true: "--case ID", false: "--attempt N"}[len(r.Cases) > 0])
	}
	fmt.Fprintf(w, "%s: %s\n", r.Verdict, r.summary())
	return w.Flush()
}

func (r *Report) writeSequence(w io.Writer, rows []sequence.Row) {
	const line = "%14s %11s %6s  %-10s  %s\n"
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(w, "\n"+line, "time (ms)", "gap", "frame", "ev    evse", "what")
	for i, row := range rows {
		var gap, frame string
		if i > 0 {
			gap = fmt.Sprintf("%+.3f", row.Offset-rows[i-1].Offset)
		}
		if row.Frame != 0 {
			frame = strconv.Itoa(row.Frame)
		}
		fmt.Fprintf(w, line, strings.Replace(fmt.Sprintf("%.3f", row.Offset), "-0.000", "0.000", 1), gap, frame, arrow(row), term.Safe(strings.TrimSpace(row.Name+"  "+row.Text())))
		for _, m := range row.Marks {
			fmt.Fprintf(w, line, "", "", "", "", term.Safe(fmt.Sprintf("^ %s, %s: %s", m.Level, m.Rule, m.Text)))
		}
	}
	fmt.Fprintln(w)
}

func arrow(row sequence.Row) string {
	switch message := row.Kind == sequence.SLAC || row.Kind == sequence.V2G; {
	case message && row.Side == judge.EV:
		return "|------->|"
	case message && row.Side == judge.EVSE:
		return "|<-------|"
	case message:
		return "|---??---|"
	case row.Kind == sequence.Modem && row.Side == judge.EV:
		return "|modem   |"
	case row.Kind == sequence.Modem && row.Side == judge.EVSE:
		return "|   modem|"
	case row.Kind == sequence.Phase:
		return "=========="
	}
	return fmt.Sprintf("| %-6s |", row.Kind)
}
