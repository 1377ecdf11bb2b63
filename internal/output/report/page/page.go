// Package page holds what the HTML pages share: the frame, the style and the way figures are printed.
// A page has no script and loads nothing.
package page

import (
	_ "embed"
	"html/template"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
)

var (
	//go:embed frame.html
	frame string
	//go:embed page.css
	style string
)

// New returns a page, whose text defines the templates "title" and "body". css is added to the shared style.
func New(css, text string) *template.Template {
	t := template.New("page").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(style + css) },
		"safe":   term.Safe, // escaping leaves control and direction characters alone
		"prose":  prose,
		"lines":  func(text string) []string { return strings.Split(text, "\n") },
		"join":   strings.Join,
		"ms":     Millis,
		"margin": Margin,
		"n":      func(v float64) string { return strconv.FormatFloat(math.Round(v*10)/10, 'f', -1, 64) },
	})
	return template.Must(template.Must(t.Parse(frame)).Parse(text))
}

var quoted = regexp.MustCompile("`([^`]+)`")

// prose is safe for a message, whose `commands` it sets as code.
func prose(text string) template.HTML {
	return template.HTML(quoted.ReplaceAllString(template.HTMLEscapeString(term.Safe(text)), "<code>$1</code>"))
}

// Millis prints a time given in milliseconds.
func Millis(ms float64) string {
	return judge.Span(time.Duration(math.Round(ms*1e3)) * time.Microsecond)
}

// Margin prints a distance from a limit with its sign: below zero is outside.
func Margin(ms float64) string {
	if text := Millis(ms); strings.HasPrefix(text, "-") {
		return text
	}
	return "+" + Millis(ms)
}

// Step returns the least of 1, 2, 5, 10, 20 and so on, or their tenths, that is no less than a value above zero.
func Step(atLeast float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(atLeast)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= atLeast {
			return factor * decade
		}
	}
	return 10 * decade
}

// Scale places times on a horizontal axis from zero, in percent of its width, around a limit.
type Scale struct {
	// From and Width place the limit's window. Min and Max label its ends, and are empty where it has none.
	From, Width, To float64
	Min, Max        string
	end             float64
}

// NewScale returns a scale with room for the limit and the longest measurement. A bound of 0 is none.
// An outlier does not squeeze the window: At holds it at the edge.
func NewScale(least, most, longest float64) Scale {
	bound := max(least, most, 1e-3)
	s := Scale{end: min(max(1.2*bound, 1.06*longest), 4*bound), To: 100}
	if least > 0 {
		s.From, s.Min = s.At(least), Millis(least)
	}
	if most > 0 {
		s.To, s.Max = s.At(most), Millis(most)
	}
	s.Width = s.To - s.From
	return s
}

// At places a time.
func (s Scale) At(ms float64) float64 { return min(max(100*ms/s.end, 0), 100) }
