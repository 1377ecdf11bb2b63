package capture

import (
	"encoding/binary"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

// How far a timestamp may lie before earlier packets' without the clock having
// stepped. One sender's packets on one interface get only their uncertainty.
const (
	senderSlack    = 10 * time.Millisecond // sent and received packets are stamped on different paths
	interfaceSlack = time.Second           // each interface's packets are written in batches
)

// maxHeld is how many frames may wait for those of other interfaces.
const maxHeld = 1 << 14

// timeline numbers the events of a file, keeps them in order of time, and tells a clock step from mere disorder.
type timeline struct {
	emit   func(event.Event) error
	err    error // the first, after which nothing more is emitted
	seq    uint64
	sent   int64 // time of the last event
	reused event.Event
	counts Summary
	pilot  *pilotTrace // or nil

	epoch       int           // 0 before the first packet, then 1 more after each step of the clock
	first       int64         // time of the first packet
	latest      int64         // time, in this epoch
	uncertainty time.Duration // of latest
	early       []event.Event // notes and losses that wait for the first packet to give them a time

	holding bool
	held    []heldFrame // from next on, by time
	next    int
}

// linkClock is the latest packet of one interface.
type linkClock struct {
	epoch  int
	latest int64
	sender uint64
}

type heldFrame struct {
	kind        event.Kind
	time        int64
	uncertainty time.Duration
	frame       event.Frame
}

// advance takes note of every packet's time, whether or not the packet is emitted.
func (t *timeline) advance(l *link, now int64, frame []byte) {
	var sender uint64
	if len(frame) >= 12 {
		sender = binary.BigEndian.Uint64(frame[4:]) << 16
	}
	if now < t.latest || t.epoch == 0 {
		t.goBack(l, now, sender)
	} else {
		t.latest, t.uncertainty = now, l.uncertainty
	}
	if l.clock.epoch != t.epoch || now >= l.clock.latest {
		l.clock = linkClock{t.epoch, now, sender}
	}
}

// goBack starts an epoch if now is the first time of all, or further back than disorder explains.
func (t *timeline) goBack(l *link, now int64, sender uint64) {
	if t.epoch == 0 {
		t.epoch, t.first, t.latest, t.uncertainty = 1, now, now, l.uncertainty
		if t.pilot != nil {
			t.fail(t.pilot.start(now))
		}
		t.releaseEarly()
		return
	}
	slack := 2 * l.uncertainty
	if sender != l.clock.sender {
		slack = max(slack, senderSlack)
	}
	step := time.Duration(now - t.latest)
	stepped := l.clock.epoch == t.epoch && time.Duration(l.clock.latest-now) > slack
	if !stepped && t.holding {
		stepped = -step > max(slack, interfaceSlack)
	} else if !stepped && l.clock.epoch != t.epoch { // the first packet of a section
		stepped = -step > slack
	}
	if stepped {
		t.mark(event.Event{Kind: event.KindHeartbeat})
		if t.pilot != nil {
			t.endPilot()
		}
		t.epoch, t.latest, t.uncertainty = t.epoch+1, now, l.uncertainty
		t.mark(event.Event{Kind: event.KindClock, Clock: &event.Clock{Step: step}})
	}
}

// holdBack says whether frames come from several interfaces, and so must wait to be sorted.
func (t *timeline) holdBack(hold bool) {
	t.holding = hold
	if !hold {
		t.flush()
	}
}

func (t *timeline) frame(kind event.Kind, at int64, uncertainty time.Duration, frame *event.Frame) {
	if kind == event.KindFrame {
		t.counts.Frames++
	} else {
		t.counts.V2G++
	}
	if !t.holding {
		t.putFrame(kind, at, uncertainty, frame)
		return
	}
	if t.next > len(t.held)/2 && len(t.held) == cap(t.held) {
		t.held, t.next = t.held[:copy(t.held, t.held[t.next:])], 0
	}
	t.held = append(t.held, heldFrame{kind, at, uncertainty, *frame})
	for i := len(t.held) - 1; i > t.next && t.held[i-1].time > at; i-- {
		t.held[i-1], t.held[i] = t.held[i], t.held[i-1]
	}
	for t.next < len(t.held) && (t.held[t.next].time < t.latest-int64(interfaceSlack) || len(t.held)-t.next > maxHeld) {
		t.release()
	}
}

// putFrame goes field by field: building and copying whole events shows in the time that a large file takes.
func (t *timeline) putFrame(kind event.Kind, at int64, uncertainty time.Duration, frame *event.Frame) {
	e, f := &t.reused, &t.reused.Frame
	e.Kind, e.Time, e.Uncertainty = kind, at, uncertainty
	f.Data, f.Number, f.Direction, f.Cut, f.NoDestination = frame.Data, frame.Number, frame.Direction, frame.Cut, frame.NoDestination
	t.put(e)
}

func (t *timeline) release() {
	h := &t.held[t.next]
	t.next++
	t.putFrame(h.kind, h.time, h.uncertainty, &h.frame)
	h.frame.Data = nil
}

func (t *timeline) flush() {
	for t.next < len(t.held) {
		t.release()
	}
}

// remark emits a note or a loss at the present place.
func (t *timeline) remark(kind event.Kind, note string) {
	const maxEarly = 16
	if e := (event.Event{Kind: kind, Note: note}); t.epoch == 0 && len(t.early) < maxEarly {
		t.early = append(t.early, e)
	} else {
		t.mark(e)
	}
}

func (t *timeline) releaseEarly() {
	for _, e := range t.early {
		t.mark(e)
	}
	t.early = nil
}

// mark emits an event after all frames so far, at the latest time.
func (t *timeline) mark(e event.Event) {
	t.flush()
	e.Time, e.Uncertainty = t.latest, t.uncertainty
	t.put(&e)
}

// finish emits what is left, and a heartbeat that says how long the capture ran.
func (t *timeline) finish() error {
	t.releaseEarly()
	t.flush()
	if t.pilot != nil {
		t.finishPilot()
	}
	if t.epoch > 0 {
		t.mark(event.Event{Kind: event.KindHeartbeat})
	}
	return t.err
}

// put emits an event of the capture, after any of the pilot trace that come before it.
func (t *timeline) put(e *event.Event) {
	if t.pilot != nil {
		t.mergePilot(e.Time)
	}
	t.send(e)
}

func (t *timeline) fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

func (t *timeline) send(e *event.Event) {
	if t.err == nil {
		t.seq++
		e.Source, e.Seq, t.sent = "file", t.seq, e.Time
		t.err = t.emit(*e)
	}
}
