package importer

import (
	"io"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
)

// idLength is how many hex digits of a capture's digest name its run.
// Among ten million captures, two share an id with a chance of three in a million.
const idLength = 16

// Capture is the trace of a capture file: its events between a KindRun and a KindEnd event.
// The run's id depends on the content and the options, and not on info.
func Capture(r io.Reader, opts capture.Options, info event.Info) Trace {
	return func(emit func(event.Event) error) (string, error) {
		const source = "import"
		var (
			begun bool
			last  int64
		)
		summary, err := capture.Read(r, opts, func(e event.Event) error {
			last = e.Time
			if !begun {
				begun = true
				if err := emit(event.Event{Source: source, Seq: 1, Time: e.Time, Kind: event.KindRun, Info: &info}); err != nil {
					return err
				}
			}
			return emit(e)
		})
		if err != nil {
			return "", err
		}
		return summary.ID[:idLength], emit(event.Event{Source: source, Seq: 2, Time: last, Kind: event.KindEnd})
	}
}
