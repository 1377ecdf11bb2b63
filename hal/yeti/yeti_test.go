package yeti

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/internal/testutil/testboard"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// plugged opens a board, and brings its line to state B at 5 %.
func plugged(t *testing.T, end hal.End) (*Board, *taptest.Log, *testboard.Line, *testboard.Yeti) {
	t.Parallel()
	line := testboard.NewLine()
	emulator := testboard.NewYeti(t, line, end)
	b, err := Open(emulator.Path, end)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Close() })
	log := taptest.Listen(t, b)
	log.Await(taptest.Shows(pilot.A, 100))
	if end == hal.Charger {
		log.Change(pilot.B, 100, func() { line.Vehicle(pilot.B) })
		log.Drive(b, pilot.Drive{Duty: 5}, pilot.B, 5)
	} else {
		log.Drive(b, pilot.Drive{State: pilot.B}, pilot.B, 100)
		log.Change(pilot.B, 5, func() { line.Charger(pilot.Drive{Duty: 5}) })
	}
	awaitLine(t, line, "state B, 5 %, 1000 Hz")
	return b, log, line, emulator
}

func awaitLine(t *testing.T, line *testboard.Line, want string) {
	t.Helper()
	taptest.Eventually(t, "the line shows "+want, func() bool {
		r, _ := line.Read()
		return r.String() == want
	})
}

func bothEnds(t *testing.T, test func(*testing.T, hal.End)) {
	t.Parallel()
	for _, end := range []hal.End{hal.Charger, hal.Vehicle} {
		t.Run(string(end), func(t *testing.T) { test(t, end) })
	}
}

func TestAsCharger(t *testing.T) {
	b, log, line, emulator := plugged(t, hal.Charger)
	log.Change(pilot.C, 5, func() { line.Vehicle(pilot.C) })
	log.Drive(b, pilot.Drive{State: pilot.F}, pilot.F, 0)
	log.Drive(b, pilot.Drive{Duty: 53.3}, pilot.C, 53.3)
	keepAlive := encodeFrame(nested(100, nil))
	taptest.Eventually(t, "it keeps the board alive", func() bool { return bytes.Count(emulator.Received(), keepAlive) > 1 })
	if err := b.Close(); err != nil {
		t.Error(err)
	}
	awaitLine(t, line, "state C, steady")
}

func TestTheDutyComesBackAfterStateA(t *testing.T) {
	b, log, line, _ := plugged(t, hal.Charger)
	for _, duty := range []float64{5, 53.3} { // the second is asked for while there is no vehicle
		log.Change(pilot.A, 100, func() { line.Vehicle(pilot.A) })
		if err := b.Drive(pilot.Drive{Duty: duty}); err != nil {
			t.Fatal(err)
		}
		log.Through(time.Now().Add(200 * time.Millisecond))
		awaitLine(t, line, "state A, steady")
		truth := taptest.Listen(t, line.Ends.Vehicle)
		log.Change(pilot.B, 100, func() { line.Vehicle(pilot.B) })
		told, began := log.Await(taptest.Shows(pilot.B, duty)), truth.Await(taptest.Shows(pilot.B, duty))
		if !taptest.Overlaps(told, began.Time.Add(-loadedMachine), began.Time) {
			t.Errorf("the duty began at %v, and was told for %v ± %v", began.Time, told.Time, told.Uncertainty)
		}
	}
}

// loadedMachine is how late the emulator may get to a command. A board does at once.
const loadedMachine = 100 * time.Millisecond

// The firmware tells of a state 50 to 100 ms after it began, by where that falls in its loop.
func TestAStateIsTimedRightWhereverItFallsInTheLoop(t *testing.T) {
	_, log, line, _ := plugged(t, hal.Charger)
	for i := range 10 {
		state := []pilot.State{pilot.C, pilot.B}[i%2]
		time.Sleep(time.Duration(5*i) * time.Millisecond)
		log.Change(state, 5, func() { line.Vehicle(state) })
	}
}

func TestADiodeFaultIsALossForAsLongAsItLasts(t *testing.T) {
	b, log, _, emulator := plugged(t, hal.Charger)
	emulator.NoDiode.Store(true)
	for range 4 { // its telemetry goes on meanwhile
		log.Await(taptest.Says("diode"))
	}
	if err := b.Drive(pilot.Drive{Duty: 100}); err != nil {
		t.Fatal(err)
	}
	log.Await(taptest.Shows(pilot.B, 100))
	log.Through(time.Now())
}

func TestAsVehicle(t *testing.T) {
	b, log, line, _ := plugged(t, hal.Vehicle)
	log.Through(time.Now().Add(200 * time.Millisecond)) // its noise is no change
	log.Change(pilot.F, 0, func() { line.Charger(pilot.Drive{State: pilot.F}) })
	log.Change(pilot.B, 26.7, func() { line.Charger(pilot.Drive{Duty: 26.7}) })
	log.Drive(b, pilot.Drive{State: pilot.D}, pilot.D, 26.7)
	if n := len(taptest.Only(log.All(), taptest.IsPilot)); n != 6 {
		t.Errorf("%d readings", n)
	}
	if err := b.Close(); err != nil {
		t.Error(err)
	}
	awaitLine(t, line, "state A, 26.7 %, 1000 Hz")
}

func TestAChangeThatNoiseHidIsALossAndIsLearntLater(t *testing.T) {
	bothEnds(t, func(t *testing.T, end hal.End) {
		_, log, line, emulator := plugged(t, end)
		emulator.Damage(func(frame []byte) []byte { return append([]byte{0x55}, frame...) })
		line.Vehicle(pilot.C)
		log.Await(taptest.Says("noise"))
		log.Await(taptest.Says("noise"))
		emulator.Damage(nil)
		log.Await(taptest.Shows(pilot.C, 5))
		log.Through(time.Now())
	})
}

func TestABoardThatRestartsGetsItsDriveAgain(t *testing.T) {
	bothEnds(t, func(t *testing.T, end hal.End) {
		_, log, line, emulator := plugged(t, end)
		emulator.Restart()
		log.Await(taptest.Says("restarted"))
		awaitLine(t, line, "state B, 5 %, 1000 Hz")
	})
}

func TestABoardThatIsAwayIsALossAndAnError(t *testing.T) {
	bothEnds(t, func(t *testing.T, end hal.End) {
		b, log, _, emulator := plugged(t, end)
		emulator.Damage(func([]byte) []byte { return nil })
		left := time.Now()
		log.Await(taptest.Says("silent"))
		emulator.Unplug()
		log.Await(taptest.Says("unplugged"))
		if err := b.Drive(b.drive); err == nil || !strings.Contains(err.Error(), "unplugged") {
			t.Errorf("Drive gives %v", err)
		}
		if beats := taptest.Only(log.All(), taptest.IsHeartbeat); len(beats) > 0 && beats[len(beats)-1].Time.After(left) {
			t.Error("it vouches for a line that it cannot see")
		}
		emulator.Damage(nil)
		emulator.Plug()
		log.Through(time.Now())
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	})
}

func TestTheOtherFirmwareIsRefused(t *testing.T) {
	bothEnds(t, func(t *testing.T, end hal.End) {
		t.Parallel()
		other := map[hal.End]hal.End{hal.Charger: hal.Vehicle, hal.Vehicle: hal.Charger}[end]
		_, err := Open(testboard.NewYeti(t, testboard.NewLine(), other).Path, end)
		if err == nil || !strings.Contains(err.Error(), "firmware of a "+string(end)) {
			t.Errorf("got %v", err)
		}
	})
}
