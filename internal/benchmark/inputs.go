//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/wire/mme"
)

type packet struct {
	at   time.Duration // since the first of its capture or attempt
	data []byte
}

// readCaptures reads the Ethernet pcap files in a folder, each up to its end or its first damage.
func readCaptures(folder string) (captures [][]packet, err error) {
	for file := range importer.Files([]string{folder}) {
		raw, err := os.ReadFile(file.Path)
		if err != nil {
			return nil, err
		}
		r, err := pcapgo.NewReader(bytes.NewReader(raw))
		if err != nil || r.LinkType() != layers.LinkTypeEthernet {
			continue
		}
		var (
			packets []packet
			first   time.Time
		)
		for data, info, err := r.ReadPacketData(); err == nil && len(data) > 0; data, info, err = r.ReadPacketData() {
			if packets == nil {
				first = info.Timestamp
			}
			packets = append(packets, packet{info.Timestamp.Sub(first), data})
		}
		if packets != nil {
			captures = append(captures, packets)
		}
	}
	if captures == nil {
		return nil, fmt.Errorf("%s holds no pcap file of Ethernet frames", folder)
	}
	return captures, nil
}

// output is a pcap file to which stretches of packets are added, a minute apart.
type output struct {
	*pcapgo.Writer
	now  time.Time
	size int64
	err  error
}

func writePcap(path string, start time.Time, fill func(*output)) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriter(f)
	o := &output{Writer: pcapgo.NewWriter(buffer), now: start}
	o.err = o.WriteFileHeader(1<<18, layers.LinkTypeEthernet)
	fill(o)
	return errors.Join(o.err, buffer.Flush(), f.Close())
}

func (o *output) add(packets []packet) {
	const recordHeader = 16
	for i := 0; o.err == nil && i < len(packets); i++ {
		n := len(packets[i].data)
		o.err = o.WritePacket(gopacket.CaptureInfo{Timestamp: o.now.Add(packets[i].at), CaptureLength: n, Length: n}, packets[i].data)
		o.size += int64(recordHeader + n)
	}
	o.now = o.now.Add(packets[len(packets)-1].at + time.Minute)
}

var firstDay = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// joinCaptures writes the captures of a folder one after another, again and again, until the file has a size.
func joinCaptures(folder, path string, atLeast int64) (size int64, err error) {
	captures, err := readCaptures(folder)
	if err != nil {
		return 0, err
	}
	err = writePcap(path, firstDay, func(o *output) {
		for i := 0; o.size < atLeast && o.err == nil; i++ {
			o.add(captures[i%len(captures)])
		}
		size = o.size
	})
	return size, err
}

// attempt is the management frames of a real attempt that matched at the first try.
type attempt struct {
	ev      mme.MAC
	packets []packet
}

func findAttempts(captures [][]packet) (found []attempt) {
	const shortest, longest = 29, 32 // frames, where none is repeated
	for _, packets := range captures {
		var (
			open  attempt
			start time.Duration
		)
		for _, p := range packets {
			f, err := mme.Parse(p.data)
			if err != nil {
				continue
			}
			if f.Type == mme.SlacParmReq {
				open, start = attempt{ev: f.Src}, p.at
			} else if open.packets == nil {
				continue
			}
			open.packets = append(open.packets, packet{p.at - start, p.data})
			if f.Type == mme.SlacMatchCnf {
				if n := len(open.packets); n >= shortest && n <= longest {
					found = append(found, open)
				}
				open = attempt{}
			}
		}
	}
	return found
}

// vary gives the attempt of another vehicle of the same make, with slightly other times.
func (a attempt) vary(random *rand.Rand) []packet {
	ev := a.ev
	for i := 3; i < len(ev); i++ {
		ev[i] = byte(random.Uint32())
	}
	var late time.Duration
	packets := make([]packet, len(a.packets))
	for i, p := range a.packets {
		late += time.Duration(random.IntN(500)) * time.Microsecond
		packets[i] = packet{p.at + late, bytes.ReplaceAll(p.data, a.ev[:], ev[:])}
	}
	return packets
}

func deviceName(run int) string { return fmt.Sprintf("device-%02d", run%100) }

// writeFleet writes variations of the real attempts in captures to files in a folder for each of 100 devices.
func writeFleet(captures, folder string, attempts, perFile int) error {
	all, err := readCaptures(captures)
	if err != nil {
		return err
	}
	models, random := findAttempts(all), rand.New(rand.NewPCG(15118, 5))
	if models == nil {
		return fmt.Errorf("%s holds no attempt that matched", captures)
	}
	err = os.RemoveAll(folder)
	for file := 0; err == nil && file*perFile < attempts; file++ {
		device := filepath.Join(folder, deviceName(file))
		if err = os.MkdirAll(device, 0o700); err != nil {
			break
		}
		err = writePcap(filepath.Join(device, fmt.Sprintf("%06d.pcap", file)), firstDay.Add(time.Duration(file)*time.Minute), func(o *output) {
			for range min(perFile, attempts-file*perFile) {
				o.add(models[random.IntN(len(models))].vary(random))
			}
		})
	}
	return err
}

// copyRun stores copies of a data folder's latest run, as those of 100 devices on a real bench.
// They have its description and verdicts, and lack the events and findings, which a list of runs never reads.
func copyRun(ctx context.Context, data string, copies int) error {
	s, err := store.Open(ctx, data, nil)
	if err != nil {
		return err
	}
	run, err := s.Run(ctx, store.Latest)
	if err != nil {
		return err
	}
	scored, err := s.Outcomes(ctx, run.ID)
	var outcomes []judge.Outcome
	for _, o := range scored {
		o.Findings = nil
		outcomes = append(outcomes, o.Outcome)
	}
	loader := s.Load(ctx, run.Suite, nil)
	for i := 0; err == nil && i < copies; i++ {
		info, at := run.Info, firstDay.Add(time.Duration(i)*time.Hour).UnixNano()
		info.Device, info.Labels, info.Bench.Simulated = deviceName(i), map[string]string{"firmware": "1.2"}, false
		err = errors.Join(
			loader.Add(&event.Event{Source: "run", Seq: 1, Time: at, Kind: event.KindRun, Info: &info}, nil),
			loader.Add(&event.Event{Source: "run", Seq: 2, Time: at, Kind: event.KindEnd}, nil),
			loader.Commit(fmt.Sprintf("%016x", i), outcomes, nil))
	}
	_, failure := loader.Close()
	return errors.Join(err, failure, s.Close())
}
