package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// profileFlags are --profile and --set.
type profileFlags struct {
	path string
	set  []string
}

func (f *profileFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "profile", "", "TOML `file` of PICS, PIXIT, timers and limits (see init)")
	cmd.Flags().StringArrayVar(&f.set, "set", nil, "override a setting, as `NAME=VALUE`, times in seconds (repeatable)")
}

func (f *profileFlags) load() (p profile.Profile, err error) {
	if f.path != "" {
		if p, err = profile.Load(f.path); err != nil {
			return p, err
		}
	}
	if p, err = p.With(f.set...); err != nil {
		return p, err
	}
	return p, p.Check()
}

// deviceFlags are --device and --label.
type deviceFlags struct {
	device string
	label  []string
}

func (f *deviceFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.device, "device", "", "`name` of the device")
	cmd.Flags().StringArrayVar(&f.label, "label", nil, "a label such as firmware=1.2, as `KEY=VALUE` (repeatable)")
}

func (f *deviceFlags) labels() (map[string]string, error) {
	labels := map[string]string{}
	for _, l := range f.label {
		key, value, ok := strings.Cut(l, "=")
		if !ok || key == "" {
			return nil, fmt.Errorf("--label %q is not of the form KEY=VALUE", l)
		}
		labels[key] = value
	}
	return labels, nil
}

const sutUsage = "the `kind` of device under test: secc (a charger) or evcc (a vehicle)"

// parseSUT reads --sut.
func parseSUT(text string) (event.SUT, error) {
	if sut := event.SUT(strings.ToLower(text)); sut == event.SECC || sut == event.EVCC {
		return sut, nil
	}
	return "", fmt.Errorf("--sut takes secc (a charger) or evcc (a vehicle), not %q", text)
}
