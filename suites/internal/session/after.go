package session

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
)

// What follows a session is much the same for both devices.

// A device may wake earlySlack before its time. A charger has lateSlack after it, however soon the tester would wake.
const (
	earlySlack = 5 * time.Second
	lateSlack  = 10 * time.Second
)

// WakeUp is when a sleeping device is to wake by itself.
type WakeUp struct {
	anchor script.Mark
	limit  script.Limit
}

// After is a wake-up that is due a timer after the start of a pause, or some time sooner. It must come before the tester's own.
func After(t *script.T, pause script.Mark, due script.Timer, sooner time.Duration) WakeUp {
	limit := t.Between(due, script.TesterWakeUp).Under("wake-up")
	limit.Min = max(0, limit.Min-sooner-earlySlack)
	return WakeUp{pause.As(fmt.Sprintf("the start of the pause, which is to last %s", judge.Span((t.Time(due) - sooner).Round(time.Second/10)))), limit}
}

// Declared is the wake-up that the profile declares for a charger, after the session that was paused at end.
func Declared(t *script.T, end End) WakeUp {
	w := After(t, end.Mark, script.DeviceWakeUp, 0)
	if least := t.Max(script.DeviceWakeUp).Plus(lateSlack); least.Max > w.limit.Max {
		w.limit = w.limit.To(least)
	}
	return w
}

// Expect asserts that the device, asleep since a mark, gives its signal when it is due.
func (w WakeUp) Expect(t *script.T, signal script.Signal, asleep script.Mark) script.Mark {
	return t.ExpectPilotSince(signal, asleep, w.anchor, w.limit).Mark
}

// Sleeps lets d pass from a mark, in which the device must not give its signal. One that does so when it is due leaves the tester nothing to wake.
func (w WakeUp) Sleeps(t *script.T, signal script.Signal, asleep script.Mark, d time.Duration) {
	if r, woke := t.AwaitPilot(signal, asleep, d); woke {
		t.Within(w.limit.To(script.Limit{}), w.anchor, r.Mark)
		t.Inconc("profile", "the device woke by itself before the tester could wake it: set %s further below %s", script.TesterWakeUp, script.DeviceWakeUp)
	}
}

// Joined waits until the tester's modem lists the device. A modem that never lists it cannot show later that it has left.
func Joined(t *script.T) {
	if _, ok := t.AwaitLink(script.StationSeen, t.Now(), t.Time(script.MatchJoin)); !ok {
		t.Inconc("modem", "the tester's modem has a link but lists no station, so it cannot show that the device leaves")
	}
}

// Closes asserts that the device closes the connection at the end of a session.
func Closes(t *script.T, end End) script.Mark {
	t.Cite(script.NoRequirement)
	limit := t.Max(closeTimeout)
	closed, ok := t.AwaitClose(end.request, end.Mark, limit.Max)
	if !ok {
		t.Overdue("close of the TCP connection", limit, end.Mark)
	}
	t.Within(limit, end.Mark, notBefore(closed, end.Mark))
	return closed
}

// Leaves asserts that the device leaves the network in time once both ends have closed the connection.
func Leaves(t *script.T, one, other script.Mark) {
	if other.Time > one.Time {
		one = other
	}
	t.Cite("M09-17")
	t.ExpectLink(script.StationGone, one.As("the end of the TCP connection"), t.Max(script.MatchLeave))
}

// LetsClose gives a vehicle that has paused a moment to close the connection, and then closes the tester's end.
func LetsClose(t *script.T, end End) {
	t.AwaitClose(end.request, end.Mark, time.Second)
	t.HangUp()
}
