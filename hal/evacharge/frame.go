package evacharge

import (
	"encoding/binary"
	"math"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

// A frame is: start, length, address 0, service, data, and the XOR of all those.
const (
	start   = 0x02
	maxData = 16 // twice the longest that the board is known to send

	identify     = 0x01
	identify2    = 0x04 // only firmware with the extended services has it
	measurePWM   = 0x10
	setPWM       = 0x11
	setGenerator = 0x12 // extended
	measureLevel = 0x14
	setLoad      = 0x15
	setProximity = 0x50 // extended
	setPullUp    = 0x51 // extended

	replyBit = 0x80
	refusal  = 0x99 // its data are the service and the reason

	unknownService = 0x44
	voltsPerCount  = 0.029
)

// replySize is the least data in the reply to each service.
var replySize = map[byte]int{identify: 2, measurePWM: 4, setPWM: 1, setGenerator: 1, measureLevel: 4, setLoad: 1, setProximity: 1, setPullUp: 1}

var loads = map[pilot.State]byte{pilot.A: 0, pilot.B: 1, pilot.C: 3, pilot.D: 5}

// resistors are the ohms that each code puts on the proximity pin.
var resistors = []float64{2700, 150, 487, 1500, 680, 220, 100, 0}

type frame struct {
	service byte
	data    []byte
}

func (f frame) bytes() []byte {
	b := append([]byte{start, byte(3 + len(f.data)), 0, f.service}, f.data...)
	return append(b, xor(b))
}

func xor(b []byte) (sum byte) {
	for _, c := range b {
		sum ^= c
	}
	return sum
}

// cut finds the first whole frame. Nothing is escaped, so it tries every start: one that
// noise made up may announce more bytes than will ever come.
func cut(b []byte) (f frame, rest []byte, ok bool) {
	for at := 0; at+5 <= len(b); at++ {
		size := int(b[at+1]) + 2
		if b[at] == start && b[at+2] == 0 && size >= 5 && size <= 5+maxData && at+size <= len(b) && xor(b[at:at+size]) == 0 {
			return frame{b[at+3], b[at+4 : at+size-1]}, b[at+size:], true
		}
	}
	return frame{}, b[max(0, len(b)-5-maxData):], false
}

// pwmRequest asks for 1 kHz at a duty in percent.
func pwmRequest(duty float64) frame {
	data := binary.LittleEndian.AppendUint16(nil, pilot.Frequency)
	return frame{setPWM, binary.LittleEndian.AppendUint16(data, uint16(math.Round(duty*10)))}
}

// reading joins the replies to measureLevel and measurePWM.
func reading(level, pwm []byte) pilot.Reading {
	volts := func(b []byte) float64 {
		return math.Round(float64(int16(binary.LittleEndian.Uint16(b)))*voltsPerCount*1000) / 1000
	}
	high, low := volts(level), volts(level[2:])
	hertz, duty := float64(binary.LittleEndian.Uint16(pwm)), float64(binary.LittleEndian.Uint16(pwm[2:]))/10
	// Without edges the timer may keep its last figures, and a plateau that does not exist may read 0.
	steady := hertz == 0 || duty == 0 || duty >= 100 || high-low < 1
	if steady && pilot.StateAt(high) == pilot.E && pilot.StateAt(low) == pilot.F {
		high = low
	}
	r := pilot.Reading{State: pilot.StateAt(high), Volts: high, DutyStep: dutyStep}
	switch {
	case r.State.Down():
	case steady:
		r.Duty = 100
	default:
		r.Duty, r.Frequency = duty, hertz
	}
	return r
}
