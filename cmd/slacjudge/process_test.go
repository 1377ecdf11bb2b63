package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
)

// TestMain lets the test binary stand in for the programs of a lab, so that tests can kill real processes.
func TestMain(m *testing.M) {
	_ = os.Unsetenv("SLACJUDGE_NATS") // no test may join the developer's own lab
	var err error
	switch os.Getenv("SLACJUDGE_TEST_AS") {
	case "":
		os.Exit(m.Run())
	case "slacjudge":
		main()
	case "nats-server":
		err = natsServer(os.Args[1])
	case "follower":
		err = followStdin(os.Args[1], os.Args[2])
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(exitError)
	}
}

// natsServer is a stock NATS server with a configuration file.
func natsServer(config string) error {
	opts, err := server.ProcessConfigFile(config)
	if err != nil {
		return err
	}
	s, err := server.NewServer(opts)
	if err != nil {
		return err
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
	return nil
}

// followStdin is capture --follow, on a link whose observations come on stdin.
func followStdin(data, url string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	var link hal.Fanout
	go func() {
		defer stop()
		for in := json.NewDecoder(os.Stdin); ; {
			var o hal.Observation
			if in.Decode(&o) != nil {
				return
			}
			link.Tell(o)
		}
	}()
	node := live.Node{Data: data, Remote: bus.Remote{URL: url}, Notify: func(s string) { fmt.Println(s) }}
	return node.Follow(ctx, "bench", map[string]hal.Tap{"link": &link}, func() { fmt.Println("following") })
}

// output is what a process has written so far.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// process is a child that ends with its test at the latest.
type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdin          io.Writer
	stdout, stderr output
	ended          chan struct{}
}

const testPatience = 90 * time.Second

func spawnAs(t testing.TB, as string, args ...string) *process {
	t.Helper()
	self, err := os.Executable()
	p := &process{t: t, cmd: exec.Command(self, args...), ended: make(chan struct{})}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), "SLACJUDGE_TEST_AS="+as), &p.stdout, &p.stderr
	if err == nil {
		p.stdin, err = p.cmd.StdinPipe()
	}
	if err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait() // the exit code says it all
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			text := p.stderr.String()
			t.Logf("%s %q said:\n%s", as, args, text[max(0, len(text)-1500):])
		}
	})
	return p
}

// spawn starts a command line as a process of its own.
func spawn(t testing.TB, data string, args ...string) *process {
	t.Helper()
	return spawnAs(t, "slacjudge", append([]string{"--data", data}, args...)...)
}

// await returns the last group of a pattern, once the process has written something that matches it.
func (p *process) await(pattern string) string {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	for start, last := time.Now(), false; !last; {
		select {
		case <-p.ended:
			last = true
		case <-time.After(5 * time.Millisecond):
			last = time.Since(start) > testPatience
		}
		if m := re.FindStringSubmatch(p.stdout.String() + p.stderr.String()); m != nil {
			return m[len(m)-1]
		}
	}
	p.t.Fatalf("%q never said %q:\n%s%s", p.cmd.Args[1:], pattern, &p.stdout, &p.stderr)
	return ""
}

// kill is kill -9.
func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.ended
}

// interrupt is Ctrl-C.
func (p *process) interrupt() result {
	p.t.Helper()
	_ = p.cmd.Process.Signal(os.Interrupt)
	return p.wait()
}

func (p *process) wait() result {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(testPatience):
		p.t.Fatalf("%q does not end:\n%s%s", p.cmd.Args[1:], &p.stdout, &p.stderr)
	}
	return result{p.cmd.ProcessState.ExitCode(), p.stdout.String(), p.stderr.String()}
}

// serveOwn starts serve with its own server on any loopback port, and returns its URL.
func serveOwn(t testing.TB, data string, args ...string) (*process, string) {
	t.Helper()
	p := spawn(t, data, append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	return p, p.await(`serving .* on (\S+),`)
}

// spareAddress returns a loopback address that was free a moment ago.
func spareAddress(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

// tempText writes a private file, and returns its path.
func tempText(t testing.TB, format string, args ...any) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, fmt.Appendf(nil, format, args...), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func waitUntil(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > testPatience {
			t.Fatal("waited in vain until " + what)
		}
	}
}
