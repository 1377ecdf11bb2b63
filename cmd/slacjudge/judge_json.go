package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/judge"
)

type attemptJSON struct {
	Subject string        `json:"subject"`
	Verdict judge.Verdict `json:"verdict"`
	Reason  string        `json:"reason"`
	judge.Attempt
	Findings    []judge.Finding `json:"findings"`
	Assumptions []string        `json:"assumptions,omitempty"`
	// These are set for a case from a run file.
	Printed     *judge.Printed `json:"printed,omitempty"`
	NeedsNewRun bool           `json:"needs_new_run,omitempty"`
}

func newAttemptJSON(o judge.Outcome) attemptJSON {
	var attempt judge.Attempt
	if o.Attempt != nil {
		attempt = *o.Attempt
	}
	attempt.EVSEs, attempt.NotObserved = report.OrEmpty(attempt.EVSEs), report.OrEmpty(attempt.NotObserved)
	return attemptJSON{o.Subject, o.Verdict, o.Reason, attempt, listable(o.Findings), o.Assumptions, o.Printed, o.NeedsNewRun}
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

// connectionSpool holds a file's connections, one a line, until its list of attempts has been written.
// Past a size they go to a temporary file, so that memory does not grow with the capture.
type connectionSpool struct {
	lines   bytes.Buffer
	spilled *os.File
	err     error
}

const maxSpooled = 8 << 20

func (s *connectionSpool) add(c *judge.Connection) {
	encoder := json.NewEncoder(&s.lines)
	encoder.SetEscapeHTML(false)
	s.err = errors.Join(s.err, encoder.Encode(c))
	if s.lines.Len() < maxSpooled {
		return
	}
	if s.spilled == nil {
		file, err := os.CreateTemp("", "slacjudge-connections-*")
		if err != nil {
			return // memory has to do
		}
		s.spilled = file
		_ = os.Remove(file.Name()) // where an open file can be removed, even a killed process leaves nothing
	}
	_, err := s.lines.WriteTo(s.spilled)
	s.err = errors.Join(s.err, err)
}

// writeTo empties the spool into the list that is open in out.
func (s *connectionSpool) writeTo(out *stream) {
	var all io.Reader = &s.lines
	if s.spilled != nil {
		defer os.Remove(s.spilled.Name())
		defer s.spilled.Close()
		_, err := s.spilled.Seek(0, io.SeekStart)
		s.err, all = errors.Join(s.err, err), io.MultiReader(s.spilled, all)
	}
	lines := bufio.NewScanner(all)
	lines.Buffer(nil, maxSpooled)
	for lines.Scan() {
		out.item()
		_, _ = out.Write(lines.Bytes())
	}
	out.err = errors.Join(out.err, s.err, lines.Err())
	s.spilled, s.err = nil, nil
}

// worker runs jobs in order on another goroutine, which lives from the first job to the next wait.
type worker struct {
	jobs chan func()
	done sync.WaitGroup
}

func (w *worker) do(job func()) {
	const backlog = 64
	if w.jobs == nil {
		jobs := make(chan func(), backlog)
		w.jobs = jobs
		w.done.Go(func() {
			for job := range jobs {
				job()
			}
		})
	}
	w.jobs <- job
}

// wait returns when all jobs so far have run.
func (w *worker) wait() {
	if w.jobs != nil {
		close(w.jobs)
		w.jobs = nil
		w.done.Wait()
	}
}
