package profile

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	mode   = "PICS_CMN_CMN_ChargingMode"
	pause  = "PICS_SECC_CMN_Pause"
	rest   = "par_SECC_waitForNextTC"
	answer = "TP_match_response.max"
)

func load(t *testing.T, text string) (Profile, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "profile.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestEveryParameterIsDistinctAndTakesItsDefault(t *testing.T) {
	seen := map[string]bool{}
	for _, p := range parameters {
		if value, err := p.parse(p.name, p.preset); err != nil || value != p.preset || seen[strings.ToLower(p.name)] {
			t.Errorf("%s: default %q reads as %q, error %v", p.name, p.preset, value, err)
		}
		seen[strings.ToLower(p.name)] = true
	}
	if err := (Profile{}).Check(); err != nil {
		t.Error(err)
	}
}

func TestTheTemplateHoldsEveryDefault(t *testing.T) {
	p, err := load(t, regexp.MustCompile(`(?m)^# (\S+ = )`).ReplaceAllString(Template(), "$1"))
	if err != nil || len(p.set) != len(parameters) || len(p.Changed()) != 0 {
		t.Errorf("%d of %d parameters, changed %v, error %v", len(p.set), len(parameters), p.Changed(), err)
	}
}

func TestSpellingsOfOneProfile(t *testing.T) {
	want := map[string]string{mode: "dC", pause: "true", rest: "0.5", answer: "0.2"}
	const clean = mode + " = \"dC\"\n" + pause + " = true\n[timers]\n" + rest + " = 0.5\n" + answer + " = 0.2\n"
	for _, text := range []string{
		clean,
		"\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n\r\n"),
		strings.ToUpper(clean),
		strings.ToLower(clean),
		strings.NewReplacer(`"`, "", "true", "True", "0.5", "0,5").Replace(clean),
		strings.NewReplacer("true", `"true"`, "0.5", "5e-1", answer, `"`+answer+`"`).Replace(clean),
		strings.Replace(clean, answer, "[limits.TP_match_response]\nmax", 1),
	} {
		if p, err := load(t, text); err != nil || !maps.Equal(p.Changed(), want) {
			t.Errorf("%q gives %v, error %v", text, p.Changed(), err)
		}
	}
}

func TestRefusalsNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"ChargingMode = dC":                 `unknown setting "ChargingMode"; did you mean ` + mode,
		mode + " = DCC":                     `cannot be "DCC"; did you mean dC? It takes aC, dC`,
		pause + " = 1":                      "It takes true, false",
		rest + " = -1":                      "takes seconds from 0 to 1000000",
		rest + " = nan":                     "takes seconds",
		rest + " = inf":                     "takes seconds",
		rest + " = 500ms":                   `such as 20, not "500ms"`,
		rest + " = 1,200":                   "reads two ways: write 1.200 or 1200",
		rest + " = [1, 2]":                  "takes one value, not a list",
		answer + " = 0":                     "must be above 0",
		"C_EV_match_retry.max = 2.5":        "takes a whole number",
		strings.ToLower(pause) + " = false": pause + " is already set on line 1",
		rest + " 5":                         "is not TOML",
	} {
		_, err := load(t, pause+" = true\n"+text)
		if err == nil || !strings.Contains(err.Error(), "profile.toml: line 2") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %s", text, err, want)
		}
	}
}

func TestWithLeavesTheOriginalAlone(t *testing.T) {
	first, _ := Profile{}.With(rest + "=1")
	second, err := first.With(rest+"=2", " "+rest+" = 0.0035", "PIXIT_EVCC_CMN_Pause=None", "C_EV_match_retry.max=4")
	if err != nil || first.Duration(rest) != time.Second || second.Duration(rest) != 3500*time.Microsecond ||
		second.Get("PIXIT_EVCC_CMN_Pause") != "none_" || second.Count("C_EV_match_retry.max") != 4 {
		t.Errorf("%v, then %v, error %v", first.set, second.set, err)
	}
	if _, err := first.With(rest); err == nil || !strings.Contains(err.Error(), "NAME=VALUE") {
		t.Error(err)
	}
}

func TestCheckFindsCrossedBounds(t *testing.T) {
	for _, setting := range []string{"TP_EV_batch_msg_interval.min=0.06", "par_TT_EVSE_SLAC_init_max=19"} {
		if p, err := (Profile{}).With(setting); err != nil || p.Check() == nil {
			t.Errorf("%s passes, error %v", setting, err)
		}
	}
}

func TestARunStoresAllDeclarationsButOnlyChangedTimers(t *testing.T) {
	p, _ := Profile{}.With(mode+"=dC", rest+"=0.5", answer+"=0.100")
	stored := p.Declared()
	if len(stored) != len(declarations)+1 || stored[pause] != "false" || stored[rest] != "0.5" {
		t.Error(stored)
	}
	again, err := FromMap(stored)
	if err != nil || again.Get(mode) != "dC" || !slices.Equal(again.ChangedTimers(), []Change{{rest, "0.5", "20"}}) {
		t.Errorf("%v, error %v", again.ChangedTimers(), err)
	}
}

func FuzzProfile(f *testing.F) {
	f.Add(mode + " = dC\n[timers]\n" + rest + " = 0,5\n" + answer + " = 2e-1\nC_EV_match_retry = {max = 3}")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := parse([]byte(text))
		if err != nil {
			return
		}
		_ = p.Check()
		if again, err := FromMap(p.Declared()); err != nil || !maps.Equal(again.Changed(), p.Changed()) {
			t.Fatalf("%v is stored as %v, error %v", p.Changed(), again.Changed(), err)
		}
	})
}

func TestALimitIsOneSettingUnderBothNames(t *testing.T) {
	for _, param := range parameters {
		for _, name := range param.names()[:2*(len(param.names())-1)] {
			p, err := Profile{}.With(param.name+"=7", param.alias+"=8", name+"=9")
			if err != nil || p.Get(param.name) != "9" || p.Get(param.alias) != "9" || len(p.Changed()) != 1 || !p.Sets(param.name) {
				t.Errorf("%s: %v, %v", name, p.Changed(), err)
			}
			if got := p.ChangedTimers(); len(got) != 1 || got[0].String() != name+"=9 (standard: "+param.preset+")" {
				t.Errorf("%s is listed as %v", name, got)
			}
		}
	}
}

func TestBothNamesInAFile(t *testing.T) {
	for text, want := range map[string]string{
		"par_TT_match_response = 0.4\nTT_match_response.max = 0.2": "0.4",
		"par_TT_match_response = 0.2\nTT_match_response.max = 0.4": "0.4",
		"par_TT_match_response = 0.4\nTT_match_response.max = 0.4": "0.4",
		"par_TT_match_response = 0.4\nTT_match_response.max = 0.3": "",
	} {
		p, err := parse([]byte(text))
		switch {
		case want == "":
			if err == nil || !strings.Contains(err.Error(), "the same limit as par_TT_match_response, which line 1 sets to 0.4") {
				t.Errorf("%q: %v", text, err)
			}
		case err != nil || p.Get("par_TT_match_response") != want || p.Get("TT_match_response.max") != want || len(p.Changed()) != 1:
			t.Errorf("%q: %v, %v", text, p.Changed(), err)
		}
	}
}

func TestAStoredRunKeepsBothItsValues(t *testing.T) {
	p, err := FromMap(map[string]string{"par_TT_match_response": "0.4", "TT_match_response.max": "0.3"})
	if err != nil || p.Get("par_TT_match_response") != "0.4" || p.Get("TT_match_response.max") != "0.3" || len(p.ChangedTimers()) != 2 {
		t.Fatal(p.Changed(), err)
	}
	p, err = p.With("TT_match_response.max=0.5")
	if err != nil || p.Get("par_TT_match_response") != "0.5" {
		t.Error(p.Changed(), err)
	}
}

func TestAFigureOfOursIsNotCalledTheStandards(t *testing.T) {
	p, err := Profile{}.With("cc_offset=0.2")
	if err != nil || p.ChangedTimers()[0].String() != "cc_offset=0.2 (default: 0.1)" {
		t.Error(p.ChangedTimers(), err)
	}
}
