package main

import (
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"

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

// deviceFlags are --device, --operator and --label.
type deviceFlags struct {
	device, operator string
	label            []string
}

func (f *deviceFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.device, "device", "", "`name` of the device")
	cmd.Flags().StringVar(&f.operator, "operator", "", "`name` of who runs the test, for the report; it is kept as the label operator")
	cmd.Flags().StringArrayVar(&f.label, "label", nil, "a label such as firmware=1.2, as `KEY=VALUE` (repeatable)")
}

func (f *deviceFlags) labels() (map[string]string, error) {
	labels, err := choose.Labels(f.label)
	if err == nil && f.operator != "" {
		labels[report.OperatorLabel] = f.operator
	}
	return labels, err
}

const sutUsage = "the `kind` of device under test: secc (a charger) or evcc (a vehicle)"

// parseSUT reads --sut.
func parseSUT(text string) (event.SUT, error) {
	if sut := event.SUT(strings.ToLower(text)); sut == event.SECC || sut == event.EVCC {
		return sut, nil
	}
	return "", fmt.Errorf("--sut takes secc (a charger) or evcc (a vehicle), not %q", text)
}
