package judge

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func logOf(source string, events ...event.Event) (log []event.Event) {
	src := event.NewSource("run", source, func(e event.Event) { log = append(log, e) })
	for _, e := range events {
		src.Emit(e)
	}
	return log
}

func bound(at int64, id string, phase event.Phase) event.Event {
	return event.Event{Time: at, Kind: event.KindCase, Bound: &event.Bound{Case: id, Phase: phase, Sources: []string{"link"}, Reason: "Ctrl-C"}}
}

func beat(at int64) event.Event  { return event.Event{Time: at, Kind: event.KindHeartbeat} }
func frame(at int64) event.Event { return event.Event{Time: at, Kind: event.KindFrame} }

var twoCases = logOf("stimulus",
	bound(10, "one", event.Precondition), bound(20, "one", event.Finished), bound(40, "two", event.Precondition), bound(50, "two", event.Finished))

// listing passes every case, and lists the times of what was captured in it.
func listing(trace Trace) Outcome {
	f := Finding{Verdict: Pass}
	for _, o := range trace.Captured {
		f.Frames = append(f.Frames, int(o.At.Time))
	}
	return Outcome{Verdict: Pass, Findings: []Finding{f}}
}

func scoreAll(events ...[]event.Event) map[string]Outcome {
	s, last := NewCaseScorer(listing), map[string]Outcome{}
	var outcomes []Outcome
	for _, e := range slices.Concat(events...) {
		outcomes = append(outcomes, s.Add(e)...)
	}
	for _, o := range append(outcomes, s.Close()...) {
		last[o.Subject] = o
	}
	return last
}

func TestCaseClosesWhenCaptureIsPastItsEnd(t *testing.T) {
	s := NewCaseScorer(listing)
	link := logOf("link", beat(0), frame(15), beat(19), beat(21))
	for _, e := range slices.Concat(twoCases[:2], link[:3]) {
		if early := s.Add(e); early != nil {
			t.Fatalf("settled on %+v", e)
		}
	}
	if got := s.Add(link[3]); len(got) != 1 || got[0].Verdict != Pass || got[0].From != 10 || got[0].To != 20 {
		t.Errorf("got %+v", got)
	}
}

func TestMissingEvidenceSpoilsOnlyItsOwnCase(t *testing.T) {
	whole := logOf("link", beat(0), frame(15), beat(30), frame(45), beat(60))
	for name, c := range map[string]struct {
		stimulus, link []event.Event
		spoilt, why    string
	}{
		"gap":      {twoCases, slices.Delete(slices.Clone(whole), 1, 2), "one", "events 2 to 2"},
		"silence":  {twoCases, whole[:4], "two", "fell silent"},
		"late":     {twoCases, logOf("link", frame(15), beat(60)), "one", "not yet recording"},
		"loss":     {twoCases, logOf("link", beat(0), event.Event{Time: 5, Kind: event.KindLoss, Note: "3 frames dropped"}, beat(30), beat(60)), "one", "3 frames dropped"},
		"step":     {twoCases, logOf("link", beat(0), beat(44), event.Event{Time: 42, Kind: event.KindClock, Clock: &event.Clock{Step: -3}}, beat(60)), "two", "stepped"},
		"no end":   {twoCases[:3], whole, "two", "log ends before"},
		"no start": {slices.Delete(slices.Clone(twoCases), 2, 3), whole, "two", "start of the case"},
		"given up": {append(twoCases[:3:3], logOf("stimulus", beat(0), beat(0), beat(0), bound(50, "two", event.Interrupted))[3]), whole, "two", "Ctrl-C"},
	} {
		got := scoreAll(c.stimulus, c.link)
		for _, id := range []string{"one", "two"} {
			if o := got[id]; id == c.spoilt && (o.Verdict != Inconc || !strings.Contains(o.Reason, c.why)) || id != c.spoilt && o.Verdict != Pass {
				t.Errorf("%s: case %s is %v: %s", name, id, o.Verdict, o.Reason)
			}
		}
	}
}

func TestResumedCaseStandsOverTheInterruptedOne(t *testing.T) {
	again := logOf("stimulus.2", bound(1, "two", event.Precondition), bound(5, "two", event.Finished))
	if o := scoreAll(again, twoCases[:3], logOf("link", beat(0), beat(60)))["two"]; o.Verdict != Pass {
		t.Errorf("got %v: %s", o.Verdict, o.Reason)
	}
}

// However the sources are delivered, and whichever cases are interrupted or played again,
// the last try of each case stands, and a finished one has all that was captured in it.
func TestInterleavingRepeatsAndInterruptionsChangeNothing(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		var stimulus []event.Event
		link := []event.Event{{Time: 1, Kind: event.KindPilot, Pilot: &pilot.Reading{}}, {Time: 2, Kind: event.KindPilot, Pilot: &pilot.Reading{}}}
		want := map[string][]int{} // the times of what was captured; nil if the case was interrupted
		for i := range rapid.IntRange(1, 6).Draw(t, "tries") {
			id, from := rapid.SampledFrom([]string{"one", "two", "three"}).Draw(t, "case"), int64(100*i+10)
			end := rapid.SampledFrom([]event.Phase{event.Finished, event.Interrupted}).Draw(t, "end")
			stimulus = append(stimulus, bound(from, id, event.Precondition), bound(from+50, id, end))
			link = append(link, frame(from-5), frame(from+5), frame(from+50), beat(from+60))
			want[id] = map[event.Phase][]int{event.Finished: {2, int(from + 5)}}[end]
		}
		var mixed []event.Event
		for queues := [][]event.Event{logOf("stimulus", stimulus...), logOf("link", link...)}; len(queues[0])+len(queues[1]) > 0; {
			i := rapid.IntRange(0, 1).Draw(t, "source")
			if len(queues[i]) == 0 {
				i = 1 - i
			}
			n := rapid.IntRange(1, len(queues[i])).Draw(t, "batch")
			mixed, queues[i] = append(mixed, queues[i][:n]...), queues[i][n:]
			if rapid.Bool().Draw(t, "repeat") {
				mixed = append(mixed, rapid.SampledFrom(mixed).Draw(t, "repeated"))
			}
		}
		got := scoreAll(mixed)
		for id, captured := range want {
			if o := got[id]; (o.Verdict == Pass) != (captured != nil) || !slices.Equal(o.Findings[0].Frames, captured) {
				t.Fatalf("case %s is %+v, want %v", id, o, captured)
			}
		}
	})
}

func TestASourceThatReportedTooFarCoversNothingUpToThere(t *testing.T) {
	link := logOf("link", beat(0), beat(5e9), beat(1), frame(15), beat(60))
	if o := scoreAll(link[:3], twoCases, link[3:])["one"]; o.Verdict != Inconc || !strings.Contains(o.Reason, "went back by 5 s") {
		t.Errorf("got %v: %s", o.Verdict, o.Reason)
	}
}
