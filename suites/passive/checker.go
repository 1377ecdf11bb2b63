package passive

import (
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// attemptChecker collects the findings on one attempt. For speed, a finding that passes formats no text and shares its slices.
type attemptChecker struct {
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

	flagged []flagged

	capturedAt judge.Side
	elsewhere  bool // the attempt is overheard from another cable

	bitErrors []bitError
	searched  bool // bitErrors has been filled

	coarse time.Duration // the step of the attempt's clock, if it is coarse
	tick   time.Duration // that of the last attempt long enough to tell

	// Kept between attempts to spare allocations.
	some        []*frame
	spans       []time.Duration
	unobserved  []string
	observedFor ruleSet
}

// flagged is a finding that did not pass.
type flagged struct {
	index int
	check *check
	at    time.Duration // when its evidence is complete
}

// cause is the finding that explains the verdict: the earliest of the worst.
type cause struct {
	verdict judge.Verdict
	at      time.Duration
	index   int
}

// judge applies every rule to an attempt. fromFile turns on the search for a coarse clock, which live events state themselves.
func (ac *attemptChecker) judge(a *attempt, fromFile bool) {
	ac.reset(a)
	// A charger that reports on a modem's measurements is that modem's host.
	if a.profiles > 0 && len(a.evses) == 1 && a.count[attenInd] > 0 && !a.recording.hasLocal(judge.EVSE) {
		a.recording.markLocal(a.evses[0])
	}
	ac.capturedAt = a.capturedAt()
	switch {
	case a.overflow != "":
	case a.foreignKey.seen():
		ac.checkForeignKey()
	case a.stray:
		ac.checkFields()
		ac.checkExchanges()
	default:
		a.resolveFrames(ac.limits)
		ac.elsewhere = a.overheard(ac.capturedAt)
		if a.reached > parmReq {
			a.vehicle.elsewhere = ac.elsewhere
		}
		if fromFile {
			ac.checkClock()
		}
		ac.checkFields()
		ac.checkSounding()
		ac.checkChoice()
		ac.checkValidation()
		ac.checkExchanges()
		ac.checkRestart()
		ac.checkPilot()
		ac.checkLink()
		ac.checkOrder()
	}
	a.outcome = ac.outcome()
	a.try = ac.summarize(a.outcome.Attempt.Matched)
}

func (ac *attemptChecker) reset(a *attempt) {
	ac.attempt, ac.observed, ac.cause, ac.faulty, ac.coarse = a, ruleSet{}, cause{}, [2]time.Duration{never, never}, 0
	ac.findings, ac.numbers = make([]judge.Finding, 0, a.likelyFindings()), make([]int, 0, 5*len(a.frames)+16)
	ac.timings, ac.flagged, ac.bitErrors, ac.searched = nil, ac.flagged[:0], nil, false
	ac.linked, ac.elsewhere = true, false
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

func (ac *attemptChecker) outcome() judge.Outcome {
	first, last := &ac.frames[0], ac.lastMark()
	o := judge.Outcome{
		Subject: ac.subject, Verdict: judge.Worst(ac.findings), Findings: ac.findings, From: first.Time, To: last.Time,
		Attempt: &judge.Attempt{
			EVSEs: make([]string, len(ac.evses)), Matched: ac.matched(), NotObserved: ac.notObserved(),
			FirstFrame: first.number, LastFrame: last.number, Sounds: ac.count[sound],
		},
	}
	if isStation(ac.ev) {
		o.Attempt.EV = ac.ev.String()
	}
	if ac.hasRun {
		o.Attempt.RunID = ac.run.String()
	}
	for i, evse := range ac.evses {
		o.Attempt.EVSEs[i] = evse.String()
	}
	switch {
	case ac.overflow != "":
		o.Verdict, o.Reason = judge.Error, "not judged: "+ac.overflow
	case ac.lost:
		o.Verdict, o.Reason = judge.Inconc, lostEvents
	case ac.cause.verdict > judge.Pass:
		o.Reason = ac.reason()
	}
	return o
}

func (ac *attemptChecker) reason() string {
	f := &ac.findings[ac.cause.index]
	return string(f.Side) + ", " + f.Rule + ": " + f.Message
}

// matched reports whether the vehicle got its key, and nothing shows that it could not use it.
func (ac *attemptChecker) matched() bool {
	cnf := ac.lastOf(matchCnf)
	if cnf == nil || !ac.linked || ac.stray {
		return false
	}
	refused := ac.foreign(cnf) || cnf.missing > 0 && !cnf.cut || cnf.invalid && ac.count[matchReq] > 1
	return !refused || ac.link.sdp.seen() || ac.linkShown() != nil
}

// notObserved names the rules without a finding. Outcomes in a row mostly share one list.
func (ac *attemptChecker) notObserved() []string {
	if ac.unobserved == nil || ac.observed != ac.observedFor {
		ac.unobserved, ac.observedFor = []string{}, ac.observed
		for _, r := range listed() {
			if !ac.observed.has(r) {
				ac.unobserved = append(ac.unobserved, r.name)
			}
		}
		ac.unobserved = slices.Clip(ac.unobserved)
	}
	return ac.unobserved
}

const (
	lostEvents = "events are missing from the trace here"
	marginal   = "that is inside the uncertainty"
	noTimes    = "not measured, because the recording has no times"
)

// record adds a finding whose evidence is complete at a mark. Its detail, if any, follows the name of what was checked.
func (ac *attemptChecker) record(c *check, side judge.Side, v judge.Verdict, at *mark, frames []int, detail string) *judge.Finding {
	if v == judge.Fail && (ac.lost || ac.lostLater && at.clock > ac.last().clock) {
		v, detail = judge.Inconc, detail+"; but "+lostEvents
	}
	if v == judge.Fail {
		ac.faulty[sideIndex(side)] = min(ac.faulty[sideIndex(side)], at.clock)
	}
	if v > judge.Pass {
		ac.considerCause(cause{v, at.clock, len(ac.findings)})
		ac.flagged = append(ac.flagged, flagged{len(ac.findings), c, at.clock})
	}
	f := ac.appendFinding(c, side, v, at.Time, frames)
	if detail != "" {
		f.Message += ": " + detail
	}
	return f
}

// appendFinding appends a bare finding. That is all that a pass needs.
func (ac *attemptChecker) appendFinding(c *check, side judge.Side, v judge.Verdict, at int64, frames []int) *judge.Finding {
	ac.observed.add(c.rule)
	n := len(ac.findings)
	if n == cap(ac.findings) {
		ac.findings = append(make([]judge.Finding, 0, n+max(spareFindings, n/2)), ac.findings...)
	}
	ac.findings = ac.findings[:n+1]
	f := &ac.findings[n]
	f.Rule, f.Verdict, f.Side, f.Requirements, f.Frames, f.Message, f.Time = c.name, v, side, c.requirements, frames, c.what, at
	return f
}

func (ac *attemptChecker) considerCause(c cause) {
	if c.verdict > ac.cause.verdict || c.verdict == ac.cause.verdict && c.at < ac.cause.at {
		ac.cause = c
	}
}

// numbersAt lists the frame numbers of marks.
func (ac *attemptChecker) numbersAt(marks ...*mark) []int {
	from := len(ac.numbers)
	for _, m := range marks {
		if m.number != 0 {
			ac.numbers = append(ac.numbers, m.number)
		}
	}
	return slices.Clip(ac.numbers[from:])
}

// numbersOf lists the numbers of frames.
func (ac *attemptChecker) numbersOf(frames []*frame) []int {
	from := len(ac.numbers)
	for _, f := range frames {
		ac.numbers = append(ac.numbers, f.number)
	}
	return slices.Clip(ac.numbers[from:])
}

// framesOf returns the frames of the kinds from first to last. The slice is good until the next call.
func (ac *attemptChecker) framesOf(first, last kind) []*frame {
	ac.some = ac.some[:0]
	from, to := len(ac.frames), -1
	for k := first; k <= last; k++ {
		if ac.count[k] > 0 {
			from, to = min(from, ac.first[k]), max(to, ac.latest[k])
		}
	}
	for i := from; i <= to; i++ {
		if f := &ac.frames[i]; f.kind >= first && f.kind <= last {
			ac.some = append(ac.some, f)
		}
	}
	return ac.some
}

// between measures an interval, to no better than the clock's step. It means nothing across epochs.
func (ac *attemptChecker) between(from, to *mark) judge.Interval {
	i := judge.Between(from.Instant, to.Instant)
	i.Uncertainty = max(i.Uncertainty, ac.coarse)
	return i
}

// exceeds reports whether an interval is surely longer than d.
func (ac *attemptChecker) exceeds(from, to *mark, d time.Duration) bool {
	i := ac.between(from, to)
	return from.epoch == to.epoch && i.Measured-i.Uncertainty > d
}

// within reports whether an interval is surely no longer than d.
func (ac *attemptChecker) within(from, to *mark, d time.Duration) bool {
	i := ac.between(from, to)
	return from.epoch == to.epoch && i.Measured+i.Uncertainty <= d
}

// judgeInterval judges an interval. doubt, if set, turns a fail into inconc, and gives the reason.
func (ac *attemptChecker) judgeInterval(c *check, side judge.Side, from, to *mark, limit judge.Limit, doubt string) {
	v := limit.Judge(ac.between(from, to))
	switch {
	case v == judge.Pass:
		doubt = ""
	case v == judge.Fail && doubt != "":
		v = judge.Inconc
	case v == judge.Inconc && doubt == "":
		doubt = marginal
	}
	ac.recordInterval(c, side, v, from, to, limit, doubt)
}

// judgeAnswer is judgeInterval from one side's frame to the other's. If that is the far side, both frames
// have crossed the line, so a fail by no more than those two crossings is inconc.
func (ac *attemptChecker) judgeAnswer(c *check, from, to *frame, limit judge.Limit, doubt string) {
	if far := ac.capturedAt == other(to.side); far && doubt == "" {
		i := ac.between(&from.mark, &to.mark)
		atSender := judge.Interval{Measured: i.Measured - ac.limits.roundTrip, Uncertainty: i.Uncertainty}
		if limit.Judge(i) == judge.Fail && limit.Judge(atSender) != judge.Fail {
			doubt = "captured at the " + sideName(ac.capturedAt) + "'s end, this includes two crossings of the line, up to " + judge.Span(ac.limits.roundTrip)
		}
	}
	ac.judgeInterval(c, to.side, &from.mark, &to.mark, limit, doubt)
}

// recordInterval adds a finding on an interval, with the verdict given.
func (ac *attemptChecker) recordInterval(c *check, side judge.Side, v judge.Verdict, from, to *mark, limit judge.Limit, remark string) {
	i := ac.between(from, to)
	measured, detail := &i, ""
	switch {
	case from.epoch != to.epoch:
		v, measured, detail = judge.Inconc, nil, "not measured, because the clock steps in between"
	case i.Uncertainty >= untimed:
		v, measured, detail = judge.Inconc, nil, noTimes
	case v != judge.Pass:
		detail = i.String() + ", expected " + limit.String()
		if remark != "" {
			detail += "; " + remark
		}
	}
	earlier := ac.cause
	f := ac.record(c, side, v, to, ac.numbersAt(from, to), detail)
	f.Time, f.Timing = from.Time, ac.timing(measured, limit)
	if v == judge.Inconc && measured != nil && (remark == marginal || remark == notOneGap) {
		// These are the least telling reasons, so they rank last; among them, the one furthest out of bounds ranks first.
		beyond := limit.Min - i.Measured
		if limit.Max != 0 {
			beyond = max(beyond, i.Measured-limit.Max)
		}
		ac.cause = earlier
		ac.considerCause(cause{v, never/2 - beyond, len(ac.findings) - 1})
	}
}

// timing is a judge.Timing with the figures that it points to.
type timing struct {
	judge.Timing
	measured, min, max float64
}

// timing gives what judge.NewTiming does, from one allocation for the whole attempt.
func (ac *attemptChecker) timing(i *judge.Interval, l judge.Limit) *judge.Timing {
	if ac.timings == nil {
		ac.timings = make([]timing, 0, len(ac.frames)+4)
	}
	n := len(ac.timings)
	if i == nil || n == cap(ac.timings) {
		return judge.NewTiming(i, l)
	}
	ac.timings = ac.timings[:n+1]
	t := &ac.timings[n]
	millis := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
	t.measured, t.Uncertainty, t.min, t.max = millis(i.Measured), millis(i.Uncertainty), millis(l.Min), millis(l.Max)
	t.Measured = &t.measured
	if l.Min != 0 {
		t.Min = &t.min
	}
	if l.Max != 0 {
		t.Max = &t.max
	}
	return &t.Timing
}

// failValue adds a failure that has an expected and an observed value.
func (ac *attemptChecker) failValue(c *check, side judge.Side, at *mark, frames []int, expected, observed string) {
	f := ac.record(c, side, judge.Fail, at, frames, "expected "+expected+", observed "+observed)
	f.Expected, f.Observed = expected, observed
}

// doubtUnless returns a doubt, or none if the evidence is sure.
func doubtUnless(sure bool, doubt string) string {
	if sure {
		return ""
	}
	return doubt
}
