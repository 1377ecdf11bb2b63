package sequence

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// Trace holds the rows of a whole run. Add all its events and attempts, then call Close, then Rows.
type Trace struct {
	info     event.Info
	attempts []*judge.Attempt // by first frame
	vehicles map[mme.MAC]bool

	// framed come from numbered frames. timed are the others, and in a suite run all.
	framed []framedRow
	timed  []Row
	labels map[label]*label

	// On a private bench cases overlap in time, so each try has a trace of its own.
	tries map[string]*Trace
	cases map[caseStart]*Trace

	clocks    map[string]*event.Clock
	packets   v2g.Reassembler
	clearText map[event.Direction]*v2g.Splitter
	reading   pilot.Reading
	ohms      float64
}

// framedRow is a Row in a third of the room, since a long capture has millions.
type framedRow struct {
	time     int64
	frame    int
	src, dst mme.MAC
	data     []byte
	*label
}

// label is what many rows have in common.
type label struct {
	kind         Kind
	side         judge.Side
	name, detail string
	reading      *pilot.Reading
	polled       bool
}

func (t *Trace) pack(r Row) framedRow {
	l := label{r.Kind, r.Side, r.Name, r.Detail, r.Reading, r.polled}
	if t.labels[l] == nil {
		t.labels[l] = new(l)
	}
	return framedRow{r.Time, r.Frame, r.src, r.dst, r.data, t.labels[l]}
}

func (r framedRow) unpack() Row {
	return Row{Time: r.time, Frame: r.frame, Kind: r.kind, Side: r.side, Name: r.name, Detail: r.detail,
		Reading: r.reading, src: r.src, dst: r.dst, data: r.data, polled: r.polled}
}

type caseStart struct {
	id   string
	time int64
}

// New returns the empty trace of a run.
func New(info event.Info) *Trace {
	return &Trace{info: info, vehicles: map[mme.MAC]bool{}, labels: map[label]*label{}, tries: map[string]*Trace{},
		cases: map[caseStart]*Trace{}, clocks: map[string]*event.Clock{}, clearText: map[event.Direction]*v2g.Splitter{}}
}

// AddAttempt takes one of the run's attempts, in any order.
func (t *Trace) AddAttempt(a *judge.Attempt) {
	t.attempts, t.vehicles[parseMAC(a.EV)] = append(t.attempts, a), true
}

func parseMAC(text string) (mac mme.MAC) {
	_ = mac.UnmarshalText([]byte(text)) // the judge wrote it; an unknown address stays zero
	return mac
}

func (t *Trace) tester() judge.Side {
	return map[event.SUT]judge.Side{event.SECC: judge.EV, event.EVCC: judge.EVSE}[t.info.SUT]
}

// Add takes the next event. Each source must come in sequence order.
func (t *Trace) Add(e event.Event) {
	try := event.Try(e.Source)
	if try == "" || !t.info.Bench.Private {
		t.add(e)
		return
	}
	if t.tries[try] == nil {
		t.tries[try] = New(t.info)
	}
	if e.Bound != nil && e.Bound.Phase == event.Precondition {
		t.cases[caseStart{e.Bound.Case, e.Time}] = t.tries[try]
	}
	t.tries[try].add(e)
}

func (t *Trace) add(e event.Event) {
	if e.Kind == event.KindClock && e.Clock != nil && e.Clock.Step == 0 {
		t.clocks[e.Source] = e.Clock
	}
	for _, r := range t.describe(&e) {
		r.Time, r.Frame = judge.At(&e, t.clocks[e.Source]).Time, e.Frame.Number
		if r.Frame != 0 && t.info.Mode != event.ModeSuite {
			t.framed = append(t.framed, t.pack(r))
		} else {
			t.timed = append(t.timed, r)
		}
	}
}

// Close ends the trace.
func (t *Trace) Close() {
	for _, try := range t.tries {
		try.Close()
	}
	slices.SortStableFunc(t.attempts, func(a, b *judge.Attempt) int { return cmp.Compare(a.FirstFrame, b.FirstFrame) })
	slices.SortStableFunc(t.framed, func(a, b framedRow) int { return cmp.Compare(a.frame, b.frame) })
	// In virtual time much happens at one instant: a step comes before what it causes, and frames keep their order.
	rank := func(r Row) int {
		if r.Kind == Phase || r.drive != nil {
			return -1
		}
		return r.Frame
	}
	slices.SortStableFunc(t.timed, func(a, b Row) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(rank(a), rank(b))) })
}

// between returns the timed rows from one time to another, after the pilot reading that held at the first.
func (t *Trace) between(from, to int64) []Row {
	first := sort.Search(len(t.timed), func(i int) bool { return t.timed[i].Time >= from })
	end := max(first, sort.Search(len(t.timed), func(i int) bool { return t.timed[i].Time > to }))
	var rows []Row
	for _, r := range slices.Backward(t.timed[:first]) {
		if r.Reading != nil {
			rows = append(rows, held(r, from))
			break
		}
	}
	return append(rows, t.timed[first:end]...)
}

// held returns the row of an earlier pilot reading, as it holds at a later time.
func held(r Row, at int64) Row {
	r.Time, r.Frame, r.Detail = at, 0, "from before"
	return r
}

func (t *Trace) ofCase(o judge.Outcome) []Row {
	// What has the time of the case's end belongs to the next, as it does for the judge.
	return cmp.Or(t.cases[caseStart{o.Subject, o.From}], t).between(o.From, max(o.From, o.To-1))
}

// ofAttempt picks an attempt's frames by their numbers, since the clock of a file may step.
// It reaches back to what the findings cite, and after a match on through the session.
func (t *Trace) ofAttempt(o judge.Outcome, cited map[int]bool) []Row {
	a, from := o.Attempt, o.From
	first, last := a.FirstFrame, a.LastFrame
	for n := range cited {
		first, last = min(first, n), max(last, n)
	}
	for _, f := range o.Findings {
		if f.Timing != nil && f.Time != 0 && (f.Measured != nil || f.Verdict != judge.Inconc) {
			from = min(from, f.Time)
		}
	}
	start := sort.Search(len(t.framed), func(i int) bool { return t.framed[i].frame >= first })
	var rows []Row
	ours, end, now, unplugged := t.concerns(a), max(last, t.sessionEnd(a)), int64(math.MinInt64), false
	for _, packed := range t.framed[start:] {
		r := packed.unpack()
		if r.Frame > end || r.Frame > last && (unplugged || r.Time < now-int64(time.Second)) {
			break
		}
		now = r.Time
		if cited[r.Frame] || ours(r) {
			rows = append(rows, r)
			unplugged = r.Frame > a.LastFrame && r.Reading != nil && r.Reading.State == pilot.A
		}
	}
	if rows == nil {
		return nil
	}
	if t.reading.State == "" {
		return weave(rows, t.between(from, rows[len(rows)-1].Time))
	}
	to := rows[len(rows)-1].Time
	for _, f := range o.Findings {
		to = max(to, f.Time)
	}
	others := t.between(from, to)
	if rows[0].Reading == nil && !slices.ContainsFunc(others, func(r Row) bool { return r.Reading != nil }) {
		for _, r := range slices.Backward(t.framed[:start]) {
			if r.reading != nil {
				rows = slices.Insert(rows, 0, held(r.unpack(), rows[0].Time))
				break
			}
		}
	}
	return weave(rows, others)
}

// sessionEnd is the last frame before a matched attempt's vehicle tries again, or its charger matches another.
func (t *Trace) sessionEnd(a *judge.Attempt) int {
	if !a.Matched {
		return 0
	}
	later := sort.Search(len(t.attempts), func(i int) bool { return t.attempts[i].FirstFrame > a.LastFrame })
	for _, next := range t.attempts[later:] {
		if next.EV == a.EV || next.Matched && slices.ContainsFunc(next.EVSEs, func(mac string) bool { return slices.Contains(a.EVSEs, mac) }) {
			return next.FirstFrame - 1
		}
	}
	return math.MaxInt
}

// concerns returns a test that tells an attempt's rows from its neighbours'.
func (t *Trace) concerns(a *judge.Attempt) func(Row) bool {
	ev, profile := parseMAC(a.EV), mme.AttenProfileInd.String()
	return func(r Row) bool {
		named := r.src == ev || r.dst == ev
		switch {
		case r.Kind == SLAC:
			unaddressed := r.dst == mme.Broadcast || r.dst == mme.MAC{}
			return r.Frame >= a.FirstFrame && r.Frame <= a.LastFrame && (named || unaddressed && slices.Contains(a.EVSEs, r.src.String()))
		case r.Name == profile:
			f, _ := r.Message()
			return r.Frame <= a.LastFrame && mme.PEVMAC.Of(f) == ev
		case r.Kind == V2G && r.Frame < a.FirstFrame, r.polled && r.Frame < a.FirstFrame:
			return false
		}
		return named || r.Kind == Pilot || !t.vehicles[r.src] && !t.vehicles[r.dst]
	}
}

// weave puts timed rows in among others, whose order it keeps.
func weave(rows, timed []Row) (all []Row) {
	for _, r := range rows {
		for len(timed) > 0 && timed[0].Time <= r.Time {
			all, timed = append(all, timed[0]), timed[1:]
		}
		all = append(all, r)
	}
	return append(all, timed...)
}
