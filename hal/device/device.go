// Package device runs a program as the device under test.
package device

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/process"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	// firstLineWait is the least time that a program gets to say where its pilot stands.
	firstLineWait = 10 * time.Second
	// busyWait is added to Wait each time that the program is found still at work, up to firstLineWait.
	busyWait = 500 * time.Millisecond
	// outputWait is the time that a console gets to read the last output of a program that has ended.
	outputWait = 30 * time.Millisecond
)

// ErrDied is in the error about a program that has ended by itself, so that its silence says nothing about the device.
var ErrDied = errors.New("the program has died")

// Console is a pilot driver that talks to a program over its standard input and output.
type Console interface {
	// Attach takes over both pipes until detach. heard gets the result of the program's first line.
	Attach(in, out *os.File) (heard <-chan error, detach func())
}

// Program is a hal.Device. Set its fields while it is not running.
type Program struct {
	Command []string
	Dir     string
	Env     []string  // beside ours
	Log     io.Writer // gets its output; may be nil
	// Within, if set, is given the call that starts the program, to make it in another network namespace.
	Within func(start func() error) error

	// Cable sees the program's frames. It is ready when its first CM_SET_KEY.REQ has been
	// answered there or it starts to match, or else after Wait. Cable may be nil.
	Cable hal.Tap
	Wait  time.Duration
	// Console, if set, must have heard from the program too.
	Console Console
	// Boot is how much longer Start waits once the cable, or Wait, says that the program is ready.
	Boot time.Duration
	// Died, if set, is told of the program's death as it happens, on any goroutine.
	Died func(error)

	running  *process.Process
	output   process.Tail
	release  []func()
	tookPart atomic.Bool
}

// Output is where a Console writes the program's lines that are not for the pilot.
func (p *Program) Output() io.Writer { return &p.output }

// Start implements hal.Device. A program that is running is started afresh.
func (p *Program) Start(ctx context.Context) error {
	if err := p.Stop(); err != nil {
		return err
	}
	ready := p.watchCable()
	heard, err := p.spawn()
	if err == nil {
		err = p.await(ctx, ready, heard)
	}
	if err != nil {
		p.end()
		if p.Died != nil && errors.Is(err, ErrDied) {
			p.Died(err)
		}
		return err
	}
	if p.Died != nil {
		p.watchExit()
	}
	return nil
}

// watchCable returns a channel that is closed when the program first takes part.
func (p *Program) watchCable() <-chan struct{} {
	ready := make(chan struct{})
	p.tookPart.Store(false)
	if p.Cable == nil {
		return ready
	}
	p.release = append(p.release, p.Cable.Listen(func(o hal.Observation) {
		msg, err := mme.Parse(o.Frame)
		takesPart := err == nil && (o.Outbound && msg.Type == mme.SetKeyCnf || !o.Outbound && msg.Type.SLAC())
		if takesPart && p.tookPart.CompareAndSwap(false, true) {
			close(ready)
		}
	}))
	return ready
}

func (p *Program) watchExit() {
	stop, stopped := make(chan struct{}), make(chan struct{})
	p.release = append(p.release, func() { close(stop); <-stopped })
	go func() {
		defer close(stopped)
		select {
		case <-stop:
		case <-p.running.Done():
			if p.dead() {
				p.Died(p.death())
			}
		}
	}()
}

func (p *Program) spawn() (heard <-chan error, err error) {
	p.output.Reset(p.Log)
	opts := process.Options{Dir: p.Dir, Env: p.Env, Output: &p.output, Within: p.Within}
	if p.Console != nil {
		var in, out *os.File
		opts.Stdin, in, err = os.Pipe()
		if err != nil {
			return nil, err
		}
		defer opts.Stdin.Close()
		out, opts.Stdout, err = os.Pipe()
		if err != nil {
			return nil, errors.Join(err, in.Close())
		}
		defer opts.Stdout.Close()
		var detach func()
		heard, detach = p.Console.Attach(in, out)
		p.release = append(p.release, detach)
	}
	p.running, err = process.Start(p.Command, opts)
	return heard, err
}

func (p *Program) await(ctx context.Context, ready <-chan struct{}, heard <-chan error) error {
	timeout := max(firstLineWait, p.Wait) + p.Boot
	waited, overdue := time.After(p.Wait), time.After(timeout+time.Millisecond)
	var booted <-chan time.Time
	start := time.Now()
	for ready != nil || booted != nil || heard != nil {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-p.running.Done():
			return p.death()
		case <-ready:
			ready, waited, booted = nil, nil, time.After(p.Boot)
		case <-waited:
			if p.Wait > 0 && p.running.Busy() && time.Since(start) < firstLineWait { // a loaded machine is slow to start it
				waited = time.After(busyWait)
			} else {
				booted = time.After(p.Boot) // which begins again if its key comes meanwhile
			}
		case <-booted:
			ready, booted = nil, nil
		case err := <-heard:
			if err != nil {
				return p.explain(err)
			}
			heard = nil
		case <-overdue:
			if heard != nil {
				return fmt.Errorf(`%s has not said within %v where its pilot stands: it must write a line such as {"drive":{"duty":100}} or {"drive":{"state":"B"}}, and flush it`, p.Command[0], timeout)
			}
		}
	}
	return nil
}

// explain prefers the program's death, if that follows at once, to the error that it caused.
func (p *Program) explain(err error) error {
	select {
	case <-p.running.Done():
		return p.death()
	case <-time.After(500 * time.Millisecond):
		return err
	}
}

// dead is false for a program that has taken part and then exits with 0, as some do after a match.
func (p *Program) dead() bool {
	return p.running != nil && p.running.Ended() && (p.running.ExitCode() != 0 || !p.tookPart.Load())
}

func (p *Program) death() error {
	if p.Console != nil {
		time.Sleep(outputWait)
	}
	return fmt.Errorf("%w: %s", ErrDied, p.running.Ending())
}

// Stop implements hal.Device. It is an error if the program has died.
func (p *Program) Stop() (err error) {
	if p.dead() {
		err = p.death()
	}
	p.end()
	return err
}

func (p *Program) end() {
	for _, release := range p.release {
		release()
	}
	if p.running != nil {
		p.running.Stop()
	}
	p.running, p.release = nil, nil
}
