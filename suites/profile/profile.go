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
	set map[string]string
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
		if _, err := next.put(name, value); err != nil {
			return p, err
		}
	}
	return next, nil
}

// put sets one value in place, and returns the name's own spelling.
func (p Profile) put(name, value string) (string, error) {
	param, err := lookup(name)
	if err != nil {
		return "", err
	}
	value, err = param.parse(value)
	if err != nil {
		return "", err
	}
	p.set[param.name] = value
	return param.name, nil
}

// FromMap builds a profile from settings by name, as a run stores them.
func FromMap(settings map[string]string) (Profile, error) {
	p := Profile{set: map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		if _, err := p.put(name, settings[name]); err != nil {
			return Profile{}, err
		}
	}
	return p, nil
}

// Check reports a lower bound that lies above its upper bound.
func (p Profile) Check() error {
	for _, param := range parameters {
		stem, ok := strings.CutSuffix(param.name, "min")
		if ok && byName[stem+"max"] != nil && p.number(param.name) > p.number(stem+"max") {
			return fmt.Errorf("%s (%s) is above %smax (%s)", param.name, p.Get(param.name), stem, p.Get(stem+"max"))
		}
	}
	return nil
}

// Get returns a value as text. Like the other getters, it panics on an unknown name.
func (p Profile) Get(name string) string {
	param := byName[name]
	if param == nil {
		panic("profile: no parameter " + name)
	}
	if value, ok := p.set[param.name]; ok {
		return value
	}
	return param.preset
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

// Changed returns the settings that differ from the defaults.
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

// Change is a timer or limit that differs from the standard's.
type Change struct {
	Name     string `json:"name"`
	Value    string `json:"value"`
	Standard string `json:"standard"`
}

// ChangedTimers lists the timers and limits that differ from the standard's.
func (p Profile) ChangedTimers() []Change {
	changes := []Change{}
	for _, param := range parameters[len(declarations):] {
		if value := p.Get(param.name); value != param.preset {
			changes = append(changes, Change{param.name, value, param.preset})
		}
	}
	return changes
}
