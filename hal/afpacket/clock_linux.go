package afpacket

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// smallestStep is well above the error of reading the system's two clocks together.
const smallestStep = 100 * time.Microsecond

// systemClock follows the time of day against the monotonic clock. Only a step moves one against the other.
type systemClock struct {
	read   func() (now time.Time, wall int64)
	anchor time.Time
	wall   int64 // the time of day at anchor
}

// readSystemClock reads both clocks, until nothing has interrupted it between the two.
func readSystemClock() (time.Time, int64) {
	for {
		before, now := time.Now(), time.Now()
		if time.Since(before) < smallestStep/4 {
			return now, now.UnixNano()
		}
	}
}

// stepped returns by how much the time of day has jumped since the last call.
func (c *systemClock) stepped() time.Duration {
	now, wall := c.read()
	step := time.Duration(wall-c.wall) - now.Sub(c.anchor)
	c.anchor, c.wall = now, wall
	if step.Abs() < smallestStep {
		return 0
	}
	return step
}

// at gives a timestamp a monotonic reading, so that a deadline reckoned from it outlasts a step.
func (c *systemClock) at(stamp int64) time.Time {
	return c.anchor.Add(time.Duration(stamp - c.anchor.UnixNano()))
}

// rescale returns the same instant by the time of day as it runs now.
func (c *systemClock) rescale(t time.Time) time.Time { return c.anchor.Add(t.Sub(c.anchor)) }

const (
	// driftDivisor allows the card's clock and the system's to part by one part in 1,000.
	driftDivisor = 1000
	// cardLead is the most by which a card's stamp is believed to come before the kernel's.
	cardLead = 10 * time.Millisecond
)

// cardClock puts the timestamps of a network card on the system clock's scale. Nil is a card without any.
type cardClock struct {
	fd int // the card's PTP clock

	// The card's clock showed card within bound of the system's showing system.
	card, system int64
	bound        time.Duration
}

// openCardClock has the card stamp every frame that it receives, if it can and we may.
// Like tcpdump it leaves that on, since another capture may have come to rely on it.
func openCardClock(socket int, name string) *cardClock {
	const needed = unix.SOF_TIMESTAMPING_RX_HARDWARE | unix.SOF_TIMESTAMPING_RAW_HARDWARE
	info, err := unix.IoctlGetEthtoolTsInfo(socket, name)
	if err != nil || info.Phc_index < 0 || info.So_timestamping&needed != needed || info.Rx_filters&(1<<unix.HWTSTAMP_FILTER_ALL) == 0 {
		return nil
	}
	fd, err := unix.Open(fmt.Sprintf("/dev/ptp%d", info.Phc_index), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	c := &cardClock{fd: fd}
	c.sync()
	config, err := unix.IoctlGetHwTstamp(socket, name)
	if err == nil && c.system != 0 && config.Rx_filter != unix.HWTSTAMP_FILTER_ALL {
		config.Rx_filter = unix.HWTSTAMP_FILTER_ALL
		err = unix.IoctlSetHwTstamp(socket, name, config)
	}
	if err != nil || c.system == 0 {
		c.close()
		return nil
	}
	return c
}

// sync compares the two clocks. If it cannot, the last comparison ages until refine gives it up.
func (c *cardClock) sync() {
	if c == nil {
		return
	}
	offsets, err := unix.IoctlPtpSysOffsetExtended(c.fd, 3)
	if err != nil {
		return
	}
	nanos := func(t unix.PtpClockTime) int64 { return t.Sec*int64(time.Second) + int64(t.Nsec) }
	for i, sample := range offsets.Ts[:3] {
		before, after := nanos(sample[0]), nanos(sample[2])
		if half := time.Duration(after-before)/2 + 1; half > 0 && (i == 0 || half < c.bound) {
			c.card, c.system, c.bound = nanos(sample[1]), before+int64(half), half
		}
	}
}

// refine chooses between the kernel's stamp of a frame and the card's, which is 0 if there is none.
func (c *cardClock) refine(kernel, card int64) (stamp int64, uncertainty time.Duration) {
	if c == nil || card == 0 {
		return kernel, kernelUncertainty
	}
	age := time.Duration(card - c.card)
	stamp, uncertainty = c.system+int64(age), c.bound+age.Abs()/driftDivisor
	if lead := time.Duration(kernel - stamp); uncertainty > kernelUncertainty || lead < -uncertainty || lead > cardLead {
		return kernel, kernelUncertainty
	}
	return stamp, uncertainty
}

func (c *cardClock) close() {
	if c != nil {
		_ = unix.Close(c.fd) // it was only read
	}
}
