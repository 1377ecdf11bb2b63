package evacharge

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/internal/testutil/testboard"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

type bench struct {
	*Board
	*taptest.Log
	line  *testboard.Line
	board *testboard.EVAcharge
}

func newBench(t *testing.T, end hal.End, old bool) bench {
	t.Parallel()
	b := bench{line: testboard.NewLine()}
	b.board = testboard.NewEVAcharge(t, b.line, end)
	b.board.Old.Store(old)
	b.board.Send([]byte{2, 9, 0, 0x81, 0xff})
	var err error
	b.Board, err = Open(b.board.Path, end)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Close() })
	b.Log = taptest.Listen(t, b.Board)
	if first := b.All()[0]; !taptest.Shows(pilot.A, 100)(first) {
		t.Fatalf("a new listener is first told %+v", first)
	}
	b.Await(taptest.IsPilot)
	return b
}

func (b bench) drive(d pilot.Drive, state pilot.State, duty float64) {
	b.Log.Drive(b.Board, d, state, duty)
}

func (b bench) sent(t *testing.T, literals ...string) {
	t.Helper()
	for _, literal := range literals {
		if !bytes.Contains(b.board.Received(), testenv.Hex(literal)) {
			t.Errorf("the board never got %s", literal)
		}
	}
}

func TestAsVehicle(t *testing.T) {
	b := newBench(t, hal.Vehicle, false)
	for _, ohms := range []float64{150, 220} {
		if err := b.SetProximity(pilot.Proximity{Ohms: ohms}); err != nil {
			t.Fatal(err)
		}
	}
	b.sent(t, "02 04 00 51 01 56 02 04 00 50 01 57", "02 04 00 51 00 57 02 04 00 50 05 53") // the pull-up is for type 1 alone
	b.Await(func(o hal.Observation) bool { return o.Proximity != nil && o.Proximity.Ohms == 220 })
	b.drive(pilot.Drive{State: pilot.B}, pilot.B, 100)
	b.Change(pilot.B, 5, func() { b.line.Charger(pilot.Drive{Duty: 5}) })
	b.drive(pilot.Drive{State: pilot.C}, pilot.C, 5)
	b.drive(pilot.Drive{State: pilot.D}, pilot.D, 5)
	b.Change(pilot.E, 0, func() { b.line.Charger(pilot.Drive{State: pilot.E}) })
	b.Change(pilot.D, 53.3, func() { b.line.Charger(pilot.Drive{Duty: 53.3}) })
	if b.Board.Drive(pilot.Drive{Duty: 5}) == nil || b.SetProximity(pilot.Proximity{Ohms: 330}) == nil {
		t.Error("it accepts what the board cannot do")
	}
	if err := b.Close(); err != nil {
		t.Error(err)
	}
	if r, ohms := b.line.Read(); r.State != pilot.A || ohms != 0 {
		t.Errorf("Close leaves %v and %v ohms", r, ohms)
	}
	b.sent(t, "02 03 00 01 00", "02 04 00 12 00 14", "02 03 00 10 11", "02 03 00 14 15",
		"02 04 00 15 00 13", "02 04 00 15 01 12", "02 04 00 15 03 10", "02 04 00 15 05 16")
}

func TestAsCharger(t *testing.T) {
	b := newBench(t, hal.Charger, false)
	b.Change(pilot.B, 100, func() { b.line.Vehicle(pilot.B) })
	b.drive(pilot.Drive{State: pilot.F}, pilot.F, 0)
	b.drive(pilot.Drive{Duty: 5}, pilot.B, 5)
	if b.Board.Drive(pilot.Drive{State: pilot.E}) == nil {
		t.Error("it accepts state E")
	}
	err := b.SetProximity(pilot.Proximity{Ohms: 150})
	if _, ohms := b.line.Read(); err != nil || ohms != 150 || !b.Traits().Proximity {
		t.Errorf("the vehicle finds %v ohms: %v", ohms, err)
	}
	if err := b.Close(); err != nil {
		t.Error(err)
	}
	if r, ohms := b.line.Read(); r.Duty != 100 || ohms != 0 {
		t.Errorf("Close leaves %v and %v ohms", r, ohms)
	}
	b.sent(t, "02 04 00 51 00 57", "02 04 00 12 01 15", "02 07 00 11 E8 03 32 00 CD", "02 07 00 11 E8 03 E8 03 14", "02 07 00 11 E8 03 00 00 FF")
}

func TestOldFirmwareHasNoProximity(t *testing.T) {
	b := newBench(t, hal.Vehicle, true)
	b.drive(pilot.Drive{State: pilot.B}, pilot.B, 100)
	if b.Traits().Proximity || b.SetProximity(pilot.Proximity{Ohms: 220}) == nil {
		t.Errorf("traits %+v", b.Traits())
	}
}

func TestAPollThatStraddlesAChangeGivesNoFalseReading(t *testing.T) {
	b := newBench(t, hal.Vehicle, false)
	b.drive(pilot.Drive{State: pilot.B}, pilot.B, 100)
	b.Change(pilot.B, 5, func() { b.line.Charger(pilot.Drive{Duty: 5}) })
	straddle := func(d pilot.Drive, s pilot.State) func() {
		return func() {
			done := make(chan struct{})
			change := func() { b.line.Charger(d); b.line.Vehicle(s); close(done) }
			b.board.AfterLevel.Store(&change)
			<-done
		}
	}
	b.Change(pilot.C, 50, straddle(pilot.Drive{Duty: 50}, pilot.C))      // not B at 50 %
	b.Change(pilot.F, 0, straddle(pilot.Drive{State: pilot.F}, pilot.C)) // not a steady C
}

func TestNoiseOnTheLineAndOnTheWireIsNoChange(t *testing.T) {
	b := newBench(t, hal.Charger, false)
	b.Change(pilot.B, 100, func() { b.line.Vehicle(pilot.B) })
	b.drive(pilot.Drive{Duty: 5}, pilot.B, 5)
	frames := 0
	b.board.Damage(func(frame []byte) []byte {
		frames++
		if frames%41 == 0 {
			frame[5] ^= 0x10
		}
		return slices.Concat([]byte{2, 12, 0}[:frames%4], frame)
	})
	if readings := taptest.Only(b.Through(time.Now().Add(time.Second)), taptest.IsPilot); len(readings) != 3 {
		t.Errorf("%d readings, the last %v", len(readings), readings[len(readings)-1].Pilot)
	}
	b.Change(pilot.C, 5, func() { b.line.Vehicle(pilot.C) })
}

func TestABoardThatIsAwayIsALossAndIsRestored(t *testing.T) {
	for why, leave := range map[string]func(*testboard.EVAcharge){
		"unplugged":       func(e *testboard.EVAcharge) { e.Unplug() },
		"does not answer": func(e *testboard.EVAcharge) { e.Damage(func([]byte) []byte { return nil }) },
	} {
		t.Run(why, func(t *testing.T) {
			b := newBench(t, hal.Vehicle, false)
			leave(b.board)
			left := time.Now()
			b.Await(func(o hal.Observation) bool { return taptest.Says(why)(o) || taptest.Says("plugged in")(o) })
			if err := b.Board.Drive(pilot.Drive{State: pilot.B}); err == nil || !strings.Contains(err.Error(), why) {
				t.Errorf("Drive gives %v", err)
			}
			b.Await(taptest.IsLoss)
			if beats := taptest.Only(b.All(), taptest.IsHeartbeat); len(beats) > 0 && beats[len(beats)-1].Time.After(left) {
				t.Error("it vouches for a line that it cannot see")
			}
			b.line.Vehicle(pilot.A) // the board has lost its power too
			b.board.Unplug()
			b.board.Damage(nil)
			b.board.Plug()
			b.Await(taptest.Shows(pilot.B, 100))
			b.Through(time.Now())
		})
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	t.Parallel()
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "ttyUSB0"):                       "there is no serial port",
		testboard.NewYeti(t, testboard.NewLine(), hal.Charger).Path: "does not answer at 57600 baud",
	} {
		if _, err := Open(path, hal.Vehicle); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
