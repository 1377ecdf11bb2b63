package capture

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/slacjudge/slacjudge/bus/event"
)

// DefaultUncertainty is how far an interval in a capture file may be off, unless Options says otherwise.
const DefaultUncertainty = time.Millisecond

var (
	// ErrEmpty is returned for a file with no bytes, compressed or not.
	ErrEmpty = errors.New("the file is empty")
	// ErrNotCapture is returned for a file of another kind, such as a text with no frames in hex.
	ErrNotCapture = errors.New("not a pcap or pcapng capture")
)

// Options say how to read a capture. The zero value is right for most.
type Options struct {
	// Uncertainty is that of an interval between two packets; each event gets
	// half. Zero means DefaultUncertainty, or 5 ms in a program's log. A coarser resolution that the file declares wins.
	Uncertainty time.Duration

	// Pilot, if set, is an instrument's CSV trace of the control pilot, or EVerest's eventlog.csv, to merge with the frames.
	Pilot io.Reader
	// PilotOffset is the time from the capture's first packet to the trace's
	// time zero. It is negative if that zero came first. A trace with dates
	// is aligned by them, and PilotOffset is added to its times.
	PilotOffset time.Duration
	// PilotUncertainty is how far PilotOffset may be off. Zero means DefaultPilotUncertainty,
	// or 500 ms for an event log.
	PilotUncertainty time.Duration
	// PilotChannel names the trace's column, or numbers it among the channels from 1.
	// It is needed only where there are several.
	PilotChannel string
}

// DefaultPilotUncertainty is how far a pilot trace's offset may be off, unless Options says otherwise.
const DefaultPilotUncertainty = 10 * time.Millisecond

// Summary describes a capture that has been read.
type Summary struct {
	// ID is 32 hex digits that depend on the decompressed bytes, the pilot
	// trace's readings and the uncertainty, and not on a file's name or compression.
	ID string

	Bytes   int64 // of the capture, decompressed
	Packets int   // all of them, as Wireshark counts
	Frames  int   // HomePlug frames
	V2G     int   // SDP datagrams and TCP segments
	Pilot   int   // readings from the pilot trace
}

// Read streams a pcap or pcapng capture, or a text with frames in hex, plain or compressed,
// as the events of one source named "file", with Run left empty. Each is emitted as soon as its
// bytes have arrived, and emit may keep it. An error from emit ends the reading and is returned as it is.
//
// Damage after the file's header is no error: what precedes it is emitted,
// then a KindNote that names the place. The package comment has the details.
func Read(r io.Reader, opts Options, emit func(event.Event) error) (Summary, error) {
	if opts.Uncertainty < 0 || opts.PilotUncertainty < 0 {
		return Summary{}, errors.New("an uncertainty cannot be negative")
	}
	plain, err := open(r)
	if err != nil {
		return Summary{}, err
	}
	defer plain.Close()

	hash := xxh3.New()
	f := &file{in: newWindow(io.TeeReader(plain, hash)), uncertainty: cmp.Or(opts.Uncertainty, DefaultUncertainty), out: timeline{emit: emit, sent: math.MinInt64}}
	if opts.Pilot != nil {
		f.out.pilot, err = openPilot(opts)
		if err != nil {
			return Summary{}, err
		}
	}
	if isBinaryCapture(plain.Head) {
		err = f.read()
	} else {
		logged := cmp.Or(opts.Uncertainty, logUncertainty)
		err = f.readText(logged)
		fmt.Fprintf(hash, "\x00%d", logged)
	}
	if err != nil {
		return Summary{}, err
	}
	fmt.Fprintf(hash, "\x00%d", f.uncertainty)
	if f.out.pilot != nil && !f.out.pilot.unused() {
		fmt.Fprintf(hash, "\x00%x", f.out.pilot.hash.Sum128().Bytes())
	}
	summary := f.out.counts
	summary.ID, summary.Bytes, summary.Packets = fmt.Sprintf("%x", hash.Sum128().Bytes()), f.in.offset, f.number
	return summary, nil
}

// Sniff reads just enough of r to tell whether it is a capture. If not, the
// error wraps ErrEmpty or ErrNotCapture; any other error means that it could not be read.
func Sniff(r io.Reader) error {
	plain, err := open(r)
	if err != nil {
		return err
	}
	defer plain.Close()
	if !isBinaryCapture(plain.Head) {
		_, err = openText(plain)
	}
	return err
}

// file is the state of one reading.
type file struct {
	in          *window
	out         timeline
	uncertainty time.Duration

	number      int // of the last packet
	readable    bool
	unsupported error // names the first link type that was passed over
	warned      map[string]bool
	noTimes     string // the warning for packets with no time, if it is not that of pcapng
	homePlug    slab   // separate from v2g: the judge keeps HomePlug frames, which would keep the far more V2G frames in memory
	v2g         slab
}

// damage is a place in a capture beyond which nothing can be trusted.
type damage string

func (d damage) Error() string { return string(d) }

func damaged(format string, args ...any) error { return damage(fmt.Sprintf(format, args...)) }

// read goes through the file, which may be several captures joined end to end.
func (f *file) read() error {
	var err error
	for err == nil {
		if head := f.in.peek(magicLen); isPcapng(head) {
			err = f.readPcapng()
		} else {
			err = f.readPcap()
		}
	}
	if f.out.err != nil {
		return f.out.err
	}
	if err := f.explain(err); err != nil {
		return err
	}
	if !f.readable && f.unsupported != nil {
		return f.unsupported
	}
	if f.number == 0 {
		f.out.remark(event.KindNote, "the capture holds no packets")
	}
	return f.out.finish()
}

// explain turns the reason why the reading stopped into a warning, or into an error if the file is of no use.
func (f *file) explain(stop error) error {
	at := f.in.offset
	var what damage
	if errors.As(stop, &what) && at == 0 {
		return fmt.Errorf("the capture's header is corrupt: %w", what)
	}
	left := f.in.drain()
	cut := errors.Is(f.in.err, io.ErrUnexpectedEOF)
	switch {
	case !cut && !errors.Is(f.in.err, io.EOF):
		return f.in.err
	case what != "":
		f.out.remark(event.KindNote, fmt.Sprintf("corrupt record at frame %d, byte %d: %s; the %d bytes from there on were not read", f.number+1, at, what, left))
	case !errors.Is(stop, io.EOF):
		return stop
	case at == 0:
		return errors.New("the capture is cut short inside its header")
	case left > 0 || cut:
		f.out.remark(event.KindNote, fmt.Sprintf("the file is cut short in frame %d, at byte %d; the %d frames before it were read", f.number+1, at+left, f.number))
	}
	return nil
}

// warnOnce emits a warning, unless one on the same topic was emitted before.
func (f *file) warnOnce(topic, note string) {
	if f.warned == nil {
		f.warned = map[string]bool{}
	}
	if !f.warned[topic] {
		f.warned[topic] = true
		f.out.remark(event.KindNote, note)
	}
}
