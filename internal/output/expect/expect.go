// Package expect compares verdicts with a list of known failures. docs/ci.md describes the file.
package expect

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/pipeline/choose"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/textfile"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/passive"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// List is the known failures, and what has been seen so far.
type List struct {
	entries []*entry
	known   int
	news    []string
	worst   judge.Verdict
}

// entry is a line of the file.
type entry struct {
	name    string        // a glob of cases, a rule, or "*" for any rule
	verdict judge.Verdict // zero allows both fail and inconc
	files   string        // a glob of captures, or "" for all
	isRule  bool

	inScope, met bool // a capture that it covers was judged; it excused a finding there
}

// Load reads a file of known failures.
func Load(file string) (*List, error) {
	text, err := textfile.Read(file)
	if err != nil {
		return nil, fmt.Errorf("--expect: %w", err)
	}
	l, err := parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s, %w", file, err)
	}
	return l, nil
}

func parse(text string) (*List, error) {
	l := &List{worst: judge.Pass}
	var cases, rules []string
	for _, sut := range []event.SUT{event.SECC, event.EVCC} {
		for _, c := range iso5.Select(sut, profile.Profile{}) {
			cases = append(cases, c.ID)
		}
	}
	for _, r := range passive.Rules(profile.Profile{}) {
		rules = append(rules, r.Name)
	}
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		if strings.TrimSpace(line) == "" {
			continue
		}
		e, err := parseEntry(line, cases, rules)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		l.entries = append(l.entries, e)
	}
	return l, nil
}

// parseEntry reads [fail|inconc] NAME [in FILES]. The verdict may also follow the name.
func parseEntry(line string, cases, rules []string) (*entry, error) {
	line, files, _ := strings.Cut(line, " in ")
	e := &entry{files: strings.TrimSpace(files)}
	words := slices.DeleteFunc(strings.Fields(line), func(word string) bool {
		for _, v := range []judge.Verdict{judge.Fail, judge.Inconc} {
			if strings.EqualFold(word, v.String()) && e.verdict == 0 {
				e.verdict = v
				return true
			}
		}
		return false
	})
	if len(words) != 1 {
		return nil, fmt.Errorf("%.80q is not of the form [fail|inconc] CASE, or [fail|inconc] RULE [in FILES]", strings.TrimSpace(line))
	}
	e.name = words[0]
	for _, glob := range []string{e.name, e.files} {
		if _, err := path.Match(glob, ""); err != nil {
			return nil, fmt.Errorf("%.80q: %w", glob, err)
		}
	}
	e.isRule = slices.ContainsFunc(rules, e.namesRule)
	if !e.isRule && !slices.ContainsFunc(cases, func(id string) bool { return choose.Matches(e.name, id) }) {
		return nil, fmt.Errorf("%.80q is no case and no rule; did you mean %s?", e.name, textfile.Nearest(e.name, slices.Concat(cases, rules)))
	}
	return e, nil
}

func (e *entry) allows(v judge.Verdict) bool {
	return v == e.verdict || e.verdict == 0 && (v == judge.Fail || v == judge.Inconc)
}

func (e *entry) namesRule(rule string) bool { return e.name == "*" || strings.EqualFold(e.name, rule) }

// covers matches the glob against the whole path, and against each of its tails.
func (e *entry) covers(file string) bool {
	file = filepath.ToSlash(file)
	for more := true; more; _, file, more = strings.Cut(file, "/") {
		if ok, _ := path.Match(e.files, file); ok || e.files == "" {
			return true
		}
	}
	return false
}

// See takes a subject's last outcome. file is the path of its capture, and empty for a test case.
func (l *List) See(file string, o judge.Outcome) {
	if o.Attempt == nil && o.Connection == nil {
		l.seeCase(o)
		return
	}
	var covering []*entry
	for _, e := range l.entries {
		if e.isRule && e.covers(file) {
			e.inScope, covering = true, append(covering, e)
		}
	}
	excused := func(rule string, v judge.Verdict) (yes bool) {
		for _, e := range covering {
			if e.namesRule(rule) && e.allows(v) {
				e.met, yes = true, true
			}
		}
		return yes
	}
	var worst judge.Finding
	explained := false // the outcome's verdict is that of a finding
	for _, f := range o.Findings {
		explained = explained || f.Verdict == o.Verdict
		if f.Verdict != judge.Pass && !excused(f.Rule, f.Verdict) && f.Verdict > worst.Verdict {
			worst = f
		}
	}
	if !explained && o.Verdict > max(worst.Verdict, judge.Pass) && !excused("", o.Verdict) {
		worst = judge.Finding{Verdict: o.Verdict, Rule: o.Reason}
	}
	switch {
	case worst.Verdict != 0:
		l.tell(worst.Verdict, fmt.Sprintf("unexpected %s: %s, %s: %s", worst.Verdict, file, o.Subject, worst.Rule))
	case o.Verdict != judge.Pass:
		l.known++
	}
}

func (l *List) seeCase(o judge.Outcome) {
	listed, allowed := false, false
	for _, e := range l.entries {
		if e.files == "" && choose.Matches(e.name, o.Subject) {
			listed, allowed = listed || e.name != "*", allowed || e.allows(o.Verdict)
		}
	}
	switch {
	case allowed:
		l.known++
	case o.Verdict != judge.Pass:
		l.tell(o.Verdict, fmt.Sprintf("unexpected %s: %s", o.Verdict, o.Subject))
	case listed:
		l.tell(judge.Fail, fmt.Sprintf("unexpected pass: %s; take it off the list", o.Subject))
	}
}

func (l *List) tell(v judge.Verdict, line string) {
	l.worst, l.news = max(l.worst, v), append(l.news, line)
}

// Known counts the cases and attempts that did not pass, as expected.
func (l *List) Known() int { return l.known }

// News ends the comparison. It returns a line for each surprise, and the worst of their verdicts. An unexpected pass counts as a fail.
func (l *List) News() (worst judge.Verdict, lines []string) {
	for _, e := range l.entries {
		if e.inScope && !e.met && e.name != "*" {
			l.tell(judge.Fail, fmt.Sprintf("unexpected pass: nothing breaks %s any more; take it off the list", strings.TrimSuffix(e.name+" in "+e.files, " in ")))
		}
	}
	return l.worst, l.news
}
