package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const ms = time.Millisecond

func TestEventsOfAPlainFile(t *testing.T) {
	file := pcap(traffic...)
	events, summary, err := tryRead(file, capture.Options{})
	if err != nil {
		t.Fatal(err)
	}
	wantStory(t, events, trafficStory)
	for i, e := range events[:len(events)-1] {
		r := traffic[e.Frame.Number-1]
		wantSame(t, events[i:i+1], []event.Event{{Source: "file", Seq: uint64(i + 1), Kind: e.Kind, Time: int64(epoch + r.at),
			Uncertainty: ms / 2, Frame: event.Frame{Data: r.data, Number: e.Frame.Number}}})
	}
	if want := (capture.Summary{ID: summary.ID, Bytes: int64(len(file)), Packets: 12, Frames: 3, V2G: 5}); summary != want || len(summary.ID) != 32 {
		t.Errorf("%+v, want %+v", summary, want)
	}
}

func gzipped(data []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write(data)
	_ = w.Close()
	return b.Bytes()
}

func withFCS(frame []byte) []byte {
	return binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame))
}

// forms are the ways to write the traffic that must give the very same events.
func forms() map[string][]byte {
	w := little
	ng := func(link []byte, records []record, block func(record) []byte) []byte {
		return slices.Concat(w.section(), link, join(records, block))
	}
	junk := edited(func(b []byte) []byte { return append(b, 1, 2, 3, 4) })
	turn := 0
	return map[string][]byte{
		"big-endian":              big.pcapWith(time.Microsecond, 1, traffic),
		"nanoseconds":             w.pcapWith(time.Nanosecond, 1, traffic),
		"big-endian nanoseconds":  big.pcapWith(time.Nanosecond, 1, traffic),
		"declared check sequence": w.pcapWith(time.Microsecond, 1|1<<26|2<<28, junk),
		"two files joined":        slices.Concat(pcap(traffic[:3]...), big.pcapWith(time.Nanosecond, 1, traffic[3:])),
		"both formats joined":     slices.Concat(pcap(traffic[:3]...), big.pcapng(traffic[3:6]...), pcap(traffic[6:]...)),
		"pcapng":                  w.pcapng(traffic...),
		"pcapng in two sections":  slices.Concat(big.pcapng(traffic[:2]...), w.pcapng(traffic[2:]...)),
		"pcapng with other blocks": ng(w.link(1), traffic, func(r record) []byte {
			return slices.Concat(w.block(4, w.words(0)), w.packet(0, r, w.option(1, []byte("a comment")...)), w.block(0x7777, make([]byte, 200_000)))
		}),
		"pcapng on two interfaces": ng(slices.Concat(w.link(1), w.link(1)), traffic, func(r record) []byte { turn++; return w.packet(turn%2, r) }),
		"pcapng with an offset": ng(w.link(1, w.option(9, 9), w.option(14, w.AppendUint64(nil, uint64(epoch/time.Second))...)), traffic,
			func(r record) []byte { return w.packetAt(0, int(r.at), r) }),
		"pcapng in milliseconds":     ng(w.link(1, w.option(9, 3)), traffic, func(r record) []byte { return w.packetAt(0, int((epoch+r.at)/ms), r) }),
		"pcapng with check sequence": ng(w.link(1, w.option(13, 4)), junk, func(r record) []byte { return w.packet(0, r) }),
		"pcapng with one in flags":   ng(w.link(1), junk, func(r record) []byte { return w.packet(0, r, w.option(2, w.words(4<<5)...)) }),
		"obsolete packet blocks": ng(w.link(1), traffic, func(r record) []byte {
			ticks := int((epoch + r.at).Microseconds())
			return w.block(2, w.halves(0, 0xffff), w.words(ticks>>32, ticks, len(r.data), len(r.data)), r.data)
		}),
	}
}

func TestEveryFormGivesTheSameEvents(t *testing.T) {
	want := read(t, pcap(traffic...))
	for name, file := range forms() {
		t.Run(name, func(t *testing.T) { wantSame(t, read(t, file), want) })
	}
}

func TestCompressionChangesNeitherEventsNorID(t *testing.T) {
	file := pcap(traffic...)
	want, plain, _ := tryRead(file, capture.Options{})
	check := func(t *testing.T, packed []byte) {
		events, summary, err := tryRead(packed, capture.Options{})
		if err != nil || summary != plain {
			t.Fatalf("%+v, error %v; want %+v", summary, err, plain)
		}
		wantSame(t, events, want)
	}
	check(t, gzipped(file))
	check(t, gzipped(gzipped(file)))
	check(t, slices.Concat(gzipped(file[:100]), gzipped(file[100:])))
	for _, tool := range []string{"xz", "zstd"} {
		t.Run(tool, func(t *testing.T) {
			check(t, pack(t, file, tool))
			long := pack(t, pcap(slices.Repeat(traffic[1:2], 20_000)...), tool)
			if got := story(read(t, long[:len(long)-20])); !strings.Contains(got, "the file is cut short") {
				t.Errorf("a truncated file gives %.200s", got)
			}
		})
	}
	if _, other, _ := tryRead(pcap(traffic[:11]...), capture.Options{}); other.ID == plain.ID {
		t.Error("another capture has the same ID")
	}
}

func pack(t *testing.T, data []byte, tool string, flags ...string) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Tool(t, tool), append(flags, "-c")...)
	cmd.Stdin = bytes.NewReader(data)
	packed, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return packed
}

func TestAHugeWindowIsRefused(t *testing.T) {
	xz := []byte("\xfd7zXZ\x00\x00\x01\x69\x22\xde\x36")
	xz = append(xz, withFCS([]byte{2, 0, 0x21, 1, 36, 0, 0, 0})...) // a block with a dictionary of 1 GiB
	for _, file := range [][]byte{xz, []byte("\x28\xb5\x2f\xfd\x00\xa0\x01\x00\x00")} {
		if _, _, err := tryRead(file, capture.Options{}); err == nil || !strings.Contains(err.Error(), "limit of 128 MiB") {
			t.Errorf("% x: %v", file[:4], err)
		}
	}
}

func TestVLANTagsAreKept(t *testing.T) {
	for _, tags := range []string{"\x81\x00\x00\x05", "\x88\xa8\x00\x01\x81\x00\x00\x05", "\x91\x00\x00\x01\x81\x00\x00\x05"} {
		records := edited(func(b []byte) []byte { return slices.Insert(b, 12, []byte(tags)...) })
		events := read(t, pcap(records...))
		wantStory(t, events, trafficStory)
		if !bytes.Equal(events[0].Frame.Data, records[1].data) {
			t.Errorf("% x", events[0].Frame.Data)
		}
	}
}

func TestAnUndeclaredCheckSequenceIsNotPartOfTheMessage(t *testing.T) {
	events := read(t, pcap(record{data: withFCS(slices.Clone(request[:25]))}))
	if m, err := mme.Parse(events[0].Frame.Data); err != nil || m.Missing() != 4 {
		t.Errorf("it lacks %d bytes, error %v; want 4", m.Missing(), err)
	}
}

func cooked(version int) []byte {
	return little.pcapWith(time.Microsecond, map[int]int{1: 113, 2: 276}[version], edited(func(b []byte) []byte {
		how := byte(0)
		if mme.MAC(b[6:]) == evse {
			how = 4
		} else if mme.MAC(b) == mme.Broadcast {
			how = 1
		}
		if version == 1 {
			return slices.Concat([]byte{0, how, 0, 1, 0, 6}, b[6:12], []byte{0, 0}, b[12:])
		}
		return slices.Concat(b[12:14], []byte{0, 0, 0, 0, 0, 3, 0, 1, how, 6}, b[6:12], []byte{0, 0}, b[14:])
	}))
}

func TestLinuxCooked(t *testing.T) {
	want := read(t, pcap(traffic...))
	for i := range want[:len(want)-1] {
		f := &want[i].Frame
		f.Direction = event.In
		if mme.MAC(f.Data[6:]) == evse {
			f.Direction = event.Out
		}
		f.NoDestination = i > 0
		if f.NoDestination { // only the request is a received broadcast
			clear(f.Data[:6])
		}
	}
	wantSame(t, read(t, cooked(1)), want)
	wantSame(t, read(t, cooked(2)), want)
}

func TestShortSnapLength(t *testing.T) {
	snapped := func(snap int) []event.Event {
		records := slices.Clone(traffic)
		for i, r := range records {
			n := min(snap, len(r.data))
			records[i].data, records[i].cut = r.data[:n], len(r.data)-n
		}
		return read(t, pcap(records...))
	}
	wantStory(t, snapped(74), "frame 2, frame 3, frame 4, v2g 5, v2g 6, v2g 7, v2g 9, v2g 10, v2g 11, heartbeat 110ms")
	if f := snapped(25)[0].Frame; f.Cut != 35 || !bytes.Equal(f.Data, request[:25]) {
		t.Errorf("%+v", f)
	}
	wantStory(t, snapped(12), "note the snap length cuts packets before their protocol shows; capture again with -s 0, heartbeat 110ms")
}

func TestUncertainty(t *testing.T) {
	w := little
	binary := slices.Concat(w.section(), w.link(1, w.option(9, 0x80|4)), w.packetAt(0, 16*5+1, traffic[1]))
	if e := read(t, binary)[0]; e.Time != 5_062_500_000 || e.Uncertainty != time.Second/32 {
		t.Errorf("at sixteen ticks a second: %d ± %v", e.Time, e.Uncertainty)
	}
	_, usual, _ := tryRead(pcap(traffic...), capture.Options{Uncertainty: ms})
	events, wide, _ := tryRead(pcap(traffic...), capture.Options{Uncertainty: 6 * ms})
	if events[0].Uncertainty != 3*ms || wide.ID == usual.ID {
		t.Errorf("%v, IDs %s and %s", events[0].Uncertainty, usual.ID, wide.ID)
	}
	untimed := read(t, slices.Concat(w.section(), w.link(1), w.block(3, w.words(len(segment)), segment), w.block(3, w.words(60), request)))
	if e := untimed[0]; len(untimed) != 3 || e.Uncertainty < time.Minute || !bytes.Equal(e.Frame.Data, segment) || !strings.Contains(story(untimed), "no timestamp") {
		t.Errorf("simple packet blocks: %+v", untimed)
	}
}

func TestWhatPcapngKnowsBesidesPackets(t *testing.T) {
	w := big
	count := func(code int, n uint64) []byte { return w.option(code, w.AppendUint64(nil, n)...) }
	events := read(t, slices.Concat(w.section(), w.link(1), w.link(227),
		w.packet(1, traffic[0]), w.packet(1, traffic[1], count(4, 9)),
		w.packet(0, traffic[1], w.option(2, w.words(1)...)),
		w.block(0xbad, w.words(32473)),
		w.packet(0, traffic[2], w.option(2, w.words(2)...), count(4, 2)),
		w.packet(0, traffic[3], w.option(2, w.words(1<<24)...)),
		w.block(5, w.words(0, 0, 0), count(5, 2)),
		w.block(5, w.words(0, 0, 0), count(5, 2), count(7, 3))))
	wantStory(t, events, "note the interface of frame 1 has link type 227, which is neither Ethernet nor Linux cooked; all such packets are passed over, "+
		"frame 3, loss the capture dropped 2 packets just before frame 5, frame 5, loss frame 6 was received with a wrong check sequence, "+
		"loss the capture dropped 3 packets somewhere before frame 7, heartbeat 30ms")
	if events[1].Frame.Direction != event.In || events[3].Frame.Direction != event.Out {
		t.Errorf("directions %q and %q", events[1].Frame.Direction, events[3].Frame.Direction)
	}
}

func TestClockStepsAndDisorder(t *testing.T) {
	w := little
	at := func(at time.Duration, data []byte) record { return record{at: at, data: data} }
	two := func(blocks ...[]byte) []byte { return slices.Concat(w.pcapng(), w.link(1), slices.Concat(blocks...)) }
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"a step that only another protocol shows": {pcap(at(0, request), at(90*ms, arp), at(60*ms, arp), at(100*ms, answer)),
			"frame 1, heartbeat 90ms, clock -30ms, frame 4, heartbeat 100ms"},
		"a small step, one sender": {pcap(at(5*ms, request), at(2*ms, request)), "frame 1, heartbeat 5ms, clock -3ms, frame 2, heartbeat 2ms"},
		"within the uncertainty":   {pcap(at(5*ms, request), at(4*ms, request)), "frame 1, frame 2, heartbeat 5ms"},
		"two directions":           {pcap(at(5*ms, answer), at(2*ms, request)), "frame 1, frame 2, heartbeat 5ms"},
		"an earlier file joined":   {slices.Concat(pcap(at(50*ms, request)), pcap(at(0, answer))), "frame 1, heartbeat 50ms, clock -50ms, frame 2, heartbeat 0s"},
		"interfaces written in batches": {
			two(w.packet(0, at(0, request)), w.packet(0, at(200*ms, request)), w.packet(1, at(10*ms, answer)), w.packet(1, at(210*ms, answer))),
			"frame 1, frame 3, frame 2, frame 4, heartbeat 210ms"},
		"a step on two interfaces is told once": {
			two(w.packet(0, at(9000*ms, request)), w.packet(1, at(9001*ms, answer)), w.packet(0, at(0, request)), w.packet(1, at(ms, answer))),
			"frame 1, frame 2, heartbeat 9.001s, clock -9.001s, frame 3, frame 4, heartbeat 1ms"},
		"a step on a new interface": {two(w.packet(0, at(9000*ms, request)), w.packet(1, at(0, answer))), "frame 1, heartbeat 9s, clock -9s, frame 2, heartbeat 0s"},
	} {
		t.Run(name, func(t *testing.T) { wantStory(t, read(t, c.file), c.want) })
	}
}

func TestDamageKeepsWhatCameBefore(t *testing.T) {
	w := little
	good, goodNg := pcap(traffic[1]), w.pcapng(traffic[1])
	next, nextNg := pcap(traffic[2])[24:], w.packet(0, traffic[2])
	for want, file := range map[string][]byte{
		"the file is cut short in frame 2, at byte 107":                       slices.Concat(good, next[:7]),
		"the file is cut short in frame 2, at byte 130":                       slices.Concat(good, next[:30]),
		"the file is cut short in frame 2, at byte 180":                       slices.Concat(goodNg, nextNg[:40]),
		"the file is cut short in frame 2, at byte 100":                       gzipped(good)[:len(gzipped(good))-3],
		"at frame 2, byte 100: it claims a packet of 262145 bytes":            slices.Concat(good, w.words(1, 0, 262145, 262145), next),
		"at frame 2, byte 100: it is all zeros; the 4096 bytes from there on": slices.Concat(good, make([]byte, 4096)),
		"at frame 2, byte 100: its timestamp is impossible":                   slices.Concat(good, w.words(1, 2_000_000), next[8:]),
		"at frame 2, byte 140: its timestamp is impossible":                   slices.Concat(goodNg, w.packetAt(0, -1, traffic[2])),
		"at frame 2, byte 140: it claims a block of 2147483648 bytes":         slices.Concat(goodNg, w.words(6, 1<<31, 0)),
		"at frame 2, byte 140: it claims a block of only 0 bytes":             slices.Concat(goodNg, make([]byte, 64)),
		"at frame 2, byte 140: the block's two lengths, 92 and 8, differ":     slices.Concat(goodNg, nextNg[:88], w.words(8)),
		"at frame 2, byte 140: the block is too short":                        slices.Concat(goodNg, w.block(6, w.words(0, 0, 0, 99, 99))),
		"at frame 2, byte 140: it names interface 1":                          slices.Concat(goodNg, w.packet(1, traffic[2])),
		"more than the limit of 4096 interfaces":                              slices.Concat(goodNg, bytes.Repeat(w.link(1), 4096)),
	} {
		if got := story(read(t, file)); !strings.HasPrefix(got, "frame 1, note ") || !strings.Contains(got, want) || !strings.HasSuffix(got, ", heartbeat 10ms") {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
	wantStory(t, read(t, pcap()), "note the capture holds no packets")
}

func TestFilesOfNoUse(t *testing.T) {
	flipped := gzipped(pcap(traffic...))
	flipped[len(flipped)-6] ^= 1
	empty, _ := zstd.NewWriter(nil, zstd.WithZeroFrames(true))
	for _, c := range []struct {
		file  []byte
		is    error
		words string
	}{
		{nil, capture.ErrEmpty, "empty"},
		{gzipped(nil), capture.ErrEmpty, "empty"},
		{empty.EncodeAll(nil, nil), capture.ErrEmpty, "empty"},
		{[]byte("x"), capture.ErrNotCapture, "not a pcap"},
		{[]byte("12:00:00 charger started\n"), capture.ErrNotCapture, "not a pcap"},
		{[]byte("\n\r\r\nLines that end oddly\n"), capture.ErrNotCapture, "not a pcap"},
		{[]byte("LOGGING started\n"), capture.ErrNotCapture, "not a pcap"},
		{[]byte("BZh, a log begins\n"), capture.ErrNotCapture, "not a pcap"},
		{gzipped([]byte("12:00:00 charger started\n")), capture.ErrNotCapture, "not a pcap"},
		{gzipped(gzipped(gzipped(pcap()))), capture.ErrNotCapture, "not a pcap"},
		{[]byte("PK\x03\x04...."), capture.ErrNotCapture, "zip archive; unpack it"},
		{pcap()[:20], nil, "cut short inside its header"},
		{slices.Concat(pcap()[:4], make([]byte, 40)), nil, "header is corrupt: pcap version 0"},
		{little.pcapWith(time.Microsecond, 105, traffic), nil, "link type 105"},
		{slices.Concat(little.section(), little.link(105), little.packet(0, traffic[1])), nil, "link type 105"},
		{flipped, nil, "cannot unpack the gzip data"},
	} {
		_, _, err := tryRead(c.file, capture.Options{})
		if err == nil || !strings.Contains(err.Error(), c.words) || c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("%.20q: Read says %v, want %q", c.file, err, c.words)
		}
		if err := capture.Sniff(bytes.NewReader(c.file)); !errors.Is(err, c.is) {
			t.Errorf("%.20q: Sniff says %v, want %v", c.file, err, c.is)
		}
	}
}

func TestErrorsOfTheReaderAndTheReceiverAreReturned(t *testing.T) {
	broken := errors.New("broken")
	file := pcap(traffic...)
	if _, err := capture.Read(io.MultiReader(bytes.NewReader(file), iotest.ErrReader(broken)), capture.Options{}, func(event.Event) error { return nil }); !errors.Is(err, broken) {
		t.Errorf("reader: %v", err)
	}
	calls := 0
	if _, err := capture.Read(bytes.NewReader(file), capture.Options{}, func(event.Event) error { calls++; return broken }); !errors.Is(err, broken) || calls != 1 {
		t.Errorf("receiver: %v after %d calls", err, calls)
	}
}

func TestAFrameIsEmittedBeforeAnotherByteIsAskedFor(t *testing.T) {
	for _, format := range []func(...record) []byte{pcap, little.pcapng} {
		pipe := bytes.NewReader(format(traffic...))
		var events []event.Event
		_, err := capture.Read(iotest.OneByteReader(pipe), capture.Options{}, func(e event.Event) error {
			if n, got := e.Frame.Number, int(pipe.Size())-pipe.Len(); n > 0 && got != len(format(traffic[:n]...)) {
				t.Errorf("frame %d came after %d bytes", n, got)
			}
			events = append(events, e)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		wantSame(t, events, read(t, pcap(traffic...)))
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range forms() {
		if len(file) < 4096 {
			f.Add(file)
		}
	}
	f.Add(cooked(1))
	f.Add(cooked(2))
	f.Add(gzipped(pcap(traffic...)))
	f.Fuzz(checkEvents)
}

// checkEvents checks what holds for the events of any file.
func checkEvents(t *testing.T, file []byte) {
	events, summary, err := tryRead(file, capture.Options{})
	frames := 0
	for i, e := range events {
		if e.Seq != uint64(i+1) || e.Time < 0 || e.Uncertainty < 0 || e.Frame.Cut < 0 || err == nil && e.Frame.Number > summary.Packets {
			t.Fatalf("event %d: %+v", i, e)
		}
		if e.Kind == event.KindFrame {
			frames++
			if _, err := mme.Parse(e.Frame.Data); errors.Is(err, mme.ErrNotMME) {
				t.Fatalf("% x", e.Frame.Data)
			}
		}
	}
	if err == nil && frames != summary.Frames {
		t.Fatalf("%d frames, %+v", frames, summary)
	}
}
