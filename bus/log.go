package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	streamName = "SLACJUDGE"
	idKey      = "slacjudge.id"
	syncedKey  = "slacjudge.synced"

	// requestTimeout bounds one exchange with a remote server, and retryPause is the wait between two tries.
	requestTimeout = 5 * time.Second
	retryPause     = 200 * time.Millisecond
)

// Log is a connection to the event log. It is safe for concurrent use, and reconnects by itself.
type Log struct {
	conn   *nats.Conn
	js     jetstream.JetStream
	stream jetstream.Stream
	server *ownServer // nil on another process's server
	info   jetstream.StreamConfig
}

// ID tells this log from those of other labs.
func (l *Log) ID() string { return l.info.Metadata[idKey] }

// Synced reports whether the server is known to have a message on disk before it acknowledges it.
func (l *Log) Synced() bool { return l.info.Metadata[syncedKey] == "true" }

// Replicas is the number of servers that hold the log.
func (l *Log) Replicas() int { return l.info.Replicas }

// Close ends the connection, and the server if it is this process's.
func (l *Log) Close() {
	l.conn.Close()
	if l.server != nil {
		l.server.stop()
	}
}

// timeout bounds one exchange with the server. Our own cannot be unreachable, but a busy disk can stall it for minutes.
func (l *Log) timeout() time.Duration {
	if l.server != nil {
		return 15 * time.Minute
	}
	return requestTimeout
}

// attach finds the stream, and makes it if create is set.
func (l *Log) attach(ctx context.Context, create bool) (err error) {
	l.js, err = jetstream.New(l.conn, jetstream.WithDefaultTimeout(l.timeout()))
	if err != nil {
		return err
	}
	for start := time.Now(); ; {
		err = l.findStream(ctx, create)
		if time.Since(start) >= l.retryFor(err) || !pause(ctx) {
			break
		}
	}
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return errors.New("the NATS server holds no event log: start `slacjudge serve` against it first")
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, nats.ErrNoResponders):
		return fmt.Errorf("the NATS server does not have JetStream switched on: %w", err)
	case hasCode(err, server.JSClusterNoPeersErrF):
		return fmt.Errorf("the log needs three servers of the cluster, each with JetStream and free storage, or else a single server: %w", err)
	case err != nil:
		return fmt.Errorf("opening the event log: %w", l.explain(err))
	}
	l.info = l.stream.CachedInfo().Config
	return nil
}

// retryFor says for how long an error in finding the stream may be only a cluster that is starting.
func (l *Log) retryFor(err error) time.Duration {
	switch {
	case err == nil, errors.Is(err, jetstream.ErrStreamNotFound), l.conn.ConnectedClusterName() == "":
		return 0
	case errors.Is(err, context.DeadlineExceeded), hasCode(err, server.JSClusterNotAvailErr): // it is electing a leader
		return time.Minute
	}
	return 2 * requestTimeout
}

func hasCode(err error, code server.ErrorIdentifier) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == jetstream.ErrorCode(code)
}

func (l *Log) findStream(ctx context.Context, create bool) (err error) {
	ctx, cancel := context.WithTimeout(ctx, l.timeout())
	defer cancel()
	l.stream, err = l.js.Stream(ctx, streamName)
	if !create || !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	config := jetstream.StreamConfig{
		Name:        streamName,
		Description: "slacjudge: events and verdicts, until they are archived",
		Subjects:    []string{Filter{}.subject()},
		Storage:     jetstream.FileStorage,
		Discard:     jetstream.DiscardNew,
		Metadata:    map[string]string{idKey: rand.Text(), syncedKey: strconv.FormatBool(l.server != nil)},
	}
	if l.conn.ConnectedClusterName() != "" {
		config.Replicas = 3
	}
	l.stream, err = l.js.CreateStream(ctx, config)
	if hasCode(err, server.JSStreamReplicasNotSupportedErr) { // a lone server with a leaf-node link has a cluster name too
		config.Replicas = 1
		l.stream, err = l.js.CreateStream(ctx, config)
	}
	if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		l.stream, err = l.js.Stream(ctx, streamName)
	}
	return err
}

// explain adds to an error what this process's own server knows about its cause.
func (l *Log) explain(err error) error {
	if err == nil || l.server == nil {
		return err
	}
	return l.server.explain(err)
}

// Append adds a message, and returns its place in the log once the server has acknowledged it.
func (l *Log) Append(ctx context.Context, part Part, topic Topic, message []byte) (uint64, error) {
	var opts []jetstream.PublishOpt
	if topic == Opening { // the id makes the server drop a repeat, which would start a second judge
		opts = append(opts, jetstream.WithMsgID(part.String()))
	}
	return l.publish(ctx, Filter{part, topic}, message, opts...)
}

// AppendAfter is Append on condition that the topic's last message is still the one at previous, 0 for none.
func (l *Log) AppendAfter(ctx context.Context, part Part, topic Topic, previous uint64, message []byte) (uint64, error) {
	return l.publish(ctx, Filter{part, topic}, message, jetstream.WithExpectLastSequencePerSubject(previous))
}

func (l *Log) publish(ctx context.Context, to Filter, message []byte, opts ...jetstream.PublishOpt) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, l.timeout())
	defer cancel()
	defer context.AfterFunc(l.Broken(), cancel)()
	ack, err := l.js.Publish(ctx, to.subject(), message, opts...)
	if errors.Is(err, nats.ErrReconnectBufExceeded) {
		err = nats.ErrDisconnected
	}
	if err != nil {
		return 0, fmt.Errorf("writing to the event log: %w", l.explain(err))
	}
	return ack.Sequence, nil
}

// Last returns the newest message that f selects. Its Seq is 0 if there is none.
func (l *Log) Last(ctx context.Context, f Filter) (Entry, error) {
	ctx, cancel := context.WithTimeout(ctx, l.timeout())
	defer cancel()
	m, err := l.stream.GetLastMsgForSubject(ctx, f.subject())
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return Entry{}, nil
	case err != nil:
		return Entry{}, fmt.Errorf("reading the event log: %w", l.explain(err))
	}
	return newEntry(m.Subject, m.Sequence, m.Time, m.Data), nil
}

// Trim drops the messages that f selects, up to and including the one at through.
func (l *Log) Trim(ctx context.Context, f Filter, through uint64) error {
	ctx, cancel := context.WithTimeout(ctx, l.timeout())
	defer cancel()
	return l.explain(l.stream.Purge(ctx, jetstream.WithPurgeSubject(f.subject()), jetstream.WithPurgeSequence(through+1)))
}

// Drop removes one message, if it is still there.
func (l *Log) Drop(ctx context.Context, seq uint64) error {
	ctx, cancel := context.WithTimeout(ctx, l.timeout())
	defer cancel()
	if err := l.stream.DeleteMsg(ctx, seq); !errors.Is(err, jetstream.ErrMsgDeleteUnsuccessful) {
		return l.explain(err)
	}
	return nil
}

const askPrefix = "slacjudge.ask."

// ErrNobody says that no process answers a question.
var ErrNobody = errors.New("nobody answers")

// Ask puts a question to whichever process answers to name. Neither it nor the answer enters the log.
func (l *Log) Ask(ctx context.Context, name string, question []byte) ([]byte, error) {
	m, err := l.conn.RequestWithContext(ctx, askPrefix+name, question)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, ErrNobody
	case err != nil:
		return nil, err
	}
	return m.Data, nil
}

// Answer replies to the questions put to name, one at a time, until stop is called.
func (l *Log) Answer(name string, reply func(question []byte) []byte) (stop func(), err error) {
	sub, err := l.conn.Subscribe(askPrefix+name, func(m *nats.Msg) {
		_ = m.Respond(reply(m.Data)) // whoever asked will time out
	})
	if err != nil {
		return nil, err
	}
	_ = l.conn.FlushTimeout(requestTimeout) // if the bus is away, the subscription is made when it returns
	return func() { _ = sub.Unsubscribe() }, nil
}

// pause waits before the next try, and reports false if ctx ended first.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(retryPause):
		return true
	}
}
