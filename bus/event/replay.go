package event

import "time"

// ReplayCase is the one case of a run of ModeReplay.
const ReplayCase = "replay"

// Replay is a recorded matching attempt, one side of which the tester plays against the device.
type Replay struct {
	// FirstFrame is the number of the attempt's first frame in the capture that Info.Path names.
	FirstFrame int `json:"first_frame"`
	// Frames are the SLAC messages between its vehicle and one charger, in order, without the network key.
	// If the vehicle began again at once, the last is that request.
	Frames []RecordedFrame `json:"frames"`
}

// RecordedFrame is a frame of a Replay.
type RecordedFrame struct {
	At   time.Duration `json:"at"` // from the first
	Data []byte        `json:"data"`
}
