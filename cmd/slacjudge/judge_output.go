package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// judgeOutput writes the results of judge as they come, and works out its exit code.
type judgeOutput struct {
	*app
	out   *stream
	pacer pacer

	path     string
	attempts int // in that file

	tally                                  term.Tally
	files, matched, empty, bad, passedOver int
}

type attemptJSON struct {
	Subject string        `json:"subject"`
	Verdict judge.Verdict `json:"verdict"`
	Reason  string        `json:"reason"`
	judge.Attempt
	Findings    []judge.Finding `json:"findings"`
	Assumptions []string        `json:"assumptions,omitempty"`
}

func newAttemptJSON(o judge.Outcome) attemptJSON {
	var attempt judge.Attempt
	if o.Attempt != nil {
		attempt = *o.Attempt
	}
	attempt.EVSEs, attempt.NotObserved = report.OrEmpty(attempt.EVSEs), report.OrEmpty(attempt.NotObserved)
	return attemptJSON{o.Subject, o.Verdict, o.Reason, attempt, listable(o.Findings), o.Assumptions}
}

func (a *app) newJudgeOutput(timers []profile.Change) *judgeOutput {
	o := &judgeOutput{app: a, out: newStream(a.stdout), tally: term.Tally{}}
	if a.json() {
		putJSON(o.out, `{"suite": `, suites.Version)
		putJSON(o.out, `, "changed_timers": `, timers)
		o.out.openList(`, "files": `)
		return o
	}
	for _, t := range timers {
		fmt.Fprintf(o.out, "%s is %s, where the standard has %s\n", t.Name, t.Value, t.Standard)
	}
	return o
}

// note writes to stderr, after the results so far.
func (o *judgeOutput) note(format string, args ...any) {
	if !o.json() {
		_ = o.out.Flush()
	}
	o.notef(format, args...)
}

// progress is called before each read, which on a pipe (of size 0) may wait long: so it also shows what there is.
func (o *judgeOutput) progress(done, size int64) {
	if size == 0 {
		_ = o.out.Flush()
	} else if o.pacer.due() {
		_ = o.out.Flush()
		o.notef("file %d, %s: %d %% of %.1f MB", o.files, o.path, 100*done/size, float64(size)/1e6)
	}
}

// namedPassedOver is how many of the files that are passed over get a line of their own.
const namedPassedOver = 5

func (o *judgeOutput) passOver(path string) {
	o.passedOver++
	if o.passedOver <= namedPassedOver {
		o.note("passed over %s: not a capture", path)
	}
}

func (o *judgeOutput) beginFile(path string) {
	o.path, o.attempts = path, 0
	o.files++
	if o.json() {
		o.out.item()
		putJSON(o.out, `{"path": `, path)
		o.out.openList(`, "attempts": `)
	}
}

// heading names the file in text, once there is something to say of it.
func (o *judgeOutput) heading() {
	if o.attempts == 0 {
		fmt.Fprintln(o.out, term.Safe(o.path))
	}
}

func (o *judgeOutput) attempt(outcome judge.Outcome) {
	if o.json() {
		o.out.item()
		putJSON(o.out, "", newAttemptJSON(outcome))
	} else {
		o.heading()
		term.Outcome(o.out, attemptTitle(outcome), outcome)
	}
	o.attempts++
	o.tally[outcome.Verdict]++
	if outcome.Attempt != nil && outcome.Attempt.Matched {
		o.matched++
	}
}

// listable returns findings in which no list is nil.
func listable(findings []judge.Finding) []judge.Finding {
	if !slices.ContainsFunc(findings, func(f judge.Finding) bool { return f.Requirements == nil || f.Frames == nil }) {
		return report.OrEmpty(findings)
	}
	findings = slices.Clone(findings)
	for i := range findings {
		findings[i].Requirements, findings[i].Frames = report.OrEmpty(findings[i].Requirements), report.OrEmpty(findings[i].Frames)
	}
	return findings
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
	return fmt.Sprintf("frames %d-%d: %s; EV %s, %s, RunID %s", a.FirstFrame, a.LastFrame, result, a.EV, chargers, a.RunID)
}

func (o *judgeOutput) endFile(result importer.Result, err error) {
	var failure string
	switch {
	case err != nil:
		o.bad++
		failure = o.path + ": " + err.Error()
	case o.attempts == 0:
		o.empty++
		if len(result.Warnings) == 0 {
			result.Warnings = []string{"the capture holds no matching attempt"}
		}
	}
	switch {
	case o.json():
		o.out.closeList()
		putJSON(o.out, `, "run": `, result.Run)
		putJSON(o.out, `, "error": `, failure)
		putJSON(o.out, `, "warnings": `, report.OrEmpty(result.Warnings))
		o.out.put("}")
	case err == nil:
		o.heading()
		if o.attempts == 0 {
			fmt.Fprintf(o.out, "%-6s  no matching attempt\n", judge.Inconc)
		}
		for _, warning := range result.Warnings {
			o.note("warning: %s: %s", o.path, warning)
		}
		if result.Run != "" {
			fmt.Fprintf(o.out, "run     %s\n", term.Safe(result.Run))
		}
		o.out.put("\n")
	}
	if err != nil {
		o.note("error: %s", failure)
	}
}

func (o *judgeOutput) repeats(repeats []store.Repeat) {
	described := 0
	for _, r := range repeats {
		if r.Described {
			described++
		}
	}
	if described > 0 {
		o.note("already in the store: %s, of which %d took on the new device, labels or profile (the view run_history keeps the old)",
			term.Counted(len(repeats), "capture"), described)
	} else if len(repeats) > 0 {
		o.note("already in the store: %s", term.Counted(len(repeats), "capture"))
	}
}

func (o *judgeOutput) finish() error {
	if more := o.passedOver - namedPassedOver; more > 0 {
		o.note("passed over %d more that are not captures", more)
	}
	worst, attempts := o.tally.Worst(), 0
	for _, n := range o.tally {
		attempts += n
	}
	summary := fmt.Sprintf("%s, %s, %d matched: %s", term.Counted(o.files, "file"), term.Counted(attempts, "attempt"), o.matched, o.tally)
	if o.empty > 0 {
		worst, summary = max(worst, judge.Inconc), summary+"; "+term.Counted(o.empty, "file")+" without attempts"
	}
	if o.bad > 0 {
		worst, summary = judge.Error, summary+"; "+term.Counted(o.bad, "file")+" with an error"
	}
	o.exitBy(worst)
	if o.json() {
		o.out.closeList()
		o.out.put("}\n")
	} else {
		fmt.Fprintln(o.out, summary)
	}
	return o.out.close()
}
