package bus

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/slacjudge/slacjudge/bus/event"
)

const (
	// version changes only when an older reader would misread a message. New keys leave it alone.
	version = 1

	maxMessage  = 1 << 20  // on the wire, and the default limit of a NATS server
	maxInflated = 64 << 20 // after decompression
	compressAt  = 32 << 10
	maxName     = 128
)

// envelope is the outside of every message.
type envelope[T any] struct {
	Version int `json:"v"`
	Body    T   `json:"body"`
}

var (
	zstdMagic = []byte{0x28, 0xb5, 0x2f, 0xfd}
	// Neither constructor can fail with these options.
	compressor = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
		return e
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxInflated))
		return d
	})
)

// errOversized says that something does not fit in one message.
var errOversized = errors.New("too large for a message")

// Encode gives the message that carries body: versioned JSON, compressed if it is long.
func Encode[T any](body T) ([]byte, error) {
	data, err := json.Marshal(envelope[T]{version, body})
	if err != nil {
		return nil, err
	}
	size := len(data)
	if size >= compressAt {
		data = compressor().EncodeAll(data, nil)
	}
	if size > maxInflated || len(data) > maxMessage-1024 { // room for headers
		return nil, fmt.Errorf("%d bytes are %w", size, errOversized)
	}
	return data, nil
}

// Decode reads a message that Encode gave.
func Decode[T any](data []byte) (body T, err error) {
	if len(data) > maxMessage {
		return body, fmt.Errorf("%d bytes are %w", len(data), errOversized)
	}
	if bytes.HasPrefix(data, zstdMagic) {
		if data, err = decompressor().DecodeAll(data, nil); err != nil {
			return body, fmt.Errorf("decompressing: %w", err)
		}
	}
	var e envelope[T]
	err = json.Unmarshal(data, &e)
	switch {
	case e.Version > version:
		return body, fmt.Errorf("encoding version %d comes from a newer slacjudge; this one reads version %d", e.Version, version)
	case err != nil:
		return body, fmt.Errorf("malformed: %w", err)
	case e.Version < 1:
		return body, errors.New("malformed: no encoding version")
	}
	return e.Body, nil
}

// Header says who wrote a batch.
type Header struct {
	// Follower names the source that the writer records, if another process (the leader) runs the part. It is empty for the leader.
	Follower string `json:"follower,omitempty"`
	// Last says that the writer has finished.
	Last bool `json:"last,omitempty"`

	// Bench and Wanted, in an opening, ask the capture processes that follow that bench to record these sources.
	Bench  string   `json:"bench,omitempty"`
	Wanted []string `json:"wanted,omitempty"`
	// Frames, in an opening, is how many frames the run's earlier parts have numbered.
	Frames int `json:"frames,omitempty"`
}

// Batch is a message of events from one writer. One without events only shows that the writer is alive.
type Batch struct {
	Header
	Events []event.Event `json:"events"`
}

func decodeBatch(part Part, topic Topic, data []byte) (*Batch, error) {
	b, err := Decode[Batch](data)
	if err != nil {
		return nil, err
	}
	if topic == Opening && (len(b.Events) == 0 || b.Events[0].Kind != event.KindRun) {
		return nil, errors.New("an opening must begin with the run's own event")
	}
	for i := range b.Events {
		if err := Check(part.Run, &b.Events[i]); err != nil {
			return nil, fmt.Errorf("event %d of the batch: %w", i+1, err)
		}
	}
	return &b, nil
}

// Check refuses an event that lacks a part that consumers rely on.
func Check(run string, e *event.Event) error {
	switch {
	case e.Run != run:
		return fmt.Errorf("it belongs to run %.80q, not to %s", e.Run, run)
	case e.Source == "" || len(e.Source) > maxName:
		return fmt.Errorf("its source needs a name of 1 to %d bytes", maxName)
	case e.Seq == 0 || e.Seq > math.MaxInt64:
		return fmt.Errorf("%d is no sequence number", e.Seq)
	case e.Uncertainty < 0, e.Clock != nil && e.Clock.Bound < 0:
		return errors.New("its uncertainty is negative")
	case min(e.Frame.Number, e.Frame.Cut) < 0 || max(e.Frame.Number, e.Frame.Cut) > math.MaxInt32:
		return errors.New("its frame's number or cut is out of range")
	}
	filled := true
	switch e.Kind {
	case event.KindRun:
		filled = e.Info != nil
	case event.KindPilot:
		filled = e.Pilot != nil
	case event.KindProximity:
		filled = e.Proximity != nil
	case event.KindAction:
		filled = e.Action != nil
	case event.KindStep:
		filled = e.Step != nil
	case event.KindCase:
		filled = e.Bound != nil
	case event.KindClock:
		filled = e.Clock != nil
	case event.KindFrame, event.KindV2G, event.KindClearText, event.KindEnd, event.KindHeartbeat, event.KindLoss, event.KindNote:
	default:
		return fmt.Errorf("its kind %.40q is unknown", e.Kind)
	}
	if !filled {
		return fmt.Errorf("it is of kind %s but lacks that part", e.Kind)
	}
	return nil
}
