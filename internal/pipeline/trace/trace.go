// Package trace is what the forms of export share: a run that can be read several times over.
package trace

import (
	"errors"

	"github.com/slacjudge/slacjudge/bus/event"
)

// Trace gives a run's events to each: the KindRun event first, and each source in sequence order.
// Every call gives the same events, and calls may overlap. An error from each ends it.
type Trace func(each func(event.Event) error) error

// Of returns the trace of events in memory.
func Of(events []event.Event) Trace {
	return func(each func(event.Event) error) error {
		for _, e := range events {
			if err := each(e); err != nil {
				return err
			}
		}
		return nil
	}
}

// Visit is for a reader that cannot fail.
func (t Trace) Visit(each func(*event.Event)) error {
	return t(func(e event.Event) error {
		each(&e)
		return nil
	})
}

// Freeze returns the events that a run has now, although it may still grow.
func Freeze(growing Trace) (Trace, error) {
	last, described := map[string]uint64{}, false
	err := growing.Visit(func(e *event.Event) {
		described = described || len(last) == 0 && e.Kind == event.KindRun && e.Info != nil
		last[e.Source] = max(last[e.Source], e.Seq)
	})
	if err == nil && !described {
		err = errors.New("the run's first event has not been stored")
	}
	return func(each func(event.Event) error) error {
		return growing(func(e event.Event) error {
			if e.Seq > last[e.Source] {
				return nil
			}
			return each(e)
		})
	}, err
}
