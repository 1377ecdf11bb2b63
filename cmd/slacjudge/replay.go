package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/internal/pipeline/recorded"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).replayCommand) }

type replayFlags struct {
	profileFlags
	deviceFlags
	software softwareFlags

	sut, bench, fault string
	paths             []string
}

func (a *app) replayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay CAPTURE... --sut secc|evcc [--bench FILE] [-- COMMAND...]",
		Short: "Play the vehicles or chargers of captures against a device",
		Long: `Play each recorded vehicle against a charger (--sut secc), or each recorded charger against a vehicle (--sut evcc).
The recorded side keeps its messages, counts and delays, and reacts to the device, which alone is judged.
Each attempt that got an answer becomes a run of its own. One is left out, with a warning,
if the capture lacks its request or the answer, cuts its messages short, or has no times.

A CAPTURE is anything that judge reads: a file, a folder, an archive or - for standard input.
The device is on the bench that --bench describes, or is the command after --, as for run.
With neither, the bench and the device are simulated.`,
		Example: `  slacjudge replay cars/ --sut secc --fault needs-all-sounds
  slacjudge replay field.pcap --sut secc --stdio-pilot -- ./my-evse -i {interface}
  slacjudge replay chargers.zip --sut evcc --bench bench.toml --device "Model 7"`,
		Args: func(cmd *cobra.Command, args []string) (err error) {
			f.paths, err = f.software.takeCommand(cmd, args)
			if err == nil && len(f.paths) == 0 {
				return errors.New("give a capture file, a folder, or - for standard input")
			}
			return err
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			outliveReader()
			if err := f.check(cmd); err != nil {
				return err
			}
			return a.replay(cmd.Context(), &f)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.sut, "sut", "", sutUsage)
	flags.StringVar(&f.bench, "bench", "", "bench `file` (see init); without it or a command, the bench is simulated")
	f.software.add(cmd)
	f.profileFlags.add(cmd)
	f.deviceFlags.add(cmd)
	flags.StringVar(&f.fault, "fault", "", "give the simulated device a fault, by `name` (see faults)")
	return cmd
}

func (f *replayFlags) simulated() bool { return f.bench == "" && f.software.Command == nil }

func (f *replayFlags) check(cmd *cobra.Command) error {
	switch given := cmd.Flags().Changed; {
	case !given("sut"):
		return errors.New("say what is under test: --sut secc (a charger) or --sut evcc (a vehicle)")
	case given("bench") && f.bench == "":
		return errors.New("--bench is empty")
	case given("fault") && f.fault == "":
		return errors.New("--fault is empty")
	case given("fault") && !f.simulated():
		return errors.New("--fault is for the simulated bench, and does not go with --bench or a command")
	}
	return f.software.check(cmd, f.bench)
}

// describe returns what all the runs have in common.
func (f *replayFlags) describe() (info event.Info, p profile.Profile, err error) {
	sut, err := parseSUT(f.sut)
	if err != nil {
		return info, p, err
	}
	p, err = f.load()
	if err != nil {
		return info, p, err
	}
	labels, err := f.labels()
	return event.Info{Mode: event.ModeReplay, Program: version.Program(), Device: f.device, Labels: labels, Profile: p.Declared(),
		SUT: sut, Seed: 1}, p, err
}

func (a *app) replay(ctx context.Context, f *replayFlags) error {
	info, p, err := f.describe()
	if err != nil {
		return err
	}
	node, err := a.node(bus.Remote{})
	if err != nil {
		return err
	}
	simulate := func() (*bench.Bench, error) { return f.software.simulate(info, p, f.fault) }
	var b *bench.Bench
	if f.simulated() {
		b, err = simulate()
	} else {
		b, err = bench.Open(f.bench, info.SUT, f.software.options(a, p))
		var stop context.CancelFunc
		ctx, stop = untilSuspended(ctx)
		defer stop()
	}
	if err != nil {
		return err
	}
	defer a.closeBench(b)
	info.Bench = b.About

	out := newReplayOutput(a, info)
	plans, err := a.findReplays(ctx, f.paths, info, out)
	for _, plan := range plans {
		if err != nil || ctx.Err() != nil {
			break
		}
		if f.simulated() { // so that virtual time begins now
			b, err = simulate()
		} else { // so that the device never sees a key twice
			plan.Seed = uint64(rand.Uint32())
		}
		if err == nil {
			err = playReplay(ctx, node, b, plan, out)
		}
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted; the replays so far are stored")
	}
	return errors.Join(err, out.finish())
}

// findReplays reads all captures before the first is played, so that a pipe or a mistake in a name holds up no bench.
func (a *app) findReplays(ctx context.Context, paths []string, info event.Info, out *replayOutput) (plans []event.Info, err error) {
	for in, err := range (importer.Search{Stdin: a.stdin, NoEventLog: true}).Inputs(ctx, paths) {
		if err != nil {
			return nil, err
		}
		if in.PassedOver {
			continue
		}
		replays, warnings, err := recorded.Attempts(ctx, in)
		if err != nil {
			out.fail(in.Path + ": " + err.Error())
			continue
		}
		if len(replays)+len(warnings) == 0 {
			warnings = []string{"no attempt in it got an answer, so there is nothing to replay"}
		}
		out.warn(in.Path, warnings)
		for _, r := range replays {
			info.Path, info.Replay = in.Path, &r
			plans = append(plans, info)
		}
	}
	return plans, nil
}

func playReplay(ctx context.Context, node live.Node, b *bench.Bench, info event.Info, out *replayOutput) error {
	var last *judge.Scored // of the tries
	warnings, err := node.Play(ctx, live.Suite{
		Recording: live.Recording{Part: bus.Part{Run: live.NewRunID(), N: 1}, Show: func(s judge.Scored) { last = &s }},
		Bench:     b, Info: info, Cases: []string{event.ReplayCase},
	})
	if last != nil {
		out.add(info, *last)
	}
	out.warn(info.Path, warnings)
	return err
}

type replayJSON struct {
	Path        string          `json:"path"`
	FirstFrame  int             `json:"first_frame"`
	Run         string          `json:"run"`
	Matched     bool            `json:"matched"`
	Verdict     judge.Verdict   `json:"verdict"`
	Reason      string          `json:"reason"`
	Findings    []judge.Finding `json:"findings"`
	Assumptions []string        `json:"assumptions"`
}

// replayOutput writes the text as the replays end, or the JSON after the last.
type replayOutput struct {
	*app     `json:"-"`
	Replays  []replayJSON `json:"replays"`
	Warnings []string     `json:"warnings"`
	Errors   []string     `json:"errors"`
	term.Basis

	tally   term.Tally
	matched int
}

func newReplayOutput(a *app, info event.Info) *replayOutput {
	return &replayOutput{app: a, Replays: []replayJSON{}, Warnings: []string{}, Errors: []string{}, Basis: term.BasisOf(info), tally: term.Tally{}}
}

func (o *replayOutput) warn(path string, warnings []string) {
	for _, warning := range warnings {
		o.Warnings = append(o.Warnings, path+": "+warning)
		o.notef("warning: %s: %s", path, warning)
	}
}

func (o *replayOutput) fail(failure string) {
	o.Errors = append(o.Errors, failure)
	o.notef("error: %s", failure)
}

func (o *replayOutput) add(info event.Info, s judge.Scored) {
	matched, result := s.Attempt != nil && s.Attempt.Matched, "not matched"
	if matched {
		o.matched++
		result = "matched"
	}
	o.tally[s.Verdict]++
	o.Replays = append(o.Replays, replayJSON{info.Path, info.Replay.FirstFrame, s.Run, matched, s.Verdict, s.Reason, listable(s.Findings), report.OrEmpty(s.Assumptions)})
	if !o.json() {
		term.Outcome(o.stdout, fmt.Sprintf("%-11s  run %s  %s, frame %d", result, s.Run, info.Path, info.Replay.FirstFrame), s.Outcome)
	}
}

func (o *replayOutput) finish() error {
	switch {
	case len(o.Errors) > 0:
		o.exitBy(judge.Error)
	case len(o.Replays) == 0:
		o.exitBy(judge.Inconc)
	default:
		o.exitBy(o.tally.Worst())
	}
	if o.json() {
		return writeJSON(o.stdout, o)
	}
	summary := "nothing was replayed"
	if len(o.Replays) > 0 {
		summary = o.After(fmt.Sprintf("\n%s, %d matched: %s", term.Counted(len(o.Replays), "replay"), o.matched, o.tally))
	}
	_, err := fmt.Fprintln(o.stdout, summary)
	return err
}
