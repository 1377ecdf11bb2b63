package script

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// OperatorTime is how long a case waits for equipment where the device has no timer running.
const OperatorTime = 10 * time.Minute

// Job is a request to equipment that is under way.
type Job struct {
	Mark
	name event.Capability
}

// Start asks equipment, or the operator, for something: to authorise, to attenuate by value dB,
// or to check the spectrum against an amplitude map in data. The case goes on meanwhile.
func (t *T) Start(name event.Capability, value float64, data []byte) Job {
	t.Need(name)
	made, _ := t.do(event.Step{Op: event.OpEquipment, Name: string(name), Value: value, Data: data})
	t.reach(made.latest(), 0)
	return Job{made, name}
}

// Result waits for the report on a job, for up to d after its start. Without one the case is inconclusive.
func (t *T) Result(job Job, d time.Duration) (Mark, event.Action) {
	o, _, ok := t.find(0, job.latest()+int64(d), 0, func(_ int, o *judge.Observation) bool {
		return o.Kind == event.KindAction && o.Action != nil && o.Action.Name == string(job.name) &&
			Mark{Instant: o.At}.latest() >= job.earliest()
	})
	switch {
	case !ok:
		t.Inconc("equipment", "no report on %s within %s", job.name, judge.Span(d))
	case o.Action.Error != "":
		t.Inconc("equipment", "%s gave no result: %s", job.name, o.Action.Error)
	}
	t.reach(o.At.Time, 0)
	return Mark{Instant: o.At, What: "the report on " + string(job.name)}, *o.Action
}

// Done is Result for a job that prepares the case: unless it was done, the case is inconclusive.
func (t *T) Done(job Job, d time.Duration) Mark {
	m, action := t.Result(job, d)
	if !action.OK {
		t.Inconc("equipment", "%s was not done: %s", job.name, action.Detail)
	}
	return m
}
