package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/bench/doctor"
	"github.com/slacjudge/slacjudge/internal/output/outfile"
	"github.com/slacjudge/slacjudge/internal/output/term"
)

func init() { commands = append(commands, (*app).doctorCommand) }

func (a *app) doctorCommand() *cobra.Command {
	var (
		sutName, benchFile, output string
		settings                   profileFlags
		software                   softwareFlags
		complete                   bool
	)
	cmd := &cobra.Command{
		Use:   "doctor [--bench FILE] [--sut secc|evcc] [-- COMMAND...]",
		Short: "Check a bench, and list the selected cases that it cannot run",
		Long: `Check a bench: rights, interface, modem, pilot board, commands and timer jitter.
It reads the modem's make, firmware and role, and gives it a random key to measure its restart, which takes 10 s.
It never writes the modem's configuration. Then it lists the selected cases that it cannot run, which would be inconclusive.

The pilot is left in its safe state, and a software device is started once. With --sut evcc each relay is switched once.
Exits 2 if a check finds a problem.`,
		Example: "  slacjudge doctor --bench bench.toml --sut secc --profile profile.toml -o doctor.json",
		Args:    software.onlyCommand,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := software.check(cmd, benchFile); err != nil {
				return err
			}
			sut, err := parseSUT(sutName)
			if err != nil {
				return err
			}
			p, err := settings.load()
			if err != nil {
				return err
			}
			report, err := a.diagnose(cmd.Context(), benchFile, output, sut, software.options(a, p), complete)
			if err != nil {
				return err
			}
			if report.Problems() > 0 {
				a.exit = exitError
			}
			if a.json() {
				return writeJSON(a.stdout, report)
			}
			printDiagnosis(a.stdout, report)
			return nil
		},
	}
	cmd.Flags().StringVar(&benchFile, "bench", "", "TOML `file` that describes the bench (see init)")
	cmd.Flags().StringVar(&sutName, "sut", "secc", sutUsage)
	cmd.Flags().StringVarP(&output, "output", "o", "", "also save the result and the modem's answers in this JSON `file`, for a bug report; it holds no key")
	cmd.Flags().BoolVar(&complete, "complete", false, completeUsage)
	software.add(cmd)
	settings.add(cmd)
	return cmd
}

// diagnose examines a bench, and saves what it saw unless output is "".
func (a *app) diagnose(ctx context.Context, benchFile, output string, sut event.SUT, opts bench.Options, complete bool) (doctor.Report, error) {
	if output != "" {
		if err := outfile.Check(output); err != nil {
			return doctor.Report{}, err
		}
	}
	report, err := doctor.Examine(ctx, benchFile, sut, opts, complete)
	if err != nil || output == "" {
		return report, err
	}
	if err := outfile.Write(output, 0o666, func(w io.Writer) error { return writeJSON(w, report.Record()) }); err != nil {
		return report, err
	}
	a.notef("wrote %s", output)
	return report, nil
}

func printDiagnosis(w io.Writer, report doctor.Report) {
	for _, c := range report.Checks {
		status, name := c.Status, c.Name
		for line := range strings.SplitSeq(c.Detail, "\n") {
			fmt.Fprintf(w, "%-8s %-10s %s\n", status, name, term.Safe(line))
			status, name = "", ""
		}
	}
	if report.Problems() > 0 {
		fmt.Fprintln(w, "\nMend the problems above, and ask again for the cases that this bench can run.")
		return
	}
	fmt.Fprintf(w, "\nThis bench can run %d of the %d cases selected for --sut %s.\n", report.Selected-len(report.CannotRun), report.Selected, report.SUT)
	var reasons []string
	byReason := map[string][]string{}
	for _, gap := range report.CannotRun {
		if byReason[gap.Reason] == nil {
			reasons = append(reasons, gap.Reason)
		}
		byReason[gap.Reason] = append(byReason[gap.Reason], gap.ID)
	}
	for _, reason := range reasons {
		fmt.Fprintf(w, "\nInconclusive (%d): %s\n", len(byReason[reason]), reason)
		for _, id := range byReason[reason] {
			fmt.Fprintln(w, " ", id)
		}
	}
}
