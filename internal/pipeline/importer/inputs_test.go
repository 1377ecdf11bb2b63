package importer_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"

	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var (
	pcap = "\xd4\xc3\xb2\xa1\x02\x00\x04\x00" + strings.Repeat("\x00", 12) + "\x01\x00\x00\x00"
	text = fmt.Sprintf("rx %x\nend\n", mme.New(mme.SlacParmReq, mme.MAC{2}, mme.Broadcast).Bytes())
	log  = `"2026-01-01T10:00:00.500Z","EVSE","Session Started: EVConnected",""` + "\n"
)

// zipped and tarred take names and contents in turn.
func zipped(entries ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for entry := range slices.Chunk(entries, 2) {
		_, _ = io.WriteString(testenv.Must(w.Create(entry[0])), entry[1])
	}
	_ = w.Close()
	return b.String()
}

func tarred(entries ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for entry := range slices.Chunk(entries, 2) {
		_ = w.WriteHeader(&tar.Header{Name: entry[0], Size: int64(len(entry[1]))})
		_, _ = io.WriteString(w, entry[1])
	}
	_ = w.Close()
	return b.String()
}

func gzipped(data string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, data)
	_ = w.Close()
	return b.String()
}

// inFolder makes a folder of files, given as for zipped, and goes there.
func inFolder(t testing.TB, files ...string) {
	t.Chdir(t.TempDir())
	for file := range slices.Chunk(files, 2) {
		if err := errors.Join(os.MkdirAll(filepath.Dir(file[0]), 0o700), os.WriteFile(file[0], []byte(file[1]), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
}

func found(search importer.Search, paths ...string) string {
	var parts []string
	for in, err := range search.Inputs(context.Background(), paths) {
		if err != nil {
			return err.Error()
		}
		what := "passed over"
		if in.Err != nil {
			what = in.Err.Error()
		} else if !in.PassedOver {
			content, err := io.ReadAll(in.Content)
			what = map[string]string{pcap: "pcap", text: "text"}[string(content)]
			if err != nil {
				what = err.Error()
			}
		}
		if in.EventLog != nil {
			what += " with log"
		}
		parts = append(parts, strings.Join(append([]string{in.Path, what}, in.Warnings...), ": "))
	}
	return strings.Join(parts, "\n")
}

func wantFound(t *testing.T, got string, want ...string) {
	t.Helper()
	if got != strings.Join(want, "\n") {
		t.Errorf("got\n%s\nwant\n%s", got, strings.Join(want, "\n"))
	}
}

func TestArchivesOfEveryKind(t *testing.T) {
	entries := []string{
		"notes.txt", "words", "./one/ethernet-traffic.dump", pcap, "__MACOSX/one/._a.pcap", "junk", "two/.DS_Store", "junk", `two\serial.log`, text,
		"../../up.pcap.gz", gzipped(pcap), "inner.tgz", gzipped(tarred("deep.zip", zipped("a", pcap))), "sheet.xlsx", zipped(), "one/eventlog.csv", log,
	}
	for name, archive := range map[string]string{"zip": zipped(entries...), "tar": tarred(entries...), "tar.gz": gzipped(tarred(entries...)), "zip.gz": gzipped(zipped(entries...))} {
		t.Run(name, func(t *testing.T) {
			inFolder(t, "a", archive)
			for _, path := range []string{"a", importer.Stdin} {
				wantFound(t, found(importer.Search{Stdin: strings.NewReader(archive)}, path), path+"/notes.txt: passed over",
					path+"/one/ethernet-traffic.dump: pcap with log", path+"/two/serial.log: text", path+"/up.pcap.gz: pcap", path+"/inner.tgz/deep.zip/a: pcap")
			}
			if left := testenv.Must(os.ReadDir(".")); len(left) != 1 {
				t.Errorf("the folder holds %v", left)
			}
		})
	}
}

func TestArchivesThatOtherToolsWrite(t *testing.T) {
	inFolder(t, "s/"+strings.Repeat("long", 30)+"/a.pcap", pcap, "s/b.txt", text)
	for _, command := range []string{"tar cf - --format=v7 s/b.txt", "tar cJf - --format=pax s", "tar cjf - s", "tar cf - --zstd s", "zip -qr - s", "zip -qr -Z bzip2 - s"} {
		args := strings.Fields(command)
		archive := testenv.Must(exec.Command(testenv.Tool(t, args[0]), args[1:]...).Output())
		got := found(importer.Search{Stdin: bytes.NewReader(archive)}, importer.Stdin)
		if !strings.Contains(got, "-/s/b.txt: text") || strings.Contains(got, "long/a.pcap: pcap") == strings.Contains(command, "v7") {
			t.Errorf("%s: %s", command, got)
		}
	}
}

func TestAFolderWithArchivesTextAndLogs(t *testing.T) {
	inFolder(t, "f/a/x.dump", pcap, "f/a/eventlog.csv", log, "f/b/x.txt", text, "f/b/incomplete-eventlog.csv", "words",
		"f/c.zip", zipped("x", pcap), "f/d.docx", zipped("word/document.xml", "words"), "f/e.zip", "PK\x03\x04 and no more")
	wantFound(t, found(importer.Search{}, "f"), "f/a/x.dump: pcap with log",
		"f/b/x.txt: text: the incomplete-eventlog.csv beside it is not used: it is no event log of EVerest", "f/c.zip/x: pcap", "f/d.docx: passed over",
		"f/e.zip: the zip archive is damaged or incomplete: its list of files cannot be read (zip: not a valid zip file)")
	wantFound(t, found(importer.Search{}, "f/a/x.dump", "f/d.docx"), "f/a/x.dump: pcap with log", "f/d.docx: the archive holds no capture")
	wantFound(t, found(importer.Search{NoEventLog: true}, "f/a"), "f/a/eventlog.csv: passed over", "f/a/x.dump: pcap")
}

func TestOnlyOneCaptureOfAnArchiveTakesAPilotTrace(t *testing.T) {
	inFolder(t, "one", zipped("a", pcap, "scope.csv", "0,9"), "two", zipped("a", pcap, "b", text))
	wantFound(t, found(importer.Search{OnlyOne: errors.New("too many")}, "one", "two"), "one/a: pcap", "one/scope.csv: passed over", "two: too many")
}

func TestDamagedArchives(t *testing.T) {
	whole := tarred("a", pcap, "b.pcap", pcap)
	flipped := []byte(gzipped(whole))
	flipped[len(flipped)-6] ^= 1
	locked := []byte(zipped("a.pcap", pcap))
	locked[bytes.Index(locked, []byte("PK\x01\x02"))+8] |= 1
	inFolder(t, "cut", whole[:1200], "flipped", string(flipped), "locked", string(locked))
	wantFound(t, found(importer.Search{}, "cut", "flipped", "locked"), "cut/a: pcap", "cut: the tar data is cut short: unexpected EOF",
		"flipped: cannot unpack the gzip data: gzip: invalid checksum", "locked/a.pcap: it is encrypted; unpack it first")
}

func TestLimitsOfArchives(t *testing.T) {
	nested := pcap
	for range 5 {
		nested = zipped("z", nested, "later", pcap)
	}
	var huge, hugeZip bytes.Buffer
	_ = tar.NewWriter(&huge).WriteHeader(&tar.Header{Name: "a.pcap", Size: 1 << 32})
	w := zip.NewWriter(&hugeZip)
	_, _ = w.CreateRaw(&zip.FileHeader{Name: "a.pcap", Method: zip.Deflate, UncompressedSize64: 1 << 40})
	_ = w.Close()
	zeros := strings.Repeat(gzipped(strings.Repeat("\x00", 1<<20)), 300)
	const size = "the archive unpacks to more than the limit of 256 MiB for one of its size; unpack it first"
	for archive, want := range map[string]string{
		nested: "archives are nested more than the limit of 4 deep; unpack it first",
		gzipped(strings.Repeat(tarred("a", "")[:512], 20_001)): "the archive has more than the limit of 20000 entries; unpack it first",
		huge.String():                                   size,
		hugeZip.String():                                size,
		gzipped(tarred("a", "")) + zeros:                size,
		zipped("a.tgz", gzipped(tarred("a", ""))+zeros): "unpack it first",
	} {
		inFolder(t, "a", archive)
		if got := found(importer.Search{}, "a"); !strings.HasPrefix(got, "a: ") || !strings.HasSuffix(got, want) || strings.Contains(got, "\n") {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
}

func TestAnEntryOfAnArchiveIsInItsFolder(t *testing.T) {
	for path, want := range map[string]string{"cars.tar.gz/a.pcap": "cars", "cars.zip/BMW/a.pcap": "BMW", "-/a.pcap": ""} {
		if got := (importer.File{Path: path}).Folder(); got != want {
			t.Errorf("%s: %q, want %q", path, got, want)
		}
	}
}

func FuzzArchive(f *testing.F) {
	f.Add([]byte(zipped("a/b", pcap, "a/eventlog.csv", log, "c", zipped("d", text))))
	f.Add([]byte(tarred("a", gzipped(pcap), "b", tarred("c", text))))
	f.Add([]byte(gzipped(tarred("a", pcap))))
	f.Fuzz(func(t *testing.T, archive []byte) {
		inputs := 0
		for in, err := range (importer.Search{Stdin: bytes.NewReader(archive)}).Inputs(t.Context(), []string{importer.Stdin}) {
			if err != nil {
				t.Fatal(err)
			}
			inputs++
			if slices.Contains(strings.Split(in.Path, "/"), "..") || (in.Content != nil) == (in.Err != nil || in.PassedOver) {
				t.Fatalf("%+v", in)
			}
		}
		if inputs == 0 {
			t.Fatal("neither an input nor an error")
		}
	})
}
