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

// junitCounts are the attributes of a suite, or of all.
type junitCounts struct {
	name                             string
	tests, failures, errors, skipped int
	time                             int64
}

func (c *junitCounts) add(more junitCounts) {
	*c = junitCounts{c.name, c.tests + more.tests, c.failures + more.failures, c.errors + more.errors, c.skipped + more.skipped, c.time + more.time}
}

func (c junitCounts) start(element string) xml.StartElement {
	return xml.StartElement{Name: xml.Name{Local: element}, Attr: []xml.Attr{
		attribute("name", c.name), attribute("tests", strconv.Itoa(c.tests)), attribute("failures", strconv.Itoa(c.failures)),
		attribute("errors", strconv.Itoa(c.errors)), attribute("skipped", strconv.Itoa(c.skipped)), attribute("time", seconds(c.time)),
	}}
}

func attribute(name, value string) xml.Attr {
	return xml.Attr{Name: xml.Name{Local: name}, Value: value}
}

type junitProperties struct {
	XMLName xml.Name        `xml:"properties"`
	All     []junitProperty `xml:"property"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	XMLName xml.Name     `xml:"testcase"`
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
	var all junitCounts
	for _, r := range set.Reports {
		all.add(r.junitCounts())
	}
	all.name = "slacjudge"
	if !set.Many {
		all.name = set.Reports[0].junitCounts().name
	}
	if _, err := io.WriteString(w, xml.Header); err != nil {
		return err
	}
	encoder, start := xml.NewEncoder(w), all.start("testsuites")
	encoder.Indent("", "  ")
	err := encoder.EncodeToken(start)
	paths := map[string]int{}
	for i := 0; err == nil && i < len(set.Reports); i++ {
		r, prefix := set.Reports[i], "" // CI servers merge the tests that have one name
		if set.Many {
			paths[r.Path]++
			prefix = strings.TrimSuffix(fmt.Sprintf("%s (%d)", r.Path, paths[r.Path]), " (1)") + ": "
		}
		err = r.writeJUnit(encoder, prefix)
	}
	if err != nil {
		return err
	}
	return cmp.Or(encoder.EncodeToken(start.End()), encoder.EncodeToken(xml.CharData("\n")), encoder.Close())
}

// junitCounts counts the run's tests. What is inconclusive or never ran is skipped.
func (r *Report) junitCounts() junitCounts {
	tally, missing := term.Tally{}, len(r.missingTests())
	c := junitCounts{name: term.Safe(cmp.Or(r.Device, r.Path, r.Run))}
	for _, s := range r.subjects() {
		tally[s.Verdict]++
		c.time += max(s.To-s.From, 0)
	}
	c.tests, c.failures, c.errors = tally.Total()+missing, tally[judge.Fail], tally[judge.Error]
	c.skipped = c.tests - c.failures - c.errors - tally[judge.Pass]
	return c
}

// missingTests names what the run lacks, each with the reason.
func (r *Report) missingTests() (missing []fact) {
	for _, id := range r.NotRun {
		missing = append(missing, fact{id, "planned, but never run"})
	}
	switch {
	case missing != nil:
		return missing
	case len(r.subjects()) == 0:
		return []fact{{"trace", "the run has no verdicts"}}
	case !r.Ended:
		return []fact{{"trace", "the run has no end"}}
	}
	return nil
}

// writeJUnit writes the run's suite, a test at a time.
func (r *Report) writeJUnit(encoder *xml.Encoder, prefix string) error {
	start := r.junitCounts().start("testsuite")
	start.Attr = append(start.Attr, attribute("timestamp", r.Started.Format("2006-01-02T15:04:05")))
	var properties junitProperties
	for _, f := range r.facts() {
		properties.All = append(properties.All, junitProperty{strings.ReplaceAll(strings.ToLower(f.Name), " ", "_"), term.Safe(f.Value)})
	}
	if err := cmp.Or(encoder.EncodeToken(start), encoder.Encode(properties)); err != nil {
		return err
	}
	write := func(c junitCase) error {
		c.Name, c.Class = term.Safe(prefix+c.Name), "slacjudge."+cmp.Or(string(r.SUT), "capture")
		return encoder.Encode(c)
	}
	err := r.inFull(r.subjects(), func(s *Subject) error { return write(s.junitCase()) })
	for _, m := range r.missingTests() {
		err = cmp.Or(err, write(junitCase{Name: m.Name, Time: seconds(0), Skipped: &junitResult{Message: "inconc: " + m.Value}}))
	}
	var caveats string
	for _, c := range r.caveats() {
		caveats += term.Safe(c) + "\n"
	}
	if caveats != "" {
		err = cmp.Or(err, encoder.EncodeElement(caveats, xml.StartElement{Name: xml.Name{Local: "system-out"}}))
	}
	return cmp.Or(err, encoder.EncodeToken(start.End()))
}

func (s *Subject) junitCase() junitCase {
	var text strings.Builder
	term.Outcome(&text, s.About(), s.outcome())
	if s.connection != nil {
		fmt.Fprintln(&text, term.Safe(s.connection.Story+" "+s.connection.Advice))
	}
	c := junitCase{Name: s.ID, Time: seconds(s.To - s.From)}
	switch s.Verdict {
	case judge.Pass:
		if s.Graceful || s.Advised || len(s.Assumptions)+len(s.Set) > 0 || s.AtALab() != "" {
			c.Out = text.String()
		}
	case judge.Fail:
		c.Failure = &junitResult{term.Safe(s.Reason), term.Safe(s.cause.Rule), text.String()}
	case judge.Error:
		c.Error = &junitResult{term.Safe(s.Reason), term.Safe(s.cause.Rule), text.String()}
	default:
		c.Skipped, c.Out = &junitResult{Message: "inconc: " + term.Safe(s.Reason)}, text.String()
	}
	return c
}
