package bench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/internal/bench/netns"
)

// Task is work to do on a bench. It may have to reach another process,
// so it is a struct with exported fields whose type is given to gob.Register.
type Task interface {
	// Do gives its events to sink, from any goroutine.
	Do(ctx context.Context, b *Bench, sink func(event.Event)) error
	// Name marks the device's lines in the log.
	Name() string
}

// Do carries out a task. On a private bench each task has a network and a device of its own,
// several may run at once, and sink gets the events when the task has ended.
func (b *Bench) Do(ctx context.Context, task Task, sink func(event.Event)) error {
	if b.private == nil {
		return task.Do(ctx, b, sink)
	}
	r, err := b.private.carryOut(ctx, task)
	for _, e := range r.Events {
		sink(e)
	}
	return err
}

// openPrivate returns a bench with no ports, which stands for those that its workers make. It tries one out.
func openPrivate(o order) (*Bench, error) {
	r, err := o.carryOut(context.Background(), nil)
	if err != nil {
		return nil, err
	}
	return &Bench{Ports: hal.Bench{Clock: &realtime.Clock{}}, About: r.About, Close: func() error { return nil }, private: &o}, nil
}

// carryOut has a new worker do a task.
func (o order) carryOut(ctx context.Context, task Task) (reply, error) {
	o.Task = task
	h, err := startHelper(workerArg, o, os.Stderr, netns.Start)
	if err != nil {
		return reply{}, err
	}
	defer context.AfterFunc(ctx, h.stop)()
	return h.wait()
}

// work is the job of a worker. However it ends, it leaves no process and no file behind.
func work(o order, parentDied <-chan bool) (r reply) {
	folder, err := os.MkdirTemp("", "slacjudge-device-")
	if err != nil {
		return reply{Error: "the device's temporary folder: " + err.Error()}
	}
	cleanUp := sync.OnceFunc(func() {
		netns.KillDescendants()
		_ = os.RemoveAll(folder) // in its namespace the worker may remove whatever the device has made
	})
	defer cleanUp()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	go func() {
		for !<-parentDied {
			stop()
		}
		stop()
		cleanUp()
		os.Exit(1)
	}()

	var mu sync.Mutex
	var events []event.Event
	about, err := o.inNetwork(ctx, folder, func(e event.Event) {
		mu.Lock()
		defer mu.Unlock()
		events = append(events, e)
	})
	mu.Lock()
	defer mu.Unlock()
	r = reply{About: about, Events: thinned(events)}
	if err != nil {
		r.Error = err.Error()
	}
	return r
}

func (o order) inNetwork(ctx context.Context, folder string, sink func(event.Event)) (event.Bench, error) {
	network, err := netns.Build(cmp.Or(o.File.Device.Address, netns.DeviceMAC))
	if err != nil {
		return event.Bench{}, err
	}
	if err := os.Setenv("TMPDIR", folder); err != nil {
		return event.Bench{}, err
	}
	file := o.File.Filled(netns.Device, folder)
	file.Link.Interface = netns.Tester
	for i := byte(0); o.File.Link.Addresses == nil && i < benchfile.Stations; i++ {
		station := netns.TesterMAC
		station[5] += i
		file.Link.Addresses = append(file.Link.Addresses, station)
	}
	a := newAssembly(file, o.SUT, Options{})
	a.network, a.settings, a.About.Private = network, o.Settings, true
	if o.Task != nil {
		a.logPrefix = o.Task.Name() + ": "
	}
	if err := a.assemble(); err != nil {
		return a.About, err
	}
	if o.Task != nil {
		err = o.Task.Do(ctx, a.Bench, sink)
	}
	return a.About, errors.Join(err, a.Close())
}

// thinned keeps only the first and the last of the heartbeats that a source sent in a row.
// The others were there to show progress, and a finished task's events need none.
func thinned(events []event.Event) (kept []event.Event) {
	type source struct {
		dropped     uint64
		beats, last int // how many heartbeats in a row, and the index in kept of the last event
	}
	sources := map[string]source{}
	for _, e := range events {
		s := sources[e.Source]
		s.beats++
		if e.Kind != event.KindHeartbeat {
			s.beats = 0
		}
		if s.beats > 2 {
			kept[s.last].Kind = ""
			s.dropped++
		}
		e.Seq -= s.dropped
		s.last, kept = len(kept), append(kept, e)
		sources[e.Source] = s
	}
	return slices.DeleteFunc(kept, func(e event.Event) bool { return e.Kind == "" })
}

// prefixed writes whole lines, each after a prefix, so that the logs of devices that run together can be told apart.
type prefixed struct {
	mu      sync.Mutex
	prefix  string
	log     io.Writer
	partial []byte
}

func (p *prefixed) Write(b []byte) (int, error) {
	const longest = 64 << 10
	p.mu.Lock()
	defer p.mu.Unlock()
	p.partial = append(p.partial, b...)
	for {
		line, rest, whole := bytes.Cut(p.partial, []byte("\n"))
		if !whole && len(line) < longest {
			return len(b), nil
		}
		p.partial = rest
		if _, err := fmt.Fprintf(p.log, "%s%s\n", p.prefix, line); err != nil {
			return 0, err
		}
	}
}

// Close writes a last line that has no end.
func (p *prefixed) Close() (err error) {
	if len(p.partial) > 0 {
		_, err = p.Write([]byte("\n"))
	}
	return err
}
