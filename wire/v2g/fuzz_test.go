package v2g_test

import (
	"bytes"
	"reflect"
	"slices"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

func FuzzDecode(f *testing.F) {
	for _, tc := range literals {
		f.Add(fromBits(tc.bits))
	}
	f.Fuzz(func(t *testing.T, exi []byte) {
		name := v2g.Packet{Kind: v2g.KindISO2, Payload: exi}.Name()
		m, err := v2g.Decode(exi)
		if err != nil {
			return
		}
		if m.Header.Exists() && m.Body.Exists() && name != m.Name() {
			t.Fatalf("%v is named %s", m, name)
		}
		again, err := m.EXI()
		if err != nil {
			return // a value outside the schema's limits
		}
		if second, err := v2g.Decode(again); err != nil || !reflect.DeepEqual(second, m) {
			t.Fatalf("%v comes back as %v, %v", m, second, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(v2g.SDPRequest{}.Marshal())
	f.Add(v2g.SDPResponse{Addr: charger.Addr}.Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := v2g.Parse(data)
		if err != nil {
			return
		}
		if req, err := p.SDPRequest(); err == nil && !bytes.HasPrefix(data, req.Marshal()) {
			t.Fatalf("%+v writes as %x", req, req.Marshal())
		}
		if res, err := p.SDPResponse(); err == nil && !bytes.HasPrefix(data, res.Marshal()) {
			t.Fatalf("%+v writes as %x", res, res.Marshal())
		}
	})
}

func FuzzSplitter(f *testing.F) {
	f.Add(append(numbered(1), numbered(2)...), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		var whole, chunked v2g.Splitter
		want, wantErr := whole.Feed(data)
		var got []v2g.Packet
		var err error
		for chunk := range slices.Chunk(data, int(size)+1) {
			var packets []v2g.Packet
			packets, err = chunked.Feed(chunk)
			got = append(got, packets...)
		}
		if !reflect.DeepEqual(got, want) || (err == nil) != (wantErr == nil) {
			t.Fatalf("in chunks: %v, %v; at once: %v, %v", got, err, want, wantErr)
		}
	})
}

func FuzzFrame(f *testing.F) {
	f.Add(tagged(sdpRequestFrame(), 1))
	f.Add(segment(1, numbered(1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r v2g.Reassembler
		if found := r.Feed(1, data); len(found) > 0 && v2g.Classify(data) == v2g.ClassOther {
			t.Fatalf("a frame of ClassOther holds %v", found)
		}
		if frame, ok := v2g.ParseFrame(data); ok {
			if again, ok := v2g.ParseFrame(testenv.Must(frame.Marshal())); !ok || !reflect.DeepEqual(again, frame) {
				t.Fatalf("%+v comes back as %+v", frame, again)
			}
		}
	})
}

// FuzzReassembler sends ranges of a stream as a plan of (offset, length) pairs says.
func FuzzReassembler(f *testing.F) {
	f.Add(append(numbered(1), numbered(2)...), []byte{5, 20, 0, 9, 20, 30})
	f.Fuzz(func(t *testing.T, stream, plan []byte) {
		var r v2g.Reassembler
		given := 0
		for ; len(plan) >= 2; plan = plan[2:] {
			from := min(int(plan[0]), len(stream))
			frame := segment(uint32(from)-100, stream[from:min(from+int(plan[1]), len(stream))])
			for _, c := range r.Feed(1, frame) {
				if !bytes.Contains(stream, c.Payload) {
					t.Fatalf("%x was never sent", c.Payload)
				}
				if c.Kind != v2g.KindTLS {
					given += 8 + len(c.Payload)
				}
			}
			if again := r.Feed(2, frame); len(again) > 0 {
				t.Fatalf("a duplicate gives %v", again)
			}
		}
		if given > len(stream) && len(stream) <= 128 { // a longer one can have more gaps than are remembered
			t.Fatalf("got %d bytes out of a stream of %d", given, len(stream))
		}
	})
}
