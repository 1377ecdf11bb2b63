package selftest

import (
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
)

func asPrinted(trial Trial) Trial {
	trial.AsPrinted = true
	return trial
}

// contradicts reports whether the printed case fails the reference device although that conforms, as a witness on it shows.
// With a DC profile that may happen only at the edge of a range.
func contradicts(trial Trial) bool {
	return slices.ContainsFunc(examples(), func(x Example) bool {
		applies := x.Pace == trial.Pace && x.Pace != device.Typical || x.Pace == device.Typical && !slices.Contains(trial.Set, dc)
		return x.id() == trial.Case && x.Fault == "" && x.Printed != judge.Pass && applies
	})
}

func TestReferenceDevicesPassAsPrinted(t *testing.T) {
	for _, trial := range Conforming() {
		for _, trial.Pace = range []device.Pace{device.Typical, device.Fast, device.Slow} {
			o := judged(t, asPrinted(trial))
			if o.Verdict != judge.Pass && !contradicts(trial) {
				t.Error(explain(trial, o))
			}
			if judge.Verdict(o.Printed.Verdict) != o.Verdict || len(o.Printed.Departures) > 0 {
				t.Errorf("%s as printed gives %v, and tells %+v", trial.Case, o.Verdict, o.Printed)
			}
		}
	}
}

func TestAnOrdinaryRunTellsNineInTenPrintedVerdicts(t *testing.T) {
	type suite struct {
		sut             event.SUT
		dc, onlyDefault bool
	}
	all, unknown := map[suite]int{}, map[suite][]string{}
	for _, trial := range Conforming() {
		o := judged(t, trial)
		direct := slices.Contains(trial.Set, dc)
		suites := []suite{{trial.SUT, direct, false}}
		if len(trial.Set) == 0 || direct && len(trial.Set) == 1 {
			suites = append(suites, suite{trial.SUT, direct, true})
		}
		for _, s := range suites {
			all[s]++
			if o.Printed.Verdict == judge.Unknown {
				unknown[s] = append(unknown[s], trial.Case)
			}
		}
	}
	for s, n := range all {
		t.Logf("%+v: %d of %d are unknown: %v", s, len(unknown[s]), n, unknown[s])
		if 10*len(unknown[s]) > n {
			t.Fail()
		}
	}
}

// Each case meets its own faults, and a share of the others and of the habits.
func TestToldVerdictsEqualThoseOfARunAsPrinted(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		offset := slices.IndexFunc(planned(), func(other Line) bool { return other.ID == l.ID })
		for i, fault := range append([]device.Fault{{}}, bench.Faults(l.sut)...) {
			if i > 0 && (i+offset)%stride != 0 && !slices.Contains(l.faults, fault.Name) {
				continue
			}
			trial := l.trial(fault.Name)
			o := judged(t, trial)
			told := o.Printed
			if o.NeedsNewRun || o.Verdict == judge.Error {
				t.Error(explain(trial, o))
			}
			if told.Verdict == judge.Unknown {
				continue
			}
			if differs := judge.Verdict(told.Verdict) != o.Verdict; told.Departures == nil || differs != (len(told.Departures) > 0) {
				t.Errorf("%s: %v and the printed %v are separated by %q", fault.Name, o.Verdict, told.Verdict, told.Departures)
			}
			if printed := judged(t, asPrinted(trial)); printed.Verdict != judge.Verdict(told.Verdict) {
				t.Errorf("%s: told %v (%s), but as printed it is %v (%s)", fault.Name, told.Verdict, told.Reason, printed.Verdict, printed.Reason)
			}
		}
	})
}

const stride = 40

func TestOnlyTheDepartureThatDecidesIsNamed(t *testing.T) {
	for _, c := range []struct {
		id, fault, departure string
		printed              judge.Verdict
	}{
		{"CmSlacParm_007", "polls-pilot", "charger-time-to-learn", judge.Fail},
		{"CmSlacParm_007", "silent-parm-cnf", "control-exchange", judge.Pass},
		{"PLCLinkStatus_005", "never-leaves", "charger-old-key", judge.Pass},
	} {
		told := judged(t, chargerTrial(c.id, c.fault)).Printed
		if judge.Verdict(told.Verdict) != c.printed || !slices.Equal(told.Departures, []string{c.departure}) {
			t.Errorf("%s, %s: told %+v", c.id, c.fault, told)
		}
	}
}

func TestAFailCitesOneRequirement(t *testing.T) {
	for _, c := range []struct{ id, fault, rule, requirement string }{
		{"CmSlacParm_004", "no-init-timeout", "TT_EVSE_SLAC_init", "V2G3-A09-13"},
		{"CmSlacParm_004", "early-init-timeout", "TT_EVSE_SLAC_init", "V2G3-A09-12"},
		{"CmSlacParm_005", "accepts-parm-req-application-type", "invalid_message", "V2G3-A09-14"},
		{"CmSlacMatch_006", "long-wait-after-validation", "TT_match_sequence", "V2G3-A09-90"},
		{"CmValidate_001", "wrong-toggle-count", "CM_VALIDATE.CNF/toggle_num", "V2G3-A09-87"},
	} {
		o := judged(t, chargerTrial(c.id, c.fault))
		f := o.Findings[slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict == judge.Fail })]
		if f.Rule != c.rule || strings.Join(f.Requirements, " ") != c.requirement {
			t.Errorf("%s, %s: filed under %s and %v", c.id, c.fault, f.Rule, f.Requirements)
		}
	}
}
