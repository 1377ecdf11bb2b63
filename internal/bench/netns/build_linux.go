package netns

import (
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"strconv"
	"time"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// Build makes the network, in a process that Start has started.
func Build(deviceMAC mme.MAC) (*Network, error) {
	n := &Network{calls: make(chan func())}
	go func() {
		runtime.LockOSThread() // never undone: this thread is the one in the device's namespace
		for call := range n.calls {
			call()
		}
	}()
	err := n.build(deviceMAC)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return nil, fmt.Errorf("the kernel cannot make a veth pair; try: sudo modprobe veth (%w)", err)
	}
	if err != nil {
		return nil, explain(fmt.Errorf("making the private network: %w", err))
	}
	return n, nil
}

func (n *Network) build(deviceMAC mme.MAC) error {
	if err := unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0); err != nil {
		return err
	}
	threads, _ := os.ReadDir("/proc/self/task") // without them the tester is only less prompt
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		askForSlice(id, testerSlice)
	}
	var far *os.File
	err := n.AtDevice(func() (err error) {
		askForSlice(0, deviceSlice)
		if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return err
		}
		// Some stacks look their interface up in /sys/class/net. Where a container forbids this mount, the others still work.
		_ = unix.Mount("sysfs", "/sys", "sysfs", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC|unix.MS_RDONLY, "")
		far, err = os.Open("/proc/thread-self/ns/net")
		return err
	})
	if err != nil {
		return err
	}
	defer far.Close()

	near, cable := netlink.NewVeth(named(Host)), netlink.NewVeth(named(Cable))
	near.PeerName, near.PeerHardwareAddr = Tester, TesterMAC[:]
	cable.PeerName, cable.PeerHardwareAddr, cable.PeerNamespace = Device, deviceMAC[:], netlink.NsFd(far.Fd())
	for _, step := range []func() error{
		func() error { return netlink.LinkAdd(near) },
		func() error { return netlink.LinkAdd(cable) },
		func() error { return errors.Join(bringUp("lo"), bringUpBare(Host), bringUpBare(Cable)) },
		func() error { return bringUpWithAddress(Tester, TesterMAC) },
		func() error {
			return n.AtDevice(func() error {
				return errors.Join(bringUp("lo"), bringUpWithAddress(Device, deviceMAC), awaitCarrier(Device))
			})
		},
		func() error { return awaitCarrier(Tester, Host, Cable) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// Since Linux 6.12, a thread that asks for short turns on the processor gets them sooner when it wakes, and needs no right to.
const testerSlice, deviceSlice = 200 * time.Microsecond, 500 * time.Microsecond

// askForSlice applies to a thread, 0 for this one, and to the threads and programs that it starts.
func askForSlice(thread int, slice time.Duration) {
	if attr, err := unix.SchedGetAttr(thread, 0); err == nil && attr.Policy == unix.SCHED_NORMAL {
		attr.Runtime = uint64(slice)
		_ = unix.SchedSetAttr(thread, attr, 0) // it is only a hint
	}
}

func named(name string) netlink.LinkAttrs {
	attrs := netlink.NewLinkAttrs()
	attrs.Name = name
	return attrs
}

func bringUp(name string) error { return netlink.LinkSetUp(&netlink.Device{LinkAttrs: named(name)}) }

// bringUpBare brings an interface up with no address.
func bringUpBare(name string) error {
	const makeNone = 1 // IN6_ADDR_GEN_MODE_NONE
	if err := netlink.LinkSetIP6AddrGenMode(&netlink.Device{LinkAttrs: named(name)}, makeNone); err != nil && !noIPv6(err) {
		return err
	}
	return bringUp(name)
}

// bringUpWithAddress gives an interface the link-local address that the kernel would, but one that can be used at once.
func bringUpWithAddress(name string, mac mme.MAC) error {
	if err := errors.Join(fillInChecksums(name), bringUpBare(name)); err != nil {
		return err
	}
	ip := net.IP{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]}
	address := &netlink.Addr{IPNet: &net.IPNet{IP: ip, Mask: net.CIDRMask(64, 128)}, Flags: unix.IFA_F_NODAD}
	if err := netlink.AddrAdd(&netlink.Device{LinkAttrs: named(name)}, address); err != nil && !noIPv6(err) {
		return err
	}
	return nil
}

// awaitCarrier gives a busy kernel the time to mark new links as running.
func awaitCarrier(names ...string) error {
	for end := time.Now().Add(20 * time.Second); len(names) > 0; {
		switch link, err := netlink.LinkByName(names[0]); {
		case err != nil:
			return err
		case link.Attrs().RawFlags&unix.IFF_RUNNING != 0:
			names = names[1:]
		case time.Now().After(end):
			return fmt.Errorf("%s gets no carrier", names[0])
		default:
			time.Sleep(5 * time.Millisecond)
		}
	}
	return nil
}

// noIPv6 recognises a kernel with IPv6 left out or switched off. The bench then carries no sessions.
func noIPv6(err error) bool {
	return errors.Is(err, unix.EAFNOSUPPORT) || errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.EACCES)
}

// fillInChecksums switches checksum offloading off. A veth leaves checksums blank, and a relayed frame would then be refused.
func fillInChecksums(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(fd) }() // nothing was written
	request := struct {
		name  [unix.IFNAMSIZ]byte
		value *[2]uint32
		_     [16]byte
	}{value: &[2]uint32{unix.ETHTOOL_STXCSUM, 0}}
	copy(request.name[:], name)
	if _, _, code := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); code != 0 {
		return code
	}
	return nil
}
