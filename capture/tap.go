package capture

import (
	"errors"
	"sync/atomic"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Event turns what a port observed into an event, yet without run, source and sequence number.
func Event(o hal.Observation) event.Event {
	e := event.Event{Time: o.Time.UnixNano(), Uncertainty: o.Uncertainty, Kind: event.KindHeartbeat}
	switch {
	case o.Frame != nil:
		e.Kind, e.Frame = event.KindFrame, event.Frame{Data: o.Frame, Direction: event.In}
		if _, err := mme.Parse(o.Frame); errors.Is(err, mme.ErrNotMME) {
			e.Kind = event.KindV2G
		}
	case o.ClearText != nil:
		e.Kind, e.Frame = event.KindClearText, event.Frame{Data: o.ClearText, Direction: event.In}
	case o.Pilot != nil:
		e.Kind, e.Pilot = event.KindPilot, o.Pilot
	case o.Proximity != nil:
		e.Kind, e.Proximity = event.KindProximity, o.Proximity
	case o.Report != nil:
		action := event.Action(*o.Report)
		e.Kind, e.Action = event.KindAction, &action
	case o.Lost != "":
		e.Kind, e.Note = event.KindLoss, o.Lost
	case o.ClockStep != 0:
		e.Kind, e.Clock = event.KindClock, &event.Clock{Step: o.ClockStep}
	}
	if o.Outbound {
		e.Frame.Direction = event.Out
	}
	return e
}

// Record logs all that a port observes, until stop is called. The taps of one run
// share frames, the counter that numbers its frames.
func Record(tap hal.Tap, src *event.Source, frames *atomic.Int64) (stop func()) {
	return tap.Listen(func(o hal.Observation) {
		e := Event(o)
		if o.Frame != nil {
			e.Frame.Number = int(frames.Add(1))
		}
		src.Emit(e)
	})
}
