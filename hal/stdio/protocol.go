package stdio

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/board"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// outgoing is a line from the tester.
type outgoing struct {
	Tester    hal.End          `json:"tester,omitempty"`
	Drive     *pilot.Drive     `json:"drive,omitempty"`
	Proximity *pilot.Proximity `json:"proximity,omitempty"`
}

// incoming is a line from the program: what it does to its own end, or what it has measured.
type incoming struct {
	Drive *pilot.Drive `json:"drive"`
	Pilot *measurement `json:"pilot"`
}

type measurement struct {
	State     pilot.State `json:"state"`
	Volts     *float64    `json:"volts"`
	Duty      *float64    `json:"duty"`
	Frequency *float64    `json:"frequency"`
}

// States returns every state that an end can drive.
func States(end hal.End) []pilot.State {
	if end == hal.Vehicle {
		return []pilot.State{pilot.A, pilot.B, pilot.C, pilot.D}
	}
	return []pilot.State{pilot.A, pilot.E, pilot.F}
}

func opposite(end hal.End) hal.End {
	if end == hal.Vehicle {
		return hal.Charger
	}
	return hal.Vehicle
}

// parse reads a line of a program at the given end. A line that is not meant for us gives neither field.
func parse(line []byte, end hal.End) (in incoming, err error) {
	line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\xef\xbb\xbf")))
	lower := bytes.ToLower(line)
	if !bytes.HasPrefix(line, []byte("{")) || !slices.ContainsFunc([]string{"drive", "pilot"}, func(key string) bool {
		return bytes.HasPrefix(bytes.TrimLeft(lower, "{\"' \t"), []byte(key))
	}) {
		return in, nil
	}
	err = json.Unmarshal(line, &in)
	if err == nil {
		err = in.check(end)
	}
	if err != nil {
		return incoming{}, fmt.Errorf("the pilot program wrote %.100q: %w", line, err)
	}
	return in, nil
}

func (in incoming) check(end hal.End) error {
	upper := func(s *pilot.State) { *s = pilot.State(strings.ToUpper(string(*s))) }
	if in.Drive != nil {
		upper(&in.Drive.State)
		if board.Accept(end, States(end), *in.Drive) != nil {
			return fmt.Errorf("a vehicle gives a state from A to D, a charger a duty above 0 and up to 100, or the state E or F; this program is the %s", end)
		}
	}
	m := in.Pilot
	if m == nil {
		return nil
	}
	upper(&m.State)
	switch {
	case m.State == "" && m.Volts != nil:
		m.State = pilot.StateAt(*m.Volts)
	case m.State != pilot.StateAt(m.State.Volts()):
		return errors.New("a reading needs volts, or a state from A to F")
	}
	if m.Duty != nil && (*m.Duty < 0 || *m.Duty > 100) {
		return errors.New("duty is in percent, from 0 to 100")
	}
	return nil
}

func (m measurement) reading(dutyStep float64) pilot.Reading {
	r := pilot.Reading{State: m.State, DutyStep: dutyStep, NoVolts: m.Volts == nil, NoDuty: m.Duty == nil, NoFrequency: m.Frequency == nil}
	if m.Volts != nil {
		r.Volts = *m.Volts
	}
	if m.Duty != nil && !r.State.Down() {
		r.Duty = *m.Duty
	}
	if m.Frequency != nil && r.Oscillating() {
		r.Frequency = *m.Frequency
	}
	return r
}
