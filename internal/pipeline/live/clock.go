package live

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
)

// The reference clock of a run is that of the host that leads it. Followers elsewhere measure theirs against it.
const (
	clockPeriod  = time.Second
	clockSamples = 8
	// maxDrift is the fastest that two clocks are assumed to drift apart: two poor crystals, off in opposite directions.
	maxDrift = 200e-6
)

// thisHost names this host's clock. Boards made from one image may share a host name, but not a boot.
var thisHost = sync.OnceValue(func() string {
	name, _ := os.Hostname()
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		boot = []byte(rand.Text()) // without a boot id, each process counts as a host of its own
	}
	sum := sha256.Sum256(boot)
	return fmt.Sprintf("%s-%x", name, sum[:4])
})

// reading answers the question for the reference time.
type reading struct {
	Host string `json:"host"`
	Time int64  `json:"time"`
}

func clockQuestion(part bus.Part) string { return "clock." + part.String() }

func answerClock(log *bus.Log, part bus.Part) (stop func(), err error) {
	return log.Answer(clockQuestion(part), func([]byte) []byte {
		answer, _ := bus.Encode(reading{thisHost(), time.Now().UnixNano()}) // it is too small to fail
		return answer
	})
}

// clockWatch keeps track of a clock's offset from the reference.
type clockWatch struct {
	host string
	now  func() time.Time
	ask  func(context.Context) (reading, error)

	last event.Clock // as measured, with no allowance for drift
	at   time.Time
}

func watchClock(log *bus.Log, part bus.Part) *clockWatch {
	return &clockWatch{host: thisHost(), now: time.Now, ask: func(ctx context.Context) (reading, error) {
		answer, err := log.Ask(ctx, clockQuestion(part), nil)
		if err != nil {
			return reading{}, err
		}
		return bus.Decode[reading](answer)
	}}
}

// measure takes the quickest of some exchanges. The reference was read at some time
// within it, so half its length bounds the error, however lopsided the network is.
func (w *clockWatch) measure(ctx context.Context) (best event.Clock, err error) {
	ctx, cancel := context.WithTimeout(ctx, clockPeriod/2)
	defer cancel()
	for range clockSamples {
		sent := w.now()
		r, failed := w.ask(ctx)
		half := w.now().Sub(sent)/2 + 1
		switch {
		case failed != nil && best.Host == "":
			return best, failed
		case failed != nil:
			return best, nil
		case r.Host == w.host:
			return event.Clock{}, nil
		case best.Host == "" || half < best.Bound:
			best = event.Clock{Host: w.host, Offset: time.Duration(sent.UnixNano()-r.Time) + half, Bound: half}
		}
	}
	return best, nil
}

// next measures, and returns what to record: a step if the offset has jumped, and then the clock.
// If the reference cannot be reached, the last measurement stands, with a bound that grows.
func (w *clockWatch) next(ctx context.Context) []event.Clock {
	var record []event.Clock
	switch c, err := w.measure(ctx); {
	case err != nil && w.at.IsZero():
		return nil
	case err == nil:
		jump := c.Offset - w.last.Offset
		if !w.at.IsZero() && jump.Abs() > c.Bound+w.widened().Bound {
			record = append(record, event.Clock{Step: jump})
		}
		w.last, w.at = c, w.now()
	}
	return append(record, w.widened())
}

// widened allows for the drift since the measurement, and until the next record.
func (w *clockWatch) widened() event.Clock {
	c := w.last
	if c.Host != "" {
		c.Bound += time.Duration(maxDrift * float64(w.now().Sub(w.at)+2*clockPeriod))
	}
	return c
}

// follow sends what is to be recorded, until ctx ends or the clock proves to be the reference itself.
func (w *clockWatch) follow(ctx context.Context) <-chan event.Clock {
	clocks := make(chan event.Clock)
	go func() {
		tick := time.NewTicker(clockPeriod)
		defer tick.Stop()
		for {
			for _, c := range w.next(ctx) {
				select {
				case clocks <- c:
				case <-ctx.Done():
					return
				}
			}
			if !w.at.IsZero() && w.last.Host == "" {
				return
			}
			select {
			case <-tick.C:
			case <-ctx.Done():
				return
			}
		}
	}()
	return clocks
}
