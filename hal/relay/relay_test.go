package relay

import (
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/evacharge"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/hal/yeti"
	"github.com/slacjudge/slacjudge/internal/testutil/testboard"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

var (
	digital  = pilot.Drive{Duty: 5}
	stateE   = pilot.Drive{State: pilot.E}
	stateF   = pilot.Drive{State: pilot.F}
	openLine = pilot.Drive{State: pilot.A}
)

// bench is a board with both relays, and a vehicle in state B.
type bench struct {
	*Pilot
	t        *testing.T
	line     *testboard.Line
	contacts map[pilot.State]*testboard.Relay
}

func newBench(t *testing.T, driver string) bench {
	t.Parallel()
	b := bench{t: t, line: testboard.NewLine(), contacts: map[pilot.State]*testboard.Relay{}}
	b.line.Vehicle(pilot.B)
	relays := Set{Giving: map[pilot.State]Relay{}}
	for _, state := range []pilot.State{pilot.E, pilot.A} {
		r := testboard.NewRelay(t, b.line, state)
		b.contacts[state], relays.Giving[state] = r, Relay{r.On, r.Off}
	}
	var board Board
	var err error
	if driver == "yeti" {
		board, err = yeti.Open(testboard.NewYeti(t, b.line, hal.Charger).Path, hal.Charger)
	} else {
		board, err = evacharge.Open(testboard.NewEVAcharge(t, b.line, hal.Charger).Path, hal.Charger)
	}
	if err != nil {
		t.Fatal(err)
	}
	b.Pilot = Add(board, relays)
	t.Cleanup(func() { _ = board.Close() })
	return b
}

func (b bench) drive(drives ...pilot.Drive) {
	b.t.Helper()
	for _, d := range drives {
		if err := b.Drive(d); err != nil {
			b.t.Fatal(err)
		}
		want := pilot.Line(d, pilot.Drive{State: pilot.B})
		taptest.Eventually(b.t, "the line shows "+want.String(), func() bool {
			r, _ := b.line.Read()
			return r == want
		})
	}
}

func TestEveryDriveCanFollowEveryOther(t *testing.T) {
	for _, driver := range []string{"evacharge", "yeti"} {
		t.Run(driver, func(t *testing.T) {
			b := newBench(t, driver)
			if states := b.Traits().States; !slices.Equal(states, []pilot.State{pilot.F, pilot.A, pilot.E}) {
				t.Errorf("it offers %v", states)
			}
			b.drive(digital, stateE, digital, openLine, digital, stateF, stateE, openLine, stateF, openLine, stateE, stateF, digital, stateE)
			err := b.Close()
			if r, _ := b.line.Read(); err != nil || r.String() != "state B, steady" {
				t.Errorf("Close leaves %v, and gives %v", r, err)
			}
		})
	}
}

func TestTheVehicleSeesNothingBetweenStateEAndTheDuty(t *testing.T) {
	b := newBench(t, "evacharge")
	b.drive(stateE)
	vehicle := taptest.Listen(t, b.line.Ends.Vehicle)
	b.drive(digital, stateE)
	if seen := taptest.Only(vehicle.All(), taptest.IsPilot); len(seen) != 3 {
		t.Errorf("it saw %+v", seen)
	}
}

func TestARelayThatDoesNotMoveIsAnErrorThatNamesIt(t *testing.T) {
	for want, c := range map[string]struct {
		stuck      pilot.State
		from, then pilot.Drive
	}{
		"the relay for state E has not acted":        {pilot.E, digital, stateE},
		"the relay for state E has not let go":       {pilot.E, stateE, digital},
		"the relay for the open line has not acted":  {pilot.A, stateE, openLine},
		"the relay for the open line has not let go": {pilot.A, openLine, digital},
	} {
		t.Run(want, func(t *testing.T) {
			b := newBench(t, "evacharge")
			b.drive(c.from)
			b.contacts[c.stuck].Stuck.Store(true)
			if err := b.Drive(c.then); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
			b.contacts[c.stuck].Stuck.Store(false)
			b.drive(digital)
		})
	}
}

// Behind an open line the board reads its own state F, so that must not count as the relay's release.
func TestStateFDoesNotHideALineThatStaysOpen(t *testing.T) {
	b := newBench(t, "evacharge")
	b.drive(openLine)
	b.contacts[pilot.A].Stuck.Store(true)
	b.drive(stateF)
	if err := b.Close(); err == nil || !strings.Contains(err.Error(), "safe state: the relay for the open line has not let go") {
		t.Errorf("got %v", err)
	}
}

func TestACommandThatFailsIsNamed(t *testing.T) {
	t.Parallel()
	for want, command := range map[string][]string{
		"exit status 1: no such pin":   {"sh", "-c", "echo no such pin >&2; exit 1"},
		"sleep has not ended after 2s": {"sleep", "60"},
		"cannot start ./absent":        {"./absent"},
	} {
		err := Set{Giving: map[pilot.State]Relay{pilot.E: {Off: command}}}.Release()
		if err == nil || !strings.Contains(err.Error(), "the relay for state E: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
