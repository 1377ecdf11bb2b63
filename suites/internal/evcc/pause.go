package evcc

import (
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
	due    session.WakeUp
}

// inPause makes a behaviour of what a vehicle does once it has paused a session. It must show state B, but for a toggle.
func inPause(schedule session.Schedule, behaviour func(sleeper)) func(*script.T) {
	return asEVSE(func(e *evse) {
		served := e.serve(schedule, session.Pause)

		e.Behaviour()
		e.ExpectPilot(inB, served.Mark, e.Max(script.HALTimeout))
		e.allow()
		session.LetsClose(e.T, served.End)
		off := e.Drive(steady)
		e.allow(inC)
		behaviour(sleeper{e, off, served.Due})
	})
}

// resumes starts the oscillator, and asserts that the vehicle, awake since a mark, gets its link back and starts discovery.
func (s sleeper) resumes(awake script.Mark) {
	due := s.Now().As("it was due")
	on := s.Drive(digital).As("the oscillator's start")
	s.Timely(s.Max(script.HALTimeout), due, on)
	session.Searches(s.T, awake, s.ExpectLink(script.LinkUp, on, s.Max(script.ConnResume)))
}

// resumesWhenWoken: the vehicle sleeps until the oscillator starts, and then resumes.
func resumesWhenWoken(s sleeper) {
	s.due.Sleeps(s.T, inC, s.asleep, s.Time(script.TesterWakeUp))
	s.resumes(s.Now())
}

// wakesByItself: when its pause is over, the vehicle makes a BCB toggle, and then resumes.
func wakesByItself(s sleeper) {
	toggle := s.due.Expect(s.T, inC, s.asleep).As("the start of its BCB toggle")
	s.ExpectPilot(inB, toggle, s.Max(script.ToggleStateMax))
	s.resumes(toggle)
}

// leavesAfterTerminate: the vehicle closes the connection, and then leaves the network within TP_match_leave.
func leavesAfterTerminate(e *evse) {
	served := e.serve(session.Constant, session.Terminate)

	e.Behaviour()
	closed := session.Closes(e.T, served.End)
	session.Leaves(e.T, closed, e.HangUp())
}

// searchesAfterAmpMap: with the carriers of an amplitude map turned down, the vehicle starts discovery.
func searchesAfterAmpMap(e *evse) {
	session.Require(e.T)
	e.characterised()
	link := e.giveKey(e.expectChoice())
	e.Stage("amplitude map")
	confirmed := ampmap.Apply(link)

	e.Behaviour()
	session.Searches(e.T, confirmed, confirmed)
}
