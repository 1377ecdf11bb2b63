package stdio

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// peer is the program's side of the pipes.
type peer struct {
	t      *testing.T
	input  *bufio.Scanner
	output *os.File
	heard  <-chan error
	detach func()
}

func attach(t *testing.T, end hal.End) (*Pilot, *taptest.Log, peer) {
	t.Parallel()
	p := New(end, hal.PilotTraits{States: States(end), Duty: true, Proximity: end == hal.Vehicle, Latency: time.Millisecond}, io.Discard)
	log := taptest.Listen(t, p)
	log.Await(taptest.Shows(pilot.A, 100))
	stdin, in, err1 := os.Pipe()
	out, stdout, err2 := os.Pipe()
	if err1 != nil || err2 != nil {
		t.Fatal(err1, err2)
	}
	program := peer{t: t, input: bufio.NewScanner(stdin), output: stdout}
	program.heard, program.detach = p.Attach(in, out)
	t.Cleanup(func() {
		program.detach()
		_, _, _ = p.Close(), stdin.Close(), stdout.Close()
	})
	return p, log, program
}

func (p peer) says(line string) func() { return func() { fmt.Fprintln(p.output, line) } }

func (p peer) gets(lines ...string) {
	p.t.Helper()
	for _, want := range lines {
		p.input.Scan()
		if p.input.Text() != want {
			p.t.Fatalf("the program got %q, want %q", p.input.Text(), want)
		}
	}
}

func TestASoftwareCharger(t *testing.T) {
	p, log, charger := attach(t, hal.Vehicle)
	charger.gets(`{"tester":"vehicle"}`, `{"drive":{"state":"A"}}`, `{"proximity":{"ohms":0}}`)
	charger.says("starting up\n{\"level\":\"info\",\"pilot\":7}\n{\"drive\": {\"duty\": 100}}\r")()
	if err := <-charger.heard; err != nil {
		t.Fatal(err)
	}
	log.Drive(p, pilot.Drive{State: pilot.B}, pilot.B, 100)
	charger.gets(`{"drive":{"state":"B"}}`)
	log.Change(pilot.B, 5, charger.says(`{"drive":{"duty":5}}`))
	log.Change(pilot.E, 0, charger.says(`{"Drive":{"State":"e"}}`))
	log.Through(time.Now())
	log.Change(pilot.B, 100, charger.detach)
	log.Through(time.Now())
}

func TestABridgeConfirmsEachDrive(t *testing.T) {
	p, log, bridge := attach(t, hal.Charger)
	bridge.gets(`{"tester":"charger"}`, `{"drive":{"duty":100}}`)
	log.Change(pilot.B, 100, bridge.says(`{"pilot":{"volts":8.9,"duty":100}}`))
	if err := p.Drive(pilot.Drive{Duty: 5}); err != nil {
		t.Fatal(err)
	}
	bridge.gets(`{"drive":{"duty":5}}`)
	bridge.says(`{"pilot":{"volts":9.1,"duty":100}}`)() // noise
	log.Change(pilot.B, 5.1, bridge.says(`{"pilot":{"state":"B","duty":5.1}}`))
	log.Change(pilot.C, 5.1, bridge.says(`{"pilot":{"state":"C","duty":5.1}}`))
	if err := p.Close(); err != nil {
		t.Error(err)
	}
	bridge.gets(`{"drive":{"duty":100}}`, "")
}

func TestNoHeartbeatVouchesForAProgramThatIsSilentOrGone(t *testing.T) {
	_, log, program := attach(t, hal.Charger)
	attached := time.Now()
	time.Sleep(3 * beatEvery)
	program.says(`{"drive":{"duty":5}}`)()
	if err := <-program.heard; err == nil || !strings.Contains(err.Error(), "this program is the vehicle") {
		t.Errorf("a vehicle's duty gives %v", err)
	}
	_ = program.output.Close()
	log.Await(taptest.Says("has ended"))
	log.Await(taptest.Says("has ended"))
	for _, beat := range taptest.Only(log.All(), taptest.IsHeartbeat) {
		if beat.Time.After(attached) {
			t.Errorf("a heartbeat came for %v after the start", beat.Time.Sub(attached))
		}
	}
}

func FuzzLine(f *testing.F) {
	for _, line := range []string{`{"drive":{"duty":5}}`, `{"pilot":{"state":"c","volts":6,"duty":5,"frequency":1000}}`, `{'drive': 1}`, `{"pilot":{}}`} {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		in, _ := parse(line, hal.Charger)
		if in.Drive != nil {
			if r := pilot.Line(*in.Drive, pilot.Drive{State: pilot.B}); r.Duty < 0 || r.Duty > 100 {
				t.Errorf("got %+v", r)
			}
		}
		if in.Pilot != nil {
			if r := in.Pilot.reading(0); r.State == "" || r.Duty < 0 || r.Duty > 100 {
				t.Errorf("got %+v", r)
			}
		}
	})
}
