package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pki"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).initCommand) }

func (a *app) initCommand() *cobra.Command {
	var withPKI bool
	cmd := &cobra.Command{
		Use:     "init [FOLDER]",
		Short:   "Write a commented profile.toml and bench.toml, leaving files that exist alone",
		Example: "  slacjudge init\n  slacjudge init lab/wallbox\n  slacjudge init --pki",
		Args:    cobra.MaximumNArgs(1),
		RunE:    func(_ *cobra.Command, args []string) error { return a.initFolder(append(args, ".")[0], withPKI) },
	}
	cmd.Flags().BoolVar(&withPKI, "pki", false, "also write a test PKI for TLS and Plug and Charge into pki/, and name it in a new bench.toml")
	return cmd
}

// pkiSettings matches the lines of the bench file's template that name the test PKI.
var pkiSettings = regexp.MustCompile(`(?m)^# (\w+ = "pki/.*)$`)

func (a *app) initFolder(dir string, withPKI bool) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	result := map[string][]string{"written": {}, "kept": {}}
	// tell reports files as written, or as kept if they were there. It passes on any other error.
	tell := func(err error, paths ...string) error {
		outcome := "written"
		if errors.Is(err, os.ErrExist) {
			outcome = "kept"
		} else if err != nil {
			return err
		}
		result[outcome] = append(result[outcome], paths...)
		for i := 0; i < len(paths) && !a.json(); i++ {
			fmt.Fprintf(a.stdout, "%-8s %s\n", outcome, term.Safe(paths[i]))
		}
		return nil
	}

	profilePath, benchPath, benchText := filepath.Join(dir, "profile.toml"), filepath.Join(dir, "bench.toml"), benchfile.Template
	folder := filepath.Join(dir, "pki")
	files := pki.In(folder)
	if withPKI {
		if err := tell(writeNewPKI(folder), files.All()...); err != nil {
			return err
		}
		benchText = pkiSettings.ReplaceAllString(benchText, "$1")
	}
	for _, file := range [][2]string{{profilePath, profile.Template()}, {benchPath, benchText}} {
		if err := tell(writeNew(file[0], file[1]), file[0]); err != nil {
			return err
		}
	}
	if a.json() {
		return writeJSON(a.stdout, result)
	}
	if withPKI {
		a.notef("A vehicle must trust %s and hold %s; a charger must trust %s and hold %s. They are for tests only.",
			files.Root, files.Contract, files.ContractRoot, files.Certificate)
	}
	if slices.Contains(result["written"], files.Root) && slices.Contains(result["kept"], benchPath) {
		a.notef("%s needs these lines under [v2g]:", benchPath)
		for _, line := range pkiSettings.FindAllStringSubmatch(benchfile.Template, -1) {
			a.notef("  %s", line[1])
		}
	}
	a.notef("Edit the profile and the bench file, then: slacjudge doctor --sut secc --bench %s --profile %s", benchPath, profilePath)
	return nil
}

// writeNewPKI makes a test PKI in a folder that does not exist yet. The files of one belong together, so it adds none to an old folder.
func writeNewPKI(folder string) error {
	made, err := pki.NewTest()
	if err == nil {
		err = made.Write(folder)
	}
	if !errors.Is(err, os.ErrExist) {
		return err
	}
	for _, path := range pki.In(folder).All() {
		if _, missing := os.Stat(path); missing != nil {
			return fmt.Errorf("%s exists, and has no %s: move it away to get a new test PKI", folder, filepath.Base(path))
		}
	}
	return err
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
