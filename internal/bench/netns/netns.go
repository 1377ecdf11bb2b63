// Package netns gives a process and its software device a network of their own, with no need for root.
//
//	the tester's namespace:  Tester ── Host     Cable ──┬── Device  :the device's namespace
//
// Both lines are veth pairs. The emulated modems sit between Host and Cable.
// The kernel removes it all when the last process in it has gone.
package netns

import (
	"fmt"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// The interfaces.
const (
	Tester = "tester0" // has the tester's IP address
	Host   = "host0"
	Cable  = "cable0"
	Device = "plc0"
)

// The address of Tester, and the usual one of Device.
var (
	TesterMAC = mme.MAC{0x02, 0, 0, 0, 0x7e, 0x01}
	DeviceMAC = mme.MAC{0x02, 0, 0, 0, 0xde, 0x01}
)

// Network is the two namespaces. It lasts as long as the process.
type Network struct {
	calls chan func()
}

// AtDevice makes a call in the device's namespace. A program that it starts stays there.
func (n *Network) AtDevice(call func() error) error {
	result := make(chan error)
	n.calls <- func() { result <- call() }
	return <-result
}

// forbidden says what to grant where the system refuses a user namespace, or the rights inside one.
func forbidden(cause error) error {
	return fmt.Errorf(`this system forbids the user and network namespaces that a device's command runs in (%w). To allow them:
  in Docker, add --security-opt seccomp=unconfined --security-opt apparmor=unconfined, or else --privileged
  on Ubuntu, as on GitHub's runners: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
  elsewhere: sudo sysctl user.max_user_namespaces=10000 user.max_net_namespaces=10000, and on older Debian kernel.unprivileged_userns_clone=1
Or make a veth pair yourself, and name it in a bench file: that takes only CAP_NET_RAW`, cause)
}
