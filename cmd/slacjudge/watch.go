package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/judge"
)

func init() { commands = append(commands, (*app).watchCommand) }

// watchJSON is a line of watch's output. It has an event, or a verdict with its basis.
type watchJSON struct {
	Event   *event.Event  `json:"event,omitempty"`
	Verdict *judge.Scored `json:"verdict,omitempty"`
	*term.Basis
}

func (a *app) watchCommand() *cobra.Command {
	var (
		nats          natsFlags
		verdicts, all bool
	)
	cmd := &cobra.Command{
		Use:   "watch [RUN]",
		Short: "Show a lab's events and verdicts as they happen",
		Long: `Show a lab's events and verdicts as they happen, until Ctrl-C. Given a run, or the start of its id,
show only that one, from as far back as the log holds it. Without --nats, watch the server that serve runs
on this data folder. With --format json, each line is {"event": …} or {"verdict": …}.`,
		Example: "  slacjudge watch\n  slacjudge watch --nats nats://lab:4222 --token-file token --verdicts",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			node, err := a.node(nats.remote())
			if errors.Is(err, errNoLab) || err == nil && node.Remote.URL == "" {
				node.Remote.URL, err = node.ServedURL(), nil
				if node.Remote.URL == "" {
					err = errors.New("there is no lab to watch: give --nats, or start `slacjudge serve` on this data folder")
				}
			}
			if err != nil {
				return err
			}
			w := live.Watcher{
				Ready: func() { node.Notify("watching " + node.Remote.String()) },
				Event: func(e event.Event) {
					if !verdicts && (all || !routine(e)) {
						a.watchEvent(e)
					}
				},
				Verdict: a.watchVerdict,
			}
			if len(args) > 0 {
				w.Run = args[0]
			}
			return node.Watch(cmd.Context(), w)
		},
	}
	cmd.Flags().BoolVar(&verdicts, "verdicts", false, "show only verdicts")
	cmd.Flags().BoolVar(&all, "all", false, "show heartbeats, clock readings and the tester's steps too")
	cmd.MarkFlagsMutuallyExclusive("verdicts", "all")
	nats.add(cmd)
	return cmd
}

func routine(e event.Event) bool {
	return e.Kind == event.KindHeartbeat || e.Kind == event.KindStep && e.Step.Error == "" || e.Kind == event.KindClock && e.Clock.Step == 0
}

// A watcher whose output is closed is ended by SIGPIPE, so these ignore errors.
func (a *app) watchEvent(e event.Event) {
	if a.json() {
		_ = writeLine(a.stdout, watchJSON{Event: &e})
		return
	}
	fmt.Fprintln(a.stdout, term.Safe(fmt.Sprintf("%s %s %-9s %s", time.Unix(0, e.Time).Format("15:04:05.000000"), e.Run, e.Source, live.Describe(e))))
}

func (a *app) watchVerdict(v judge.Scored, info event.Info) {
	basis := term.BasisOf(info)
	if a.json() {
		_ = writeLine(a.stdout, watchJSON{Verdict: &v, Basis: &basis})
		return
	}
	term.Outcome(a.stdout, basis.After(v.Run+" "+attemptTitle(v.Outcome)), v.Outcome)
	if v.Connection != nil {
		term.Story(a.stdout, v.Connection)
	}
}

// writeLine writes JSON on one line, for output that streams.
func writeLine[T any](w io.Writer, value T) error { return json.NewEncoder(w).Encode(value) }
