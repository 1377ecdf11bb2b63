// Package equipment hands the lab's jobs to commands, or to the operator.
package equipment

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/process"
)

const beatEvery = 50 * time.Millisecond

// Config says who does what.
type Config struct {
	// Jobs holds the command for each name of a request. An empty command asks the operator.
	Jobs map[string][]string
	Dir  string // where commands run
	// Within, if set, is given the call that starts a command, to make it in another network namespace.
	Within func(start func() error) error
	// Builtin holds the jobs that the bench does itself, at once.
	Builtin map[string]func(hal.Request)
	// Timeout is the longest that a request may take.
	Timeout time.Duration

	Prompts io.Writer
	Answers io.Reader
}

// Lab is a hal.Equipment.
type Lab struct {
	config   Config
	operator *operator
	ctx      context.Context
	cancel   context.CancelCauseFunc
	busy     sync.WaitGroup

	starting sync.Mutex
	abandon  map[string]func() // ends the last request of each name

	telling   sync.Mutex
	listeners hal.Fanout
}

// New returns a lab that is ready for requests.
func New(config Config) *Lab {
	l := &Lab{config: config, operator: newOperator(config.Prompts, config.Answers), abandon: map[string]func(){}}
	l.ctx, l.cancel = context.WithCancelCause(context.Background())
	l.busy.Go(func() {
		for beats := time.Tick(beatEvery); l.ctx.Err() == nil; <-beats {
			l.tell(nil)
		}
	})
	return l
}

// Listen implements hal.Tap.
func (l *Lab) Listen(hear func(hal.Observation)) (stop func()) { return l.listeners.Listen(hear) }

// Start implements hal.Equipment. A request of the same name that is still open ends in an error,
// since its result would be taken for this one's.
func (l *Lab) Start(r hal.Request) error {
	if do := l.config.Builtin[r.Name]; do != nil {
		do(r)
		l.tell(&hal.Report{Name: r.Name, OK: true})
		return nil
	}
	command, ok := l.config.Jobs[r.Name]
	if !ok {
		return fmt.Errorf("the bench file names nobody for %s under [equipment]", r.Name)
	}
	l.starting.Lock()
	defer l.starting.Unlock()
	if abandon := l.abandon[r.Name]; abandon != nil {
		abandon()
	}
	open, cancel := context.WithCancelCause(l.ctx)
	ctx, release := l.limited(open)
	done := make(chan struct{})
	l.abandon[r.Name] = func() {
		cancel(errors.New("the previous request was still open"))
		<-done
	}
	job := func() (hal.Report, error) { return l.operator.ask(ctx, question(r), r.Name == hal.CheckSpectrum) }
	if len(command) > 0 {
		job = l.run(ctx, command, r)
	}
	l.busy.Go(func() {
		defer close(done)
		defer release()
		report, err := job()
		report.Name = r.Name
		if err != nil {
			report.Error = err.Error()
		}
		l.tell(&report)
	})
	return nil
}

// Confirm gives the operator a task between two cases, and waits until it is done. An error says why it was not.
func (l *Lab) Confirm(ctx context.Context, task string) error {
	ctx, release := l.limited(ctx)
	defer release()
	_, err := l.operator.ask(ctx, task+confirm, false)
	return err
}

func (l *Lab) limited(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, l.config.Timeout, fmt.Errorf("no result within %v", l.config.Timeout))
}

// run starts a command, and returns the wait for its result.
func (l *Lab) run(ctx context.Context, command []string, r hal.Request) func() (hal.Report, error) {
	p, err := process.Start(command, process.Options{Dir: l.config.Dir, Within: l.config.Within, Env: []string{
		"SLACJUDGE_REQUEST=" + r.Name,
		"SLACJUDGE_DB=" + strconv.FormatFloat(r.Value, 'f', -1, 64),
		"SLACJUDGE_MAP=" + hex.EncodeToString(r.Data),
	}})
	return func() (hal.Report, error) {
		if err != nil {
			return hal.Report{}, err
		}
		select {
		case <-ctx.Done():
			p.Stop()
			return hal.Report{}, fmt.Errorf("%s: %w", command[0], context.Cause(ctx))
		case <-p.Done():
		}
		// A script that breaks exits with 1 or 2, which must not count against the device.
		const notchesMissing = 3
		if code := p.ExitCode(); code == 0 || (code == notchesMissing && r.Name == hal.CheckSpectrum) {
			return hal.Report{OK: code == 0, Detail: p.LastLine()}, nil
		}
		return hal.Report{}, errors.New(p.Ending())
	}
}

func (l *Lab) tell(r *hal.Report) {
	l.telling.Lock()
	defer l.telling.Unlock()
	l.listeners.Tell(hal.Observation{Time: time.Now(), Report: r})
}

// Close ends the requests that are open.
func (l *Lab) Close() error {
	l.cancel(errors.New("the run has ended"))
	l.busy.Wait()
	return nil
}
