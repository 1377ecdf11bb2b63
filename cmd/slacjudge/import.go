package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

func init() { commands = append(commands, (*app).importCommand) }

func (a *app) importCommand() *cobra.Command {
	var (
		device deviceFlags
		as     importer.ImportOptions
	)
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Store runs that were exported as .slacrun, and judge them afresh",
		Long: `Store runs that were exported as .slacrun, and judge them afresh. FILE may be - for standard input.

A warning names any verdict that is not the exporter's. Importing a run again changes nothing, and a
stored run is never replaced. The exit code is 0 if every file was taken, whatever its verdicts.`,
		Example: `  slacjudge import from-the-lab.slacrun --label lab=north
  slacjudge import rerun.slacrun --as rerun-2`,
		Args: func(_ *cobra.Command, paths []string) error {
			switch {
			case len(paths) == 0:
				return errors.New("give a .slacrun file, or - for standard input")
			case as.Digest != "" && len(as.Digest) < 32:
				return errors.New("--digest takes the 64 hex digits on the report, or at least the first 32")
			case as.ID == "":
				return nil
			case len(paths) > 1:
				return errors.New("--as names one run: give one file")
			}
			return runfile.CheckID(as.ID)
		},
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			outliveReader()
			if as.Labels, err = device.labels(); err != nil {
				return err
			}
			as.Device = device.device
			return a.importRuns(cmd.Context(), paths, as)
		},
	}
	device.add(cmd)
	cmd.Flags().StringVar(&as.ID, "as", "", "store the run under this `id` instead of its own")
	cmd.Flags().StringVar(&as.Digest, "digest", "", "refuse the file unless its evidence has this `SHA-256`, as printed on a report")
	return cmd
}

type importedFile struct {
	Path string `json:"path"`
	Run  string `json:"run"`
	// Repeat says that the store had the run already.
	Repeat   bool       `json:"repeat"`
	Verdicts term.Tally `json:"verdicts"`
	Digest   string     `json:"digest"`
	Error    string     `json:"error"`
	Warnings []string   `json:"warnings"`
	term.Basis
}

func (a *app) importRuns(ctx context.Context, paths []string, as importer.ImportOptions) error {
	s, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	var out struct {
		Files []importedFile `json:"files"`
	}
	for _, path := range paths {
		f, err := a.importRun(ctx, s, path, as)
		if ctx.Err() != nil {
			return errors.New("interrupted; import the files again, which stores none twice")
		}
		if err != nil {
			f = importedFile{Path: path, Verdicts: term.Tally{}, Error: path + ": " + err.Error(), Warnings: []string{}, Basis: term.BasisOf(event.Info{})}
			a.notef("error: %s", f.Error)
			a.exit = exitError
		} else if !a.json() {
			a.showImported(f)
		}
		out.Files = append(out.Files, f)
	}
	if a.json() {
		return writeJSON(a.stdout, out)
	}
	return nil
}

func (a *app) importRun(ctx context.Context, s *store.Store, path string, as importer.ImportOptions) (importedFile, error) {
	r, err := importer.File{Path: path}.Open(ctx, a.stdin, func(_, _ int64) {})
	if err != nil {
		return importedFile{}, err
	}
	defer r.Close()
	tally := term.Tally{}
	result, repeat, err := importer.RunFile(ctx, s, r, as, func(o judge.Outcome) { tally[o.Verdict]++ })
	if errors.Is(err, runfile.ErrOtherKind) {
		err = fmt.Errorf("%w; import takes what `export -o FILE.slacrun` wrote, and `slacjudge judge` takes captures", err)
	}
	return importedFile{Path: path, Run: result.Run, Repeat: repeat, Verdicts: tally, Digest: result.Digest, Warnings: report.OrEmpty(result.Warnings),
		Basis: term.BasisOf(result.Info, result.Overrides...)}, err
}

func (a *app) showImported(f importedFile) {
	for _, warning := range f.Warnings {
		a.notef("warning: %s: %s", f.Path, warning)
	}
	fate := "stored"
	if f.Repeat {
		fate = "was in the store already"
	}
	fmt.Fprintln(a.stdout, term.Safe(fmt.Sprintf("%s: run %s %s; %s", f.Path, f.Run, fate, f.After(f.Verdicts.String()))))
	fmt.Fprintln(a.stdout, "  evidence: SHA-256", f.Digest)
}
