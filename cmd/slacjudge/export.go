package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/export"
	"github.com/slacjudge/slacjudge/internal/output/term"
)

func init() { commands = append(commands, (*app).exportCommand) }

type exportFlags struct {
	output, parquet string
	anonymize       bool
}

func (a *app) exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export {RUN -o FILE | --parquet DIR}",
		Short: "Write a run for Wireshark or for another store, or the whole store as Parquet",
		Long: `Write a run for Wireshark or for another store, or the whole store as Parquet.

  FILE.pcapng    the frames, with findings as packet comments and pilot readings as ST vendor frames
  FILE.slacrun   the whole run, which slacjudge import judges to the same verdicts

Both hold network keys and the vehicle's address. --anonymize replaces those and changes no
verdict; it keeps the device's name, the labels, the times and what was charged.

The verdicts are those of this version, with the --set of the last rejudge. A pcapng has no place for
uncertainty, so if the run's is over 1 ms, export names the value to give to judge --uncertainty.

--parquet writes DIR/VIEW/day=YYYY-MM-DD/*.parquet, by the day (UTC) on which a run started, for the views
runs, events, frames, verdicts, connections, findings and history. For Spark and Trino, timestamps are cut
to microseconds (time_ns keeps the rest), seq is a decimal and JSON is text. It takes no --anonymize,
because the history quotes addresses.`,
		Example: `  slacjudge export 683d -o session.pcapng
  slacjudge export 683d -o for-the-vendor.slacrun --anonymize
  slacjudge export --parquet lake/`,
		Args: func(_ *cobra.Command, runs []string) error { return f.check(runs) },
		RunE: func(cmd *cobra.Command, runs []string) error { return a.export(cmd.Context(), &f, runs) },
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "`file` to write, ending in .pcapng or .slacrun")
	cmd.Flags().StringVar(&f.parquet, "parquet", "", "write the views of the whole store to this new or empty `folder`")
	cmd.Flags().BoolVar(&f.anonymize, "anonymize", false, "replace MAC addresses, IPv6 addresses and keys wherever they occur")
	return cmd
}

func (f *exportFlags) check(runs []string) error {
	switch {
	case f.parquet != "" && f.anonymize:
		return errors.New("--parquet cannot be anonymized, because the store's history quotes addresses\n" +
			"export the runs as .slacrun with --anonymize, import them into a new --data folder, and write Parquet from that")
	case f.parquet != "" && (len(runs) > 0 || f.output != ""):
		return errors.New("--parquet writes the whole store: give neither a run nor -o")
	case f.parquet != "":
		return nil
	case len(runs) != 1:
		return errors.New("give one run (`slacjudge runs` lists them), or --parquet DIR")
	case f.output == "":
		return errors.New("give -o FILE.pcapng or -o FILE.slacrun")
	}
	_, err := export.FormOf(f.output)
	return err
}

func (a *app) export(ctx context.Context, f *exportFlags, runs []string) error {
	s, err := a.existingStore(ctx)
	if err != nil {
		return err
	}
	var result export.Result
	if f.parquet != "" {
		result, err = export.Store(ctx, s, f.parquet)
	} else {
		result, err = export.Run(ctx, s, runs[0], f.output, f.anonymize)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return errors.New("interrupted; nothing was written")
	case err != nil:
		return err
	case a.json():
		return writeJSON(a.stdout, result)
	}
	for _, warning := range result.Warnings {
		a.notef("warning: %s", warning)
	}
	what := "run " + result.Run
	if result.Anonymized {
		what = "the anonymized " + what
	} else if result.Form == export.Parquet {
		what = "the store"
	}
	_, err = fmt.Fprintln(a.stdout, term.Safe(fmt.Sprintf("wrote %s to %s", what, result.Path)))
	return err
}
