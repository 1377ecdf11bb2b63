// Package judge turns recorded events into findings. It does no I/O and reads no
// clock, so a live run, an imported file and an old trace are judged alike.
package judge

import (
	"fmt"
	"slices"
)

// Verdict ranks a result. Of two, the greater is the worse: combine them with max.
// The zero value is no verdict at all, so that nothing passes by default.
type Verdict uint8

// The verdicts, from best to worst.
const (
	Pass Verdict = iota + 1
	Inconc
	Fail
	Error // the tester's own fault
)

var verdictNames = []string{"none", "pass", "inconc", "fail", "error"}

func (v Verdict) String() string { return verdictNames[v] }

// MarshalText gives the form of String.
func (v Verdict) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads the form of String.
func (v *Verdict) UnmarshalText(text []byte) error {
	i := slices.Index(verdictNames, string(text))
	if i < 0 {
		return fmt.Errorf("%q is not a verdict", text)
	}
	*v = Verdict(i)
	return nil
}

// Worst returns the worst verdict among findings. Without findings it is Inconc.
func Worst(findings []Finding) Verdict {
	if len(findings) == 0 {
		return Inconc
	}
	worst := Pass
	for i := range findings {
		worst = max(worst, findings[i].Verdict)
	}
	return worst
}
