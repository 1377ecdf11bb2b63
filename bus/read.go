package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Entry is one message of the log.
type Entry struct {
	Seq     uint64    // its place in the log
	At      time.Time // when the server took it
	Subject string
	Part    Part
	Topic   Topic
	Data    []byte

	err error // of the subject
}

func newEntry(subject string, seq uint64, at time.Time, data []byte) Entry {
	e := Entry{Seq: seq, At: at, Subject: subject, Data: data}
	e.Part, e.Topic, e.err = parseSubject(subject)
	return e
}

// Batch decodes an entry of events. It returns nil for one of another topic, and an error for a malformed one.
func (e Entry) Batch() (*Batch, error) {
	if e.Topic != Opening && e.Topic != Events {
		return nil, e.err
	}
	return decodeBatch(e.Part, e.Topic, e.Data)
}

// Follow sends the entries that f selects, from the place after on, each once and in order.
// It outlasts the loss of a server, and closes the channel only when ctx ends.
func (l *Log) Follow(ctx context.Context, f Filter, after uint64) <-chan Entry {
	entries := make(chan Entry, 16)
	go func() {
		defer close(entries)
		for {
			_ = l.read(ctx, f, after, func(e *Entry) (bool, error) { // after any error, the loop goes on with a new consumer
				if e == nil {
					return true, nil
				}
				after = e.Seq
				select {
				case entries <- *e:
					return true, nil
				case <-ctx.Done():
					return false, nil
				}
			})
			if !pause(ctx) {
				return
			}
		}
	}()
	return entries
}

// Replay passes on, in order, the entries that f selects and that the log holds now.
func (l *Log) Replay(ctx context.Context, f Filter, each func(Entry) error) error {
	last, err := l.Last(ctx, f)
	if err != nil || last.Seq == 0 {
		return err
	}
	var at uint64
	return l.read(ctx, f, 0, func(e *Entry) (bool, error) {
		if e == nil { // the rest may have been trimmed meanwhile
			now, err := l.Last(ctx, f)
			return now.Seq > at, err
		}
		at = e.Seq
		return at < last.Seq, each(*e)
	})
}

// read delivers through one short-lived consumer for as long as that works and each asks for more.
// Whenever nothing has come for a while, each is given nil.
func (l *Log) read(ctx context.Context, f Filter, after uint64, each func(*Entry) (more bool, err error)) error {
	reconnects := l.conn.Stats().Reconnects
	creating, cancel := context.WithTimeout(ctx, l.timeout())
	defer cancel()
	consumer, err := l.stream.CreateConsumer(creating, jetstream.ConsumerConfig{
		FilterSubject:     f.subject(),
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       after + 1,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: time.Minute,
		MemoryStorage:     true,
		Replicas:          1,
	})
	if err != nil {
		return fmt.Errorf("reading the event log: %w", l.explain(err))
	}
	defer func() { // errors are ignored: the server deletes an idle consumer by itself
		go func() { _ = l.stream.DeleteConsumer(context.Background(), consumer.CachedInfo().Name) }()
	}()
	messages, err := consumer.Messages(jetstream.PullMaxMessages(48), jetstream.PullHeartbeat(time.Second))
	if err != nil {
		return fmt.Errorf("reading the event log: %w", err)
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()

	for next, more := uint64(1), true; more; {
		// The wait is longer than the two heartbeats that Next takes to notice a dead consumer.
		m, err := messages.Next(jetstream.NextMaxWait(3 * time.Second))
		var entry *Entry
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case l.conn.Stats().Reconnects != reconnects:
			return errors.New("reading the event log: the connection was lost")
		case err == nil:
			meta, err := m.Metadata()
			if err != nil || meta.Sequence.Consumer != next {
				return errors.New("reading the event log: a delivery was lost")
			}
			next++
			entry = new(newEntry(m.Subject(), meta.Sequence.Stream, meta.Timestamp, m.Data()))
		case !errors.Is(err, nats.ErrTimeout):
			return fmt.Errorf("reading the event log: %w", err)
		}
		if more, err = each(entry); err != nil {
			return err
		}
	}
	return nil
}
