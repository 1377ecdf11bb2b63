package v2g_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// numbered returns a packet that shows as n in the result of observe.
func numbered(n int) []byte {
	return testenv.Must(message(v2g.E("ServiceDetailReq", v2g.Int("ServiceID", int64(n)))).Marshal())
}

// observe lists the packets in frames as "what@frame".
func observe(frames ...[]byte) []string {
	var r v2g.Reassembler
	var seen []string
	for i, frame := range frames {
		scratch := bytes.Clone(frame)
		found := r.Feed(i+1, scratch)
		clear(scratch)
		for _, c := range found {
			what := c.Name()
			if what == "ServiceDetailReq" {
				what = testenv.Must(c.Message()).Get("ServiceID").Text()
			}
			seen = append(seen, fmt.Sprint(what, "@", c.Frame))
		}
	}
	return seen
}

func TestReassembler(t *testing.T) {
	stream := slices.Concat(numbered(1), numbered(2), numbered(3))
	n := len(numbered(1))
	part := func(from, to int) []byte { return segment(uint32(from)+math.MaxUint32-20, stream[from:to]) }
	control := func(flags v2g.TCPFlags, payload []byte) []byte {
		return testenv.Must(v2g.Frame{Src: car, Dst: charger, TCP: true, Seq: math.MaxUint32 - 21, Flags: flags, Payload: payload}.Marshal())
	}
	reply := testenv.Must(v2g.Frame{Src: charger, Dst: car, TCP: true, Seq: math.MaxUint32 - 20, Payload: numbered(9)}.Marshal())
	hello, sdp := segment(1, []byte{22, 3, 1, 0, 9, 1}), sdpRequestFrame()
	for name, tc := range map[string]struct {
		frames [][]byte
		want   string
	}{
		"joined":               {[][]byte{part(0, 3*n)}, "1@1 2@1 3@1"},
		"split in the header":  {[][]byte{part(0, 1), part(1, 7), part(7, n+2), part(n+2, 2*n)}, "1@3 2@4"},
		"repeated":             {[][]byte{part(0, n), tagged(part(0, n), 2), part(n, 2*n), part(0, n)}, "1@1 2@3"},
		"resent with more":     {[][]byte{part(0, n+3), part(0, 2*n)}, "1@1 2@2"},
		"lost packet":          {[][]byte{part(0, n), part(2*n, 3*n)}, "1@1 3@2"},
		"lost tail":            {[][]byte{part(0, n-2), part(n, 2*n)}, "2@2"},
		"lost head":            {[][]byte{part(4, 2*n)}, "2@1"},
		"lost and then resent": {[][]byte{part(0, n), part(2*n-3, 3*n), part(n, 2*n-3)}, "1@1 3@2 2@3"},
		"both directions":      {[][]byte{part(0, 5), reply, part(5, n)}, "9@2 1@3"},
		"same port after SYN":  {[][]byte{part(0, n), control(v2g.SYN, nil), part(0, n)}, "1@1 1@3"},
		"same port after SDP":  {[][]byte{part(0, n), sdp, part(0, n)}, "1@1 SDP request@2 1@3"},
		"reset with a payload": {[][]byte{control(v2g.RST, numbered(1))}, ""},
		"SDP on two VLANs":     {[][]byte{tagged(sdp, 1), tagged(sdp, 2), tagged(sdp, 1), tagged(sdp, 2)}, "SDP request@1 SDP request@3"},
		"TLS":                  {[][]byte{hello, hello, segment(7, []byte("more"))}, "TLS@1 TLS@3"},
		"DIN and -20":          {[][]byte{segment(1, testenv.Hex("01fe 8001 00000002 809a 01fe 8002 00000001 80"))}, "DIN 70121@1 ISO 15118-20@1"},
		"other traffic":        {[][]byte{segment(1, []byte("GET / HTTP/1.1\r\n")), nil, make([]byte, 80)}, ""},
		"absurd length":        {[][]byte{segment(1, append(testenv.Hex("01fe 8001 7fffffff"), numbered(4)...))}, "4@1"},
	} {
		if got := strings.Join(observe(tc.frames...), " "); got != tc.want {
			t.Errorf("%s: got %q, want %q", name, got, tc.want)
		}
	}
	var r v2g.Reassembler
	if found := r.Feed(1, reply); len(found) != 1 || found[0].Src != charger || found[0].Dst != car {
		t.Errorf("got %+v, want one packet from the charger to the car", found)
	}
}

// Whatever ranges of a stream are captured, in whatever order, each packet
// comes out once, with the first frame after which all its bytes were seen.
func TestReassemblerAgainstAModel(t *testing.T) {
	stream := slices.Concat(numbered(0), numbered(1), numbered(2), numbered(3), numbered(4), numbered(5))
	n := len(numbered(0))
	rapid.Check(t, func(t *rapid.T) {
		base := rapid.Uint32().Draw(t, "first sequence number") - 50
		seen, given := make([]bool, len(stream)), map[int]bool{}
		var frames [][]byte
		var want []string
		for range rapid.IntRange(1, 40).Draw(t, "segments") {
			from := rapid.IntRange(0, len(stream)-1).Draw(t, "from")
			to := rapid.IntRange(from+1, len(stream)).Draw(t, "to")
			frames = append(frames, segment(base+uint32(from), stream[from:to]))
			copy(seen[from:], slices.Repeat([]bool{true}, to-from))
			for i := range len(stream) / n {
				if !given[i] && !slices.Contains(seen[i*n:][:n], false) {
					given[i] = true
					want = append(want, fmt.Sprint(i, "@", len(frames)))
				}
			}
		}
		if got := observe(frames...); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestReassemblerMemoryIsBounded(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	unfinished := append(testenv.Hex("01fe 8001 00010000"), make([]byte, 16000)...)
	random := rand.New(rand.NewPCG(1, 2))
	before := heap()
	var r v2g.Reassembler
	for i := range 4000 {
		src := endpoint(car.MAC, uint16(i/20))
		r.Feed(i, testenv.Must(v2g.Frame{Src: src, Dst: charger, TCP: true, Seq: random.Uint32(), Payload: unfinished}.Marshal()))
	}
	for i := range 2000 {
		r.Feed(i, segment(uint32(i*16000), unfinished[8:]))
	}
	if grown := heap() - before; grown > 12<<20 {
		t.Errorf("96 MB of loose segments hold %d bytes", grown)
	}
	if found := r.Feed(0, segment(2000*16000, numbered(1))); len(found) != 1 {
		t.Errorf("after the flood, got %v; want one packet", found)
	}
}
