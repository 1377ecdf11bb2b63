package judge

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

var head = logOf("run", event.Event{Kind: event.KindRun, Info: &event.Info{}})

// scoreWith gives "subject verdict reason" for each outcome that Score shows.
func scoreWith(score func(Trace) Outcome, events ...[]event.Event) (shown []string, err error) {
	_, err = Score(func(add func(event.Event) error) error {
		for _, e := range slices.Concat(events...) {
			if err := add(e); err != nil {
				return err
			}
		}
		return nil
	}, func(event.Info) (Scorer, error) {
		if score == nil {
			return nil, errors.ErrUnsupported
		}
		return NewCaseScorer(score), nil
	}, func(o Outcome) { shown = append(shown, fmt.Sprint(o.Subject, " ", o.Verdict, " ", o.Reason)) })
	return shown, err
}

func TestAScorersPanicSpoilsOnlyWhatItHadNotJudged(t *testing.T) {
	got, err := scoreWith(func(trace Trace) Outcome {
		if trace.Case == "two" {
			panic("no good")
		}
		return listing(trace)
	}, head, logOf("link", beat(0), beat(60)), twoCases)
	if want := []string{"one pass ", "two error the judge failed: panic: no good"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestATraceNeedsItsHeadAndAScorer(t *testing.T) {
	if _, err := scoreWith(listing, twoCases, head); !errors.Is(err, ErrNoHead) {
		t.Errorf("with a late head: %v", err)
	}
	if _, err := scoreWith(listing); !errors.Is(err, ErrNoHead) {
		t.Errorf("with no events: %v", err)
	}
	if _, err := scoreWith(nil, head, twoCases); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("with no scorer: %v", err)
	}
}

func TestACaseThatIsPlayedAgainIsShownOnceInItsFirstPlace(t *testing.T) {
	stimulus := logOf("stimulus", bound(10, "one", event.Precondition), bound(20, "one", event.Interrupted),
		bound(30, "two", event.Precondition), bound(35, "two", event.Finished), bound(40, "one", event.Precondition), bound(50, "one", event.Finished))
	if got, err := scoreWith(listing, head, logOf("link", beat(0), beat(60)), stimulus); err != nil || !slices.Equal(got, []string{"one pass ", "two pass "}) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAFindingsTimesCanBeReadWhetherOrNotItHasAny(t *testing.T) {
	measured, limit := Interval{108231 * time.Microsecond, time.Millisecond}, Limit{20 * time.Millisecond, 50 * time.Millisecond}
	for _, c := range []struct {
		timing                *Timing
		hasInterval, hasLimit bool
	}{{nil, false, false}, {NewTiming(nil, limit), false, true}, {NewTiming(&measured, limit), true, true}} {
		f := Finding{Timing: c.timing}
		if i, ok := f.Interval(); ok != c.hasInterval || ok && i != measured {
			t.Errorf("%+v has the interval %v, %t", c.timing, i, ok)
		}
		if l, ok := f.Limit(); ok != c.hasLimit || ok && l != limit {
			t.Errorf("%+v has the limit %v, %t", c.timing, l, ok)
		}
	}
}
