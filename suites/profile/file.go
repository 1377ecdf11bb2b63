package profile

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

// Load reads a TOML profile. Its tables only group the settings, and may have any name.
func Load(path string) (Profile, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return Profile{}, fmt.Errorf("profile: %w", err)
	}
	p, err := parse(text)
	if err != nil {
		return Profile{}, fmt.Errorf("profile %s: %w", path, err)
	}
	return p, nil
}

func parse(text []byte) (Profile, error) {
	settings, err := textfile.Settings(text)
	if err != nil {
		return Profile{}, err
	}
	p := Profile{set: map[string]string{}}
	lines := map[string]int{}
	for _, s := range settings {
		last := len(s.Key) - 1
		name := s.Key[last]
		if last > 0 && (strings.EqualFold(name, "min") || strings.EqualFold(name, "max")) {
			name = s.Key[last-1] + "." + name
		}
		if s.Array {
			return Profile{}, fmt.Errorf("line %d: %s takes one value, not a list", s.Line, name)
		}
		param, name, value, err := resolve(name, s.Values[0])
		if err != nil {
			return Profile{}, fmt.Errorf("line %d: %w", s.Line, err)
		}
		if first, again := lines[name]; again {
			return Profile{}, fmt.Errorf("line %d: %s is already set on line %d", s.Line, name, first)
		}
		lines[name] = s.Line
		// A file may have a limit under both of its names. The one that is changed counts.
		for _, other := range param.names() {
			earlier, both := p.set[other]
			switch {
			case !both:
			case earlier == param.preset:
				delete(p.set, other)
			case value == param.preset || value == earlier:
				name, value = other, earlier
			default:
				return Profile{}, fmt.Errorf("line %d: %s is %s, but it is the same limit as %s, which line %d sets to %s",
					s.Line, name, value, other, lines[other], earlier)
			}
		}
		p.set[name] = value
	}
	return p, nil
}

// Template returns a profile file that explains every parameter and holds the defaults.
func Template() string {
	var b strings.Builder
	b.WriteString("# slacjudge profile. Times are in seconds. --set NAME=VALUE overrides any line.\n")
	for _, group := range []struct {
		head, prefix string
		parameters   []parameter
	}{
		{"What the device does, and which cases to run (ISO 15118-5, PICS and PIXIT).\n[device]", "", declarations},
		{"Timers of the test cases. Every report lists those that you change.\n[timers]", "# ", timers},
		{"Limits of ISO 15118-3, for the test cases and the passive rules alike.\n[limits]", "# ", limits},
	} {
		fmt.Fprintf(&b, "\n# %s\n", group.head)
		for _, p := range group.parameters {
			about, value := p.about, p.preset
			if p.kind == kindChoice {
				about, value = about+" One of: "+strings.Join(p.choices, ", ")+".", strconv.Quote(value)
			}
			if p.alias != "" {
				about = strings.TrimSpace(about + " Also called " + p.alias + ".")
			}
			if about != "" {
				fmt.Fprintf(&b, "\n# %s\n", about)
			}
			fmt.Fprintf(&b, "%s%s = %s\n", group.prefix, p.name, value)
		}
	}
	return b.String()
}
