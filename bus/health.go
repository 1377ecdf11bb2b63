package bus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/nats-io/nats-server/v2/server"
)

// ownServer is a server in this process, and the errors that it has logged.
type ownServer struct {
	*server.Server
	dir    string
	log    serverLog
	broken context.Context
	breaks context.CancelCauseFunc
}

func newOwnServer(inner *server.Server, dir string) *ownServer {
	s := &ownServer{Server: inner, dir: dir}
	s.broken, s.breaks = context.WithCancelCause(context.Background())
	return s
}

func (s *ownServer) stop() {
	s.breaks(errors.New("the NATS server has stopped"))
	s.Shutdown()
	s.WaitForShutdown()
}

// watch ends the broken context after a failed write to disk, since the stream then refuses all further messages.
func (s *ownServer) watch() {
	for pause(s.broken) {
		if s.log.last.Load() == nil {
			continue
		}
		if health := s.Healthz(nil); health.Error != "" {
			s.breaks(fmt.Errorf("the event log takes no more: %w", s.explain(errors.New(health.Error))))
		}
	}
}

// explain names the cause of a failure, which the server logs but does not tell its clients.
func (s *ownServer) explain(err error) error {
	switch {
	case s.broken.Err() != nil:
		return context.Cause(s.broken)
	case errors.Is(err, context.Canceled):
		return err
	}
	if disk := probe(s.dir); disk != nil {
		return disk
	}
	if cause := s.log.last.Load(); cause != nil {
		return fmt.Errorf("%w (%s)", err, *cause)
	}
	return err
}

// probe reports why a folder would not take a message of ordinary size.
func probe(dir string) error {
	f, err := os.CreateTemp(dir, "probe")
	if err == nil {
		defer os.Remove(f.Name())
		defer f.Close()
		_, err = f.Write(make([]byte, compressAt))
	}
	if cause := errors.Unwrap(err); cause != nil { // without the name of the probe
		return fmt.Errorf("%s cannot be written: %w", dir, cause)
	}
	return err
}

// serverLog keeps the server's last complaint. Its methods have the signatures that the server asks for.
type serverLog struct {
	last  atomic.Pointer[string]
	fatal atomic.Bool
}

func (l *serverLog) Fatalf(format string, v ...any) {
	l.Errorf(format, v...)
	l.fatal.Store(true)
}
func (l *serverLog) Errorf(format string, v ...any) { l.last.Store(new(fmt.Sprintf(format, v...))) }
func (*serverLog) Warnf(string, ...any)             {}
func (*serverLog) Noticef(string, ...any)           {}
func (*serverLog) Debugf(string, ...any)            {}
func (*serverLog) Tracef(string, ...any)            {}
