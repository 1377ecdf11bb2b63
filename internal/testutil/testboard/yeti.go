package testboard

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const yetiStates = "ABCDEF"

const (
	yetiPass = 50 * time.Millisecond // of the firmware's loop
	// yetiSamples is how far back the charger's firmware looks: a sample a millisecond, all of which must agree.
	yetiSamples = 50 * time.Millisecond
	// diodeFault is a state that the charger's firmware knows, and reports as F.
	diodeFault pilot.State = "diode fault"
)

// Yeti is a Yeti board with the firmware of one end. That of the charger follows the published source;
// of the vehicle's, only the messages are published.
type Yeti struct {
	Adapter
	// NoDiode has the vehicle's load pull down the negative half of the pilot too.
	NoDiode atomic.Bool

	line    *Line
	end     hal.End
	changed atomic.Pointer[time.Time] // when the line last did

	firmware        sync.Mutex
	enabled         bool
	state, reported pilot.State
	volts           float64 // the last that were steady
}

// NewYeti puts a board at one end of a line. It has been running for a while, so it has long since reported the state.
func NewYeti(t testing.TB, line *Line, end hal.End) *Yeti {
	r, _ := line.Read()
	y := &Yeti{line: line, end: end, state: r.State, reported: r.State, volts: r.Volts}
	t.Cleanup(line.Ends.Charger.Listen(func(o hal.Observation) {
		if o.Pilot != nil {
			y.changed.Store(&o.Time)
		}
	}))
	y.start(t, y.receive)
	go func() {
		for pass, loop := 0, time.Tick(yetiPass); t.Context().Err() == nil; pass++ {
			<-loop
			y.firmware.Lock()
			if end == hal.Charger {
				y.chargerPass(pass)
			} else {
				y.vehiclePass(pass)
			}
			y.firmware.Unlock()
		}
	}()
	return y
}

// Restart has the board lose its settings and say so.
func (y *Yeti) Restart() {
	y.firmware.Lock()
	defer y.firmware.Unlock()
	y.enabled = false
	if y.end == hal.Vehicle {
		y.line.Vehicle(pilot.A)
		y.say(message(7, nil))
		return
	}
	y.line.Charger(pilot.Drive{Duty: 100})
	y.say(number(101, 1))
}

func stateCode(s pilot.State) uint64 {
	if s == diodeFault {
		s = pilot.F
	}
	return uint64(strings.Index(yetiStates, string(s)))
}

func (y *Yeti) chargerPass(pass int) {
	if pass%4 == 0 {
		y.say(message(105, number(1, uint64(max(0, y.volts-0.1)))))
		y.say(message(3, number(1, uint64(pass))))
	}
	if r, _ := y.line.Read(); time.Since(*y.changed.Load()) >= yetiSamples {
		y.state, y.volts = r.State, r.Volts
		switch {
		case r.State == pilot.A:
			y.line.Charger(pilot.Drive{Duty: 100})
		case r.Oscillating() && y.NoDiode.Load():
			y.state = diodeFault
		}
	}
	if y.state == y.reported {
		return
	}
	y.say(number(102, stateCode(y.state)))
	switch diodeFault {
	case y.state:
		y.say(message(104, number(1, 1)))
	case y.reported:
		y.say(message(104, nil))
	}
	y.reported = y.state
}

func (y *Yeti) vehiclePass(pass int) {
	r, _ := y.line.Read()
	if pass%4 == 0 {
		y.say(message(3, number(1, uint64(pass))))
	}
	if r.State != y.reported {
		y.say(message(6, number(1, stateCode(r.State))))
	}
	y.reported = r.State
	ripple := float64(pass%3-1) * 0.05
	measurements := slices.Concat(float(1, (r.Duty+ripple)/100), float(2, r.Volts+ripple), float(3, r.Volts))
	if r.Oscillating() {
		measurements = slices.Concat(measurements[:10], float(3, -12), number(4, 1))
	}
	y.say(message(5, measurements))
}

func number(field protowire.Number, v uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, field, protowire.VarintType), v)
}

func float(field protowire.Number, v float64) []byte {
	return protowire.AppendFixed32(protowire.AppendTag(nil, field, protowire.Fixed32Type), math.Float32bits(float32(v)))
}

func message(field protowire.Number, body []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), body)
}

// say sends a message of under 250 bytes, in which stuffing only turns each zero into the distance to the next.
func (y *Yeti) say(m []byte) {
	frame := slices.Concat([]byte{0}, binary.LittleEndian.AppendUint32(m, ^crc32.ChecksumIEEE(m)), []byte{0})
	for at := 0; at < len(frame)-1; at += int(frame[at]) {
		frame[at] = byte(1 + bytes.IndexByte(frame[at+1:], 0))
	}
	y.Send(frame)
}

func (y *Yeti) receive(stream []byte) []byte {
	for {
		frame, rest, whole := bytes.Cut(stream, []byte{0})
		if !whole {
			return stream
		}
		stream = rest
		for at := 0; at < len(frame); {
			at, frame[at] = at+int(frame[at]), 0
		}
		if len(frame) > 5 && crc32.ChecksumIEEE(frame[1:]) == math.MaxUint32 {
			y.obey(frame[1 : len(frame)-4])
		}
	}
}

func (y *Yeti) obey(m []byte) {
	y.firmware.Lock()
	defer y.firmware.Unlock()
	field, _, size := protowire.ConsumeTag(m)
	value, _ := protowire.ConsumeVarint(m[size:]) // of an inner message, its length
	switch charger := y.end == hal.Charger; {
	case charger && field == 103 && value == 0:
		y.line.Charger(pilot.Drive{State: pilot.F})
		y.state = pilot.F // without measuring
	case charger && field == 103:
		y.line.Charger(pilot.Drive{Duty: min(100, float64(value)/100)})
	case !charger && field == 6:
		y.enabled = true
	case !charger && field == 25 && y.enabled:
		y.line.Vehicle(pilot.State(yetiStates[m[len(m)-1]]))
	}
}
