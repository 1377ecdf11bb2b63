package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

func init() { commands = append(commands, (*app).runsCommand) }

func (a *app) runsCommand() *cobra.Command {
	var selection filterFlags
	cmd := &cobra.Command{
		Use:     "runs [RUN...]",
		Short:   "List the stored runs with their verdicts, the latest stored last",
		Example: "  slacjudge runs\n  slacjudge runs --device MG --label firmware=1.2 --since 2023-01-01",
		RunE: func(cmd *cobra.Command, ids []string) error {
			filter, err := selection.filter(ids)
			if err != nil {
				return err
			}
			s, err := a.existingStore(cmd.Context())
			if err != nil {
				return err
			}
			listed := 0
			each := func(show func(store.Run)) error {
				return s.Runs(cmd.Context(), filter, func(r store.Run) error {
					show(r)
					listed++
					return nil
				})
			}
			list := a.listRuns
			if a.json() {
				list = a.listRunsJSON
			}
			err = list(each)
			if err == nil && listed == 0 {
				a.noteNoRuns(cmd.Context(), s)
			}
			return err
		},
	}
	selection.add(cmd)
	return cmd
}

type listedRun struct {
	Run       string            `json:"run"`
	Mode      event.Mode        `json:"mode"`
	Device    string            `json:"device"`
	Labels    map[string]string `json:"labels"`
	SUT       event.SUT         `json:"sut,omitempty"`
	Path      string            `json:"path,omitempty"`
	Started   time.Time         `json:"started"`
	Stored    time.Time         `json:"stored"`
	Ended     bool              `json:"ended"`
	Events    int64             `json:"events"`
	Verdict   judge.Verdict     `json:"verdict"`
	Pass      int               `json:"pass"`
	Inconc    int               `json:"inconc"`
	Fail      int               `json:"fail"`
	Error     int               `json:"error"`
	Matched   int               `json:"matched"`
	Suite     string            `json:"suite"`
	Overrides []string          `json:"overrides"`
	Warnings  []string          `json:"warnings"`
	term.Basis
}

func (a *app) listRunsJSON(each func(func(store.Run)) error) error {
	out := newStream(a.stdout)
	out.openList(`{"runs": `)
	err := each(func(r store.Run) {
		labels := map[string]string{}
		maps.Copy(labels, r.Info.Labels)
		out.item()
		putJSON(out, "", listedRun{
			r.ID, r.Info.Mode, r.Info.Device, labels, r.Info.SUT, r.Info.Path, r.Started, r.Stored, r.Ended, r.Events,
			report.Verdict(r), r.Tally[judge.Pass], r.Tally[judge.Inconc], r.Tally[judge.Fail], r.Tally[judge.Error], r.Matched,
			r.Suite, r.Overrides, r.Warnings, term.BasisOf(r.Info, r.Overrides...),
		})
	})
	if err != nil {
		return err
	}
	out.closeList()
	out.put("}\n")
	return out.close()
}

func (a *app) listRuns(each func(func(store.Run)) error) error {
	out, headed := newStream(a.stdout), false
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	err := each(func(r store.Run) {
		if !headed {
			headed = true
			fmt.Fprintln(table, "RUN\tSTARTED (UTC)\tDEVICE\tVERDICTS\tWHAT")
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", term.Safe(r.ID), r.Started.Format(time.DateTime),
			term.Safe(cmp.Or(r.Info.Device, "-")), term.Tally(r.Tally), term.Safe(report.About(r)))
	})
	return errors.Join(err, table.Flush(), out.close())
}
