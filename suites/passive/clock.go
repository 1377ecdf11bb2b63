package passive

import (
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// usualTicks are the periods of the timers that stamp packets on common systems, coarsest first.
var usualTicks = [...]time.Duration{
	20 * time.Millisecond, time.Second / 60, 16 * time.Millisecond, 15625 * time.Microsecond, 15600 * time.Microsecond,
	10 * time.Millisecond, 4 * time.Millisecond,
}

// checkClock looks for a grid in the attempt's timestamps. An attempt too short to tell takes the clock of the one before.
func (ac *attemptChecker) checkClock() {
	const fewest = 8
	ac.spans = ac.spans[:0]
	for i := 1; i < len(ac.frames); i++ {
		if a, b := &ac.frames[i-1], &ac.frames[i]; a.epoch == b.epoch {
			ac.spans = append(ac.spans, time.Duration(b.Time-a.Time).Abs())
		}
	}
	if tick := ac.clockStep(len(ac.spans) >= fewest); tick > 0 || len(ac.spans) >= fewest {
		ac.tick = tick
	}
	if ac.tick > 2*ac.frames[0].Uncertainty {
		ac.coarse = ac.tick
	}
}

// clockStep returns the step of the timestamps, or 0. A vehicle that sends on a 10 ms timer puts a grid into a
// fine clock's timestamps too, so there must also be a sign that the clock, not the sender, is the cause.
func (ac *attemptChecker) clockStep(long bool) time.Duration {
	var exact time.Duration
	shared := false // two messages have one timestamp
	for _, span := range ac.spans {
		shared = shared || span == 0
		for span != 0 {
			exact, span = span, exact%span
		}
	}
	if exact == 0 && long { // the whole attempt lies in one tick
		return time.Second
	}
	if exact >= 2*time.Millisecond && (shared && len(ac.spans) >= 3 || long && ac.flipsByTick(exact, 2)) {
		return exact
	}
	for _, tick := range usualTicks {
		if long && ac.nearMultiplesOf(tick) && (ac.flipsByTick(tick, 3) || exact < time.Millisecond && ac.answersTakeTicks(tick)) {
			return tick
		}
	}
	return 0
}

// nearMultiplesOf reports whether nearly all spans are close to multiples of a tick.
func (ac *attemptChecker) nearMultiplesOf(tick time.Duration) bool {
	spare := len(ac.spans) / 16
	for _, span := range ac.spans {
		if off := span % tick; min(off, tick-off) > tick/20 {
			spare--
			if spare < 0 {
				return false
			}
		}
	}
	return true
}

// flipsByTick reports whether a tick is one that no sender would choose, or the
// gaps between sounds flip by one tick, as a steady rate does against a coarse clock.
func (ac *attemptChecker) flipsByTick(tick time.Duration, enough int) bool {
	flips := 0
	batch := ac.framesOf(start, sound)
	for i := 2; i < len(batch); i++ {
		change := time.Duration(batch[i].Time - 2*batch[i-1].Time + batch[i-2].Time).Abs()
		if (change - tick).Abs() <= tick/10 {
			flips++
		}
	}
	return flips >= enough || tick%(time.Millisecond/2) != 0
}

// answersTakeTicks reports whether the charger answers, and never within the tick of the vehicle's frame.
func (ac *attemptChecker) answersTakeTicks(tick time.Duration) bool {
	answers := 0
	for i := 1; i < len(ac.frames); i++ {
		if a, b := &ac.frames[i-1], &ac.frames[i]; a.side == judge.EV && b.side == judge.EVSE {
			if b.since(&a.mark) < tick/2 {
				return false
			}
			answers++
		}
	}
	return answers >= 2
}
