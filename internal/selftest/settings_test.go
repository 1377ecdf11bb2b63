package selftest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

var setBy = regexp.MustCompile(`\(set by ([\w.]+)`)

func isSetting(name string) bool {
	_, err := profile.Profile{}.With(name + "=1")
	return err == nil
}

// bounds is what shows the limit of a finding.
func bounds(f judge.Finding) string {
	if limit, timed := f.Limit(); timed {
		_, expected, _ := strings.Cut(f.Message, "; expected")
		return limit.String() + expected
	}
	return f.Message
}

// A fail that is timed, or filed under a limit, says which setting gives that limit, and changing that setting moves it.
func TestTheSettingThatAFindingNamesMovesIt(t *testing.T) {
	var all coverage[string]
	t.Run("cases", func(t *testing.T) {
		eachCase(t, func(t *testing.T, l Line) {
			for _, fault := range l.faults {
				trial := l.trial(fault)
				for _, f := range judged(t, trial).Findings {
					if f.Verdict != judge.Fail {
						continue
					}
					setting := settingOf(f)
					if setting == "" && f.Timing != nil {
						t.Errorf("%s: no setting is named in: %s", fault, f.Message)
					}
					if key := fmt.Sprint(l.sut, " ", f.Rule, " ", setting); setting != "" && !all.done(key) {
						all.note(key, l.ID+" with "+fault, moves(t, trial, f, setting))
					}
				}
			}
		})
	})
	all.audit(t, "is not moved by that setting")
}

// settingOf returns the setting that a finding's message names, or else the one that its rule does.
func settingOf(f judge.Finding) string {
	if named := setBy.FindStringSubmatch(f.Message); named != nil {
		return named[1]
	}
	for _, suffix := range []string{"", ".max", ".min"} {
		if isSetting(f.Rule + suffix) {
			return f.Rule + suffix
		}
	}
	return ""
}

// moves reports whether a finding is gone, or has another limit, when a setting is raised or lowered.
func moves(t *testing.T, trial Trial, f judge.Finding, setting string) bool {
	p, err := profile.Profile{}.With(trial.Set...)
	if err != nil {
		t.Fatal(err)
	}
	value := p.Duration(setting).Seconds()
	values := []float64{value * 1.25, value * 0.75}
	if strings.Contains(setting, "C_") && !strings.Contains(setting, "T_") && !strings.Contains(setting, "CC_") {
		values = []float64{value + 1, value - 1, 0}
	}
	return slices.ContainsFunc(values, func(v float64) bool {
		changed := trial
		changed.Set = append(slices.Clone(trial.Set), fmt.Sprint(setting, "=", v))
		o, err := changed.Run(t.Context())
		return err == nil && !slices.ContainsFunc(o.Findings, func(again judge.Finding) bool {
			return again.Rule == f.Rule && again.Verdict == judge.Fail && bounds(again) == bounds(f)
		})
	})
}

func TestALimitMovesUnderEitherName(t *testing.T) {
	for _, name := range []string{"TT_match_response.max", "par_TT_match_response"} {
		expectVerdict(t, trialOf("SECC_CMN_VTB_CmSlacParm_001", "late-parm-cnf", name+"=0.4"), judge.Pass, "")
	}
}

// The trace has no repeat of the request, but it shows that the answer was late.
func TestATighterLimitFailsARecordedAnswer(t *testing.T) {
	for id, fault := range map[string]string{"CmSlacParm_001": "late-parm-cnf", "CmSlacMatch_001": "late-match-cnf"} {
		events := recorded(t, trialOf("SECC_CMN_VTB_"+id, fault, "TT_match_response.max=0.3"))
		events[0].Info.Profile["TT_match_response.max"] = "0.25"
		if o := scored(t, events); o.Verdict != judge.Fail || !strings.Contains(o.Reason, "expected at most 250 ms") {
			t.Errorf("%s: %v, %s", id, o.Verdict, o.Reason)
		}
	}
}
