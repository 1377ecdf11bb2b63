package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).captureCommand) }

type captureFlags struct {
	profileFlags
	deviceFlags
	nats natsFlags

	iface, bench, follow string
	sources              []string
	duration             time.Duration
}

func (a *app) captureCommand() *cobra.Command {
	var f captureFlags
	cmd := &cobra.Command{
		Use:   "capture --interface NAME | --bench FILE",
		Short: "Listen to a live link, and judge matching attempts as they happen",
		Long: `Listen to a live link, and to the pilot if the bench file has a board for it, until Ctrl-C.
Nothing is sent. Each matching attempt is judged by the passive rules and stored.

A match gets its verdict at the first V2G traffic, or after 13 s. An attempt is shown again when
its connection ends, or if a pause or the unplugging adds findings.

With --follow, record for a bench instead: capture joins each run in the lab that has this
--bench-name and leaves the link or the pilot to it with --remote. A serial port serves one process,
so the pilot needs a board or a stdio command of its own, which acts as an unplugged vehicle.`,
		Example: `  slacjudge capture --interface eth1 --device "Site 12"
  slacjudge capture --bench bench.toml --duration 10m
  slacjudge capture --nats nats://lab:4222 --follow bench-3 --interface eth1`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.check(cmd); err != nil {
				return err
			}
			return a.capture(cmd.Context(), &f)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.iface, "interface", "", "`name` of the Ethernet interface to listen on")
	flags.StringVar(&f.bench, "bench", "", "bench `file` that names the interface and the pilot board")
	flags.StringArrayVar(&f.sources, "source", nil, "`what` to record of the bench: link or pilot (repeatable; default both)")
	flags.DurationVar(&f.duration, "duration", 0, "stop after this long, such as 90s or 8h")
	f.profileFlags.add(cmd)
	f.deviceFlags.add(cmd)
	f.nats.add(cmd)
	flags.StringVar(&f.follow, "follow", "", "record for the runs of the bench with this `name`")
	return cmd
}

func (f *captureFlags) check(cmd *cobra.Command) error {
	following := cmd.Flags().Changed("follow")
	switch {
	case (f.iface == "") == (f.bench == ""):
		return errors.New("say where to listen, with either --interface or --bench")
	case f.iface != "" && slices.ContainsFunc(f.sources, func(s string) bool { return s != "link" }):
		return errors.New("an --interface has no pilot to record; --bench names a pilot board")
	case f.duration < 0:
		return errors.New("--duration is negative")
	case following && (f.follow == "" || f.nats.remote().URL == ""):
		return errors.New("--follow needs the name of a bench, and --nats")
	case following && slices.ContainsFunc([]string{"profile", "set", "device", "label"}, cmd.Flags().Changed):
		return errors.New("with --follow, the profile, device and labels are those that run is given")
	}
	return nil
}

func (a *app) capture(ctx context.Context, f *captureFlags) error {
	p, err := f.load()
	if err != nil {
		return err
	}
	info := event.Info{Mode: event.ModeListen, Program: version.Program(), Device: f.device, Profile: p.Changed()}
	info.Labels, err = f.labels()
	if err != nil {
		return err
	}
	node, err := a.node(f.nats.remote())
	if err != nil {
		return err
	}
	var r *bench.Bench
	if f.iface != "" {
		r, err = bench.ListenOn(f.iface)
	} else {
		r, err = bench.Listen(f.bench, f.sources)
	}
	if err != nil {
		return err
	}
	defer a.closeBench(r)
	info.Bench = r.About

	what := strings.Join(slices.Sorted(maps.Keys(r.Taps)), " and ")
	if f.follow != "" {
		if f.duration > 0 {
			var stop context.CancelFunc
			ctx, stop = context.WithTimeout(ctx, f.duration)
			defer stop()
		}
		return node.Follow(ctx, f.follow, r.Taps, func() { node.Notify(fmt.Sprintf("following bench %s, to record its %s", f.follow, what)) })
	}
	if r.Taps["link"] == nil {
		return errors.New("attempts cannot be judged without recording the link; the pilot alone is for --follow")
	}
	result := captureResult{app: a, run: live.NewRunID(), outcomes: map[string]judge.Outcome{}}
	recording := live.Recording{Part: bus.Part{Run: result.run, N: 1}, Show: result.show}
	warnings, err := node.Listen(ctx, recording, info, r.Taps, func(ctx context.Context) {
		node.Notify(fmt.Sprintf("run %s: listening to the %s on %s; Ctrl-C ends it", result.run, what, info.Bench.Interface))
		var enough <-chan time.Time
		if f.duration > 0 {
			enough = time.After(f.duration)
		}
		select {
		case <-ctx.Done():
		case <-enough:
		}
	})
	if err != nil && len(result.outcomes) == 0 {
		return err
	}
	return errors.Join(err, result.finish(term.BasisOf(info), warnings))
}

type captureJSON struct {
	Run           string              `json:"run"`
	Attempts      []attemptJSON       `json:"attempts"`
	Connections   []*judge.Connection `json:"connections"`
	ChangedTimers []profile.Change    `json:"changed_timers"`
	Warnings      []string            `json:"warnings"`
}

// captureResult gathers the verdicts of a live capture, and shows each as it comes.
type captureResult struct {
	*app
	run      string
	outcomes map[string]judge.Outcome
}

func (r *captureResult) show(v judge.Scored) {
	if r.json() {
		r.outcomes[v.Subject] = v.Outcome
		return
	}
	// An attempt comes again, unchanged, when its connection is decided.
	if shown, again := r.outcomes[v.Subject]; !again || shown.Verdict != v.Verdict || shown.Reason != v.Reason {
		r.showLive(r.outcomes, attemptTitle(v.Outcome), v.Outcome)
	}
	if v.Connection != nil {
		term.Story(r.stdout, v.Connection)
	}
	r.outcomes[v.Subject] = judge.Outcome{Verdict: v.Verdict, Reason: v.Reason} // a capture may last for weeks
}

func (r *captureResult) finish(basis term.Basis, warnings []string) error {
	out, tally := captureJSON{r.run, []attemptJSON{}, []*judge.Connection{}, basis.ChangedTimers, report.OrEmpty(warnings)}, term.Tally{}
	for _, o := range slices.SortedFunc(maps.Values(r.outcomes), func(a, b judge.Outcome) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.Subject, b.Subject))
	}) {
		tally[o.Verdict]++
		if o.Attempt != nil {
			out.Attempts = append(out.Attempts, newAttemptJSON(o))
		}
		if o.Connection != nil {
			out.Connections = append(out.Connections, o.Connection)
		}
	}
	r.exitBy(tally.Worst())
	r.warn(warnings)
	if r.json() {
		return writeJSON(r.stdout, out)
	}
	return r.summarise(r.run, basis, fmt.Sprintf("%s: %s", term.Counted(len(r.outcomes), "attempt"), tally))
}
