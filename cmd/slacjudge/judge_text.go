package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
)

// maxFolds bounds how many kinds of failed connection and of remark are remembered.
const maxFolds = 64

// fileText writes the results of one file for a person: each connection's story, then its details.
type fileText struct {
	w       io.Writer
	path    string
	verbose bool

	headed     bool
	capturedAt string // of the last connection that shows it
	endSaid    bool
	remarks    *saidRemarks
	folds      []fold
	waiting    map[string]judge.Outcome // with verbose, the attempts whose connection is yet to come
}

// saidRemarks remembers a command's latest remarks, since most files of one charger bring the same.
type saidRemarks struct {
	latest  []string
	repeats int
}

func (r *saidRemarks) isNew(remark string) bool {
	if slices.Contains(r.latest, remark) {
		r.repeats++
		return false
	}
	r.latest = append(r.latest[max(0, len(r.latest)-maxFolds):], remark)
	return true
}

// fold counts the connections that are left out because one like them has been told.
type fold struct {
	kind, ev                        string
	outcome                         judge.Ending
	verdict                         judge.Verdict
	n, tries, firstFrame, lastFrame int
}

// heading names the file, once there is something to say of it.
func (t *fileText) heading(more string) {
	if !t.headed {
		fmt.Fprintln(t.w, term.Safe(strings.TrimSuffix(t.path+", "+more, ", ")))
	}
	t.headed = true
}

func (t *fileText) outcome(o judge.Outcome) {
	if o.Attempt == nil && o.Connection == nil || o.Subject == event.ReplayCase { // a case or a replay, from a run file
		t.heading("")
		term.Outcome(t.w, o.Subject, o)
		return
	}
	if t.verbose && o.Attempt != nil {
		if t.waiting == nil {
			t.waiting = map[string]judge.Outcome{}
		}
		t.waiting[o.Subject] = o
	}
	if c := o.Connection; c != nil && (t.verbose || !t.folded(c)) {
		t.connection(c)
	}
}

func (t *fileText) connection(c *judge.Connection) {
	end := term.CapturedAt(c)
	if end != "" {
		moved := t.capturedAt != "" && t.capturedAt != end // recordings are joined
		if moved {
			fmt.Fprintf(t.w, "note    from here on %s\n", end)
		}
		t.capturedAt, t.endSaid = end, t.endSaid || moved || !t.headed
	}
	t.heading(end)
	term.Story(t.w, c)
	term.Deviations(t.w, c)
	for _, remark := range c.Remarks {
		if t.verbose || t.remarks.isNew(remark) {
			term.Remark(t.w, remark)
		}
	}
	for _, subject := range c.Attempts {
		if o, ok := t.waiting[subject]; ok {
			delete(t.waiting, subject)
			t.attempt(o)
		}
	}
}

// attempt writes every finding that did not pass.
func (t *fileText) attempt(o judge.Outcome) {
	fmt.Fprintf(t.w, "  %-6s%s\n", o.Verdict.String()+" ", term.Safe(attemptTitle(o)))
	if o.Verdict == judge.Error || o.Verdict > judge.Worst(o.Findings) {
		fmt.Fprintf(t.w, "        %s\n", term.Safe(o.Reason))
	}
	for _, f := range o.Findings {
		if f.Verdict != judge.Pass {
			term.Finding(t.w, f.Verdict.String(), f)
		}
	}
}

// folded counts a connection that gave no link, and reports true, if the same vehicle has ended the same way before.
func (t *fileText) folded(c *judge.Connection) bool {
	if c.Outcome == judge.Linked || c.Outcome == judge.Matched {
		return false
	}
	kind := c.Cause + " " + string(c.Side)
	for _, d := range c.Deviations {
		if d.Verdict == judge.Fail {
			kind += " " + d.Rule
		}
	}
	i := slices.IndexFunc(t.folds, func(f fold) bool {
		return f.kind == kind && f.ev == c.EV && f.outcome == c.Outcome && f.verdict == c.Verdict
	})
	if i < 0 {
		if len(t.folds) < maxFolds {
			t.folds = append(t.folds, fold{kind: kind, ev: c.EV, outcome: c.Outcome, verdict: c.Verdict})
		}
		return false
	}
	f := &t.folds[i]
	if f.n == 0 {
		f.firstFrame = c.FirstFrame
	}
	f.n, f.tries, f.lastFrame = f.n+1, f.tries+c.Tries, c.LastFrame
	return true
}

// end writes what was folded, and the capture's end if it showed only after the heading.
func (t *fileText) end() {
	t.heading("")
	for _, f := range t.folds {
		if f.n == 0 {
			continue
		}
		text := fmt.Sprintf("%d more like the one told above: %s", f.n, term.Ending(f.outcome))
		if f.ev != "" {
			text = fmt.Sprintf("Vehicle %s has %s that ended alike: %s, with %s (frames %d-%d)",
				f.ev, term.Counted(f.n, "more connection"), term.Ending(f.outcome), term.Counted(f.tries, "attempt"), f.firstFrame, f.lastFrame)
		}
		fmt.Fprintf(t.w, "%-6s  %s.\n", f.verdict, term.Safe(text))
	}
	if t.capturedAt != "" && !t.endSaid {
		fmt.Fprintf(t.w, "note    %s\n", t.capturedAt)
	}
}

func attemptTitle(o judge.Outcome) string {
	a := o.Attempt
	if a == nil {
		return o.Subject
	}
	result, chargers := "not matched", "no EVSE heard"
	if a.Matched {
		result = "matched"
	}
	if len(a.EVSEs) > 0 {
		chargers = "EVSE " + strings.Join(a.EVSEs, ", ")
	}
	return fmt.Sprintf("frames %d-%d: %s; EV %s, %s, RunID %s", a.FirstFrame, a.LastFrame, result, cmp.Or(a.EV, "unknown"), chargers, a.RunID)
}
