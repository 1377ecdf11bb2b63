package live

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
)

const (
	runQuestion = "run"
	// mostItems bounds a piece. The archiver halves one that does not fit in a message.
	mostItems = 8192
)

// pieceRequest asks for a stored run's verdicts and then its events, counted together, from some place on.
type pieceRequest struct {
	Run  string `json:"run"`
	From int    `json:"from"`
}

// piece is empty past the end.
type piece struct {
	Verdicts []judge.Scored `json:"verdicts,omitempty"`
	Events   []event.Event  `json:"events,omitempty"`
	Error    string         `json:"error,omitempty"`
}

// Fetch copies a run that has ended from the lab's archive into a store.
func (s Node) Fetch(ctx context.Context, run string, into *store.Store) error {
	log, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer log.Close()
	for request := (pieceRequest{Run: run}); ; {
		p, err := askPiece(ctx, log, request)
		if err != nil {
			return fmt.Errorf("asking the lab's archiver for run %s: %w", run, err)
		}
		if len(p.Verdicts)+len(p.Events) == 0 {
			return nil
		}
		if err := into.Append(ctx, p.Events, p.Verdicts); err != nil {
			return err
		}
		request.From += len(p.Verdicts) + len(p.Events)
	}
}

func askPiece(ctx context.Context, log *bus.Log, request pieceRequest) (piece, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	question, err := bus.Encode(request)
	if err != nil {
		return piece{}, err
	}
	answer, err := log.Ask(ctx, runQuestion, question)
	if err != nil {
		return piece{}, err
	}
	p, err := bus.Decode[piece](answer)
	if p.Error != "" {
		err = errors.New(p.Error)
	}
	return p, err
}

func answerPieces(ctx context.Context, log *bus.Log, st *store.Store) (stop func(), err error) {
	return log.Answer(runQuestion, func(question []byte) []byte {
		answer, err := encodePiece(ctx, st, question)
		if err != nil {
			answer, _ = bus.Encode(piece{Error: err.Error()})
		}
		return answer
	})
}

func encodePiece(ctx context.Context, st *store.Store, question []byte) ([]byte, error) {
	request, err := bus.Decode[pieceRequest](question)
	if err != nil {
		return nil, err
	}
	verdicts, err := st.Outcomes(ctx, request.Run)
	if err != nil {
		return nil, err
	}
	p, at, full := piece{}, len(verdicts), errors.New("the piece is full")
	if request.From < at {
		p.Verdicts = verdicts[max(0, request.From):]
	} else {
		err = st.Trace(ctx, request.Run, func(e event.Event) error {
			at++
			if at > request.From {
				p.Events = append(p.Events, e)
			}
			if len(p.Events) == mostItems {
				return full
			}
			return nil
		})
	}
	if err != nil && !errors.Is(err, full) {
		return nil, err
	}
	for {
		answer, err := bus.Encode(p)
		if err == nil || len(p.Verdicts)+len(p.Events) <= 1 {
			return answer, err
		}
		p.Verdicts, p.Events = p.Verdicts[:len(p.Verdicts)/2], p.Events[:len(p.Events)/2]
	}
}
