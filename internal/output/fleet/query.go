package fleet

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/oui"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"

	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
)

// scope is some runs of a store, and a way to group their verdicts.
type scope struct {
	snapshot *store.Snapshot
	filter   store.Filter // whose Runs are whole ids
	by       Grouping
}

// head gives the tables that every query starts from: run, and subject with the name of each one's group.
func (s scope) head() (sql string, args []any) {
	text := func(value string) string {
		args = append(args, string([]rune(value))) // as the store keeps what is not UTF-8
		return fmt.Sprintf("$%d::VARCHAR", len(args))
	}
	f, where := s.filter, "true"
	if len(f.Runs) > 0 {
		where += " AND id IN (SELECT unnest(string_split(" + text(strings.Join(f.Runs, " ")) + ", ' ')))"
	}
	if f.Device != "" {
		where += " AND device = " + text(f.Device)
	}
	for key, value := range f.Labels {
		where += " AND labels[" + text(key) + "] = " + text(value)
	}
	if f.Real {
		where += " AND NOT simulated"
	}
	for comparison, bound := range map[string]time.Time{">=": f.Since, "<": f.Until} {
		if !bound.IsZero() {
			where += fmt.Sprintf(" AND started %s %d", comparison, bound.Sub(time.Unix(0, 0)))
		}
	}
	ofRun, ofSubject, tested := "''", "run.name", ""
	switch key, byLabel := s.by.label(); {
	case byLabel:
		ofRun = "labels[" + text(key) + "]"
	case s.by == "device":
		ofRun = "device"
	case s.by == "vendor":
		ofRun, ofSubject, tested = "mac", "left(coalesce(v.ev, run.name), 8)", testedAddress("evcc")
	case s.by == "evse-vendor":
		ofRun, ofSubject, tested = "mac", "left(coalesce(v.evses[1], run.name), 8)", testedAddress("secc")
	}
	return `WITH run AS (SELECT key, head, simulated, ` + ofRun + ` AS name FROM lean.run ` + tested + ` WHERE ` + where + `),
		subject AS (SELECT v.key, v.run, v.subject, v.verdict, v.matched, v.kind, v.ending, v.cause, v.cause_side, v.time_to_link_ms, coalesce(` + ofSubject + `, '') AS name
			FROM lean.verdict v JOIN run ON run.key = v.run) `, args
}

// testedAddress joins to the suite runs on one kind of device that device's address.
func testedAddress(sut string) string {
	return `LEFT JOIN (FROM lean.tested_address WHERE sut = '` + sut + `') USING (key)`
}

// each runs a query on the scope's tables, and for each row scans into targets and calls row.
func (s scope) each(query string, targets []any, row func()) error {
	head, args := s.head()
	rows, err := s.snapshot.Query(head+query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		row()
	}
	return rows.Err()
}

func (s scope) summarise() (*Fleet, error) {
	f := &Fleet{By: s.by, Total: newGroup(""), Groups: []*Group{}}
	groups := map[string]*Group{}
	for _, add := range []func(*Fleet, map[string]*Group) error{s.addVerdicts, s.addConnections, s.addCases, s.addRules, s.addIntervals} {
		if err := add(f, groups); err != nil {
			return nil, err
		}
	}
	f.finish()
	return f, nil
}

func (s scope) addVerdicts(f *Fleet, groups map[string]*Group) error {
	var n Group
	return s.each(`SELECT name, (SELECT count(DISTINCT run) FROM subject), count(DISTINCT run), count(matched), count(*) FILTER (matched),
			count(*) FILTER (kind = 'case'), count(*) FILTER (verdict = 'pass'), count(*) FILTER (verdict = 'inconc'),
			count(*) FILTER (verdict = 'fail'), count(*) FILTER (verdict = 'error')
		FROM subject GROUP BY name`,
		[]any{&n.Name, &f.Total.Runs, &n.Runs, &n.Attempts, &n.Matched, &n.Cases, &n.Pass, &n.Inconc, &n.Fail, &n.Error}, func() {
			g := newGroup(n.Name)
			if s.by == "vendor" || s.by == "evse-vendor" {
				g.Maker = oui.Maker(g.Name)
			}
			g.Runs, g.Attempts, g.Matched, g.Cases = n.Runs, n.Attempts, n.Matched, n.Cases
			g.Pass, g.Inconc, g.Fail, g.Error = n.Pass, n.Inconc, n.Fail, n.Error
			f.Groups, groups[g.Name] = append(f.Groups, g), g
		})
}

func (s scope) addCases(f *Fleet, groups map[string]*Group) error {
	if !slices.ContainsFunc(f.Groups, func(g *Group) bool { return g.Cases > 0 }) {
		return nil
	}
	var (
		name string
		c    Failure
	)
	return s.each(`SELECT name, subject, count(*) FILTER (verdict = 'fail'), count(*)
		FROM subject WHERE kind = 'case' AND verdict IN ('pass', 'fail') GROUP BY ALL`,
		[]any{&name, &c.Name, &c.Failed, &c.Of}, func() {
			g := groups[name]
			g.played[c.Name] = c.Of
			if c.Failed > 0 {
				g.FailedCases = append(g.FailedCases, c)
			}
		})
}

// findings are the current ones that decide verdicts (no advisories, and nothing tolerated) and meet a condition.
// The OFFSET fixes the order of the joins: left to itself, DuckDB puts millions of findings in a hash table.
func findings(which string) string {
	return ` (FROM lean.finding WHERE ` + which + ` OFFSET 0) f JOIN subject s ON s.key = f.subject `
}

func (s scope) addRules(_ *Fleet, groups map[string]*Group) error {
	var (
		name string
		r    Failure
	)
	return s.each(`SELECT name, rule, side, count(DISTINCT s.key) FROM`+findings(`verdict = 'fail'`)+`GROUP BY ALL`,
		[]any{&name, &r.Name, &r.Side, &r.Failed}, func() {
			g := groups[name]
			r.Of = g.Judged()
			g.FailedRules = append(g.FailedRules, r)
		})
}

func (s scope) addIntervals(_ *Fleet, groups map[string]*Group) error {
	var (
		name string
		i    Interval
	)
	return s.each(`SELECT name, rule, side, coalesce(min_ms, 0), coalesce(max_ms, 0), n, p[1], p[2], p[3], p[4], p[5],
			uncertainty, fails, least_fail, most_fail, inconcs - doubts, doubts, least_sure, most_sure
		FROM (SELECT name, rule, side, min_ms, max_ms, count(*) AS n, quantile_disc(ms, [0, 0.05, 0.5, 0.95, 1]) AS p,
				max(uncertainty_ms) AS uncertainty, count(failed) AS fails, min(failed) AS least_fail, max(failed) AS most_fail,
				count(far) AS inconcs, n - count(sure) AS doubts, min(sure) AS least_sure, max(sure) AS most_sure
			FROM (SELECT name, rule, side, min_ms, max_ms, measured_ms AS ms, uncertainty_ms,
					CASE WHEN f.verdict = 'fail' THEN ms END AS failed,
					CASE WHEN f.verdict = 'inconc' THEN least(abs(ms - min_ms), abs(ms - max_ms)) > uncertainty_ms + 1e-9 END AS far,
					CASE WHEN far THEN NULL ELSE ms END AS sure
				FROM`+findings(`measured_ms IS NOT NULL AND side <> 'tester'`)+`)
			GROUP BY name, rule, side, min_ms, max_ms)`,
		[]any{&name, &i.Rule, &i.Side, &i.Min, &i.Max, &i.Count, &i.Shortest, &i.P5, &i.P50, &i.P95, &i.Longest,
			&i.uncertainty, &i.Fail, &i.failed[0], &i.failed[1], &i.OnLimit, &i.Doubtful, &i.sure[0], &i.sure[1]}, func() {
			if found := i; i.Min != 0 || i.Max != 0 {
				found.conclude()
				groups[name].Intervals = append(groups[name].Intervals, found)
			}
		})
}

// warnings counts the runs whose verdicts cannot be compared with the others'. judged is how many runs have any.
func (s scope) warnings(judged int) ([]string, error) {
	var (
		settings, overrides, suite                 string
		isSimulated                                bool
		n, all, simulated, changed, otherVersioned int
	)
	err := s.each(`SELECT coalesce(head ->> '$.info.profile', '{}'), to_json(coalesce(overrides, []))::VARCHAR, coalesce(suite, ''),
			simulated, count(*)
		FROM run LEFT JOIN lean.scoring l ON l.run = run.key GROUP BY ALL`,
		[]any{&settings, &overrides, &suite, &isSimulated, &n}, func() {
			all += n
			if isSimulated {
				simulated += n
			}
			if hasChangedTimers(settings, overrides) {
				changed += n
			}
			if suite != "" && suite != suites.Version {
				otherVersioned += n
			}
		})
	warnings := []string{}
	warn := func(n int, what string) {
		if n > 0 {
			warnings = append(warnings, fmt.Sprintf("%d of %d runs: %s.", n, all, what))
		}
	}
	warn(simulated, "made on the simulated bench")
	warn(changed, "judged by timers or limits that differ from the standard's")
	warn(otherVersioned, "judged by another version of the suite; `slacjudge rejudge` applies this one")
	warn(all-judged, "no attempt or case, so they count nowhere")
	return warnings, err
}

// hasChangedTimers reads a run's profile and overrides from JSON. A profile that this version cannot read counts as changed.
func hasChangedTimers(settings, overrides string) bool {
	var (
		own   map[string]string
		later []string
	)
	if json.Unmarshal([]byte(settings), &own) != nil || json.Unmarshal([]byte(overrides), &later) != nil {
		return true
	}
	return !term.BasisOf(event.Info{Profile: own}, later...).Standard()
}

// describe puts a filter into words.
func describe(f store.Filter) string {
	var parts []string
	if len(f.Runs) > 0 {
		parts = append(parts, "the runs named")
	}
	if f.Device != "" {
		parts = append(parts, "device "+f.Device)
	}
	for _, key := range slices.Sorted(maps.Keys(f.Labels)) {
		parts = append(parts, key+"="+f.Labels[key])
	}
	if f.Real {
		parts = append(parts, "not simulated")
	}
	if !f.Since.IsZero() {
		parts = append(parts, "from "+f.Since.UTC().Format(time.DateTime))
	}
	if !f.Until.IsZero() {
		parts = append(parts, "before "+f.Until.UTC().Format(time.DateTime))
	}
	return strings.Join(parts, ", ")
}
