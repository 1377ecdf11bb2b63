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
	kind    kind
	preset  string // the default, spelt as parse spells it
	choices []string
	about   string
}

// choice takes one of some words, of which the first is the default.
func choice(name, words, about string) parameter {
	choices := strings.Fields(words)
	return parameter{name, kindChoice, choices[0], choices, about}
}

func flag(name string, preset bool, about string) parameter {
	return parameter{name, kindFlag, strconv.FormatBool(preset), []string{"true", "false"}, about}
}

func seconds(name, preset, about string) parameter {
	return parameter{name, kindSeconds, preset, nil, about}
}

func count(name, preset, about string) parameter {
	return parameter{name, kindCount, preset, nil, about}
}

var (
	parameters = slices.Concat(declarations, timers, limits)
	byName     = func() map[string]*parameter {
		index := map[string]*parameter{}
		for i := range parameters {
			index[parameters[i].name] = &parameters[i]
			index[strings.ToLower(parameters[i].name)] = &parameters[i]
		}
		return index
	}()
)

// lookup finds a parameter whatever the letter case.
func lookup(name string) (*parameter, error) {
	if p := byName[strings.ToLower(strings.TrimSpace(name))]; p != nil {
		return p, nil
	}
	names := make([]string, len(parameters))
	for i, p := range parameters {
		names[i] = p.name
	}
	return nil, fmt.Errorf("unknown setting %.80q; did you mean %s?", name, textfile.Nearest(name, names))
}

// thousands matches a number whose comma may be decimal or may group digits.
var thousands = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)

// parse checks a value and returns its one spelling.
func (p *parameter) parse(text string) (string, error) {
	text = strings.TrimSpace(text)
	switch p.kind {
	case kindSeconds:
		if thousands.MatchString(text) {
			return "", fmt.Errorf("%s is %s, which reads two ways: write %s or %s", p.name, text, strings.Replace(text, ",", ".", 1), strings.Replace(text, ",", "", 1))
		}
		v, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		if err != nil || math.IsNaN(v) || v < 0 || v > maxSeconds {
			return "", fmt.Errorf("%s takes seconds from 0 to %d, such as %s, not %.80q", p.name, maxSeconds, p.preset, text)
		}
		if v < 1e-9 && strings.HasSuffix(p.name, ".max") { // to the judge, an upper bound of zero is no bound
			return "", fmt.Errorf("%s must be above 0, such as %s", p.name, p.preset)
		}
		return strconv.FormatFloat(math.Abs(v), 'f', -1, 64), nil
	case kindCount:
		v, err := strconv.Atoi(text)
		if err != nil || v < 0 || v > maxCount {
			return "", fmt.Errorf("%s takes a whole number from 0 to %d, not %.80q", p.name, maxCount, text)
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
		p.name, text, textfile.Nearest(text, p.choices), strings.Join(p.choices, ", "))
}
