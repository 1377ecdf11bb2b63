package hal

import "time"

// Between returns an observation of something that happened at an unknown moment between two times.
func Between(earliest, latest time.Time) Observation {
	half := max(0, latest.Sub(earliest)+1) / 2
	return Observation{Time: latest.Add(-half), Uncertainty: half}
}
