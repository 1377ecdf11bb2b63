package fleet

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/judge"
)

// Connections sums up what came of the vehicles' tries, however many each made.
type Connections struct {
	// Count leaves out those that say nothing of whether matching works: never asked, overheard, stray and cut short.
	Count int `json:"count"`
	// Succeeded counts the linked and the matched. SuccessRate is nil where Count is 0.
	Succeeded   int                  `json:"succeeded"`
	SuccessRate *float64             `json:"success_rate"`
	Outcomes    map[judge.Ending]int `json:"outcomes"`
	// The times to link are in milliseconds, and nil where no link was seen.
	TimeToLinkP50 *float64 `json:"time_to_link_p50_ms"`
	TimeToLinkP95 *float64 `json:"time_to_link_p95_ms"`
	// Causes are those of the connections that did not succeed, the commonest first.
	Causes []Failure `json:"causes"`
}

const connectionRows = `, connection AS (
	SELECT name, ending AS outcome, cause, cause_side AS side, time_to_link_ms AS ms FROM subject WHERE ending IS NOT NULL) `

// addConnections reads three kinds of row, for each group and for the total: by outcome, by cause, and the times.
func (s scope) addConnections(f *Fleet, groups map[string]*Group) error {
	var (
		name, outcome, cause *string
		side                 judge.Side
		n                    int
		p50, p95             *float64
	)
	return s.each(connectionRows+`SELECT name, outcome, cause, coalesce(side, ''), count(*), quantile_disc(ms, 0.5), quantile_disc(ms, 0.95) FROM connection
		GROUP BY GROUPING SETS ((), (name), (outcome), (name, outcome), (outcome, cause, side), (name, outcome, cause, side))`,
		[]any{&name, &outcome, &cause, &side, &n, &p50, &p95}, func() {
			c := &f.Total.Connections
			if name != nil {
				c = &groups[*name].Connections
			}
			switch {
			case outcome == nil:
				c.TimeToLinkP50, c.TimeToLinkP95 = p50, p95
			case cause == nil:
				c.Outcomes[judge.Ending(*outcome)] = n
			case judge.Ending(*outcome) == judge.Failed || judge.Ending(*outcome) == judge.Unanswered:
				c.addCause(cmp.Or(*cause, "unknown"), side, n)
			}
		})
}

func (c *Connections) addCause(name string, side judge.Side, n int) {
	i := slices.IndexFunc(c.Causes, func(f Failure) bool { return f.Name == name && f.Side == side })
	if i < 0 {
		i, c.Causes = len(c.Causes), append(c.Causes, Failure{Name: name, Side: side})
	}
	c.Causes[i].Failed += n
}

func (c *Connections) finish() {
	c.Succeeded = c.Outcomes[judge.Linked] + c.Outcomes[judge.Matched]
	c.Count = c.Succeeded + c.Outcomes[judge.Failed] + c.Outcomes[judge.Unanswered]
	c.SuccessRate = rate(c.Succeeded, c.Count)
	for i := range c.Causes {
		c.Causes[i].Of = c.Count
	}
}

// Rate gives the success rate.
func (c Connections) Rate() string { return percent(c.SuccessRate) }

// TimeToLink gives the median.
func (c Connections) TimeToLink() string {
	if c.TimeToLinkP50 == nil {
		return "-"
	}
	return fmt.Sprintf("%.2f s", *c.TimeToLinkP50/1000)
}
