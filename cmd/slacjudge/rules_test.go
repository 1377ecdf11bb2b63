package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/suites/passive"
)

func TestRulesListsTheLimitsAsSet(t *testing.T) {
	r := slacjudge(t, t.TempDir(), "rules", "--format", "json", "--set", "TP_match_response.max=0.25")
	rules := decode[struct{ Rules []passive.Rule }](t, r).Rules
	if !slices.ContainsFunc(rules, func(r passive.Rule) bool { return r.Name == "TP_match_response" && r.Limit == "at most 250 ms" }) {
		t.Errorf("got %s", r.stdout)
	}
	text := slacjudge(t, t.TempDir(), "rules")
	for _, rule := range rules {
		if text.exit != exitPass || !strings.Contains(text.stdout, rule.Name) || !strings.Contains(text.stdout, rule.Summary) {
			t.Fatalf("%s is not listed: %+v", rule.Name, text)
		}
	}
}

func TestRulesExplainsThoseNamed(t *testing.T) {
	r := slacjudge(t, t.TempDir(), "rules", "tt_match_RESPONSE")
	if !strings.HasPrefix(r.stdout, "TT_match_response ") || !strings.Contains(r.stdout, "\n    A side also fails") || strings.Contains(r.stdout, "message_order") {
		t.Errorf("got %+v", r)
	}
	if r := slacjudge(t, t.TempDir(), "rules", "run_id", "no_such"); r.exit != exitError || !strings.Contains(r.stderr, `"no_such"`) {
		t.Errorf("an unknown name gives %+v", r)
	}
}
