package capture

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture/internal/hextext"
)

// logUncertainty is how far an interval in a program's log may be off, unless Options says otherwise.
// A log's time is that of the printing, and a short frame takes 10 ms to print at 115200 baud.
const logUncertainty = 5 * time.Millisecond

// openText reads a text as far as its first frame.
func openText(r io.Reader) (*hextext.Reader, error) {
	text := hextext.NewReader(r)
	err := text.Find()
	switch why, none := errors.AsType[hextext.NoFrameError](err); {
	case none && why == "":
		return nil, ErrNotCapture
	case none:
		return nil, fmt.Errorf("%w: %w", ErrNotCapture, why)
	}
	return text, err
}

// readText reads frames that are written in hex.
func (f *file) readText(logged time.Duration) error {
	text, err := openText(f.in)
	if err != nil {
		return err
	}
	l := &link{}
	f.noTimes = "the text gives no times for its frames, so no timing is judged"
	for f.out.err == nil {
		p, err := text.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if errors.Is(err, io.ErrUnexpectedEOF) {
			f.out.remark(event.KindNote, fmt.Sprintf("the file is cut short after frame %d", f.number))
			break
		} else if err != nil {
			return err
		}
		f.textPacket(l, p, logged)
	}
	return f.out.finish()
}

func (f *file) textPacket(l *link, p hextext.Packet, logged time.Duration) {
	uncertainty, timed := max(f.uncertainty, p.Tick), p.Tick > 0
	if p.Warning != "" {
		f.out.remark(event.KindNote, p.Warning)
	}
	if p.Logged && timed {
		uncertainty = max(logged, p.Tick)
		f.warnOnce("logged", fmt.Sprintf("a log gives the times at which it was printed; intervals count as right to within %s, which --uncertainty changes", millis(uncertainty)))
	}
	f.number = max(f.number, p.Number-1)
	if p.Data == nil && !timed && p.Lost == "" {
		f.number++
		return
	}
	l.kind, l.uncertainty = p.Link, (uncertainty+1)/2
	f.packet(l, &packet{time: p.Time, data: p.Data, length: p.Length, untimed: !timed})
	if p.Lost != "" {
		f.out.remark(event.KindLoss, fmt.Sprintf("frame %d: %s", f.number, p.Lost))
	}
}
