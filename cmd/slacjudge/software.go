package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// This package is initialised last, so every task is registered by now. Its tests' program serves as a helper too.
func init() { bench.ServeHelper() }

// softwareFlags describe a software device: the command after --, and what goes with it.
type softwareFlags struct{ benchfile.Overrides }

func (f *softwareFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.StdioPilot, "stdio-pilot", false, "the device's command carries the pilot as JSON lines on its standard input and output")
	flags.Var((*secondsFlag)(&f.Boot), "boot", "how long the device's command needs after its first key")
	flags.StringVar(&f.Log, "device-log", "", "add the output of the device's command to this `file`")
	flags.Func("modem", "have the emulated modem imitate a `model` (qca7000, qca7420, lumissil), a fault (wrong-role, not-coupled), or one of each", func(text string) error {
		model, err := emulated.ParseModel(text)
		f.Model = &model
		return err
	})
}

// takeCommand keeps the words after -- as the device's command, and returns the arguments before them.
func (f *softwareFlags) takeCommand(cmd *cobra.Command, args []string) ([]string, error) {
	dash := cmd.ArgsLenAtDash()
	switch {
	case dash < 0:
		return args, nil
	case dash == len(args) || args[dash] == "":
		return nil, errors.New("the device's command is missing after --")
	}
	f.Command = args[dash:]
	return args[:dash], nil
}

// onlyCommand is the Args of a command that takes no arguments of its own.
func (f *softwareFlags) onlyCommand(cmd *cobra.Command, args []string) error {
	own, err := f.takeCommand(cmd, args)
	if len(own) > 0 {
		return fmt.Errorf("unexpected argument %q: a device's command goes after --", own[0])
	}
	return err
}

func (f *softwareFlags) check(cmd *cobra.Command, benchFile string) error {
	for _, name := range []string{"stdio-pilot", "boot", "device-log"} {
		if cmd.Flags().Changed(name) && f.Command == nil && benchFile == "" {
			return fmt.Errorf("--%s is about a software device: give its command after --", name)
		}
	}
	return nil
}

func (f *softwareFlags) options(a *app, p profile.Profile) bench.Options {
	return bench.Options{Overrides: f.Overrides, Profile: p, Stdin: a.stdin, Stderr: a.stderr}
}

// simulate returns the simulated bench, with the modem that was asked for.
func (f *softwareFlags) simulate(info event.Info, p profile.Profile, fault string) (*bench.Bench, error) {
	model := cmp.Or(f.Model, &emulated.Model{Name: info.Bench.Model, Fault: info.Bench.ModemFault}) // a resumed run keeps its own
	b, err := bench.Simulated(info.SUT, p, fault, info.Seed)
	if err == nil {
		b.Imitate(*model, info.SUT)
	}
	return b, err
}

// secondsFlag is a time in seconds, as in a bench file. It takes a unit too.
type secondsFlag time.Duration

func (s *secondsFlag) Type() string { return "seconds" }

func (s *secondsFlag) String() string {
	return strconv.FormatFloat(time.Duration(*s).Seconds(), 'f', -1, 64)
}

func (s *secondsFlag) Set(text string) error {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 || d > time.Hour {
		return errors.New("it takes seconds from 0 to 3600")
	}
	*s = secondsFlag(d)
	return nil
}
