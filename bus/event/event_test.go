package event

import (
	"encoding/json"
	"reflect"
	"sync"
	"testing"

	"github.com/slacjudge/slacjudge/wire/mme"
)

func TestASourceHandsOnItsEventsInTheOrderOfTheirNumbers(t *testing.T) {
	var got []Event
	src := NewSource("r", "link", func(e Event) { got = append(got, e) })
	var emitters sync.WaitGroup
	for range 8 {
		emitters.Go(func() {
			for range 100 {
				src.Emit(Event{Run: "other", Source: "other", Seq: 7})
			}
		})
	}
	emitters.Wait()
	if last := src.Emit(Event{Note: "last"}); last.Seq != 801 || !reflect.DeepEqual(last, got[800]) {
		t.Errorf("Emit returned %+v", last)
	}
	for i, e := range got {
		if e.Run != "r" || e.Source != src.Name() || e.Seq != uint64(i+1) {
			t.Fatalf("event %d is %+v", i, e)
		}
	}
}

// Stores and logs hold this form, so it must stay readable.
func TestTheDescriptionOfARunKeepsItsKeys(t *testing.T) {
	const stored = `{"mode":"suite","program":"1.0","device":"d","labels":{"k":"v"},"profile":{"a":"b"},"sut":"secc","cases":["c"],` +
		`"bench":{"simulated":true,"fault":"f","stations":["02:00:00:00:00:01"],"can":["pilot"]},"seed":18446744073709551615,"graceful":true}`
	want := Info{
		Mode: ModeSuite, Program: "1.0", Device: "d", Labels: map[string]string{"k": "v"}, Profile: map[string]string{"a": "b"},
		SUT: SECC, Cases: []string{"c"}, Seed: 1<<64 - 1, Graceful: true,
		Bench: Bench{Simulated: true, Fault: "f", Stations: []mme.MAC{{2, 0, 0, 0, 0, 1}}, Can: []Capability{CanPilot}},
	}
	var got Info
	if err := json.Unmarshal([]byte(stored), &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if !got.Bench.Has(CanPilot) || got.Bench.Has(CanEIM) {
		t.Errorf("the bench can %v", got.Bench.Can)
	}
}
