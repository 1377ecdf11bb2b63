package bench

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
)

// A helper is this program started again, for one of two jobs: a worker does a task in a private network,
// and a guard makes the pilot safe if the program dies. Each has a process group of its own, so that no signal
// for the program reaches it, and learns of the program's death from the end of a pipe.
const (
	workerArg = "--bench-worker"
	guardArg  = "--pilot-guard"
)

// ServeHelper does the job of a helper and exits, if this process was started as one.
// A program that opens real benches calls it first.
func ServeHelper() {
	serve := map[string]func(order, <-chan bool) reply{workerArg: work, guardArg: guard}[os.Args[len(os.Args)-1]]
	if serve == nil || len(os.Args) != 2 {
		return
	}
	runtime.GOMAXPROCS(1) // with more, each wake-up rouses other threads too
	orders, replies := helperPipes()
	decoder := gob.NewDecoder(orders)
	var o order
	if err := decoder.Decode(&o); err != nil {
		fmt.Fprintf(os.Stderr, "%s is for the program's own use: %v\n", os.Args[1], err)
		os.Exit(2)
	}
	parentDied := make(chan bool, 2)
	go func() {
		var stop bool
		for decoder.Decode(&stop) == nil {
			parentDied <- false
		}
		parentDied <- true
	}()
	_ = gob.NewEncoder(replies).Encode(serve(o, parentDied)) // a parent that is alive notices the lack of a reply
	os.Exit(0)
}

// order is what a helper is told when it starts.
type order struct {
	File     benchfile.Bench
	SUT      event.SUT
	Settings string // the value of SettingsVariable
	Task     Task   // for a worker; nil only tries the bench out
}

// reply is what a helper says when it has finished.
type reply struct {
	About  event.Bench
	Events []event.Event
	Error  string
}

// helper is the parent's side of a helper process.
type helper struct {
	cmd     *exec.Cmd
	orders  *os.File
	encoder *gob.Encoder
	replies *os.File
}

// startHelper has start start the process, and sends it its order.
func startHelper(arg string, o order, stderr io.Writer, start func(*exec.Cmd) error) (*helper, error) {
	ordersIn, orders, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	replies, repliesOut, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, ordersIn.Close(), orders.Close())
	}
	h := &helper{cmd: ownProgram(arg), orders: orders, encoder: gob.NewEncoder(orders), replies: replies}
	h.cmd.ExtraFiles, h.cmd.Stderr = []*os.File{ordersIn, repliesOut}, stderr
	err = errors.Join(start(h.cmd), ordersIn.Close(), repliesOut.Close())
	if err != nil {
		return nil, errors.Join(err, orders.Close(), replies.Close())
	}
	if err := h.encoder.Encode(o); err != nil {
		return nil, errors.Join(err, orders.Close(), replies.Close(), h.cmd.Wait())
	}
	return h, nil
}

// stop asks the helper to finish.
func (h *helper) stop() { _ = h.encoder.Encode(true) } // it fails for a helper that has finished

// wait returns the helper's reply, once it has gone.
func (h *helper) wait() (r reply, err error) {
	unread := gob.NewDecoder(h.replies).Decode(&r)
	_, _ = h.orders.Close(), h.replies.Close()
	ended := h.cmd.Wait()
	switch {
	case unread != nil:
		return r, fmt.Errorf("a helper process of the bench gave no result: %w", errors.Join(ended, unread))
	case r.Error != "":
		return r, errors.New(r.Error)
	}
	return r, nil
}
