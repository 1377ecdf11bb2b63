// Package process runs a program that the bench file names, and ends it with all that it started.
package process

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"
)

const (
	// grace is how long a program has to end by itself once it is asked to.
	grace    = 2 * time.Second
	tailSize = 4096
)

// Process is a running program, the leader of its own process group. Ctrl-C does not reach it.
type Process struct {
	cmd  *exec.Cmd
	tail tail
	done chan struct{}
}

// Options are the surroundings of a program. Each may be left out.
type Options struct {
	Dir           string
	Env           []string // beside ours
	Stdin, Stdout *os.File
	Log           io.Writer // gets the output that Stdout does not
}

// Start runs a program with its arguments.
func Start(command []string, opts Options) (*Process, error) {
	if len(command) == 0 {
		return nil, errors.New("the command is empty")
	}
	p := &Process{cmd: exec.Command(command[0], command[1:]...), done: make(chan struct{})}
	p.tail.log = opts.Log
	p.cmd.Dir, p.cmd.Env = opts.Dir, append(os.Environ(), opts.Env...)
	p.cmd.Stdout, p.cmd.Stderr = &p.tail, &p.tail
	p.cmd.WaitDelay = 100 * time.Millisecond // what it started may hold its output open
	if opts.Stdin != nil {
		p.cmd.Stdin, p.cmd.Stdout = opts.Stdin, opts.Stdout
	}
	p.cmd.SysProcAttr = ownGroup()
	if err := p.cmd.Start(); err != nil {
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

// ExitCode is that of a program that has ended, or -1 after a signal.
func (p *Process) ExitCode() int { return p.cmd.ProcessState.ExitCode() }

// LastLine returns the last line that the program wrote.
func (p *Process) LastLine() string {
	p.tail.mu.Lock()
	defer p.tail.mu.Unlock()
	text := strings.TrimSpace(string(p.tail.text))
	line := text[strings.LastIndexByte(text, '\n')+1:]
	return strings.ToValidUTF8(line[:min(len(line), 300)], "?")
}

// Ending describes how a program has ended.
func (p *Process) Ending() string {
	text := fmt.Sprintf("%s ended with %v", p.cmd.Args[0], p.cmd.ProcessState)
	if words := p.LastLine(); words != "" {
		text += ": " + words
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

// tail keeps the end of a program's output.
type tail struct {
	mu   sync.Mutex
	text []byte
	log  io.Writer
}

func (t *tail) Write(b []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, b...)
	t.text = t.text[max(0, len(t.text)-tailSize):]
	if t.log != nil {
		_, _ = t.log.Write(b) // a full disk must not stop the program
	}
	return len(b), nil
}
