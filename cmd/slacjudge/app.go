package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
)

const (
	exitPass   = 0
	exitFail   = 1
	exitError  = 2
	exitInconc = 3
)

// app is what all commands share: the global flags, the streams and the exit code.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	data, format   string
	exit           int
	recovered      bool
	cleanups       []func() error // run when the command ends, last first
}

func (a *app) json() bool { return a.format == "json" }

// exitBy sets the exit code from the worst verdict of a command.
func (a *app) exitBy(worst judge.Verdict) {
	switch worst {
	case judge.Pass:
		a.exit = exitPass
	case judge.Fail:
		a.exit = exitFail
	case judge.Error:
		a.exit = exitError
	default:
		a.exit = exitInconc
	}
}

func (a *app) cleanUp() {
	for _, undo := range slices.Backward(a.cleanups) {
		if err := undo(); err != nil {
			a.notef("warning: %v", err)
		}
	}
}

// notef writes a line of progress or warning to stderr.
func (a *app) notef(format string, args ...any) {
	fmt.Fprintln(a.stderr, term.Safe(fmt.Sprintf(format, args...)))
}

// dataDir returns the data folder, which need not exist yet. The first call archives what crashed runs have left in it.
func (a *app) dataDir() (string, error) {
	dir, err := a.findDataDir()
	if err == nil && !a.recovered {
		a.recovered = true
		a.recoverLogs(dir)
	}
	return dir, err
}

func (a *app) findDataDir() (string, error) {
	for _, dir := range []string{a.data, os.Getenv("SLACJUDGE_DATA")} {
		if dir != "" {
			return dir, nil
		}
	}
	base, err := userDataDir()
	if err != nil {
		return "", fmt.Errorf("no data folder: give --data or set SLACJUDGE_DATA (%w)", err)
	}
	return filepath.Join(base, "slacjudge"), nil
}

func userDataDir() (string, error) {
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		return os.UserConfigDir()
	}
	if dir := os.Getenv("XDG_DATA_HOME"); dir != "" {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "share"), err
}

func writeJSON[T any](w io.Writer, value T) error { return term.JSONEncoder(w, "").Encode(value) }
