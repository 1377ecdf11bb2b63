package afpacket

import (
	"bufio"
	"encoding/binary"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Each iteration of these benchmarks is a whole measurement, so -benchtime 1x is enough.

func report(b *testing.B, name string, all []time.Duration) {
	slices.Sort(all)
	for label, share := range map[string]int{"p50": 50, "p99": 99, "max": 100} {
		b.ReportMetric(float64(all[(len(all)-1)*share/100])/1e3, name+"-"+label+"-µs")
	}
	b.ReportMetric(0, "ns/op")
}

func numberOf(frame []byte) int {
	msg, _ := mme.Parse(frame)
	id := mme.RunID.Of(msg)
	return int(binary.BigEndian.Uint64(id[:]))
}

// stream sends numbered frames at a steady rate, from each link in turn.
func stream(b *testing.B, frames int, gap time.Duration, links ...*Link) {
	start := time.Now()
	for n := range frames {
		time.Sleep(time.Until(start.Add(time.Duration(n) * gap)))
		send(b, links[n%len(links)], numbered(n))
	}
}

func BenchmarkTimestampsAgainstTcpdump(b *testing.B) {
	const frames = 2000
	testnet.Enter(b)
	capture, stimulus, device := open(b, testnet.Tester), open(b, testnet.Tester), open(b, testnet.Device)
	var gaps []time.Duration
	for b.Loop() {
		tcpdump := exec.CommandContext(b.Context(), testenv.Tool(b, "tcpdump"), "-i", testnet.Tester, "-Z", "root", "--time-stamp-precision", "nano",
			"-c", strconv.Itoa(frames), "-w", "-", "ether proto 0x88e1")
		file, _ := tcpdump.StdoutPipe()
		notes, _ := tcpdump.StderrPipe()
		if err := tcpdump.Start(); err != nil {
			b.Fatal(err)
		}
		if line, _ := bufio.NewReader(notes).ReadString('\n'); !strings.Contains(line, "listening") {
			b.Fatal(line)
		}
		theirs := make(chan []time.Time)
		go func() {
			times := make([]time.Time, frames)
			for r, err := pcapgo.NewReader(file); err == nil; {
				data, info, failed := r.ReadPacketData()
				err = failed
				if err == nil {
					times[numberOf(data)] = info.Timestamp
				}
			}
			theirs <- times
		}()
		log := taptest.Listen(b, capture)
		stream(b, frames, time.Millisecond, stimulus, device)
		ours, times := taptest.Only(log.Through(time.Now()), taptest.IsFrame), <-theirs
		if err := tcpdump.Wait(); err != nil || len(ours) != frames {
			b.Fatalf("%d frames, and tcpdump gave %v", len(ours), err)
		}
		for _, o := range ours {
			gaps = append(gaps, o.Time.Sub(times[numberOf(o.Frame)]).Abs())
		}
	}
	report(b, "difference", gaps)
}

// BenchmarkSendLateness measures from the moment at which a frame is due to the kernel's timestamp of it.
func BenchmarkSendLateness(b *testing.B) {
	const frames, gap = 500, 10 * time.Millisecond
	var clock realtime.Clock
	for _, way := range []struct {
		name string
		wait func(time.Time)
	}{
		{"realtime", func(due time.Time) { _ = clock.Wait(b.Context(), due, nil) }},
		{"time.Sleep", func(due time.Time) { time.Sleep(time.Until(due)) }},
	} {
		b.Run(way.name, func(b *testing.B) {
			testnet.Enter(b)
			link := open(b, testnet.Tester)
			log := taptest.Listen(b, link)
			var late []time.Duration
			for b.Loop() {
				for n := range frames {
					frame, due := numbered(n), time.Now().Add(gap+time.Duration(n)*7*time.Microsecond)
					way.wait(due)
					send(b, link, frame)
					late = append(late, log.Await(taptest.IsFrame).Time.Sub(due))
				}
			}
			report(b, "late", late)
		})
	}
}

func BenchmarkLossAt2000FramesASecond(b *testing.B) {
	const frames = 10_000
	testnet.Enter(b)
	capture, stimulus, device := open(b, testnet.Tester), open(b, testnet.Tester), open(b, testnet.Device)
	var missing, sent int
	var sending time.Duration
	for b.Loop() {
		log := taptest.Listen(b, capture)
		start := time.Now()
		stream(b, frames, time.Second/2000, stimulus, device)
		sending += time.Since(start)
		seen := taptest.Only(log.Through(time.Now()), taptest.IsFrame)
		missing, sent = missing+frames-len(seen), sent+frames
	}
	b.ReportMetric(float64(sent)/sending.Seconds(), "frames/s")
	b.ReportMetric(float64(missing), "lost")
	b.ReportMetric(0, "ns/op")
}
