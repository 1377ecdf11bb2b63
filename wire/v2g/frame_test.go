package v2g_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

func TestLinkLocal(t *testing.T) {
	if got, want := v2g.LinkLocal([6]byte{0x34, 0x56, 0x78, 0x9a, 0xbc, 0xde}).String(), "fe80::3656:78ff:fe9a:bcde"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFrameLiteral(t *testing.T) {
	want := testenv.Hex(`333300000001 020000000001 86dd 60000000 0012 11 ff
		fe80000000000000000000fffe000001 ff020000000000000000000000000001
		c350 3b0e 0012 62e5 01fe9000000000021000`)
	if got := sdpRequestFrame(); !bytes.Equal(got, want) {
		t.Errorf("got\n%x, want\n%x", got, want)
	}
}

func TestFrameRoundTrip(t *testing.T) {
	for _, want := range []v2g.Frame{
		{Src: charger, Dst: car, Payload: []byte{1}},
		{Src: car, Dst: charger, TCP: true, Seq: 1 << 31, Ack: 7, Flags: v2g.PSH | v2g.ACK, Payload: []byte{1, 2}},
	} {
		data := append(tagged(tagged(testenv.Must(want.Marshal()), 1), 2), 0xaa, 0xbb)
		if got, ok := v2g.ParseFrame(data); !ok || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, ok, want)
		}
	}
	for _, f := range []v2g.Frame{{Src: car}, {Src: car, Dst: charger, Payload: make([]byte, 65528)}} {
		if _, err := f.Marshal(); err == nil {
			t.Errorf("a frame to %v with %d bytes gave no error", f.Dst, len(f.Payload))
		}
	}
}

func TestClassify(t *testing.T) {
	data := segment(1, []byte{1})
	patched := func(at int, b byte) []byte {
		frame := bytes.Clone(data)
		frame[at] = b
		return frame
	}
	hopByHop := slices.Concat(data[:18], []byte{0, 29, 0}, data[21:54], []byte{6, 0, 1, 4, 0, 0, 0, 0}, data[54:])
	for name, tc := range map[string]struct {
		frame []byte
		want  v2g.Class
	}{
		"SDP":               {sdpRequestFrame(), v2g.ClassSDP},
		"tagged SDP":        {tagged(sdpRequestFrame(), 5), v2g.ClassSDP},
		"TCP data":          {data, v2g.ClassTCPData},
		"extension header":  {hopByHop, v2g.ClassTCPData},
		"ACK and a trailer": {append(segment(1, nil), 1, 2, 3, 4), v2g.ClassOther},
		"other UDP":         {testenv.Must(v2g.Frame{Src: car, Dst: charger, Payload: make([]byte, 10)}.Marshal()), v2g.ClassOther},
		"other EtherType":   {patched(12, 0x88), v2g.ClassOther},
		"other IP version":  {patched(14, 0x40), v2g.ClassOther},
		"ICMPv6":            {patched(20, 58), v2g.ClassOther},
		"bad TCP offset":    {patched(66, 0xf0), v2g.ClassOther},
		"cut short":         {data[:60], v2g.ClassOther},
	} {
		var got v2g.Class
		if n := testing.AllocsPerRun(10, func() { got = v2g.Classify(tc.frame) }); got != tc.want || n != 0 {
			t.Errorf("%s: got class %d with %v allocations, want %d with none", name, got, n, tc.want)
		}
	}
}

func TestTsharkAcceptsTheChecksums(t *testing.T) {
	tshark := testenv.Tool(t, "tshark")
	pcap := testenv.Hex("d4c3b2a1 0200 0400 00000000 00000000 ffff0000 01000000")
	for _, frame := range [][]byte{sdpRequestFrame(), segment(1, []byte{0xff, 0xfe, 3}), segment(4, bytes.Repeat([]byte{0xff}, 1400))} {
		size := binary.LittleEndian.AppendUint32(nil, uint32(len(frame)))
		pcap = slices.Concat(pcap, make([]byte, 8), size, size, frame)
	}
	path := filepath.Join(t.TempDir(), "frames.pcap")
	if err := os.WriteFile(path, pcap, 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.CommandContext(t.Context(), tshark, "-n", "-r", path, "-o", "udp.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE",
		"-T", "fields", "-E", "separator=,", "-e", "udp.checksum.status", "-e", "tcp.checksum.status", "-e", "tcp.len").Output()
	if want := "1,,\n,1,3\n,1,1400\n"; err != nil || string(out) != want {
		t.Errorf("tshark says %q, %v; want %q", out, err, want)
	}
}
