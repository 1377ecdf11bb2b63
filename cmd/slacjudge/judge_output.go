package main

import (
	"fmt"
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

	// verbose lists every attempt and finding in the text.
	verbose bool
	timers  []profile.Change // the command's own

	path        string
	outcomes    int // in that file
	text        fileText
	remarks     saidRemarks
	connections connectionSpool
	// encoder writes JSON beside the judging, which saves a fifth of the time. Wait for it before any other use of out.
	encoder worker

	tally                                         term.Tally // of attempts and cases
	plugIns                                       term.Tally // of those without SLAC
	endings                                       map[judge.Ending]int
	files, cases, matched, empty, bad, passedOver int
}

func (a *app) newJudgeOutput(timers []profile.Change) *judgeOutput {
	o := &judgeOutput{app: a, out: newStream(a.stdout), timers: timers, tally: term.Tally{}, plugIns: term.Tally{}, endings: map[judge.Ending]int{}}
	if a.json() {
		putJSON(o.out, `{"suite": `, suites.Version)
		putJSON(o.out, `, "changed_timers": `, timers)
		o.out.openList(`, "files": `)
		return o
	}
	for _, t := range timers {
		fmt.Fprintf(o.out, "changed limit: %s\n", t)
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
		o.encoder.wait()
		_ = o.out.Flush()
	} else if o.pacer.due() {
		o.encoder.wait()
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
	o.path, o.outcomes, o.text = path, 0, fileText{w: o.out, path: path, verbose: o.verbose, remarks: &o.remarks}
	o.files++
	if o.json() {
		o.out.item()
		putJSON(o.out, `{"path": `, path)
		o.out.openList(`, "attempts": `)
	}
}

// attempt takes an outcome: of an attempt, of a plug-in without SLAC, or of a case from a run file.
func (o *judgeOutput) attempt(outcome judge.Outcome) {
	o.outcomes++
	c := outcome.Connection
	plugIn := c != nil && outcome.Attempt == nil
	switch {
	case plugIn:
		o.plugIns[outcome.Verdict]++
	case outcome.Attempt == nil:
		o.cases++
	case outcome.Attempt.Matched:
		o.matched++
	}
	if !plugIn {
		o.tally[outcome.Verdict]++
	}
	if c != nil {
		o.endings[c.Outcome]++
	}
	if !o.json() {
		o.text.outcome(outcome)
		return
	}
	o.encoder.do(func() {
		if !plugIn {
			o.out.item()
			putJSON(o.out, "", newAttemptJSON(outcome))
		}
		if c != nil {
			o.connections.add(c)
		}
	})
}

func (o *judgeOutput) endFile(result importer.Result, err error) {
	o.encoder.wait()
	var failure string
	switch {
	case err != nil:
		o.bad++
		failure = o.path + ": " + err.Error()
	case o.outcomes == 0:
		o.empty++
		if len(result.Warnings) == 0 {
			result.Warnings = []string{"the capture holds no matching attempt"}
		}
	}
	basis := term.BasisOf(result.Info, result.Overrides...)
	switch {
	case o.json():
		o.out.closeList()
		o.out.openList(`, "connections": `)
		o.connections.writeTo(o.out)
		o.out.closeList()
		putJSON(o.out, `, "simulated": `, basis.Simulated)
		if basis.Fault != "" {
			putJSON(o.out, `, "fault": `, basis.Fault)
		}
		putJSON(o.out, `, "changed_timers": `, report.OrEmpty(basis.ChangedTimers))
		putJSON(o.out, `, "run": `, result.Run)
		putJSON(o.out, `, "error": `, failure)
		putJSON(o.out, `, "warnings": `, report.OrEmpty(result.Warnings))
		o.out.put("}")
	case err == nil:
		o.text.end()
		if o.outcomes == 0 {
			// The last warning says why there is none.
			_, why, _ := strings.Cut(result.Warnings[len(result.Warnings)-1], "no SLAC: ")
			fmt.Fprintf(o.out, "%-6s  %s\n", judge.Inconc, strings.TrimSuffix("no matching attempt: "+why, ": "))
		}
		// A run file brings its own limits, and may be from the simulator.
		if said := (term.Basis{ChangedTimers: o.timers}).String(); basis.String() != said && basis.String() != "" {
			fmt.Fprintf(o.out, "note    %s\n", basis)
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

// summary counts the attempts, the cases and the connections.
func (o *judgeOutput) summary() string {
	attempts := -o.cases
	for _, n := range o.tally {
		attempts += n
	}
	text := term.Counted(o.files, "file")
	if o.cases > 0 {
		text += ", " + term.Counted(o.cases, "case")
	}
	if o.cases == 0 || attempts > 0 {
		text += fmt.Sprintf(", %s, %d matched", term.Counted(attempts, "attempt"), o.matched)
	}
	text += ": " + o.tally.String()
	connections, parts := 0, []string{}
	for _, ending := range [...]judge.Ending{judge.Linked, judge.Matched, judge.Failed, judge.Unanswered, judge.NeverAsked, judge.Overheard, judge.CutShort} {
		if n := o.endings[ending]; n > 0 {
			connections, parts = connections+n, append(parts, fmt.Sprintf("%d %s", n, term.Ending(ending)))
		}
	}
	if connections > 0 {
		text += "; " + term.Counted(connections, "connection") + ": " + strings.Join(parts, ", ")
	}
	return text
}

func (o *judgeOutput) finish() error {
	if more := o.passedOver - namedPassedOver; more > 0 {
		o.note("passed over %d more that are not captures", more)
	}
	worst, summary := o.tally.Worst(), o.summary()
	if len(o.plugIns) > 0 {
		worst, summary = max(worst, o.plugIns.Worst()), summary+"; without SLAC: "+o.plugIns.String()
	}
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
		if o.remarks.repeats > 0 && o.files > 1 {
			fmt.Fprintf(o.out, "A remark is made only once; %d more are left out.\n", o.remarks.repeats)
		}
		fmt.Fprintln(o.out, summary)
	}
	return o.out.close()
}
