package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

type judgedFiles struct {
	Files []struct {
		Path, Run, Error string
		Warnings         []string
		Attempts         []attemptJSON
		Connections      []judge.Connection
	}
}

// answeredAfter is a capture of 1 March 2024, in which a charger answers a vehicle's request after a delay.
func answeredAfter(t *testing.T, delay time.Duration) []byte {
	t.Helper()
	ev, evse, id := mme.MAC{2, 0, 0, 0, 0, 1}, mme.MAC{2, 0, 0, 0, 0, 2}, mme.RunID.Is(mme.Run{1, 2, 3, 4, 5, 6, 7, 8})
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(65535, layers.LinkTypeEthernet)
	for i, f := range []mme.Frame{mme.New(mme.SlacParmReq, ev, mme.Broadcast, id), mme.New(mme.SlacParmCnf, evse, ev, id, mme.ForwardingSTA.Is(ev))} {
		at, data := time.Date(2024, 3, 1, 12, 0, 0, 123_000, time.UTC).Add(time.Duration(i)*delay), f.Bytes()
		err = errors.Join(err, w.WritePacket(gopacket.CaptureInfo{Timestamp: at, CaptureLength: len(data), Length: len(data)}, data))
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// slowAnswer fails TP_match_response, and nothing else.
func slowAnswer(t *testing.T) []byte { return answeredAfter(t, 151_237*time.Microsecond) }

func putFile(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

// expectSQL checks the JSON of a query's rows, without its white space.
func expectSQL(t *testing.T, data, query, want string) {
	t.Helper()
	r := slacjudge(t, data, "--format", "json", "sql", query)
	if squeeze := strings.NewReplacer(" ", "", "\n", "").Replace; r.exit != 0 || squeeze(r.stdout) != squeeze(want) {
		t.Errorf("%s\n got %+v\nwant %s", query, r, want)
	}
}

func responseTime(t *testing.T, r result) judge.Finding {
	t.Helper()
	findings := decode[judgedFiles](t, r).Files[0].Attempts[0].Findings
	return findings[slices.IndexFunc(findings, func(f judge.Finding) bool { return f.Rule == "TP_match_response" })]
}

func TestJudgeWithoutTheStore(t *testing.T) {
	data, file := filepath.Join(t.TempDir(), "data"), putFile(t, t.TempDir(), "slow\x1b[2J.txt", slowAnswer(t))
	r := slacjudge(t, data, "judge", "--no-store", file)
	for _, want := range []string{`slow\x1b[2J.txt`, "fail    Vehicle 02:00:00:00:00:01 made 1 try in 151 ms with charger 02:00:00:00:00:02", "evse, TP_match_response, frames 1, 2", "1 file, 1 attempt"} {
		if r.exit != exitFail || !strings.Contains(r.stdout, want) {
			t.Errorf("want %q in %+v", want, r)
		}
	}
	for want, flags := range map[judge.Verdict][]string{
		judge.Fail: {"--uncertainty", "0"}, judge.Inconc: {"--uncertainty", "60ms"}, judge.Pass: {"--set", "TP_match_response.max=0.2"},
	} {
		r := slacjudge(t, data, append([]string{"--format", "json", "judge", "--no-store", file}, flags...)...)
		if f := responseTime(t, r); f.Verdict != want || *f.Measured != 151.237 || (f.Uncertainty <= 0.001) != (want == judge.Fail) || strings.Contains(r.stdout, "null") {
			t.Errorf("%v: %s", flags, r.stdout)
		}
	}
	if _, err := os.Stat(data); err == nil {
		t.Error("--no-store made the data folder")
	}
}

// asking is a capture in which a vehicle asks at the times given, and nobody answers.
func asking(t *testing.T, times ...time.Duration) []byte {
	t.Helper()
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(65535, layers.LinkTypeEthernet)
	data := mme.New(mme.SlacParmReq, mme.MAC{2, 0, 0, 0, 0, 1}, mme.Broadcast).Bytes()
	for _, at := range times {
		err = errors.Join(err, w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(1_700_000_000, 0).Add(at), CaptureLength: len(data), Length: len(data)}, data))
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func regularly(n int, interval time.Duration) (times []time.Duration) {
	for i := range n {
		times = append(times, time.Duration(i)*interval)
	}
	return times
}

func TestJudgeFoldsAttemptsAndConnectionsUnlessVerbose(t *testing.T) {
	file := putFile(t, t.TempDir(), "a.pcap", asking(t, append(regularly(40, 1051*time.Millisecond), 5*time.Minute, 5*time.Minute+time.Second, 10*time.Minute, 10*time.Minute+time.Second)...))
	r := slacjudge(t, "", "judge", "--no-store", file)
	inOrder(t, r.stdout, "never answered: 40 requests in 41.0 s (40 tries)", "Check that", "2 more connections that ended alike", "3 connections: 3 unanswered")
	if lines := strings.Count(r.stdout, "\n"); lines > 7 || r.exit != exitInconc {
		t.Errorf("%d lines: %+v", lines, r)
	}
	r = slacjudge(t, "", "judge", "--no-store", "--verbose", file)
	inOrder(t, r.stdout, "40 tries", "frames 1-1", "message_order", "frames 40-40", "2 tries", "frames 41-41")
	if n := strings.Count(r.stdout, "not matched"); n != 44 {
		t.Errorf("%d attempts are listed:\n%s", n, r.stdout)
	}
}

func TestJudgeListsEveryConnectionOfALongCapture(t *testing.T) {
	const n = 12_000 // more than the spool keeps in memory
	r := slacjudge(t, "", "--format", "json", "judge", "--no-store", putFile(t, t.TempDir(), "a.pcap", asking(t, regularly(n, time.Minute)...)))
	file := decode[struct {
		Files []struct{ Connections []judge.Connection }
	}](t, r).Files[0]
	if size := len(r.stdout) - strings.Index(r.stdout, `"connections"`); len(file.Connections) != n || size < maxSpooled {
		t.Fatalf("%d connections in %d bytes", len(file.Connections), size)
	}
	for i, c := range file.Connections {
		if c.FirstFrame != i+1 {
			t.Fatalf("connection %d begins at frame %d", i+1, c.FirstFrame)
		}
	}
}

func TestAPilotFailsWithoutSLAC(t *testing.T) {
	data, field := t.TempDir(), testenv.Shared(t, "field")
	args := []string{"judge", filepath.Join(field, "10-pilot-only.pcap"), "--pilot", filepath.Join(field, "10-pilot-only.csv")}
	r := slacjudge(t, data, args...)
	inOrder(t, r.stdout, "fail ", "plugged in and never asked", "evse, T_step_EF")
	f := decode[judgedFiles](t, slacjudge(t, data, append(args, "--format", "json")...)).Files[0]
	if r.exit != exitFail || len(f.Attempts) != 0 || len(f.Connections) != 1 || f.Connections[0].Deviations[0].Rule != "T_step_EF" {
		t.Errorf("exit %d: %+v", r.exit, f)
	}
	expectSQL(t, data, "SELECT verdict FROM findings WHERE rule = 'T_step_EF'", `[{"verdict": "fail"}]`)
}

func TestTheTextOnRealCapturesIsShort(t *testing.T) {
	paths := testenv.Must(filepath.Glob(filepath.Join(testenv.Shared(t, "captures"), "cars", "*", "*")))
	paths = append(paths, testenv.Must(filepath.Glob(filepath.Join(testenv.Shared(t, "captures"), "bench", "*")))...)
	total := 0
	for _, path := range paths {
		r := slacjudge(t, "", "judge", "--no-store", path)
		lines := strings.Count(r.stdout+r.stderr, "\n")
		total += lines
		if lines > 40 {
			t.Errorf("%s takes %d lines", path, lines)
		}
	}
	if len(paths) == 0 || total >= 10*len(paths) {
		t.Errorf("%d lines for %d files", total, len(paths))
	}
}

func TestJudgeGoesOnAfterABadFile(t *testing.T) {
	dir, data := t.TempDir(), t.TempDir()
	putFile(t, dir, "cars/b/slow.dat", slowAnswer(t))
	putFile(t, dir, "cars/a/broken.PCAP.gz", []byte("hello"))
	putFile(t, dir, "cars/a/._resource.pcap", []byte("hello"))
	putFile(t, dir, "cars/empty.log", nil)
	readme := putFile(t, dir, "docs/README", []byte("hello"))
	if err := os.Symlink("..", filepath.Join(dir, "cars", "b", "loop")); err != nil {
		t.Fatal(err)
	}
	r := slacjudge(t, data, "--format", "json", "judge", "--device-from-dir", readme, filepath.Join(dir, "cars"),
		putFile(t, dir, "nothing", nil), filepath.Join(dir, "absent"), filepath.Join(dir, "docs"))
	var got []string
	for _, f := range decode[judgedFiles](t, r).Files {
		got = append(got, strings.TrimPrefix(f.Error, dir))
		if (f.Run == "") != (f.Error != "") || !strings.Contains(r.stderr, f.Error) {
			t.Errorf("%+v", f)
		}
	}
	want := []string{"/docs/README: not a pcap or pcapng capture", "/cars/a/broken.PCAP.gz: not a pcap or pcapng capture", "",
		"/nothing: the file is empty", "/absent: no such file or directory", "/docs: the folder holds no capture"}
	if r.exit != exitError || !slices.Equal(got, want) || !strings.Contains(r.stderr, "passed over "+filepath.Join(dir, "cars", "empty.log")) {
		t.Errorf("exit %d, errors %q\n%s", r.exit, got, r.stderr)
	}
	expectSQL(t, data, "SELECT device, fail FROM runs", `[{"device": "b", "fail": 1}]`)
}

func TestACaptureWithoutAttemptsIsNoPass(t *testing.T) {
	const header = 24
	r := slacjudge(t, "", "--format", "json", "judge", "--no-store", putFile(t, t.TempDir(), "a.pcap", slowAnswer(t)[:header]))
	if f := decode[judgedFiles](t, r).Files[0]; r.exit != exitInconc || f.Error != "" || f.Attempts == nil || len(f.Warnings) == 0 {
		t.Errorf("got %+v", r)
	}
}

func TestTheSameContentIsStoredOnce(t *testing.T) {
	dir, data := t.TempDir(), t.TempDir()
	first := slacjudge(t, data, "--format", "json", "judge", putFile(t, dir, "a.pcap", slowAnswer(t)), putFile(t, dir, "b.pcap", slowAnswer(t)), "--label", "site=north")

	var packed, stdout, stderr bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(slowAnswer(t)); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	execute(t.Context(), []string{"--data", data, "--format", "json", "judge", "-", "--device", "van", "--set", "TP_match_response.max=0.2"}, &packed, &stdout, &stderr)
	files := append(decode[judgedFiles](t, first).Files, decode[judgedFiles](t, result{stdout: stdout.String()}).Files...)
	if files[0].Run == "" || files[1].Run != files[0].Run || files[2].Run != files[0].Run || !strings.Contains(stderr.String(), "already in the store") {
		t.Errorf("%+v\n%s", files, &stderr)
	}
	expectSQL(t, data, "SELECT device, labels, verdict FROM findings WHERE rule = 'TP_match_response'", `[{"device": "van", "labels": {"site": "north"}, "verdict": "pass"}]`)
	expectSQL(t, data, "SELECT (SELECT count(*) FROM frames) AS frames, overrides FROM history ORDER BY step",
		`[{"frames": 2, "overrides": []}, {"frames": 2, "overrides": ["TP_match_response.max=0.2"]}]`)
}

// interrupter is a pipe that stays open, and whose reader is interrupted while it waits.
type interrupter struct {
	interrupt func()
	until     <-chan struct{}
}

func (i interrupter) Read([]byte) (int, error) {
	i.interrupt()
	<-i.until
	return 0, io.EOF
}

func TestAnInterruptedPipeIsStored(t *testing.T) {
	data := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	var stdout, stderr bytes.Buffer
	exit := execute(ctx, []string{"--data", data, "--format", "json", "judge", putFile(t, t.TempDir(), "a.pcap", answeredAfter(t, time.Millisecond)), "-"},
		io.MultiReader(bytes.NewReader(slowAnswer(t)), interrupter{cancel, t.Context().Done()}), &stdout, &stderr)
	piped := decode[judgedFiles](t, result{exit, stdout.String(), stderr.String()}).Files[1]
	if exit != exitFail || piped.Run == "" || len(piped.Attempts) != 1 || piped.Error != "" {
		t.Errorf("exit %d: %+v", exit, piped)
	}
	expectSQL(t, data, "SELECT parse_filename(path) AS file FROM runs ORDER BY 1", `[{"file": "-"}, {"file": "a.pcap"}]`)
}

func TestJudgeMergesAPilotTrace(t *testing.T) {
	dir, data := t.TempDir(), t.TempDir()
	trace := []byte("time,volts\n")
	for i := range 2000 {
		trace = append(trace, []byte(strings.TrimSuffix((time.Duration(i)*10*time.Microsecond+time.Second).String(), "s")+",9.0\n")...)
	}
	r := slacjudge(t, data, "judge", putFile(t, dir, "a.pcap", slowAnswer(t)), "--pilot", putFile(t, dir, "scope.csv", trace), "--pilot-offset", "-1.5s")
	if r.exit != exitFail {
		t.Fatalf("%+v", r)
	}
	expectSQL(t, data, "SELECT time, detail ->> '$.pilot.state' AS state FROM events WHERE kind = 'pilot' ORDER BY time LIMIT 1",
		`[{"time": "2024-03-01T11:59:59.500123Z", "state": "B"}]`)
}

func TestJudgeRefusesFlagsThatMakeNoSense(t *testing.T) {
	for args, want := range map[string]string{
		"": "give a capture", "- -": "only once", "a --uncertainty -1ms": "negative", "a --uncertainty soon": "such as 2ms",
		"a --pilot-offset 1": "needs --pilot", "a b --pilot c": "one file", "a --pilot absent.csv": "absent.csv",
		"a --device x --device-from-dir": "device-from-dir", "a --label x": "KEY=VALUE", "a --set nonsense=1": "nonsense",
	} {
		r := slacjudge(t, t.TempDir(), strings.Fields("judge "+args)...)
		if r.exit != exitError || !strings.Contains(r.stderr, want) || r.stdout != "" {
			t.Errorf("judge %s: %+v", args, r)
		}
	}
}

func TestJudgeStoresThoughNobodyReadsItsOutput(t *testing.T) {
	data := t.TempDir()
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Close()
	_ = reader.Close()
	cmd := exec.Command(os.Args[0], "--data", data, "judge", putFile(t, t.TempDir(), "slow.pcap", slowAnswer(t)))
	cmd.Env, cmd.Stdout = append(os.Environ(), "SLACJUDGE_TEST_AS=slacjudge"), writer
	_ = cmd.Run() // it fails the capture
	if stored := decode[[]map[string]int](t, slacjudge(t, data, "--format", "json", "sql", "SELECT count(*) AS n FROM verdicts")); stored[0]["n"] != 1 {
		t.Errorf("%d verdicts are stored after %v", stored[0]["n"], cmd.ProcessState)
	}
}
