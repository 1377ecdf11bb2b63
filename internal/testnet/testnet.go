// Package testnet gives a test a network of its own, with a cable in it.
package testnet

import (
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testenv"
)

// The two ends of the cable.
const (
	Tester = "veth0"
	Device = "veth1"
)

// Enter moves the calling goroutine, for good, into a new network namespace that holds a veth pair.
// Sockets that this goroutine opens and programs that it starts are in there. Those of other
// goroutines are not, so each subtest enters a namespace of its own.
func Enter(t testing.TB) {
	t.Helper()
	testenv.Root(t)
	testenv.Tool(t, "ip")
	runtime.LockOSThread() // never undone: the thread ends with the goroutine, and the namespace with it
	if err := unshare(); err != nil {
		testenv.Missing(t, "needs a network namespace: "+err.Error())
	}
	IP(t, "link add name "+Tester+" type veth peer name "+Device, "link set lo up", "link set "+Tester+" up", "link set "+Device+" up")
}

// IP runs commands of ip(8). Only the goroutine that called Enter may call it.
func IP(t testing.TB, commands ...string) {
	t.Helper()
	ip := exec.Command("ip", "-batch", "-")
	ip.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if out, err := ip.CombinedOutput(); err != nil {
		t.Fatalf("ip %q: %v\n%s", commands, err, out)
	}
}
