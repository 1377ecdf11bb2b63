package capture_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The files of these tests are written field by field, so that they share no code with the reader.

const epoch = 1_700_000_000 * time.Second

var (
	ev, evse = mme.MAC{2, 0, 0, 0, 0, 1}, mme.MAC{2, 0, 0, 0, 0, 2}

	request = mme.New(mme.SlacParmReq, ev, mme.Broadcast, mme.RunID.Is(mme.Run{1, 2, 3})).Bytes()
	answer  = mme.New(mme.SlacParmCnf, evse, ev, mme.RunID.Is(mme.Run{1, 2, 3})).Bytes()
	vendor  = mme.New(0xa14e, evse, mme.Broadcast).Bytes()
	arp     = slices.Concat(mme.Broadcast[:], ev[:], []byte{8, 6, 0, 1}, make([]byte, 44))
	sdp     = ipv6(false, 0, "\x01\xfe\x90\x00\x00\x00\x00\x02\x10\x00")
	syn     = ipv6(true, v2g.SYN, "")
	ack     = ipv6(true, v2g.ACK, "")
	segment = ipv6(true, v2g.ACK, "payload")

	// traffic has a packet of every sort, 10 ms apart.
	traffic = spaced(arp, request, answer, vendor, sdp, ipv6(false, 0, "not discovery"), syn, ack, segment, ipv6(true, v2g.FIN, ""), ipv6(true, v2g.RST, ""), ack)
)

const trafficStory = "frame 2, frame 3, frame 4, v2g 5, v2g 7, v2g 9, v2g 10, v2g 11, heartbeat 110ms"

func ipv6(tcp bool, flags v2g.TCPFlags, payload string) []byte {
	end := func(mac mme.MAC, port uint16) v2g.Endpoint {
		return v2g.Endpoint{MAC: mac, Addr: netip.AddrPortFrom(v2g.LinkLocal(mac), port)}
	}
	data, err := v2g.Frame{Src: end(ev, 50000), Dst: end(evse, 15118), TCP: tcp, Flags: flags, Payload: []byte(payload)}.Marshal()
	if err != nil {
		panic(err)
	}
	return data
}

type record struct {
	at   time.Duration // from epoch
	data []byte
	cut  int
}

func spaced(frames ...[]byte) (records []record) {
	for i, data := range frames {
		records = append(records, record{at: time.Duration(i) * 10 * time.Millisecond, data: data})
	}
	return records
}

// edited is the traffic with every frame changed.
func edited(edit func([]byte) []byte) []record {
	records := slices.Clone(traffic)
	for i := range records {
		records[i].data = edit(slices.Clone(records[i].data))
	}
	return records
}

type writer struct{ binary.AppendByteOrder }

var little, big = writer{binary.LittleEndian}, writer{binary.BigEndian}

func (w writer) words(words ...int) (b []byte) {
	for _, word := range words {
		b = w.AppendUint32(b, uint32(word))
	}
	return b
}

func (w writer) halves(a, b int) []byte {
	return w.AppendUint16(w.AppendUint16(nil, uint16(a)), uint16(b))
}

func (w writer) pcapWith(tick time.Duration, link int, records []record) []byte {
	magic := map[time.Duration]int{time.Microsecond: 0xa1b2c3d4, time.Nanosecond: 0xa1b23c4d}[tick]
	b := slices.Concat(w.words(magic), w.halves(2, 4), w.words(0, 0, 65535, link))
	for _, r := range records {
		at := epoch + r.at
		b = append(append(b, w.words(int(at/time.Second), int(at%time.Second/tick), len(r.data), len(r.data)+r.cut)...), r.data...)
	}
	return b
}

func pcap(records ...record) []byte { return little.pcapWith(time.Microsecond, 1, records) }

func pad(b []byte) []byte { return slices.Concat(b, make([]byte, -len(b)&3)) }

func (w writer) block(kind int, parts ...[]byte) []byte {
	body := pad(slices.Concat(parts...))
	return slices.Concat(w.words(kind, len(body)+12), body, w.words(len(body)+12))
}

func (w writer) option(code int, value ...byte) []byte {
	return append(w.halves(code, len(value)), pad(value)...)
}

func (w writer) section() []byte {
	return w.block(0x0a0d0d0a, w.words(0x1a2b3c4d), w.halves(1, 0), w.words(-1, -1))
}

func (w writer) link(kind int, options ...[]byte) []byte {
	return w.block(1, w.halves(kind, 0), w.words(0), slices.Concat(options...))
}

func (w writer) packetAt(id, ticks int, r record, options ...[]byte) []byte {
	return w.block(6, w.words(id, ticks>>32, ticks, len(r.data), len(r.data)+r.cut), pad(r.data), slices.Concat(options...))
}

func (w writer) packet(id int, r record, options ...[]byte) []byte {
	return w.packetAt(id, int((epoch + r.at).Microseconds()), r, options...)
}

func join(records []record, block func(record) []byte) (b []byte) {
	for _, r := range records {
		b = append(b, block(r)...)
	}
	return b
}

func (w writer) pcapng(records ...record) []byte {
	return slices.Concat(w.section(), w.link(1), join(records, func(r record) []byte { return w.packet(0, r) }))
}

func tryRead(file []byte, opts capture.Options) (events []event.Event, summary capture.Summary, err error) {
	summary, err = capture.Read(bytes.NewReader(file), opts, func(e event.Event) error {
		events = append(events, e)
		return nil
	})
	return events, summary, err
}

func read(t *testing.T, file []byte) []event.Event {
	t.Helper()
	events, _, err := tryRead(file, capture.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return events
}

func story(events []event.Event) string {
	var parts []string
	for _, e := range events {
		detail := e.Note
		switch at := time.Duration(e.Time) - epoch; e.Kind {
		case event.KindFrame, event.KindV2G:
			detail = fmt.Sprint(e.Frame.Number)
		case event.KindHeartbeat:
			detail = at.String()
		case event.KindClock:
			detail = e.Clock.Step.String()
		case event.KindPilot:
			detail = fmt.Sprintf("%v (%v)", at.Round(5*time.Millisecond), e.Pilot)
		}
		parts = append(parts, string(e.Kind)+" "+detail)
	}
	return strings.Join(parts, ", ")
}

func wantStory(t *testing.T, events []event.Event, want string) {
	t.Helper()
	if got := story(events); got != want {
		t.Fatalf("\n got %s\nwant %s", got, want)
	}
}

func wantSame(t *testing.T, got, want []event.Event) {
	t.Helper()
	wantStory(t, got, story(want))
	for i := range got {
		if !reflect.DeepEqual(got[i], want[i]) {
			t.Fatalf("\n got %+v\nwant %+v", got[i], want[i])
		}
	}
}
