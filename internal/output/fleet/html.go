package fleet

import (
	_ "embed"
	"io"

	"github.com/slacjudge/slacjudge/internal/output/report/page"
)

var (
	//go:embed fleet.css
	style string
	//go:embed fleet.html
	text string
)

// WriteHTML writes one self-contained page of charts, each with at most top rows, or with all for 0.
func (f *Fleet) WriteHTML(w io.Writer, top int) error {
	return page.New(style, text).Execute(w, f.view(top))
}

// Nothing says that there are no verdicts.
func (view) Nothing() string { return nothing }

// Class is the verdict whose colour a standing takes.
func (s Standing) Class() string {
	return map[Standing]string{Outside: "fail", OnLimit: "inconc", InDoubt: "none", Within: "pass"}[s]
}

// plot is a bar's places on its scale. Only measurements in doubt lie outside From to To.
type plot struct {
	From, To, Box, BoxWidth, Median float64
	Fails, Doubts                   []float64
}

// Plot places a bar.
func (c chart) Plot(b bar) plot {
	at := c.Scale.At
	p := plot{From: at(b.P50), To: at(b.P50), Median: at(b.P50)}
	if b.sure[0] != nil {
		p.From, p.To = at(*b.sure[0]), at(*b.sure[1])
	}
	p.Box = min(max(at(b.P5), p.From), p.To)
	p.BoxWidth = max(0, min(at(b.P95), p.To)-p.Box)
	for i, extreme := range []float64{b.Shortest, b.Longest} {
		if b.failed[i] != nil {
			p.Fails = append(p.Fails, at(*b.failed[i]))
		}
		if b.sure[i] == nil || *b.sure[i] != extreme {
			p.Doubts = append(p.Doubts, at(extreme))
		}
	}
	return p
}

// Outliers returns the charts on which some group is outside the limit or on it, with only those groups.
func (v view) Outliers() (charts []chart) {
	const most = 8
	for _, c := range v.Charts {
		if n := min(c.troubled, len(c.Rows), most); n > 0 {
			c.Rows, c.More = c.Rows[:n], c.troubled-n
			charts = append(charts, c)
		}
	}
	return charts
}

// WorstInDoubt reports whether the worst measurement proves nothing.
func (b bar) WorstInDoubt() bool {
	return b.sure[0] == nil || b.Worst < *b.sure[0] || b.Worst > *b.sure[1]
}

// Proven is the worst measurement that failed.
func (b bar) Proven() float64 { return *b.WorstFail }
