// Package report tells the results of one run: as text, a page, JUnit, JSON or CSV. It shows no network key.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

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

	Bench            event.Bench `json:"bench,omitzero"`
	Simulated        bool        `json:"simulated"`
	Seed             uint64      `json:"seed,omitempty"`
	Graceful         bool        `json:"graceful"`
	SignalCalibrated bool        `json:"signal_calibrated"`

	// Profile holds the settings by which the verdicts were given: the run's own, with Overrides on top.
	Profile       map[string]string `json:"profile"`
	Overrides     []string          `json:"overrides"`
	ChangedTimers []profile.Change  `json:"changed_timers"`
	Warnings      []string          `json:"warnings"`

	// Partial says that Cases and Attempts hold only those that were asked for.
	Partial      bool          `json:"partial"`
	Cases        []*Subject    `json:"cases"`
	Attempts     []*Subject    `json:"attempts"`
	NotRun       []string      `json:"not_run"`
	Requirements []Requirement `json:"requirements"`

	tally    term.Tally
	matched  int
	declared map[string]string // the PICS and PIXIT that differ from the defaults
	trace    *sequence.Trace
	keys     keys
}

// Subject is a test case or a matching attempt.
type Subject struct {
	// ID is a case's identifier, or the attempt's name. Number counts them in the run's order, from 1.
	ID        string        `json:"id"`
	Number    int           `json:"number"`
	Objective string        `json:"objective,omitempty"`
	Verdict   judge.Verdict `json:"verdict"`
	Reason    string        `json:"reason"`
	// Graceful says that the verdict was reached only by carrying on past the Tolerated deviations.
	Graceful bool  `json:"graceful"`
	From     int64 `json:"from"`
	To       int64 `json:"to"`
	*judge.Attempt

	Findings    []judge.Finding `json:"findings"`
	Advisories  []judge.Finding `json:"advisories"`
	Tolerated   []judge.Finding `json:"tolerated"`
	Assumptions []string        `json:"assumptions"`
	Sequence    []sequence.Row  `json:"sequence,omitzero"`
}

func (s *Subject) outcome() judge.Outcome {
	return judge.Outcome{Subject: s.ID, Verdict: s.Verdict, Reason: s.Reason, Findings: s.Findings, From: s.From, To: s.To,
		Advisories: s.Advisories, Tolerated: s.Tolerated, Assumptions: s.Assumptions, Attempt: s.Attempt}
}

// Title names the subject for a person.
func (s *Subject) Title() string {
	if s.Attempt == nil {
		return s.ID
	}
	return fmt.Sprintf("Attempt %d, frames %d-%d", s.Number, s.FirstFrame, s.LastFrame)
}

// About gives a case's objective, or an attempt's result and parties.
func (s *Subject) About() string {
	if s.Attempt == nil {
		return s.Objective
	}
	result := map[bool]string{true: "matched", false: "not matched"}[s.Matched]
	return fmt.Sprintf("%s; EV %s, EVSE %s, RunID %s", result, s.EV, cmp.Or(strings.Join(s.EVSEs, ", "), "not heard"), cmp.Or(s.RunID, "unknown"))
}

// cause returns the finding that explains the verdict. Where none does, it makes one of the reason.
func (s *Subject) cause() judge.Finding {
	for _, f := range s.Findings {
		if f.Verdict == s.Verdict && strings.HasSuffix(s.Reason, f.Message) {
			return f
		}
	}
	return judge.Finding{Verdict: s.Verdict, Message: s.Reason}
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
		Bench: info.Bench, Simulated: info.Bench.Simulated, Seed: info.Seed, Graceful: info.Graceful,
		Overrides: OrEmpty(run.Overrides), Warnings: OrEmpty(run.Warnings), Cases: []*Subject{}, Attempts: []*Subject{},
		tally: run.Tally, trace: sequence.New(info, outcomes), keys: keys{},
	}
	maps.Copy(r.Labels, info.Labels)
	err := events(func(e event.Event) error {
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
	r.Warnings = r.keys.maskAll(r.Warnings)
	p := r.readProfile(info)
	choices := map[string]iso5.Choice{}
	if info.Mode == event.ModeSuite {
		for _, c := range iso5.Select(info.SUT, p) {
			choices[c.ID] = c
		}
	}
	for i, o := range outcomes {
		r.add(i+1, o.Outcome, choices[o.Subject].Objective)
	}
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

func (r *Report) add(number int, o judge.Outcome, objective string) {
	s := &Subject{
		ID: o.Subject, Number: number, Objective: objective, Verdict: o.Verdict, Reason: r.keys.mask(o.Reason), Graceful: len(o.Tolerated) > 0,
		From: o.From, To: o.To, Findings: r.keys.maskFindings(o.Findings), Advisories: r.keys.maskFindings(o.Advisories),
		Tolerated: r.keys.maskFindings(o.Tolerated), Assumptions: r.keys.maskAll(o.Assumptions),
	}
	if o.Attempt == nil {
		r.Cases = append(r.Cases, s)
		return
	}
	s.Attempt = new(*o.Attempt)
	s.EVSEs, s.NotObserved = OrEmpty(s.EVSEs), OrEmpty(s.NotObserved)
	if r.Attempts = append(r.Attempts, s); s.Matched {
		r.matched++
	}
}

// OrEmpty keeps a JSON list from being null.
func OrEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// Keep narrows the report to the cases that a test accepts, and the attempts with the given numbers.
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
	if len(r.Cases)+len(r.NotRun)+len(r.Attempts) == 0 {
		return errors.New("no case of this run fits; `slacjudge show " + r.Run + "` lists what it has")
	}
	return nil
}

// subjects returns the cases and attempts in the run's order.
func (r *Report) subjects() []*Subject { return slices.Concat(r.Cases, r.Attempts) }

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
	all, bad := len(r.Cases)+len(r.Attempts), r.tally[judge.Fail]+r.tally[judge.Error]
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
