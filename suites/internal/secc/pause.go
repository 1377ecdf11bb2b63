package secc

import (
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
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
	if e.Is(script.EIM) && e.Is(eimBeforePlugIn) && e.Can(event.CanEIM) {
		e.authorise()
	}
	e.plugIn(pilot.B)
	e.useLink(e.matchAndJoin())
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

var pauseByTable = script.Declare(script.Departure{
	ID:         "charger-pause",
	Printed:    "The sleeping phase and the duty cycles that may follow it come from code that is not printed.",
	Here:       "A charger fails if it drops +12 V in a pause or keeps its oscillator on. In AC it may wake with 5 % or nominal duty. A link that never went down is listed as an assumption.",
	Why:        "The objectives name those checks, an AC session may run at 5 %, and a modem may stay on in a pause.",
	OneReading: true,
})

// inPause makes a behaviour of what a charger does once it has stopped its oscillator for a pause. It must keep the pilot's +12 V.
func inPause(behaviour func(sleeper)) func(*script.T) {
	return asEV(func(e *ev) {
		e.Note(pauseByTable)
		session.Require(e.T)
		e.Need(event.CanPilot, event.CanDuty)
		e.readyForSession()
		end := e.charge(session.Pause)
		e.HangUp()

		e.Behaviour()
		e.Cite("M07-31")
		e.CiteForPilot("M07-20")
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
// The toggle begins and ends with a state B of its own, so every limit from its last edge has ToggleState added.
func (s sleeper) wake() (first, last script.Mark) {
	pause := s.Time(script.TesterWakeUp)
	if !s.Earlier() {
		pause += s.Time(script.ToggleState)
	}
	s.sleepFor(pause)
	first = s.Drive(pilot.Drive{State: pilot.C})
	s.SleepUntil(first, s.Time(script.ToggleState))
	last = s.Drive(pilot.Drive{State: pilot.B}).As("the BCB toggle")
	s.Timely(s.Between(script.ToggleStateMin, script.ToggleStateMax), first, last)
	return first, last
}

// answersToggle wakes the charger, and asserts that it starts its oscillator.
func (s sleeper) answersToggle() (toggled, on script.Mark) {
	first, last := s.wake()
	s.Cite("M07-25")
	return last, s.ExpectPilotSince(s.oscillator, first, last, s.Max(script.ConnMaxComm, script.ToggleState)).Mark
}

// rejoinsWhenWoken: after a BCB toggle, the link is back within T_conn_resume.
func rejoinsWhenWoken(s sleeper) {
	s.sleepFor(s.Time(script.TesterWakeUp))
	if _, dropped := s.AwaitLink(script.LinkDown, s.Now(), 0); !dropped {
		if s.Now().Since(s.asleep) < s.ModemLag() {
			s.Inconc("modem", "the tester's modem may not yet have noticed that the charger sleeps: set %s above the lag under [link]", script.TesterWakeUp)
		}
		s.Assume("the charger kept its link through the pause, so the link does not show that the toggle woke it")
	}
	_, toggled := s.wake()
	s.Cite("M07-26")
	s.MustRejoin()
	s.ExpectLink(script.LinkUp, toggled, s.Max(script.ConnResume, script.ToggleState))
}

// resumesWhenWoken: after a BCB toggle, the charger starts its oscillator and answers discovery.
func resumesWhenWoken(s sleeper) {
	toggled, _ := s.answersToggle()
	if s.Earlier() {
		s.Pause(s.Now(), 0, 0, s.Time(script.ConnResume)+time.Second)
	} else {
		s.SleepUntil(toggled, s.Time(script.ToggleState))
	}
	s.MustRejoin()
	s.Cite("M09-16")
	session.FindCharger(s.T)
}

// stepX1Limit is the least time from the oscillator's stop to its start.
func (s sleeper) stepX1Limit() script.Limit { return s.Between(stepX1, stepX1).To(script.Limit{}) }

var watchedDuringToggle = script.Declare(script.Departure{
	ID:      "charger-start-during-toggle",
	Printed: "An oscillator that starts during the toggle is taken to have started at its end.",
	Here:    "T_step_X1 is measured up to the oscillator's start, even if that comes during the tester's toggle.",
	Why:     "A charger that starts too soon would pass if T_step_X1 ends before the toggle does.",
})

// completesStepX1: woken early, the charger still leaves its oscillator off for T_step_X1.
func completesStepX1(s sleeper) {
	toggled, on := s.answersToggle()
	s.Cite("M07-33")
	if !s.Departs(watchedDuringToggle) {
		on.Time = max(on.Time, toggled.Time+int64(s.Time(script.ToggleState)))
	}
	s.Within(s.stepX1Limit(), s.off, on)
	s.Quiet()
	if s.Departs(nothingShown) && toggled.Since(s.off) >= s.Time(stepX1) {
		s.Inconc("profile", "the toggle ended too late to tempt the charger: set %s further below %s", script.TesterWakeUp, stepX1)
	}
}

// wakesByItself: when its pause is over, the charger starts its oscillator and is ready for a session.
func wakesByItself(s sleeper) {
	s.Cite("M07-24")
	on := s.due.Expect(s.T, s.oscillator, s.asleep)
	s.Cite("M07-33")
	s.Advise(func() { s.Within(s.stepX1Limit(), s.off, on) })
	s.Cite("M07-24")
	s.MustRejoin()
	s.ExpectLink(script.LinkUp, on.As("the oscillator's start"), s.Max(script.ConnResume))
	s.Cite("M09-16")
	session.FindCharger(s.T)
}

// resetsWithoutLink: woken by a vehicle that has lost the key, the charger steps through E or F and takes a new matching.
func resetsWithoutLink(s sleeper) {
	s.sleepFor(s.Time(script.TesterWakeUp) / 2)
	s.cutLink()
	first, toggled := s.wake()
	s.Cite("M07-27")
	s.CiteForPilot("M07-27")
	s.Allow(append(s.anyOffer(), script.Down)...)
	down := s.ExpectPilotSince(script.Down, first, toggled, s.Max(script.ConnMaxComm, script.HALTimeout, script.ToggleState))
	s.comesBack(down, s.oscillator, s.allowInStep)
	s.askOneRound()
}

// leavesAfterTerminate: the charger closes the connection, and then leaves the network within TP_match_leave.
func leavesAfterTerminate(e *ev) {
	e.readyForSession()
	session.Joined(e.T)
	end := e.charge(session.Terminate)

	e.Behaviour()
	e.mayReset(e.Now(), 0)
	hungUp := e.HangUp()
	closed := session.Closes(e.T, end)
	e.Cite("M09-17")
	session.Leaves(e.T, hungUp, closed)
	e.Quiet()
}

// foundAfterAmpMap: with the carriers of an amplitude map turned down, the charger still answers discovery.
// That cannot wait for the spectrum check, since a charger gives up a link that stays unused.
func foundAfterAmpMap(e *ev) {
	e.inStateB()
	link := e.link(e.matchAndJoin())
	e.Stage("amplitude map")
	_, check := ampmap.Offer(link)

	e.Behaviour()
	session.FindCharger(e.T)
	e.mayReset(e.Now(), 0)
	if _, spectrum := e.Result(check, script.OperatorTime); !spectrum.OK {
		e.Undecided("spectrum", "the charger's spectrum does not show the notches of the map")
	}
}
