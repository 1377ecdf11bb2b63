package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

func init() { commands = append(commands, (*app).runCommand) }

type runFlags struct {
	profileFlags
	deviceFlags
	nats     natsFlags
	ci       ciFlags
	software softwareFlags

	sut, bench, fault, resume, failed, benchName string
	cases, remote                                []string
	jobs                                         int
	seed                                         uint64
	speed                                        float64
	complete, graceful, asPrinted                bool

	resumeFlags string // those that --resume needs again
}

func (a *app) runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run --sut secc|evcc [--bench FILE] [-- COMMAND...]",
		Short: "Run the ISO 15118-5 test cases against a device",
		Long: `Run the ISO 15118-5 test cases that the profile selects, judge them and store the trace.
The device is on the bench that --bench describes, or is the command after --, which is
started for each case in a network of its own: {interface} is its end, and {tmp} a folder.
With neither, the bench and the device are simulated.
Ctrl-C keeps the finished cases, and --resume goes on from there.`,
		Example: `  slacjudge run --sut secc
  slacjudge run --sut secc --case '*CmSlacParm*' --set PICS_CMN_CMN_ChargingMode=dC
  slacjudge run --sut secc --stdio-pilot -o junit.xml -- ./my-evse -i {interface}
  slacjudge run --sut evcc --bench bench.toml --device "Model 7" --label firmware=1.2
  slacjudge run --sut secc --bench bench.toml --profile charger.toml --complete -o report.html
  slacjudge run --resume 3fa9 --bench bench.toml`,
		Args: f.software.onlyCommand,
		RunE: func(cmd *cobra.Command, _ []string) error {
			outliveReader()
			if err := f.check(cmd); err != nil {
				return err
			}
			if !f.simulated() && !cmd.Flags().Changed("seed") {
				f.seed = uint64(rand.Uint32())
			}
			f.resumeFlags = resumeFlags(cmd)
			return a.run(cmd.Context(), &f)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.sut, "sut", "", sutUsage)
	flags.StringVar(&f.bench, "bench", "", "bench `file` (see init); without it or a command, the bench is simulated")
	f.software.add(cmd)
	flags.IntVarP(&f.jobs, "jobs", "j", 0, "play `N` cases at once, each in its private network (default: as many as the machine can time well)")
	f.profileFlags.add(cmd)
	flags.BoolVar(&f.complete, "complete", false, completeUsage)
	flags.StringArrayVar(&f.cases, "case", nil, "run only the cases that match a `glob`, such as CmSlacParm_001 or '*CmSlacParm*' (repeatable)")
	flags.BoolVar(&f.graceful, "graceful", false, "let a precondition carry on past a deviation, and mark the verdict")
	flags.BoolVar(&f.asPrinted, "as-printed", false, "play and judge the cases as the standard prints them, with none of our departures: a rehearsal for the lab")
	f.deviceFlags.add(cmd)
	flags.StringVar(&f.fault, "fault", "", "give the simulated device a fault, by `name` (see faults)")
	flags.Uint64Var(&f.seed, "seed", 1, "seed of all random values; on a real bench the default is random")
	flags.Float64Var(&f.speed, "speed", 0, "hold the simulated bench back to this `multiple` of real time")
	flags.StringVar(&f.resume, "resume", "", "go on with an unfinished `run`")
	flags.StringVar(&f.failed, "failed", "", "play again, as a new run with the same settings, the cases that did not pass in this `run`")
	f.ci.add(cmd)
	f.nats.add(cmd)
	flags.StringVar(&f.benchName, "bench-name", "", "the `name` by which capture processes follow this bench")
	flags.StringArrayVar(&f.remote, "remote", nil, "`what` a capture --follow process records for this run: link or pilot (repeatable)")
	return cmd
}

// simulated reports whether the flags name no real device.
func (f *runFlags) simulated() bool { return f.bench == "" && f.software.Command == nil }

// fixedFlags say what a run is, and so cannot be given when it is resumed.
var fixedFlags = []string{"profile", "set", "complete", "case", "graceful", "as-printed", "failed", "device", "label", "operator", "fault", "seed"}

func (f *runFlags) check(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	for _, name := range []string{"bench", "resume", "failed", "expect", "fault", "nats"} { // as from an unset variable in a script
		if given(name) && cmd.Flag(name).Value.String() == "" {
			return fmt.Errorf("--%s is empty", name)
		}
	}
	for _, name := range fixedFlags {
		if f.resume != "" && given(name) {
			return fmt.Errorf("--%s does not go with --resume: a run keeps the settings that it began with", name)
		}
	}
	switch {
	case f.resume == "" && f.failed == "" && !given("sut"):
		return errors.New("say what is under test: --sut secc (a charger) or --sut evcc (a vehicle)")
	case !f.simulated() && (given("fault") || given("speed")):
		return errors.New("--fault and --speed are for the simulated bench, and do not go with --bench or a command")
	case given("jobs") && (f.jobs < 1 || f.jobs > 1000):
		return errors.New("--jobs takes a number from 1 to 1000")
	case f.speed < 0 || math.IsNaN(f.speed) || f.speed > 0 && f.speed < 0.01:
		return errors.New("--speed takes a multiple of real time, from 0.01 up")
	case len(f.remote) > 0 && (f.bench == "" || f.benchName == "" || f.nats.remote().URL == ""):
		return errors.New("--remote needs --bench, --bench-name and --nats")
	}
	return cmp.Or(f.software.check(cmd, f.bench), f.ci.prepare())
}

func (a *app) run(ctx context.Context, f *runFlags) error {
	node, err := a.node(f.nats.remote())
	if err != nil {
		return err
	}
	state, p, err := f.plan(ctx, node)
	if err != nil {
		return err
	}
	if f.failed != "" && len(state.Left) == 0 {
		a.notef("every case of run %s passed: there is nothing to play again", f.failed)
		return nil
	}
	result := newRunResult(a, state, f)
	if len(state.Left) == 0 {
		a.notef("run %s has no case left to run", state.Run)
		result.showEarlier()
		return result.finish(ctx, nil)
	}

	suite := live.Suite{
		Recording: live.Recording{Part: state.Next(), BenchName: f.benchName, Remote: slices.Compact(slices.Sorted(slices.Values(f.remote))),
			Frames: state.Frames, Show: result.show},
		Info: state.Info, Cases: state.Left, After: state.Time, Speed: f.speed, Jobs: f.jobs,
	}
	if f.simulated() {
		suite.Bench, err = f.software.simulate(suite.Info, p, suite.Info.Bench.Fault)
	} else {
		suite.Bench, err = bench.Open(f.bench, suite.Info.SUT, f.software.options(a, p))
	}
	if err != nil {
		return err
	}
	defer a.closeBench(suite.Bench)
	if err := f.checkBench(suite.Bench, state); err != nil {
		return err
	}
	if f.resume == "" {
		suite.Info.Bench = suite.Bench.About
	}
	where := "a simulated bench, against the reference device: no hardware is tested (--bench names a real one)"
	if !f.simulated() {
		where = "the bench of " + f.bench
		schedule(ctx, node.Notify, &suite, p)
		var stop context.CancelFunc
		ctx, stop = untilSuspended(ctx)
		defer stop()
	}
	if suite.Info.Bench.Private {
		where = "private networks with emulated modems"
	}

	a.notef("run %s: %s on %s", state.Run, term.Counted(len(state.Left), "case"), where)
	a.announceSetUps(suite, p)
	result.showEarlier()
	warnings, err := node.Play(ctx, suite)
	if err != nil && len(result.outcomes) == 0 {
		return err
	}
	return errors.Join(err, result.finish(ctx, warnings))
}

// announceSetUps says, before a complete test of a real device, who must set it up differently for some cases.
func (a *app) announceSetUps(s live.Suite, p profile.Profile) {
	cases := slices.DeleteFunc(choose.All(s.Info.SUT, p, s.Info.Complete), func(c iso5.Choice) bool {
		return c.SetUp == "" || !slices.Contains(s.Cases, c.ID)
	})
	switch count := term.Counted(len(cases), "case"); {
	case len(cases) == 0 || s.Info.Bench.Simulated:
	case s.Bench.StartsDevice():
		a.notef("for %s the device must be set up differently: its command is told in $%s", count, bench.SettingsVariable)
	default:
		a.notef("for the last %s the device must be set up differently: you will be asked then", count)
	}
}

func (a *app) closeBench(r *bench.Bench) {
	if err := r.Close(); err != nil {
		a.notef("warning: closing the bench: %v", err)
	}
}

// checkBench holds the flags against the bench that they have opened.
func (f *runFlags) checkBench(b *bench.Bench, state live.ResumeState) error {
	for _, source := range f.remote {
		if b.Taps[source] == nil || source != "link" && source != "pilot" {
			return fmt.Errorf("--remote takes link or, on a bench that has one, pilot; not %q", source)
		}
	}
	switch {
	case f.jobs > 1 && !b.About.Private:
		return errors.New("--jobs needs a network for each case: give a command after --, or a bench file with a command and no interface")
	case f.resume != "" && !canResume(state.Info.Bench, b.About):
		return fmt.Errorf("run %s began on a bench with other addresses or abilities, and one run has one bench", state.Run)
	}
	return nil
}

// canResume compares what verdicts depend on. A run keeps the description that it began with, so a bench may do more by now.
func canResume(began, now event.Bench) bool {
	able := !slices.ContainsFunc(began.Can, func(c event.Capability) bool { return !now.Has(c) })
	now.Interface, now.Can, now.Skips = began.Interface, began.Can, began.Skips
	now.ModemRestart, now.ModemLag, now.Attenuation = began.ModemRestart, began.ModemLag, began.Attenuation
	return able && reflect.DeepEqual(began, now)
}

// schedule gives a run on a real bench its report of progress. Where cases run at once, it puts the longest first.
func schedule(ctx context.Context, notify func(string), s *live.Suite, p profile.Profile) {
	jobs := 1
	if s.Info.Bench.Private {
		jobs = cmp.Or(s.Jobs, bench.MostJobs())
	}
	takes, unknown := live.Estimate(ctx, s.Info, p, s.Cases, s.Bench.StartsDevice())
	if jobs > 1 {
		s.Cases = slices.SortedStableFunc(slices.Values(s.Cases), func(a, b string) int { return cmp.Compare(takes[b], takes[a]) })
	}
	cases := s.Cases
	var lastEnd time.Time // of the cases that have begun
	s.Progress = func(index int, id string) {
		var waiting time.Duration
		for _, later := range cases[index:] {
			waiting += takes[later]
		}
		if jobs == 1 || time.Until(lastEnd) < takes[id] {
			lastEnd = time.Now().Add(takes[id])
		}
		line := fmt.Sprintf("[%d/%d] %s", index+1, len(cases), id)
		if unknown == nil {
			line += ", " + roughly(max(time.Until(lastEnd), waiting/time.Duration(jobs)).Seconds()) + " left"
		}
		notify(line)
	}
}

// roughly words an estimate.
func roughly(seconds float64) string {
	if seconds < 100 {
		return fmt.Sprintf("about %.0f s", math.Ceil(seconds))
	}
	return fmt.Sprintf("about %.0f min", seconds/60)
}
