package store

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/slacjudge/slacjudge/judge"
)

const writerEnv = "STORE_TEST_WRITER"

// TestMain makes the test program a writer if asked: it stores run after run, and prints each id once it is on disk.
func TestMain(m *testing.M) {
	name, dir, isWriter := strings.Cut(os.Getenv(writerEnv), ":")
	if !isWriter {
		os.Exit(m.Run())
	}
	s, err := Open(context.Background(), dir, nil)
	for n := 0; err == nil; n++ {
		run := fmt.Sprint(name, "-", n)
		err = s.Append(context.Background(), sampleRun(run, 2000), scored(run, "a", judge.Pass))
		if err == nil {
			_, err = fmt.Println(run)
		}
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

func TestProcessesTakeTurnsAndAKillLosesNothingAcknowledged(t *testing.T) {
	dir := t.TempDir() // the writers also race to create the store
	var (
		writers []*exec.Cmd
		outputs []*bufio.Scanner
		stored  []string
	)
	for _, name := range []string{"one", "two"} {
		cmd := exec.CommandContext(t.Context(), os.Args[0])
		cmd.Env, cmd.Stderr = append(os.Environ(), writerEnv+"="+name+":"+dir), os.Stderr
		out, err := cmd.StdoutPipe()
		must(t, errors.Join(err, cmd.Start()))
		writers, outputs = append(writers, cmd), append(outputs, bufio.NewScanner(out))
	}
	const broken = "SELECT count(*) FROM runs r WHERE pass <> 1 OR 2002 <> (SELECT count(*) FROM events e WHERE e.run = r.run)"
	for range 3 {
		for _, out := range outputs {
			if !out.Scan() {
				t.Fatal("a writer failed")
			}
			stored = append(stored, out.Text())
		}
		expectRows(t, openAt(t, dir), broken, "[[0]]")
	}
	for i, cmd := range writers {
		must(t, cmd.Process.Kill())
		for outputs[i].Scan() {
			stored = append(stored, outputs[i].Text())
		}
		_ = cmd.Wait()
	}
	s := openAt(t, dir)
	must(t, s.Runs(t.Context(), Filter{Runs: stored}, func(Run) error { return nil }))
	expectRows(t, s, broken, "[[0]]")
}

func TestGoroutinesShareAStore(t *testing.T) {
	s := openAt(t, t.TempDir())
	var all sync.WaitGroup
	for i := range 6 {
		all.Go(func() {
			run := fmt.Sprint("r", i%3)
			err := s.Append(t.Context(), sampleRun(run, 3), scored(run, "a", judge.Pass))
			if outcomes, reading := s.Outcomes(t.Context(), run); err != nil || len(outcomes) != 1 {
				t.Error(err, reading, outcomes)
			}
		})
	}
	all.Wait()
	expectRows(t, s, "SELECT (SELECT count(*) FROM events), (SELECT count(*) FROM history)", "[[15 3]]")
}

func TestALongWaitIsNotedAndCanBeGivenUp(t *testing.T) {
	s := openAt(t, t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	s.waiting = func(string) { cancel() }
	must(t, s.Read(t.Context(), func(*Snapshot) error {
		if err := s.Append(ctx, sampleRun("r", 0), nil); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		return nil
	}))
	must(t, s.Append(t.Context(), sampleRun("r", 0), nil))
}
