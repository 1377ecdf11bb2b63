// Package report tells the results of one run: as text, a page, JUnit, JSON or CSV. It shows no network key.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/internal/pipeline/trace"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Report is a run with its current verdicts. Its JSON is the JSON report.
type Report struct {
	Run     string            `json:"run"`
	Verdict judge.Verdict     `json:"verdict"`
	Mode    event.Mode        `json:"mode"`
	Device  string            `json:"device"`
	Labels  map[string]string `json:"labels"`
	SUT     event.SUT         `json:"sut,omitempty"`
	Path    string            `json:"path,omitempty"`
	Started time.Time         `json:"started"`
	Ended   bool              `json:"ended"`
	Program string            `json:"program"`
	Suite   string            `json:"suite"`
	// Digest is the SHA-256 of the evidence.
	Digest string `json:"digest"`

	Bench            event.Bench `json:"bench,omitzero"`
	Simulated        bool        `json:"simulated"`
	Seed             uint64      `json:"seed,omitempty"`
	Graceful         bool        `json:"graceful"`
	AsPrinted        bool        `json:"as_printed"`
	Complete         bool        `json:"complete"`
	SignalCalibrated bool        `json:"signal_calibrated"`

	// Profile holds the settings by which the verdicts were given: the run's own, with Overrides on top.
	Profile       map[string]string `json:"profile"`
	Overrides     []string          `json:"overrides"`
	ChangedTimers []profile.Change  `json:"changed_timers"`
	Warnings      []string          `json:"warnings"`

	// Partial says that Cases and Attempts hold only those that were asked for.
	Partial  bool       `json:"partial"`
	Cases    []*Subject `json:"cases"`
	Attempts []*Subject `json:"attempts"`
	// PlugIns are the times that a vehicle was plugged in and no SLAC followed.
	PlugIns     []*Subject    `json:"plug_ins"`
	Connections []*Connection `json:"connections"`
	NotRun      []string      `json:"not_run"`
	// LeftOut are the cases that the profile selects, and the run never planned.
	LeftOut      []string          `json:"left_out"`
	Printed      term.PrintedTally `json:"printed"`
	Requirements []Requirement     `json:"requirements"`

	anchor            string // begins the ids on its page
	planned, outdated int    // cases, and those that need a new run
	tally             term.Tally
	matched           int
	declared          map[string]string // the PICS and PIXIT that differ from the defaults
	trace             *sequence.Trace
	keys              keys
}

// Verdict is a run's worst verdict. A run that lacks its end or some of its cases does not pass.
func Verdict(r store.Run) judge.Verdict {
	worst := term.Tally(r.Tally).Worst()
	if !r.Ended || r.Tally[judge.Pass] < len(r.Info.Cases) {
		return max(worst, judge.Inconc)
	}
	return worst
}

// Load reads the report of the run with an id, or a prefix of one.
func Load(ctx context.Context, s *store.Store, id string) (*Report, error) {
	run, err := s.Run(ctx, id)
	if err != nil {
		return nil, err
	}
	outcomes, err := s.Outcomes(ctx, run.ID)
	if err != nil {
		return nil, err
	}
	return build(run, outcomes, func(each func(event.Event) error) error { return s.Trace(ctx, run.ID, each) })
}

func build(run store.Run, outcomes []judge.Scored, events func(each func(event.Event) error) error) (*Report, error) {
	// A run that is being recorded may have got further since it was counted.
	run.Tally = map[judge.Verdict]int{}
	for _, o := range outcomes {
		run.Tally[o.Verdict]++
	}
	info := run.Info
	r := &Report{
		Run: run.ID, Verdict: Verdict(run), Mode: info.Mode, Device: info.Device, Labels: map[string]string{}, SUT: info.SUT, Path: info.Path,
		Started: run.Started, Ended: run.Ended, Program: info.Program, Suite: run.Suite,
		Bench: info.Bench, Simulated: info.Bench.Simulated, Seed: info.Seed, Graceful: info.Graceful, AsPrinted: info.AsPrinted, Complete: info.Complete,
		PlugIns: []*Subject{}, Connections: []*Connection{}, LeftOut: LeftOut(info), planned: len(info.Cases),
		Overrides: OrEmpty(run.Overrides), Warnings: OrEmpty(run.Warnings), Cases: []*Subject{}, Attempts: []*Subject{},
		tally: run.Tally, trace: sequence.New(info, outcomes), keys: keys{},
	}
	maps.Copy(r.Labels, info.Labels)
	var digest trace.Digest
	err := events(func(e event.Event) error {
		digest.Add(e)
		r.keys.learn(e)
		r.trace.Add(e)
		// The store has the warnings of an import. Those of a live run are in its trace.
		if info.Mode != event.ModeImport && (e.Kind == event.KindNote || e.Kind == event.KindEnd) && e.Note != "" && !slices.Contains(r.Warnings, e.Note) {
			r.Warnings = append(r.Warnings, e.Note)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.trace.Close()
	r.Digest = digest.String()
	r.Warnings = r.keys.maskAll(r.Warnings)
	p := r.readProfile(info)
	choices := map[string]iso5.Choice{}
	if info.Mode == event.ModeSuite {
		for _, c := range iso5.Select(info.SUT, p) {
			choices[c.ID] = c
		}
	}
	for i, o := range outcomes {
		r.add(i+1, o.Outcome, choices[o.Subject].Objective, info.CaseSettings[o.Subject])
	}
	r.connect(outcomes)
	r.NotRun = slices.DeleteFunc(OrEmpty(slices.Clone(info.Cases)), func(id string) bool {
		return slices.ContainsFunc(r.Cases, func(s *Subject) bool { return s.ID == id })
	})
	r.Requirements = r.coverage(choices, p)
	return r, nil
}

func (r *Report) readProfile(info event.Info) profile.Profile {
	p, err := suites.Profile(info, r.Overrides...)
	r.Profile, r.declared, r.ChangedTimers = p.Changed(), p.Changed(), p.ChangedTimers()
	if info.Mode == event.ModeSuite {
		r.Profile = p.Declared()
	}
	if err != nil {
		r.Warnings = append(r.Warnings, "This version cannot read the run's profile, so the list of changed timers may be incomplete: "+err.Error())
		maps.Copy(r.Profile, info.Profile)
	}
	for _, c := range r.ChangedTimers {
		delete(r.declared, c.Name)
	}
	r.SignalCalibrated = p.Get("LAB_SignalCalibrated") == "true"
	return p
}

func (r *Report) add(number int, o judge.Outcome, objective string, set []string) {
	s := &Subject{
		ID: o.Subject, Number: number, Objective: objective, Set: set, Verdict: o.Verdict, Reason: r.keys.mask(o.Reason), Graceful: len(o.Tolerated) > 0,
		From: o.From, To: o.To, Findings: r.keys.maskFindings(o.Findings), Advisories: r.keys.maskFindings(o.Advisories),
		Tolerated: r.keys.maskFindings(o.Tolerated), Assumptions: r.keys.maskAll(o.Assumptions),
	}
	s.Anchor, s.Printed, s.NeedsNewRun = "s"+strconv.Itoa(number), o.Printed, o.NeedsNewRun
	switch {
	case o.Attempt != nil:
		s.Attempt, s.Number = new(*o.Attempt), len(r.Attempts)+1
		s.EVSEs, s.NotObserved = OrEmpty(s.EVSEs), OrEmpty(s.NotObserved)
		r.Attempts = append(r.Attempts, s)
		if s.Matched {
			r.matched++
		}
	case o.Connection != nil:
		r.PlugIns = append(r.PlugIns, s)
	default:
		r.Cases = append(r.Cases, s)
		r.Printed.Add(o)
		if o.Printed != nil {
			o.Printed.Reason = r.keys.mask(o.Printed.Reason)
		}
		if o.NeedsNewRun {
			r.outdated++
		}
	}
}

// connect lists the connections in the order in which they began, and ties each to its subjects.
func (r *Report) connect(outcomes []judge.Scored) {
	byID := map[string]*Subject{}
	for _, s := range r.subjects() {
		byID[s.ID] = s
	}
	for _, o := range outcomes {
		if o.Connection == nil {
			continue
		}
		c := &Connection{Connection: o.Connection}
		r.keys.maskConnection(c.Connection)
		for _, id := range slices.Compact(append(slices.Clone(c.Attempts), o.Subject)) {
			if s := byID[id]; s != nil {
				s.connection, c.Subjects = c.Connection, append(c.Subjects, s)
			}
		}
		r.Connections = append(r.Connections, c)
	}
	slices.SortStableFunc(r.Connections, func(a, b *Connection) int { return cmp.Compare(a.From, b.From) })
}

func (r *Report) prefixAnchors(prefix string) {
	r.anchor = prefix
	for _, s := range r.subjects() {
		s.Anchor = prefix + s.Anchor
	}
}

// OrEmpty keeps a JSON list from being null.
func OrEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// Keep narrows the report to the cases for which isCase is true, and the attempts with the given numbers.
// The run's verdict, tally and coverage stay those of the whole.
func (r *Report) Keep(isCase func(id string) bool, attempts []int) error {
	for _, n := range attempts {
		if n < 1 || n > len(r.Attempts) {
			return fmt.Errorf("there is no attempt %d: run %s has %s", n, r.Run, term.Counted(len(r.Attempts), "attempt"))
		}
	}
	r.Partial = true
	r.Cases = slices.DeleteFunc(r.Cases, func(s *Subject) bool { return !isCase(s.ID) })
	r.NotRun = slices.DeleteFunc(r.NotRun, func(id string) bool { return !isCase(id) })
	r.Attempts = slices.DeleteFunc(r.Attempts, func(s *Subject) bool { return !slices.Contains(attempts, s.Number) })
	r.PlugIns = []*Subject{}
	r.Connections = slices.DeleteFunc(r.Connections, func(c *Connection) bool {
		c.Subjects = slices.DeleteFunc(c.Subjects, func(s *Subject) bool { return !slices.Contains(r.Attempts, s) })
		return len(c.Subjects) == 0
	})
	if len(r.Cases)+len(r.NotRun)+len(r.Attempts) == 0 {
		return errors.New("no case of this run fits; `slacjudge show " + r.Run + "` lists what it has")
	}
	return nil
}

// subjects returns the cases and attempts in the run's order.
func (r *Report) subjects() []*Subject { return slices.Concat(r.Cases, r.Attempts, r.PlugIns) }

// worstFirst returns them by verdict, and within one those with something to note first.
func (r *Report) worstFirst() []*Subject {
	all := r.subjects()
	noted := func(s *Subject) int { return min(1, len(s.Tolerated)+len(s.Advisories)) }
	// A fail says something of the device, and so comes before the tester's own errors.
	rank := map[judge.Verdict]int{judge.Fail: 3, judge.Error: 2, judge.Inconc: 1}
	slices.SortStableFunc(all, func(a, b *Subject) int { return cmp.Or(rank[b.Verdict]-rank[a.Verdict], noted(b)-noted(a)) })
	return all
}

// featured says how many of the subjects, worst first, are shown in full without being asked for.
func (r *Report) featured() int {
	const few, most = 3, 20
	all, bad := len(r.subjects()), r.tally[judge.Fail]+r.tally[judge.Error]
	switch {
	case all <= few || r.Partial:
		return all
	case bad > 0:
		return min(bad, most)
	}
	return min(max(r.tally[judge.Inconc], 1), few)
}

// rows returns a subject's sequence.
func (r *Report) rows(s *Subject) []sequence.Row {
	rows := OrEmpty(r.trace.Rows(s.outcome()))
	for i := range rows {
		rows[i].Detail = r.keys.mask(rows[i].Detail)
	}
	return rows
}

// AddSequences puts each subject's sequence into the JSON.
func (r *Report) AddSequences() {
	for _, s := range r.subjects() {
		s.Sequence = r.rows(s)
	}
}
