package v2g_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// leaves maps a path to the values at it, in document order.
type leaves map[string]string

func (l leaves) addElement(path string, e v2g.Element) {
	path += "/" + e.Name()
	if len(e.Children()) == 0 {
		l[path] += e.Text() + ";"
	}
	for _, c := range e.Children() {
		l.addElement(path, c)
	}
}

func (l leaves) addJSON(path string, raw json.RawMessage) {
	var (
		object map[string]json.RawMessage
		list   []json.RawMessage
		text   string
	)
	switch {
	case json.Unmarshal(raw, &object) == nil:
		if len(object) == 0 {
			l[path] += ";"
		}
		for name, value := range object {
			l.addJSON(path+"/"+name, value)
		}
	case json.Unmarshal(raw, &list) == nil:
		for _, value := range list {
			l.addJSON(path, value)
		}
	case json.Unmarshal(raw, &text) == nil:
		l[path] += text + ";"
	default:
		l[path] += string(raw) + ";"
	}
}

func TestRecordedVectors(t *testing.T) {
	file, err := os.ReadFile(testenv.Shared(t, "v2g/vectors.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	for i, line := range bytes.Split(bytes.TrimSpace(file), []byte("\n")) {
		var vector struct {
			Message, EXI string
			Decoded      json.RawMessage
		}
		if err := json.Unmarshal(line, &vector); err != nil {
			t.Fatal(err)
		}
		t.Run(fmt.Sprint(i+1, "_", vector.Message), func(t *testing.T) {
			exi := testenv.Hex(vector.EXI)
			m, err := v2g.Decode(exi)
			if err != nil {
				t.Fatal(err)
			}
			tree := m.Body
			if m.Header.Exists() {
				tree = v2g.E("V2G_Message", m.Header, v2g.E("Body", m.Body))
			}
			got, want := leaves{}, leaves{}
			got.addElement("", tree)
			want.addJSON("", vector.Decoded)
			if !maps.Equal(got, want) {
				t.Errorf("decoded\n%v\nwant\n%v", got, want)
			}
			if again, err := m.EXI(); err != nil || !bytes.Equal(again, exi) {
				t.Errorf("encoded %x, %v; want %x", again, err, exi)
			}
		})
	}
}

// readFrames returns a capture's frames up to its end, or up to the damage that some have.
func readFrames(t testing.TB, path string) [][]byte {
	t.Helper()
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	word := func(at int) int { return int(binary.LittleEndian.Uint32(file[at:])) }
	var frames [][]byte
	switch binary.LittleEndian.Uint32(file) {
	case 0xa1b2c3d4, 0xa1b23c4d: // pcap
		for at := 24; at+16 <= len(file) && at+16+word(at+8) <= len(file); at += 16 + word(at+8) {
			frames = append(frames, file[at+16:][:word(at+8)])
		}
	case 0x0a0d0d0a: // pcapng, where type 6 is a packet
		for at := 0; at < len(file); at += word(at + 4) {
			if word(at) == 6 {
				frames = append(frames, file[at+28:][:word(at+20)])
			}
		}
	}
	if len(frames) == 0 {
		t.Fatalf("%s has no frames in little-endian pcap or pcapng", path)
	}
	return frames
}

// wholePackets counts, by a method of its own, the distinct TCP segments that begin with a V2GTP header.
func wholePackets(frames [][]byte) int {
	distinct := map[string]bool{}
	for _, data := range frames {
		if f, ok := v2g.ParseFrame(data); ok && f.TCP && bytes.HasPrefix(f.Payload, []byte{1, 0xfe}) {
			distinct[fmt.Sprint(f.Src.Addr, f.Dst.Addr, f.Seq)] = true
		}
	}
	return len(distinct)
}

func TestRecordedCaptures(t *testing.T) {
	dir := testenv.Shared(t, "captures")
	kinds := map[v2g.Kind]int{}
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasPrefix(filepath.Ext(path), ".pcap") {
			return err
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			frames := readFrames(t, path)
			var all, filtered v2g.Reassembler
			overTCP := 0
			for i, frame := range frames {
				found := all.Feed(i+1, frame)
				if v2g.Classify(frame) != v2g.ClassOther && len(filtered.Feed(i+1, frame)) != len(found) {
					t.Errorf("frame %d: leaving out the frames of ClassOther changes the result", i+1)
				}
				for _, c := range found {
					kinds[c.Kind]++
					if c.Kind != v2g.KindSDPReq && c.Kind != v2g.KindSDPRes && c.Kind != v2g.KindTLS {
						overTCP++
					}
					if err := checkRecorded(c.Packet); err != nil {
						t.Errorf("frame %d: %v", c.Frame, err)
					}
				}
			}
			if want := wholePackets(frames); overTCP != want {
				t.Errorf("found %d packets over TCP, want %d", overTCP, want)
			}
		})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Log(kinds)
	if kinds[v2g.KindISO2] == 0 || kinds[v2g.KindDIN] == 0 {
		t.Errorf("found %v, want both ISO 15118-2 and DIN 70121", kinds)
	}
}

func checkRecorded(p v2g.Packet) (err error) {
	switch p.Kind {
	case v2g.KindUnknown:
		err = fmt.Errorf("unknown payload %x", p.Payload)
	case v2g.KindSDPReq:
		_, err = p.SDPRequest()
	case v2g.KindSDPRes:
		_, err = p.SDPResponse()
	case v2g.KindHandshakeReq, v2g.KindHandshakeRes, v2g.KindISO2:
		m, err := p.Message()
		if err != nil {
			return err
		}
		if p.Name() != m.Name() {
			return fmt.Errorf("%s is named %s", m.Name(), p.Name())
		}
		exi, err := m.EXI()
		if err != nil {
			return err
		}
		if !bytes.Equal(exi, p.Payload) {
			return fmt.Errorf("%s encodes to %x, want %x", m.Name(), exi, p.Payload)
		}
	}
	return err
}

func BenchmarkRecordedSession(b *testing.B) {
	frames := readFrames(b, testenv.Shared(b, "captures/cars/VW/id.3_125304.pcap"))
	size := len(bytes.Join(frames, nil))
	reassemble := func(use func(v2g.Packet)) func() {
		return func() {
			var r v2g.Reassembler
			for i, frame := range frames {
				for _, c := range r.Feed(i, frame) {
					use(c.Packet)
				}
			}
		}
	}
	for _, step := range []struct {
		name string
		run  func()
	}{
		{"classify", func() {
			for _, frame := range frames {
				v2g.Classify(frame)
			}
		}},
		{"name", reassemble(func(p v2g.Packet) { p.Name() })},
		{"decode", reassemble(func(p v2g.Packet) { _, _ = p.Message() })},
	} {
		b.Run(step.name, func(b *testing.B) {
			b.SetBytes(int64(size))
			for b.Loop() {
				step.run()
			}
		})
	}
}
