package runfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/internal/pipeline/trace"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
)

const (
	maxSources = 4096
	maxSubject = 256
)

// CheckID says why a text cannot be a run's id.
func CheckID(id string) error {
	if _, err := bus.ParsePart(id + ".1"); err != nil {
		return fmt.Errorf("%.80q is no run id, which has up to 64 lower-case letters, digits and hyphens", id)
	}
	return nil
}

// rules checks the lines of a run file, one after another, for what the judge and the store rely on.
type rules struct {
	run    string
	last   map[string]uint64 // sequence number, by source
	count  end
	ended  bool
	digest trace.Digest
}

func (r *rules) admit(l *line) error {
	switch {
	case r.ended:
		return errors.New("something follows the end")
	case (l.Header == nil) == (r.last == nil):
		return errors.New("there must be one header, at the start")
	case l.Header != nil:
		r.run, r.last = l.Header.Run, map[string]uint64{}
		if l.Event != nil || l.Verdict != nil || l.End != nil {
			return errors.New("the header shares its line")
		}
		return CheckID(r.run)
	case l.Event != nil:
		return r.admitEvent(l.Event)
	case l.Verdict != nil:
		r.count.Verdicts++
		if r.count.Verdicts > r.count.Events || len(l.Verdict.Subject) > maxSubject {
			return errors.New("a verdict has no subject in the run")
		}
	case l.End != nil:
		r.ended = true
		if r.count.Events == 0 || l.End.Events != r.count.Events || l.End.Verdicts != r.count.Verdicts {
			return fmt.Errorf("it has %d events and %d verdicts, and its end counts %d and %d", r.count.Events, r.count.Verdicts, l.End.Events, l.End.Verdicts)
		}
		if l.End.Digest != "" && l.End.Digest != r.digest.String() {
			return errors.New("its events do not have the digest that it states: they were changed, or only a newer slacjudge reads them whole")
		}
	}
	return nil // a line of another kind comes from a later program, and is safe to pass over
}

func (r *rules) admitEvent(e *event.Event) error {
	if err := bus.Check(r.run, e); err != nil {
		return err
	}
	last, known := r.last[e.Source]
	switch {
	case r.count.Events == 0 && e.Kind != event.KindRun:
		return errors.New("the first event does not describe the run")
	case e.Info != nil && !slices.Contains([]event.Mode{event.ModeSuite, event.ModeImport, event.ModeListen, event.ModeReplay}, e.Info.Mode):
		return fmt.Errorf("the run's mode %.40q is unknown", e.Info.Mode)
	case e.Seq <= last:
		return fmt.Errorf("event %d of the source %q follows its event %d", e.Seq, e.Source, last)
	case !known && len(r.last) == maxSources:
		return fmt.Errorf("the run has more than the limit of %d sources", maxSources)
	}
	r.last[e.Source] = e.Seq
	r.count.Events++
	r.digest.Add(*e)
	return nil
}
