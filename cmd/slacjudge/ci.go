package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/expect"
	"github.com/slacjudge/slacjudge/internal/output/outfile"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

// ciFlags are -o and --expect, with which run and judge fit into a CI job.
type ciFlags struct {
	outputs    []string
	expectFile string

	known *expect.List // nil without --expect
	runs  []report.Named
}

func (f *ciFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&f.outputs, "output", "o", nil, "also write a report to this `file`: .html, .xml (JUnit), .json or .csv (repeatable)")
	cmd.Flags().StringVar(&f.expectFile, "expect", "", "`file` of known failures: the exit code then tells only of news, an unexpected pass included")
}

// prepare finds what is wrong with the flags before any work is done.
func (f *ciFlags) prepare() (err error) {
	for _, path := range f.outputs {
		if _, err := report.FormatOf(path); err != nil {
			return err
		}
		if err := outfile.Check(path); err != nil {
			return err
		}
	}
	if f.expectFile != "" {
		f.known, err = expect.Load(f.expectFile)
	}
	return err
}

// see notes a subject's last outcome. path is that of its capture, if it has one.
func (f *ciFlags) see(path string, o judge.Outcome) {
	if f.known != nil {
		f.known.See(path, o)
	}
}

// stored notes a run for the reports.
func (f *ciFlags) stored(path, run string, err error) {
	if len(f.outputs) > 0 {
		f.runs = append(f.runs, report.Named{Path: path, Run: run, Err: err})
	}
}

// finishCI writes the reports, and lets the known failures decide the exit code.
// many says that the command was given several inputs, however many it found. incomplete says that some verdicts are missing.
func (a *app) finishCI(ctx context.Context, f *ciFlags, s *store.Store, many, incomplete bool) error {
	if f.known != nil && a.exit != exitError {
		worst, news := f.known.News()
		for _, line := range news {
			a.notef("%s", line)
		}
		a.notef("%s: %d as expected, %d not", f.expectFile, f.known.Known(), len(news))
		if incomplete {
			worst = max(worst, judge.Inconc)
		}
		a.exitBy(worst)
	}
	if len(f.runs) == 0 {
		return nil
	}
	set, err := report.LoadSet(context.WithoutCancel(ctx), s, f.runs, many)
	if err != nil {
		return err
	}
	for _, path := range f.outputs {
		if failed := set.WriteFile(path); failed != nil {
			err = errors.Join(err, failed)
			continue
		}
		a.notef("wrote %s", term.Safe(path))
	}
	return err
}

// scratchStore returns an empty store that lasts as long as the command.
func (a *app) scratchStore(ctx context.Context) (*store.Store, error) {
	dir, err := os.MkdirTemp("", "slacjudge-")
	if err != nil {
		return nil, fmt.Errorf("making a temporary store: %w", err)
	}
	a.cleanups = append(a.cleanups, func() error { return os.RemoveAll(dir) })
	return store.Open(ctx, dir, nil)
}
