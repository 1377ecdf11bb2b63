package script

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// leaveTime is how long a packet may take to leave. It waits for neighbour discovery, or for a slow device's TLS handshake.
const leaveTime = 5 * time.Second

// OpenSockets readies the tester for a session. As a charger it then listens at the address returned.
func (t *T) OpenSockets() netip.AddrPort {
	t.Need(event.CanV2G)
	end := "vehicle"
	if t.info.SUT == event.EVCC {
		end = "charger"
	}
	made, data := t.do(event.Step{Op: event.OpSockets, Name: end})
	t.reach(made.latest(), 0)
	t.past(made.earliest(), func(i int, _ *judge.Observation) { t.traffic.received = i + 1 }) // what is left of an earlier session
	if t.traffic.server.UnmarshalText(data) != nil {
		t.traceMismatch("the tester's address is unreadable")
	}
	return t.traffic.server
}

// SendDatagram sends a discovery packet, and returns the moment at which capture saw it leave.
func (t *T) SendDatagram(to netip.AddrPort, data []byte) Packet {
	made, _ := t.do(event.Step{Op: event.OpDatagram, Name: to.String(), Data: data})
	return t.confirmPacket(made, data)
}

// Write sends a message on the connection, and returns the moment at which capture saw it leave.
func (t *T) Write(msg v2g.Message) Mark {
	data, err := msg.Marshal()
	if err != nil {
		t.Inconc("stimulus", "the tester cannot say what the session calls for: %v", err)
	}
	made, _ := t.do(event.Step{Op: event.OpWrite, Data: data})
	sent := t.confirmPacket(made, data)
	if !sent.Encrypted() {
		return sent.Mark
	}
	// Clear text shows what was said, and only a frame shows that it left.
	start := 0
	return t.findSent(made, sent.What, &start, func(p Packet) bool {
		return p.Kind == v2g.KindTLS && p.Time+int64(skew) >= sent.Time
	}).As(sent.What)
}

func (t *T) confirmPacket(made Mark, data []byte) Packet {
	want, _ := v2g.Parse(data)
	sent := t.findSent(made, want.Name(), &t.traffic.sent, func(p Packet) bool { return p.Kind != v2g.KindTLS })
	if sent.Kind != want.Kind || !bytes.Equal(sent.Payload, want.Payload) {
		t.Inconc("stimulus", "the stimulus went out wrong: capture saw a %s that is not the %s that the case demands", sent.What, want.Name())
	}
	return sent
}

// findSent finds in capture the tester's next packet of some kind, which a step has just sent, and moves start up to it.
func (t *T) findSent(made Mark, what string, start *int, kind func(Packet) bool) Packet {
	deadline := made.latest() + int64(leaveTime)
	for i := *start; ; i++ {
		if o, ok := t.backend.observed(i, deadline); !ok || o.At.Time > deadline {
			t.reach(deadline, 0)
			t.Inconc("stimulus", "capture did not see the tester's %s leave%s", what, t.Trouble())
		}
		if p, ok := t.take(i, event.Out, func(p Packet) bool { return p.latest()+int64(skew) >= made.earliest() && kind(p) }); ok {
			*start = i
			t.reach(p.Time, 0)
			return p
		}
	}
}

// Receive takes the device's next packet, queued or coming within d of an anchor. It asserts nothing.
func (t *T) Receive(anchor Mark, d time.Duration) (p Packet, ok bool) {
	_, i, ok := t.find(t.traffic.received, anchor.latest()+int64(d), 0, func(i int, _ *judge.Observation) (ok bool) {
		p, ok = t.take(i, event.In, func(p Packet) bool { return p.Kind != v2g.KindTLS })
		return ok
	})
	if ok {
		t.traffic.received = i
		t.reach(p.Time, 0)
	}
	return p, ok
}

// Connect opens the vehicle's connection. The charger must accept it within a limit.
func (t *T) Connect(to netip.AddrPort, tls bool, limit Limit) {
	step := event.Step{Op: event.OpConnect, Name: to.String()}
	if tls {
		t.Need(event.CanTLS)
		step.Value = 1
	}
	made, _ := t.do(step)
	t.traffic.server = to
	o, _, ok := t.find(t.traffic.received, made.latest()+int64(limit.Max), 0, t.flagged(event.In, v2g.SYN|v2g.RST, made))
	if !ok {
		t.Overdue("answer", limit, made)
	}
	t.reach(max(o.At.Time, made.latest()), 0)
	if f, _ := v2g.ParseFrame(o.Frame.Data); f.Flags&v2g.RST != 0 {
		t.Fail("TCP", fmt.Sprintf("the charger refused a connection to %v, which it had announced", to), Mark{o.At, o.Frame.Number, ""})
	}
}

// HangUp closes the tester's end of the connection, and returns when it did, unless the device had reset it before.
func (t *T) HangUp() Mark {
	made, _ := t.do(event.Step{Op: event.OpHangUp})
	fin, reset := t.flagged(event.Out, v2g.FIN, made), t.flagged(event.In, v2g.RST, Mark{})
	deadline := made.latest() + int64(grace)
	for i := t.traffic.received; ; i++ {
		o, ok := t.backend.observed(i, deadline)
		if !ok || o.At.Time > deadline {
			t.Inconc("stimulus", "capture did not see the tester close its connection")
		}
		if fin(i, &o) || reset(i, &o) {
			t.reach(max(o.At.Time, made.latest()), 0)
			return Mark{o.At, o.Frame.Number, "the tester's close of the connection"}
		}
	}
}

// AwaitClose returns when the device closes or resets the connection, after a mark and within d of an anchor. It asserts nothing.
// A TLS alert counts as the close: a device may send close_notify, and wait for the answer that HangUp gives before its FIN.
func (t *T) AwaitClose(since, anchor Mark, d time.Duration) (Mark, bool) {
	closes, carriesData := t.flagged(event.In, v2g.FIN|v2g.RST, since), t.flagged(event.In, v2g.ACK, since)
	o, _, ok := t.find(0, anchor.latest()+int64(d), 0, func(i int, o *judge.Observation) bool {
		if closes(i, o) {
			return true
		}
		f, _ := v2g.ParseFrame(o.Frame.Data)
		return carriesData(i, o) && hasTLSAlert(f.Payload)
	})
	if ok {
		t.reach(o.At.Time, 0)
	}
	return Mark{o.At, o.Frame.Number, "the device's close of the connection"}, ok
}

// hasTLSAlert reports whether a segment consists of TLS records up to an alert. TLS 1.2 leaves their headers readable.
func hasTLSAlert(segment []byte) bool {
	const (
		headerSize, majorVersion = 5, 3
		alert, applicationData   = 21, 23
	)
	for len(segment) >= headerSize && segment[1] == majorVersion && (segment[0] == alert || segment[0] == applicationData) {
		if segment[0] == alert {
			return true
		}
		segment = segment[min(len(segment), headerSize+int(binary.BigEndian.Uint16(segment[3:]))):]
	}
	return false
}

// Trouble explains, as the end of a sentence, why the connection has fallen silent. It is "" if nothing shows that.
func (t *T) Trouble() (why string) {
	closed := t.flagged(event.In, v2g.FIN|v2g.RST, Mark{})
	t.past(t.now, func(i int, o *judge.Observation) {
		switch {
		case o.Kind == event.KindAction && o.Action != nil && o.Action.Name == string(event.CanTLS):
			why = ": the TLS handshake failed (" + o.Action.Error + ")"
		case why == "" && closed(i, o):
			why = ": the device closed the connection"
		}
	})
	return why
}
