package selftest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// eachCase runs a parallel subtest for every case.
func eachCase(t *testing.T, test func(*testing.T, Line)) {
	for _, l := range plan() {
		t.Run(l.ID, func(t *testing.T) {
			t.Parallel()
			test(t, l)
		})
	}
}

func judged(t *testing.T, trial Trial) judge.Outcome {
	t.Helper()
	o, err := trial.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func explain(trial Trial, o judge.Outcome) string {
	var b strings.Builder
	term.Outcome(&b, fmt.Sprintf("%+v", trial), o)
	return b.String()
}

// With -v this shows why each fault fails its case.
func TestCasesCatchTheirFaults(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		if len(l.faults) == 0 {
			t.Error("no fault is listed for the case")
		}
		for _, fault := range l.faults {
			o := judged(t, l.trial(fault))
			if o.Verdict != judge.Fail {
				t.Error(explain(l.trial(fault), o))
			}
			t.Logf("%s: %s", fault, o.Reason)
		}
	})
}

func passes(t *testing.T, trial Trial) {
	t.Helper()
	if o := judged(t, trial); o.Verdict != judge.Pass || len(o.Advisories) > 0 {
		t.Error(explain(trial, o))
	}
}

func TestConformingDevicesPassAtEveryPace(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		for _, pace := range []device.Pace{device.Typical, device.Fast, device.Slow} {
			for seed := range uint64(3) {
				trial := l.trial("")
				trial.Pace, trial.Seed = pace, seed
				passes(t, trial)
				if t.Failed() {
					return
				}
			}
		}
	})
}

// Each profile differs from a case's own in one declaration that leaves the case selected.
func TestConformingDevicesPassWithEveryDeclaration(t *testing.T) {
	variations := strings.Fields(`
		PICS_CMN_CMN_ChargingMode=dC PICS_CMN_CMN_IdentificationMode=pnC PICS_CMN_CMN_PlugType=type1
		PICS_SECC_CMN_EIMDone=beforePlugin PICS_SECC_CMN_EIMDone=afterPlugin PICS_SECC_CMN_EIMDone=duringSlac
		PICS_CMN_CMN_InitiateCmAmpMap=false PIXIT_CMN_CMN_CmAmpMap=true PICS_CMN_CMN_InitiateCmAmpMap=false,PIXIT_CMN_CMN_CmAmpMap=true
		PIXIT_SECC_CMN_CmValidate=cmValidate PIXIT_SECC_AC_InitialDutyCyle=dc100 PIXIT_SECC_AC_ConnectionLossHandling=optionB
		PIXIT_SECC_CMN_ArchitectureValidationNotRequired=true PIXIT_SECC_CMN_ArchitectureValidationNotRequired=true,PIXIT_SECC_CMN_CmValidate=cmValidate
		PIXIT_EVCC_CMN_CmValidate=none_ PIXIT_EVCC_CMN_CmValidate=cmValidate PIXIT_EVCC_AC_ConnectionLossHandling=optionB
		PIXIT_EVCC_CMN_FallbackValidationFailed=continue_ PIXIT_EVCC_CMN_FallbackValidationFailed=skip PIXIT_EVCC_CMN_FallbackValidationFailed=terminate
		PIXIT_EVCC_CMN_FallbackValidationNotRequired=continue_ PIXIT_EVCC_CMN_FallbackValidationNotRequired=skip
		PIXIT_EVCC_CMN_FallbackValidationNotRequired=terminate PIXIT_EVCC_CMN_ConcurrentValidation=retry PIXIT_EVCC_CMN_ConcurrentValidation=iterate
		PIXIT_EVCC_CMN_TTMatchingRepetitionConfig=true PIXIT_EVCC_CMN_Pause=pause PIXIT_EVCC_CMN_Pause=none_ PICS_SECC_CMN_Pause=true`)
	eachCase(t, func(t *testing.T, l Line) {
		otherDevice := map[event.SUT]string{event.SECC: "_EVCC_", event.EVCC: "_SECC_"}[l.sut]
		for _, variation := range variations {
			trial := l.trial("")
			trial.Set = slices.Concat(l.Set, strings.Split(variation, ","))
			c := choice(t, trial)
			if c.Excluded == "" && !strings.Contains(variation, otherDevice) {
				passes(t, trial)
			}
		}
	})
}

func choice(t *testing.T, trial Trial) iso5.Choice {
	t.Helper()
	p, err := profile.Profile{}.With(trial.Set...)
	if err != nil {
		t.Fatal(err)
	}
	choices := iso5.Select(trial.SUT, p)
	return choices[slices.IndexFunc(choices, func(c iso5.Choice) bool { return c.ID == trial.Case })]
}

func TestEveryFaultIsCaughtBySomeCase(t *testing.T) {
	lines := plan()
	for _, sut := range []event.SUT{event.SECC, event.EVCC} {
		for _, fault := range bench.Faults(sut) {
			caught := slices.ContainsFunc(lines, func(l Line) bool { return l.sut == sut && slices.Contains(l.faults, fault.Name) })
			shown := slices.ContainsFunc(examples(), func(x Example) bool { return x.Trial().SUT == sut && x.Fault == fault.Name })
			if !caught && !shown {
				t.Errorf("no case is listed as catching %s of the %s", fault.Name, sut)
			}
		}
	}
}
