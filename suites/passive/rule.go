package passive

import (
	"cmp"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Rule describes one thing that the scorer checks.
type Rule struct {
	Name string `json:"name"`
	// Side is who can break it: "ev", "evse" or "either".
	Side string `json:"side"`
	// Limit is the allowed time, count or value, in words.
	Limit        string   `json:"limit"`
	Requirements []string `json:"requirements"`
	Summary      string   `json:"summary"`
	// Note says how the rule is measured and when it gives inconc, where the summary leaves that open.
	Note string `json:"note,omitempty"`
}

// Rules lists every rule, with the limits of p.
func Rules(p profile.Profile) []Rule {
	l := readLimits(p)
	var list []Rule
	for _, r := range listed() {
		list = append(list, Rule{r.name, cmp.Or(string(r.side), "either"), r.limit(l), slices.Sorted(slices.Values(r.requirements)), r.summary, r.note})
	}
	return list
}

// either is the side of a rule or check that holds for both.
const either judge.Side = ""

type rule struct {
	id           int
	name         string
	side         judge.Side
	limit        func(*limits) string
	summary      string
	note         string
	requirements []string // of all its checks
	field        bool
}

// ruleSet has a bit for each rule.
type ruleSet [3]uint64

func (s *ruleSet) add(r *rule)      { s[r.id/64] |= 1 << (r.id % 64) }
func (s *ruleSet) has(r *rule) bool { return s[r.id/64]&(1<<(r.id%64)) != 0 }

var registry []*rule

func newRule(name string, side judge.Side, limit func(*limits) string, summary string) *rule {
	r := &rule{id: len(registry), name: name, side: side, limit: limit, summary: summary}
	registry = append(registry, r)
	return r
}

// noting gives the rule its Rule.Note.
func (r *rule) noting(note string) *rule {
	r.note = note
	return r
}

// listed gives the rules in the order that people read them: the many field rules last.
func listed() []*rule {
	var first, fields []*rule
	for _, r := range registry {
		if r.field {
			fields = append(fields, r)
		} else {
			first = append(first, r)
		}
	}
	return append(first, fields...)
}

// check is a rule as it applies at one place in the protocol.
type check struct {
	*rule
	// what names the thing checked. It is the whole message of a pass, and begins any other.
	what         string
	requirements []string
}

// at applies the rule at one place. The requirements are those of the ISO 15118-5 cases that test the same, or the nearest thing.
func (r *rule) at(what, requirements string) *check {
	c := &check{rule: r, what: what}
	for id := range strings.FieldsSeq(requirements) {
		id = "V2G3-" + id
		c.requirements = append(c.requirements, id)
		if !slices.Contains(r.requirements, id) {
			r.requirements = append(r.requirements, id)
		}
	}
	c.requirements = slices.Clip(c.requirements)
	return c
}

// fixedLimit is the limit of a rule that no setting changes.
func fixedLimit(text string) func(*limits) string { return func(*limits) string { return text } }
