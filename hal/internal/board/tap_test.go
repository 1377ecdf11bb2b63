package board

import (
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func TestReadingsKeepTheirOrderInTheTimeOfDay(t *testing.T) {
	var tap Tap
	var last hal.Observation
	var middle time.Time
	tap.Listen(func(o hal.Observation) {
		if last.Pilot != nil && o.Time.UnixNano() <= last.Time.UnixNano() || !taptest.Overlaps(o, middle, middle) {
			t.Fatalf("%+v came after %+v, for %v", o, last, middle)
		}
		last = o
	})
	for i := range 10_000 { // an exact reading, then a vague one that seems to come before it
		now, half := time.Now(), time.Duration(i%2)*10*time.Millisecond
		middle = now.Add(-half)
		tap.Pilot(middle.Add(-half), now, pilot.Reading{State: pilot.B, Duty: float64(i)})
	}
}

func TestNoReadingIsTimedBeforeTheDriveThatCausedIt(t *testing.T) {
	var tap Tap
	log := taptest.Listen(t, &tap)
	driven := time.Now()
	tap.Pilot(driven.Add(-time.Hour), driven.Add(-time.Hour), pilot.Reading{State: pilot.A})
	tap.Driven(driven, pilot.Drive{State: pilot.B})
	tap.Pilot(driven.Add(-time.Second), driven.Add(20*time.Millisecond), pilot.Reading{State: pilot.B})
	if o := log.All()[1]; o.Time.Sub(driven) != 10*time.Millisecond || o.Uncertainty != 10*time.Millisecond {
		t.Errorf("got %v ± %v", o.Time.Sub(driven), o.Uncertainty)
	}
}
