package passive

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// sheet collects the findings on one attempt. Its passing paths format nothing and share their slices.
type sheet struct {
	limits *limits
	*attempt

	findings []judge.Finding
	numbers  []int    // the memory from which findings take their frame lists
	timings  []timing // and their timings
	observed ruleSet
	cause    cause
	// faulty holds, for the vehicle and the charger, when a message of theirs was first wrong or out of time.
	faulty [2]time.Duration
	linked bool // the match led to a link, or nothing says otherwise

	coarse time.Duration // the step of the attempt's clock, if it is coarse
	tick   time.Duration // that of the last attempt long enough to tell

	// Kept between attempts to spare allocations.
	some        []*frame
	spans       []time.Duration
	unobserved  []string
	observedFor ruleSet
}

// cause is the finding that explains the verdict: the earliest of the worst.
type cause struct {
	verdict judge.Verdict
	at      time.Duration
	index   int
}

// judge applies every rule to an attempt. Only a file's clock can be coarse without its events saying so.
func (s *sheet) judge(a *attempt, fromFile bool) judge.Outcome {
	s.attempt, s.observed, s.cause, s.faulty, s.coarse = a, ruleSet{}, cause{}, [2]time.Duration{never, never}, 0
	s.findings, s.numbers = make([]judge.Finding, 0, a.likelyFindings()), make([]int, 0, 5*len(a.frames)+16)
	s.timings = nil
	s.linked = true
	if a.overflow == "" {
		a.tidy(s.limits)
		if fromFile {
			s.checkClock()
		}
		s.checkFields()
		s.checkSounding()
		s.checkChoice()
		s.checkValidation()
		s.checkExchanges()
		s.checkRestart()
		s.checkPilot()
		s.checkLink()
		s.checkOrder()
	}
	return s.outcome()
}

// spareFindings is the room for those that no message brings with it, such as on the order and the link.
const spareFindings = 8

// likelyFindings is how many findings to make room for. They are most of the memory that an attempt costs.
func (a *attempt) likelyFindings() int {
	n := spareFindings + len(a.frames)
	for k, count := range a.count {
		if count > 0 {
			n += len(fieldChecks[k])
		}
	}
	if a.reached > parmCnf {
		n += spareFindings
	}
	return n
}

func (s *sheet) outcome() judge.Outcome {
	first, last := &s.frames[0], s.last()
	o := judge.Outcome{
		Subject: s.subject, Verdict: judge.Worst(s.findings), Findings: s.findings, From: first.Time, To: last.Time,
		Attempt: &judge.Attempt{
			EV: s.ev.String(), EVSEs: make([]string, len(s.evses)), Matched: s.matched(), NotObserved: s.notObserved(),
			FirstFrame: first.number, LastFrame: last.number, Sounds: s.count[sound],
		},
	}
	if s.hasRun {
		o.Attempt.RunID = s.run.String()
	}
	for i, evse := range s.evses {
		o.Attempt.EVSEs[i] = evse.String()
	}
	switch {
	case s.overflow != "":
		o.Verdict, o.Reason = judge.Error, "not judged: "+s.overflow
	case s.lost:
		o.Verdict, o.Reason = judge.Inconc, lostEvents
	case s.cause.verdict > judge.Pass:
		f := &s.findings[s.cause.index]
		o.Reason = string(f.Side) + ", " + f.Rule + ": " + f.Message
	}
	return o
}

// matched reports whether the vehicle got its key, and nothing shows that it could not use it.
func (s *sheet) matched() bool {
	cnf := s.lastOf(matchCnf)
	if cnf == nil || !s.linked {
		return false
	}
	refused := s.foreign(cnf) || cnf.missing > 0 && !cnf.cut || cnf.invalid && s.count[matchReq] > 1
	return !refused || s.link.sdp.seen()
}

// notObserved names the rules without a finding. Outcomes in a row mostly share one list.
func (s *sheet) notObserved() []string {
	if s.unobserved == nil || s.observed != s.observedFor {
		s.unobserved, s.observedFor = []string{}, s.observed
		for _, r := range listed() {
			if !s.observed.has(r) {
				s.unobserved = append(s.unobserved, r.name)
			}
		}
		s.unobserved = slices.Clip(s.unobserved)
	}
	return s.unobserved
}

const (
	lostEvents = "events are missing from the trace here"
	marginal   = "that is inside the uncertainty"
)

// note adds a finding whose evidence is complete at a mark. Its detail, if any, follows the name of what was checked.
func (s *sheet) note(c *check, side judge.Side, v judge.Verdict, at *mark, frames []int, detail string) *judge.Finding {
	if v == judge.Fail && (s.lost || s.lostLater && at.clock > s.last().clock) {
		v, detail = judge.Inconc, detail+"; but "+lostEvents
	}
	if v == judge.Fail {
		s.faulty[index(side)] = min(s.faulty[index(side)], at.clock)
	}
	if v > judge.Pass {
		s.consider(cause{v, at.clock, len(s.findings)})
	}
	f := s.add(c, side, v, at.Time, frames)
	if detail != "" {
		f.Message += ": " + detail
	}
	return f
}

// add appends a bare finding. That is all that a pass needs.
func (s *sheet) add(c *check, side judge.Side, v judge.Verdict, at int64, frames []int) *judge.Finding {
	s.observed.add(c.rule)
	n := len(s.findings)
	if n == cap(s.findings) {
		s.findings = append(make([]judge.Finding, 0, n+max(spareFindings, n/2)), s.findings...)
	}
	s.findings = s.findings[:n+1]
	f := &s.findings[n]
	f.Rule, f.Verdict, f.Side, f.Requirements, f.Frames, f.Message, f.Time = c.name, v, side, c.requirements, frames, c.what, at
	return f
}

func (s *sheet) consider(c cause) {
	if c.verdict > s.cause.verdict || c.verdict == s.cause.verdict && c.at < s.cause.at {
		s.cause = c
	}
}

// at lists the frame numbers of marks.
func (s *sheet) at(marks ...*mark) []int {
	from := len(s.numbers)
	for _, m := range marks {
		if m.number != 0 {
			s.numbers = append(s.numbers, m.number)
		}
	}
	return slices.Clip(s.numbers[from:])
}

// list lists the numbers of frames.
func (s *sheet) list(frames []*frame) []int {
	from := len(s.numbers)
	for _, f := range frames {
		s.numbers = append(s.numbers, f.number)
	}
	return slices.Clip(s.numbers[from:])
}

// all returns the frames of the kinds from first to last. The slice is good until the next call.
func (s *sheet) all(first, last kind) []*frame {
	s.some = s.some[:0]
	from, to := len(s.frames), -1
	for k := first; k <= last; k++ {
		if s.count[k] > 0 {
			from, to = min(from, s.first[k]), max(to, s.latest[k])
		}
	}
	for i := from; i <= to; i++ {
		if f := &s.frames[i]; f.kind >= first && f.kind <= last {
			s.some = append(s.some, f)
		}
	}
	return s.some
}

// between measures an interval, to no better than the clock's step. It means nothing across epochs.
func (s *sheet) between(from, to *mark) judge.Interval {
	i := judge.Between(from.Instant, to.Instant)
	i.Uncertainty = max(i.Uncertainty, s.coarse)
	return i
}

// exceeds reports whether an interval is surely longer than d.
func (s *sheet) exceeds(from, to *mark, d time.Duration) bool {
	i := s.between(from, to)
	return from.epoch == to.epoch && i.Measured-i.Uncertainty > d
}

// within reports whether an interval is surely no longer than d.
func (s *sheet) within(from, to *mark, d time.Duration) bool {
	i := s.between(from, to)
	return from.epoch == to.epoch && i.Measured+i.Uncertainty <= d
}

// time judges an interval. A doubt is why it would prove nothing if it were out of bounds.
func (s *sheet) time(c *check, side judge.Side, from, to *mark, limit judge.Limit, doubt string) {
	v := limit.Judge(s.between(from, to))
	switch {
	case v == judge.Pass:
		doubt = ""
	case v == judge.Fail && doubt != "":
		v = judge.Inconc
	case v == judge.Inconc && doubt == "":
		doubt = marginal
	}
	s.timed(c, side, v, from, to, limit, doubt)
}

// timed adds a finding on an interval, with the verdict given.
func (s *sheet) timed(c *check, side judge.Side, v judge.Verdict, from, to *mark, limit judge.Limit, remark string) {
	i := s.between(from, to)
	measured, detail := &i, ""
	switch {
	case from.epoch != to.epoch:
		v, measured, detail = judge.Inconc, nil, "not measured, because the clock steps in between"
	case v != judge.Pass:
		detail = i.String() + ", expected " + limit.String()
		if remark != "" {
			detail += "; " + remark
		}
	}
	earlier := s.cause
	f := s.note(c, side, v, to, s.at(from, to), detail)
	f.Time, f.Timing = from.Time, s.timing(measured, limit)
	if v == judge.Inconc && measured != nil && (remark == marginal || remark == notOneGap) {
		// Any other doubt says more. Among these, the one furthest out of bounds comes first.
		beyond := limit.Min - i.Measured
		if limit.Max != 0 {
			beyond = max(beyond, i.Measured-limit.Max)
		}
		s.cause = earlier
		s.consider(cause{v, never/2 - beyond, len(s.findings) - 1})
	}
}

// timing is a judge.Timing with the figures that it points to.
type timing struct {
	judge.Timing
	measured, min, max float64
}

// timing gives what judge.NewTiming does, from one allocation for the whole attempt.
func (s *sheet) timing(i *judge.Interval, l judge.Limit) *judge.Timing {
	if s.timings == nil {
		s.timings = make([]timing, 0, len(s.frames)+4)
	}
	n := len(s.timings)
	if i == nil || n == cap(s.timings) {
		return judge.NewTiming(i, l)
	}
	s.timings = s.timings[:n+1]
	t := &s.timings[n]
	millis := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
	t.measured, t.Uncertainty, t.min, t.max = millis(i.Measured), millis(i.Uncertainty), millis(l.Min), millis(l.Max)
	if t.Measured = &t.measured; l.Min != 0 {
		t.Min = &t.min
	}
	if l.Max != 0 {
		t.Max = &t.max
	}
	return &t.Timing
}

// wrong adds a failure that has an expected and an observed value.
func (s *sheet) wrong(c *check, side judge.Side, at *mark, frames []int, expected, observed string) {
	f := s.note(c, side, judge.Fail, at, frames, "expected "+expected+", observed "+observed)
	f.Expected, f.Observed = expected, observed
}

// unless returns a doubt, or none if the evidence is sure.
func unless(sure bool, doubt string) string {
	if sure {
		return ""
	}
	return doubt
}
