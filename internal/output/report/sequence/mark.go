package sequence

import (
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// mark attaches a finding to its rows. Where it is about something that did not happen, it gets a row of its own.
func mark(rows []Row, f judge.Finding, level string, origin int64) []Row {
	m := Mark{level, f.Rule, brief(f)}
	insert := func(at int64, name string, marks ...Mark) []Row {
		i := len(rows)
		for i > 0 && rows[i-1].Time > at {
			i--
		}
		return slices.Insert(rows, i, Row{Time: at, Offset: millis(at - origin), Kind: Limit, Name: name, Marks: marks})
	}
	if f.Timing != nil && f.Measured == nil && f.Verdict != judge.Inconc {
		limit := LimitOf(f.Timing)
		return insert(f.Time+int64(max(limit.Min, limit.Max)), f.Rule+" ends", m)
	}
	if f.Verdict == judge.Pass {
		return rows
	}
	const longWait = 200 // ms; a diagram may cut such a wait, and would lose its deadline with it
	if level == "fail" && f.Timing != nil && f.Max != nil && *f.Max >= longWait && *f.Measured > *f.Max {
		rows = insert(f.Time+int64(Duration(*f.Max)), f.Rule+" ends")
	}
	targets := targets(rows, f)
	for _, i := range targets {
		rows[i].Marks = append(rows[i].Marks, m)
	}
	switch {
	case targets != nil:
		return rows
	case f.Timing != nil && f.Measured != nil:
		return insert(f.Time+int64(Duration(*f.Measured)), f.Rule, m)
	case f.Time != 0:
		return insert(f.Time, f.Rule, m)
	}
	return rows
}

// targets returns the rows at fault: where a timed interval ends, each frame with a wrong field, or else the last frame cited.
func targets(rows []Row, f judge.Finding) (found []int) {
	for i, r := range rows {
		if r.Frame != 0 && slices.Contains(f.Frames, r.Frame) {
			found = append(found, i)
		}
	}
	if message, _, ofField := strings.Cut(f.Rule, "/"); ofField && f.Timing == nil {
		// Such a finding may also cite the request that gave the expected value.
		if named := slices.DeleteFunc(slices.Clone(found), func(i int) bool { return rows[i].Name != message }); len(named) > 0 {
			return named
		}
	}
	found = found[max(0, len(found)-1):]
	if f.Timing == nil || f.Measured == nil || len(f.Frames) > 1 && found != nil {
		return found
	}
	end, nearest := f.Time+int64(Duration(*f.Measured)), time.Millisecond+Duration(f.Uncertainty)
	found = nil
	for i, r := range rows {
		if off := time.Duration(r.Time - end).Abs(); off < nearest && r.Kind != Phase && r.Kind != Limit {
			found, nearest = []int{i}, off
		}
	}
	return found
}

// brief tells a finding in as few words as its row needs.
func brief(f judge.Finding) string {
	switch {
	case f.Timing != nil && f.Measured != nil:
		return judge.Span(Duration(*f.Measured)) + ", expected " + LimitOf(f.Timing).String()
	case f.Expected != "" || f.Observed != "":
		_, field, _ := strings.Cut(f.Rule, "/")
		return strings.TrimSpace(field + " " + f.Observed + ", expected " + f.Expected)
	}
	return f.Message
}

// LimitOf returns the limit that a finding was timed against.
func LimitOf(t *judge.Timing) (l judge.Limit) {
	if t.Min != nil {
		l.Min = Duration(*t.Min)
	}
	if t.Max != nil {
		l.Max = Duration(*t.Max)
	}
	return l
}
