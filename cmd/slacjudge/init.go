package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).initCommand) }

func (a *app) initCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "init [FOLDER]",
		Short:   "Write a commented profile.toml and bench.toml, leaving files that exist alone",
		Example: "  slacjudge init\n  slacjudge init lab/wallbox",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			dir := append(args, ".")[0]
			if err := os.MkdirAll(dir, 0o777); err != nil {
				return err
			}
			profilePath, benchPath := filepath.Join(dir, "profile.toml"), filepath.Join(dir, "bench.toml")
			result := map[string][]string{"written": {}, "kept": {}}
			for _, file := range [][2]string{{profilePath, profile.Template()}, {benchPath, benchfile.Template}} {
				outcome := "written"
				if err := writeNew(file[0], file[1]); errors.Is(err, os.ErrExist) {
					outcome = "kept"
				} else if err != nil {
					return err
				}
				result[outcome] = append(result[outcome], file[0])
				if !a.json() {
					fmt.Fprintf(a.stdout, "%-8s %s\n", outcome, term.Safe(file[0]))
				}
			}
			if a.json() {
				return writeJSON(a.stdout, result)
			}
			a.notef("Edit both, then: slacjudge doctor --sut secc --bench %s --profile %s", benchPath, profilePath)
			return nil
		},
	}
}

// writeNew writes a file that does not exist yet, wholly or not at all.
func writeNew(path, text string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.WriteString(text)
	err = errors.Join(err, f.Close())
	if err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
