// Package sequence turns the events of a run into what a person reads: for each
// case or attempt, its messages and pilot changes in order, with repeats folded and findings attached.
package sequence

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Kind says what a row shows.
type Kind string

// The kinds of row.
const (
	SLAC  Kind = "slac"  // a message between vehicle and charger
	V2G   Kind = "v2g"   // discovery, the connection, or a message of the session
	Modem Kind = "modem" // between a host and its own modem
	Pilot Kind = "pilot"
	Bench Kind = "bench" // the plug, equipment, or trouble with the recording
	Phase Kind = "phase"
	Limit Kind = "limit" // no event: the moment that a finding is about
)

// Row is one line of a sequence.
type Row struct {
	Time int64 `json:"time"`
	// Offset is the time from the start of the case, or from the attempt's first frame.
	Offset float64 `json:"offset_ms"`
	Frame  int     `json:"frame,omitempty"`
	Kind   Kind    `json:"kind"`
	// Side sent the message, or owns the modem. It is empty where the trace does not tell.
	Side   judge.Side `json:"side,omitempty"`
	Name   string     `json:"name"`
	Detail string     `json:"detail,omitempty"`
	// Repeats counts the later messages that are folded into this row, and Until is the offset of the last.
	Repeats int     `json:"repeats,omitempty"`
	Until   float64 `json:"until_ms,omitempty"`
	Marks   []Mark  `json:"marks,omitempty"`

	Reading *pilot.Reading `json:"-"`

	src, dst mme.MAC
	data     []byte // of a management frame that is shown by its name
	drive    *pilot.Drive
	polled   bool // it recurs whatever else goes on
}

// Mark is a finding, as told at its row.
type Mark struct {
	// Level is the finding's verdict, or "advisory" or "tolerated".
	Level string `json:"level"`
	Rule  string `json:"rule"`
	Text  string `json:"text"`
}

// Message returns the row's management frame, if its name is that of one. It may hold a key.
func (r Row) Message() (f mme.Frame, ok bool) {
	f, err := mme.Parse(r.data)
	return f, err == nil
}

// body is that of the row's management frame.
func (r Row) body() []byte {
	f, _ := r.Message()
	return f.Body
}

// Text is the row's detail, with what is folded into it.
func (r Row) Text() string {
	if r.Repeats == 0 {
		return r.Detail
	}
	return strings.TrimSpace(fmt.Sprintf("%s ×%d in %s", r.Detail, r.Repeats+1, Rough(Duration(r.Until-r.Offset))))
}

// Duration converts from milliseconds.
func Duration(ms float64) time.Duration {
	return time.Duration(ms * float64(time.Millisecond)).Round(time.Microsecond)
}

func millis(nanos int64) float64 { return float64(nanos) / float64(time.Millisecond) }

// Rough prints a duration to about three figures.
func Rough(d time.Duration) string {
	unit := time.Microsecond
	for d.Abs() >= 1000*unit && unit < time.Second {
		unit *= 10
	}
	return judge.Span(d.Round(unit))
}

// mostRows bounds a sequence. Rows that carry a finding are kept beyond it.
const mostRows = 400

// Rows returns the sequence of a case or attempt of the run.
func (t *Trace) Rows(o judge.Outcome) []Row {
	cited := map[int]bool{}
	for _, f := range slices.Concat(o.Findings, o.Advisories, o.Tolerated) {
		if f.Verdict != judge.Pass || f.Timing != nil {
			for _, n := range f.Frames {
				cited[n] = true
			}
		}
	}
	var rows []Row
	if o.Attempt != nil {
		rows = t.ofAttempt(o, cited)
	} else {
		rows = t.ofCase(o)
	}
	for i := range rows {
		rows[i].Offset = millis(rows[i].Time - o.From)
	}
	t.assignSides(rows)
	rows = foldRepeats(fold(creditTester(rows), cited), cited)
	for _, f := range o.Findings {
		rows = mark(rows, f, f.Verdict.String(), o.From)
	}
	for _, f := range o.Tolerated {
		rows = mark(rows, f, "tolerated", o.From)
	}
	for _, f := range o.Advisories {
		rows = mark(rows, f, "advisory", o.From)
	}
	return shorten(rows)
}

// assignSides fills in the sides that follow from addresses, and names the station where a side has several stations.
func (t *Trace) assignSides(rows []Row) {
	sides, stations := map[mme.MAC]judge.Side{}, map[judge.Side]int{}
	for _, mac := range t.info.Bench.Stations {
		sides[mac] = t.tester()
	}
	heard := map[mme.MAC]bool{}
	for _, r := range rows {
		if r.Side != "" && r.src != (mme.MAC{}) {
			sides[r.src] = cmp.Or(sides[r.src], r.Side)
			if r.Kind == SLAC && !heard[r.src] {
				heard[r.src] = true
				stations[sides[r.src]]++
			}
		}
	}
	name := shortNames(heard)
	for i := range rows {
		r := &rows[i]
		if r.Kind != Modem {
			r.Side = cmp.Or(sides[r.src], r.Side, opposite(sides[r.dst]))
		} else if r.Name != otherFrames {
			r.Side = cmp.Or(sides[r.src], sides[r.dst])
		}
		if r.Kind == SLAC && heard[r.dst] && stations[sides[r.dst]] > 1 {
			r.Detail = join("to "+name(r.dst), r.Detail)
		}
		if r.Kind == SLAC && stations[r.Side] > 1 {
			r.Detail = join("from "+name(r.src), r.Detail)
		}
	}
}

// shortNames returns the function that prints a station by the end of its address, or whole if another ends alike.
func shortNames(stations map[mme.MAC]bool) func(mme.MAC) string {
	tail := func(mac mme.MAC) string { return "…" + mac.String()[12:] }
	alike := map[string]int{}
	for mac := range stations {
		alike[tail(mac)]++
	}
	return func(mac mme.MAC) string {
		if alike[tail(mac)] > 1 {
			return mac.String()
		}
		return tail(mac)
	}
}

func opposite(side judge.Side) judge.Side {
	return map[judge.Side]judge.Side{judge.EV: judge.EVSE, judge.EVSE: judge.EV}[side]
}

func join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ", ")
}

// creditTester makes one row of a step on the pilot and the reading that shows it, and none of a step that changes nothing.
func creditTester(rows []Row) []Row {
	const soon = int64(250 * time.Millisecond)
	var now pilot.Reading
	kept := rows[:0]
	for i, step := range rows {
		if step.Reading != nil {
			now = *step.Reading
		}
		shown := step.drive != nil && shows(now, *step.drive)
		for j := i + 1; step.drive != nil && !shown && j < len(rows) && rows[j].Time-step.Time < soon && rows[j].drive == nil; j++ {
			if r := rows[j].Reading; r != nil && shows(*r, *step.drive) {
				rows[j].Detail, shown = "by the tester", true
			}
		}
		if !shown {
			kept = append(kept, step)
		}
	}
	return kept
}

func shows(r pilot.Reading, d pilot.Drive) bool {
	if d.State != "" {
		return r.State == d.State
	}
	return !r.NoDuty && r.State != "" && r.Duty > d.Duty-1 && r.Duty < d.Duty+1
}

// fold counts modem polls and the loops of a session into their first rows, and drops copies under other VLAN tags.
func fold(rows []Row, cited map[int]bool) (kept []Row) {
	type talk struct {
		kind Kind
		side judge.Side
		name string // empty for the messages of a session, where only the latest can recur
	}
	latest := map[talk]int{}
	for _, r := range rows {
		needed := r.Frame != 0 && cited[r.Frame]
		if r.Kind == SLAC && !needed && isCopy(r, kept) {
			continue
		}
		maps.DeleteFunc(latest, func(key talk, _ int) bool {
			switch r.Kind {
			case SLAC: // a new matching starts everything afresh
				return key.kind == V2G || r.Name == mme.SlacParmReq.String()
			case V2G: // and a new connection its encrypted traffic
				return key.kind == V2G && key.name != "" && r.Name == tcpOpen
			}
			return r.Kind == Phase && key.kind == V2G
		})
		if r.Kind == V2G || r.polled {
			key := talk{r.Kind, r.Side, ""}
			if r.polled {
				key.name = r.Name
			}
			if i, ok := latest[key]; ok && !needed && kept[i].Name == r.Name && kept[i].Detail == r.Detail {
				kept[i].Repeats, kept[i].Until = kept[i].Repeats+1, r.Offset
				continue
			}
			latest[key] = len(kept)
		}
		kept = append(kept, r)
	}
	return kept
}

// foldRepeats counts a SLAC message that keeps coming, alone or in turn with one other, into its third row.
// Three is as often as any message may be sent.
func foldRepeats(rows []Row, cited map[int]bool) (kept []Row) {
	const shown, inTurn = 3, 2
	type message struct {
		name, detail string
		src, dst     mme.MAC
	}
	run := map[message][]int{} // where the messages of the present run are in kept
	for _, r := range rows {
		key := message{r.Name, r.Detail, r.src, r.dst}
		switch earlier := run[key]; {
		case r.Kind != SLAC, cited[r.Frame] && len(earlier) >= shown, earlier == nil && len(run) == inTurn:
			clear(run)
		case len(earlier) >= shown:
			last := &kept[earlier[shown-1]]
			last.Repeats, last.Until = last.Repeats+1, r.Offset
			continue
		}
		if r.Kind == SLAC {
			run[key] = append(run[key], len(kept))
		}
		kept = append(kept, r)
	}
	return kept
}

func isCopy(r Row, before []Row) bool {
	const within = int64(10 * time.Millisecond)
	for _, b := range slices.Backward(before) {
		if r.Time-b.Time > within {
			break
		}
		if b.Kind == SLAC && b.src == r.src && b.Name == r.Name && !bytes.Equal(b.data[12:16], r.data[12:16]) { // the first tag, or the EtherType
			if one, other := b.body(), r.body(); bytes.HasPrefix(one, other) || bytes.HasPrefix(other, one) {
				return true
			}
		}
	}
	return false
}

func shorten(rows []Row) []Row {
	kept, left := make([]Row, 0, min(len(rows), mostRows+1)), 0
	for i, r := range rows {
		if i < mostRows || r.Marks != nil {
			kept, left = append(kept, r), 0
			continue
		}
		left++
		if left == 1 {
			kept = append(kept, Row{Time: r.Time, Offset: r.Offset, Kind: Bench})
		}
		kept[len(kept)-1].Name = fmt.Sprintf("rows left out: %d", left)
	}
	return kept
}
