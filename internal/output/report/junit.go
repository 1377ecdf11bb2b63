package report

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
)

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
	Time     string `xml:"time,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	junitCounts
	Timestamp  string          `xml:"timestamp,attr"`
	Properties []junitProperty `xml:"properties>property"`
	Cases      []junitCase     `xml:"testcase"`
	Out        string          `xml:"system-out,omitempty"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string       `xml:"name,attr"`
	Class   string       `xml:"classname,attr"`
	Time    string       `xml:"time,attr"`
	Failure *junitResult `xml:"failure"`
	Error   *junitResult `xml:"error"`
	Skipped *junitResult `xml:"skipped"`
	Out     string       `xml:"system-out,omitempty"`
}

type junitResult struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr,omitempty"`
	Text    string `xml:",chardata"`
}

func seconds(nanos int64) string {
	return strconv.FormatFloat(time.Duration(max(nanos, 0)).Seconds(), 'f', 3, 64)
}

// WriteJUnit writes a suite for each run, with a test for each case or attempt.
func (set Set) WriteJUnit(w io.Writer) error {
	var (
		all   junitSuites
		total int64
	)
	paths := map[string]int{}
	for _, r := range set.Reports {
		prefix := "" // CI servers merge the tests that have one name
		if set.Many {
			paths[r.Path]++
			prefix = strings.TrimSuffix(fmt.Sprintf("%s (%d)", r.Path, paths[r.Path]), " (1)") + ": "
		}
		suite, took := r.junit(prefix)
		all.Suites, total = append(all.Suites, suite), total+took
		all.junitCounts = junitCounts{suite.Name, all.Tests + suite.Tests, all.Failures + suite.Failures, all.Errors + suite.Errors, all.Skipped + suite.Skipped, seconds(total)}
	}
	if set.Many {
		all.Name = "slacjudge"
	}
	document, err := xml.MarshalIndent(all, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(document)+"\n")
	}
	return err
}

// junit gives the run's suite and its length. What is inconclusive or never ran is skipped, with the reason.
func (r *Report) junit(prefix string) (junitSuite, int64) {
	suite := junitSuite{Timestamp: r.Started.Format("2006-01-02T15:04:05")}
	class := "slacjudge." + cmp.Or(string(r.SUT), "capture")
	skip := func(name, why string) {
		suite.Cases = append(suite.Cases, junitCase{Name: term.Safe(prefix + name), Class: class, Time: seconds(0), Skipped: &junitResult{Message: why}})
		suite.Skipped++
	}
	var total int64
	for _, s := range r.subjects() {
		var text strings.Builder
		term.Outcome(&text, s.About(), s.outcome())
		if s.connection != nil {
			fmt.Fprintln(&text, term.Safe(s.connection.Story+" "+s.connection.Advice))
		}
		c := junitCase{Name: term.Safe(prefix + s.ID), Class: class, Time: seconds(s.To - s.From)}
		result := &junitResult{term.Safe(s.Reason), term.Safe(s.cause().Rule), text.String()}
		switch s.Verdict {
		case judge.Pass:
			if len(s.Tolerated)+len(s.Advisories)+len(s.Assumptions)+len(s.Set) > 0 || s.AtALab() != "" {
				c.Out = text.String()
			}
		case judge.Fail:
			c.Failure, suite.Failures = result, suite.Failures+1
		case judge.Error:
			c.Error, suite.Errors = result, suite.Errors+1
		default:
			c.Skipped, c.Out, suite.Skipped = &junitResult{Message: "inconc: " + result.Message}, result.Text, suite.Skipped+1
		}
		suite.Cases, total = append(suite.Cases, c), total+max(s.To-s.From, 0)
	}
	for _, id := range r.NotRun {
		skip(id, "inconc: planned, but never run")
	}
	if suite.Cases == nil {
		skip("trace", "inconc: the run has no verdicts")
	} else if !r.Ended && len(r.NotRun) == 0 {
		skip("trace", "inconc: the run has no end")
	}
	for _, f := range r.facts() {
		suite.Properties = append(suite.Properties, junitProperty{strings.ReplaceAll(strings.ToLower(f.Name), " ", "_"), term.Safe(f.Value)})
	}
	for _, c := range r.caveats() {
		suite.Out += term.Safe(c) + "\n"
	}
	suite.Name, suite.Tests, suite.Time = term.Safe(cmp.Or(r.Device, r.Path, r.Run)), len(suite.Cases), seconds(total)
	return suite, total
}
