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

// firstLineWait is the least time that a program gets to say where its pilot stands.
const firstLineWait = 10 * time.Second

// Console is a pilot driver that talks to a program over its standard input and output.
type Console interface {
	// Attach takes over both pipes until detach. heard gets the result of the program's first line.
	Attach(in, out *os.File) (heard <-chan error, detach func())
}

// Program is a hal.Device. Set its fields before the first Start.
type Program struct {
	Command []string
	Dir     string
	Log     io.Writer // gets its output; may be nil

	// Cable sees the program's frames. It is ready when its first CM_SET_KEY.REQ has been
	// answered there or it starts to match, or else after Wait. Cable may be nil.
	Cable hal.Tap
	Wait  time.Duration
	// Console, if set, must have heard from the program too.
	Console Console

	running  *process.Process
	release  []func()
	tookPart atomic.Bool // it has taken part
}

// Start implements hal.Device. A program that is running is started afresh.
func (p *Program) Start(ctx context.Context) error {
	if err := p.Stop(); err != nil {
		return err
	}
	ready := p.watch()
	heard, err := p.spawn()
	if err == nil {
		err = p.await(ctx, ready, heard)
	}
	if err != nil {
		p.end()
	}
	return err
}

// watch returns a channel that gets a value when the program first takes part.
func (p *Program) watch() <-chan struct{} {
	ready := make(chan struct{}, 1)
	p.tookPart.Store(false)
	if p.Cable == nil {
		return ready
	}
	p.release = append(p.release, p.Cable.Listen(func(o hal.Observation) {
		msg, err := mme.Parse(o.Frame)
		if err == nil && (o.Outbound && msg.Type == mme.SetKeyCnf || !o.Outbound && msg.Type.SLAC()) && !p.tookPart.Swap(true) {
			select {
			case ready <- struct{}{}:
			default:
			}
		}
	}))
	return ready
}

func (p *Program) spawn() (heard <-chan error, err error) {
	opts := process.Options{Dir: p.Dir, Log: p.Log}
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
	if err != nil {
		return nil, fmt.Errorf("the bench file's command: %w", err)
	}
	return heard, nil
}

func (p *Program) await(ctx context.Context, ready <-chan struct{}, heard <-chan error) error {
	timeout := max(firstLineWait, p.Wait)
	waited, overdue := time.After(p.Wait), time.After(timeout+time.Millisecond)
	for ready != nil || heard != nil {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-p.running.Done():
			return fmt.Errorf("the bench file's command was not ready when %s", p.running.Ending())
		case <-ready:
			ready = nil
		case <-waited:
			ready = nil
		case err := <-heard:
			heard = nil
			if err != nil {
				return p.explain(err)
			}
		case <-overdue:
			if heard != nil {
				return fmt.Errorf(`%s has not said within %v where its pilot stands: it must write a line such as {"drive":{"duty":100}} or {"drive":{"state":"B"}}, and flush it`, p.Command[0], timeout)
			}
		}
	}
	return nil
}

// explain adds to an error how the program ended, if it does so at once.
func (p *Program) explain(err error) error {
	select {
	case <-p.running.Done():
		return fmt.Errorf("%w; %s", err, p.running.Ending())
	case <-time.After(500 * time.Millisecond):
		return err
	}
}

// Stop implements hal.Device. It is an error if the program has died, since its silence says nothing
// about the device. One that has taken part and then exits with 0, as some do after a match, has not died.
func (p *Program) Stop() (err error) {
	if r := p.running; r != nil && r.Ended() && (r.ExitCode() != 0 || !p.tookPart.Load()) {
		err = fmt.Errorf("the bench file's command has died: %s", r.Ending())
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
