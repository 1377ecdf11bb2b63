package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/store"
)

func init() { commands = append(commands, (*app).backupCommand, (*app).restoreCommand) }

func (a *app) backupCommand() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "backup -o FILE",
		Short: "Copy the whole store, with its history, into one file",
		Long: `Copy the whole store, with its history, into one file. Other commands may be running: writers wait until it is done.
The file holds network keys and vehicles' addresses, so only its owner may read it.`,
		Example: "  slacjudge backup -o lab-2026-03-01.tar.zst",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			dir, err := a.dataDir()
			switch {
			case err != nil:
				return err
			case output == "":
				return errors.New("give -o FILE")
			case !store.Exists(dir):
				return fmt.Errorf("there is no store in %s", dir)
			}
			s, err := a.openStore(cmd.Context())
			if err != nil {
				return err
			}
			return a.writeFile(output, 0o600, func(w io.Writer) error { return s.Backup(cmd.Context(), w) })
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `file` to write")
	return cmd
}

func (a *app) restoreCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "restore FILE",
		Short:   "Make a store from a backup, in a data folder that has none",
		Example: "  slacjudge restore lab-2026-03-01.tar.zst --data restored/",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir, err := a.findDataDir()
			if err != nil {
				return err
			}
			backup, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer backup.Close()
			s, err := store.Restore(cmd.Context(), dir, backup)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			runs := 0
			err = s.Runs(cmd.Context(), store.Filter{}, func(store.Run) error {
				runs++
				return nil
			})
			switch {
			case err != nil:
			case a.json():
				err = writeJSON(a.stdout, map[string]int{"runs": runs})
			default:
				_, err = fmt.Fprintf(a.stdout, "restored %s to %s\n", term.Counted(runs, "run"), term.Safe(dir))
			}
			return err
		},
	}
}
