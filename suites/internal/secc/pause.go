package secc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/ampmap"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/internal/session"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const oscillatorShutdown script.Timer = "par_SECC_Oscillator_Shutdown_Timeout"

var (
	pauses      = script.Is("PICS_SECC_CMN_Pause", "true")
	cannotPause = script.Is("PICS_SECC_CMN_Pause", "false")
	wakesSoon   = script.Below(script.TesterWakeUp, stepX1)
)

// readyForSession is the precondition of a link that can carry a session.
func (e *ev) readyForSession() {
	session.Require(e.T)
	e.Need(event.CanPilot)
	e.unplugged()
	if e.Is(eimBeforePlugIn) && e.Can(event.CanEIM) {
		e.authorise()
	}
	e.plugIn(pilot.B)
	e.awaitLinkReady(e.matchAndJoin())
}

// charge carries a session to an end.
func (e *ev) charge(ending session.Ending) session.End {
	return session.AsVehicle(e.T, ending, func() {
		if e.Can(event.CanEIM) {
			e.Start(event.CanEIM, 0, nil)
		}
	})
}

// sleeper is a charger in a pause.
type sleeper struct {
	*ev
	oscillator script.Signal // state B2
	off        script.Mark   // when the oscillator stopped
	asleep     script.Mark   // the same, or the end of the session if that was later
	due        session.WakeUp
}

// inPause makes a behaviour of what a charger does once it has stopped its oscillator for a pause. It must keep the pilot's +12 V.
func inPause(behaviour func(sleeper)) func(*script.T) {
	return asEV(func(e *ev) {
		session.Require(e.T)
		e.Need(event.CanPilot, event.CanDuty)
		e.readyForSession()
		end := e.charge(session.Pause)
		e.HangUp()

		e.Behaviour()
		s := sleeper{ev: e, oscillator: script.Digital, due: session.Declared(e.T, end)}
		if e.Is(script.AC) {
			s.oscillator = script.Either(script.Digital, script.Nominal)
		}
		s.asleep = e.ExpectPilot(script.Steady, end.Mark, e.Max(oscillatorShutdown)).Mark
		off, _ := e.AwaitPilot(script.Steady, s.asleep, 0)
		s.off = off.As("the oscillator's stop")
		behaviour(s)
	})
}

// sleepFor lets the charger sleep until d into the pause.
func (s sleeper) sleepFor(d time.Duration) { s.due.Sleeps(s.T, s.oscillator, s.asleep, d) }

// wake ends the pause with a BCB toggle, and returns its two edges.
func (s sleeper) wake() (first, last script.Mark) {
	s.sleepFor(s.Time(script.TesterWakeUp))
	first = s.Drive(pilot.Drive{State: pilot.C})
	s.SleepUntil(first, s.Time(script.ToggleState))
	last = s.Drive(pilot.Drive{State: pilot.B}).As("the BCB toggle")
	s.Timely(toggleState, first, last)
	return first, last
}

// toggleState is what ISO 15118-3 allows for the state C of a toggle.
var toggleState = script.Limit{Rule: "TP_EV_vald_state_duration", Limit: judge.Limit{Min: 200 * time.Millisecond, Max: 400 * time.Millisecond}}

// answersToggle wakes the charger, and asserts that it starts its oscillator.
func (s sleeper) answersToggle() (toggled, on script.Mark) {
	first, last := s.wake()
	return last, s.ExpectPilotSince(s.oscillator, first, last, s.Max(script.ConnMaxComm)).Mark
}

// carriesSession asserts that a charger which has started its oscillator gets its link back and answers discovery.
func (s sleeper) carriesSession(on script.Mark) {
	s.ExpectLink(script.LinkUp, on.As("the oscillator's start"), s.Max(script.ConnResume))
	session.FindCharger(s.T)
}

// rejoinsWhenWoken: after a BCB toggle, the link is back within T_conn_resume.
func rejoinsWhenWoken(s sleeper) {
	s.sleepFor(s.Time(script.TesterWakeUp))
	if _, dropped := s.AwaitLink(script.LinkDown, s.Now(), 0); !dropped {
		s.Assume("the charger kept its link through the pause, so the link does not show that the toggle woke it")
	}
	_, toggled := s.wake()
	s.ExpectLink(script.LinkUp, toggled, s.Max(script.ConnResume))
}

// resumesWhenWoken: after a BCB toggle, the charger starts its oscillator and is ready for a session.
func resumesWhenWoken(s sleeper) {
	toggled, on := s.answersToggle()
	if on.Time < toggled.Time {
		on = toggled
	}
	s.carriesSession(on)
}

// completesStepX1: woken early, the charger still leaves its oscillator off for T_step_X1.
func completesStepX1(s sleeper) {
	toggled, on := s.answersToggle()
	s.Within(s.Min(stepX1), s.off, on)
	if toggled.Since(s.off) >= s.Min(stepX1).Min {
		s.Inconc("profile", "the toggle ended too late to tempt the charger: set %s further below %s", script.TesterWakeUp, stepX1)
	}
}

// wakesByItself: when its pause is over, the charger starts its oscillator and is ready for a session.
func wakesByItself(s sleeper) {
	on := s.due.Expect(s.T, s.oscillator, s.asleep)
	s.Within(s.Min(stepX1), s.off, on)
	s.carriesSession(on)
}

// resetsWithoutLink: woken by a vehicle that has lost the key, the charger steps through E or F and takes a new matching.
func resetsWithoutLink(s sleeper) {
	s.sleepFor(s.Time(script.TesterWakeUp) / 2)
	s.cutLink()
	first, toggled := s.wake()
	s.mayReset()
	down := s.ExpectPilotSince(script.Down, first, toggled, s.Max(script.ConnMaxComm, script.HALTimeout))
	s.plugged = s.comesBack(down, s.oscillator)
	s.Discard(s.Now())
	s.exchangeParameters()
}

// leavesAfterTerminate: the charger closes the connection, and then leaves the network within TP_match_leave.
func leavesAfterTerminate(e *ev) {
	e.readyForSession()
	session.Joined(e.T)
	end := e.charge(session.Terminate)

	e.Behaviour()
	e.mayReset()
	hungUp := e.HangUp()
	session.Leaves(e.T, hungUp, session.Closes(e.T, end))
}

// foundAfterAmpMap: with the carriers of an amplitude map turned down, the charger still answers discovery.
// That cannot wait for the spectrum check, since a charger gives up a link that stays unused.
func foundAfterAmpMap(e *ev) {
	session.Require(e.T)
	e.inStateB()
	link := e.link(e.matchAndJoin())
	e.Stage("amplitude map")
	_, check := ampmap.Offer(link)

	e.Behaviour()
	session.FindCharger(e.T)
	e.mayReset()
	if _, spectrum := e.Result(check, script.OperatorTime); !spectrum.OK {
		e.Undecided("spectrum", "the charger's spectrum does not show the notches of the map")
	}
}
