// Command slacjudge tests the SLAC handshake of chargers and vehicles, and judges captures of it.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/suites"
)

func main() {
	os.Exit(execute(untilSignal(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	defer a.cleanUp()
	root := a.rootCommand()
	root.SetArgs(args)
	if err := root.ExecuteContext(ctx); err != nil {
		lines := strings.Split(strings.ReplaceAll(strings.TrimSpace(err.Error()), "\t", "  "), "\n")
		for i, line := range lines {
			lines[i] = term.Safe(line)
		}
		fmt.Fprintln(stderr, "slacjudge:", strings.Join(lines, "\n"))
		return exitError
	}
	return a.exit
}

// commands holds each command's constructor; its file adds it.
var commands []func(*app) *cobra.Command

// groups sorts the commands under --help.
var groups = []struct{ title, commands string }{
	{"Explain a capture:", "judge capture rules"},
	{"Test a device:", "run replay init doctor cases simulate faults selftest"},
	{"Read results:", "runs show report diff fleet web sql"},
	{"Keep results:", "rejudge relabel delete export import backup restore"},
	{"Run a lab:", "serve watch"},
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "slacjudge",
		Short: "Test the SLAC handshake of chargers and vehicles (ISO 15118-5), and judge captures of it",
		Long: `Test the SLAC handshake of chargers and vehicles (ISO 15118-5), and judge captures of it.

Exit codes: 0 all pass; 1 a fail; 2 bad usage, bad input or the tester's own error;
3 inconclusive but no fail. Commands that give no verdict exit 0 or 2.

A RUN is a run's id, the start of one, or latest: the run that was last begun or judged.`,
		Example:       "  slacjudge run --sut secc\n  slacjudge judge capture.pcap",
		Version:       version.Program() + " (suite " + suites.Version + ")",
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if a.format != "text" && a.format != "json" && (a.format != "csv" || cmd.Name() != "sql" && cmd.Name() != "fleet") {
				return fmt.Errorf("--format takes text or json, and for sql and fleet csv; not %q", a.format)
			}
			return nil
		},
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().StringVar(&a.data, "data", "", "data folder (default $SLACJUDGE_DATA, else slacjudge in your user data folder)")
	root.PersistentFlags().StringVar(&a.format, "format", "text", "output format: text or json; for sql and fleet also csv")
	for _, g := range groups {
		root.AddGroup(&cobra.Group{ID: g.commands, Title: g.title})
	}
	for _, newCommand := range commands {
		cmd := newCommand(a)
		for _, g := range groups {
			if slices.Contains(strings.Fields(g.commands), cmd.Name()) {
				cmd.GroupID = g.commands
			}
		}
		root.AddCommand(cmd)
	}
	return root
}
