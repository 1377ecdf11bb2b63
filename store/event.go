package store

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"unicode/utf8"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// detail is the parts of an event that have no column, under the names that the event gives them.
type detail struct {
	Pilot     *pilot.Reading   `json:"pilot,omitempty"`
	Proximity *pilot.Proximity `json:"proximity,omitempty"`
	Action    *event.Action    `json:"action,omitempty"`
	Step      *event.Step      `json:"step,omitempty"`
	Bound     *event.Bound     `json:"bound,omitempty"`
	Clock     *event.Clock     `json:"clock,omitempty"`
	Info      *event.Info      `json:"info,omitempty"`
	Note      string           `json:"note,omitempty"`
}

// encodeDetail gives an event's detail and exact columns. JSON has no form for NaN
// and none for text that is not UTF-8, so an event with either is kept as gob as well.
func encodeDetail(e *event.Event) (asJSON, exact []byte, err error) {
	if d := (detail{e.Pilot, e.Proximity, e.Action, e.Step, e.Bound, e.Clock, e.Info, e.Note}); d != (detail{}) {
		asJSON, err = json.Marshal(d)
	}
	if err == nil && !bytes.Contains(asJSON, []byte(`\ufffd`)) &&
		utf8.ValidString(e.Source) && utf8.ValidString(string(e.Kind)) && utf8.ValidString(string(e.Frame.Direction)) {
		return asJSON, nil, nil
	}
	var whole bytes.Buffer
	err = gob.NewEncoder(&whole).Encode(*e)
	return asJSON, whole.Bytes(), err
}

// describeFrame gives a management frame's message name and RunID, as far as it has them.
func describeFrame(e *event.Event) (message, runID string) {
	if e.Kind != event.KindFrame {
		return "", ""
	}
	f, err := mme.Parse(e.Frame.Data)
	if err != nil {
		return "", ""
	}
	if id, ok := mme.RunID.Get(f); ok {
		runID = id.String()
	}
	return f.Type.String(), runID
}

// appendEvent writes the row of the event that l has just admitted.
func appendEvent(rows *appender, l *runRow, e *event.Event) error {
	asJSON, exact, err := encodeDetail(e)
	if err != nil {
		return err
	}
	message, runID := describeFrame(e)
	f := &e.Frame
	rows.add(l.key, l.events-1, e.Source, e.Seq, e.Time, int64(e.Uncertainty), string(e.Kind),
		int64(f.Number), orNull(f.Direction), int64(f.Cut), f.NoDestination, f.Data,
		orNull(string(asJSON)), exact, orNull(message), orNull(runID))
	return nil
}

// events gives each event that meets a condition to add, with its run's key and its position. add must copy the event.
func (c *session) events(which string, add func(run, position int64, e *event.Event)) error {
	var (
		run, position int64
		row           event.Event
		asJSON        string
		exact         []byte
	)
	f := &row.Frame
	return c.each(`SELECT run, position, source, seq, time, uncertainty, kind, number, direction, cut, no_destination, data, detail, exact
		FROM raw.event WHERE `+which, nil, []any{&run, &position, &row.Source, &row.Seq, &row.Time, (*int64)(&row.Uncertainty), (*string)(&row.Kind),
		&f.Number, (*string)(&f.Direction), &f.Cut, &f.NoDestination, &f.Data, &asJSON, &exact},
		func() (err error) {
			if asJSON == "" && exact == nil {
				add(run, position, &row)
				return nil
			}
			e := row
			if exact != nil {
				err = gob.NewDecoder(bytes.NewReader(exact)).Decode(&e)
			} else {
				err = json.Unmarshal([]byte(asJSON), &e)
			}
			if err != nil {
				return fmt.Errorf("%w (event %d of %s: %w)", ErrDamaged, e.Seq, e.Source, err)
			}
			add(run, position, &e)
			return nil
		})
}
