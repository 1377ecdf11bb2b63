package afpacket

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	receiveBuffer = 16 << 20
	// carrierWait covers the second by which the kernel may lag in marking a new link as running.
	carrierWait = 1500 * time.Millisecond
)

// sockets are a Link's two sockets. The kernel hides from a socket the frames that it sent
// itself, so one sends and the other sees everything, in one order and by one clock.
type sockets struct {
	name    string
	index   int
	in, out *os.File
	card    *cardClock // nil without hardware timestamps

	down      atomic.Bool
	closing   atomic.Bool
	done      chan struct{}
	closeOnce sync.Once
}

func (l *Link) open(name string) error {
	iface, err := lookUp(name)
	if err != nil {
		return err
	}
	s := &sockets{name: name, index: iface.Index, done: make(chan struct{})}
	s.out, err = s.socket(0, func(int) error { return nil })
	if err != nil {
		return err
	}
	r := newReader(s, l.Tell)
	s.in, err = s.socket(unix.ETH_P_ALL, func(fd int) error {
		if l.unfiltered {
			return s.prepareCapture(fd)
		}
		return errors.Join(s.prepareCapture(fd), attachFilter(fd))
	})
	if err != nil {
		s.card.close()
		return errors.Join(err, s.out.Close())
	}
	l.mac, l.port = mme.MAC(iface.HardwareAddr), s
	go r.run()
	return nil
}

// lookUp finds an interface that is ready to carry frames.
func lookUp(name string) (*net.Interface, error) {
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		iface, err := net.InterfaceByName(name)
		switch {
		case err != nil:
			return nil, fmt.Errorf("there is no interface %q; this machine has: %s", name, ethernetNames())
		case len(iface.HardwareAddr) != len(mme.MAC{}):
			return nil, fmt.Errorf("interface %s is not Ethernet; these are: %s", name, ethernetNames())
		case iface.Flags&net.FlagUp == 0:
			return nil, fmt.Errorf("interface %s is down; run: sudo ip link set %[1]s up", name)
		case iface.Flags&net.FlagRunning != 0:
			return iface, nil
		case time.Since(start) > carrierWait:
			return nil, fmt.Errorf("interface %s has no carrier: check its cable and the modem's power, or that the other end of a veth pair is up", name)
		}
	}
}

func ethernetNames() string {
	all, _ := net.Interfaces() // the names only improve a message
	var names []string
	for _, iface := range all {
		if len(iface.HardwareAddr) == len(mme.MAC{}) {
			names = append(names, iface.Name)
		}
	}
	if len(names) == 0 {
		return "no Ethernet interface"
	}
	return strings.Join(names, ", ")
}

// socket makes a socket that hears nothing until prepare is done, and then the given protocol.
func (s *sockets) socket(protocol uint16, prepare func(fd int) error) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if errors.Is(err, os.ErrPermission) {
		program, err := os.Executable()
		if err != nil {
			program = "slacjudge"
		}
		return nil, fmt.Errorf("no right to use raw Ethernet on %s (CAP_NET_RAW); run: sudo setcap cap_net_raw,cap_net_admin+ep '%s'", s.name, program)
	}
	if err != nil {
		return nil, fmt.Errorf("packet socket on %s: %w", s.name, err)
	}
	err = prepare(fd)
	if err == nil {
		bigEndian := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, protocol))
		err = unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: bigEndian, Ifindex: s.index})
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("packet socket on %s: %w", s.name, err), unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), s.name), nil
}

func (s *sockets) prepareCapture(fd int) error {
	// Only CAP_NET_ADMIN may go past the system's limit on buffers.
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) != nil {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer); err != nil {
			return err
		}
	}
	stamps := unix.SOF_TIMESTAMPING_RX_SOFTWARE | unix.SOF_TIMESTAMPING_SOFTWARE
	s.card = openCardClock(fd, s.name)
	if s.card != nil {
		stamps |= unix.SOF_TIMESTAMPING_RX_HARDWARE | unix.SOF_TIMESTAMPING_RAW_HARDWARE
	}
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPING, stamps),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1),
		s.hearAllAddresses(fd))
}

// hearAllAddresses leaves a veth alone. It filters nothing, and the kernel would log each change of its mode.
func (s *sockets) hearAllAddresses(fd int) error {
	if info, err := unix.IoctlGetEthtoolDrvinfo(fd, s.name); err == nil && unix.ByteSliceToString(info.Driver[:]) == "veth" {
		return nil
	}
	return unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &unix.PacketMreq{Ifindex: int32(s.index), Type: unix.PACKET_MR_PROMISC})
}

// running asks through the capture socket whether its interface is still there, up and connected.
func (s *sockets) running(fd int) bool {
	bound, err := unix.Getsockname(fd)
	if address, ok := bound.(*unix.SockaddrLinklayer); err != nil || !ok || address.Ifindex != s.index {
		return false
	}
	request, err := unix.NewIfreq(s.name)
	return err == nil && unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, request) == nil && request.Uint16()&unix.IFF_RUNNING != 0
}

func (s *sockets) send(frame []byte) error {
	if s.down.Load() { // the kernel would drop the frame without a word
		return fmt.Errorf("interface %s is down or has no carrier", s.name)
	}
	err := s.out.SetWriteDeadline(time.Now().Add(time.Second))
	if err == nil {
		_, err = s.out.Write(frame)
	}
	return err
}

func (s *sockets) hardwareTime() bool { return s.card != nil }

func (s *sockets) close() (err error) {
	s.closeOnce.Do(func() {
		s.closing.Store(true)
		_ = s.in.SetReadDeadline(time.Now()) // at worst the reader notices a beat later
		<-s.done
		s.card.close()
		err = errors.Join(s.in.Close(), s.out.Close())
	})
	return err
}
