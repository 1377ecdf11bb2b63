package afpacket

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/wire/mme"
)

func open(t testing.TB, name string) *Link {
	t.Helper()
	l, err := Open(name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := l.Close(); err != nil {
			t.Error(err)
		}
	})
	return l
}

func send(t testing.TB, l *Link, frames ...[]byte) {
	t.Helper()
	for _, f := range frames {
		if err := l.Send(f); err != nil {
			t.Fatal(err)
		}
	}
}

// numbered is a HomePlug frame between two addresses that no interface has.
func numbered(n int) []byte {
	var id mme.Run
	binary.BigEndian.PutUint64(id[:], uint64(n))
	return mme.New(mme.SlacParmReq, mme.MAC{2, 0, 0, 0, 0, 1}, mme.MAC{2, 0, 0, 0, 0, 2}, mme.RunID.Is(id)).Bytes()
}

func TestBothDirectionsAreSeenInOrderByEveryLink(t *testing.T) {
	testnet.Enter(t)
	stimulus, device := open(t, testnet.Tester), open(t, testnet.Device)
	logs := []*taptest.Log{taptest.Listen(t, stimulus), taptest.Listen(t, open(t, testnet.Tester))}
	var sent [][2]time.Time
	for n := range 20 {
		before := time.Now()
		send(t, []*Link{stimulus, device}[n%2], numbered(n))
		logs[0].Await(taptest.IsFrame)
		sent = append(sent, [2]time.Time{before, time.Now()})
	}
	for _, log := range logs {
		frames := taptest.Only(log.Through(time.Now()), taptest.IsFrame)
		if len(frames) != len(sent) {
			t.Fatalf("saw %d frames of %d", len(frames), len(sent))
		}
		for n, o := range frames {
			if !bytes.Equal(o.Frame, numbered(n)) || o.Outbound != (n%2 == 0) || !taptest.Overlaps(o, sent[n][0], sent[n][1]) {
				t.Errorf("frame %d, sent within %v, was seen as %+v", n, sent[n], o)
			}
		}
	}
}

func TestTheFilterKeepsSLACAndV2GWithTheirTags(t *testing.T) {
	testnet.Enter(t)
	sender := open(t, testnet.Device)
	logs := []*taptest.Log{taptest.Listen(t, open(t, testnet.Tester)), taptest.Listen(t, sender)}
	var want [][]byte
	for _, tags := range []string{"", "\x81\x00\x00\x00", "\x81\x00\xa0\x07", "\x88\xa8\x00\x05\x81\x00\x00\x07", "\x91\x00\x00\x05\x81\x00\x00\x07"} {
		for head, kept := range map[string]bool{
			"\x88\xe1":                             true,
			"\x86\xdd\x60\x00\x00\x00\x00\x00\x11": true,
			"\x86\xdd\x60\x00\x00\x00\x00\x00\x06": true,
			"\x86\xdd\x60\x00\x00\x00\x00\x00\x3a": false,
			"\x08\x00\x45\x00\x00\x00\x00\x00\x11": false,
		} {
			frame := slices.Concat(numbered(0)[:12], []byte(tags+head), make([]byte, 50))
			send(t, sender, frame)
			if kept {
				want = append(want, frame)
			}
		}
	}
	for _, log := range logs {
		got := taptest.Only(log.Through(time.Now()), taptest.IsFrame)
		if !slices.EqualFunc(got, want, func(o hal.Observation, f []byte) bool { return bytes.Equal(o.Frame, f) }) {
			t.Errorf("got %d frames, want %d:\n%v\n%x", len(got), len(want), got, want)
		}
	}
}

func TestDropsAreReportedBeforeTheHeartbeatThatCoversThem(t *testing.T) {
	testnet.Enter(t)
	slow, device := open(t, testnet.Tester), open(t, testnet.Device)
	conn, err := slow.port.(*sockets).in.SyscallConn()
	if err == nil {
		_ = conn.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF, 4096) })
	}
	if err != nil {
		t.Fatal(err)
	}
	log, release := taptest.Listen(t, slow), make(chan struct{})
	slow.Listen(func(hal.Observation) { <-release })
	start := time.Now()
	for n := range 500 {
		send(t, device, numbered(n))
	}
	end := time.Now()
	close(release)
	all := log.Through(end)
	lost := taptest.Only(all, taptest.IsLoss)
	if len(lost) == 0 || !strings.Contains(lost[0].Lost, "dropped") || !taptest.Overlaps(lost[0], start, end) {
		t.Errorf("%d frames of 500 came, with the losses %+v", len(taptest.Only(all, taptest.IsFrame)), lost)
	}
}

func TestAPulledCableIsALossAndCaptureResumes(t *testing.T) {
	for _, end := range []string{testnet.Device, testnet.Tester} {
		t.Run(end, func(t *testing.T) {
			t.Parallel()
			testnet.Enter(t)
			link := open(t, testnet.Tester)
			log := taptest.Listen(t, link)
			testnet.IP(t, "link set "+end+" down")
			log.Await(func(o hal.Observation) bool { return strings.Contains(o.Lost, "no carrier") })
			if err := link.Send(numbered(0)); err == nil {
				t.Error("a frame was sent into a dead interface")
			}
			testnet.IP(t, "link set "+end+" up")
			log.Await(func(hal.Observation) bool { return link.Send(numbered(1)) == nil })
			log.Await(taptest.IsFrame)
		})
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	testnet.Enter(t)
	refused := func(name, want string) {
		t.Helper()
		if _, err := Open(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
	refused("veth9", testnet.Tester)
	refused("lo", "not Ethernet")

	// Capabilities belong to a thread, and this one ends with the test.
	header, rights := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	if err := unix.Capget(&header, &rights[0]); err != nil {
		t.Fatal(err)
	}
	rights[0].Effective &^= 1 << unix.CAP_NET_RAW
	if err := unix.Capset(&header, &rights[0]); err != nil {
		t.Fatal(err)
	}
	refused(testnet.Tester, "sudo setcap cap_net_raw")

	testnet.IP(t, "link set "+testnet.Device+" down")
	refused(testnet.Device, "ip link set veth1 up")
}

func TestAStepOfTheSystemClockIsReportedOnce(t *testing.T) {
	var told []hal.Observation
	r := newReader(&sockets{}, func(o hal.Observation) { told = append(told, o) })
	for range 100_000 {
		r.noticeStep()
	}
	r.clock.read = func() (time.Time, int64) {
		now, wall := readSystemClock()
		return now, wall - int64(time.Hour)
	}
	r.noticeStep()
	r.noticeStep()
	if len(told) != 1 || (told[0].ClockStep+time.Hour).Abs() > smallestStep {
		t.Errorf("got %+v", told)
	}
}

func TestTheCardsStampIsUsedOnlyWhenItFitsTheKernels(t *testing.T) {
	const us, card, system = int64(time.Microsecond), 7_000_000_000, 1_700_000_000_000_000_000
	c := &cardClock{card: card, system: system, bound: 2 * time.Microsecond}
	for name, want := range map[string]struct {
		kernel, card, stamp int64
		uncertainty         time.Duration
	}{
		"fits":             {system + 10_300*us, card + 10_000*us, system + 10_000*us, 12 * time.Microsecond},
		"none":             {system, 0, system, kernelUncertainty},
		"after the kernel": {system, card + 500*us, system, kernelUncertainty},
		"card was set":     {system + 50_000*us, card, system + 50_000*us, kernelUncertainty},
		"old comparison":   {system + 900_100*us, card + 900_000*us, system + 900_100*us, kernelUncertainty},
	} {
		if stamp, uncertainty := c.refine(want.kernel, want.card); stamp != want.stamp || uncertainty != want.uncertainty {
			t.Errorf("%s: got %d ± %v", name, stamp, uncertainty)
		}
	}
}
