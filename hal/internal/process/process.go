// Package process runs a program that the bench file names, and ends it with all that it started.
package process

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

// grace is how long a program has to end by itself once it is asked to.
const grace = 2 * time.Second

// Process is a running program, the leader of its own process group. Ctrl-C does not reach it.
type Process struct {
	cmd  *exec.Cmd
	tail *Tail
	done chan struct{}
}

// Options are the surroundings of a program. Each may be left out.
type Options struct {
	Dir           string
	Env           []string // beside ours
	Stdin, Stdout *os.File
	Output        *Tail // gets the output that Stdout does not
	// Within is given the call that starts the program, to make it on a thread in another namespace.
	Within func(start func() error) error
}

// Start runs a program with its arguments.
func Start(command []string, opts Options) (*Process, error) {
	if len(command) == 0 {
		return nil, errors.New("the command is empty")
	}
	p := &Process{cmd: exec.Command(command[0], command[1:]...), tail: cmp.Or(opts.Output, new(Tail)), done: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env = opts.Dir, append(os.Environ(), opts.Env...)
	p.cmd.Stdout, p.cmd.Stderr = p.tail, p.tail
	p.cmd.WaitDelay = 100 * time.Millisecond // what it started may hold its output open
	if opts.Stdin != nil {
		p.cmd.Stdin, p.cmd.Stdout = opts.Stdin, opts.Stdout
	}
	p.cmd.SysProcAttr = ownGroup()
	start := p.cmd.Start
	if opts.Within != nil {
		start = func() error { return opts.Within(p.cmd.Start) }
	}
	if err := start(); err != nil {
		return nil, fmt.Errorf("cannot start %s: %w", command[0], err)
	}
	go func() {
		_ = p.cmd.Wait() // ProcessState has it
		close(p.done)
	}()
	return p, nil
}

// Done is closed when the program has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Ended reports whether it has.
func (p *Process) Ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Busy reports whether a process of the program's group is running or waits for the kernel just now, as far as the system tells.
func (p *Process) Busy() bool {
	paths, _ := filepath.Glob("/proc/[0-9]*/stat") // the pattern is well formed
	return slices.ContainsFunc(paths, func(path string) bool {
		stat, _ := os.ReadFile(path) // a process may end meanwhile
		var state string
		var parent, group int
		_, err := fmt.Sscan(string(stat[bytes.LastIndexByte(stat, ')')+1:]), &state, &parent, &group)
		return err == nil && group == p.cmd.Process.Pid && (state == "R" || state == "D")
	})
}

// ExitCode is that of a program that has ended, or -1 after a signal.
func (p *Process) ExitCode() int { return p.cmd.ProcessState.ExitCode() }

// LastLine returns the last line that the program wrote.
func (p *Process) LastLine() string { return p.tail.lastLines(1) }

// Ending describes how a program has ended, with its last output.
func (p *Process) Ending() string {
	text := fmt.Sprintf("%s ended with %v", p.cmd.Args[0], p.cmd.ProcessState)
	if output := p.tail.lastLines(5); output != "" {
		text += ": " + output
	}
	return text
}

// Stop ends the program and its group, and returns when the program has gone.
func (p *Process) Stop() {
	terminate(p.cmd.Process)
	select {
	case <-p.done:
	case <-time.After(grace):
	}
	kill(p.cmd.Process)
	<-p.done
}
