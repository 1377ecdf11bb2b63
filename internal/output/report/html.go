package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/report/page"
	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/judge"
)

var (
	//go:embed report.css
	reportStyle string
	//go:embed report.html
	reportPage string
)

// These bound the page of a capture with very many attempts. A suite has fewer cases than either.
const (
	mostDrawn  = 200
	mostListed = 2000
)

type pageView struct {
	*Report
	Heading, What, Summary string
	Anchor                 string
	Remarks                []string // of the stories
	Stories                []story
	MoreStories            int
	Left, Right            string
	Facts, Cover           []fact
	Caveats                []string
	Causes                 []*cause
	MoreCauses             int
	Sections               []section
	InOrder                []*Subject
	Unlisted               int
	Tested, Untested       []Requirement
}

// cause is a rule that is first to blame for some verdicts.
type cause struct {
	remark
	Gauge    *gauge
	Subjects []*Subject
	More     int
}

// remark is a finding that did not pass, with those like it.
type remark struct {
	note
	Party, Where string
	Alike        int
}

// section is the evidence on one subject.
type section struct {
	*Subject
	Open, Drawn bool
	Remarks     []remark
	Diagram     *diagram
	Gauges      []*gauge
	Frames      []*dissection
	Culprit     *dissection // the frame that came at the wrong time, where no field is at fault
	Attenuation *attenuation
	Passed      int
}

// story is a connection, with links to its first few subjects.
type story struct {
	*Connection
	Links []*Subject
	More  int
}

// WriteHTML writes one self-contained page. With Many, it begins with a table of the runs.
func (set Set) WriteHTML(w io.Writer) error {
	var v struct {
		Many bool
		Runs []pageView
	}
	v.Many = set.Many
	for _, r := range set.Reports {
		run, err := r.view(max(1, mostDrawn/len(set.Reports)), max(10, mostListed/len(set.Reports)))
		if err != nil {
			return err
		}
		v.Runs = append(v.Runs, run)
	}
	return page.New(reportStyle, reportPage).Execute(w, v)
}

func (r *Report) view(mostDrawn, mostListed int) (pageView, error) {
	const mostStories, mostLinks = 20, 6
	v := pageView{
		Anchor: r.anchor, MoreStories: max(0, len(r.Connections)-mostStories),
		Report: r, Heading: r.Device, What: r.what(), Summary: r.summary(), Facts: r.facts(), Cover: r.cover(), Caveats: r.caveats(),
		Left: r.party(judge.EV), Right: r.party(judge.EVSE),
	}
	if r.anchor != "" { // one of many
		v.Heading = r.Path
	}
	if v.Heading == "" && r.Path != "" {
		v.Heading = path.Base(strings.ReplaceAll(r.Path, `\`, "/"))
	}
	v.Heading = cmp.Or(v.Heading, "Run "+r.Run)
	for _, c := range r.Connections[:len(r.Connections)-v.MoreStories] {
		more := max(0, len(c.Subjects)-mostLinks)
		v.Stories = append(v.Stories, story{c, c.Subjects[more:], more})
		v.Remarks = slices.Compact(append(v.Remarks, c.Remarks...))
	}
	subjects, featured := r.worstFirst(), r.featured()
	v.Causes, v.MoreCauses = r.causes(subjects)
	v.Unlisted = max(0, len(subjects)-mostListed)
	err := r.inFull(subjects[:min(len(subjects), mostDrawn)], func(s *Subject) error {
		v.Sections = append(v.Sections, r.section(s, len(v.Sections) < featured))
		return nil
	})
	for _, s := range subjects[len(v.Sections) : len(subjects)-v.Unlisted] {
		v.Sections = append(v.Sections, section{Subject: s})
	}
	if len(subjects) > 3 && len(subjects) <= mostDrawn {
		v.InOrder = r.subjects()
	}
	for _, q := range r.Requirements {
		if len(q.By)+len(q.NotRun) > 0 {
			v.Tested = append(v.Tested, q)
		} else {
			v.Untested = append(v.Untested, q)
		}
	}
	slices.SortStableFunc(v.Tested, func(a, b Requirement) int { return int(b.Verdict) - int(a.Verdict) })
	return v, err
}

// Cite names the few cases or rules that say most about a requirement.
func (v pageView) Cite(q Requirement) string {
	const most = 3
	var names []string
	for _, e := range q.By {
		if e.Verdict == q.Verdict {
			names = append(names, shortName(e.ID))
		}
	}
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(names, ", ")
}

// shortName drops what all the cases of a run have in common.
func shortName(id string) string {
	if parts := strings.SplitN(id, "_", 5); len(parts) == 5 && parts[0] == "TC" {
		return strings.TrimPrefix(parts[2]+" "+parts[4], "CMN ")
	}
	return id
}

// Short names the subject in a list of links.
func (s *Subject) Short() string {
	if s.Attempt != nil {
		return "attempt " + strconv.Itoa(s.Number)
	}
	return shortName(s.ID)
}

func (r *Report) causes(worstFirst []*Subject) (all []*cause, more int) {
	const mostCauses, mostLinks = 6, 8
	byRule := map[string]*cause{}
	for _, s := range worstFirst {
		if s.Verdict == judge.Pass {
			break
		}
		n := note{*s.cause, s.Verdict.String()}
		key := fmt.Sprint(n.Level, n.Side, cmp.Or(n.Rule, n.Message))
		c := byRule[key]
		if c == nil {
			c = &cause{remark: r.remark(n)}
			c.Message = strings.TrimSuffix(c.Message, ": expected "+c.Expected+", observed "+c.Observed) // they are set out below it
			if timed := gauges([]note{n}); timed != nil && n.Measured != nil {
				c.Gauge = timed[0]
			}
			all, byRule[key] = append(all, c), c
		}
		if len(c.Subjects) < mostLinks {
			c.Subjects = append(c.Subjects, s)
		} else {
			c.More++
		}
	}
	return all[:min(len(all), mostCauses)], max(0, len(all)-mostCauses)
}

func (r *Report) remark(n note) remark {
	const most = 6
	var frames []string
	for _, number := range n.Frames[:min(len(n.Frames), most)] {
		frames = append(frames, strconv.Itoa(number))
	}
	if len(n.Frames) > most {
		frames = append(frames, "…")
	}
	m := remark{note: n, Party: r.party(n.Side)}
	if frames != nil {
		m.Where = map[bool]string{true: "frame ", false: "frames "}[len(frames) == 1] + strings.Join(frames, ", ")
	}
	return m
}

// section draws a subject that has its findings.
func (r *Report) section(s *Subject, open bool) section {
	sec := section{Subject: s, Open: open, Drawn: true}
	notes := s.notes()
	slices.SortStableFunc(notes, func(a, b note) int { return b.weight() - a.weight() })
	for _, n := range notes {
		alike := slices.IndexFunc(sec.Remarks, func(m remark) bool {
			return m.Rule == n.Rule && m.Level == n.Level && digits.ReplaceAllString(m.Message, "") == digits.ReplaceAllString(n.Message, "")
		})
		switch {
		case n.Level == "pass":
			sec.Passed++
		case alike >= 0:
			sec.Remarks[alike].Alike++
		default:
			sec.Remarks = append(sec.Remarks, r.remark(n))
		}
	}
	rows := r.rows(s)
	sec.Gauges, sec.Frames, sec.Attenuation = gauges(notes), r.dissect(notes, rows), attenuationOf(rows)
	failing := func(row sequence.Row) bool { return row.Kind == sequence.SLAC && levelOf(row) == "fail" }
	if i := slices.IndexFunc(rows, failing); sec.Frames == nil && i >= 0 {
		sec.Culprit = r.fields(rows[i])
	}
	sec.Diagram = draw(rows, sec.Gauges, s.From)
	return sec
}
