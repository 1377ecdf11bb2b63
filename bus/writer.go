package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

const (
	// linger is how long events gather before they are sent, unless a verdict waits for them.
	// Each message costs the server one sync of its disk.
	linger = 500 * time.Millisecond
	// keepAlive is the longest that a writer stays silent.
	keepAlive = time.Second

	batchBytes = 256 << 10
	maxEvent   = 512 << 10
)

// WriterOptions describe a Writer.
type WriterOptions struct {
	Part   Part
	Header Header
	// Opened says that the part's opening is already written, so a leader's first batch is not one.
	Opened bool
	// Spool is a folder of this writer's own, where messages wait while the bus is away. Those that
	// it already holds are sent first. Without one, a message that the bus does not take is a failure.
	Spool string
	// Failed, if set, is called once if events can no longer be kept.
	Failed func(error)
	// Notify, if set, is told when spooling begins and ends.
	Notify func(string)
}

// Writer carries one process's events for a part into the log, in order and at least once.
type Writer struct {
	log   *Log
	opts  WriterOptions
	spool *spool

	wake    chan struct{}
	closing chan struct{}
	done    chan struct{}
	giveUp  context.CancelFunc
	err     error // read after done

	mu      sync.Mutex
	queue   []event.Event
	reached map[string]int64 // each source's latest time
	awaited map[string]int64 // the time that a source must reach for a verdict to be due
}

// Write starts a writer, which must be closed.
func (l *Log) Write(opts WriterOptions) (*Writer, error) {
	w := &Writer{
		log: l, opts: opts,
		wake: make(chan struct{}, 1), closing: make(chan struct{}), done: make(chan struct{}),
		reached: map[string]int64{}, awaited: map[string]int64{},
	}
	w.opts.Opened = opts.Opened || opts.Header.Follower != ""
	if opts.Spool != "" {
		var err error
		if w.spool, err = openSpool(opts.Spool); err != nil {
			return nil, err
		}
	}
	ctx, giveUp := context.WithCancel(context.Background())
	w.giveUp = giveUp
	go func() {
		defer close(w.done)
		w.err = w.run(ctx)
		if w.err != nil && opts.Failed != nil {
			opts.Failed(w.err)
		}
	}()
	return w, nil
}

// Sink takes an event. It never waits for the bus or the disk.
func (w *Writer) Sink(e event.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.queue = append(w.queue, e)
	if e.Kind == event.KindClock { // this kind of event does not show how far its source has reported
		return
	}
	_, known := w.reached[e.Source]
	w.reached[e.Source] = e.Time
	if t, ok := w.awaited[e.Source]; !known || ok && e.Time >= t {
		delete(w.awaited, e.Source)
		w.hurry()
	}
	if EndsCase(&e) {
		w.await(e.Time)
		delete(w.awaited, e.Source)
	}
}

// EndsCase reports whether e is the last bound of a case.
func EndsCase(e *event.Event) bool {
	return e.Bound != nil && (e.Bound.Phase == event.Finished || e.Bound.Phase == event.Interrupted)
}

// Hurry says that a verdict waits for the events up to a time, so that they do not linger.
func (w *Writer) Hurry(through int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.await(through)
}

func (w *Writer) await(through int64) {
	for source, t := range w.reached {
		if t < through {
			w.awaited[source] = through
		}
	}
	w.hurry()
}

func (w *Writer) hurry() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// errSpooled says that a writer was closed with events that the bus has not taken. They stay in its spool.
var errSpooled = errors.New("the bus is away")

// Close says that the writer has finished, and waits until the log has everything or ctx ends.
func (w *Writer) Close(ctx context.Context) error {
	defer w.giveUp()
	defer context.AfterFunc(ctx, w.giveUp)()
	close(w.closing)
	<-w.done
	return w.err
}

// Opened reports, after Close, whether the part has an opening: a leader that was given no event writes nothing.
func (w *Writer) Opened() bool { return w.opts.Opened }

func (w *Writer) run(ctx context.Context) error {
	tick := time.NewTicker(linger)
	defer tick.Stop()
	var sent time.Time
	for last := false; !last; {
		select {
		case <-w.closing:
			last = true
		case <-w.wake:
		case <-tick.C:
		}
		w.mu.Lock()
		events := w.queue
		w.queue = nil
		w.mu.Unlock()

		if len(events) > 0 || w.opts.Opened && (last || time.Since(sent) > keepAlive-linger && w.spool.empty()) {
			if err := w.sendAll(ctx, events, last); err != nil {
				return err
			}
			sent = time.Now()
		}
		if err := w.catchUp(ctx); err != nil {
			return err
		}
	}
	for !w.spool.empty() {
		if !pause(ctx) {
			return errSpooled
		}
		if err := w.catchUp(ctx); err != nil {
			return err
		}
	}
	return nil
}

// sendAll sends events in as many batches as they need, and at least one.
func (w *Writer) sendAll(ctx context.Context, events []event.Event, last bool) error {
	for first := true; first || len(events) > 0; first = false {
		batch := struct {
			Header
			Events []json.RawMessage `json:"events"`
		}{Header{Follower: w.opts.Header.Follower}, []json.RawMessage{}}
		topic := Events
		if !w.opts.Opened {
			topic, batch.Header, w.opts.Opened = Opening, w.opts.Header, true
		}
		for size := 0; size < batchBytes && len(events) > 0; events = events[1:] {
			data, err := w.encode(&events[0])
			if err != nil {
				return err
			}
			batch.Events, size = append(batch.Events, data), size+len(data)
		}
		batch.Last = last && len(events) == 0
		message, err := Encode(batch)
		if err == nil {
			err = w.send(ctx, topic, message)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// encode replaces an event that cannot be encoded by a loss event, so that the rest of its batch is still sent.
func (w *Writer) encode(e *event.Event) ([]byte, error) {
	data, err := json.Marshal(e)
	if err == nil && len(data) > maxEvent {
		err = fmt.Errorf("%d bytes are %w", len(data), errOversized)
	}
	if err == nil {
		err = Check(w.opts.Part.Run, e)
	}
	switch {
	case err == nil:
		return data, nil
	case e.Kind == event.KindRun:
		return nil, fmt.Errorf("the description of the run: %w", err)
	}
	note := fmt.Sprintf("a %s event could not be recorded: %v", e.Kind, err)
	return json.Marshal(event.Event{Run: e.Run, Source: e.Source, Seq: e.Seq, Time: e.Time, Kind: event.KindLoss, Note: note})
}

func (w *Writer) send(ctx context.Context, topic Topic, message []byte) error {
	if w.spool.empty() {
		_, err := w.log.Append(ctx, w.opts.Part, topic, message)
		if err == nil || w.spool == nil {
			return err
		}
		w.notify(fmt.Sprintf("%v; events wait in %s", err, w.spool.dir))
	}
	return w.spool.push(topic, message)
}

// catchUp sends what is spooled, for as long as the bus takes it but not so long that new events pile up.
func (w *Writer) catchUp(ctx context.Context) error {
	for start := time.Now(); !w.spool.empty() && time.Since(start) < requestTimeout; {
		topic, message, err := w.spool.peek()
		if err != nil {
			return fmt.Errorf("spool: %w", err)
		}
		if _, err := w.log.Append(ctx, w.opts.Part, topic, message); err != nil {
			return nil // the next round tries again
		}
		if err := w.spool.pop(); err != nil {
			return fmt.Errorf("spool: %w", err)
		}
		if w.spool.empty() {
			w.notify("the spooled events have reached the bus")
		}
	}
	return nil
}

func (w *Writer) notify(text string) {
	if w.opts.Notify != nil {
		w.opts.Notify(text)
	}
}

// Unspool sends the messages that a writer of the part left in a folder.
func (l *Log) Unspool(ctx context.Context, part Part, dir string) error {
	s, err := openSpool(dir)
	w := &Writer{log: l, opts: WriterOptions{Part: part}, spool: s}
	for err == nil && !s.empty() {
		waiting := len(s.files)
		err = w.catchUp(ctx)
		if err == nil && len(s.files) == waiting {
			err = errSpooled
		}
	}
	return err
}
