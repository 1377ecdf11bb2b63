// Package yeti drives the control pilot through an EVerest Yeti board. Its usual
// firmware plays the charger; playing the vehicle takes the firmware of the EV variant.
package yeti

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/board"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	baud           = 115200
	readEvery      = 5 * time.Millisecond
	keepAliveEvery = time.Second
	// silence is five of the board's keep-alives.
	silence   = time.Second
	lossEvery = 200 * time.Millisecond
	firstWait = 3 * time.Second
	// commandDelay is the longest from writing a command to its effect: a USB adapter, and the firmware's other task.
	commandDelay = 40 * time.Millisecond
)

// Board is a hal.Pilot.
type Board struct {
	end  hal.End
	port board.Serial
	tap  board.Tap

	stop    func()
	stopped chan struct{}

	mu         sync.Mutex
	firmware   firmware
	drive      pilot.Drive
	driven     time.Time // when it took the place of another
	absent     error     // why the board cannot be reached
	unknown    string    // why the line's state is unknown
	reportedTo time.Time // every change before this has been told, or told as lost
	known      time.Time // the current reading was still true then
	heard      time.Time // the board last showed that it was up to date
}

// Open finds the board on a serial port, makes the pilot safe, and waits for a first reading.
func Open(path string, end hal.End) (*Board, error) {
	now := time.Now()
	b := &Board{end: end, port: board.Serial{Path: path, Baud: baud}, firmware: &chargerFirmware{}, drive: board.Idle(end),
		stopped: make(chan struct{}), reportedTo: now, known: now, heard: now}
	if end == hal.Vehicle {
		b.firmware = &vehicleFirmware{}
	}
	if err := b.restore(); err != nil {
		return nil, errors.Join(fmt.Errorf("opening the Yeti: %w", err), b.port.Close())
	}
	stop := make(chan struct{})
	b.stop = sync.OnceFunc(func() { close(stop) })
	go b.run(stop)
	for ; time.Since(now) < firstWait; time.Sleep(readEvery) {
		if _, ok := b.tap.Current(); ok {
			return b, nil
		}
	}
	_ = b.Close() // no board is there to be made safe
	return nil, fmt.Errorf("%s: no Yeti with the firmware of a %s reports the pilot at %d baud", path, end, baud)
}

// Traits says what the board can do at its end.
func (b *Board) Traits() hal.PilotTraits { return b.firmware.traits() }

// Listen implements hal.Tap.
func (b *Board) Listen(hear func(hal.Observation)) (stop func()) { return b.tap.Listen(hear) }

// Drive implements hal.Pilot. The charger's firmware cannot measure its duty, so the reading is what was sent.
func (b *Board) Drive(d pilot.Drive) error {
	if err := board.Accept(b.end, b.Traits().States, d); err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if d != b.drive {
		b.drive, b.driven = d, time.Now()
	}
	if b.absent != nil {
		return b.absent
	}
	return b.apply()
}

// apply sends the drive, and tells the duty that it gives.
func (b *Board) apply() error {
	sent := time.Now()
	if err := b.command(); err != nil {
		return err
	}
	if r, ok := b.firmware.reading(); ok {
		b.tap.Pilot(sent, time.Now().Add(commandDelay), r)
	}
	b.tap.Driven(sent, b.drive)
	return nil
}

// SetProximity implements hal.Pilot, by refusing.
func (*Board) SetProximity(pilot.Proximity) error {
	return errors.New("a Yeti cannot set the proximity pin")
}

// Close unplugs the vehicle, or stops the charger's PWM, and releases the port.
func (b *Board) Close() error {
	b.stop()
	<-b.stopped
	err := b.Drive(board.Idle(b.end))
	if err != nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		err = errors.Join(fmt.Errorf("the pilot may not be in a safe state: %w", err), b.command())
	}
	return errors.Join(err, b.port.Close())
}

// send writes messages. The zero before them ends whatever noise the board has taken for the start of a frame.
func (b *Board) send(messages ...[]byte) error {
	out := []byte{0}
	for _, m := range messages {
		out = append(out, encodeFrame(m)...)
	}
	return b.port.Write(out)
}

// command sends the drive twice, since the board confirms nothing and drops a damaged frame.
func (b *Board) command() error {
	message := b.firmware.drive(b.drive)
	return b.send(message, message)
}

// restore opens the port and sends the current settings, at the start and after a lost connection.
func (b *Board) restore() error {
	if err := b.port.Open(); err != nil {
		return err
	}
	return errors.Join(b.send(append(b.firmware.greeting(), b.firmware.keepAlive())...), b.command())
}

func (b *Board) run(stop <-chan struct{}) {
	defer close(b.stopped)
	var stream []byte
	// Nothing was waiting to be read at emptied.
	for emptied, keptAlive := time.Now(), time.Now(); ; {
		select {
		case <-stop:
			return
		default:
		}
		asked := time.Now()
		more, err := b.port.Read(readEvery)
		if err != nil {
			time.Sleep(lossEvery / 2)
		}
		b.mu.Lock()
		switch {
		case err != nil:
			stream = nil
			b.markAbsent(err)
			_ = b.restore() // the board counts as present again once it sends a message
		case len(more) > 0:
			stream = b.hear(append(stream, more...), emptied)
		case len(stream) == 0:
			emptied = asked
		}
		if b.absent == nil && time.Since(b.heard) > silence && len(more) == 0 {
			b.markAbsent(fmt.Errorf("%s: the Yeti has gone silent", b.port.Path))
		}
		if time.Since(keptAlive) > keepAliveEvery {
			keptAlive = time.Now()
			_ = b.send(b.firmware.keepAlive()) // the next Read finds a port that is broken
		}
		b.beat()
		b.mu.Unlock()
	}
}

func (b *Board) markAbsent(why error) {
	b.absent = why
	b.markUnknown(why.Error())
}

func (b *Board) markUnknown(why string) {
	b.firmware.forget()
	b.unknown = why
}

// hear takes the whole frames off a stream whose bytes came after a time, and returns the rest.
func (b *Board) hear(stream []byte, after time.Time) []byte {
	for {
		frame, rest, whole := bytes.Cut(stream, []byte{0})
		if !whole && len(stream) <= maxFrame {
			return stream
		}
		stream = rest
		message, ok := decodeFrame(frame)
		switch {
		case ok:
			b.learn(parse(message), after)
		case len(frame) > 0:
			b.markUnknown(b.port.Path + ": noise has damaged a message of the Yeti")
		}
	}
}

func (b *Board) learn(message fields, after time.Time) {
	now, news := time.Now(), b.firmware.hear(message)
	switch news {
	case restarted:
		b.markUnknown(b.port.Path + ": the Yeti has restarted")
	case noDiode:
		b.markUnknown(b.port.Path + ": the Yeti finds no diode in the vehicle's load, and reads no state while its PWM runs")
		b.tap.Lose(b.reportedTo, now, b.unknown)
	}
	if news == restarted || b.absent != nil {
		b.heard, b.absent = now, b.restore()
	}
	if news != upToDate {
		return
	}
	b.heard = now
	if _, ok := b.firmware.reading(); ok {
		b.tell(after, now)
	}
}

// tell passes on the reading of a message that came between two times. Where a command fails, the next Read finds the port broken.
func (b *Board) tell(after, now time.Time) {
	latency := b.Traits().Latency
	sampled := after.Add(-latency)
	earliest, latest := b.known, now // the vehicle's firmware sends a change only with its next measurements
	if b.unknown != "" {
		_ = b.command() // a state A that went unseen has stopped the PWM
		b.tap.Lose(b.reportedTo, time.Now().Add(commandDelay), b.unknown)
	}
	r, _ := b.firmware.reading()
	if b.unknown == "" && b.end == hal.Charger {
		earliest = sampled
		if b.driven.After(sampled) && b.driven.Before(after) { // a new duty unsettles the samples, which holds back a change from before it
			earliest = b.driven.Add(-latency)
		}
		if r.State != pilot.F { // which it reports on command, unmeasured
			latest = now.Add(-steadyFor)
		}
	}
	b.tap.Pilot(earliest, latest, r)
	b.unknown, b.known, b.reportedTo = "", sampled, sampled
	if b.firmware.lacksDrive() {
		_ = b.apply()
	}
}

// beat tells how far the line is known, or that it is not.
func (b *Board) beat() {
	if now := time.Now(); b.unknown != "" && now.Sub(b.reportedTo) > lossEvery {
		b.tap.Lose(b.reportedTo, now, b.unknown)
		b.reportedTo = now
	} else if _, ok := b.firmware.reading(); ok && b.unknown == "" {
		b.tap.Complete(b.reportedTo)
	}
}
