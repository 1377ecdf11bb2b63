package evcc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/internal/session"
)

var (
	pauses        = script.Is("PIXIT_EVCC_CMN_Pause", "pause")
	terminates    = script.Is("PIXIT_EVCC_CMN_Pause", "none_")
	zeroEndsFirst = script.Below(session.ZeroPowerTime, script.TesterWakeUp)
)

func offered(s session.Schedule) script.Condition {
	return script.Is("PICS_EVCC_CMN_PmaxSchedulewithZeroPow", string(s))
}

// serve is the precondition of a session that the vehicle has ended.
func (e *evse) serve(schedule session.Schedule, ending session.Ending) session.Served {
	session.Require(e.T)
	e.Need(event.CanPilot)
	addr := e.OpenSockets()
	e.pluggedIn()
	linked := e.matchAndJoin()
	if ending == session.Terminate {
		session.Joined(e.T)
	}
	return session.AsCharger(e.T, addr, linked, schedule, ending)
}

// sleeper is a vehicle in a pause.
type sleeper struct {
	*evse
	asleep script.Mark // when the oscillator stopped
	served session.Served
}

// pause carries a session until the vehicle pauses it, and ends the precondition. The vehicle must show state B, but for a toggle.
func (e *evse) pause(schedule session.Schedule) sleeper {
	served := e.serve(schedule, session.Pause)

	e.Behaviour()
	e.Cite("M07-21")
	e.CiteForPilot("M07-21")
	e.ExpectPilot(inB, served.Mark, e.Max(script.HALTimeout))
	e.allow()
	session.LetsClose(e.T, served.End)
	off := e.Drive(steady)
	e.allow(inC)
	return sleeper{e, off, served}
}

var zeroPowerStart = script.Declare(script.Departure{
	ID:      "zero-power-from-schedule",
	Printed: "The time of the 0 W entry is counted from the start of the pause, and the vehicle may wake up to 5 s sooner.",
	Here:    "The vehicle may also wake from 5 s before the 0 W entry ends by the schedule's own clock.",
	Why:     "A schedule's times count from when it was sent. A conforming vehicle that takes over 5 s to end its session would fail.",
})

// wakeUp is when the vehicle is to wake by itself: as it declares, or when the 0 W entry is over.
func (s sleeper) wakeUp() session.WakeUp {
	if s.served.ZeroEnds == 0 {
		return session.After(s.T, s.asleep, script.DeviceWakeUp, 0)
	}
	var sooner time.Duration
	if s.Departs(zeroPowerStart) {
		sooner = max(0, s.Time(session.ZeroPowerTime)+s.asleep.Since(s.served.Offered)-s.served.ZeroEnds)
	}
	return session.After(s.T, s.asleep, session.ZeroPowerTime, sooner)
}

// startOscillator ends the pause on the charger's side.
func (s sleeper) startOscillator() script.Mark {
	due := s.Now().As("it was due")
	on := s.Drive(digital).As("the oscillator's start")
	s.Timely(s.Max(script.HALTimeout), due, on)
	return on
}

// resumes asserts that the vehicle, awake since one mark, gets its link back in time after another, and starts discovery.
func (s sleeper) resumes(awake, woken script.Mark) {
	s.Cite("M07-29")
	s.MustRejoin()
	up := s.ExpectLink(script.LinkUp, woken, s.Max(script.ConnResume))
	s.Cite("M09-16")
	session.Searches(s.T, awake, up)
}

// resumesWhenWoken: the vehicle sleeps until the oscillator starts, and then resumes.
func resumesWhenWoken(e *evse) {
	s := e.pause(session.Constant)
	s.wakeUp().Sleeps(s.T, inC, s.asleep, s.Time(script.TesterWakeUp))
	awake := s.Now()
	s.resumes(awake, s.startOscillator())
}

// expectToggle asserts that the vehicle makes a BCB toggle when its pause is over, and returns the toggle's start and end.
func (s sleeper) expectToggle() (start, end script.Mark) {
	s.Cite("M07-28")
	start = s.wakeUp().Expect(s.T, inC, s.asleep).As("the start of its BCB toggle")
	return start, s.ExpectPilot(inB, start, s.Max(script.ToggleStateMax)).As("the end of its BCB toggle")
}

var oscillatorAfterToggle = script.Declare(script.Departure{
	ID:      "oscillator-after-toggle",
	Printed: "The oscillator stays off after the vehicle's wake-up toggle, yet the link and SDP are due.",
	Here:    "A vehicle that does not resume without the oscillator gets a second session, in which its toggle is answered with 5 % duty and T_conn_resume counts from there.",
	Why:     "A conforming vehicle may wait for the charger to wake too.",
})

// wakesByItself: when its pause is over, the vehicle makes a BCB toggle, and then resumes.
func wakesByItself(schedule session.Schedule) func(*evse) {
	return func(e *evse) {
		s := e.pause(schedule)
		start, end := s.expectToggle()
		if !e.Earlier() { // it made only the second trial
			if e.Try(oscillatorAfterToggle, func() { s.resumes(start, end) }) {
				return
			}
			e.startOver()
			s = e.pause(schedule)
			start, _ = s.expectToggle()
		}
		s.resumes(start, s.startOscillator())
	}
}

// leavesAfterTerminate: the vehicle closes the connection, and then leaves the network within TP_match_leave and starts nothing else.
func leavesAfterTerminate(e *evse) {
	served := e.serve(session.Constant, session.Terminate)

	e.Behaviour()
	closed := session.Closes(e.T, served.End)
	e.Discard(e.Now())
	hungUp := e.HangUp()
	session.Leaves(e.T, closed, hungUp)
	if !e.Earlier() { // it stopped as soon as the vehicle had left
		e.Silence(hungUp, e.Max(script.MatchLeave), "the session is terminated")
	}
}

// searchesAfterAmpMap: with the carriers of an amplitude map turned down, the vehicle starts discovery.
func searchesAfterAmpMap(e *evse) {
	link := e.linked()
	e.Stage("amplitude map")
	confirmed := ampmap.Apply(link)

	e.Behaviour()
	e.Cite("A09-101")
	session.Searches(e.T, confirmed, confirmed)
}
