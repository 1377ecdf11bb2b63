package afpacket

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/slacjudge/slacjudge/hal"
)

const (
	beatEvery = 40 * time.Millisecond
	// inFlight is the time allowed for a frame to get from its timestamp to the socket. Heartbeats lag by it.
	inFlight = 50 * time.Millisecond
	// kernelUncertainty is the time allowed between the wire and the kernel's stamp.
	kernelUncertainty = 100 * time.Microsecond
)

// reader turns the capture socket into observations.
type reader struct {
	*sockets
	tell  func(hal.Observation)
	clock systemClock

	frame, control []byte

	emptied   time.Time // the frames that wait in the socket came after this
	checked   time.Time // losses are known up to here
	watermark time.Time // the last heartbeat
}

func newReader(s *sockets, tell func(hal.Observation)) *reader {
	now := time.Now()
	r := &reader{sockets: s, tell: tell, frame: make([]byte, maxFrame), control: make([]byte, 256), emptied: now, checked: now}
	r.clock.read = readSystemClock
	r.clock.stepped()
	return r
}

func (r *reader) run() {
	defer close(r.done)
	conn, err := r.in.SyscallConn()
	for last := false; err == nil && !last; {
		last = r.closing.Load()
		err = conn.Control(func(fd uintptr) { r.beat(int(fd), r.drain(int(fd))) })
		if err == nil && !r.closing.Load() {
			end := time.Now().Add(beatEvery)
			err = r.in.SetReadDeadline(end)
			_ = conn.Read(func(fd uintptr) bool { // it ends by the deadline
				r.drain(int(fd))
				return time.Now().After(end)
			})
		}
	}
	if err != nil {
		r.lose(time.Now(), fmt.Sprintf("capture on %s has stopped: %v", r.name, err))
	}
}

// drain reports waiting frames, for no longer than a beat, and returns the time up to which none is left.
func (r *reader) drain(fd int) (upTo time.Time) {
	upTo = r.emptied
	for start := time.Now(); ; {
		asked := time.Now()
		if asked.Sub(start) > beatEvery {
			return upTo
		}
		n, controls, _, from, err := unix.Recvmsg(fd, r.frame, r.control, unix.MSG_TRUNC)
		r.noticeStep()
		switch {
		case errors.Is(err, unix.EAGAIN):
			r.emptied = asked
			return asked
		case errors.Is(err, unix.EINTR):
		case err != nil:
			r.lose(asked, fmt.Sprintf("capture on %s: %v", r.name, err))
			return upTo
		case n > len(r.frame):
			r.lose(asked, fmt.Sprintf("a frame of %d bytes on %s is over the limit of %d", n, r.name, maxFrame))
		default:
			address, _ := from.(*unix.SockaddrLinklayer)
			o := r.observe(r.frame[:n], r.control[:controls])
			o.Outbound = address != nil && address.Pkttype == unix.PACKET_OUTGOING
			if o.Time.Before(r.watermark) {
				r.tell(hal.Observation{Time: o.Time, Lost: hal.Late + "the kernel held a frame back until after its time had been reported as complete"})
			}
			r.tell(o)
			upTo = o.Time.Add(-o.Uncertainty)
		}
	}
}

// observe copies a frame, and gives it the time and the VLAN tag that came beside it.
func (r *reader) observe(frame, control []byte) hal.Observation {
	// For a moment after the first socket asks for timestamps, the kernel gives none.
	o := hal.Between(r.emptied, time.Now())
	o.Frame = slices.Clone(frame)
	messages, _ := unix.ParseSocketControlMessage(control) // without them the frame still counts
	for _, m := range messages {
		switch {
		case m.Header.Level == unix.SOL_SOCKET && m.Header.Type == unix.SCM_TIMESTAMPING && len(m.Data) >= int(unsafe.Sizeof(unix.ScmTimestamping{})):
			stamps := (*unix.ScmTimestamping)(unsafe.Pointer(&m.Data[0])).Ts
			// A stamp in the future is from before a step backwards.
			if stamps[0].Nano() != 0 && stamps[0].Nano() <= r.clock.wall {
				at, uncertainty := r.card.refine(stamps[0].Nano(), stamps[2].Nano())
				o.Time, o.Uncertainty = r.clock.at(at), uncertainty
			}
		case m.Header.Level == unix.SOL_PACKET && m.Header.Type == unix.PACKET_AUXDATA && len(m.Data) >= int(unsafe.Sizeof(unix.TpacketAuxdata{})):
			o.Frame = retag(o.Frame, (*unix.TpacketAuxdata)(unsafe.Pointer(&m.Data[0])))
		}
	}
	return o
}

// retag puts back the outer VLAN tag, which the kernel takes off.
func retag(frame []byte, aux *unix.TpacketAuxdata) []byte {
	if aux.Status&unix.TP_STATUS_VLAN_VALID == 0 || len(frame) < 12 {
		return frame
	}
	kind := uint16(unix.ETH_P_8021Q)
	if aux.Status&unix.TP_STATUS_VLAN_TPID_VALID != 0 {
		kind = aux.Vlan_tpid
	}
	return slices.Insert(frame, 12, binary.BigEndian.AppendUint32(nil, uint32(kind)<<16|uint32(aux.Vlan_tci))...)
}

func (r *reader) noticeStep() {
	if step := r.clock.stepped(); step != 0 {
		// Frames that were stamped before the step may still come, and are not late.
		r.watermark = time.Time{}
		r.emptied, r.checked = r.clock.rescale(r.emptied), r.clock.rescale(r.checked)
		r.card.sync()
		r.tell(hal.Observation{Time: time.Now(), ClockStep: step})
	}
}

// beat reports what was missed since the last beat, and then that the trace is complete up to a time.
func (r *reader) beat(fd int, upTo time.Time) {
	now := time.Now()
	stats, err := unix.GetsockoptTpacketStats(fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		r.lose(now, fmt.Sprintf("the kernel does not say whether it dropped frames on %s: %v", r.name, err))
	} else if stats.Drops > 0 {
		r.lose(time.Now(), fmt.Sprintf("the kernel dropped %d frames on %s", stats.Drops, r.name))
	}
	running := r.running(fd)
	if wasDown := r.down.Swap(!running); wasDown || !running {
		r.lose(now, fmt.Sprintf("interface %s is down or has no carrier", r.name))
	}
	r.checked = now
	r.card.sync()
	if mark := r.clock.rescale(upTo).Add(-inFlight); mark.After(r.watermark) {
		r.watermark = mark
	}
	r.tell(hal.Observation{Time: r.watermark})
}

// lose reports something that was missed between the last beat and now.
func (r *reader) lose(now time.Time, what string) {
	o := hal.Between(r.checked, now)
	o.Lost = what
	r.tell(o)
}
