package capture_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

func sharedCaptures(t testing.TB, folder string) (paths []string) {
	t.Helper()
	err := filepath.WalkDir(testenv.Shared(t, folder)+"/", func(path string, _ fs.DirEntry, err error) error {
		if strings.Contains(filepath.Ext(path), "pcap") {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("%d captures, error %v", len(paths), err)
	}
	return paths
}

func load(t testing.TB, path string) []byte {
	t.Helper()
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// agreeWithTshark compares which frames are picked, their numbers, times and lengths.
func agreeWithTshark(t *testing.T, file []byte) {
	t.Helper()
	const filter = "homeplug-av || ipv6 && !icmpv6 && (tcp.len > 0 || tcp.flags & 7 || udp.payload[0:3] == 01:fe:90)"
	cmd := exec.Command(testenv.Tool(t, "tshark"), "-n", "-r", "-", "-Y", filter, "-o", "tcp.analyze_sequence_numbers:false",
		"-T", "fields", "-e", "frame.number", "-e", "frame.time_epoch", "-e", "frame.len")
	cmd.Stdin = bytes.NewReader(file)
	out, tsharkErr := cmd.Output()
	want := strings.Split(strings.TrimSpace(string(out)), "\n")
	var got []string
	warned := false
	for _, e := range read(t, file) {
		if f := e.Frame; f.Number > 0 {
			got = append(got, fmt.Sprintf("%d\t%d.%09d\t%d", f.Number, e.Time/1e9, e.Time%1e9, len(f.Data)+f.Cut))
		}
		warned = warned || e.Kind == event.KindNote
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("got %q, tshark has %q", got[i], want[i])
		}
	}
	if len(got) != len(want) || warned != (tsharkErr != nil) {
		t.Fatalf("%d frames, warned %v; tshark has %d, error %v", len(got), warned, len(want), tsharkErr)
	}
}

func TestRealCapturesAgreeWithTshark(t *testing.T) {
	for _, path := range sharedCaptures(t, "captures") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			agreeWithTshark(t, load(t, path))
		})
	}
}

func TestBlocksAreNumberedAsTsharkDoes(t *testing.T) {
	w := little
	agreeWithTshark(t, slices.Concat(w.pcapng(traffic[:2]...), w.block(0xbad, w.words(32473, 0)), w.block(0x40000bad, w.words(32473, 0)),
		w.block(9, []byte("__REALTIME_TIMESTAMP=1700000000000000\nMESSAGE=hello\n")), w.block(4, w.words(0)), w.block(0x7777, w.words(0)),
		w.pcapng(traffic[2:]...)))
}

func TestFilesThatWiresharkWrites(t *testing.T) {
	dir := t.TempDir()
	save := func(name string, file []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, file, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	whole, early, late := save("whole", pcap(traffic...)), save("early", pcap(traffic[:2]...)), save("late", pcap(traffic[2:]...))
	for _, command := range [][]string{
		{"editcap", "-F", "nsecpcap", whole, "-"},
		{"editcap", "-F", "modpcap", whole, "-"},
		{"editcap", "-F", "pcapng", "-a", "2:a comment", whole, "-"},
		{"mergecap", "-I", "none", "-w", "-", late, early},
	} {
		file, err := exec.Command(testenv.Tool(t, command[0]), command[1:]...).Output()
		if err != nil {
			t.Fatal(command, err)
		}
		wantSame(t, read(t, file), read(t, pcap(traffic...)))
	}
}

// carRecords returns the whole records of the cars' captures, which are all little-endian pcap.
func carRecords(b *testing.B) (records []record) {
	for _, path := range sharedCaptures(b, "captures/cars") {
		file := load(b, path)
		_, summary, err := tryRead(file, capture.Options{})
		if err != nil {
			b.Fatal(err)
		}
		for file = file[24:]; summary.Packets > 0; summary.Packets-- {
			size := int(file[8]) | int(file[9])<<8
			records = append(records, record{at: 20 * ms * time.Duration(len(records)), data: file[16 : 16+size]})
			file = file[16+size:]
		}
	}
	return records
}

func BenchmarkRead(b *testing.B) {
	records := carRecords(b)
	for _, c := range []struct {
		name string
		file []byte
	}{
		{"pcap", pcap(records...)},
		{"pcapng", little.pcapng(records...)},
		{"interfaces", slices.Concat(little.pcapng(), little.link(1), join(records, func(r record) []byte { return little.packet(int(r.data[11]&1), r) }))},
		{"gzip", gzipped(pcap(records...))},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				summary, err := capture.Read(bytes.NewReader(c.file), capture.Options{}, func(event.Event) error { return nil })
				if err != nil || summary.Packets != len(records) {
					b.Fatal(summary, err)
				}
				b.SetBytes(summary.Bytes)
			}
		})
	}
}
