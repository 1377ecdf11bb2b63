package fleet

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/slacjudge/slacjudge/internal/output/term"
)

// WriteCSV writes a row for each group. Rates run from 0 to 1.
func (f *Fleet) WriteCSV(out io.Writer) error {
	w := csv.NewWriter(out)
	_ = w.Write(strings.Fields(`group maker runs connections attempts matched cases pass inconc fail error
		success_rate match_rate pass_rate time_to_link_p50_ms time_to_link_p95_ms commonest_cause most_failed_rule most_failed_case`))
	for _, g := range f.Groups {
		c, row := g.Connections, term.Cells(g.Name, g.Maker)
		for _, n := range []int{g.Runs, c.Count, g.Attempts, g.Matched, g.Cases, g.Pass, g.Inconc, g.Fail, g.Error} {
			row = append(row, strconv.Itoa(n))
		}
		for _, v := range []*float64{c.SuccessRate, g.MatchRate, g.PassRate, c.TimeToLinkP50, c.TimeToLinkP95} {
			row = append(row, term.NumberCell(v))
		}
		for _, failures := range [][]Failure{c.Causes, g.FailedRules, g.FailedCases} {
			row = append(row, term.Cells(append(failures[:len(failures):len(failures)], Failure{})[0].Name)...)
		}
		_ = w.Write(row) // w.Error reports a failure
	}
	w.Flush()
	return w.Error()
}
