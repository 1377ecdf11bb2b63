// Package stdio carries the control pilot as JSON lines over a program's standard input
// and output. The program is a software device, or a bridge to a board. docs/bench.md has the protocol.
package stdio

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/board"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	readEvery = 10 * time.Millisecond
	beatEvery = 50 * time.Millisecond
	writeWait = time.Second
	closeWait = time.Second
	maxLine   = 64 << 10
)

// Pilot is a hal.Pilot. While no program is attached, the other end of its line is idle.
type Pilot struct {
	end    hal.End
	traits hal.PilotTraits
	log    io.Writer
	tap    board.Tap
	stop   func()

	mu        sync.Mutex
	drive     pilot.Drive
	proximity pilot.Proximity
	program   *program
}

// program is one attachment.
type program struct {
	in, out *os.File
	heard   chan error
	ended   chan struct{}

	spoke    bool
	measures bool        // it reports the line, rather than its own end
	drive    pilot.Drive // its own end
	emptied  time.Time   // all that it wrote before this has been read
	broken   error       // why the line is unknown
}

// New returns a pilot for the tester's end, with the traits of the program that will be attached.
// Output of the program that is not for the pilot goes to log.
func New(end hal.End, traits hal.PilotTraits, log io.Writer) *Pilot {
	p := &Pilot{end: end, traits: traits, log: log, drive: board.Idle(end)}
	now := time.Now()
	p.tap.Pilot(now, now, p.line())
	if traits.Proximity {
		p.tap.Proximity(now, now, p.proximity)
	}
	stop := make(chan struct{})
	p.stop = sync.OnceFunc(func() { close(stop) })
	go p.beat(stop)
	return p
}

// Traits returns those that New was given.
func (p *Pilot) Traits() hal.PilotTraits { return p.traits }

// Listen implements hal.Tap.
func (p *Pilot) Listen(hear func(hal.Observation)) (stop func()) { return p.tap.Listen(hear) }

// Attach takes over the pipes to a program's standard input and from its output, until detach.
// heard gets one value, when the program's first line has come: nil, or what is wrong with it.
func (p *Pilot) Attach(in, out *os.File) (heard <-chan error, detach func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	prog := &program{in: in, out: out, heard: make(chan error, 1), ended: make(chan struct{}),
		drive: board.Idle(opposite(p.end)), emptied: time.Now()}
	p.program = prog
	greeting := []outgoing{{Tester: p.end}, {Drive: &p.drive}}
	if p.traits.Proximity {
		greeting = append(greeting, outgoing{Proximity: &p.proximity})
	}
	_ = p.write(greeting...) // read notices a program that has ended
	go p.read(prog)
	return prog.heard, func() {
		p.mu.Lock()
		now := time.Now()
		p.program = nil
		p.tap.Pilot(now, now, p.line())
		p.mu.Unlock()
		_, _ = in.Close(), out.Close()
		<-prog.ended
	}
}

// Drive implements hal.Pilot.
func (p *Pilot) Drive(d pilot.Drive) error {
	if err := board.Accept(p.end, p.traits.States, d); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	asked := time.Now()
	p.drive = d
	p.tap.Driven(asked, d)
	if err := p.write(outgoing{Drive: &d}); err != nil {
		return err
	}
	if p.program == nil || !p.program.measures {
		p.tap.Pilot(asked, time.Now(), p.line())
	}
	return nil
}

// SetProximity implements hal.Pilot. The reading is what was sent.
func (p *Pilot) SetProximity(proximity pilot.Proximity) error {
	if !p.traits.Proximity {
		return errors.New("the pilot program cannot set the proximity pin")
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	asked := time.Now()
	p.proximity = proximity
	if err := p.write(outgoing{Proximity: &proximity}); err != nil {
		return err
	}
	p.tap.Proximity(asked, time.Now().Add(p.traits.Latency), proximity)
	return nil
}

// Close asks a program that is attached for a safe pilot, ends its input, and gives it a moment to act.
func (p *Pilot) Close() error {
	p.stop()
	err := p.Drive(board.Idle(p.end))
	if p.traits.Proximity && err == nil {
		err = p.SetProximity(pilot.Proximity{})
	}
	p.mu.Lock()
	prog := p.program
	p.mu.Unlock()
	if prog != nil {
		_ = prog.in.Close() // all was written
		select {
		case <-prog.ended:
		case <-time.After(closeWait):
		}
	}
	if err != nil {
		return fmt.Errorf("the pilot may not be in a safe state: %w", err)
	}
	return nil
}

// line is what the two ends give together.
func (p *Pilot) line() pilot.Reading {
	other := board.Idle(opposite(p.end))
	if p.program != nil {
		other = p.program.drive
	}
	if p.end == hal.Charger {
		return pilot.Line(p.drive, other)
	}
	return pilot.Line(other, p.drive)
}

func (p *Pilot) write(lines ...outgoing) error {
	if p.program == nil {
		return nil
	}
	_ = p.program.in.SetWriteDeadline(time.Now().Add(writeWait)) // every pipe of Linux takes one
	for _, line := range lines {
		if err := json.NewEncoder(p.program.in).Encode(line); err != nil {
			return fmt.Errorf("the pilot program has ended, or does not read its input: %w", err)
		}
	}
	return nil
}

func (p *Pilot) read(prog *program) {
	defer close(prog.ended)
	var stream []byte
	buffer := make([]byte, 4096)
	for {
		asked := time.Now()
		_ = prog.out.SetReadDeadline(asked.Add(readEvery))
		n, err := prog.out.Read(buffer)
		p.mu.Lock()
		for stream = append(stream, buffer[:n]...); p.program == prog; {
			line, rest, whole := bytes.Cut(stream, []byte("\n"))
			if !whole && len(stream) <= maxLine {
				break
			}
			p.hear(prog, line)
			stream = rest
		}
		timeout := errors.Is(err, os.ErrDeadlineExceeded)
		switch {
		case err != nil && !timeout:
			p.markBroken(prog, errors.New("the pilot program has ended, or has closed its output"))
		case timeout && time.Since(asked) < 2*readEvery: // after a longer delay, the read may have timed out without trying the pipe
			prog.emptied = asked
		}
		p.mu.Unlock()
		if err != nil && !timeout {
			return
		}
	}
}

func (p *Pilot) hear(prog *program, line []byte) {
	in, err := parse(line, opposite(p.end))
	if err == nil && in.Pilot != nil && in.Pilot.Duty == nil && p.traits.Duty {
		err = fmt.Errorf("the pilot program wrote %.100q: give the duty too, or set duty = false under [pilot]", line)
	}
	earliest, now := prog.emptied.Add(-p.traits.Latency), time.Now()
	switch {
	case err != nil:
		p.markBroken(prog, err)
		return
	case in.Pilot != nil:
		r := in.Pilot.reading(p.traits.DutyStep)
		if current, _ := p.tap.Current(); !prog.measures || !current.Alike(r) {
			p.tap.Pilot(earliest, now, r)
		}
		prog.measures = true
	case in.Drive != nil:
		prog.measures, prog.drive = false, *in.Drive
		p.tap.Pilot(earliest, now, p.line())
	default:
		fmt.Fprintf(p.log, "%s\n", line)
		return
	}
	prog.broken = nil
	prog.reportFirstLine(nil)
}

func (p *Pilot) markBroken(prog *program, why error) {
	if p.program == prog {
		prog.broken = why
		p.tap.Lose(prog.emptied, time.Now(), why.Error())
		prog.reportFirstLine(why)
	}
}

func (prog *program) reportFirstLine(err error) {
	if !prog.spoke {
		prog.spoke = true
		prog.heard <- err
	}
}

func (p *Pilot) beat(stop <-chan struct{}) {
	for beats := time.Tick(beatEvery); ; {
		select {
		case <-stop:
			return
		case <-beats:
		}
		p.mu.Lock()
		switch prog, now := p.program, time.Now(); {
		case prog == nil:
			p.tap.Complete(now.Add(-p.traits.Latency))
		case prog.broken != nil:
			p.tap.Lose(now.Add(-beatEvery), now, prog.broken.Error())
		case prog.spoke:
			p.tap.Complete(prog.emptied.Add(-p.traits.Latency))
		}
		p.mu.Unlock()
	}
}
