// Package testboard emulates pilot boards behind a pseudo-terminal. It shares no code with their drivers.
package testboard

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Line is a simulated pilot line in real time, with short cuts for tests.
type Line struct {
	Ends *sim.PilotLine

	mu            sync.Mutex
	charger       pilot.Drive
	shorted, open bool // by a relay
}

// NewLine returns a line with a steady pilot and no vehicle.
func NewLine() *Line {
	return &Line{Ends: sim.NewPilotLine(&realtime.Clock{}), charger: pilot.Drive{Duty: 100}}
}

// Charger drives the charger's end.
func (l *Line) Charger(d pilot.Drive) { l.change(func() { l.charger = d }) }

// change alters the charger's drive or a relay. The short to earth is on the vehicle's side of the relay that opens the line.
func (l *Line) change(alter func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	alter()
	d := l.charger
	switch {
	case l.open && d.State != pilot.F:
		d = pilot.Drive{State: pilot.A}
	case l.shorted && !l.open:
		d = pilot.Drive{State: pilot.E}
	}
	_ = l.Ends.Charger.Drive(d) // a simulated end refuses nothing
}

// Vehicle drives the vehicle's end.
func (l *Line) Vehicle(s pilot.State) { _ = l.Ends.Vehicle.Drive(pilot.Drive{State: s}) }

// Read returns the true state of the pilot, and the ohms on the proximity pin.
func (l *Line) Read() (r pilot.Reading, ohms float64) {
	first := make(chan hal.Observation, 2) // a new listener is told both readings
	l.Ends.Charger.Listen(func(o hal.Observation) {
		select {
		case first <- o:
		default:
		}
	})()
	return *(<-first).Pilot, (<-first).Proximity.Ohms
}

// Adapter is a serial adapter. Like a USB one under /dev/serial/by-id, it keeps its path when it is plugged in again.
type Adapter struct {
	Path string

	t       testing.TB
	receive func(stream []byte) (rest []byte)

	mu            sync.Mutex
	master, slave *os.File
	received      []byte
	damage        func([]byte) []byte
}

func (a *Adapter) start(t testing.TB, receive func([]byte) []byte) {
	a.t, a.receive, a.Path = t, receive, filepath.Join(t.TempDir(), "tty")
	a.Plug()
	t.Cleanup(a.Unplug)
}

// Plug connects the adapter.
func (a *Adapter) Plug() {
	a.t.Helper()
	master, slave, err := openTerminal()
	if err != nil {
		testenv.Missing(a.t, "needs a pseudo-terminal: "+err.Error())
	}
	if err := os.Symlink(slave.Name(), a.Path); err != nil {
		a.t.Fatal(err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.master, a.slave = master, slave // an open slave keeps the terminal up between two users
	go func() {
		var stream []byte
		for buffer := make([]byte, 512); ; {
			n, err := master.Read(buffer)
			if err != nil {
				return
			}
			a.mu.Lock()
			a.received = append(a.received, buffer[:n]...)
			a.mu.Unlock()
			stream = a.receive(append(stream, buffer[:n]...))
		}
	}()
}

// Unplug takes the adapter away.
func (a *Adapter) Unplug() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.master != nil {
		_, _, _ = os.Remove(a.Path), a.master.Close(), a.slave.Close()
		a.master = nil
	}
}

// Damage passes all that the board sends from now on through f. Nil ends that.
func (a *Adapter) Damage(f func(frame []byte) []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.damage = f
}

// Received returns every byte that the host has sent.
func (a *Adapter) Received() []byte {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.received[:len(a.received):len(a.received)]
}

// Send passes bytes to the host.
func (a *Adapter) Send(b []byte) {
	a.mu.Lock()
	if a.damage != nil {
		b = a.damage(b)
	}
	master := a.master
	a.mu.Unlock()
	_, _ = master.Write(b) // nobody hears an adapter that is unplugged
}
