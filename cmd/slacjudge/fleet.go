package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/fleet"
)

func init() { commands = append(commands, (*app).fleetCommand) }

func (a *app) fleetCommand() *cobra.Command {
	var (
		selection                       filterFlags
		by, baseline, candidate, output string
		top                             int
	)
	cmd := &cobra.Command{
		Use:   "fleet [RUN...]",
		Short: "Sum up stored runs by device, label or vendor: rates, most-failed rules, and times against their limits",
		Example: `  slacjudge fleet
  slacjudge fleet --by vendor --since 2025-01-01 -o fleet.html
  slacjudge fleet --baseline firmware=1.2 --candidate firmware=1.3`,
		RunE: func(cmd *cobra.Command, ids []string) (err error) {
			if kind := ending(output); output != "" && kind != ".html" && kind != ".htm" && kind != ".json" && kind != ".csv" {
				return fmt.Errorf("-o takes a file that ends in .html, .json or .csv, not %q", output)
			}
			if top < 0 {
				return errors.New("--top takes a number of rows, or 0 for all")
			}
			var q fleet.Question
			if q.Filter, err = selection.filter(ids); err != nil {
				return err
			}
			if q.By, err = fleet.ParseGrouping(by); err != nil {
				return err
			}
			if q.Versus, err = fleet.ParseVersus(baseline, candidate); err != nil {
				return err
			}
			s, err := a.existingStore(cmd.Context())
			if err != nil {
				return err
			}
			f, err := fleet.Load(cmd.Context(), s, q)
			if err == nil && len(f.Groups) == 0 && len(f.Warnings) == 0 {
				a.noteNoRuns(cmd.Context(), s)
			}
			switch {
			case err != nil:
				return err
			case ending(output) == ".json":
				return a.writeOutput(output, func(w io.Writer) error { return writeJSON(w, f) })
			case ending(output) == ".csv":
				return a.writeOutput(output, f.WriteCSV)
			case output != "":
				return a.writeOutput(output, func(w io.Writer) error { return f.WriteHTML(w, top) })
			case a.format == "csv":
				return f.WriteCSV(a.stdout)
			case a.json():
				return writeJSON(a.stdout, f)
			}
			return f.WriteText(a.stdout, top)
		},
	}
	selection.add(cmd)
	cmd.Flags().StringVar(&by, "by", "device", "the `grouping`: device, label:KEY, vendor (the vehicle's MAC prefix) or evse-vendor")
	cmd.Flags().StringVar(&baseline, "baseline", "", "look for regressions from the runs with this label, as `KEY=VALUE`")
	cmd.Flags().StringVar(&candidate, "candidate", "", "to the runs with this value of the same label, as `KEY=VALUE` or VALUE")
	cmd.Flags().IntVar(&top, "top", 20, "`rows` in each table or chart, worst first; 0 for all (JSON has all)")
	cmd.Flags().StringVarP(&output, "output", "o", "", "write a page of charts to this .html `file`, or the figures to a .json or .csv one")
	return cmd
}
