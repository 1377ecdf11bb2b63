package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/store"
)

func init() { commands = append(commands, (*app).deleteCommand) }

func (a *app) deleteCommand() *cobra.Command {
	var (
		selection filterFlags
		yes       bool
	)
	cmd := &cobra.Command{
		Use:   "delete [RUN...]",
		Short: "Delete stored runs for good, and free their space",
		Long: `Delete the runs that are named, or that the filters select, with their traces and history.
It lists them and asks first. The store is then written anew, which needs room for a second copy.`,
		Example: "  slacjudge delete 683d\n  slacjudge delete --until 2024-12-31 --label site=north --yes",
		RunE: func(cmd *cobra.Command, ids []string) error {
			filter, err := selection.narrowFilter(ids)
			if err != nil {
				return err
			}
			return a.delete(cmd.Context(), filter, yes)
		},
	}
	selection.add(cmd)
	cmd.Flags().BoolVar(&yes, "yes", false, "delete without asking")
	return cmd
}

func (a *app) delete(ctx context.Context, filter store.Filter, yes bool) error {
	s, runs, err := a.selectedRuns(ctx, filter)
	if err != nil {
		return err
	}
	out := struct {
		Deleted []string `json:"deleted"`
		Freed   int64    `json:"freed_bytes"`
	}{Deleted: []string{}}
	node, err := a.node(bus.Remote{})
	for _, r := range runs {
		out.Deleted = append(out.Deleted, r.ID)
		if err == nil && !r.Ended {
			err = node.CheckArchived(r.ID)
		}
	}
	if err == nil && len(runs) > 0 && !yes {
		err = a.confirmDeleting(ctx, runs)
	}
	if err == nil && len(runs) > 0 {
		err = s.Delete(ctx, out.Deleted)
	}
	if err != nil {
		return err
	}
	if len(runs) > 0 {
		out.Freed, err = s.Compact(ctx)
	}
	if err != nil {
		a.notef("warning: the runs are deleted, but their bytes stay in the file until later runs or another delete replace them: %v", err)
	}
	if a.json() {
		return writeJSON(a.stdout, out)
	}
	_, err = fmt.Fprintf(a.stdout, "deleted %s, and freed %.1f MB\n", term.Counted(len(runs), "run"), float64(out.Freed)/1e6)
	return err
}

func (a *app) confirmDeleting(ctx context.Context, runs []store.Run) error {
	const listed = 20
	for _, r := range runs[:min(len(runs), listed)] {
		a.notef("%s  %s  %s", r.ID, term.Tally(r.Tally), strings.TrimPrefix(r.Info.Device+", "+report.About(r), ", "))
	}
	if len(runs) > listed {
		a.notef("and %d more", len(runs)-listed)
	}
	fmt.Fprintf(a.stderr, "Delete %s for good? [y/N] ", term.Counted(len(runs), "run"))
	answer := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(a.stdin).ReadString('\n')
		answer <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case word := <-answer:
		if slices.Contains([]string{"y", "yes"}, word) {
			return nil
		}
	case <-ctx.Done():
	}
	return errors.New("nothing was deleted; answer y, or give --yes")
}
