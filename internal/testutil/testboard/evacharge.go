package testboard

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// EVAcharge is an EVAcharge SE whose measurements are a little noisy.
type EVAcharge struct {
	Adapter
	// Old makes it refuse the extended services.
	Old atomic.Bool
	// AfterLevel, if set, is called once, between measuring the level and the next request.
	AfterLevel atomic.Pointer[func()]

	line      *Line
	end       hal.End
	generator bool
	ohms      float64 // on the proximity pin
	pullUp    bool
	noise     *rand.Rand
}

// NewEVAcharge puts a board at one end of a line. An earlier user has left its proximity pull-up on.
func NewEVAcharge(t testing.TB, line *Line, end hal.End) *EVAcharge {
	b := &EVAcharge{line: line, end: end, pullUp: true, noise: rand.New(rand.NewPCG(1, 2))}
	b.start(t, b.receive)
	return b
}

func checksum(b []byte) (sum byte) {
	for _, c := range b {
		sum ^= c
	}
	return sum
}

func (b *EVAcharge) receive(stream []byte) []byte {
	for len(stream) >= 5 && (stream[0] != 2 || len(stream) >= int(stream[1])+2) {
		if stream[0] != 2 || stream[1] < 3 {
			stream = stream[1:]
			continue
		}
		size := int(stream[1]) + 2
		service, reply := stream[3]+0x80, []byte(nil)
		if checksum(stream[:size]) != 0 {
			service, reply = 0x99, []byte{stream[3], 0x43}
		} else {
			reply = b.serve(stream[3], stream[4:size-1])
		}
		if reply == nil {
			service, reply = 0x99, []byte{stream[3], 0x44}
		}
		frame := append([]byte{2, byte(len(reply) + 3), 0, service}, reply...)
		b.Send(append(frame, checksum(frame)))
		stream = stream[size:]
	}
	return stream
}

func (b *EVAcharge) serve(service byte, data []byte) []byte {
	if b.Old.Load() && slices.Contains([]byte{0x04, 0x12, 0x50, 0x51}, service) {
		return nil
	}
	words := func(first, second float64) []byte {
		return binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(nil, uint16(int16(math.Round(first)))), uint16(int16(math.Round(second))))
	}
	jitter := func(counts int) float64 { return float64(b.noise.IntN(2*counts+1) - counts) }
	r, _ := b.line.Read()
	switch service {
	case 0x01, 0x04:
		return []byte{1, 1, 1}
	case 0x10:
		if !r.Oscillating() {
			return words(0, 0)
		}
		return words(r.Frequency+jitter(2), r.Duty*10+jitter(1))
	case 0x11:
		duty := float64(binary.LittleEndian.Uint16(data[2:])) / 10
		switch {
		case b.end != hal.Charger || !b.generator && !b.Old.Load():
			return []byte{1}
		case duty == 0:
			b.line.Charger(pilot.Drive{State: pilot.F})
		default:
			b.line.Charger(pilot.Drive{Duty: duty})
		}
		return []byte{0}
	case 0x12:
		b.generator = data[0] == 1
		return data
	case 0x14:
		if f := b.AfterLevel.Swap(nil); f != nil {
			(*f)()
		}
		low := r.Volts
		if r.Oscillating() {
			low = -12
		}
		return words(r.Volts/0.029+jitter(3), low/0.029+jitter(3))
	case 0x15:
		if b.end == hal.Vehicle {
			b.line.Vehicle(map[byte]pilot.State{0: pilot.A, 1: pilot.B, 3: pilot.C, 5: pilot.D}[data[0]])
		}
		return data
	case 0x50:
		b.ohms = []float64{2700, 150, 487, 1500, 680, 220, 100, 0}[data[0]]
		return b.presentProximity()
	case 0x51:
		b.pullUp = data[0] != 0
		return b.presentProximity()
	}
	return nil
}

// presentProximity gives the line the resistance that a device finds by its own pull-up. A second, equal one doubles that.
func (b *EVAcharge) presentProximity() (reply []byte) {
	p := pilot.Proximity{Ohms: b.ohms}
	if b.pullUp {
		p.Ohms *= 2
	}
	_ = b.line.Ends.Vehicle.SetProximity(p)
	return []byte{0}
}
