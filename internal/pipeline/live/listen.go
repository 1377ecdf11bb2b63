package live

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/hal"
)

// Listen records taps, by source name, as a run without test cases, for as long as wait takes.
// wait must return when its context ends.
func (s Node) Listen(ctx context.Context, r Recording, info event.Info, taps map[string]hal.Tap, wait func(context.Context)) (warnings []string, err error) {
	info.Sources = slices.Sorted(maps.Keys(taps))
	return s.Record(ctx, r, func(ctx context.Context, rec Recorder) error {
		head := event.NewSource(r.Part.Run, headSource, rec.Sink)
		head.Emit(event.Event{Time: time.Now().UnixNano(), Kind: event.KindRun, Info: &info})
		defer func() { head.Emit(event.Event{Time: time.Now().UnixNano(), Kind: event.KindEnd}) }()
		var frames atomic.Int64
		for name, tap := range taps {
			defer capture.Record(tap, event.NewSource(r.Part.Run, name, rec.Sink), &frames)()
		}
		wait(ctx)
		return nil
	})
}
