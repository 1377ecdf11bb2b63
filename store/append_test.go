package store

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func TestEveryEventRoundTrips(t *testing.T) {
	events := sampleRun("r", 2)
	for i, e := range []event.Event{
		{Kind: event.KindV2G, Uncertainty: 5, Frame: event.Frame{Data: []byte{0, 0xff, 0}, Number: 9, Direction: event.Out, Cut: 7, NoDestination: true}},
		{Kind: event.KindFrame, Time: -1, Frame: event.Frame{Data: []byte{}}},
		{Kind: event.KindPilot, Pilot: &pilot.Reading{State: pilot.B, Volts: 8.855, Duty: 1.0 / 3}},
		{Kind: event.KindPilot, Pilot: &pilot.Reading{Volts: math.Inf(1)}},
		{Kind: event.KindProximity, Proximity: &pilot.Proximity{}},
		{Kind: event.KindAction, Action: &event.Action{Name: "psd", OK: true}},
		{Kind: event.KindStep, Step: &event.Step{Op: event.OpSend, Data: []byte{1}, Done: true}},
		{Kind: event.KindCase, Bound: &event.Bound{Case: "c", Phase: event.Behaviour, Sources: []string{"a"}}},
		{Kind: event.KindClock, Clock: &event.Clock{Host: "h", Offset: -3}},
		{Kind: event.KindNote, Note: "not UTF-8 \xff, and a NUL \x00"},
		{Kind: "of a later\x00version, and long", Time: math.MaxInt64},
	} {
		e.Run, e.Source, e.Seq = "r", "a source with a long name", math.MaxUint64-20+uint64(i)
		events = append(events, e)
	}
	s := openAt(t, t.TempDir())
	must(t, s.Append(t.Context(), events, nil))
	got := traceOf(t, s, "r")
	if len(got) != len(events) {
		t.Fatalf("%d events, want %d", len(got), len(events))
	}
	for i := range events {
		if !reflect.DeepEqual(got[i], events[i]) {
			t.Errorf("got  %+v\nwant %+v", got[i], events[i])
		}
	}
}

// The store spells out the fields of these types, so a new field needs a column, and a place in the digest.
func TestTheStoreKnowsEveryField(t *testing.T) {
	for kind, fields := range map[reflect.Type]int{
		reflect.TypeFor[event.Event](): 7 + reflect.TypeFor[detail]().NumField(), reflect.TypeFor[event.Frame](): 5,
		reflect.TypeFor[judge.Outcome](): 10 + reflect.TypeFor[outcomeDetail]().NumField(), reflect.TypeFor[judge.Attempt](): 8,
		reflect.TypeFor[judge.Finding](): 11, reflect.TypeFor[judge.Timing](): 4,
	} {
		if kind.NumField() != fields {
			t.Errorf("%v has %d fields, and the store keeps %d", kind, kind.NumField(), fields)
		}
	}
}

func TestAnyDeliveryGivesTheSameTrace(t *testing.T) {
	s := openAt(t, t.TempDir())
	bySource := func(events []event.Event) []event.Event {
		return slices.SortedStableFunc(slices.Values(events), func(a, b event.Event) int { return strings.Compare(a.Source, b.Source) })
	}
	for seed := range 10 {
		want := sampleRun(fmt.Sprint("r", seed), 6)
		repeats := rapid.SliceOfN(rapid.SampledFrom(want), 0, 6).Example(seed)
		for batch := range slices.Chunk(rapid.Permutation(append(repeats, want...)).Example(seed), 5) {
			must(t, s.Append(t.Context(), batch, nil))
		}
		if got := traceOf(t, s, want[0].Run); got[0].Kind != event.KindRun || !reflect.DeepEqual(bySource(got), bySource(want)) {
			t.Fatalf("seed %d: got %+v", seed, got)
		}
	}
}

func TestSpansAreASet(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(r *rapid.T) {
		var set spans
		var seen []uint64
		for _, n := range rapid.SliceOf(rapid.Uint64Range(0, 20)).Draw(r, "numbers") {
			added, last := set.add(n)
			if added == slices.Contains(seen, n) || last != (len(seen) == 0 || n > slices.Max(seen)) {
				r.Fatalf("%d after %v: added %v, last %v", n, seen, added, last)
			}
			seen = append(seen, n)
		}
	})
}

func TestALaterVerdictSupersedesAndARedeliveryDoesNot(t *testing.T) {
	s := openAt(t, t.TempDir())
	first, second := scored("r", "a", judge.Inconc), scored("r", "a", judge.Fail)
	second[0].Advisories, second[0].Tolerated = first[0].Findings[:1], first[0].Findings[1:]
	second[0].Assumptions, second[0].Attempt = []string{"plugged in"}, nil
	must(t, s.Append(t.Context(), nil, slices.Concat(first, first, second))) // before any event of the run
	must(t, s.Append(t.Context(), sampleRun("r", 1), first))

	got, err := s.Outcomes(t.Context(), "r")
	must(t, err)
	if !reflect.DeepEqual(got, second) {
		t.Errorf("got  %+v\nwant %+v", got, second)
	}
	expectRows(t, s, "SELECT action, verdict, current FROM history ORDER BY step", "[[gave inconc false] [gave fail true]]")
	expectRows(t, s, "SELECT verdict FROM finding_history WHERE role = 'finding' ORDER BY step, position", "[[pass] [inconc] [pass] [fail]]")
	expectRows(t, s, "SELECT count(*) FROM raw.worded_finding WHERE rule = 'steady' AND role = 'finding'", "[[1]]")
}

func TestViews(t *testing.T) {
	s := openAt(t, t.TempDir())
	must(t, s.Append(t.Context(), sampleRun("r", 1), scored("r", "a", judge.Fail)))
	expectRows(t, s, "SELECT run, mode, device, labels['firmware'], started::VARCHAR, ended, events, pass, fail, matched, suite FROM runs",
		"[[r import car 1.2 2023-11-14 22:13:20 true 3 0 1 1 s1]]")
	expectRows(t, s, "SELECT kind, detail ->> '$.info.device' FROM events ORDER BY time", "[[run car] [frame <nil>] [end <nil>]]")
	expectRows(t, s, "SELECT frame, src, dst, message, run_id, length FROM frames",
		"[[1 02:00:00:00:00:ab ff:ff:ff:ff:ff:ff CM_SLAC_PARM.REQ 0102030405060708 60]]")
	expectRows(t, s, "SELECT subject, kind, verdict, matched, evses, device FROM verdicts", "[[a attempt fail true [02:00:00:00:00:01] car]]")
	expectRows(t, s, "SELECT rule, verdict, measured_ms, min_ms, max_ms, requirements, frames, device FROM findings ORDER BY position",
		"[[steady pass 30 <nil> 100 [R1 R2] [1 2] car] [moving fail <nil> <nil> <nil> [] [] car]]")
}

func TestRunByPrefix(t *testing.T) {
	s := openAt(t, t.TempDir())
	must(t, s.Append(t.Context(), slices.Concat(sampleRun("ab", 0), sampleRun("abc", 0), sampleRun("axe", 0)), scored("axe", "a", judge.Fail)))
	for prefix, want := range map[string]string{"ab": "ab", "abc": "abc", "ax": "axe"} {
		if r, err := s.Run(t.Context(), prefix); err != nil || r.ID != want || r.Info.Device != "car" || (r.Tally[judge.Fail] == 1) != (want == "axe") {
			t.Errorf("%s: %+v, %v", prefix, r, err)
		}
	}
	if _, err := s.Run(t.Context(), "a"); err == nil || !strings.Contains(err.Error(), "several") {
		t.Errorf("an ambiguous prefix: %v", err)
	}
	for _, none := range []string{"", "z", "%"} {
		if _, err := s.Run(t.Context(), none); !errors.Is(err, ErrNoRun) {
			t.Errorf("%q: %v", none, err)
		}
	}
}

func BenchmarkSmallAppend(b *testing.B) {
	s, events := openAt(b, b.TempDir()), sampleRun("r", 50)
	for n := 0; b.Loop(); n++ {
		for i := range events {
			events[i].Seq += 50
		}
		must(b, s.Append(b.Context(), events, scored("r", fmt.Sprint(n), judge.Pass)))
	}
}
