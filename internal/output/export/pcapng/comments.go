package pcapng

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
)

// Comments collects what the judge has to say, to go on packets. The zero value is empty.
type Comments struct {
	bySubject map[string][]comment
	subjects  []string
}

type comment struct {
	text   string
	frames []int // in the run; a comment without any is placed by its time
	time   int64
	began  caseStart // of its subject
	cite   bool      // it lists its frames
}

// Add takes a verdict, every finding that did not pass, and every interval that was measured.
// A later outcome for a subject replaces an earlier one.
func (c *Comments) Add(o judge.Outcome) {
	title := comment{text: fmt.Sprintf("%s: %s", o.Verdict, o.Subject), time: o.From, began: caseStart{o.Subject, o.From}}
	if o.Attempt != nil {
		title.text, title.frames = fmt.Sprintf("%s: the attempt of %s that begins here", o.Verdict, o.Attempt.EV), []int{o.Attempt.FirstFrame}
	}
	if o.Reason != "" {
		title.text += "; " + o.Reason
	}
	comments := []comment{title}
	add := func(findings []judge.Finding, label string) {
		for _, f := range findings {
			if f.Verdict == judge.Pass && (f.Timing == nil || f.Measured == nil) {
				continue
			}
			text := fmt.Sprintf("%s: %s, %s: %s", cmp.Or(label, f.Verdict.String()), f.Side, f.Rule, describe(f))
			comments = append(comments, comment{text, slices.Clone(f.Frames), cmp.Or(f.Time, o.From), title.began, true})
		}
	}
	add(o.Findings, "")
	add(o.Tolerated, "tolerated")
	add(o.Advisories, "advisory")
	if c.bySubject == nil {
		c.bySubject = map[string][]comment{}
	}
	if c.bySubject[o.Subject] == nil {
		c.subjects = append(c.subjects, o.Subject)
	}
	c.bySubject[o.Subject] = comments
}

func describe(f judge.Finding) string {
	if f.Message != "" || f.Timing == nil || f.Measured == nil {
		return f.Message
	}
	return fmt.Sprintf("%.3f ms", *f.Measured)
}

// placement deals the comments out to the packets, as those go by.
type placement struct {
	byFrame map[int][]*comment
	byTime  map[string][]*comment // for each try, or all under ""
	inFile  map[int]int           // the number in the file of each frame that has a comment
}

func (c *Comments) place(tries []*try) *placement {
	p := &placement{byFrame: map[int][]*comment{}, byTime: map[string][]*comment{}, inFile: map[int]int{}}
	tryOf := map[caseStart]string{}
	for _, t := range tries {
		tryOf[t.began] = t.name
	}
	for _, subject := range c.subjects {
		for i := range c.bySubject[subject] {
			one := &c.bySubject[subject][i]
			one.frames = slices.DeleteFunc(one.frames, func(n int) bool { return n == 0 })
			for _, n := range slices.Compact(slices.Sorted(slices.Values(one.frames))) {
				p.byFrame[n] = append(p.byFrame[n], one)
			}
			if len(one.frames) == 0 {
				p.byTime[tryOf[one.began]] = append(p.byTime[tryOf[one.began]], one)
			}
		}
	}
	for _, comments := range p.byTime {
		slices.SortStableFunc(comments, func(a, b *comment) int { return cmp.Compare(a.time, b.time) })
	}
	return p
}

// of returns the comments for the next packet. The last one of a try, or of the run, takes all that are left.
func (p *placement) of(next *packet, last bool) (texts []string) {
	waiting := p.byTime[next.try]
	for len(waiting) > 0 && (last || waiting[0].time <= next.time) {
		texts, waiting = append(texts, waiting[0].text), waiting[1:]
	}
	p.byTime[next.try] = waiting
	for _, c := range p.byFrame[next.Number] {
		texts = append(texts, c.text+p.citation(c))
	}
	return texts
}

// citation lists a comment's frames by their numbers in the file, and by the run's own where those differ.
func (p *placement) citation(c *comment) string {
	const most = 16
	var here, there []string
	for _, n := range c.frames[:min(len(c.frames), most)] {
		here, there = append(here, strconv.Itoa(p.inFile[n])), append(there, strconv.Itoa(n))
	}
	noun, more := "frame", ""
	if len(c.frames) > 1 {
		noun = "frames"
	}
	if len(c.frames) > most {
		more = ", …"
	}
	switch own := fmt.Sprintf("the run's %s %s%s", noun, strings.Join(there, ", "), more); {
	case slices.Equal(here, there) && !c.cite:
		return ""
	case slices.Equal(here, there):
		return fmt.Sprintf(" [%s %s%s]", noun, strings.Join(here, ", "), more)
	default:
		return fmt.Sprintf(" [%s %s%s; %s]", noun, strings.Join(here, ", "), more, own)
	}
}
