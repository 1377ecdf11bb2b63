package testboard

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const yetiStates = "ABCDEF"

// Yeti is a Yeti board with the firmware of one end.
type Yeti struct {
	Adapter
	line *Line
	end  hal.End

	firmware sync.Mutex
	enabled  bool
	reported pilot.State
}

// NewYeti puts a board at one end of a line. It has been running for a while, so it has long since reported the state.
func NewYeti(t testing.TB, line *Line, end hal.End) *Yeti {
	r, _ := line.Read()
	y := &Yeti{line: line, end: end, reported: r.State}
	y.start(t, y.receive)
	go func() {
		for pass, loop := 0, time.Tick(50*time.Millisecond); t.Context().Err() == nil; pass++ {
			<-loop
			y.loop(pass)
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

func (y *Yeti) loop(pass int) {
	y.firmware.Lock()
	defer y.firmware.Unlock()
	r, _ := y.line.Read()
	code, changed := uint64(strings.Index(yetiStates, string(r.State))), r.State != y.reported
	y.reported = r.State
	if pass%4 == 0 {
		y.say(message(3, number(1, uint64(pass))))
	}
	if y.end == hal.Charger {
		if pass%4 == 0 {
			y.say(message(105, number(1, uint64(max(0, r.Volts-0.1)))))
		}
		if r.State == pilot.A {
			y.line.Charger(pilot.Drive{Duty: 100})
		}
		if changed {
			y.say(number(102, code))
		}
		return
	}
	if changed {
		y.say(message(6, number(1, code)))
	}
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
	case charger && field == 103:
		y.line.Charger(pilot.Drive{Duty: min(100, float64(value)/100)})
	case !charger && field == 6:
		y.enabled = true
	case !charger && field == 25 && y.enabled:
		y.line.Vehicle(pilot.State(yetiStates[m[len(m)-1]]))
	}
}
