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
// An attempt has a hundred findings, so those stay in the store, and are read again by whatever writes them.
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

	term.Basis
	Bench            event.Bench `json:"bench,omitzero"`
	Seed             uint64      `json:"seed,omitempty"`
	Graceful         bool        `json:"graceful"`
	SignalCalibrated bool        `json:"signal_calibrated"`

	// Profile holds the settings by which the verdicts were given: the run's own, with Overrides on top.
	Profile   map[string]string `json:"profile"`
	Overrides []string          `json:"overrides"`
	Warnings  []string          `json:"warnings"`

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
	source            source
}

// source is where a report reads its run.
type source struct {
	events trace.Trace
	// all gives every outcome in order, and some those at some places in that order.
	all  func(each func(judge.Scored) error) error
	some func(places []int, each func(judge.Scored) error) error
}

// sourceOf is the source of a run that has one outcome, and is not stored.
func sourceOf(o judge.Outcome, events ...event.Event) source {
	all := func(each func(judge.Scored) error) error { return each(judge.Scored{Outcome: o}) }
	return source{trace.Of(events), all, func(_ []int, each func(judge.Scored) error) error { return all(each) }}
}

// Verdict is a run's worst verdict. A run that lacks its end or some of its cases does not pass.
func Verdict(r store.Run) judge.Verdict {
	worst := term.Tally(r.Tally).Worst()
	if !r.Ended || r.Tally[judge.Pass] < len(r.Info.Cases) {
		return max(worst, judge.Inconc)
	}
	return worst
}

// Load reads the report of the run with an id, or a prefix of one. Writing it needs the store and ctx too.
func Load(ctx context.Context, s *store.Store, id string) (*Report, error) {
	run, err := s.Run(ctx, id)
	if err != nil {
		return nil, err
	}
	outcomes, err := s.OutcomeReader(ctx, run.ID)
	if err != nil {
		return nil, err
	}
	return build(run, source{
		events: func(each func(event.Event) error) error { return s.Trace(ctx, run.ID, each) },
		all:    func(each func(judge.Scored) error) error { return outcomes.All(ctx, each) },
		some:   func(places []int, each func(judge.Scored) error) error { return outcomes.Some(ctx, places, each) },
	})
}

func build(run store.Run, from source) (*Report, error) {
	info := run.Info
	r := &Report{
		Run: run.ID, Mode: info.Mode, Device: info.Device, Labels: map[string]string{}, SUT: info.SUT, Path: info.Path,
		Started: run.Started, Ended: run.Ended, Program: info.Program, Suite: run.Suite,
		Basis: term.BasisOf(info, run.Overrides...), Bench: info.Bench, Seed: info.Seed, Graceful: info.Graceful,
		PlugIns: []*Subject{}, Connections: []*Connection{}, LeftOut: LeftOut(info), planned: len(info.Cases),
		Overrides: OrEmpty(run.Overrides), Warnings: OrEmpty(run.Warnings), Cases: []*Subject{}, Attempts: []*Subject{},
		tally: term.Tally{}, trace: sequence.New(info), keys: keys{}, source: from,
	}
	maps.Copy(r.Labels, info.Labels)
	if err := r.readEvents(); err != nil { // first, since they tell which keys to mask
		return nil, err
	}
	p := r.readProfile(info)
	choices := map[string]iso5.Choice{}
	if info.Mode == event.ModeSuite {
		for _, c := range iso5.Select(info.SUT, p) {
			choices[c.ID] = c
		}
	}
	covered := requirements{}
	err := from.all(func(o judge.Scored) error {
		r.add(o.Outcome, choices[o.Subject].Objective, info.CaseSettings[o.Subject])
		if o.Attempt != nil || o.Connection != nil {
			covered.addFindings(o.Findings)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.trace.Close()
	r.connect()
	run.Tally = r.tally // a run that is being recorded may have got further since it was counted
	r.Verdict = Verdict(run)
	r.NotRun = slices.DeleteFunc(OrEmpty(slices.Clone(info.Cases)), func(id string) bool {
		return slices.ContainsFunc(r.Cases, func(s *Subject) bool { return s.ID == id })
	})
	r.Requirements = r.coverage(covered, choices, p)
	return r, nil
}

func (r *Report) readEvents() error {
	var digest trace.Digest
	err := r.source.events(func(e event.Event) error {
		digest.Add(e)
		r.keys.learn(e)
		r.trace.Add(e)
		// The store has the warnings of an import. Those of a live run are in its trace.
		if r.Mode != event.ModeImport && (e.Kind == event.KindNote || e.Kind == event.KindEnd) && e.Note != "" && !slices.Contains(r.Warnings, e.Note) {
			r.Warnings = append(r.Warnings, e.Note)
		}
		return nil
	})
	r.Digest, r.Warnings = digest.String(), r.keys.maskAll(r.Warnings)
	return err
}

func (r *Report) readProfile(info event.Info) profile.Profile {
	p, err := suites.Profile(info, r.Overrides...)
	r.Profile, r.declared = p.Changed(), p.Changed()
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

// add takes the next outcome, and keeps it without its findings.
func (r *Report) add(o judge.Outcome, objective string, set []string) {
	place := r.tally.Total()
	r.tally[o.Verdict]++
	s := &Subject{
		ID: o.Subject, Number: place + 1, Objective: objective, Set: set, Verdict: o.Verdict, Reason: r.keys.mask(o.Reason), Graceful: len(o.Tolerated) > 0,
		From: o.From, To: o.To, Assumptions: r.keys.maskAll(o.Assumptions), Printed: o.Printed, NeedsNewRun: o.NeedsNewRun,
		Anchor: "s" + strconv.Itoa(place+1), Advised: len(o.Advisories) > 0, place: place,
	}
	if o.Verdict != judge.Pass {
		s.cause = &r.keys.maskFindings([]judge.Finding{causeOf(o)})[0]
	}
	if o.Connection != nil {
		r.keys.maskConnection(o.Connection)
		r.Connections = append(r.Connections, &Connection{o.Connection, []*Subject{s}})
	}
	switch {
	case o.Attempt != nil:
		s.Attempt, s.Number = new(*o.Attempt), len(r.Attempts)+1
		s.EVSEs, s.NotObserved = OrEmpty(s.EVSEs), nil
		r.Attempts = append(r.Attempts, s)
		r.trace.AddAttempt(s.Attempt)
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

// connect ties each connection to its subjects, of which it has the last, and puts them in the order in which they began.
func (r *Report) connect() {
	byID := map[string]*Subject{}
	for _, s := range r.subjects() {
		byID[s.ID] = s
	}
	for _, c := range r.Connections {
		last := c.Subjects[0]
		c.Subjects = nil
		for _, id := range slices.Compact(append(slices.Clone(c.Attempts), last.ID)) {
			if s := byID[id]; s != nil {
				s.connection, c.Subjects = c.Connection, append(c.Subjects, s)
			}
		}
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
	noted := func(s *Subject) int {
		if s.Graceful || s.Advised {
			return 1
		}
		return 0
	}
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

// rows returns the sequence of a subject that has its findings.
func (r *Report) rows(s *Subject) []sequence.Row {
	rows := OrEmpty(r.trace.Rows(s.outcome()))
	for i := range rows {
		rows[i].Detail = r.keys.mask(rows[i].Detail)
	}
	return rows
}

// inFull gives each a copy of some subjects in turn, with all their findings.
func (r *Report) inFull(subjects []*Subject, each func(*Subject) error) error {
	if len(subjects) == 0 {
		return nil
	}
	places := make([]int, len(subjects))
	for i, s := range subjects {
		places[i] = s.place
	}
	return r.source.some(places, func(o judge.Scored) error {
		s := *subjects[0]
		subjects = subjects[1:]
		s.Findings, s.Advisories, s.Tolerated = r.keys.maskFindings(o.Findings), r.keys.maskFindings(o.Advisories), r.keys.maskFindings(o.Tolerated)
		if s.Attempt != nil {
			s.Attempt = new(*s.Attempt)
			s.NotObserved = OrEmpty(o.Attempt.NotObserved)
		}
		return each(&s)
	})
}
