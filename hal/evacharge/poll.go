package evacharge

import (
	"errors"
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	pollEvery = 5 * time.Millisecond // what a poll takes on the wire
	// shortestState is the shortest step of a toggle. A line that was unwatched for that long may have hidden one.
	shortestState = 200 * time.Millisecond
	retryEvery    = 100 * time.Millisecond
)

// poll is a level and a duty, which were measured one after the other between two times.
type poll struct {
	from, to time.Time
	pilot.Reading
}

// poller watches the line, which also keeps the board from falling back to its defaults.
// It believes a reading when two polls in a row give it: one alone may straddle a change.
type poller struct {
	*Board
	previous poll      // zero after a poll has failed
	held     time.Time // the current reading was still true then
	watched  time.Time // the start of the last two polls that agreed
	pending  time.Time // the start of a poll whose reply may yet come
}

// firstReading takes the first reading, and returns the latency that the board's pace allows.
func (p *poller) firstReading() (latency time.Duration, err error) {
	p.held, p.watched = time.Now(), time.Now()
	for end := time.Now().Add(2 * time.Second); time.Now().Before(end); {
		err = p.step()
		if err == nil {
			if _, ok := p.tap.Current(); ok {
				return 3 * max(pollEvery, p.previous.to.Sub(p.previous.from)), nil
			}
			err = errors.New("no two readings of the pilot agree")
		}
	}
	return 0, err
}

func (p *poller) run(stop <-chan struct{}) {
	defer close(p.polled)
	pace := time.NewTicker(pollEvery)
	defer pace.Stop()
	for away := false; ; {
		select {
		case <-stop:
			return
		case <-pace.C:
		}
		var err error
		if away {
			err = p.restore()
		}
		if err == nil {
			err = p.step()
		}
		p.noteGap(err)
		away = err != nil && (!errors.Is(err, errSilent) || time.Since(p.held) > shortestState)
		if away {
			time.Sleep(retryEvery)
		}
	}
}

// noteGap reports a loss for as long as no polls agree.
func (p *poller) noteGap(cause error) {
	if now := time.Now(); now.Sub(p.watched) > shortestState {
		why := fmt.Sprintf("the pilot went %d ms without a steady reading", now.Sub(p.watched).Milliseconds())
		if cause != nil {
			why = cause.Error()
		}
		p.tap.Lose(p.watched, now, why)
		p.watched = now
	}
}

// step polls once.
func (p *poller) step() error {
	current, err := p.measure()
	previous := p.previous
	p.previous = current
	if err != nil {
		return err
	}
	var heldUp error
	if pause := current.to.Sub(previous.to); !previous.to.IsZero() && pause > shortestState/2 {
		heldUp = fmt.Errorf("%s%d ms passed between two readings of the pilot", hal.Late, pause.Milliseconds())
	}
	p.noteGap(heldUp)
	agreed := !previous.from.IsZero() && previous.Alike(current.Reading)
	reported, ok := p.tap.Current()
	switch {
	case ok && reported.Alike(current.Reading):
		p.held = current.from
	case agreed:
		p.tap.Pilot(p.held, previous.to, current.Reading)
		p.held = current.from
	}
	if agreed {
		if previous.from.After(p.watched) {
			p.watched = previous.from
		}
		p.tap.Complete(previous.from)
	}
	return nil
}

func (p *poller) measure() (poll, error) {
	if p.pending.IsZero() {
		p.pending = time.Now()
	}
	var replies [2][]byte
	for i, service := range []byte{measureLevel, measurePWM} {
		var err error
		p.mu.Lock()
		replies[i], err = p.ask(frame{service: service})
		p.mu.Unlock()
		if err != nil {
			return poll{}, err
		}
	}
	from := p.pending
	p.pending = time.Time{}
	return poll{from, time.Now(), reading(replies[0], replies[1])}, nil
}
