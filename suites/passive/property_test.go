package passive_test

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

func anyConforming(t *rapid.T) trace {
	return conforming[rapid.SampledFrom(slices.Sorted(maps.Keys(conforming))).Draw(t, "trace")]
}

// copied repeats some frames, at once or a little later, with or without a VLAN tag.
func copied(t *rapid.T, tr trace) trace {
	var copies trace
	for _, e := range tr {
		if e.Kind != event.KindFrame || !rapid.Bool().Draw(t, "copy") {
			continue
		}
		e.Time += rapid.Int64Range(0, int64(3*ms)).Draw(t, "after")
		if rapid.Bool().Draw(t, "tagged") {
			e.Frame.Data = slices.Concat(e.Frame.Data[:12], []byte{0x81, 0, 0, 2}, e.Frame.Data[12:])
		}
		copies = append(copies, e)
	}
	return join(tr, copies)
}

func thinned(t *rapid.T, tr trace) trace {
	percent := rapid.IntRange(1, 90).Draw(t, "loss")
	return slices.DeleteFunc(slices.Clone(tr), func(e event.Event) bool {
		return e.Kind != event.KindPilot && rapid.IntRange(0, 99).Draw(t, "keep") < percent
	})
}

func TestCopiesChangeNoVerdict(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		tr := anyConforming(t)
		if j := copied(t, tr).judge(); j.verdicts() != tr.judge().verdicts() {
			t.Fatal(j)
		}
	})
}

func TestLostFramesAndCutsNeverFail(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		tr := anyConforming(t)
		from := rapid.IntRange(0, len(tr)).Draw(t, "from")
		to := rapid.IntRange(from, len(tr)).Draw(t, "to")
		for _, damaged := range []trace{thinned(t, tr), thinned(t, copied(t, tr)), tr[from:to], slices.Concat(tr[:from], thinned(t, tr[from:to]), tr[to:])} {
			if j := damaged.judge(); len(j.failed()) > 0 {
				t.Fatal(j)
			}
		}
	})
}

func TestLaggingHeartbeatsChangeNothing(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		tr := anyConforming(t)
		var mixed trace
		for _, e := range tr {
			mixed = append(mixed, e)
			if lag := rapid.Int64Range(-int64(300*ms), int64(300*ms)).Draw(t, "lag"); lag > 0 {
				mixed = append(mixed, event.Event{Kind: event.KindHeartbeat, Time: e.Time - lag})
			}
		}
		if got, want := mixed.judge(), tr.judge(); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	})
}

func TestAnAttemptThatLacksAMessageDoesNotPass(t *testing.T) {
	for i := range clean() {
		if j := slices.Delete(clean(), i, i+1).judge(); j.verdicts() != "inconc" {
			t.Errorf("without frame %d: %v", i+1, j)
		}
	}
}

func TestHowSourcesInterleaveChangesNothing(t *testing.T) {
	testenv.Seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		tr := rapid.SampledFrom(faults).Draw(t, "fault").trace
		only := func(name string, pilot bool) trace {
			return slices.DeleteFunc(slices.Clone(tr), func(e event.Event) bool { return (e.Kind == event.KindPilot) != pilot }).
				stamped().each(func(e *event.Event) { e.Source = name })
		}
		run := trace{{Kind: event.KindRun, Source: "run", Seq: 1, Info: &event.Info{Sources: []string{"link", "pilot"}}}}
		sources := []trace{only("link", false), only("pilot", true)}
		want, mixed := score(slices.Concat(run, sources[0], sources[1])), run
		for len(sources[0])+len(sources[1]) > 0 {
			if src := &sources[rapid.IntRange(0, 1).Draw(t, "source")]; len(*src) > 0 {
				delivered := min(1, rapid.IntRange(0, 3).Draw(t, "delivered")) // else it comes again
				mixed, *src = append(mixed, (*src)[0]), (*src)[delivered:]
			} else {
				mixed, sources = slices.Concat(mixed, sources[0], sources[1]), []trace{nil, nil}
			}
		}
		if got := score(mixed); !reflect.DeepEqual(got, want) || !slices.Equal(got.failed(), tr.judge().failed()) {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	})
}

// FuzzFrames reads its input as edits, four bytes each, to a trace that has every kind of event.
func FuzzFrames(f *testing.F) {
	f.Add([]byte{})
	f.Add([]byte{3, 0, 15, 0x7d, 9, 1, 20, 0, 20, 2, 0, 200, 5, 3, 30, 0, 7, 4, 0, 0, 8, 5, 0, 0})
	base := slices.Concat(complete(), twoChargers().shift(9*sec), conforming["pause and resume"].shift(time.Minute))
	f.Fuzz(func(t *testing.T, edits []byte) {
		tr := slices.Clone(base)
		for edit := range slices.Chunk(edits[:min(len(edits)/4, 200)*4], 4) {
			i, at := int(edit[0])%len(tr), int(edit[2])
			switch e := &tr[i]; edit[1] % 7 {
			case 0:
				e.Frame.Data = slices.Clone(e.Frame.Data)
				if at < len(e.Frame.Data) {
					e.Frame.Data[at] = edit[3]
				}
			case 1:
				e.Frame.Data, e.Frame.Cut = e.Frame.Data[:min(at, len(e.Frame.Data))], int(edit[3])
			case 2:
				tr = tr.delay(time.Duration(e.Time)-zero, time.Duration(int8(edit[3]))*ms<<(at%16))
			case 3:
				again := tr[at%len(tr)]
				again.Time = e.Time
				tr = slices.Insert(tr, i, again)
			case 4:
				e.Kind = event.KindHeartbeat
			case 5:
				e.Frame.NoDestination = true
			case 6:
				e.Kind = event.KindLoss
			}
		}
		subjects, j := map[string]bool{}, tr.judge()
		j.expectWholeConnections(t)
		for _, o := range j.outcomes {
			if _, err := json.Marshal(o); err != nil || subjects[o.Subject] || o.Verdict < judge.Worst(o.Findings) || (o.Verdict == judge.Pass) != (o.Reason == "") {
				t.Fatalf("%v: %+v", err, o)
			}
			subjects[o.Subject] = true
		}
	})
}
