package importer

import (
	"context"
	"errors"
	"iter"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/judge"
)

// Job says how to judge many inputs, and takes the results.
type Job struct {
	Options capture.Options
	// PassOver, if set, is told of each file that was never meant as a capture.
	PassOver func(path string)
	// Begin describes the run of an input. Show is then given its outcomes, and End what came of it.
	Begin func(Input) event.Info
	Show  func(Input, judge.Outcome)
	End   func(Input, Result, error)
}

// All judges inputs one after another, until they end or the store fails. It reports whether ctx ended
// before all was read. Ctrl-C is the usual end of a pipe, and no such interruption.
func (im *Importer) All(ctx context.Context, inputs iter.Seq2[Input, error], job Job) (interrupted bool) {
	for in, err := range inputs {
		if err != nil {
			return true
		}
		if in.PassedOver {
			if job.PassOver != nil {
				job.PassOver(in.Path)
			}
			continue
		}
		result, err := im.Input(ctx, in, job.Options, job.Begin(in), func(o judge.Outcome) { job.Show(in, o) })
		switch {
		case im.failure != nil:
			job.End(in, result, errors.New("not judged to its end: the store failed"))
			return interrupted
		case err != nil && ctx.Err() != nil:
			interrupted, err = true, errors.New("interrupted, and not stored")
		}
		job.End(in, result, err)
	}
	return interrupted
}
