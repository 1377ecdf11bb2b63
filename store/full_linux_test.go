package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

func smallDisk(t *testing.T, size string) (dir string, resize func(string)) {
	t.Helper()
	testenv.Root(t)
	dir = t.TempDir()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size="+size); err != nil {
		testenv.Missing(t, "needs to mount a tmpfs: "+err.Error())
	}
	t.Cleanup(func() {
		runtime.GC()
		must(t, unix.Unmount(dir, unix.MNT_DETACH))
	})
	return dir, func(size string) { must(t, unix.Mount("tmpfs", dir, "tmpfs", unix.MS_REMOUNT, "size="+size)) }
}

// The sizes make the disk fill up in a write to the log, in folding the log into the file, and in a direct write.
func TestAFullDiskDamagesNothing(t *testing.T) {
	for _, c := range []struct {
		disk   string
		frames int
	}{{"1m", 500}, {"4m", 2000}, {"12m", 30_000}} {
		t.Run(c.disk, func(t *testing.T) {
			dir, resize := smallDisk(t, c.disk)
			s, stored := openAt(t, dir), 0
			add := func() error {
				run := fmt.Sprint("r", stored)
				return s.Append(t.Context(), sampleRun(run, c.frames), scored(run, "a", judge.Pass))
			}
			err := add()
			for ; err == nil; err = add() {
				stored++
			}
			if !errors.Is(err, ErrFull) || stored == 0 {
				t.Fatalf("after %d runs: %v", stored, err)
			}
			// The write that failed may have been committed before its error, but not in part.
			const whole = "SELECT count(*) FROM runs r WHERE pass = 1 AND events = (SELECT count(*) FROM events e WHERE e.run = r.run) AND run <> "
			expectRows(t, openAt(t, dir), fmt.Sprintf("%s'r%d'", whole, stored), fmt.Sprintf("[[%d]]", stored))

			resize("64m")
			must(t, add())
			expectRows(t, s, whole+"''", fmt.Sprintf("[[%d]]", stored+1))
		})
	}
}

func TestNoRoomForANewStoreLeavesNoHalfOne(t *testing.T) {
	dir, resize := smallDisk(t, "64k")
	if _, err := Open(t.Context(), dir, nil); !errors.Is(err, ErrFull) {
		t.Fatalf("got %v", err)
	}
	if _, err := os.Stat(filepath.Join(dir, "store", "slacjudge.duckdb")); err == nil {
		t.Error("it left a database")
	}
	resize("8m")
	must(t, openAt(t, dir).Append(t.Context(), sampleRun("r", 1), nil))
}
