// Package live wires the bus, the judge, the archiver and the store together:
// all in one process by default, or as the separate processes of a lab.
package live

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"path/filepath"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/judge/service"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/store/archiver"
	"github.com/slacjudge/slacjudge/suites"
)

// Node is where a process works.
type Node struct {
	Data string
	// Remote is the lab to join. Without a URL, each run has a bus of its own in this process.
	Remote bus.Remote
	// Notify is given progress and warnings, from any goroutine.
	Notify func(string)
}

// The folders in Node.Data.
const (
	logsDir   = "log"      // a log for each run that has its own bus
	serverDir = "nats"     // the log of serve's own server
	spoolsDir = "spool"    // for each lab, a spool for each writer
	asideDir  = "rejected" // messages that could not be read
)

func (s Node) path(names ...string) string {
	return filepath.Join(append([]string{s.Data}, names...)...)
}

func (s Node) remote() bool { return s.Remote.URL != "" }

func (s Node) connect(ctx context.Context) (*bus.Log, error) {
	s.Remote.Notify = s.Notify
	return bus.Connect(ctx, s.Remote)
}

func (s Node) openStore(ctx context.Context) (*store.Store, error) {
	return store.Open(ctx, s.Data, s.Notify)
}

func (s Node) closeStore(st *store.Store) {
	if err := st.Close(); err != nil {
		s.Notify("warning: " + err.Error())
	}
}

func newJudge(log *bus.Log) service.Judge {
	return service.Judge{Log: log, Suite: suites.Version, NewScorer: suites.Scorers()}
}

func (s Node) newArchiver(log *bus.Log, st *store.Store) archiver.Archiver {
	return archiver.Archiver{Log: log, Store: st, Aside: s.path(asideDir), Notify: s.Notify}
}

// NewRunID returns a fresh id.
func NewRunID() string {
	var id [6]byte
	_, _ = rand.Read(id[:]) // it never fails
	return hex.EncodeToString(id[:])
}

// sourceSuffix is what a part adds to the names of its sources, to keep their numbering apart from earlier parts'.
func sourceSuffix(part bus.Part) string {
	if part.N == 1 {
		return ""
	}
	return suffixMark + strconv.Itoa(part.N)
}

const (
	suffixMark = "#"
	// headSource carries the run's own event where no stimulus does.
	headSource = "run"
)

// lingering returns a context that ends some time after ctx does, for finishing what ctx began.
func lingering(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	after, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(d, cancel) })
	return after, func() { stop(); cancel() }
}

// retry calls try until it works or ctx ends, and returns its last error.
func retry(ctx context.Context, try func() error) error {
	for {
		if err := try(); err == nil || !sleep(ctx, 200*time.Millisecond) {
			return err
		}
	}
}

// sleep waits for d, and reports whether ctx has lasted.
func sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err() == nil
}
