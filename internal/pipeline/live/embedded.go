package live

import (
	"context"
	"sync"

	"github.com/slacjudge/slacjudge/bus"
)

// embed starts a bus, a judge and an archiver for the one run whose log is in dir. It calls failed if any of them fails.
func (s Node) embed(ctx context.Context, dir string, failed func(error)) (log *bus.Log, stop func(), err error) {
	st, err := s.openStore(ctx)
	if err != nil {
		return nil, nil, err
	}
	if log, err = bus.Start(ctx, bus.Server{Dir: dir}); err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var services sync.WaitGroup
	services.Go(func() {
		j := newJudge(log)
		j.Failed = failed
		j.Run(ctx)
	})
	services.Go(func() {
		if err := s.newArchiver(log, st).Run(ctx); ctx.Err() == nil {
			failed(err)
		}
	})
	ignore := context.AfterFunc(log.Broken(), func() { failed(context.Cause(log.Broken())) })
	return log, func() {
		ignore()
		cancel()
		services.Wait()
		log.Close()
		s.closeStore(st)
	}, nil
}
