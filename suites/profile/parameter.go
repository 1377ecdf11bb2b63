package profile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

type kind int

const (
	kindChoice kind = iota
	kindFlag
	kindSeconds
	kindCount
)

// Bounds that keep arithmetic on settings far from overflow.
const (
	maxSeconds = 1_000_000
	maxCount   = 255
)

// parameter is one thing that a profile can set.
type parameter struct {
	name    string
	alias   string
	kind    kind
	preset  string // the default, spelt as parse spells it
	choices []string
	about   string
	ours    bool // the default is our choice, and not the standard's
}

// choice takes one of some words, of which the first is the default.
func choice(name, words, about string) parameter {
	choices := strings.Fields(words)
	return parameter{name: name, kind: kindChoice, preset: choices[0], choices: choices, about: about}
}

func flag(name string, preset bool, about string) parameter {
	return parameter{name: name, kind: kindFlag, preset: strconv.FormatBool(preset), choices: []string{"true", "false"}, about: about}
}

func seconds(name, preset, about string) parameter {
	return parameter{name: name, kind: kindSeconds, preset: preset, about: about}
}

func count(name, preset, about string) parameter {
	return parameter{name: name, kind: kindCount, preset: preset, about: about}
}

// ours marks a figure that neither standard gives.
func ours(p parameter) parameter {
	p.ours = true
	return p
}

// also gives a limit of ISO 15118-3 the name under which the test cases of ISO 15118-5 have it.
func (p parameter) also(alias string) parameter {
	p.alias = alias
	return p
}

// names returns the parameter's name, and its second one if it has two.
func (p *parameter) names() []string {
	if p.alias == "" {
		return []string{p.name}
	}
	return []string{p.name, p.alias}
}

var (
	parameters = slices.Concat(declarations, timers, limits)
	byName     = func() map[string]*parameter {
		index := map[string]*parameter{}
		for i := range parameters {
			for _, name := range parameters[i].names() {
				index[name], index[strings.ToLower(name)] = &parameters[i], &parameters[i]
			}
		}
		return index
	}()
)

// lookup finds a parameter whatever the letter case, and says by which of its names.
func lookup(name string) (*parameter, string, error) {
	given := strings.ToLower(strings.TrimSpace(name))
	if p := byName[given]; p != nil {
		if p.alias != "" && given == strings.ToLower(p.alias) {
			return p, p.alias, nil
		}
		return p, p.name, nil
	}
	var names []string
	for _, p := range parameters {
		names = append(names, p.names()...)
	}
	return nil, "", fmt.Errorf("unknown setting %.80q; did you mean %s?", name, textfile.Nearest(name, names))
}

// thousands matches a number whose comma may be decimal or may group digits.
var thousands = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)

// parse checks a value, given under a name, and returns its one spelling.
func (p *parameter) parse(name, text string) (string, error) {
	text = strings.TrimSpace(text)
	switch p.kind {
	case kindSeconds:
		if thousands.MatchString(text) {
			return "", fmt.Errorf("%s is %s, which reads two ways: write %s or %s", name, text, strings.Replace(text, ",", ".", 1), strings.Replace(text, ",", "", 1))
		}
		v, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		if err != nil || math.IsNaN(v) || v < 0 || v > maxSeconds {
			return "", fmt.Errorf("%s takes seconds from 0 to %d, such as %s, not %.80q", name, maxSeconds, p.preset, text)
		}
		if v < 1e-9 && strings.HasSuffix(name, ".max") && !p.ours { // to the judge, an upper bound of zero is no bound
			return "", fmt.Errorf("%s must be above 0, such as %s", name, p.preset)
		}
		return strconv.FormatFloat(math.Abs(v), 'f', -1, 64), nil
	case kindCount:
		v, err := strconv.Atoi(text)
		if err != nil || v < 0 || v > maxCount {
			return "", fmt.Errorf("%s takes a whole number from 0 to %d, not %.80q", name, maxCount, text)
		}
		return strconv.Itoa(v), nil
	}
	for _, c := range p.choices {
		// The standard ends some words in an underscore because its language reserves them.
		if strings.EqualFold(strings.TrimSuffix(text, "_"), strings.TrimSuffix(c, "_")) {
			return c, nil
		}
	}
	return "", fmt.Errorf("%s cannot be %.80q; did you mean %s? It takes %s",
		name, text, textfile.Nearest(text, p.choices), strings.Join(p.choices, ", "))
}
