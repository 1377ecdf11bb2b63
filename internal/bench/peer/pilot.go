package peer

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// pilotLine is a line of the stdio pilot, in either direction.
type pilotLine struct {
	Drive     *pilot.Drive     `json:"drive,omitempty"`
	Proximity *pilot.Proximity `json:"proximity,omitempty"`
}

// announcing is the device's end of the pilot, which writes a line for each drive.
type announcing struct {
	hal.Pilot
	out io.Writer
}

func (a announcing) Drive(d pilot.Drive) error {
	_ = json.NewEncoder(a.out).Encode(pilotLine{Drive: &d}) // a reader that has gone ends the input too
	return a.Pilot.Drive(d)
}

// followPilot applies the lines of the other side to its end, until they end.
func followPilot(in io.Reader, far hal.Pilot) error {
	lines := bufio.NewScanner(in)
	for lines.Scan() {
		var line pilotLine
		var err error
		if text := bytes.TrimSpace(lines.Bytes()); len(text) > 0 {
			err = json.Unmarshal(text, &line)
		}
		if err == nil && line.Drive != nil {
			err = far.Drive(*line.Drive)
		}
		if err == nil && line.Proximity != nil {
			err = far.SetProximity(*line.Proximity)
		}
		if err != nil {
			return fmt.Errorf(`the pilot's input has %.100q, where a line such as {"drive":{"state":"B"}} belongs: %w`, lines.Text(), err)
		}
	}
	return lines.Err()
}
