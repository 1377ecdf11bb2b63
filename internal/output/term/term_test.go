package term

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/slacjudge/slacjudge/judge"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		`Škoda's 19.8 ± 1 ms, C:\logs`: `Škoda's 19.8 ± 1 ms, C:\logs`,
		"a\x1b[2Jb\r\n":                `a\x1b[2Jb\r\n`,
		"\u202etxt.pcap\u009b":         `\u202etxt.pcap\u009b`,
		"\x9b":                         "\ufffd",
	} {
		if got := Safe(text); got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func FuzzSafe(f *testing.F) {
	f.Add("a\x1b[2J\u202e\xff")
	f.Fuzz(func(t *testing.T, text string) {
		if got := Safe(text); !utf8.ValidString(got) || strings.ContainsFunc(got, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf) }) {
			t.Fatalf("%q", got)
		}
	})
}

func TestOutcomeShowsWhatKeptItFromPassing(t *testing.T) {
	late := judge.Finding{Rule: "TP_match_response", Verdict: judge.Fail, Side: judge.EVSE, Frames: []int{3, 4}, Message: "late", Requirements: []string{"R1", "R2"}}
	fine := judge.Finding{Rule: "unseen", Verdict: judge.Pass}
	for _, c := range []struct {
		outcome judge.Outcome
		want    []string
	}{
		{judge.Outcome{Verdict: judge.Pass, Findings: []judge.Finding{fine}}, []string{`pass    title\n`}},
		{judge.Outcome{Verdict: judge.Inconc, Reason: "no pilot", Assumptions: []string{"plugged in"}}, []string{`inconc  title\n`, "no pilot", "assumed: plugged in"}},
		{judge.Outcome{Verdict: judge.Fail, Reason: "late", Findings: []judge.Finding{fine, late}},
			[]string{`fail    title\n`, "fail: evse, TP_match_response, frames 3, 4", "  late", "  requirements: R1, R2"}},
		{judge.Outcome{Verdict: judge.Pass, Advisories: []judge.Finding{{Rule: "rule", Side: judge.EV, Message: "\a"}}},
			[]string{`pass    title\n`, "advisory: ev, rule", `  \a`}},
	} {
		var got strings.Builder
		Outcome(&got, "title\n", c.outcome)
		if want := strings.Join(c.want, "\n        ") + "\n"; got.String() != want {
			t.Errorf("got\n%swant\n%s", &got, want)
		}
	}
}

func TestALongListOfFramesKeepsItsEnds(t *testing.T) {
	if got := frames([]int{7}); got != ", frame 7" {
		t.Error(got)
	}
	if got := frames([]int{1, 2, 3, 4, 5, 6, 7, 8, 9, 40}); got != ", frames 1, 2, 3, 4, 5, 6, 7, … 40" {
		t.Error(got)
	}
}

func TestTally(t *testing.T) {
	if none := (Tally{}); none.Worst() != judge.Inconc || none.String() != "no verdicts" {
		t.Errorf("nothing is %v, %q", none.Worst(), none)
	}
	if some := (Tally{judge.Fail: 1, judge.Pass: 3, judge.Error: 0}); some.Worst() != judge.Fail || some.String() != "3 pass, 1 fail" {
		t.Errorf("%v, %q", some.Worst(), some)
	}
}

func TestManyFindingsOfOneRuleAreFolded(t *testing.T) {
	o := judge.Outcome{Verdict: judge.Fail}
	for n := range 5 {
		o.Findings = append(o.Findings, judge.Finding{Rule: "gap", Verdict: judge.Fail, Side: judge.EV, Frames: []int{n + 1, n + 2}})
	}
	var out strings.Builder
	Outcome(&out, "attempt", o)
	if got := out.String(); strings.Count(got, "fail: ev, gap") != 2 || !strings.Contains(got, "and 3 more of this rule, frames 3, 4, 5, 6\n") {
		t.Errorf("got\n%s", got)
	}
}
