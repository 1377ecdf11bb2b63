package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/term"
)

var csvColumns = []string{
	"run", "device", "labels", "path", "simulated", "changed_timers", "subject", "verdict", "reason", "matched", "assumptions",
	"role", "rule", "finding_verdict", "side", "frames", "requirements", "message", "expected", "observed",
	"measured_ms", "uncertainty_ms", "min_ms", "max_ms", "margin_ms",
	"printed_verdict", "departures", "needs_new_run", "connection", "set",
}

// WriteCSV writes a row for each finding, and one for each case or attempt that has none.
func (set Set) WriteCSV(out io.Writer) error {
	w := csv.NewWriter(out)
	_ = w.Write(csvColumns) // w.Error reports a failure
	for _, r := range set.Reports {
		if err := r.writeRows(w); err != nil {
			return err
		}
	}
	w.Flush()
	return w.Error()
}

func (r *Report) writeRows(w *csv.Writer) error {
	var timers []string
	for _, c := range r.ChangedTimers {
		timers = append(timers, c.Name+"="+c.Value)
	}
	run := term.Cells(r.Run, r.Device, pairs(r.Labels), r.Path, strconv.FormatBool(r.Simulated), strings.Join(timers, " "))
	write := func(last []string, first ...[]string) {
		row := make([]string, len(csvColumns))
		copy(row, slices.Concat(first...))
		copy(row[len(row)-len(last):], last)
		_ = w.Write(row)
	}
	err := r.inFull(r.subjects(), func(s *Subject) error {
		var matched, printed, departures, connection string
		if s.Attempt != nil {
			matched = strconv.FormatBool(s.Matched)
		}
		if s.Printed != nil {
			printed, departures = s.Printed.Verdict.String(), strings.Join(s.Printed.Departures, " ")
		}
		if s.connection != nil {
			connection = string(s.connection.Outcome)
		}
		last := term.Cells(printed, departures, strconv.FormatBool(s.NeedsNewRun), connection, strings.Join(s.Set, " "))
		subject, notes := term.Cells(s.ID, s.Verdict.String(), s.Reason, matched, strings.Join(s.Assumptions, "; ")), s.notes()
		if notes == nil {
			write(last, run, subject)
		}
		for _, n := range notes {
			write(last, run, subject, n.cells())
		}
		return w.Error()
	})
	for _, id := range r.NotRun {
		write(nil, run, term.Cells(id, "none", "planned, but never run"))
	}
	return err
}

func (n note) cells() []string {
	role := n.Level
	if role == n.Verdict.String() {
		role = "finding"
	}
	row := term.Cells(role, n.Rule, n.Verdict.String(), string(n.Side), strings.Trim(fmt.Sprint(n.Frames), "[]"),
		strings.Join(n.Requirements, " "), n.Message, n.Expected, n.Observed)
	if n.Timing != nil {
		row = append(row, term.NumberCell(n.Measured), term.NumberCell(&n.Uncertainty), term.NumberCell(n.Min), term.NumberCell(n.Max))
	}
	if room, ok := Margin(n.Timing); ok {
		row = append(row, term.NumberCell(&room))
	}
	return row
}
