package term

import (
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Basis is what sets a run's verdicts apart from those on a real device by the standard's limits.
// It is shown wherever they are.
type Basis struct {
	Simulated     bool             `json:"simulated"`
	Fault         string           `json:"fault,omitempty"`
	ModemModel    string           `json:"modem_model,omitempty"`
	ModemFault    string           `json:"modem_fault,omitempty"`
	AsPrinted     bool             `json:"as_printed"`
	Complete      bool             `json:"complete"`
	ChangedTimers []profile.Change `json:"changed_timers"`

	unreadable bool // the profile has settings that this version does not know
}

// BasisOf returns the basis of a run that is judged with overrides, each NAME=VALUE.
func BasisOf(info event.Info, overrides ...string) Basis {
	p, err := suites.Profile(info, overrides...)
	return Basis{info.Bench.Simulated, info.Bench.Fault, info.Bench.Model, info.Bench.ModemFault, info.AsPrinted, info.Complete, p.ChangedTimers(), err != nil}
}

// Standard reports whether the limits are known to be the standard's.
func (b Basis) Standard() bool { return len(b.ChangedTimers) == 0 && !b.unreadable }

// Limits lists the changed limits.
func (b Basis) Limits() string {
	if b.unreadable {
		return "some that this version cannot read"
	}
	var all []string
	for _, c := range b.ChangedTimers {
		all = append(all, c.String())
	}
	return strings.Join(all, ", ")
}

// Imitating names the model and the fault of an emulated modem. It is empty if it had neither.
func (b Basis) Imitating() string {
	if b.ModemFault == "" {
		return b.ModemModel
	}
	return strings.TrimPrefix(b.ModemModel+" and the fault "+b.ModemFault, " and ")
}

// String is empty for a real device that was judged in the usual way.
func (b Basis) String() string {
	var parts []string
	switch {
	case b.Fault != "":
		parts = append(parts, "on the simulated bench with the fault "+b.Fault)
	case b.Simulated:
		parts = append(parts, "on the simulated bench")
	}
	if modem := b.Imitating(); modem != "" {
		parts = append(parts, "with a modem that imitates "+modem)
	}
	if b.AsPrinted {
		parts = append(parts, "played and judged as printed")
	}
	if b.Complete {
		parts = append(parts, "with --complete")
	}
	if !b.Standard() {
		parts = append(parts, "judged by changed limits: "+b.Limits())
	}
	return Safe(strings.Join(parts, ", "))
}

// After returns text, followed by the basis if there is anything to say.
func (b Basis) After(text string) string {
	return strings.TrimSuffix(text+", "+b.String(), ", ")
}
