package netns

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Start starts a command, which has its SysProcAttr, as root of new user, network and mount namespaces.
func Start(cmd *exec.Cmd) error {
	attr := cmd.SysProcAttr
	attr.Cloneflags = unix.CLONE_NEWUSER | unix.CLONE_NEWNET | unix.CLONE_NEWNS
	attr.UidMappings, attr.GidMappings = idMap("uid_map", os.Geteuid(), unix.CAP_SETUID), idMap("gid_map", os.Getegid(), unix.CAP_SETGID)
	// After setcap the kernel would not let us write the child's maps.
	if err := unix.Prctl(unix.PR_SET_DUMPABLE, 1, 0, 0, 0); err != nil {
		return err
	}
	err := cmd.Start()
	if errors.Is(err, unix.EINVAL) { // a kernel that was built without them
		return forbidden(unix.EINVAL)
	}
	return explain(err)
}

// idMap makes our own id root. Root keeps all ids, and with them its rights to the files of others.
func idMap(file string, own, capability int) (ids []syscall.SysProcIDMap) {
	var rights [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &rights[0])
	if err == nil && own == 0 && rights[0].Effective&(1<<capability) != 0 {
		text, _ := os.ReadFile("/proc/self/" + file) // without it, one id will do
		for line := range strings.Lines(string(text)) {
			var first, outside, size int
			if _, err := fmt.Sscan(line, &first, &outside, &size); err == nil {
				ids = append(ids, syscall.SysProcIDMap{ContainerID: first, HostID: first, Size: size})
			}
		}
	}
	if ids == nil {
		return []syscall.SysProcIDMap{{HostID: own, Size: 1}}
	}
	return ids
}

func explain(err error) error {
	var code syscall.Errno
	if errors.As(err, &code) && (errors.Is(code, os.ErrPermission) || code == unix.ENOSPC || code == unix.EUSERS || code == unix.ENOSYS) {
		return forbidden(code)
	}
	return err
}

// KillDescendants ends all that this process has started since Build, daemons too: their orphans become its children.
func KillDescendants() {
	for end := time.Now().Add(5 * time.Second); time.Now().Before(end); {
		switch pid, err := unix.Wait4(-1, nil, unix.WNOHANG, nil); {
		case errors.Is(err, unix.ECHILD):
			return
		case pid <= 0:
			for _, child := range children() {
				_ = unix.Kill(child, unix.SIGKILL) // it fails only for one that has gone
			}
			time.Sleep(2 * time.Millisecond)
		}
	}
}

func children() (pids []int) {
	parent := fmt.Appendf(nil, "\nPPid:\t%d\n", os.Getpid())
	paths, _ := filepath.Glob("/proc/[0-9]*/status") // the pattern is well formed
	for _, path := range paths {
		status, _ := os.ReadFile(path) // a process may end meanwhile
		if pid, err := strconv.Atoi(filepath.Base(filepath.Dir(path))); err == nil && bytes.Contains(status, parent) {
			pids = append(pids, pid)
		}
	}
	return pids
}
