package bench

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
)

// addGuard starts the process that makes a board's pilot safe if this one dies without doing so:
// of a panic in any goroutine, a second Ctrl-C or kill -9. Add it before the pilot, so that it is closed after it.
func (a *assembly) addGuard() error {
	if a.network != nil || a.file.Pilot.Driver == benchfile.None || a.file.DevicePilot() {
		return nil // the line ends with the program
	}
	h, err := startHelper(guardArg, order{File: a.file, SUT: a.sut}, os.Stderr, (*exec.Cmd).Start)
	if err != nil {
		return fmt.Errorf("starting the pilot's guard: %w", err)
	}
	a.onClose(func() error {
		h.stop()
		_, err := h.wait()
		return err
	})
	return nil
}

// guard is the job of that process. Opening and closing a pilot driver leaves the line safe.
func guard(o order, parentDied <-chan bool) reply {
	signal.Notify(make(chan os.Signal, 1), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE) // it must outlast its parent
	if !<-parentDied {
		return reply{}
	}
	var err error
	for try := range 5 { // the dead process, or its bridge, may hold the port for a moment longer
		time.Sleep(time.Duration(try) * 200 * time.Millisecond)
		a := newAssembly(o.File, o.SUT, Options{})
		err = errors.Join(a.openPilot(), a.Close())
		if err == nil {
			fmt.Fprintln(os.Stderr, "slacjudge: the program has died, and its guard has made the pilot safe")
			return reply{}
		}
	}
	fmt.Fprintln(os.Stderr, "slacjudge: the program has died, and the pilot may not be in a safe state:", err)
	return reply{}
}
