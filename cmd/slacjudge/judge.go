package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/judge"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/store"
)

func init() { commands = append(commands, (*app).judgeCommand) }

var errOnePilot = errors.New("a pilot trace belongs to one capture: with --pilot, give one file")

type judgeFlags struct {
	profile       profileFlags
	device        deviceFlags
	ci            ciFlags
	verbose       bool
	noStore       bool
	deviceFromDir bool
	noEventLog    bool
	pilot         string
	options       capture.Options
}

func (a *app) judgeCommand() *cobra.Command {
	f := judgeFlags{options: capture.Options{Uncertainty: capture.DefaultUncertainty, PilotUncertainty: capture.DefaultPilotUncertainty}}
	cmd := &cobra.Command{
		Use:   "judge PATH...",
		Short: "Judge capture files or folders by the rules of ISO 15118-3, and store them",
		Long: `Tell what came of each vehicle's connection in a capture, judge its matching attempts by the rules of ISO 15118-3, and store them.

A capture is pcap, pcapng, or text with frames in hex (tcpdump -xx, Wireshark's dumps, a serial log).
A PATH is a file, a folder (searched with its subfolders), a zip or tar archive, or - for standard input.
In a folder, hidden folders and files that are no captures are passed over, but a .pcap, .pcapng or .cap
that is none is an error. Standard input is stored when it ends, or on Ctrl-C.
EVerest's eventlog.csv is read as the pilot of the captures beside it.
The same content is stored once: judging it again gives the same run, with the new device and labels.
A capture without any attempt is not a pass. A .slacrun file, which export writes, is judged as the run that it holds.`,
		Example: `  slacjudge judge capture.pcap
  slacjudge judge session-logs.zip serial.log
  slacjudge judge cars/ --device-from-dir --label firmware=1.2
  slacjudge judge capture.pcapng --pilot scope.csv --pilot-offset=-1.5s
  tcpdump -i eth1 -U -c 500 -w - | slacjudge judge - --no-store`,
		Args: func(_ *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				return errors.New("give a capture file, a folder, or - for standard input")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := f.check(cmd, paths); err != nil {
				return err
			}
			return a.judge(cmd.Context(), &f, paths)
		},
	}
	f.profile.add(cmd)
	f.device.add(cmd)
	f.ci.add(cmd)
	flags := cmd.Flags()
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "list every attempt and every finding that did not pass, not only each connection's story")
	flags.BoolVar(&f.noStore, "no-store", false, "only judge: leave the data folder alone")
	flags.BoolVar(&f.deviceFromDir, "device-from-dir", false, "name each device after the folder that holds its capture")
	flags.Var(timeFlag{&f.options.Uncertainty}, "uncertainty", "how far an interval in the capture may be off; in a serial log 5ms unless given")
	flags.StringVar(&f.pilot, "pilot", "", "CSV `file` of the control pilot from an oscilloscope, a logic analyser or EVerest, to judge with the frames")
	flags.BoolVar(&f.noEventLog, "no-eventlog", false, "do not read an eventlog.csv beside a capture as its pilot")
	flags.Var(timeFlag{&f.options.PilotOffset}, "pilot-offset", "time from the capture's first packet to the pilot trace's time zero; for a trace with dates, time to add to them")
	flags.Var(timeFlag{&f.options.PilotUncertainty}, "pilot-uncertainty", "how far --pilot-offset may be off; for EVerest's log 500ms unless given")
	flags.StringVar(&f.options.PilotChannel, "pilot-channel", "", "the pilot trace's `channel`, by name or number, if it has several")
	cmd.MarkFlagsMutuallyExclusive("device", "device-from-dir")
	return cmd
}

func (f *judgeFlags) check(cmd *cobra.Command, paths []string) error {
	if f.options.Uncertainty < 0 || f.options.PilotUncertainty < 0 {
		return errors.New("an uncertainty cannot be negative")
	}
	// To capture.Options zero means the default for the kind of file, so a zero that was asked for becomes 1 ns.
	for name, value := range map[string]*time.Duration{"uncertainty": &f.options.Uncertainty, "pilot-uncertainty": &f.options.PilotUncertainty} {
		*value = max(*value, 1)
		if !cmd.Flags().Changed(name) {
			*value = 0
		}
	}
	if first := slices.Index(paths, importer.Stdin); first >= 0 && slices.Contains(paths[first+1:], importer.Stdin) {
		return errors.New("standard input can be read only once")
	}
	if f.pilot == "" {
		for _, name := range []string{"pilot-offset", "pilot-uncertainty", "pilot-channel"} {
			if cmd.Flags().Changed(name) {
				return fmt.Errorf("--%s needs --pilot", name)
			}
		}
	} else if info, err := os.Stat(paths[0]); len(paths) > 1 || err == nil && info.IsDir() {
		return errOnePilot
	}
	return f.ci.prepare()
}

func (a *app) judge(ctx context.Context, f *judgeFlags, paths []string) error {
	p, err := f.profile.load()
	if err != nil {
		return err
	}
	info := event.Info{Mode: event.ModeImport, Program: version.Program(), Device: f.device.device, Profile: p.Changed()}
	info.Labels, err = f.device.labels()
	if err != nil {
		return err
	}
	search := importer.Search{Stdin: a.stdin, NoEventLog: f.noEventLog}
	if f.pilot != "" {
		search.NoEventLog, search.OnlyOne = true, errOnePilot
		trace, err := os.Open(f.pilot)
		if err != nil {
			return fmt.Errorf("--pilot: %w", err)
		}
		defer trace.Close()
		f.options.Pilot = trace
	}
	s, err := a.storeForJudge(ctx, f)
	if err != nil {
		return err
	}

	if s != nil {
		// Storing makes garbage with so little live that the collector would run every few megabytes. This is never touched, so it
		// takes no memory; it puts a floor under the heap's goal, where a higher percentage would multiply a large heap too.
		defer runtime.KeepAlive(make([]byte, 24<<20))
	}

	im, out := importer.New(ctx, s, f.profile.set), a.newJudgeOutput(p.ChangedTimers())
	within := false // some capture lay in a folder or an archive
	out.verbose, search.Progress = f.verbose, out.progress
	interrupted := im.All(ctx, search.Inputs(ctx, paths), importer.Job{
		Options: f.options, PassOver: out.passOver,
		Begin: func(file importer.Input) event.Info {
			info.Path, within = file.Path, within || !slices.Contains(paths, file.Path)
			if f.deviceFromDir {
				info.Device = file.Folder()
			}
			out.beginFile(file.Path)
			return info
		},
		Show: func(file importer.Input, o judge.Outcome) {
			out.attempt(o)
			f.ci.see(file.Path, o)
		},
		End: func(file importer.Input, result importer.Result, err error) {
			f.ci.stored(file.Path, result.Run, err)
			if f.noStore {
				result.Run = ""
			}
			out.endFile(result, err)
		},
	})
	repeats, err := im.Close(ctx)
	if err != nil {
		err = fmt.Errorf("%w\nnot all of these captures were stored: judge them again, which stores none twice", err)
	} else if interrupted {
		err = errors.New("interrupted")
	}
	out.repeats(repeats)
	if err := errors.Join(err, out.finish()); err != nil {
		return err
	}
	return a.finishCI(ctx, &f.ci, s, within, out.empty > 0)
}

// storeForJudge returns nil if judge needs no store. Reports are made from one, so -o needs it even with --no-store.
func (a *app) storeForJudge(ctx context.Context, f *judgeFlags) (*store.Store, error) {
	if f.noStore && len(f.ci.outputs) == 0 {
		return nil, nil
	}
	outliveReader()
	if f.noStore {
		return a.scratchStore(ctx)
	}
	s, err := a.openStore(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w\n--no-store judges without the store", err)
	}
	return s, nil
}

// timeFlag is a time with its unit, or a number of seconds as --set takes it.
type timeFlag struct{ value *time.Duration }

func (timeFlag) Type() string { return "time" }

func (f timeFlag) String() string { return f.value.String() }

func (f timeFlag) Set(text string) (err error) {
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < 9e9 {
		*f.value = time.Duration(math.Round(seconds * 1e9))
		return nil
	}
	*f.value, err = time.ParseDuration(text)
	if err != nil {
		return errors.New("give a time such as 2ms or 1.5s; a bare number is in seconds")
	}
	return nil
}
