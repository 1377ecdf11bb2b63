package main

import (
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/sqlout"
	"github.com/slacjudge/slacjudge/store"
)

func init() { commands = append(commands, (*app).sqlCommand) }

func (a *app) sqlCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "sql QUERY",
		Short: "Run a read-only SQL query on the store",
		Long: `Run one SELECT, in DuckDB's dialect, on the store. It can change nothing and reach no file.
DESCRIBE, SHOW and SUMMARIZE work too. A QUERY of - is read from standard input.
The query must fit in memory, and commands that write wait while it runs.

The views are runs, events, frames, verdicts, connections and findings, and for the past history,
finding_history and run_history. "DESCRIBE findings" lists a view's columns.
The column run joins all views, and subject_key joins verdicts with findings. Network keys are not masked.`,
		Example: `  slacjudge sql "SELECT rule, count(*) FROM findings WHERE verdict = 'fail' GROUP BY rule ORDER BY 2 DESC"
  slacjudge sql "SELECT device, max(measured_ms) FROM findings WHERE rule = 'TP_match_response' GROUP BY device"`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || strings.TrimSpace(args[0]) == "" {
				return errors.New(`give one query, in quotes: slacjudge sql "SELECT * FROM runs"`)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			query := args[0]
			if query == "-" {
				text, err := io.ReadAll(a.stdin)
				if err != nil {
					return err
				}
				query = string(text)
			}
			s, err := a.existingStore(cmd.Context())
			if err != nil {
				return err
			}
			result := sqlout.Result{JSON: a.json(), CSV: a.format == "csv"}
			defer result.Close()
			err = s.Read(cmd.Context(), func(snapshot *store.Snapshot) error {
				rows, err := snapshot.Query(query)
				if err != nil {
					return err
				}
				defer rows.Close()
				return result.Collect(rows)
			})
			if err != nil {
				return err
			}
			return result.Print(a.stdout)
		},
	}
}
