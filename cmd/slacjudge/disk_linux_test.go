package main

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

// smallDisk mounts a file system that only this goroutine and the processes that it starts can see.
// It returns a data folder on it, a way to fill it, and a way to free it again.
func smallDisk(t *testing.T) (data string, fill func(leave int64), free func()) {
	testenv.Root(t)
	dir := t.TempDir()
	runtime.LockOSThread() // never undone: the thread ends with the goroutine, and the mount with it
	err := unix.Unshare(unix.CLONE_NEWNS)
	if err == nil {
		err = unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "")
	}
	if err == nil {
		err = unix.Mount("tmpfs", dir, "tmpfs", 0, "size=32m")
	}
	if err != nil {
		testenv.Missing(t, "needs a mount namespace: "+err.Error())
	}
	t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
	ballast := filepath.Join(dir, "ballast")
	fill = func(leave int64) {
		_ = os.WriteFile(ballast, make([]byte, 32<<20), 0o600) // which fails once the disk is full
		if info, err := os.Stat(ballast); err != nil || os.Truncate(ballast, info.Size()-leave) != nil {
			t.Fatal("cannot fill the disk")
		}
	}
	return filepath.Join(dir, "data"), fill, func() { _ = os.Remove(ballast) }
}

func undisturbedTally(t *testing.T) term.Tally {
	tally := term.Tally{}
	for _, v := range undisturbed(t) {
		tally[v]++
	}
	return tally
}

const diskFull = `no space left|disk is full`

// expectSound wants rejudge to find nothing to change, and the store to hold at least so many runs that are whole.
func expectSound(t *testing.T, data string, runs int, want term.Tally) {
	t.Helper()
	if r := spawn(t, data, "rejudge", "--format", "json").wait(); r.exit != exitPass || !regexp.MustCompile(`"changed": *\[\s*\]`).MatchString(r.stdout) {
		t.Errorf("rejudge gives %+v", r)
	}
	whole := 0
	for _, row := range decode[[]map[string]int](t, spawn(t, data, "sql", "SELECT pass, inconc, fail FROM runs", "--format", "json").wait()) {
		if row["pass"] == want[judge.Pass] && row["inconc"] == want[judge.Inconc] && row["fail"] == want[judge.Fail] {
			whole++
		}
	}
	if whole < runs {
		t.Errorf("%d runs are whole, want %d", whole, runs)
	}
}

func TestAFullDiskStopsARunWithAClearErrorAndDamagesNothing(t *testing.T) {
	t.Parallel()
	want := undisturbedTally(t)
	data, fill, free := smallDisk(t)
	expectFull := func(r result) {
		t.Helper()
		if r.exit != exitError || !regexp.MustCompile(diskFull).MatchString(r.stderr) {
			t.Errorf("got %+v", r)
		}
		free()
		expectSound(t, data, 1, want)
	}
	spawn(t, data, sampleRun()...).wait()
	for _, leave := range []int64{0, 48 << 10} {
		fill(leave)
		expectFull(spawn(t, data, sampleRun()...).wait())
	}

	p := spawn(t, data, slowSample(t, 8*time.Second)...)
	id := p.await(`run (\w+):`)
	p.await(verdictLine.String())
	fill(0)
	expectFull(p.wait())
	if r := spawn(t, data, "run", "--resume", id).wait(); r.exit != exitFail {
		t.Errorf("resuming gives %+v", r)
	}
	expectSound(t, data, 2, want)
}

func TestALabOutlastsAFullDisk(t *testing.T) {
	t.Parallel()
	want := undisturbedTally(t)
	data, fill, free := smallDisk(t)
	serve, url := serveOwn(t, data)
	run := spawn(t, t.TempDir(), slowSample(t, 4*time.Second, "--nats", url)...)
	run.await(verdictLine.String())
	fill(0)
	serve.await(`no space left.*benches spool`)
	run.await("events wait in")
	free()
	if r := run.wait(); r.exit != exitFail {
		t.Errorf("got %+v", r)
	}
	expectSound(t, data, 1, want)
}
