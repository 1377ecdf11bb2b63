package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/judge"
)

// logStream returns the lab's stream as a plain NATS client sees it.
func logStream(t testing.TB, url string, opts ...nats.Option) (*nats.Conn, jetstream.Stream) {
	t.Helper()
	conn, err := nats.Connect(url, opts...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	js, _ := jetstream.New(conn)
	var stream jetstream.Stream
	waitUntil(t, "the stream answers", func() bool {
		stream, err = js.Stream(t.Context(), "SLACJUDGE")
		return err == nil
	})
	return conn, stream
}

func TestALabJudgesStoresShowsAndTrims(t *testing.T) {
	t.Parallel()
	want, data := undisturbed(t), t.TempDir()
	serve, url := serveOwn(t, data)
	watchJSONLines, watchText := spawn(t, data, "watch", "--format", "json"), spawn(t, t.TempDir(), "watch", "--nats", url)
	watchJSONLines.await("watching")
	watchText.await("watching")

	conn, stream := logStream(t, url)
	for _, subject := range []string{"slacjudge.log.r.1.open", "slacjudge.log.r.1.events", "slacjudge.log.no.such.subject"} {
		if _, err := conn.Request(subject, []byte("junk"), testPatience); err != nil {
			t.Fatal(err)
		}
	}
	expectStored(t, data, slacjudge(t, t.TempDir(), sampleRun("--nats", url, "--format", "json")...), want)
	serve.await(`no\.such\.subject is set aside`)
	if aside, _ := os.ReadDir(filepath.Join(data, "rejected")); len(aside) != 3 {
		t.Errorf("set aside are %v", aside)
	}
	waitUntil(t, "the events are trimmed", func() bool {
		info, err := stream.Info(t.Context(), jetstream.WithSubjectFilter("slacjudge.log.*.*.events"))
		return err == nil && len(info.State.Subjects) == 0
	})

	watchText.await(`link +frame \d+ out CM_SLAC_PARM.REQ \S+ > ff:ff:ff:ff:ff:ff`)
	watchText.await(`fail +\w+ TC_SECC_CMN_VTB_CmSlacParm_001`)
	waitUntil(t, "watch has shown every verdict", func() bool {
		seen := map[string]judge.Verdict{}
		for line := range strings.Lines(watchJSONLines.stdout.String()) {
			var w watchJSON
			if json.Unmarshal([]byte(line), &w) == nil && w.Verdict != nil {
				seen[w.Verdict.Subject] = w.Verdict.Verdict
			}
		}
		return maps.Equal(seen, want)
	})

	for line, refusal := range map[string]string{"serve --listen 127.0.0.1:0": "already runs", "serve --nats " + url: "--role judge"} {
		dir := data
		if strings.Contains(line, url) {
			dir = t.TempDir()
		}
		if r := spawn(t, dir, strings.Fields(line)...).wait(); r.exit != exitError || !strings.Contains(r.stderr, refusal) {
			t.Errorf("%s: got %+v", line, r)
		}
	}
	for _, p := range []*process{watchText, serve} {
		if r := p.interrupt(); r.exit != exitPass {
			t.Errorf("got %+v", r)
		}
	}
	expectPrivate(t, filepath.Join(data, "nats"))
	expectPrivate(t, filepath.Join(data, "rejected"))
}

func TestARunThatIsKilledInALabIsResumedThere(t *testing.T) {
	t.Parallel()
	want, data, bench := undisturbed(t), t.TempDir(), t.TempDir()
	_, url := serveOwn(t, data)
	p := spawn(t, bench, slowSample(t, 10*time.Second, "--nats", url)...)
	id := p.await(`run (\w+):`)
	p.await(verdictLine.String())
	p.kill()
	expectStored(t, data, slacjudge(t, bench, "run", "--resume", id, "--nats", url, "--format", "json"), want)
	if left, _ := filepath.Glob(filepath.Join(bench, "spool", "*", "*")); len(left) != 0 {
		t.Errorf("spools are left: %v", left)
	}
}

func TestAClientWithoutCredentialsCanNeitherReadNorPublish(t *testing.T) {
	t.Parallel()
	const secret = "the-labs-secret-token"
	want, data, token := undisturbed(t), t.TempDir(), tempText(t, "%s\n", secret)
	serve, url := serveOwn(t, data, "--token-file", token)
	said := ""
	for _, args := range [][]string{sampleRun(), {"watch"}, {"serve", "--role", "judge"}, {"watch", "--token-file", tempText(t, "wrong")}} {
		r := spawn(t, t.TempDir(), append(args, "--nats", url)...).wait()
		if r.exit != exitError || r.stdout != "" || !strings.Contains(r.stderr, "credentials") {
			t.Errorf("%q: got %+v", args, r)
		}
	}

	// A client that skips the handshake fares no better.
	raw, err := net.Dial("tcp", strings.TrimPrefix(url, "nats://"))
	if err != nil {
		t.Fatal(err)
	}
	defer raw.Close()
	fmt.Fprint(raw, "SUB > 1\r\nPUB slacjudge.log.r.1.events 1\r\nx\r\n")
	_ = raw.SetDeadline(time.Now().Add(testPatience))
	if answer, _ := io.ReadAll(raw); !strings.Contains(string(answer), "Authorization Violation") {
		t.Errorf("the server answers %q", answer)
	}
	_, stream := logStream(t, url, nats.Token(secret))
	if n := stream.CachedInfo().State.LastSeq; n != 1 {
		t.Errorf("the log has had %d messages, and only the archiver has written", n)
	}

	for _, access := range [][]string{{"--nats", url, "--token-file", token}, {"--nats", strings.Replace(url, "//", "//"+secret+"@", 1)}} {
		r := slacjudge(t, data, sampleRun(append(access, "--format", "json")...)...)
		expectStored(t, data, r, want)
		said += r.stdout + r.stderr
	}
	r := serve.interrupt()
	_ = filepath.WalkDir(data, func(path string, _ os.DirEntry, _ error) error {
		text, _ := os.ReadFile(path)
		said += string(text)
		return nil
	})
	if strings.Contains(said+r.stdout+r.stderr, secret) {
		t.Error("the token is shown or stored")
	}
}

func TestAClusterLosesItsLeaderInMidRun(t *testing.T) {
	t.Parallel()
	want, data := undisturbed(t), t.TempDir()
	var urls, routes []string
	for range 3 {
		urls, routes = append(urls, spareAddress(t)), append(routes, spareAddress(t))
	}
	nodes := map[string]*process{}
	for i, name := range []string{"a", "b", "c"} {
		nodes[name] = spawnAs(t, "nats-server", tempText(t,
			"server_name: %s\nlisten: %s\njetstream {store_dir: %q}\ncluster {name: lab, listen: %s, routes: [nats://%s]}\n",
			name, urls[i], t.TempDir(), routes[i], strings.Join(routes, ", nats://")))
	}
	for _, node := range nodes {
		node.await("Server is ready")
	}
	url := strings.Join(urls, ",")
	spawn(t, data, "serve", "--nats", url).await("with 3 replicas")
	_, stream := logStream(t, url)
	leader := stream.CachedInfo().Cluster.Leader

	run := spawn(t, t.TempDir(), slowSample(t, 6*time.Second, "--nats", url, "--format", "json")...)
	log, err := bus.Connect(t.Context(), bus.Remote{URL: url})
	if err != nil {
		t.Fatal(err)
	}
	waitUntil(t, "the first verdict is given", func() bool {
		last, _ := log.Last(t.Context(), bus.Filter{Topic: bus.Verdicts})
		return last.Seq > 0
	})
	log.Close()
	nodes[leader].kill()
	expectStored(t, data, run.wait(), want)

	if r := slacjudge(t, data, "sql", "SELECT count(*) AS n FROM history", "--format", "json"); decode[[]map[string]int](t, r)[0]["n"] != len(want) {
		t.Errorf("some verdict was revised: %s", r.stdout)
	}
	_, stream = logStream(t, url)
	if !slices.Contains([]string{"a", "b", "c"}, stream.CachedInfo().Cluster.Leader) || stream.CachedInfo().Cluster.Leader == leader {
		t.Errorf("the leader is now %q", stream.CachedInfo().Cluster.Leader)
	}
}
