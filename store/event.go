package store

import (
	"bytes"
	"database/sql/driver"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/duckdb/duckdb-go/v2"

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
func appendEvent(rows *duckdb.Appender, l *ledger, e *event.Event) error {
	asJSON, exact, err := encodeDetail(e)
	if err != nil {
		return err
	}
	message, runID := describeFrame(e)
	return rows.AppendRow(l.key, l.events-1, text(e.Source), e.Seq, e.Time, int64(e.Uncertainty), text(string(e.Kind)),
		int64(e.Frame.Number), orNull(text(string(e.Frame.Direction))), int64(e.Frame.Cut), e.Frame.NoDestination,
		blob(e.Frame.Data), orNull(string(asJSON)), blob(exact), orNull(message), orNull(runID))
}

func blob(b []byte) driver.Value {
	if b == nil {
		return nil
	}
	return b
}

const eventColumns = "run, source, seq, time, uncertainty, kind, number, direction, cut, no_destination, data, detail, exact"

// events runs a query for eventColumns, and gives each event to add with its run's key.
func (c *session) events(query string, add func(run int64, e event.Event)) error {
	var (
		run           int64
		row           event.Event
		asJSON, exact []byte
		uncertainty   int64
	)
	return c.each(query, nil, []any{&run, &row.Source, &row.Seq, &row.Time, &uncertainty, &row.Kind, &row.Frame.Number,
		nullable[event.Direction]{&row.Frame.Direction}, &row.Frame.Cut, &row.Frame.NoDestination, &row.Frame.Data, &asJSON, &exact},
		func() error {
			e := row
			e.Uncertainty = time.Duration(uncertainty)
			err := decodeDetail(&e, asJSON, exact)
			add(run, e)
			return err
		})
}

func decodeDetail(e *event.Event, asJSON, exact []byte) (err error) {
	switch {
	case exact != nil:
		err = gob.NewDecoder(bytes.NewReader(exact)).Decode(e)
	case asJSON != nil:
		err = json.Unmarshal(asJSON, e)
	}
	if err != nil {
		return fmt.Errorf("%w (event %d of %s: %w)", ErrDamaged, e.Seq, e.Source, err)
	}
	return nil
}
