package device

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/hal/stdio"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func script(t *testing.T, text string) *Program {
	p := &Program{Command: []string{testenv.Tool(t, "sh"), "-c", text}, Dir: t.TempDir()}
	t.Cleanup(func() { _ = p.Stop() })
	return p
}

func start(t *testing.T, p *Program) {
	t.Helper()
	if err := p.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func TestStopEndsAllThatTheProgramStarted(t *testing.T) {
	t.Parallel()
	p := script(t, `trap "" TERM; sleep 600 & echo $! > pid; wait`)
	start(t, p)
	var pid []byte
	taptest.Eventually(t, "the child runs", func() bool {
		pid, _ = os.ReadFile(filepath.Join(p.Dir, "pid"))
		return len(pid) > 0
	})
	if err := p.Stop(); err != nil {
		t.Error(err)
	}
	taptest.Eventually(t, "the child has ended", func() bool {
		stat, err := os.ReadFile("/proc/" + strings.TrimSpace(string(pid)) + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

func TestItIsReadyOnceItsKeyIsConfirmed(t *testing.T) {
	cable := &hal.Fanout{}
	p := script(t, `touch up; while [ ! -e done ]; do sleep 0.01; done`)
	p.Cable, p.Wait = cable, time.Hour
	started := make(chan error)
	go func() { started <- p.Start(t.Context()) }()
	taptest.Eventually(t, "it runs", func() bool {
		_, err := os.Stat(filepath.Join(p.Dir, "up"))
		return err == nil
	})
	cable.Tell(hal.Observation{Frame: mme.New(mme.SetKeyReq, mme.MAC{2}, mme.LocalModem).Bytes()})
	select {
	case err := <-started:
		t.Fatalf("Start gave %v before the modem's answer", err)
	case <-time.After(50 * time.Millisecond):
	}
	cable.Tell(hal.Observation{Frame: mme.New(mme.SetKeyCnf, mme.LocalModem, mme.MAC{2}).Bytes(), Outbound: true})
	if err := <-started; err != nil {
		t.Fatal(err)
	}

	if err := os.WriteFile(filepath.Join(p.Dir, "done"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	<-p.running.Done()
	if err := p.Stop(); err != nil {
		t.Errorf("a device that took part and left in good order gives %v", err)
	}
}

func TestAProgramThatIsMissingOrDiesIsAnError(t *testing.T) {
	for want, p := range map[string]*Program{
		"cannot start no-such-program": {Command: []string{"no-such-program"}},
		"exit status 4: no such file":  script(t, "echo no such file >&2; exit 4"),
		"signal: killed":               script(t, "kill -9 $$"),
		"exit status 0":                script(t, "true"),
	} {
		for _, p.Wait = range []time.Duration{time.Hour, 0} {
			err := p.Start(t.Context())
			if err == nil {
				<-p.running.Done()
				err = p.Stop()
			}
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}

func TestEachStartGetsTheCurrentDriveOnANewConsole(t *testing.T) {
	console := stdio.New(hal.Vehicle, hal.PilotTraits{States: stdio.States(hal.Vehicle)}, io.Discard)
	defer console.Close()
	log := taptest.Listen(t, console)
	p := script(t, `while read -r line; do case $line in *'"B"'*) echo '{"drive":{"duty":5}}';; esac; done`)
	p.Console = console
	if err := console.Drive(pilot.Drive{State: pilot.B}); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		log.Await(taptest.Shows(pilot.B, 100))
		start(t, p)
		log.Await(taptest.Shows(pilot.B, 5))
		if err := p.Stop(); err != nil {
			t.Error(err)
		}
	}
	if lost := taptest.Only(log.All(), taptest.IsLoss); len(lost) > 0 {
		t.Errorf("got %+v", lost)
	}
}

func TestTheBootTimeCountsFromTheKey(t *testing.T) {
	cable := &hal.Fanout{}
	p := script(t, "sleep 60")
	p.Cable, p.Wait, p.Boot = cable, 0, time.Second
	keyed := make(chan time.Time, 1)
	time.AfterFunc(300*time.Millisecond, func() { // after Wait, as on a slow machine
		keyed <- time.Now()
		cable.Tell(hal.Observation{Frame: mme.New(mme.SetKeyCnf, mme.LocalModem, mme.MAC{2}).Bytes(), Outbound: true})
	})
	start(t, p)
	if since := time.Since(<-keyed); since < p.Boot {
		t.Errorf("it is ready %v after its key", since)
	}
}

func TestADeathIsToldAsItHappens(t *testing.T) {
	p, died := script(t, "sleep 0.1; echo one; echo; echo two >&2; exit 3"), make(chan error, 1)
	p.Died = func(err error) { died <- err }
	_ = p.Start(t.Context()) // on a slow machine it is dead by then
	if err := <-died; !errors.Is(err, ErrDied) || !strings.HasSuffix(err.Error(), "exit status 3: one | two") {
		t.Errorf("got %v", err)
	}
}

func TestTheWaitGoesOnWhileTheProgramIsStillAtWork(t *testing.T) {
	p := script(t, "(until [ -e loaded ]; do :; done); sleep 60")
	p.Wait = 200 * time.Millisecond
	loaded := filepath.Join(p.Dir, "loaded")
	time.AfterFunc(3*p.Wait, func() { _ = os.WriteFile(loaded, nil, 0o600) })
	start(t, p)
	if _, err := os.Stat(loaded); err != nil {
		t.Errorf("it counts as ready while it loads: %v", err)
	}
}
