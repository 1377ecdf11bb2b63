// Package relay gives a pilot board the states that it cannot drive itself, by relays that commands work.
// A command's success proves nothing, so each change counts only once the board reads it.
package relay

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/board"
	"github.com/slacjudge/slacjudge/hal/internal/process"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// patience is how long a command may run, and then how long its effect may take to show.
const patience = 2 * time.Second

// Relay is the two commands that work one relay.
type Relay struct{ On, Off []string }

// Set is the relays of a bench.
type Set struct {
	// Giving holds the relay that shorts the pilot to earth under state E, and the one that opens the line under state A.
	Giving map[pilot.State]Relay
	Dir    string // where the commands run
}

// name says which relay gives a state.
func name(gives pilot.State) string {
	if gives == pilot.A {
		return "the relay for the open line"
	}
	return "the relay for state " + string(gives)
}

// states returns the states that the relays give.
func (s Set) states() []pilot.State { return slices.Sorted(maps.Keys(s.Giving)) }

// Release switches every relay off, whatever it is taken to be.
func (s Set) Release() (err error) {
	for _, state := range s.states() {
		err = errors.Join(err, s.run(state, s.Giving[state].Off))
	}
	return err
}

func (s Set) run(gives pilot.State, command []string) error {
	p, err := process.Start(command, process.Options{Dir: s.Dir})
	if err != nil {
		return fmt.Errorf("%s: %w", name(gives), err)
	}
	select {
	case <-p.Done():
	case <-time.After(patience):
		p.Stop()
		return fmt.Errorf("%s: %s has not ended after %v", name(gives), command[0], patience)
	}
	if p.ExitCode() != 0 {
		return fmt.Errorf("%s: %s", name(gives), p.Ending())
	}
	return nil
}

// Board is what every pilot driver offers.
type Board interface {
	hal.Pilot
	Traits() hal.PilotTraits
	Close() error
}

// Pilot is a Board with relays, and a Board itself. All readings are the board's, so they hold the relays' delay.
type Pilot struct {
	Board
	relays Set

	mu      sync.Mutex
	inFault bool // the board drives state F
	// on holds the relays that were switched on, until a reading shows them off.
	on map[pilot.State]bool
}

// Add puts released relays beside a board at the charger's end.
func Add(b Board, relays Set) *Pilot {
	return &Pilot{Board: b, relays: relays, on: map[pilot.State]bool{}}
}

// Traits adds the relays' states to the board's.
func (p *Pilot) Traits() hal.PilotTraits {
	traits := p.Board.Traits()
	traits.States = slices.Concat(traits.States, p.relays.states())
	return traits
}

// Drive implements hal.Pilot. Where a relay takes part, it returns when the board has read the result.
// It sets up the new state before it releases a relay, so that the vehicle sees nothing in between.
func (p *Pilot) Drive(d pilot.Drive) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.setUp(d); err != nil || len(p.on) == 0 {
		return err
	}
	for _, state := range p.relays.states() {
		if p.on[state] && state != d.State {
			if err := p.relays.run(state, p.relays.Giving[state].Off); err != nil {
				return err
			}
		}
	}
	err := p.confirm(d)
	if err == nil && d.State == "" { // any other drive can hide a relay that is still on
		clear(p.on)
	}
	return err
}

func (p *Pilot) setUp(d pilot.Drive) error {
	if relay, ok := p.relays.Giving[d.State]; ok {
		p.on[d.State] = true // even if the command fails
		if err := p.relays.run(d.State, relay.On); err != nil || d.State == pilot.E || !p.inFault {
			return err
		}
		d = board.Idle(hal.Charger) // only +12 V shows that the line is open
	}
	p.inFault = d.State == pilot.F
	return p.Board.Drive(d)
}

// objection says why a reading does not show that the relays stand as a drive needs them.
func (p *Pilot) objection(d pilot.Drive, r pilot.Reading) error {
	_, byRelay := p.relays.Giving[d.State]
	switch {
	case byRelay && r.State == d.State:
		return nil
	case p.on[pilot.A] && r.State == pilot.A:
		return fmt.Errorf("%s has not let go, or no vehicle is plugged in", name(pilot.A))
	case byRelay:
		return fmt.Errorf("%s has not acted", name(d.State))
	case p.on[pilot.E] && r.State == pilot.E:
		return fmt.Errorf("%s has not let go", name(pilot.E))
	case p.inFault != (r.State == pilot.F):
		return fmt.Errorf("the board has not given %v", d)
	}
	return nil
}

// confirm waits for a reading, the current one or a later, to which there is no objection.
func (p *Pilot) confirm(d pilot.Drive) error {
	readings := make(chan pilot.Reading, 64)
	defer p.Listen(func(o hal.Observation) {
		if o.Pilot != nil && len(readings) < cap(readings) {
			readings <- *o.Pilot
		}
	})()
	var r pilot.Reading
	for timeout := time.After(patience); ; {
		select {
		case r = <-readings:
			if p.objection(d, r) == nil {
				return nil
			}
		case <-timeout:
			return fmt.Errorf("%w: after %v the board reads %v; check the commands under [pilot], and the wiring", p.objection(d, r), patience, r)
		}
	}
}

// Try switches each relay on and off, and says how long the board took to confirm it.
func (p *Pilot) Try(vehiclePresent bool) (string, error) {
	var results []string
	for _, gives := range p.relays.states() {
		if gives == pilot.A && !vehiclePresent {
			results = append(results, name(gives)+" cannot be tried without a vehicle")
			continue
		}
		start := time.Now()
		err := p.Drive(pilot.Drive{State: gives})
		results = append(results, fmt.Sprintf("%s is confirmed after %v", name(gives), time.Since(start).Round(time.Millisecond)))
		if err := cmp.Or(err, p.Drive(board.Idle(hal.Charger))); err != nil {
			return "", err
		}
	}
	return strings.Join(results, "; "), nil
}

// Close releases the relays, and closes the board.
func (p *Pilot) Close() error {
	err := p.Drive(board.Idle(hal.Charger))
	if err != nil {
		err = errors.Join(fmt.Errorf("the pilot may not be in a safe state: %w", err), p.relays.Release())
	}
	return errors.Join(err, p.Board.Close())
}
