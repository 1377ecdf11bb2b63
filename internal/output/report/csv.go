package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/term"
)

var csvColumns = []string{
	"run", "device", "labels", "path", "simulated", "changed_timers", "subject", "verdict", "reason", "matched", "assumptions",
	"role", "rule", "finding_verdict", "side", "frames", "requirements", "message", "expected", "observed",
	"measured_ms", "uncertainty_ms", "min_ms", "max_ms", "margin_ms",
}

// formula finds where a spreadsheet would begin one: at the start of a cell, or after a semicolon where that parts cells.
var formula = regexp.MustCompile(`(^|;)([\pZ"]*[=+\-@＝＋－＠])`)

// cells makes each text a cell that a spreadsheet takes as text.
func cells(texts ...string) []string {
	for i, text := range texts {
		if texts[i] = term.Safe(text); strings.ContainsAny(text, "=+-@＝＋－＠") {
			texts[i] = formula.ReplaceAllString(texts[i], "$1'$2")
		}
	}
	return texts
}

func number(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'f', -1, 64)
}

// WriteCSV writes a row for each finding, and one for each case or attempt that has none.
func (r *Report) WriteCSV(out io.Writer) error {
	w := csv.NewWriter(out)
	var timers []string
	for _, c := range r.ChangedTimers {
		timers = append(timers, c.Name+"="+c.Value)
	}
	run := cells(r.Run, r.Device, pairs(r.Labels), r.Path, strconv.FormatBool(r.Simulated), strings.Join(timers, " "))
	write := func(parts ...[]string) {
		row := make([]string, len(csvColumns))
		copy(row, slices.Concat(parts...))
		_ = w.Write(row) // Error tells
	}
	write(csvColumns)
	for _, s := range r.subjects() {
		var matched string
		if s.Attempt != nil {
			matched = strconv.FormatBool(s.Matched)
		}
		subject, notes := cells(s.ID, s.Verdict.String(), s.Reason, matched, strings.Join(s.Assumptions, "; ")), s.notes()
		if notes == nil {
			write(run, subject)
		}
		for _, n := range notes {
			write(run, subject, n.cells())
		}
	}
	for _, id := range r.NotRun {
		write(run, cells(id, "none", "planned, but never run"))
	}
	w.Flush()
	return w.Error()
}

func (n note) cells() []string {
	role := n.Level
	if role == n.Verdict.String() {
		role = "finding"
	}
	row := cells(role, n.Rule, n.Verdict.String(), string(n.Side), strings.Trim(fmt.Sprint(n.Frames), "[]"),
		strings.Join(n.Requirements, " "), n.Message, n.Expected, n.Observed)
	if n.Timing != nil {
		row = append(row, number(n.Measured), number(&n.Uncertainty), number(n.Min), number(n.Max))
	}
	if room, ok := margin(n.Timing); ok {
		row = append(row, number(&room))
	}
	return row
}
