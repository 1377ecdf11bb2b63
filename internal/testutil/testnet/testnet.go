// Package testnet gives a test a network of its own, with a cable in it.
package testnet

import (
	"errors"
	"os"
	"os/exec"
	"path"
	"runtime"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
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

// Address gives an end of the cable one IPv6 link-local address, which can be used at once.
func Address(t testing.TB, end, address string) {
	t.Helper()
	IP(t, addressing(end, address)...)
}

func addressing(end, address string) []string {
	return []string{"link set " + end + " addrgenmode none", "link set " + end + " up", "address flush dev " + end, "address add " + address + "/64 dev " + end + " nodad"}
}

// Apart moves the device's end of the cable into a second namespace, and gives both ends an Address.
// It returns the start of a command line that runs a program in there.
func Apart(t testing.TB) []string {
	t.Helper()
	nsenter := testenv.Tool(t, "nsenter")
	thread, failed := make(chan string), make(chan error, 1)
	go func() {
		runtime.LockOSThread() // as in Enter
		name, err := os.Readlink("/proc/thread-self")
		err = errors.Join(err, unshare())
		if err != nil {
			failed <- err
			return
		}
		thread <- name
		<-t.Context().Done()
	}()
	var name string
	select {
	case name = <-thread:
	case err := <-failed:
		t.Fatal(err)
	}
	enter := []string{nsenter, "--net=/proc/" + name + "/ns/net"}
	IP(t, "link set "+Device+" netns "+path.Base(name))
	batch(t, exec.Command(nsenter, enter[1], "ip", "-batch", "-"), addressing(Device, "fe80::2"))
	Address(t, Tester, "fe80::1")
	return enter
}

// IP runs commands of ip(8). Only the goroutine that called Enter may call it.
func IP(t testing.TB, commands ...string) {
	t.Helper()
	batch(t, exec.Command("ip", "-batch", "-"), commands)
}

func batch(t testing.TB, ip *exec.Cmd, commands []string) {
	t.Helper()
	ip.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if out, err := ip.CombinedOutput(); err != nil {
		t.Fatalf("ip %q: %v\n%s", commands, err, out)
	}
}

// NeedsUserNamespaces lets a test go on only where a private network can be made.
func NeedsUserNamespaces(t testing.TB) {
	t.Helper()
	if out, err := exec.Command(testenv.Tool(t, "unshare"), "--map-root-user", "--net", "true").CombinedOutput(); err != nil {
		testenv.Missing(t, "needs user namespaces: "+string(out))
	}
}
