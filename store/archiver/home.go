package archiver

import (
	"context"
	"errors"
	"fmt"

	"github.com/slacjudge/slacjudge/bus"
)

// Home is a message of the topic bus.Archive: it names the one store that a lab archives to.
// If there were two, each would lack what the other had trimmed from the log.
type Home struct {
	ID     string `json:"id"` // stays with the data folder when it is moved
	Host   string `json:"host"`
	Folder string `json:"folder"`

	seq uint64
}

func (h Home) String() string { return fmt.Sprintf("%s on %s", h.Folder, h.Host) }

func (h Home) displacedBy(other Home) bool {
	return h.ID != "" && other.ID != h.ID && other.seq > h.seq
}

// Errors of a lab that archives elsewhere.
var (
	ErrElsewhere = errors.New("this lab already archives")
	ErrMoved     = errors.New("the lab's archive has been moved")
)

func readHome(e bus.Entry) (Home, error) {
	h, err := bus.Decode[Home](e.Data)
	h.seq = e.Seq
	if err == nil && h.ID == "" {
		err = errors.New("it names no store")
	}
	return h, err
}

// Claim makes h the lab's archive, unless it has another and move is not set.
func Claim(ctx context.Context, log *bus.Log, h Home, move bool) (Home, error) {
	last, err := log.Last(ctx, bus.Filter{Topic: bus.Archive})
	if err != nil {
		return h, err
	}
	switch holder, err := readHome(last); {
	case err == nil && holder.ID == h.ID:
		return holder, nil
	case err == nil && !move:
		return h, fmt.Errorf("%w to %s", ErrElsewhere, holder)
	}
	message, err := bus.Encode(h)
	if err == nil {
		h.seq, err = log.AppendAfter(ctx, bus.Part{}, bus.Archive, last.Seq, message)
	}
	return h, err
}
