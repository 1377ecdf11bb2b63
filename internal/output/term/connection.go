package term

import (
	"fmt"
	"io"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
)

const indent = "        "

// Story writes what came of a connection, and what to check.
func Story(w io.Writer, c *judge.Connection) {
	first, rest, _ := strings.Cut(c.Story, ". ")
	fmt.Fprintf(w, "%-6s  %s%s.\n", c.Verdict, Safe(strings.TrimSuffix(first, ".")), where(c))
	for _, line := range append(lines(rest), lines(c.Advice)...) {
		fmt.Fprintf(w, "%s%s\n", indent, Safe(line))
	}
}

// lines packs sentences into lines, and never breaks one, so that each can be searched for and pasted.
func lines(text string) (packed []string) {
	const width = 130
	for sentence := range strings.SplitAfterSeq(text, ". ") {
		sentence = strings.TrimSpace(sentence)
		switch last := len(packed) - 1; {
		case sentence == "":
		case last >= 0 && len(packed[last])+len(sentence) < width:
			packed[last] += " " + sentence
		default:
			packed = append(packed, sentence)
		}
	}
	return packed
}

func where(c *judge.Connection) string {
	switch c.FirstFrame {
	case 0:
		return ""
	case c.LastFrame:
		return fmt.Sprintf(" (frame %d)", c.FirstFrame)
	}
	return fmt.Sprintf(" (frames %d-%d)", c.FirstFrame, c.LastFrame)
}

// Deviations writes a connection's folded findings, less those that only repeat its story.
func Deviations(w io.Writer, c *judge.Connection) {
	for _, d := range c.Deviations {
		if d.Verdict == judge.Inconc && toldByStory(c, d.Rule) {
			continue
		}
		label := d.Verdict.String()
		switch d.Effect {
		case judge.Stopped:
			label += ", stopped it"
		case judge.Tolerated:
			label += ", tolerated"
		}
		var more string
		if d.Count > 1 {
			more = fmt.Sprintf(" (%d times)", d.Count)
		}
		if d.Verdict == judge.Fail && len(d.Requirements) > 0 {
			more += "; " + strings.Join(d.Requirements, ", ")
		}
		fmt.Fprintf(w, "%s%s: %s, %s%s%s\n%s  %s\n", indent, label, d.Side, Safe(d.Rule), frames(d.Frames), Safe(more), indent, Safe(d.Message))
	}
}

// toldByStory reports whether an inconclusive rule adds nothing: it lists the messages that a failure or crosstalk left out.
func toldByStory(c *judge.Connection, rule string) bool {
	stopped := c.Outcome != judge.Linked && c.Outcome != judge.Matched || c.Tries > 1
	return c.Outcome == judge.Overheard || rule == "message_order" && stopped
}

// Remark writes one of a connection's remarks.
func Remark(w io.Writer, text string) { fmt.Fprintf(w, "%sremark: %s\n", indent, Safe(text)) }

// CapturedAt words the end of the line at which a connection was captured. It is empty if that is unknown.
func CapturedAt(c *judge.Connection) string {
	switch c.CapturedAt {
	case judge.EV:
		return "captured at the vehicle's end"
	case judge.EVSE:
		return "captured at the charger's end"
	}
	return ""
}

// Ending words what came of a connection.
func Ending(e judge.Ending) string {
	if e == judge.Matched {
		return "matched with no link seen"
	}
	return strings.ReplaceAll(string(e), "_", " ")
}
