package live

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/judge/service"
	"github.com/slacjudge/slacjudge/store/archiver"
)

// shutdownTimeout is how long a process that was told to stop still waits for a lab.
const shutdownTimeout = 10 * time.Second

// Recording describes a part of a run that this process leads.
type Recording struct {
	Part bus.Part
	// BenchName and Remote ask the capture processes that follow that bench to record these sources.
	BenchName string
	Remote    []string
	// Frames is how many frames the run's earlier parts have numbered.
	Frames int
	// Show is given each verdict, one at a time, once it and its evidence would survive a power cut.
	Show func(judge.Scored)
}

// Recorder is what a recording is made with.
type Recorder struct {
	// Sink takes the events, the first of which must be the run's own. It never blocks.
	Sink func(event.Event)
	// Ready returns when all remote sources are recording, which they begin on seeing the run's event.
	Ready func(context.Context) error
}

// Record calls play to make a part's events, and returns the judge's warnings once the part is judged and stored.
// When ctx ends, play should stop; what it has made is still judged. Its own context also ends if events cannot be kept.
func (s Node) Record(ctx context.Context, r Recording, play func(context.Context, Recorder) error) (warnings []string, err error) {
	alive, fail := context.WithCancelCause(context.WithoutCancel(ctx))
	defer fail(nil)
	at, err := s.enter(ctx, r, fail)
	if err != nil {
		return nil, err
	}
	complete := false
	defer func() { err = errors.Join(err, at.leave(complete)) }()

	writer, err := at.log.Write(bus.WriterOptions{
		Part: r.Part, Header: bus.Header{Bench: r.BenchName, Wanted: r.Remote, Frames: r.Frames},
		Spool: at.spool, Failed: fail, Notify: s.Notify,
	})
	if err != nil {
		return nil, err
	}
	results := follow(alive, at.log, r.Part, r.Show)
	defer func() { fail(nil); <-results.done }()

	playing, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(alive, stop)()
	played := play(playing, Recorder{writer.Sink, func(ctx context.Context) error { return awaitFollowers(ctx, at.log, r) }})

	finishing := alive
	if s.remote() {
		var cancel context.CancelFunc
		finishing, cancel = lingering(ctx, shutdownTimeout)
		defer cancel()
		defer context.AfterFunc(alive, cancel)()
	}
	err = writer.Close(finishing)
	if err == nil && writer.Opened() {
		complete = s.remote() // the lab has all events, so the spool may go
		warnings, err = results.wait(finishing, s)
	}
	if alive.Err() != nil {
		err = context.Cause(alive)
	}
	switch {
	case err == nil:
		complete = true
		return warnings, played
	case complete:
		return nil, fmt.Errorf("run %s is in the lab's log, but %w", r.Part.Run, err)
	case s.remote():
		return nil, fmt.Errorf("%w\nwhat %s holds of run %s is sent by the next run or capture that joins this lab", err, at.spool, r.Part.Run)
	}
	return nil, fmt.Errorf("%w\nwhat %s holds of run %s is archived by the next command", err, at.folder.path, r.Part.Run)
}

// busConnection is a process's log, and the folder from which another process can finish its work if it dies.
type busConnection struct {
	log    *bus.Log
	folder *folder
	spool  string
	stop   func()
}

func (p busConnection) leave(complete bool) error {
	p.stop()
	if complete {
		return p.folder.remove()
	}
	p.folder.release()
	return nil
}

func (s Node) enter(ctx context.Context, r Recording, failed func(error)) (p busConnection, err error) {
	if !s.remote() {
		if p.folder, err = create(s.path(logsDir, r.Part.String())); err != nil {
			return p, fmt.Errorf("event log: %w", err)
		}
		if p.log, p.stop, err = s.embed(ctx, p.folder.path, failed); err != nil {
			_ = p.folder.remove() // it is still empty
		}
		return p, err
	}
	if p.log, err = s.join(ctx); err != nil {
		return p, err
	}
	stopClock, err := lead(ctx, p.log, r)
	if err == nil {
		p.stop = func() { stopClock(); p.log.Close() }
		p.folder, err = create(s.spoolPath(p.log, r.Part, ""))
	}
	if err != nil {
		p.log.Close()
		return p, err
	}
	p.spool = p.folder.path
	return p, nil
}

// results follows what the judge and the archiver say of a part.
type results struct {
	judged   chan struct{} // closed when the last verdict is shown
	done     chan struct{} // closed when it is stored too, or following has ended
	stored   bool
	warnings []string
}

func follow(ctx context.Context, log *bus.Log, part bus.Part, show func(judge.Scored)) *results {
	r := &results{judged: make(chan struct{}), done: make(chan struct{})}
	go func() {
		defer close(r.done)
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		g := gate{synced: log.Synced()}
		verdicts := log.Follow(ctx, bus.Filter{Part: part, Topic: bus.Verdicts}, 0)
		marks := log.Follow(ctx, bus.Filter{Part: part, Topic: bus.Stored}, 0)
		for final := uint64(0); final == 0 || g.stored < final; {
			var e bus.Entry
			select {
			case e = <-verdicts:
			case e = <-marks:
			}
			if ctx.Err() != nil {
				return
			}
			for _, report := range g.pass(e) {
				for _, v := range report.Verdicts {
					show(v)
				}
				if report.State != "" && final == 0 {
					final, r.warnings = report.seq, report.Warnings
					close(r.judged)
				}
			}
		}
		r.stored = true
	}()
	return r
}

func (r *results) wait(ctx context.Context, s Node) ([]string, error) {
	slow := time.After(5 * time.Second)
	for judged := r.judged; ; {
		select {
		case <-judged:
			judged = nil
		case <-slow:
			if s.remote() {
				s.Notify("waiting for the lab's judge and archiver; Ctrl-C leaves the run to them")
			}
		case <-r.done:
			if r.stored {
				return r.warnings, nil
			}
			return nil, context.Canceled
		case <-ctx.Done():
			if judged == nil {
				return nil, errors.New("no archiver has stored it yet")
			}
			return nil, errors.New("its last verdicts have not come")
		}
	}
}

// gate holds the reports on one part back until they would survive a power cut: on a server
// that syncs, that is at once; on any other, when the archiver has committed them.
type gate struct {
	synced bool
	stored uint64
	held   []report
}

type report struct {
	service.Report
	seq uint64
}

// pass takes an entry of any topic, and returns the reports that may now be shown.
func (g *gate) pass(e bus.Entry) []report {
	switch e.Topic {
	case bus.Verdicts:
		if r, err := service.ReadReport(e); err == nil {
			g.held = append(g.held, report{r, e.Seq})
		}
	case bus.Stored:
		if mark, err := bus.Decode[archiver.Mark](e.Data); err == nil {
			g.stored = max(g.stored, mark.Through)
		}
	}
	n := 0
	for n < len(g.held) && (g.synced || g.held[n].seq <= g.stored) {
		n++
	}
	safe := g.held[:n:n]
	g.held = g.held[n:]
	return safe
}
