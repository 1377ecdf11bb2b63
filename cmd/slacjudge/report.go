package main

import (
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/outfile"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
)

func init() { commands = append(commands, (*app).reportCommand) }

func (a *app) reportCommand() *cobra.Command {
	var (
		only   subjectFlags
		output string
	)
	cmd := &cobra.Command{
		Use:   "report RUN -o FILE",
		Short: "Write a stored run as a page with timelines, as JUnit XML, as JSON or as CSV",
		Long: `Write a stored run as a page with timelines, as JUnit XML, as JSON or as CSV.
The file's ending picks the format: .html, .xml, .json or .csv. Network keys are masked.
--case and --attempt narrow a report, but its verdict and its coverage stay those of the whole run.

In JUnit a fail is a failure and an error an error; an inconc, or a case that never ran, is skipped.
CSV has a row for each finding, whose role is finding, advisory or tolerated. An apostrophe goes
before text that a spreadsheet would take for a formula.`,
		Example: "  slacjudge report 683d -o report.html\n  slacjudge report 683d -o junit.xml",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			format, err := report.FormatOf(output)
			if err != nil {
				return err
			}
			r, err := a.loadReport(cmd.Context(), args[0], only)
			if err != nil {
				return err
			}
			return a.writeOutput(output, func(w io.Writer) error { return format(report.Set{Reports: []*report.Report{r}}, w) })
		},
	}
	only.add(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `file` to write")
	return cmd
}

func ending(path string) string { return strings.ToLower(filepath.Ext(path)) }

// writeOutput writes a file that holds no secret, and says so.
func (a *app) writeOutput(path string, write func(io.Writer) error) error {
	return a.writeFile(path, 0o666, write)
}

func (a *app) writeFile(path string, mode fs.FileMode, write func(io.Writer) error) error {
	if err := outfile.Write(path, mode, write); err != nil {
		return err
	}
	if a.json() {
		return writeJSON(a.stdout, map[string]string{"path": path})
	}
	_, err := fmt.Fprintln(a.stdout, "wrote", term.Safe(path))
	return err
}
