// Package profile holds what a run is told about the device and the limits to
// judge by: the PICS, PIXIT and timers of ISO 15118-5, and the limits of ISO 15118-3.
package profile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Profile is a value for every parameter. The zero value holds the defaults. It is immutable.
type Profile struct {
	set map[string]string // by the name that was used, since a limit may have two
}

// With returns the profile with settings applied in order, each spelt NAME=VALUE.
func (p Profile) With(settings ...string) (Profile, error) {
	next := Profile{set: map[string]string{}}
	maps.Copy(next.set, p.set)
	for _, s := range settings {
		name, value, ok := strings.Cut(s, "=")
		if !ok {
			return p, fmt.Errorf("%.80q is not of the form NAME=VALUE", s)
		}
		if err := next.put(name, value); err != nil {
			return p, err
		}
	}
	return next, nil
}

// put sets one value in place, whichever name it had before.
func (p Profile) put(name, value string) error {
	param, name, value, err := resolve(name, value)
	if err != nil {
		return err
	}
	for _, other := range param.names() {
		delete(p.set, other)
	}
	p.set[name] = value
	return nil
}

// resolve checks a setting, and returns its parameter and the proper spelling of its name and value.
func resolve(name, value string) (*parameter, string, string, error) {
	param, name, err := lookup(name)
	if err != nil {
		return nil, "", "", err
	}
	value, err = param.parse(name, value)
	return param, name, value, err
}

// FromMap builds a profile from settings by name, as a run stores them.
// An old run may give a limit two values under its two names. Each name then keeps its own, as it did in that run.
func FromMap(settings map[string]string) (Profile, error) {
	p := Profile{set: map[string]string{}}
	for _, given := range slices.Sorted(maps.Keys(settings)) {
		_, name, value, err := resolve(given, settings[given])
		if err != nil {
			return Profile{}, err
		}
		p.set[name] = value
	}
	return p, nil
}

// Sets reports whether a setting was given under either of its names, even at its default value.
func (p Profile) Sets(name string) bool {
	_, given := p.given(name)
	return given
}

// given returns the value that was set under a name, or else under the parameter's other name.
func (p Profile) given(name string) (string, bool) {
	param := byName[name]
	if param == nil {
		panic("profile: no parameter " + name)
	}
	if value, ok := p.set[name]; ok {
		return value, true
	}
	if value, ok := p.set[param.name]; ok {
		return value, true
	}
	value, ok := p.set[param.alias]
	return value, ok
}

// Check reports a lower bound that lies above its upper bound.
func (p Profile) Check() error {
	for _, param := range parameters {
		for _, name := range param.names() {
			stem, ok := strings.CutSuffix(name, "min")
			if ok && byName[stem+"max"] != nil && p.number(name) > p.number(stem+"max") {
				return fmt.Errorf("%s (%s) is above %smax (%s)", name, p.Get(name), stem, p.Get(stem+"max"))
			}
		}
	}
	return nil
}

// Get returns a value as text. Like the other getters, it panics on an unknown name.
func (p Profile) Get(name string) string {
	if value, ok := p.given(name); ok {
		return value
	}
	return byName[name].preset
}

func (p Profile) number(name string) float64 {
	v, err := strconv.ParseFloat(p.Get(name), 64)
	if err != nil {
		panic("profile: " + name + " is no number")
	}
	return v
}

// Duration returns a time.
func (p Profile) Duration(name string) time.Duration {
	return time.Duration(math.Round(p.number(name) * float64(time.Second)))
}

// Count returns a whole number.
func (p Profile) Count(name string) int { return int(p.number(name)) }

// Changed returns the settings that differ from the defaults, each by the name under which it was set.
func (p Profile) Changed() map[string]string {
	changed := map[string]string{}
	for name, value := range p.set {
		if value != byName[name].preset {
			changed[name] = value
		}
	}
	return changed
}

// Declared returns every PICS and PIXIT, and the timers and limits that were changed.
// A suite run stores this: what was said of the device stays, while a corrected default reaches old traces.
func (p Profile) Declared() map[string]string {
	all := p.Changed()
	for _, param := range declarations {
		all[param.name] = p.Get(param.name)
	}
	return all
}

// Change is a timer or limit that differs from its default.
type Change struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	// Standard is the default, which for a few figures is our own choice.
	Standard string `json:"standard"`
}

// String gives "TT_match_response.max=0.4 (standard: 0.2)", or "default" in place of "standard" for a figure of our own.
func (c Change) String() string {
	origin := "standard"
	if param := byName[c.Name]; param != nil && param.ours {
		origin = "default"
	}
	return fmt.Sprintf("%s=%s (%s: %s)", c.Name, c.Value, origin, c.Standard)
}

// ChangedTimers lists the timers and limits that differ from their defaults, each by the name under which it was set.
func (p Profile) ChangedTimers() []Change {
	changes := []Change{}
	for _, param := range parameters[len(declarations):] {
		for _, name := range param.names() {
			if value, ok := p.set[name]; ok && value != param.preset {
				changes = append(changes, Change{name, value, param.preset})
			}
		}
	}
	return changes
}
