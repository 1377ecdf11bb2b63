package bus

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// lease is how long a part stays with a worker that gives no sign of life.
const lease = 3 * time.Second

// Share hands each part that opens in the log to one of the processes that call it with the
// same group, until ctx ends. Parts are worked on concurrently. One whose work fails, or whose
// process dies, is handed out again, so work may see a part twice and, rarely, in two places at once.
func (l *Log) Share(ctx context.Context, group string, work func(context.Context, Part) error) {
	var (
		working sync.WaitGroup
		mine    sync.Map // of Part
	)
	defer working.Wait()
	for ok := true; ok; ok = pause(ctx) {
		creating, cancel := context.WithTimeout(ctx, requestTimeout)
		consumer, err := l.stream.CreateOrUpdateConsumer(creating, jetstream.ConsumerConfig{
			Durable:       group,
			FilterSubject: Filter{Topic: Opening}.subject(),
			AckWait:       lease,
			MaxAckPending: -1,
		})
		cancel()
		for err == nil {
			var m jetstream.Msg
			m, err = claim(ctx, consumer)
			if m == nil {
				continue
			}
			part, _, malformed := parseSubject(m.Subject())
			if malformed != nil {
				_ = m.Term() // the archiver sets it aside
			} else if _, again := mine.LoadOrStore(part, true); !again {
				working.Go(func() {
					defer mine.Delete(part)
					hold(m, func() error { return work(ctx, part) })
				})
			}
		}
	}
}

// claim waits a while for one part. Asking for one at a time is what spreads parts over the workers.
func claim(ctx context.Context, consumer jetstream.Consumer) (jetstream.Msg, error) {
	batch, err := consumer.Fetch(1, jetstream.FetchMaxWait(2*time.Second))
	if err != nil {
		return nil, err
	}
	select {
	case m := <-batch.Messages():
		if m != nil {
			return m, nil
		}
		return nil, batch.Error()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// hold keeps the lease on m while work runs. If a renewal or the acknowledgement is lost, the part is handed out again.
func hold(m jetstream.Msg, work func() error) {
	done := make(chan error, 1)
	go func() { done <- work() }()
	renew := time.NewTicker(lease / 4)
	defer renew.Stop()
	for {
		select {
		case <-renew.C:
			_ = m.InProgress()
		case err := <-done:
			if err == nil {
				_ = m.Ack()
			} else {
				_ = m.NakWithDelay(retryPause)
			}
			return
		}
	}
}
