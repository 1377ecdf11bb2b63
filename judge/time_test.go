package judge

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

const ms = time.Millisecond

func TestLimitJudge(t *testing.T) {
	gap := Limit{20 * ms, 50 * ms}
	for _, c := range []struct {
		limit Limit
		i     Interval
		want  Verdict
	}{
		{gap, Interval{20 * ms, 0}, Pass},
		{gap, Interval{20*ms - 1, 0}, Fail},
		{gap, Interval{50 * ms, 0}, Pass},
		{gap, Interval{50*ms + 1, 0}, Fail},
		{gap, Interval{21 * ms, ms}, Pass},
		{gap, Interval{21*ms - 1, ms}, Inconc},
		{gap, Interval{19 * ms, ms}, Inconc},
		{gap, Interval{19*ms - 1, ms}, Fail},
		{gap, Interval{49*ms + 1, ms}, Inconc},
		{gap, Interval{51*ms + 1, ms}, Fail},
		{gap, Interval{35 * ms, 40 * ms}, Inconc},
		{Limit{Max: 100 * ms}, Interval{0, ms}, Pass},
		{Limit{Min: 100 * ms}, Interval{time.Hour, ms}, Pass},
	} {
		if got := c.limit.Judge(c.i); got != c.want {
			t.Errorf("%v against %v is %v, want %v", c.i, c.limit, got, c.want)
		}
	}
}

func TestOnlyAnIntervalAcrossClocksPaysForTheirBounds(t *testing.T) {
	at := func(d time.Duration, c *event.Clock) Instant {
		return At(&event.Event{Time: int64(d), Uncertainty: 1}, c)
	}
	board := &event.Clock{Host: "board", Offset: time.Second, Bound: 2 * ms}
	remeasured := &event.Clock{Host: "board", Offset: time.Second + ms, Bound: 2 * ms}
	other := &event.Clock{Host: "other", Offset: -time.Second, Bound: 3 * ms}
	for name, c := range map[string]struct{ got, want Interval }{
		"reference":  {Between(at(0, nil), at(30*ms, nil)), Interval{30 * ms, 2}},
		"one host":   {Between(at(time.Second, board), at(time.Second+30*ms, remeasured)), Interval{30 * ms, 2}},
		"to a host":  {Between(at(0, nil), at(time.Second+30*ms, board)), Interval{30 * ms, 2*ms + 2}},
		"two others": {Between(at(time.Second, board), at(30*ms-time.Second, other)), Interval{30 * ms, 5*ms + 2}},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %#v, want %#v", name, c.got, c.want)
		}
	}
}

func TestNothingIsNotAPass(t *testing.T) {
	if got := Worst(nil); got != Inconc {
		t.Errorf("no findings give %v", got)
	}
	if got := Worst([]Finding{{Verdict: Pass}, {Verdict: Fail}, {Verdict: Inconc}}); got != Fail {
		t.Errorf("got %v, want fail", got)
	}
}

func TestFindingJSON(t *testing.T) {
	got, err := json.Marshal(Finding{Rule: "r", Verdict: Fail, Side: EV, Requirements: []string{}, Frames: []int{10, 11}, Message: "m",
		Timing: NewTiming(&Interval{108231 * time.Microsecond, ms}, Limit{20 * ms, 50 * ms})})
	want := `{"rule":"r","verdict":"fail","side":"ev","requirements":[],"frames":[10,11],"message":"m","measured_ms":108.231,"uncertainty_ms":1,"min_ms":20,"max_ms":50}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
