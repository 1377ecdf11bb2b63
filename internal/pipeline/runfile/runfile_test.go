package runfile

import (
	"bytes"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/judge"
)

type content struct {
	header   Header
	events   []event.Event
	verdicts []Verdict
}

func read(file []byte) (c content, err error) {
	r, err := NewReader(bytes.NewReader(file))
	if err != nil {
		return c, err
	}
	defer r.Close()
	err = r.Events(func(e event.Event) error {
		c.events = append(c.events, e)
		return nil
	})
	c.header, c.verdicts = r.Header, r.Verdicts
	return c, err
}

// fixture is a file of version 1, which every later program must read. Never write it anew.
func fixture(t testing.TB) ([]byte, content) {
	file, err := os.ReadFile("testdata/version1.slacrun")
	if err != nil {
		t.Fatal(err)
	}
	c, err := read(file)
	if err != nil {
		t.Fatal(err)
	}
	return file, c
}

func pack(text string) []byte {
	w, _ := zstd.NewWriter(nil, zstd.WithWindowSize(maxWindow), zstd.WithEncoderConcurrency(1), zstd.WithSingleSegment(false))
	return w.EncodeAll([]byte(text), append([]byte(magic), version))
}

const (
	header = `{"header":{"run":"r"}}` + "\n"
	first  = `{"event":{"run":"r","source":"s","seq":1,"kind":"run","info":{"mode":"import"}}}` + "\n"
	last   = `{"end":{"events":1}}` + "\n"
)

func TestVersion1IsReadAndWrittenBack(t *testing.T) {
	_, c := fixture(t)
	if want := []Verdict{{"TC_SECC_CMN_VTB_CmSlacParm_001", judge.Pass}}; !slices.Equal(c.verdicts, want) || c.events[0].Info.Device != "wallbox" ||
		!slices.ContainsFunc(c.events, func(e event.Event) bool { return len(e.Frame.Data) == 60 && e.Frame.Direction == event.Out }) {
		t.Fatalf("read %+v", c)
	}
	var file bytes.Buffer
	if err := Write(&file, c.header, trace.Of(c.events), c.verdicts); err != nil {
		t.Fatal(err)
	}
	if again, err := read(file.Bytes()); err != nil || !reflect.DeepEqual(again, c) {
		t.Errorf("%v: %+v", err, again)
	}
}

func TestEveryCutAndEveryChangedByteIsNoticed(t *testing.T) {
	file, whole := fixture(t)
	for i := range file {
		if _, err := read(file[:i]); err == nil || i > 0 && !strings.Contains(err.Error(), "cut short") {
			t.Fatalf("cut to %d bytes: %v", i, err)
		}
		changed := bytes.Clone(file)
		changed[i] ^= 1 << (i % 8)
		if c, err := read(changed); err == nil && !reflect.DeepEqual(c, whole) {
			t.Fatalf("a change of byte %d went unnoticed", i)
		}
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	good := pack(header + first + `{"later":1}` + "\n" + last)
	if _, err := read(good); err != nil {
		t.Fatal(err)
	}
	second := func(rest string) []byte { return pack(header + first + `{"event":{"source":"s",` + rest + "}}\n") }
	for want, file := range map[string][]byte{
		"not a run file":            []byte("\x0a\x0d\x0d\x0a and so on, for a while"),
		"version 2, from a newer":   slices.Concat([]byte(magic), []byte{2}, good[len(magic)+1:]),
		"one header":                pack(first),
		"is no run id":              pack(`{"header":{"run":"../X"}}`),
		"does not describe the run": pack(header + `{"event":{"run":"r","source":"s","seq":1,"kind":"end"}}`),
		`mode "other"`:              pack(header + strings.Replace(first, "import", "other", 1)),
		`belongs to run "other"`:    second(`"run":"other","seq":2,"kind":"end"`),
		"follows its event 1":       second(`"run":"r","seq":1,"kind":"end"`),
		"lacks that part":           second(`"run":"r","seq":2,"kind":"pilot"`),
		"its end counts 1":          pack(header + last),
		"follows the end":           pack(header + first + last + first),
		"damaged":                   append(bytes.Clone(good), "and more"...),
		"limit of 4 MiB":            pack(header + strings.Repeat(" ", maxLine)),
	} {
		if _, err := read(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestUnpackingIsBounded(t *testing.T) {
	file, padding := pack(header+first), pack("{}" + strings.Repeat(" ", maxLine/2) + "\n")[len(magic)+1:]
	if _, err := read(append(file, bytes.Repeat(padding, 100)...)); err == nil || !strings.Contains(err.Error(), "times its size") {
		t.Errorf("got %v", err)
	}
}

// FuzzRead takes its input both as a file and as the lines in one, which a checksum would otherwise shield.
func FuzzRead(f *testing.F) {
	file, _ := fixture(f)
	f.Add(file)
	f.Add([]byte(header + first + `{"verdict":{"subject":"a","verdict":"pass"}}` + "\n" + `{"end":{"events":1,"verdicts":1}}`))
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, w.EncodeAll(data, append([]byte(magic), version))} {
			if c, err := read(file); err == nil {
				if err := Write(io.Discard, c.header, trace.Of(c.events), c.verdicts); err != nil {
					t.Errorf("what was read cannot be written: %v", err)
				}
			}
		}
	})
}
