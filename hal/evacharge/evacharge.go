// Package evacharge drives the control pilot through the co-processor of an EVAcharge SE, as vehicle or as charger.
package evacharge

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/board"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	baud      = 57600
	replyWait = 100 * time.Millisecond
	attempts  = 3
	dutyStep  = 0.1
	type1Plug = 150 // ohms
)

var (
	errUnknown = errors.New("the board's firmware lacks this service")
	errSilent  = errors.New("the board does not answer")
)

// Board is a hal.Pilot.
type Board struct {
	end    hal.End
	traits hal.PilotTraits
	tap    board.Tap

	stop   func()
	polled chan struct{}

	mu        sync.Mutex // the board takes one request at a time
	port      board.Serial
	extended  bool
	drive     pilot.Drive
	proximity int // an index into resistors
}

// Open finds the board on a serial port, makes the pilot safe, and starts to poll it.
func Open(path string, end hal.End) (*Board, error) {
	b := &Board{end: end, port: board.Serial{Path: path, Baud: baud}, drive: board.Idle(end), proximity: len(resistors) - 1, polled: make(chan struct{})}
	opened := time.Now()
	if err := b.restore(); err != nil {
		return nil, errors.Join(fmt.Errorf("EVAcharge SE: %w", err), b.port.Close())
	}
	b.traits = hal.PilotTraits{States: []pilot.State{pilot.F}, Proximity: b.extended, Duty: true, Frequency: true, DutyStep: dutyStep}
	if end == hal.Vehicle {
		b.traits.States = []pilot.State{pilot.A, pilot.B, pilot.C, pilot.D}
	}
	if b.extended {
		b.tap.Proximity(opened, time.Now(), pilot.Proximity{})
	}
	p := &poller{Board: b}
	var err error
	b.traits.Latency, err = p.firstReading()
	if err != nil {
		return nil, errors.Join(fmt.Errorf("EVAcharge SE: %w", err), b.port.Close())
	}
	stop := make(chan struct{})
	b.stop = sync.OnceFunc(func() { close(stop) })
	go p.run(stop)
	return b, nil
}

// Traits says what the board can do at its end. The latency is as measured by Open.
func (b *Board) Traits() hal.PilotTraits { return b.traits }

// Listen implements hal.Tap.
func (b *Board) Listen(hear func(hal.Observation)) (stop func()) { return b.tap.Listen(hear) }

// Drive implements hal.Pilot.
func (b *Board) Drive(d pilot.Drive) error {
	if err := board.Accept(b.end, b.traits.States, d); err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.drive = d
	b.tap.Driven(time.Now(), d)
	return b.sendDrive()
}

// SetProximity implements hal.Pilot. The board cannot measure its own resistor, so the reading is what it confirmed.
func (b *Board) SetProximity(p pilot.Proximity) error {
	code := slices.IndexFunc(resistors, func(ohms float64) bool { return math.Abs(ohms-p.Ohms) <= 0.03*ohms })
	if code < 0 || !b.traits.Proximity {
		return fmt.Errorf("this EVAcharge SE cannot put %v ohms on the proximity pin", p.Ohms)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	asked := time.Now()
	b.proximity = code
	if err := b.sendProximity(); err != nil {
		return err
	}
	b.tap.Proximity(asked, time.Now(), p)
	return nil
}

// Close unplugs the vehicle, or stops the charger's PWM, and releases the port.
func (b *Board) Close() error {
	b.stop()
	<-b.polled
	b.mu.Lock()
	defer b.mu.Unlock()
	b.drive, b.proximity = board.Idle(b.end), len(resistors)-1
	err := errors.Join(b.sendDrive(), b.sendProximity())
	if err != nil {
		err = fmt.Errorf("the pilot may not be in a safe state: %w", err)
	}
	return errors.Join(err, b.port.Close())
}

// restore opens the port and sends the current settings, at the start and after a lost connection.
func (b *Board) restore() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.port.Open(); err != nil {
		return err
	}
	if _, err := b.askWithRetries(frame{service: identify}); err != nil {
		return err
	}
	_, err := b.askWithRetries(frame{service: identify2})
	b.extended = err == nil
	if !b.extended && !errors.Is(err, errUnknown) && !errors.Is(err, errSilent) {
		return err
	}
	if b.end == hal.Charger {
		err = errors.Join(b.set(frame{setLoad, []byte{0}}, 0), b.sendGenerator(1))
	} else {
		err = b.sendGenerator(0)
	}
	return errors.Join(err, b.sendProximity(), b.sendDrive())
}

func (b *Board) sendGenerator(on byte) error {
	if !b.extended {
		return nil
	}
	return b.set(frame{setGenerator, []byte{on}}, on)
}

// sendProximity presents the cable's resistor, which the device measures by a pull-up of its own. Ours would falsify that.
// Only a type 1 plug gets its voltage from the vehicle, so as that vehicle the board supplies it.
func (b *Board) sendProximity() error {
	if !b.extended {
		return nil
	}
	var pullUp byte
	if b.end == hal.Vehicle && resistors[b.proximity] == type1Plug {
		pullUp = 1
	}
	if err := b.set(frame{setPullUp, []byte{pullUp}}, 0); err != nil {
		return err
	}
	return b.set(frame{setProximity, []byte{byte(b.proximity)}}, 0)
}

func (b *Board) sendDrive() error {
	if b.end == hal.Vehicle {
		return b.set(frame{setLoad, []byte{loads[b.drive.State]}}, loads[b.drive.State])
	}
	if b.drive.State == pilot.F {
		return b.set(pwmRequest(0), 0)
	}
	return b.set(pwmRequest(b.drive.Duty), 0)
}

// set makes a request whose reply must be one given byte.
func (b *Board) set(request frame, want byte) error {
	reply, err := b.askWithRetries(request)
	if err == nil && reply[0] != want {
		return fmt.Errorf("%s: the board answers % x with %#02x instead of %#02x", b.port.Path, request.bytes(), reply[0], want)
	}
	return err
}

// askWithRetries repeats a request whose reply was lost. Every request that we make is safe to repeat.
func (b *Board) askWithRetries(request frame) (reply []byte, err error) {
	for range attempts {
		reply, err = b.ask(request)
		if !errors.Is(err, errSilent) {
			break
		}
	}
	return reply, err
}

// ask returns the data of the reply to a request.
func (b *Board) ask(request frame) ([]byte, error) {
	b.port.Discard()
	if err := b.port.Write(request.bytes()); err != nil {
		_ = b.port.Close() // so that it is opened again
		return nil, err
	}
	var heard []byte
	for end, late := time.Now().Add(replyWait), false; !late; {
		late = time.Now().After(end) // read once more after the deadline, in case this process was held up
		more, err := b.port.Read(time.Until(end))
		if err != nil {
			return nil, err
		}
		heard = append(heard, more...)
		for found := true; found; {
			var f frame
			f, heard, found = cut(heard)
			switch {
			case f.service == request.service|replyBit && len(f.data) >= replySize[request.service]:
				return f.data, nil
			case f.service == refusal && slices.Equal(f.data, []byte{request.service, unknownService}):
				return nil, fmt.Errorf("%s: service %#02x: %w", b.port.Path, request.service, errUnknown)
			case f.service == refusal: // the request came damaged
				late = true
			}
		}
	}
	return nil, fmt.Errorf("%s: %w at %d baud", b.port.Path, errSilent, baud)
}
