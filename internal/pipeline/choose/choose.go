// Package choose picks test cases and stored runs by what users type.
package choose

import (
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/textfile"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// All returns every case of a device with what a profile makes of it: in its own configuration, or in a complete test.
func All(sut event.SUT, p profile.Profile, complete bool) []iso5.Choice {
	if complete {
		return iso5.Complete(sut, p)
	}
	return iso5.Select(sut, p)
}

// Cases returns, in order, the cases that All selects and that match one of the globs, if there are any.
func Cases(sut event.SUT, p profile.Profile, complete bool, globs []string) ([]iso5.Choice, error) {
	choices := All(sut, p, complete)
	for _, glob := range globs {
		if err := checkGlob(glob, sut, choices); err != nil {
			return nil, err
		}
	}
	var chosen []iso5.Choice
	for _, c := range choices {
		wanted := len(globs) == 0
		for _, glob := range globs {
			wanted = wanted || Matches(glob, c.ID)
		}
		if wanted && c.Excluded == "" {
			chosen = append(chosen, c)
		}
	}
	if chosen == nil {
		return nil, errors.New("the profile selects no case; `slacjudge cases --all` says why")
	}
	return chosen, nil
}

// Plan makes some cases those of a run, each with its settings.
func Plan(info *event.Info, cases []iso5.Choice) {
	info.Cases, info.CaseSettings = nil, map[string][]string{}
	for _, c := range cases {
		info.Cases = append(info.Cases, c.ID)
		if c.Set != nil {
			info.CaseSettings[c.ID] = c.Set
		}
	}
}

// Matches reports whether a glob fits a case. It ignores letter case, and lets the glob leave out leading words of the id.
func Matches(glob, id string) bool {
	glob, id = strings.ToLower(glob), strings.ToLower(id)
	for more := true; more; _, id, more = strings.Cut(id, "_") {
		if ok, _ := path.Match(glob, id); ok {
			return true
		}
		if strings.Count(id, "_") < 2 { // a bare number is not a name
			break
		}
	}
	return false
}

func checkGlob(glob string, sut event.SUT, choices []iso5.Choice) error {
	if _, err := path.Match(glob, ""); err != nil {
		return fmt.Errorf("--case %q: %w", glob, err)
	}
	var all, excluded []string
	for _, c := range choices {
		all = append(all, c.ID)
		switch {
		case !Matches(glob, c.ID):
		case c.Excluded == "":
			return nil
		default:
			excluded = append(excluded, c.ID+": "+c.Excluded)
		}
	}
	if excluded == nil {
		return fmt.Errorf("--case %q matches no %s case; did you mean %s?", glob, sut, textfile.Nearest(strings.Trim(glob, "*"), all))
	}
	const most = 5
	if len(excluded) > most {
		excluded = append(excluded[:most-1], fmt.Sprintf("and %d more", len(excluded)-most+1))
	}
	return fmt.Errorf("--case %q matches only cases that the profile leaves out:\n  %s", glob, strings.Join(excluded, "\n  "))
}
