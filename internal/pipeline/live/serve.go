package live

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/store/archiver"
)

// Services says what Serve runs.
type Services struct {
	Judge, Archiver bool
	// Server is started unless the node has a Remote. Its Dir is ignored.
	Server   bus.Server
	Patience time.Duration
	// MoveArchive makes this node's store the lab's archive, even if it has had another.
	MoveArchive bool
	// Ready is called with the log once all is running.
	Ready func(*bus.Log)
}

const (
	urlFile = "url"        // in serverDir, for watch
	idFile  = "archive.id" // in the data folder
)

// Serve runs a lab's services until ctx ends. They outlast a lost bus and a full disk.
func (s Node) Serve(ctx context.Context, v Services) error {
	var st *store.Store
	if v.Archiver {
		var err error
		if st, err = s.openStore(ctx); err != nil {
			return err
		}
		defer s.closeStore(st)
	}
	if !s.remote() {
		return s.host(ctx, v, st)
	}
	s.Remote.Create = true
	log, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer log.Close()
	return s.serve(ctx, v, log, st)
}

// host serves on a server of its own, and replaces that server whenever it breaks.
func (s Node) host(ctx context.Context, v Services, st *store.Store) error {
	f, err := claim(s.path(serverDir))
	if errors.Is(err, errTaken) {
		return fmt.Errorf("a server already runs on the data folder %s; join it with --nats", s.Data)
	} else if err != nil {
		return err
	}
	defer f.release()
	v.Server.Dir = f.path
	log, err := bus.Start(ctx, v.Server)
	if err != nil {
		return err
	}
	_ = os.WriteFile(s.path(serverDir, urlFile), []byte(log.URL()), 0o600) // without it, watch needs --nats
	defer os.Remove(s.path(serverDir, urlFile))
	_, v.Server.Listen, _ = strings.Cut(log.URL(), "://") // with the port that it got

	for complain := s.complainer(); ; {
		err := s.serve(ctx, v, log, st)
		broken := context.Cause(log.Broken())
		log.Close()
		if broken == nil {
			return err
		}
		for err = broken; err != nil; log, err = bus.Start(ctx, v.Server) {
			complain(err.Error() + "; benches spool until the server is back")
			if !sleep(ctx, time.Second) {
				return nil
			}
		}
		v.Ready = func(*bus.Log) { s.Notify("the server is back") }
	}
}

// serve runs the services on a log, until ctx ends or the log breaks.
func (s Node) serve(ctx context.Context, v Services, log *bus.Log, st *store.Store) (err error) {
	var services sync.WaitGroup
	defer services.Wait()
	serving, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	defer context.AfterFunc(log.Broken(), func() { fail(nil) })()

	if v.Archiver {
		a := s.newArchiver(log, st)
		if a.Home, err = s.home(); err != nil {
			return err
		}
		if a.Home, err = archiver.Claim(ctx, log, a.Home, v.MoveArchive); err != nil {
			return err
		}
		stopAnswering, err := answerResumeState(ctx, log, st)
		if err != nil {
			return err
		}
		defer stopAnswering()
		stopPieces, err := answerPieces(ctx, log, st)
		if err != nil {
			return err
		}
		defer stopPieces()
		services.Go(func() { fail(s.keepArchiving(serving, a)) })
	}
	if v.Judge {
		j := newJudge(log)
		j.Patience, j.Notify = v.Patience, s.Notify
		complain := s.complainer()
		j.Failed = func(err error) { complain(err.Error() + "; trying again") }
		services.Go(func() { j.Run(serving) })
	}
	v.Ready(log)
	<-serving.Done()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(serving)
}

func (s Node) keepArchiving(ctx context.Context, a archiver.Archiver) error {
	complain := s.complainer()
	for {
		err := a.Run(ctx)
		if ctx.Err() != nil || errors.Is(err, archiver.ErrMoved) {
			return err
		}
		complain(fmt.Sprintf("archiving: %v; the log keeps what is not stored, and the archiver tries again", err))
		sleep(ctx, time.Second)
	}
}

// complainer returns a Notify that repeats itself at most once a minute.
func (s Node) complainer() func(string) {
	var mu sync.Mutex
	var last string
	var at time.Time
	return func(text string) {
		mu.Lock()
		defer mu.Unlock()
		if text != last || time.Since(at) > time.Minute {
			last, at = text, time.Now()
			s.Notify(text)
		}
	}
}

// ServedURL returns the URL of the server that runs on the data folder, or "" if none does.
func (s Node) ServedURL() string {
	url, err := os.ReadFile(s.path(serverDir, urlFile))
	if err != nil {
		return ""
	}
	if f, err := claim(s.path(serverDir)); err == nil { // the file has outlived its server
		f.release()
		return ""
	}
	return string(url)
}

// home names this node's store, giving it an identity the first time.
func (s Node) home() (archiver.Home, error) {
	id, err := os.ReadFile(s.path(idFile))
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(id) == 0 {
		id = []byte(rand.Text() + "\n")
		err = os.WriteFile(s.path(idFile), id, 0o600)
	}
	if err != nil {
		return archiver.Home{}, err
	}
	host, _ := os.Hostname()
	dir, err := filepath.Abs(s.Data)
	return archiver.Home{ID: strings.TrimSpace(string(id)), Host: host, Folder: dir}, err
}
